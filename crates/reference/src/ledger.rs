//! Shared objects that are counted, for the memory limit and the statistics, and that drop without deep recursion.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::ops::Deref;
use std::rc::Rc;

/// Drops nest this deep before the rest is put off.
const MAX_DROP_DEPTH: usize = 64;

/// What the allocator and `Rc` add to an object.
const OVERHEAD_BYTES: usize = 32;

/// The interpreter's objects on this thread.
#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    pub allocations: u64,
    pub live_objects: u64,
    pub bytes: usize,
    pub peak_bytes: usize,
}

// `Drop` takes no argument through which an object could reach its interpreter.
thread_local! {
    static USAGE: Cell<Usage> = const { Cell::new(Usage { allocations: 0, live_objects: 0, bytes: 0, peak_bytes: 0 }) };
    static DROP_DEPTH: Cell<usize> = const { Cell::new(0) };
    static PUT_OFF: RefCell<Vec<Box<dyn Any>>> = const { RefCell::new(Vec::new()) };
}

pub fn usage() -> Usage {
    USAGE.get()
}

pub trait Object: 'static {
    /// The bytes that it owns outside itself.
    fn buffer_bytes(&self) -> usize {
        0
    }
}

pub struct Shared<T: Object>(Rc<Entry<T>>);

/// Empty only while it is dropped.
struct Entry<T: Object>(Option<T>);

fn weight<T: Object>(object: &T) -> usize {
    OVERHEAD_BYTES + size_of::<T>() + object.buffer_bytes()
}

impl<T: Object> Shared<T> {
    pub fn new(object: T) -> Shared<T> {
        let mut usage = USAGE.get();
        usage.allocations += 1;
        usage.live_objects += 1;
        usage.bytes += weight(&object);
        usage.peak_bytes = usage.peak_bytes.max(usage.bytes);
        USAGE.set(usage);
        Shared(Rc::new(Entry(Some(object))))
    }
}

impl<T: Object> Clone for Shared<T> {
    fn clone(&self) -> Shared<T> {
        Shared(self.0.clone())
    }
}

impl<T: Object> Deref for Shared<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.0.as_ref().expect("a shared object is not being dropped")
    }
}

impl<T: Object> Drop for Entry<T> {
    fn drop(&mut self) {
        let Some(object) = self.0.take() else { return };
        let usage = USAGE.get();
        USAGE.set(Usage { live_objects: usage.live_objects - 1, bytes: usage.bytes - weight(&object), ..usage });
        let depth = DROP_DEPTH.get();
        if depth == MAX_DROP_DEPTH {
            return PUT_OFF.with_borrow_mut(|later| later.push(Box::new(object)));
        }
        DROP_DEPTH.set(depth + 1);
        drop(object);
        while depth == 0
            && let Some(object) = PUT_OFF.with_borrow_mut(Vec::pop)
        {
            drop(object);
        }
        DROP_DEPTH.set(depth);
    }
}
