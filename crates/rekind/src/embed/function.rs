//! Calls a definition that has been bound to the host's types.

use std::fmt;
use std::marker::PhantomData;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rekind_runtime::host::{Instance, Value};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::bind::Binding;
use super::deserialize;
use super::mismatch::Subject;
use super::serialize::ValueBuilder;
use crate::Error;

/// A definition of a program, compiled for the argument type `A` and the result type `R`.
///
/// [`Program::function`](crate::Program::function) returns one, and [`call`](Function::call) runs it.
///
/// # Threads
///
/// A `Function` is `Send + Sync`. Calls that overlap share the code, but each runs in a heap of its own, in which the
/// top-level values are evaluated when it is first used. Heaps are kept in a pool for later calls.
///
/// A clone shares the code and has a pool of its own. So a thread that has its own clone never waits for another
/// thread.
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
    binding: Arc<Binding>,
    pool: Mutex<Pool>,
    types: PhantomData<fn(&A) -> R>,
}

/// The instances that no call is using. They are boxed because each call moves one out of the pool and back.
#[allow(clippy::vec_box)]
type Pool = Vec<Box<PooledInstance>>;

/// The state that one call needs to itself, and that later calls reuse.
struct PooledInstance {
    /// A heap in which the top-level values have been evaluated.
    instance: Instance,
    /// The scratch space of the [`ValueBuilder`], which is kept so that a call need not allocate it.
    scratch: Vec<Option<Value>>,
}

impl PooledInstance {
    /// Creates a heap and evaluates the program's top-level values in it.
    fn new(binding: &Binding) -> Result<Box<PooledInstance>, Error> {
        let sites = &binding.definition.sites;
        let mut instance =
            Instance::new(binding.engine.clone(), binding.limits).map_err(|fault| sites.error_at_main(fault))?;
        instance.set_functions(binding.host_functions.clone());
        instance.initialize().map_err(|failure| sites.error_at_site(&failure))?;
        Ok(Box::new(PooledInstance { instance, scratch: Vec::new() }))
    }
}

impl<A: Serialize + ?Sized, R: DeserializeOwned> Function<A, R> {
    /// Creates the function with one instance in its pool, so that a top-level value that fails is reported at once.
    pub(super) fn new(binding: Binding) -> Result<Function<A, R>, Error> {
        let first_instance = PooledInstance::new(&binding)?;
        Ok(Function { binding: Arc::new(binding), pool: Mutex::new(vec![first_instance]), types: PhantomData })
    }

    /// Applies the definition to `argument`, within the limits that the program was compiled with.
    ///
    /// # Errors
    ///
    /// - [`ErrorKind::Runtime`](crate::ErrorKind::Runtime): the program failed.
    /// - [`ErrorKind::Limit`](crate::ErrorKind::Limit): the program ran out of memory, stack or fuel.
    /// - [`ErrorKind::Mismatch`](crate::ErrorKind::Mismatch): the argument or the result could not be converted, as
    ///   when an integer is out of range.
    ///
    /// A call that fails leaks nothing, and the function can be called again.
    ///
    /// # Examples
    ///
    /// ```
    /// let third = rekind::compile("fun xs -> Array.at 2 xs + 0")?.function::<Vec<i64>, i64>("main")?;
    /// assert!(third.call(&vec![1]).is_err());
    /// assert_eq!(third.call(&vec![1, 2, 3])?, 3);
    /// # Ok::<(), rekind::Error>(())
    /// ```
    pub fn call(&self, argument: &A) -> Result<R, Error> {
        // The instance is out of the pool during the call. So if the host's `Serialize` or `Deserialize` panics, the
        // instance is dropped with every value in it.
        let idle_instance = self.lock_pool().pop();
        let mut pooled = match idle_instance {
            Some(pooled) => pooled,
            None => PooledInstance::new(&self.binding)?,
        };

        let before_call = pooled.instance.store().mark();
        let result = self.call_in(&mut pooled, argument);
        if result.is_err() {
            // A conversion that stopped halfway leaves parts of the argument in the store.
            pooled.instance.store().release_since(before_call);
        }

        self.lock_pool().push(pooled);
        result
    }

    /// Converts the argument, runs the code in the given instance, and converts the result.
    fn call_in(&self, pooled: &mut PooledInstance, argument: &A) -> Result<R, Error> {
        let PooledInstance { instance, scratch } = pooled;
        let Binding { definition, entry_point, parameter_type, unobserved_remainders, .. } = &*self.binding;

        let argument = ValueBuilder::new(&mut instance.store(), unobserved_remainders, scratch)
            .build(argument, *parameter_type)
            .map_err(|mismatch| definition.mismatch_error(Subject::Argument, &mismatch))?;

        let value =
            instance.call(*entry_point, [argument]).map_err(|failure| definition.sites.error_at_site(&failure))?;

        let mut store = instance.store();
        let result = deserialize::read(store.view(&value));
        store.release(value);
        result.map_err(|mismatch| definition.mismatch_error(Subject::Result, &mismatch))
    }

    /// Locks the pool. The lock is held only for a push or a pop, so the pool is valid even if the lock is poisoned.
    fn lock_pool(&self) -> MutexGuard<'_, Pool> {
        self.pool.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<A: ?Sized, R> Clone for Function<A, R> {
    fn clone(&self) -> Function<A, R> {
        Function { binding: self.binding.clone(), pool: Mutex::default(), types: PhantomData }
    }
}

impl<A: ?Sized, R> fmt::Debug for Function<A, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Function").field(&self.binding.definition.name).finish()
    }
}
