//! The builtin that makes an array longer.

use crate::context::Context;
use crate::failure::Fault;
use crate::native::{Effect, Native};
use crate::object::{ARRAY_CAPACITY_SLOT, ARRAY_LENGTH_SLOT, Object, Word};

/// The least capacity that a unique array gets when it outgrows its cell.
const MIN_GROWN_CAPACITY: usize = 4;

/// `grow(array)` returns a unique array with one more element, which is uninitialised. It owns the array.
pub static ARRAY_GROW: Native = Native::new("grow", grow, Effect::MayHitLimit).owning(0);

unsafe extern "C" fn grow(context: &mut Context, array: Word, _: Word, _: Word, _: Word, _: Word) -> Word {
    // SAFETY: compiled code passes an owned array.
    let result = unsafe { grow_array(context, Object::from_word(array)) };
    context.native_result(result.map(Object::word))
}

/// Consumes an array, and returns a unique array with the same elements and one more,
/// which is uninitialised. An array that is unique and has room grows in place.
///
/// # Safety
/// The caller owns a reference to the array.
#[inline]
pub unsafe fn grow_array(context: &mut Context, old: Object) -> Result<Object, Fault> {
    // SAFETY: the array that is lengthened is unique and has room for one more element than `old` has.
    unsafe {
        let length = old.array_length();
        let was_unique = old.is_unique();
        let is_full = old.get(ARRAY_CAPACITY_SLOT) == length as Word;
        if was_unique && !is_full {
            old.set(ARRAY_LENGTH_SLOT, length as Word + 1);
            return Ok(old);
        }

        // A shared array is likely to stay shared, and then spare capacity would be wasted at every push.
        let capacity = if was_unique { (length * 2).max(MIN_GROWN_CAPACITY) } else { length + 1 };
        let new = context.heap.copy_elements(old, capacity)?;
        if was_unique {
            context.heap.free_cell(old.word(), old.cell_words());
        } else {
            context.take_fuel_for_copy(old);
            new.dup_children();
            old.drop_shared();
        }
        new.set(ARRAY_LENGTH_SLOT, length as Word + 1);
        Ok(new)
    }
}
