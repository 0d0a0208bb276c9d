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
    // SAFETY: as the caller promises.
    within_limits(context, |context, limit| unsafe { crate::show::value(&mut context.types, of, value, limit) })?
        .into_word(context)
}

/// Runs a printer that fails once its text is longer than the memory and the fuel can pay for.
fn within_limits<T>(
    context: &mut Context,
    print: impl FnOnce(&mut Context, usize) -> Result<T, Fault>,
) -> Result<T, Fault> {
    let affordable = usize::try_from(context.fuel.max(0)).unwrap_or(usize::MAX).saturating_mul(8);
    let room = context.heap.room().saturating_add(1 << 10).min(crate::heap::MAX_TEXT_BYTES);
    print(context, room.min(affordable)).map_err(|fault| if affordable < room { Fault::Fuel } else { fault })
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
