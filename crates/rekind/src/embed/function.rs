//! Calling a definition that is bound to the host's types.

use std::fmt;
use std::marker::PhantomData;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rekind_runtime::TypeId;
use rekind_runtime::host::{Instance, Value};
use rekind_runtime::types::RemainderId;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::program::Bound;
use super::{deserialize, serialize};
use crate::Error;

/// A definition of a program, compiled for an argument `A` and a result `R`.
///
/// It is `Send + Sync`. Calls that overlap share the code, and each has a heap of its own, which is kept for later
/// calls. A clone shares only the code, so a thread that has its own clone never waits for another.
///
/// ```
/// let square = rekind::compile("fun n -> n * n")?.function::<i64, i64>("main")?;
/// std::thread::scope(|threads| {
///     for n in 0..4 {
///         let square = &square;
///         threads.spawn(move || assert_eq!(square.call(&n).unwrap(), n * n));
///     }
/// });
/// # Ok::<(), rekind::Error>(())
/// ```
pub struct Function<A: ?Sized, R> {
    code: Arc<Code>,
    /// Boxed, since each call moves one out and back.
    #[allow(clippy::vec_box)]
    idle: Mutex<Vec<Box<Worker>>>,
    types: PhantomData<fn(&A) -> R>,
}

struct Code {
    bound: Bound,
    entry: usize,
    parameter: TypeId,
    unobserved: Vec<RemainderId>,
}

/// A heap in which the top-level values have been evaluated.
struct Worker {
    instance: Instance,
    scratch: Vec<Option<Value>>,
}

impl Code {
    fn worker(&self) -> Result<Box<Worker>, Error> {
        let Bound { engine, target, limits, functions } = &self.bound;
        let mut instance = Instance::new(engine.clone(), *limits).map_err(|fault| target.sites.fault(fault))?;
        instance.set_functions(functions.clone());
        instance.initialize().map_err(|failure| target.sites.failure(&failure))?;
        Ok(Box::new(Worker { instance, scratch: Vec::new() }))
    }
}

impl<A: Serialize + ?Sized, R: DeserializeOwned> Function<A, R> {
    pub(super) fn new(bound: Bound) -> Result<Function<A, R>, Error> {
        let image = bound.engine.image();
        let entry = image.entries.len() - 1;
        let (parameter, unobserved) =
            (image.entries[entry].parameters[0], rekind_runtime::host::unobserved_remainders(image));
        let code = Arc::new(Code { bound, entry, parameter, unobserved });
        Ok(Function { idle: Mutex::new(vec![code.worker()?]), code, types: PhantomData })
    }

    /// Applies the definition to `argument`, within the limits that it was compiled with. After an error it can be
    /// called again, and nothing has leaked.
    ///
    /// ```
    /// let third = rekind::compile("fun xs -> Array.at 2 xs + 0")?.function::<Vec<i64>, i64>("main")?;
    /// assert!(third.call(&vec![1]).is_err());
    /// assert_eq!(third.call(&vec![1, 2, 3])?, 3);
    /// # Ok::<(), rekind::Error>(())
    /// ```
    pub fn call(&self, argument: &A) -> Result<R, Error> {
        // If the host's `Serialize` or `Deserialize` panics, the worker is dropped with all that it holds.
        let idle = self.idle().pop();
        let mut worker = idle.map_or_else(|| self.code.worker(), Ok)?;
        let mark = worker.instance.store().mark();
        let result = self.call_on(&mut worker, argument);
        if result.is_err() {
            worker.instance.store().release_since(mark);
        }
        self.idle().push(worker);
        result
    }

    fn call_on(&self, Worker { instance, scratch }: &mut Worker, argument: &A) -> Result<R, Error> {
        let Code { bound: Bound { target, .. }, entry, parameter, unobserved } = &*self.code;
        let argument = serialize::Builder::new(&mut instance.store(), unobserved, scratch).build(argument, *parameter);
        let argument = argument.map_err(|mismatch| target.mismatch("argument", &mismatch))?;
        let value = instance.call(*entry, [argument]).map_err(|failure| target.sites.failure(&failure))?;
        let mut store = instance.store();
        let result = deserialize::read(store.view(&value));
        store.release(value);
        result.map_err(|mismatch| target.mismatch("result", &mismatch))
    }

    #[allow(clippy::vec_box)]
    fn idle(&self) -> MutexGuard<'_, Vec<Box<Worker>>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<A: ?Sized, R> Clone for Function<A, R> {
    fn clone(&self) -> Function<A, R> {
        Function { code: self.code.clone(), idle: Mutex::default(), types: PhantomData }
    }
}

impl<A: ?Sized, R> fmt::Debug for Function<A, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Function").field(&self.code.bound.target.name).finish()
    }
}
