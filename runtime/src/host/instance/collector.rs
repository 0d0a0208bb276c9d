//! Builds a long list from its first item to its last, as a host does that reads the items one at a time.
//!
//! Nothing but the instance can refer to the list before it is complete, so each item is linked to its end in place.

use std::mem;

use super::Instance;
use crate::failure::Fault;
use crate::host::{Store, Value};
use crate::object::{CONS_TAIL_SLOT, NIL, Object, Word};
use crate::types::{Type, TypeId};

/// A list that is being built.
pub(super) struct Collector {
    list: Value,
    item_type: TypeId,
    /// The last cons of the list, or [`NIL`] while it is empty.
    last: Word,
}

impl Instance {
    /// Starts an empty list of this type. An instance builds one list at a time.
    pub fn begin_list(&mut self, list_type: TypeId) {
        let Type::List(item_type) = *self.types().get(list_type) else { panic!("the type is a list") };
        assert!(self.collector.is_none(), "no other list is being built");
        // SAFETY: the empty list is a value of every list type, and owns nothing.
        let list = unsafe { self.store().adopt(list_type, NIL) };
        self.collector = Some(Collector { list, item_type, last: NIL });
    }

    /// Appends an item to the list that has been begun. It consumes the item, also when it fails.
    pub fn append_to_list(&mut self, item: Value) -> Result<(), Fault> {
        let Collector { list, item_type, last } = self.collector.as_mut().expect("a list has been begun");
        let context = &mut *self.context;
        // This checks that the list has not been released.
        context.host.handles.get(list);
        assert!(item.type_id() == *item_type, "the item is of the list's type");
        let item = context.host.handles.remove(item);

        let cons = context.heap.allocate_cons(item.word, item.is_counted, NIL);
        let cons = cons.inspect_err(|_| context.host.needs_recovery = true)?.word();
        // SAFETY: the new cons is a list of this type. The list that gets it is live, and nothing else can see that.
        unsafe {
            if *last == NIL {
                let mut store = Store::new(context);
                let first = store.adopt(list.type_id(), cons);
                store.release(mem::replace(list, first));
            } else {
                Object::from_word(*last).set(CONS_TAIL_SLOT, cons);
            }
        }
        *last = cons;
        Ok(())
    }

    /// Returns the list that has been begun, with all the items that have been appended.
    pub fn finish_list(&mut self) -> Value {
        self.collector.take().expect("a list has been begun").list
    }
}
