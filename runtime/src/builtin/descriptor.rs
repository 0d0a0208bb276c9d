//! Builtins that take descriptors: comparing values of any type, and making a descriptor at run time.

use crate::compare;
use crate::context::Context;
use crate::native::{Effect, Native};
use crate::object::{Object, Word};
use crate::types::TypeId;

/// `equal(descriptor, left, right)` returns whether two values are equal. A NaN differs from itself at any depth.
pub static EQUAL: Native = Native::new("equal", equal, Effect::MayHitLimit);

/// `compare(descriptor, left, right)` returns -1, 0 or 1 by the total order of values.
pub static COMPARE: Native = Native::new("compare", order, Effect::MayHitLimit);

/// `compare_by_value(descriptor, left, right)` returns -1, 0 or 1 as `<` and its kin see two values. It differs from
/// [`COMPARE`] only on untyped text in a `Json`, where it may fail.
pub static COMPARE_BY_VALUE: Native = Native::new("compare_by_value", order_by_value, Effect::MayFail);

/// `instantiate(template, arguments)` returns the descriptor that results from replacing the
/// template's parameters by the descriptors in the heap block `arguments`.
pub static INSTANTIATE: Native = Native::new("instantiate", instantiate, Effect::None);

unsafe extern "C" fn equal(context: &mut Context, descriptor: Word, left: Word, right: Word, _: Word, _: Word) -> Word {
    // SAFETY: compiled code passes two live values of the type that the descriptor describes.
    let is_equal = unsafe { compare::equal(context, TypeId::from_evidence(descriptor), left, right) };
    context.native_result(is_equal.map(Word::from))
}

unsafe extern "C" fn order(context: &mut Context, descriptor: Word, left: Word, right: Word, _: Word, _: Word) -> Word {
    // SAFETY: compiled code passes two live values of the type that the descriptor describes.
    let order = unsafe { compare::order(context, TypeId::from_evidence(descriptor), left, right) };
    context.native_result(order.map(|order| order as i64 as Word))
}

unsafe extern "C" fn order_by_value(
    context: &mut Context,
    descriptor: Word,
    left: Word,
    right: Word,
    _: Word,
    _: Word,
) -> Word {
    // SAFETY: compiled code passes two live values of the type that the descriptor describes.
    let order = unsafe { compare::order_by_value(context, TypeId::from_evidence(descriptor), left, right) };
    context.native_result(order.map(|order| order as i64 as Word))
}

unsafe extern "C" fn instantiate(
    context: &mut Context,
    template: Word,
    arguments: Word,
    _: Word,
    _: Word,
    _: Word,
) -> Word {
    // SAFETY: compiled code passes a heap block with a descriptor for each of the template's parameters.
    let descriptors = unsafe {
        let block = Object::from_word(arguments);
        (0..block.info().slot_count()).map(move |slot| TypeId::from_evidence(block.get(slot)))
    };
    let instance = context.types.instantiate_from(TypeId::from_evidence(template), descriptors);
    Word::from(instance.0)
}
