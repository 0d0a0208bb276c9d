//! A program together with its heap: calling its entries, and recovering after failures.

mod collector;
mod fold;
mod remainders;
mod sharing;
mod unread;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use self::collector::Collector;
pub use self::fold::ItemReader;
pub use self::remainders::unobserved_remainders;
use super::{HostFunction, Mark, Store, Value};
use crate::context::{Context, Limits};
use crate::failure::{Failure, Fault};
use crate::image::{Engine, Image, Signature};
use crate::object::Word;
use crate::trace::TraceSink;
use crate::types::Types;

/// The index of the entry that evaluates the top-level definitions.
const INITIALIZER: usize = 0;

/// A failure may leave counts too high without leaving any garbage, so the growth of the heap alone
/// would never call for a recovery. One is made after this many failures, before a count can overflow.
const MAX_FAILURES_BETWEEN_RECOVERIES: u32 = 1 << 16;

/// What an instance has done with its heap.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Statistics {
    pub allocations: u64,
    pub peak_heap_bytes: usize,
    /// How many objects were left after every reference had been dropped.
    pub leaked_objects: usize,
}

/// A compiled program with a heap of its own.
pub struct Instance {
    context: Box<Context>,
    /// The program, unless the instance is detached.
    engine: Option<Arc<dyn Engine>>,
    /// The programs that `engine` has replaced. Closures in the heap may still point to their code.
    replaced_engines: Vec<Arc<dyn Engine>>,
    /// Whether the top-level definitions of `engine` have been evaluated.
    is_initialized: bool,
    failures_since_recovery: u32,
    /// Whether the heap or the stack has reached its limit since the limits were set.
    has_run_out: bool,
    /// The fuel that the latest call left, before the store took it over.
    fuel_left: i64,
    /// The arguments of the call that is being made. The buffer serves every call.
    arguments: Vec<Word>,
    /// The list that the host is building, if any.
    collector: Option<Collector>,
}

impl Instance {
    /// Loads a program, and runs none of it yet.
    pub fn new(engine: Arc<dyn Engine>, limits: Limits) -> Result<Self, Fault> {
        let mut instance = Self::load(engine.image(), limits)?;
        instance.context.plans.unobserved_remainders = unobserved_remainders(engine.image());
        instance.engine = Some(engine);
        Ok(instance)
    }

    /// Makes an instance without a program, whose store reads and writes values of these types.
    pub fn detached(types: Types) -> Self {
        let image = Image { types, globals: Vec::new(), shares_globals: false, entries: Vec::new() };
        Self::load(&image, Limits::default()).expect("an empty image takes no memory")
    }

    fn load(image: &Image, limits: Limits) -> Result<Self, Fault> {
        Ok(Self {
            context: Context::new(image, limits)?,
            engine: None,
            replaced_engines: Vec::new(),
            is_initialized: false,
            failures_since_recovery: 0,
            has_run_out: false,
            fuel_left: 0,
            arguments: Vec::new(),
            collector: None,
        })
    }

    /// Replaces the program and keeps the heap. The new program must run on the same engine,
    /// and its types and globals must extend those of the old.
    pub fn continue_with(&mut self, engine: Arc<dyn Engine>) -> Result<(), Fault> {
        self.context.types = engine.image().types.clone();
        if let Err(fault) = self.context.add_globals(engine.image()) {
            self.recover();
            return Err(fault);
        }
        if let Some(replaced) = self.engine.replace(engine) {
            self.replaced_engines.push(replaced);
        }
        self.is_initialized = false;
        Ok(())
    }

    /// Returns the flag by which another thread can stop a call. See [`Context::interrupt`].
    pub fn interrupt(&self) -> &Arc<AtomicBool> {
        self.context.interrupt()
    }

    /// Sets the functions that the program calls, by their indices, through `_host`.
    pub fn set_functions(&mut self, functions: Vec<HostFunction>) {
        self.context.host.functions = functions;
    }

    /// Sets where the lines of `trace` go, and returns where they went before. Without a sink they are dropped.
    pub fn replace_trace_sink(&mut self, sink: Option<TraceSink>) -> Option<TraceSink> {
        std::mem::replace(&mut self.context.tracer.sink, sink)
    }

    pub fn set_limits(&mut self, limits: Limits) {
        self.context.set_limits(limits);
        self.has_run_out = false;
    }

    /// Returns whether a call or the store has run out of heap or stack since the limits were set.
    pub fn has_run_out(&self) -> bool {
        self.has_run_out || self.context.host.needs_recovery
    }

    /// Sets the fuel of each call from now on, and forgets how much the latest one used.
    #[inline]
    pub fn set_fuel(&mut self, fuel: Option<u64>) {
        self.context.set_fuel(fuel);
        self.fuel_left = self.context.initial_fuel();
    }

    /// Returns the steps that the latest call took since [`Self::set_fuel`]. They are never more than it was given.
    #[inline]
    pub fn fuel_used(&self) -> u64 {
        self.context.initial_fuel().abs_diff(self.fuel_left.max(0))
    }

    /// Returns the signatures of the program's entries. A detached instance has none.
    pub fn entries(&self) -> &[Signature] {
        match &self.engine {
            Some(engine) => &engine.image().entries,
            None => &[],
        }
    }

    /// Returns the index of the entry with this name, among those that [`Self::call`] takes.
    pub fn entry(&self, name: &str) -> Option<usize> {
        let entries = self.entries();
        (INITIALIZER + 1..entries.len()).find(|&index| entries[index].name == name)
    }

    pub fn types(&self) -> &Types {
        &self.context.types
    }

    /// Returns the present size of the heap.
    pub fn heap_bytes(&self) -> usize {
        self.context.heap.used_bytes
    }

    /// Returns the store, through which the host builds, reads and releases values.
    #[inline]
    pub fn store(&mut self) -> Store<'_> {
        if self.context.host.needs_recovery {
            self.recover();
        }
        // What the host does between calls costs no fuel.
        self.context.fuel = i64::MAX;
        Store::new(&mut self.context)
    }

    /// Evaluates the top-level definitions, unless that has been done. [`Self::call`] does so too.
    #[inline]
    pub fn initialize(&mut self) -> Result<(), Failure> {
        if !self.is_initialized {
            self.arguments.clear();
            // SAFETY: the initialiser takes no arguments.
            unsafe { self.run_entry(INITIALIZER)? };
            self.is_initialized = true;
        }
        Ok(())
    }

    /// Calls any entry but the initialiser. It consumes the arguments, also when it fails.
    #[inline(always)]
    pub fn call(&mut self, entry: usize, arguments: impl IntoIterator<Item = Value>) -> Result<Value, Failure> {
        let mut arguments = arguments.into_iter();
        if let Err(failure) = self.initialize() {
            for argument in arguments {
                self.store().release(argument);
            }
            return Err(failure);
        }

        let engine = self.engine.as_ref().expect("an initialised instance has a program");
        let signature = &engine.image().entries[entry];
        let result_type = signature.result;
        let mut store = Store::new(&mut self.context);
        self.arguments.clear();
        for &parameter_type in &signature.parameters {
            let argument = arguments.next().expect("an argument for each parameter");
            self.arguments.push(store.take(argument, parameter_type).word);
        }
        assert!(entry != INITIALIZER && arguments.next().is_none(), "the entry takes no more arguments");

        // SAFETY: the arguments have been checked, and the engine returns an owned value of the result's type.
        unsafe {
            let result = self.run_entry(entry)?;
            Ok(Store::new(&mut self.context).adopt(result_type, result))
        }
    }

    /// # Safety
    /// `self.arguments` are owned values of the entry's parameter types.
    #[inline(always)]
    unsafe fn run_entry(&mut self, entry: usize) -> Result<Word, Failure> {
        let engine = self.engine.as_ref().expect("a detached instance is not called");
        // SAFETY: the context was made for this engine, and `&mut self` shows that it is not running.
        let result = unsafe { engine.call(&mut self.context, entry, &self.arguments) };
        self.fuel_left = self.context.fuel;
        match result {
            Ok(word) => Ok(word),
            Err(failure) => Err(self.note_failure(failure)),
        }
    }

    /// Passes a failure on, after a recovery if one is due.
    #[cold]
    fn note_failure(&mut self, failure: Failure) -> Failure {
        self.failures_since_recovery += 1;
        self.has_run_out |= matches!(failure.fault, Fault::Stack | Fault::Memory);
        let has_reached_limit = matches!(failure.fault, Fault::Stack | Fault::Memory | Fault::Fuel);
        let has_failed_often = self.failures_since_recovery >= MAX_FAILURES_BETWEEN_RECOVERIES;
        if has_reached_limit || has_failed_often || self.context.recovery_is_due() {
            self.recover();
        }
        failure
    }

    /// Frees all that neither the globals nor the host's values reach, and gives unused memory back to the system.
    #[cold]
    pub fn recover(&mut self) {
        self.has_run_out = self.has_run_out();
        let roots = self.context.host.handles.roots();
        // SAFETY: no code is running, and the host owns exactly the references in the handle table.
        unsafe { self.context.recover(roots) };
        self.context.host.needs_recovery = false;
        self.failures_since_recovery = 0;
    }

    /// Releases every value and counts the objects that are left. There is a recovery first only if
    /// a call has failed, so a run without failures shows any mistake in its reference counting.
    pub fn finish(mut self) -> Statistics {
        if self.failures_since_recovery > 0 {
            self.recover();
        }
        self.store().release_since(Mark::BEGINNING);
        // SAFETY: this method consumes the instance, so no code runs in the context again.
        unsafe { self.context.drop_globals() };
        let heap = &mut self.context.heap;
        heap.drop_empty_text();
        Statistics {
            allocations: heap.allocations,
            peak_heap_bytes: heap.peak_bytes(),
            leaked_objects: heap.live_objects(),
        }
    }
}
