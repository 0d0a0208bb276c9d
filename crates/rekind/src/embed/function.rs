//! Calls a definition that has been bound to the host's types.

use std::fmt;
use std::marker::PhantomData;
use std::sync::{Arc, OnceLock};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::bind::{Binding, bind};
use super::budget::Budget;
use super::deserialize;
use super::host_type::HostType;
use super::mismatch::Subject;
use super::pool::{Pool, PooledInstance};
use super::program::CheckedProgram;
use super::serialize::ValueBuilder;
use crate::{Diagnostic, Error, ErrorKind, codes};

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
    request: Arc<BindRequest>,
    /// The instances of the code that [`Self::call`] runs.
    pool: Pool,
    /// The instances of the code that counts steps, once [`Self::call_with`] has needed it and `pool` lacks it.
    metered_pool: OnceLock<Pool>,
    types: PhantomData<fn(&A) -> R>,
}

/// What a function was asked for with, which is kept so that it can be compiled again with checks of the fuel.
struct BindRequest {
    program: Arc<CheckedProgram>,
    name: String,
    argument: HostType,
    result: HostType,
    /// That second compilation, which the clones of a function share.
    metered_binding: OnceLock<Result<Arc<Binding>, Error>>,
}

impl BindRequest {
    fn bind(&self, check_fuel: bool) -> Result<Arc<Binding>, Error> {
        Ok(Arc::new(bind(&self.program, &self.name, &self.argument, &self.result, check_fuel)?))
    }
}

impl<A: Serialize + ?Sized, R: DeserializeOwned> Function<A, R> {
    /// Creates the function with one instance in its pool, so that a top-level value that fails is reported at once.
    pub(super) fn new(program: &Arc<CheckedProgram>, name: &str, argument: HostType) -> Result<Function<A, R>, Error> {
        let request = BindRequest {
            program: program.clone(),
            name: name.into(),
            argument,
            result: HostType::of::<R>(),
            metered_binding: OnceLock::new(),
        };
        let pool = Pool::new(request.bind(program.settings.check_fuel)?);
        pool.put_back(pool.take()?);
        Ok(Function { request: Arc::new(request), pool, metered_pool: OnceLock::new(), types: PhantomData })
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
        let mut pooled = self.pool.take()?;
        let result = Self::call_in(&self.pool.binding, &mut pooled, argument);
        self.pool.put_back(pooled);
        result
    }

    /// Does what [`call`](Function::call) does, within a [`Budget`], and records there how much fuel it used.
    ///
    /// A call stops at its next step, which may be inside the library. A host function is never stopped, and nor is the
    /// evaluation of the top-level values for a new heap.
    ///
    /// This needs code that counts steps. If the program was compiled without [`fuel`](crate::Compiler::fuel), the
    /// first use compiles the function a second time, and `call` stays as fast as it was.
    ///
    /// # Errors
    ///
    /// Fails as `call` does, and with [`ErrorKind::Interrupted`] if the call is cancelled or its deadline passes.
    pub fn call_with(&self, argument: &A, budget: &mut Budget) -> Result<R, Error> {
        budget.fuel_used = 0;
        let pool = self.metered_pool()?;
        let binding = &*pool.binding;
        let mut pooled = pool.take()?;

        pooled.instance.set_fuel(budget.fuel.or(binding.limits.fuel));
        let result = Self::call_watched(binding, &mut pooled, argument, budget);
        budget.fuel_used = pooled.instance.fuel_used();
        pooled.instance.set_fuel(binding.limits.fuel);

        pool.put_back(pooled);
        result
    }

    /// Returns the pool of the code that counts steps, and compiles that code if there is none yet.
    fn metered_pool(&self) -> Result<&Pool, Error> {
        let request = &*self.request;
        if request.program.settings.check_fuel {
            return Ok(&self.pool);
        }
        let binding = request.metered_binding.get_or_init(|| request.bind(true)).as_ref().map_err(Error::clone)?;
        Ok(self.metered_pool.get_or_init(|| Pool::new(binding.clone())))
    }

    /// Makes a call that the budget's deadline and cancellation can stop.
    fn call_watched(binding: &Binding, pooled: &mut PooledInstance, argument: &A, budget: &Budget) -> Result<R, Error> {
        let watch = budget.watch(pooled.instance.interrupt()).map_err(|error| {
            let message = format!("cannot start the thread that keeps deadlines: {error}");
            Error::new(ErrorKind::Limit, vec![Diagnostic::error(codes::OUT_OF_MEMORY, message)])
        })?;
        Self::call_in(binding, pooled, argument).map_err(|error| match watch.interruption() {
            Some(message) => error.blame_interruption(message),
            None => error,
        })
    }

    /// Makes a call in the given instance, and leaves nothing of it there.
    fn call_in(binding: &Binding, pooled: &mut PooledInstance, argument: &A) -> Result<R, Error> {
        let before_call = pooled.instance.store().mark();
        let result = Self::convert_and_run(binding, pooled, argument);
        if result.is_err() {
            // A conversion that stopped halfway leaves parts of the argument in the store.
            pooled.instance.store().release_since(before_call);
        }
        result
    }

    /// Converts the argument, runs the code, and converts the result.
    fn convert_and_run(binding: &Binding, pooled: &mut PooledInstance, argument: &A) -> Result<R, Error> {
        let PooledInstance { instance, scratch } = pooled;
        let Binding { definition, entry_point, parameter_type, unobserved_remainders, .. } = binding;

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
}

impl<A: ?Sized, R> Clone for Function<A, R> {
    fn clone(&self) -> Function<A, R> {
        let pool = Pool::new(self.pool.binding.clone());
        Function { request: self.request.clone(), pool, metered_pool: OnceLock::new(), types: PhantomData }
    }
}

impl<A: ?Sized, R> fmt::Debug for Function<A, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Function").field(&self.request.name).finish()
    }
}
