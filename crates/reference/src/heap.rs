//! The interpreter's heap objects.
//!
//! A [`Shared`] is an `Rc` with two additions. Its memory is added to the thread's [`HeapUsage`], from which the memory
//! limit and the statistics are computed. And it is dropped without deep recursion: an object that is reached too deep
//! inside other drops goes on a worklist, which the outermost drop empties.
//!
//! ```text
//! dropping a list of 100 conses                               worklist afterwards
//!
//! conses 1 to 64 are dropped, each inside the one before      cons 65
//! the outermost drop goes on with conses 65 to 100            empty
//! ```

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::ops::Deref;
use std::rc::Rc;

/// How deep drops may nest. An object that would be dropped deeper than this is deferred.
const MAX_DROP_DEPTH: usize = 64;

/// An estimate of the bytes that the allocator and `Rc` add to each object.
const OVERHEAD_BYTES: usize = 32;

/// The number and size of the interpreter's heap objects on one thread.
#[derive(Clone, Copy, Debug, Default)]
pub struct HeapUsage {
    /// How many objects have ever been made.
    pub allocations: u64,
    /// How many objects have been made and not dropped.
    pub live_objects: u64,
    /// The size of the live objects.
    pub bytes: usize,
    /// The greatest value that `bytes` has had.
    pub peak_bytes: usize,
}

// This state belongs to the thread because `Drop` takes no argument through which an object could reach its
// interpreter.
thread_local! {
    static USAGE: Cell<HeapUsage> =
        const { Cell::new(HeapUsage { allocations: 0, live_objects: 0, bytes: 0, peak_bytes: 0 }) };
    /// How many drops of heap objects are running, each inside the last.
    static DROP_DEPTH: Cell<usize> = const { Cell::new(0) };
    /// The worklist of objects that the outermost drop has still to drop.
    static DEFERRED_DROPS: RefCell<Vec<Box<dyn Any>>> = const { RefCell::new(Vec::new()) };
}

/// Returns the heap usage of all the interpreters on this thread.
pub fn heap_usage() -> HeapUsage {
    USAGE.get()
}

/// A type that can be put in a [`Shared`].
pub trait HeapObject: 'static {
    /// Returns the size of the buffers that the object owns, apart from those that are [`Shared`] themselves.
    fn buffer_bytes(&self) -> usize {
        0
    }
}

/// A reference-counted pointer to an immutable heap object.
pub struct Shared<T: HeapObject>(Rc<Tracked<T>>);

/// A heap object that is included in the thread's [`HeapUsage`] until it is dropped.
struct Tracked<T: HeapObject> {
    /// The object. It is `None` only during `drop`, which needs to move it out.
    object: Option<T>,
}

impl<T: HeapObject> Shared<T> {
    pub fn new(object: T) -> Shared<T> {
        record_allocation(total_bytes(&object));
        Shared(Rc::new(Tracked { object: Some(object) }))
    }
}

impl<T: HeapObject> Clone for Shared<T> {
    fn clone(&self) -> Shared<T> {
        Shared(self.0.clone())
    }
}

impl<T: HeapObject> Deref for Shared<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.object.as_ref().expect("an object that has a pointer to it is not being dropped")
    }
}

impl<T: HeapObject> Drop for Tracked<T> {
    fn drop(&mut self) {
        let Some(object) = self.object.take() else { return };
        record_deallocation(total_bytes(&object));

        let depth = DROP_DEPTH.get();
        if depth == MAX_DROP_DEPTH {
            DEFERRED_DROPS.with_borrow_mut(|worklist| worklist.push(Box::new(object)));
            return;
        }
        DROP_DEPTH.set(depth + 1);
        drop(object);
        if depth == 0 {
            while let Some(deferred) = DEFERRED_DROPS.with_borrow_mut(Vec::pop) {
                drop(deferred);
            }
        }
        DROP_DEPTH.set(depth);
    }
}

/// Returns the size with which an object counts against the memory limit.
fn total_bytes<T: HeapObject>(object: &T) -> usize {
    OVERHEAD_BYTES + size_of::<T>() + object.buffer_bytes()
}

fn record_allocation(bytes: usize) {
    let mut totals = USAGE.get();
    totals.allocations += 1;
    totals.live_objects += 1;
    totals.bytes += bytes;
    totals.peak_bytes = totals.peak_bytes.max(totals.bytes);
    USAGE.set(totals);
}

fn record_deallocation(bytes: usize) {
    let mut totals = USAGE.get();
    totals.live_objects -= 1;
    totals.bytes -= bytes;
    USAGE.set(totals);
}
