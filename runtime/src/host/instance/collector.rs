//! Builds a long list from its first item to its last, as a host does that reads the items one at a time.
//!
//! Nothing but the instance can refer to the list before it is complete, so each item is linked to its end in place.
//! The items share their equal parts. If they are the events of a `slurp`, they also lose the parts that the program
//! cannot reach, and the keys of their remainders.

use std::mem;

use super::Instance;
use super::remainders::opaque_remainders;
use super::sharing::RecentObjects;
use super::unread::clear_unread_parts;
use crate::failure::Fault;
use crate::host::{Store, Value};
use crate::object::{CONS_HEAD_SLOT, CONS_TAIL_SLOT, NIL, Object, Word};
use crate::types::{Type, TypeId};

/// A list that is being built.
pub(super) struct Collector {
    list: Value,
    item_type: TypeId,
    /// The last cons of the list, or [`NIL`] while it is empty.
    last: Word,
    /// The type of the items, with a hole for each part that is not kept.
    unread_parts: TypeId,
    /// Objects within the items, which the list keeps alive.
    recent_objects: RecentObjects,
}

impl Instance {
    /// Starts an empty list of this type. An instance builds one list at a time.
    pub fn begin_list(&mut self, list_type: TypeId) {
        let Type::List(item_type) = *self.types().get(list_type) else { panic!("the type is a list") };
        assert!(self.collector.is_none(), "no other list is being built");
        // SAFETY: the empty list is a value of every list type, and owns nothing.
        let list = unsafe { self.store().adopt(list_type, NIL) };
        let recent_objects = RecentObjects::new();
        self.collector = Some(Collector { list, item_type, last: NIL, unread_parts: item_type, recent_objects });
    }

    /// Starts the list that is the argument of an entry of a `slurp`. The host must not look into its items.
    ///
    /// From now on, the remainders that the store reads and the program returns can be seen only through
    /// [`View::members`](crate::host::View::members), or as JSON.
    pub fn begin_events(&mut self, entry: usize) {
        self.begin_list(self.entries()[entry].parameters[0]);
        let image = self.engine.as_ref().expect("an instance with an entry has a program").image();
        self.context.plans.packer.remainders = opaque_remainders(image);
        if let (Some(collector), Some(template)) = (&mut self.collector, image.types.unread_parts) {
            collector.unread_parts = template;
        }
    }

    /// Appends an item, which has no tapes, to the list that has been begun. It consumes the item, also when it fails.
    pub fn append_to_list(&mut self, item: Value) -> Result<(), Fault> {
        let outcome = self.append_and_shrink(item);
        if outcome.is_err() {
            self.context.host.needs_recovery = true;
        }
        outcome
    }

    fn append_and_shrink(&mut self, item: Value) -> Result<(), Fault> {
        let collector = self.collector.as_mut().expect("a list has been begun");
        let context = &mut *self.context;
        // This checks that the list has not been released.
        context.host.handles.get(&collector.list);
        let item = Store::new(context).take(item, collector.item_type);
        let cons = context.heap.allocate_cons(item.word, item.is_counted, NIL)?;

        // SAFETY: the new cons is a list of this type. The list that gets it is live, and nothing else can see that.
        unsafe {
            if collector.last == NIL {
                let mut store = Store::new(context);
                let list = store.adopt(collector.list.type_id(), cons.word());
                store.release(mem::replace(&mut collector.list, list));
            } else {
                Object::from_word(collector.last).set(CONS_TAIL_SLOT, cons.word());
            }
        }
        collector.last = cons.word();

        if item.is_counted {
            let head = cons.slot(CONS_HEAD_SLOT);
            // SAFETY: the slot owns a value of the item's type, and the list holds all the earlier items unchanged.
            unsafe {
                clear_unread_parts(
                    &mut context.heap,
                    &context.types,
                    collector.unread_parts,
                    collector.item_type,
                    head,
                )?;
                collector.recent_objects.share(&mut context.heap, head);
            }
        }
        Ok(())
    }

    /// Returns the list that has been begun, with all the items that have been appended.
    pub fn finish_list(&mut self) -> Value {
        self.collector.take().expect("a list has been begun").list
    }
}
