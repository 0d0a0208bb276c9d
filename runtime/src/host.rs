//! The safe way to run a compiled program.
//!
//! An [`Instance`] is a program with a heap of its own. Its [`Store`] builds values and holds them
//! for the host, each under a [`Value`] that knows its type, and a [`View`] reads one. A value of
//! the wrong type, or one that has been released, is the host's bug: it is met with a panic.

mod instance;
mod store;
mod view;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

pub use instance::{Instance, Statistics, unobserved_remainders};
pub use store::{Mark, Store, Value};
pub use view::{Pairs, Parts, Shape, View};

use crate::context::Context;
use crate::failure::Fault;
use crate::object::Word;
use crate::types::TypeId;

/// What `_host index argument` calls, with the type that it must give. Whatever else it leaves in
/// the store is released. It runs on the program's stack, and a panic becomes a run-time error.
pub type HostFunction = Arc<dyn Fn(&mut Store, Value, TypeId) -> Result<Value, Fault> + Send + Sync>;

/// The host's part of a context.
#[derive(Default)]
pub(crate) struct Host {
    held: store::Held,
    functions: Vec<HostFunction>,
    /// Whether the store reached a limit while it built a value, and left garbage.
    is_exhausted: bool,
}

/// # Safety
/// The caller owns `argument`, a value of the type `from`.
pub(crate) unsafe fn call_function(
    context: &mut Context,
    from: Word,
    to: Word,
    index: Word,
    argument: Word,
) -> Result<Word, Fault> {
    let function = context.host.functions.get(index as usize).cloned();
    let function = function.ok_or_else(|| Fault::Library("the host has no such function".into()))?;
    let mark = Store::new(context).mark();
    let result = catch_unwind(AssertUnwindSafe(|| {
        // SAFETY: as the caller promises.
        let argument = unsafe { Store::new(context).hold(TypeId(from as u32), argument) };
        let result = function(&mut Store::new(context), argument, TypeId(to as u32))?;
        Ok(Store::new(context).take(result, TypeId(to as u32)).0)
    }));
    Store::new(context).release_since(mark);
    result.unwrap_or_else(|panic| {
        let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(Fault::Library(format!("a host function panicked: {}", message.unwrap_or("no message")).into()))
    })
}
