//! All the state of one running program: its heap, its globals, its limits and its pending fault.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::failure::{Failure, Fault, Site};
use crate::heap::Heap;
use crate::host::Host;
use crate::image::Image;
use crate::json::{BareTags, RecordPlans};
use crate::object::{NIL, Word};
use crate::primitive::RegexCache;
use crate::trace::Tracer;
use crate::types::Types;

/// No larger stack is used, so that a reference count of 32 bits cannot overflow.
pub const MAX_STACK_BYTES: u64 = 3 << 30;
const DEFAULT_STACK_BYTES: usize = 512 << 20;
/// The size of the smallest stack frame: a return address and a frame pointer.
const MIN_FRAME_BYTES: Word = 16;

/// Reading or writing this many bytes of text costs one step of fuel.
pub(crate) const TEXT_BYTES_PER_STEP: usize = 8;

/// While memory is plentiful, recovery waits until the heap has grown by more than this many bytes.
const MIN_GROWTH_BEFORE_RECOVERY: usize = 1 << 20;

/// Returns the fuel that it costs to read or write so many bytes of text.
#[inline(always)]
pub(crate) const fn fuel_for_text(bytes: usize) -> usize {
    bytes / TEXT_BYTES_PER_STEP
}

/// The resources that a program may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// The size of the heap in bytes.
    pub memory: usize,
    /// The size of the stack in bytes. It is reserved, and costs memory only where it is used.
    pub stack: usize,
    /// The number of steps that each call of an entry may take. Native functions always count their
    /// steps, but compiled code does so only if it was compiled with fuel checks.
    pub fuel: Option<u64>,
}

impl Default for Limits {
    fn default() -> Self {
        Self { memory: usize::MAX, stack: DEFAULT_STACK_BYTES, fuel: None }
    }
}

/// The state of one instance of a program. Only one thread uses it at a time.
///
/// Generated code reads and writes the fields up to `failed` by their offsets.
#[repr(C)]
pub struct Context {
    pub heap: Heap,
    /// The address of the first global. The others follow it, one word each.
    pub global_base: Word,
    /// The lowest stack pointer with which the JIT's code may make a call.
    pub stack_floor: Word,
    /// The greatest depth of a recursion that the optimiser has turned into a loop. It is the number of
    /// the smallest frames that fit into the stack.
    pub max_depth: Word,
    /// The address through which the JIT's code leaves its stack when a call fails.
    pub failure_exit: Word,
    /// The arguments of the JIT's latest slow path.
    pub slow_path_arguments: [Word; 2],
    /// The result of the JIT's latest slow path. Those preserve all registers, so they cannot return one.
    pub slow_path_result: Word,
    /// The steps that the current call has left. The call fails when this goes below zero.
    pub fuel: i64,
    /// The address of the byte behind [`Self::interrupt`], which every check of the fuel reads too.
    pub interrupt_address: Word,
    /// The site that [`Site::CALLER`] stands for. The user's code sets it when it calls the library.
    pub caller_site: Site,
    /// Whether a native function has just failed. An engine tests this, and then calls [`Self::take_failure`].
    pub failed: bool,
    /// The fault of the native function that has just failed.
    pending_fault: Option<Fault>,
    interrupt: Arc<AtomicBool>,
    globals: Vec<Word>,
    /// The indices of the globals whose representation is counted.
    counted_globals: Vec<usize>,
    limits: Limits,
    /// The bytes of heap that were in use just after the latest recovery.
    bytes_after_recovery: usize,
    /// The image's descriptors, and those that the program has instantiated since.
    pub types: Types,
    pub(crate) regexes: RegexCache,
    /// The cached plans by which records are read from JSON and written to it.
    pub(crate) plans: RecordPlans,
    pub(crate) bare_tags: BareTags,
    /// The host's functions and values.
    pub(crate) host: Host,
    pub(crate) tracer: Tracer,
    /// How many bytes above `stack_floor` the JIT's stack starts. That is less than the limit if address space is
    /// short.
    pub stack_bytes: usize,
    /// The size of the largest frame of any program that has run here.
    largest_frame_bytes: usize,
}

impl Context {
    /// Creates a context for a program and builds the program's constants in it.
    pub fn new(image: &Image, limits: Limits) -> Result<Box<Self>, Fault> {
        let interrupt = Arc::new(AtomicBool::new(false));
        let mut context = Box::new(Self {
            heap: Heap::new(limits.memory),
            global_base: 0,
            stack_floor: 0,
            max_depth: 0,
            failure_exit: 0,
            slow_path_arguments: [0; 2],
            slow_path_result: 0,
            fuel: 0,
            interrupt_address: interrupt.as_ptr() as usize as Word,
            interrupt,
            caller_site: Site::CALLER,
            failed: false,
            pending_fault: None,
            globals: Vec::new(),
            counted_globals: Vec::new(),
            limits,
            bytes_after_recovery: 0,
            types: image.types.clone(),
            regexes: RegexCache::default(),
            plans: RecordPlans::default(),
            bare_tags: BareTags::default(),
            host: Host::default(),
            tracer: Tracer::default(),
            stack_bytes: 0,
            largest_frame_bytes: 0,
        });
        context.set_limits(limits);
        context.add_globals(image)?;
        Ok(context)
    }

    /// Adds the globals of an image that come after those that the context already has.
    pub fn add_globals(&mut self, image: &Image) -> Result<(), Fault> {
        // With all the room reserved first, `global_base` stays right even if building a constant fails.
        self.globals.reserve(image.globals.len().saturating_sub(self.globals.len()));
        self.global_base = self.globals.as_mut_ptr() as usize as Word;
        for global in image.globals.iter().skip(self.globals.len()) {
            let word = match &global.constant {
                Some(constant) => self.heap.build_constant(constant)?,
                // An immediate is safe to trace and to drop until the initialiser sets the global.
                None => NIL,
            };
            if global.rep.is_counted() {
                self.counted_globals.push(self.globals.len());
            }
            self.globals.push(word);
        }
        Ok(())
    }

    pub fn limits(&self) -> Limits {
        self.limits
    }

    /// Replaces the limits and refills the fuel. The stack is capped at [`MAX_STACK_BYTES`].
    pub fn set_limits(&mut self, limits: Limits) {
        let stack = (limits.stack as u64).min(MAX_STACK_BYTES) as usize;
        self.limits = Limits { stack, ..limits };
        self.max_depth = stack as Word / MIN_FRAME_BYTES;
        self.heap.set_limit(limits.memory);
        self.begin_call();
    }

    #[inline]
    pub fn set_fuel(&mut self, fuel: Option<u64>) {
        self.limits.fuel = fuel;
    }

    /// Returns the fuel with which each call starts.
    #[inline]
    pub fn initial_fuel(&self) -> i64 {
        match self.limits.fuel {
            Some(steps) => i64::try_from(steps).unwrap_or(i64::MAX),
            None => i64::MAX,
        }
    }

    /// Refills the fuel and forgets the caller's site. An engine does this whenever an entry is called.
    #[inline]
    pub fn begin_call(&mut self) {
        self.fuel = self.initial_fuel();
        self.regexes.begin_call();
        self.caller_site = Site::CALLER;
        self.tracer.is_muted = false;
    }

    /// Notes the size of the largest frame of the program that is about to run, and returns the largest so far. The
    /// closures of programs that ran earlier may still be called.
    #[inline]
    pub fn note_frame(&mut self, bytes: usize) -> usize {
        self.largest_frame_bytes = self.largest_frame_bytes.max(bytes);
        self.largest_frame_bytes
    }

    /// Pays for work done inside a native function. It fails if the fuel runs out or the call is interrupted.
    #[inline]
    pub fn consume_fuel(&mut self, steps: usize) -> Result<(), Fault> {
        self.fuel = self.fuel.saturating_sub_unsigned(steps as u64);
        if self.fuel < 0 || self.is_interrupted() { Err(Fault::Fuel) } else { Ok(()) }
    }

    /// Returns the flag by which another thread or a signal handler stops the program. While it is set,
    /// every check of the fuel fails.
    pub fn interrupt(&self) -> &Arc<AtomicBool> {
        &self.interrupt
    }

    #[inline]
    pub fn is_interrupted(&self) -> bool {
        self.interrupt.load(Ordering::Relaxed)
    }

    /// Returns the word with which a native function returns `result`. A fault is recorded for the
    /// engine to find, and the word is then a placeholder.
    #[inline(always)]
    pub fn native_result(&mut self, result: Result<Word, Fault>) -> Word {
        match result {
            Ok(word) => word,
            Err(fault) => {
                self.pending_fault = Some(fault);
                self.failed = true;
                NIL
            }
        }
    }

    /// Takes the fault that [`Self::native_result`] recorded, as a failure of the call at `site`.
    pub fn take_failure(&mut self, site: Site) -> Failure {
        self.failed = false;
        let fault = self.pending_fault.take().expect("an engine takes a failure only after one was recorded");
        self.failure(fault, site)
    }

    /// Returns the failure for a fault at `site`. A fault in library code is placed where the user's code called it.
    pub fn failure(&self, fault: Fault, site: Site) -> Failure {
        let site = if site == Site::CALLER { self.caller_site } else { site };
        Failure { fault, site }
    }

    /// Returns whether failures may have left enough garbage to pay for a recovery.
    ///
    /// That is so when the heap has grown by a quarter since the latest recovery, or by an eighth of what
    /// the limit still allows. Asking after each failure bounds the garbage by a share of the heap, and
    /// keeps the amortised cost of a failure constant.
    pub fn recovery_is_due(&self) -> bool {
        let growth = self.heap.used_bytes.saturating_sub(self.bytes_after_recovery);
        let has_grown_much = growth > (self.bytes_after_recovery / 4).max(MIN_GROWTH_BEFORE_RECOVERY);
        let is_near_limit = growth > self.heap.available_bytes() / 8;
        has_grown_much || is_near_limit
    }

    /// Frees everything that failed calls left behind.
    ///
    /// # Safety
    /// No code is running, and `host_roots` has one word for each counted value that the host owns.
    pub unsafe fn recover(&mut self, host_roots: impl IntoIterator<Item = Word>) {
        let global_roots = self.counted_globals.iter().map(|&index| self.globals[index]);
        // SAFETY: outside a call, only the globals and the host own references.
        unsafe { self.heap.recover(global_roots.chain(host_roots)) };
        self.bytes_after_recovery = self.heap.used_bytes;
    }

    /// Drops the globals. Whatever is alive after that, and is not the host's, has leaked.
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
