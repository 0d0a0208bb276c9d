//! The stack on which an interpreter runs, on the machines that `corosensei` does not serve.

use super::RUST_STACK_BYTES;
use crate::context::Context;
use crate::failure::Failure;
use crate::object::Word;

/// The stack that the runtime's own functions need.
const RUNTIME_STACK_BYTES: usize = 1 << 20;

/// Runs an interpreter where the Rust code that it calls has enough stack, however little the caller has.
///
/// A new stack cannot be kept between calls here, so the size that a host function needs is asked for only if there is
/// one.
pub fn run_interpreter(
    context: &mut Context,
    interpret: impl FnOnce(&mut Context) -> Result<Word, Failure>,
) -> Result<Word, Failure> {
    let bytes = if context.host.has_functions() { RUST_STACK_BYTES } else { RUNTIME_STACK_BYTES };
    stacker::maybe_grow(bytes, bytes, || interpret(context))
}
