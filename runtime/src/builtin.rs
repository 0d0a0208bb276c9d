//! Native functions behind the language's operators and evidence.

use crate::compare;
use crate::context::Context;
use crate::failure::Fault;
use crate::heap::MAX_TEXT_BYTES;
use crate::layout;
use crate::native::{Effect, Native};
use crate::object::{Info, Object, Word};
use crate::types::TypeId;

/// `equal(type, a, b)`, in which NaN differs from itself at any depth.
pub static EQUAL: Native = Native { name: "equal", call: equal, consumes: 0, effect: Effect::Limits };
/// `compare(type, a, b)`: -1, 0 or 1, in the total order.
pub static COMPARE: Native = Native { name: "compare", call: order, consumes: 0, effect: Effect::Limits };
/// `text_equal(a, b)`
pub static TEXT_EQUAL: Native = Native { name: "text_equal", call: text_equal, consumes: 0, effect: Effect::None };
/// `text_compare(a, b)`: -1, 0 or 1.
pub static TEXT_COMPARE: Native = Native { name: "text_compare", call: text_order, consumes: 0, effect: Effect::None };
/// `concat(a, b)`, in place and in amortised time when `a` is unique.
pub static CONCAT: Native = Native { name: "concat", call: concat, consumes: 0b1, effect: Effect::Limits };
/// `concat_all(block of texts)`
pub static CONCAT_ALL: Native = Native { name: "concat_all", call: concat_all, consumes: 0, effect: Effect::Limits };
/// `instantiate(template, block of types)`
pub static INSTANTIATE: Native = Native { name: "instantiate", call: instantiate, consumes: 0, effect: Effect::None };

unsafe extern "C" fn equal(context: &mut Context, of: Word, a: Word, b: Word, _: Word, _: Word) -> Word {
    // SAFETY: compiled code passes two values of the type.
    let order = unsafe { compare::values::<true>(context, TypeId(of as u32), a, b) };
    context.outcome(order.map(|order| order.is_eq().into()))
}

unsafe extern "C" fn order(context: &mut Context, of: Word, a: Word, b: Word, _: Word, _: Word) -> Word {
    // SAFETY: compiled code passes two values of the type.
    let order = unsafe { compare::values::<false>(context, TypeId(of as u32), a, b) };
    context.outcome(order.map(|order| order as i64 as Word))
}

unsafe extern "C" fn text_equal(_: &mut Context, a: Word, b: Word, _: Word, _: Word, _: Word) -> Word {
    // SAFETY: compiled code passes two texts.
    unsafe { (layout::text(a).len() == layout::text(b).len() && compare::texts(a, b).is_eq()).into() }
}

unsafe extern "C" fn text_order(_: &mut Context, a: Word, b: Word, _: Word, _: Word, _: Word) -> Word {
    // SAFETY: compiled code passes two texts.
    unsafe { compare::texts(a, b) as i64 as Word }
}

unsafe extern "C" fn concat(context: &mut Context, a: Word, b: Word, _: Word, _: Word, _: Word) -> Word {
    // SAFETY: compiled code passes an owned text and a borrowed one.
    let result = unsafe { extend(context, Object::from_word(a), Object::from_word(b)) };
    context.outcome(result)
}

/// # Safety
/// Both are texts, and the caller owns a reference to the first.
#[inline(always)]
unsafe fn extend(context: &mut Context, first: Object, second: Object) -> Result<Word, Fault> {
    // SAFETY: a text is written only while it is unique, has room and is not also the source.
    unsafe {
        let length = first.text().len() + second.text().len();
        let ascii = first.info().flag() && second.info().flag();
        let unique = first.is_unique() && first != second;
        if unique && length <= (*first.text_size())[1] as usize {
            context.burn(second.text().len() / 8)?;
            layout::append(first, second.text());
            (*first.header()).info = Info::text(ascii);
            return Ok(first.word());
        }
        context.burn(length / 8)?;
        let roomy = (first.text().len() * 2).min(context.heap.room() / 2).min(MAX_TEXT_BYTES);
        let joined = context.heap.allocate_text(if unique { roomy.max(length) } else { length }, ascii)?;
        layout::append(joined, first.text());
        layout::append(joined, second.text());
        context.heap.drop(first.word());
        Ok(joined.word())
    }
}

unsafe extern "C" fn concat_all(context: &mut Context, block: Word, _: Word, _: Word, _: Word, _: Word) -> Word {
    // SAFETY: compiled code passes a block of texts, and the new text has room for them all.
    let result = unsafe {
        let block = Object::from_word(block);
        let parts = (0..block.info().slots()).map(|slot| Object::from_word(block.get(slot)));
        let length: usize = parts.clone().map(|part| part.text().len()).sum();
        let ascii = parts.clone().all(|part| part.info().flag());
        context.burn(length / 8).and_then(|()| context.heap.allocate_text(length, ascii)).map(|joined| {
            parts.for_each(|part| layout::append(joined, part.text()));
            joined.word()
        })
    };
    context.outcome(result)
}

unsafe extern "C" fn instantiate(
    context: &mut Context,
    template: Word,
    block: Word,
    _: Word,
    _: Word,
    _: Word,
) -> Word {
    // SAFETY: compiled code passes a block with a descriptor for each parameter.
    let arguments = unsafe {
        let block = Object::from_word(block);
        (0..block.info().slots()).map(move |slot| TypeId(block.get(slot) as u32))
    };
    context.types.instantiate_from(TypeId(template as u32), arguments).0.into()
}
