//! The safe way to run a compiled program.
//!
//! An [`Instance`] is a program with a heap of its own. Its [`Store`] builds values and owns them on
//! the host's behalf. The host refers to each by a [`Value`], a handle that knows its type, and reads
//! one through a [`View`]. To pass a value of the wrong type, or one that has been released, is a
//! bug in the host, and causes a panic.
//!
//! ```text
//! let argument = instance.store().read_json(parameter_type, text)?;
//! let result = instance.call(main, [argument])?;
//! let mut store = instance.store();
//! store.view(&result).write_json(&mut out)?;
//! store.release(result);
//! ```

mod handles;
mod instance;
mod labels;
mod parcel;
mod store;
mod tape;
mod view;

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use self::handles::HandleTable;
pub use self::handles::{Mark, Value};
pub use self::instance::{Instance, ItemReader, Statistics, unobserved_remainders};
pub use self::labels::FieldRole;
use self::labels::RoleCache;
pub use self::parcel::Parcel;
pub use self::store::Store;
pub use self::tape::{Group, Tape, Token, Tokens};
pub use self::view::{Elements, Entries, Form, Member, Members, Parts, Record, View};
use crate::context::Context;
use crate::failure::Fault;
pub use crate::layout::Origin;
use crate::layout::SlotValue;
use crate::object::Word;
use crate::types::TypeId;

/// A function of the host, which the program calls as `_host index argument`.
///
/// It is given the argument and the type that it must return. Any other value that it makes and
/// leaves in the store is released. It has [`RUST_STACK_BYTES`](crate::stack::RUST_STACK_BYTES) of stack,
/// and a panic in it becomes a run-time error.
pub type HostFunction = Arc<dyn Fn(&mut Store, Value, TypeId) -> Result<Value, Fault> + Send + Sync>;

/// The host's part of a context.
#[derive(Default)]
pub(crate) struct Host {
    handles: HandleTable,
    functions: Vec<HostFunction>,
    /// A buffer for the slots of a heap block that the store is building.
    slot_buffer: Vec<SlotValue>,
    /// The tape on which the host records the values that the store is yet to attach to texts.
    tape: Tape,
    field_roles: RoleCache,
    /// Whether the store has reached a limit while it built a value, and so may have left garbage.
    needs_recovery: bool,
}

impl Host {
    #[allow(dead_code, reason = "only the machines without a switch of stacks ask")]
    pub fn has_functions(&self) -> bool {
        !self.functions.is_empty()
    }
}

/// Implements the primitive `_host : Int -> a -> b`. The evidence is the descriptors of `a` and `b`.
///
/// # Safety
/// The caller owns `argument`, a value of the type `a`.
pub(crate) unsafe fn call_function(
    context: &mut Context,
    argument_descriptor: Word,
    result_descriptor: Word,
    index: Word,
    argument: Word,
) -> Result<Word, Fault> {
    let Some(function) = context.host.functions.get(index as usize).cloned() else {
        return Err(Fault::Library("the host has no such function".into()));
    };
    let argument_type = TypeId::from_evidence(argument_descriptor);
    let result_type = TypeId::from_evidence(result_descriptor);
    let mark = Store::new(context).mark();
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        // SAFETY: the caller owns the argument, which is of this type, and hands it over.
        let argument = unsafe { Store::new(context).adopt(argument_type, argument) };
        let result = function(&mut Store::new(context), argument, result_type)?;
        Ok(Store::new(context).take(result, result_type).word)
    }));
    Store::new(context).release_since(mark);
    match outcome {
        Ok(result) => result,
        Err(payload) => Err(Fault::Library(format!("a host function panicked: {}", panic_message(&*payload)).into())),
    }
}

fn panic_message(payload: &(dyn Any + Send)) -> &str {
    if let Some(message) = payload.downcast_ref::<String>() {
        message
    } else if let Some(message) = payload.downcast_ref::<&str>() {
        message
    } else {
        "no message"
    }
}
