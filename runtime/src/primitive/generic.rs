//! Primitives that take any type.

use std::convert::Infallible;

use super::plain::{Evidence, Output};
use crate::context::Context;
use crate::failure::Fault;
use crate::json::Json;
use crate::object::{Word, dup};
use crate::types::TypeId;

pub fn fail(_: Evidence, message: &str) -> Result<Infallible, Fault> {
    Err(Fault::Failed(message.into()))
}

/// # Safety
/// `value` is a live value of the type.
pub unsafe fn show(context: &mut Context, of: Word, value: Word) -> Result<Word, Fault> {
    let of = TypeId(of as u32);
    if of == TypeId::INT {
        return itoa::Buffer::new().format(value as i64).into_word(context);
    }
    let (limit, fault) = text_limit(context);
    // SAFETY: as the caller promises.
    unsafe { crate::show::value(&mut context.types, of, value, limit) }.map_err(|_| fault)?.into_word(context)
}

/// The longest text that the memory and the fuel can pay for, and the fault of a longer one.
pub fn text_limit(context: &Context) -> (usize, Fault) {
    let affordable = usize::try_from(context.fuel.max(0)).unwrap_or(usize::MAX).saturating_add(1).saturating_mul(8);
    // A short text may fit in a free cell when there is no room for another page.
    let room = context.heap.room().clamp(1 << 10, crate::heap::MAX_TEXT_BYTES);
    if affordable < room { (affordable, Fault::Fuel) } else { (room, Fault::Memory) }
}

/// What interpolation inserts.
///
/// # Safety
/// `value` is a live value of the type.
pub unsafe fn text(context: &mut Context, of: Word, value: Word) -> Result<Word, Fault> {
    // SAFETY: as the caller promises.
    unsafe {
        match TypeId(of as u32) {
            TypeId::STRING => {
                dup(value);
                Ok(value)
            }
            TypeId::JSON => (&*Json::at(value).to_text()).into_word(context),
            _ => show(context, of, value),
        }
    }
}
