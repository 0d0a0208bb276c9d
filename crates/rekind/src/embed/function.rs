//! Calls a definition that has been bound to the host's types.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::bind::{Binding, BindingPlan};
use super::budget::Budget;
use super::deserialize;
use super::host_type::HostType;
use super::mismatch::Subject;
use super::pool::{Pool, PooledInstance};
use super::program::CheckedProgram;
use super::serialize::ValueBuilder;
use super::variation::{Variation, VariationCache};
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
    code: Arc<Code>,
    /// The instances of the code that was compiled when the function was bound.
    pool: Pool,
    /// The instances of each other variation that a call has needed.
    other_pools: VariationCache<Result<Arc<Pool>, Error>>,
    types: PhantomData<fn(&A) -> R>,
}

/// What the clones of a function share.
struct Code {
    plan: BindingPlan,
    /// The variations that have been compiled since the function was bound.
    variations: VariationCache<Result<Arc<Binding>, Error>>,
}

impl<A: ?Sized, R> Function<A, R> {
    fn with_pool(code: Arc<Code>, pool: Pool) -> Function<A, R> {
        Function { code, pool, other_pools: VariationCache::new(), types: PhantomData }
    }

    /// Returns the pool of a variation, and compiles its code if no clone has done so.
    fn pool_of(&self, variation: &Variation) -> Result<Arc<Pool>, Error> {
        self.other_pools.get_or_make(variation, || {
            let Code { plan, variations } = &*self.code;
            let binding = variations.get_or_make(variation, || plan.compile(variation).map(Arc::new))?;
            Ok(Arc::new(Pool::new(binding)))
        })
    }
}

impl<A: Serialize + ?Sized, R: DeserializeOwned> Function<A, R> {
    /// Creates the function with one instance in its pool, so that a top-level value that fails is reported at once.
    pub(super) fn new(program: &Arc<CheckedProgram>, name: &str, argument: HostType) -> Result<Function<A, R>, Error> {
        let plan = BindingPlan::new(program.clone(), name, argument, HostType::of::<R>())?;
        let variation = Variation { float_variables: Vec::new(), check_fuel: program.settings.check_fuel };
        let pool = Pool::new(Arc::new(plan.compile(&variation)?));
        pool.put_back(pool.take()?);
        Ok(Function::with_pool(Arc::new(Code { plan, variations: VariationCache::new() }), pool))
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
        let other_pool = self.other_pool_for(argument, false)?;
        let pool = other_pool.as_deref().unwrap_or(&self.pool);

        // The instance is out of the pool during the call. So if the host's `Serialize` or `Deserialize` panics, the
        // instance is dropped with every value in it.
        let mut pooled = pool.take()?;
        let result = Self::call_in(&pool.binding, &mut pooled, argument);
        pool.put_back(pooled);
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
        let other_pool = self.other_pool_for(argument, true)?;
        let pool = other_pool.as_deref().unwrap_or(&self.pool);
        let binding = &*pool.binding;
        let mut pooled = pool.take()?;

        pooled.instance.set_fuel(budget.fuel.or(binding.limits.fuel));
        let result = Self::call_watched(binding, &mut pooled, argument, budget);
        budget.fuel_used = pooled.instance.fuel_used();
        pooled.instance.set_fuel(binding.limits.fuel);

        pool.put_back(pooled);
        result
    }

    /// Returns the pool of the variation that a call needs, or `None` if that is the one that was bound.
    #[inline]
    fn other_pool_for(&self, argument: &A, is_metered: bool) -> Result<Option<Arc<Pool>>, Error> {
        let plan = &self.code.plan;
        let always_checks_fuel = plan.program.settings.check_fuel;
        let check_fuel = is_metered || always_checks_fuel;
        let float_variables = plan.survey.as_ref().map_or(Vec::new(), |survey| survey.float_variables(argument));
        if float_variables.is_empty() && check_fuel == always_checks_fuel {
            return Ok(None);
        }
        self.pool_of(&Variation { float_variables, check_fuel }).map(Some)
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
        let Binding { definition, entry_point, parameter_type, unobserved_remainders, observes_json, .. } = binding;

        let argument = ValueBuilder::new(&mut instance.store(), unobserved_remainders, scratch)
            .writes_json(*observes_json)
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
        Function::with_pool(self.code.clone(), Pool::new(self.pool.binding.clone()))
    }
}

impl<A: ?Sized, R> fmt::Debug for Function<A, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Function").field(&self.code.plan.definition.name).finish()
    }
}
