//! A program and its heap.

use std::sync::Arc;

use super::{HostFunction, Store, Value};
use crate::context::{Context, Limits};
use crate::failure::{Failure, Fault};
use crate::image::{Engine, Image, Signature};
use crate::object::Word;
use crate::types::{RemainderId, Type, Types};

/// A failure may leave counts too high and no garbage. They are set right before they can overflow.
const MAX_FAILURES_UNRECOVERED: u32 = 1 << 16;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Statistics {
    pub allocations: u64,
    pub peak_heap_bytes: usize,
    pub leaked_objects: usize,
}

pub struct Instance {
    context: Box<Context>,
    engine: Option<Arc<dyn Engine>>,
    /// The programs that `engine` took over from, whose code closures may still hold.
    earlier: Vec<Arc<dyn Engine>>,
    is_initialized: bool,
    /// Since the last recovery.
    failures: u32,
    arguments: Vec<Word>,
}

impl Instance {
    /// Runs nothing yet.
    pub fn new(engine: Arc<dyn Engine>, limits: Limits) -> Result<Self, Fault> {
        let mut instance = Self::load(engine.image(), limits)?;
        instance.context.plans.unobserved = unobserved_remainders(engine.image());
        instance.engine = Some(engine);
        Ok(instance)
    }

    /// A store with no program, to read and write values by these types.
    pub fn detached(types: Types) -> Self {
        let image = Image { types, globals: Vec::new(), entries: Vec::new() };
        Self::load(&image, Limits::default()).expect("an empty image takes no memory")
    }

    fn load(image: &Image, limits: Limits) -> Result<Self, Fault> {
        let context = Context::new(image, limits)?;
        Ok(Self {
            context,
            engine: None,
            earlier: Vec::new(),
            is_initialized: false,
            failures: 0,
            arguments: Vec::new(),
        })
    }

    /// Goes on in the same heap with a program of the same engine, whose types and globals extend those of the last.
    pub fn continue_with(&mut self, engine: Arc<dyn Engine>) -> Result<(), Fault> {
        self.context.types = engine.image().types.clone();
        self.context.add_globals(engine.image()).inspect_err(|_| self.recover())?;
        self.earlier.extend(self.engine.replace(engine));
        self.is_initialized = false;
        Ok(())
    }

    /// See [`Context::interrupt`].
    pub fn interrupt(&self) -> &Arc<std::sync::atomic::AtomicBool> {
        self.context.interrupt()
    }

    pub fn set_functions(&mut self, functions: Vec<HostFunction>) {
        self.context.host.functions = functions;
    }

    pub fn set_limits(&mut self, limits: Limits) {
        self.context.set_limits(limits);
    }

    pub fn entries(&self) -> &[Signature] {
        self.engine.as_ref().map_or(&[], |engine| &engine.image().entries)
    }

    /// The index of the entry with this name.
    pub fn entry(&self, name: &str) -> Option<usize> {
        self.entries().iter().skip(1).position(|entry| entry.name == name).map(|index| index + 1)
    }

    pub fn types(&self) -> &Types {
        &self.context.types
    }

    /// The size of the heap now.
    pub fn heap_bytes(&self) -> usize {
        self.context.heap.bytes
    }

    #[inline]
    pub fn store(&mut self) -> Store<'_> {
        if self.context.host.is_exhausted {
            self.recover();
        }
        // What the host does between calls costs no fuel.
        self.context.fuel = i64::MAX;
        Store::new(&mut self.context)
    }

    /// Evaluates the top-level definitions, unless that has been done. The first call does so too.
    #[inline]
    pub fn initialize(&mut self) -> Result<(), Failure> {
        if !self.is_initialized {
            self.arguments.clear();
            // SAFETY: the first entry takes nothing.
            unsafe { self.enter(0)? };
            self.is_initialized = true;
        }
        Ok(())
    }

    /// Calls an entry other than the first. It consumes the arguments, also when it fails.
    #[inline(always)]
    pub fn call(&mut self, entry: usize, arguments: impl IntoIterator<Item = Value>) -> Result<Value, Failure> {
        if let Err(failure) = self.initialize() {
            arguments.into_iter().for_each(|argument| self.store().release(argument));
            return Err(failure);
        }
        let signature = &self.engine.as_ref().expect("it has been initialized").image().entries[entry];
        let (mut store, mut arguments, result) =
            (Store::new(&mut self.context), arguments.into_iter(), signature.result);
        self.arguments.clear();
        for &parameter in &signature.parameters {
            self.arguments.push(store.take(arguments.next().expect("an argument for each parameter"), parameter).0);
        }
        assert!(entry > 0 && arguments.next().is_none(), "the entry takes no more arguments");
        // SAFETY: the arguments were checked, and the engine gives an owned value of the result's type.
        unsafe { self.enter(entry).map(|word| Store::new(&mut self.context).hold(result, word)) }
    }

    /// # Safety
    /// `self.arguments` are owned values of the entry's parameter types.
    #[inline(always)]
    unsafe fn enter(&mut self, entry: usize) -> Result<Word, Failure> {
        let engine = self.engine.as_ref().expect("a detached instance is not called");
        // SAFETY: the context was made for this engine, and `&mut self` shows that it is not running.
        match unsafe { engine.call(&mut self.context, entry, &self.arguments) } {
            Ok(word) => Ok(word),
            Err(failure) => Err(self.after_failure(failure)),
        }
    }

    #[cold]
    fn after_failure(&mut self, failure: Failure) -> Failure {
        self.failures += 1;
        let is_limit = matches!(failure.fault, Fault::Stack | Fault::Memory | Fault::Fuel);
        if is_limit || self.failures >= MAX_FAILURES_UNRECOVERED || self.context.recovery_is_due() {
            self.recover();
        }
        failure
    }

    #[cold]
    fn recover(&mut self) {
        let held = self.context.host.held.roots();
        // SAFETY: no code is running, and the host owns just what the store holds.
        unsafe { self.context.recover(held) };
        (self.context.host.is_exhausted, self.failures) = (false, 0);
    }

    /// Releases every value and counts the objects that are left. Only after a failure is there a
    /// recovery first, so a run without one shows any mistake in its counting.
    pub fn finish(mut self) -> Statistics {
        if self.failures > 0 {
            self.recover();
        }
        self.store().release_since(super::Mark::FIRST);
        // SAFETY: the instance ends here.
        unsafe { self.context.drop_globals() };
        let heap = &self.context.heap;
        Statistics {
            allocations: heap.allocations,
            peak_heap_bytes: heap.peak_bytes(),
            leaked_objects: heap.live_objects(),
        }
    }
}

/// By parametricity, a program does nothing with a remainder that is not `Data` but hand it back.
pub fn unobserved_remainders(image: &Image) -> Vec<RemainderId> {
    let types = &image.types;
    if types.remainders.is_empty() {
        return Vec::new();
    }
    let results: Vec<_> = image.entries.iter().map(|entry| entry.result).collect();
    let returned = types.reachable(&results);
    let is_returned = |id: RemainderId| returned.iter().any(|&part| *types.get(part) == Type::Remainder(id));
    (0..types.remainders.len() as u32)
        .map(RemainderId)
        .filter(|&id| !types.remainder(id).is_data && !is_returned(id))
        .collect()
}
