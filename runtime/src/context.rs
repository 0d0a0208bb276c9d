//! All the state of one running program.

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::failure::{Failure, Fault, Site};
use crate::heap::Heap;
use crate::host::Host;
use crate::image::{Constant, Image};
use crate::json::Plans;
use crate::object::{CONS_TAG, Info, NIL, Word};
use crate::primitive::Patterns;
use crate::types::Types;

/// No larger stack is used, so that a count of 32 bits cannot overflow.
pub const MAX_STACK_BYTES: u64 = 3 << 30;

/// Garbage of this many bytes is always tolerated between recoveries.
const TOLERATED_GARBAGE: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// Bytes of heap.
    pub memory: usize,
    /// Bytes of stack. It is reserved, and costs memory only where it is used.
    pub stack: usize,
    /// Steps for each call of an entry. Only code compiled with fuel checks counts its own.
    pub fuel: Option<u64>,
}

impl Default for Limits {
    fn default() -> Self {
        Self { memory: usize::MAX, stack: 512 << 20, fuel: None }
    }
}

/// Generated code reads and writes the leading fields by their offsets.
#[repr(C)]
pub struct Context {
    pub heap: Heap,
    /// The address of the first global.
    pub global_base: Word,
    /// The lowest stack address that native code may enter a function with.
    pub stack_floor: Word,
    /// How deep a recursion may go that has become a loop: as if each level took the smallest frame.
    pub max_depth: Word,
    /// The engine's way out of a failed call.
    pub escape: Word,
    /// Where the slow paths of native code leave their result.
    pub result: Word,
    /// Fails when it goes below zero.
    pub fuel: i64,
    /// The address of `interrupt`'s byte, which every check of the fuel reads too.
    pub interrupt_address: Word,
    /// What [`Site::CALLER`] stands for. User code sets it when it calls the library.
    pub caller: Site,
    /// Whether a native function has just failed. Engines test this and then call [`Self::take_failure`].
    pub failed: bool,
    fault: Option<Fault>,
    interrupt: Arc<AtomicBool>,
    globals: Vec<Word>,
    counted_globals: Vec<usize>,
    limits: Limits,
    bytes_after_recovery: usize,
    pub types: Types,
    pub(crate) patterns: Patterns,
    pub(crate) plans: Plans,
    pub(crate) host: Host,
    /// The engine's stack, kept between calls.
    pub engine_stack: Option<Box<dyn Any + Send>>,
}

impl Context {
    pub fn new(image: &Image, limits: Limits) -> Result<Box<Self>, Fault> {
        let interrupt = Arc::new(AtomicBool::new(false));
        let mut context = Box::new(Self {
            heap: Heap::new(limits.memory),
            global_base: 0,
            stack_floor: 0,
            max_depth: 0,
            escape: 0,
            result: 0,
            fuel: 0,
            interrupt_address: interrupt.as_ptr() as usize as Word,
            interrupt,
            caller: Site::CALLER,
            failed: false,
            fault: None,
            globals: Vec::new(),
            counted_globals: Vec::new(),
            limits,
            bytes_after_recovery: 0,
            types: image.types.clone(),
            patterns: Patterns::default(),
            plans: Plans::default(),
            host: Host::default(),
            engine_stack: None,
        });
        context.set_limits(limits);
        context.add_globals(image)?;
        Ok(context)
    }

    /// Adds the globals of an image beyond those that the context has.
    pub fn add_globals(&mut self, image: &Image) -> Result<(), Fault> {
        self.globals.reserve(image.globals.len().saturating_sub(self.globals.len()));
        self.global_base = self.globals.as_mut_ptr() as usize as Word;
        for global in image.globals.iter().skip(self.globals.len()) {
            let word = global.constant.as_ref().map_or(Ok(NIL), |constant| self.build(constant))?;
            if global.rep.is_counted() {
                self.counted_globals.push(self.globals.len());
            }
            self.globals.push(word);
        }
        Ok(())
    }

    fn build(&mut self, constant: &Constant) -> Result<Word, Fault> {
        let is_counted = |constant: &Constant| !matches!(constant, Constant::Scalar(_));
        match constant {
            Constant::Scalar(word) | Constant::Immediate(word) => Ok(*word),
            Constant::Text(text) => Ok(self.heap.new_text(text)?.word()),
            Constant::Block { tag, slots } => {
                let block = self.heap.allocate_block(*tag, slots.len())?;
                for (index, slot) in slots.iter().enumerate() {
                    let word = self.build(slot)?;
                    // SAFETY: the block has this slot.
                    unsafe {
                        block.set(index, word);
                        if is_counted(slot) {
                            block.mark(index);
                        }
                    }
                }
                Ok(block.word())
            }
            Constant::List(items) => items.iter().rev().try_fold(NIL, |tail, item| {
                let head = self.build(item)?;
                let cell = self.heap.allocate(3, Info::narrow(CONS_TAG, 2, 2 | u32::from(is_counted(item))))?;
                // SAFETY: the cell has two slots.
                unsafe {
                    cell.set(0, head);
                    cell.set(1, tail);
                }
                Ok(cell.word())
            }),
        }
    }

    pub fn limits(&self) -> Limits {
        self.limits
    }

    pub fn set_limits(&mut self, limits: Limits) {
        self.limits = Limits { stack: (limits.stack as u64).min(MAX_STACK_BYTES) as usize, ..limits };
        self.max_depth = self.limits.stack as Word / 16;
        self.heap.set_limit(limits.memory);
        self.begin_call();
    }

    /// Refills the fuel. An engine calls this on entry.
    pub fn begin_call(&mut self) {
        self.fuel = self.limits.fuel.map_or(i64::MAX, |fuel| fuel.min(i64::MAX as u64) as i64);
        self.caller = Site::CALLER;
    }

    /// Charges for work done inside a native function.
    #[inline]
    pub fn burn(&mut self, steps: usize) -> Result<(), Fault> {
        self.fuel = self.fuel.saturating_sub_unsigned(steps as u64);
        if self.fuel < 0 || self.is_interrupted() { Err(Fault::Fuel) } else { Ok(()) }
    }

    /// While another thread or a signal handler keeps this set, code that checks its fuel finds none.
    pub fn interrupt(&self) -> &Arc<AtomicBool> {
        &self.interrupt
    }

    #[inline]
    pub fn is_interrupted(&self) -> bool {
        self.interrupt.load(Ordering::Relaxed)
    }

    /// Turns a native function's outcome into its result word, and notes a failure for the engine.
    #[inline(always)]
    pub fn outcome(&mut self, result: Result<Word, Fault>) -> Word {
        result.unwrap_or_else(|fault| {
            self.fault = Some(fault);
            self.failed = true;
            NIL
        })
    }

    /// The failure that [`Self::outcome`] noted, placed at `site`.
    pub fn take_failure(&mut self, site: Site) -> Failure {
        self.failed = false;
        let fault = self.fault.take().expect("a failure was noted");
        self.failure(fault, site)
    }

    pub fn failure(&self, fault: Fault, site: Site) -> Failure {
        Failure { fault, site: if site == Site::CALLER { self.caller } else { site } }
    }

    /// Whether failures may have left enough garbage to pay for a recovery. Asking this after each
    /// failure bounds the waste by a share of the heap and keeps the amortised cost constant.
    pub fn recovery_is_due(&self) -> bool {
        let growth = self.heap.bytes.saturating_sub(self.bytes_after_recovery);
        growth > (self.bytes_after_recovery / 4).max(TOLERATED_GARBAGE) || growth > self.heap.room() / 8
    }

    /// Frees all that failed calls left behind.
    ///
    /// # Safety
    /// No code is running, and `held` has one word for each counted value that the host owns.
    pub unsafe fn recover(&mut self, held: impl IntoIterator<Item = Word>) {
        let globals = self.counted_globals.iter().map(|&index| self.globals[index]);
        // SAFETY: outside a call, only the globals and the host hold references.
        unsafe { self.heap.recover(globals.chain(held)) };
        self.bytes_after_recovery = self.heap.bytes;
    }

    /// Drops the globals. Whatever is alive after that, and not the host's, has leaked.
    ///
    /// # Safety
    /// No code runs in the context, now or later.
    pub unsafe fn drop_globals(&mut self) {
        for index in std::mem::take(&mut self.counted_globals) {
            // SAFETY: a counted global owns a reference, or holds an immediate.
            unsafe { self.heap.drop(self.globals[index]) };
        }
    }
}
