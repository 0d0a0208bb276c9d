//! The prelude's primitives that work at any type: failing, and turning a value into text.

use std::convert::Infallible;

use super::argument::UnusedEvidence;
use super::output::Output;
use super::resources::SMALL_BUFFER_BYTES;
use crate::context::{Context, TEXT_BYTES_PER_STEP};
use crate::failure::Fault;
use crate::inspect::TypedValue;
use crate::json::Json;
use crate::object::text::MAX_TEXT_BYTES;
use crate::object::{Word, dup};
use crate::types::TypeId;

pub fn fail(_: UnusedEvidence, message: &str) -> Result<Infallible, Fault> {
    Err(Fault::Failed(message.into()))
}

/// Returns a value as it would be written in a program.
///
/// # Safety
/// `value` is a live value of the type that `descriptor` describes.
pub unsafe fn show(context: &mut Context, descriptor: Word, value: Word) -> Result<Word, Fault> {
    let type_id = TypeId::from_evidence(descriptor);
    if type_id == TypeId::INT {
        return itoa::Buffer::new().format(value.cast_signed()).into_word(context);
    }
    let (max_bytes, fault_if_longer) = text_limit(context);
    // SAFETY: the caller passes a live value of this type.
    let shown = unsafe { crate::show::value(context, TypedValue { type_id, word: value }, max_bytes) };
    match shown {
        Ok(text) => text.into_word(context),
        Err(Fault::Memory) => Err(fault_if_longer),
        Err(fault) => Err(fault),
    }
}

/// Returns the text that string interpolation inserts for a value: a `String` as it is, a `Json` as
/// its text, and anything else as [`show`] gives it.
///
/// # Safety
/// `value` is a live value of the type that `descriptor` describes.
pub unsafe fn interpolate(context: &mut Context, descriptor: Word, value: Word) -> Result<Word, Fault> {
    // SAFETY: the value is live, and each arm reads it as the type that its descriptor names.
    unsafe {
        match TypeId::from_evidence(descriptor) {
            TypeId::STRING => {
                dup(value);
                Ok(value)
            }
            TypeId::JSON => {
                let text: &str = &Json::from_word(value).to_text();
                text.into_word(context)
            }
            _ => show(context, descriptor, value),
        }
    }
}

/// Returns the length of the longest text that the memory and the fuel allow, and the fault to report for a longer one.
pub fn text_limit(context: &Context) -> (usize, Fault) {
    let steps_left = usize::try_from(context.fuel.max(0)).unwrap_or(usize::MAX);
    let fuel_limit = steps_left.saturating_add(1).saturating_mul(TEXT_BYTES_PER_STEP);
    let memory_limit = context.heap.available_bytes().clamp(SMALL_BUFFER_BYTES, MAX_TEXT_BYTES);
    if fuel_limit < memory_limit { (fuel_limit, Fault::Fuel) } else { (memory_limit, Fault::Memory) }
}
