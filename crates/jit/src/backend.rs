//! Runs Cranelift on functions that are already in its IR, on several threads if there is enough to do.
//!
//! The calling thread translates the functions, because only it may read the program. It hands each to a worker
//! through a short queue, and compiles the function itself when the queue is full. The results are put back in order,
//! so the code does not depend on which thread compiled what.

use std::num::NonZero;
use std::sync::Mutex;
use std::sync::mpsc::{self, Receiver, TrySendError};
use std::thread;

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir as clif;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_module::{FuncId, ModuleReloc};
use rekind_runtime::object::WORD_BYTES;
use target_lexicon::Architecture;

use crate::target::{OptLevel, host_isa};
use crate::{Error, Stage, peephole};

/// The most workers. The one thread that translates cannot keep more of them busy.
const MAX_WORKERS: usize = 7;
/// The number of functions that may wait for each worker.
const QUEUED_JOBS_PER_WORKER: usize = 8;
/// The size of a worker's stack. It is only reserved, and costs memory where it is used.
const WORKER_STACK_BYTES: usize = 32 << 20;

/// A function in Cranelift's IR, to be compiled.
pub struct Job {
    pub id: FuncId,
    pub function: clif::Function,
    pub opt_level: OptLevel,
}

/// A compiled function that has not been linked.
pub struct MachineCode {
    pub id: FuncId,
    pub bytes: Vec<u8>,
    pub relocations: Vec<ModuleReloc>,
    pub alignment: u64,
    /// The size of the function's stack frame, with its arguments.
    pub frame_bytes: usize,
}

/// Cranelift, with the working memory of one thread.
pub struct Backend {
    optimizing_isa: OwnedTargetIsa,
    /// The settings for [`OptLevel::None`], which are made when they are first needed.
    fast_isa: Option<OwnedTargetIsa>,
    codegen: cranelift_codegen::Context,
}

/// What came of the job at some position among all the jobs.
type Outcome = (usize, Result<MachineCode, Error>);

impl Backend {
    pub fn new(optimizing_isa: OwnedTargetIsa) -> Self {
        Self { optimizing_isa, fast_isa: None, codegen: cranelift_codegen::Context::new() }
    }

    /// Compiles one function on this thread.
    pub fn compile(&mut self, job: Job) -> Result<MachineCode, Error> {
        let id = job.id;
        let keeps_assembly = false;
        self.run_cranelift(job, keeps_assembly)?;

        let function = &self.codegen.func;
        let buffer = &self.codegen.compiled_code().expect("the function has just been compiled").buffer;
        let mut bytes = buffer.data().to_vec();
        if self.optimizing_isa.triple().architecture == Architecture::X86_64 {
            peephole::rewrite(function, buffer.get_srclocs_sorted(), &mut bytes);
        }
        let local_bytes = buffer.frame_layout().map_or(0, |layout| layout.frame_to_fp_offset) as usize;
        Ok(MachineCode {
            id,
            bytes,
            relocations: buffer
                .relocs()
                .iter()
                .map(|reloc| ModuleReloc::from_mach_reloc(reloc, function, id))
                .collect(),
            alignment: u64::from(buffer.alignment),
            frame_bytes: local_bytes + function.signature.params.len() * WORD_BYTES,
        })
    }

    /// Compiles one function, and returns its listing in place of code.
    pub fn listing(&mut self, job: Job, stage: Stage) -> Result<String, Error> {
        self.run_cranelift(job, stage == Stage::Asm)?;
        let assembly = self.codegen.compiled_code().and_then(|code| code.vcode.clone());
        Ok(assembly.unwrap_or_else(|| self.codegen.func.display().to_string()))
    }

    /// Compiles the functions on as many threads as the machine runs at once, and returns their code in the same order.
    pub fn compile_in_parallel(&mut self, jobs: impl Iterator<Item = Job>) -> Result<Vec<MachineCode>, Error> {
        let core_count = thread::available_parallelism().map_or(1, NonZero::get);
        let worker_count = (core_count - 1).min(MAX_WORKERS);
        let (sender, receiver) = mpsc::sync_channel(worker_count * QUEUED_JOBS_PER_WORKER);
        let queue = Mutex::new(receiver);

        let mut outcomes = Vec::new();
        thread::scope(|scope| {
            let mut workers = Vec::new();
            for _ in 0..worker_count {
                let isa = self.optimizing_isa.clone();
                let builder = thread::Builder::new().name("rekind-codegen".into()).stack_size(WORKER_STACK_BYTES);
                // If the system refuses a thread, the others do its share.
                if let Ok(worker) = builder.spawn_scoped(scope, || Self::new(isa).drain(&queue)) {
                    workers.push(worker);
                }
            }
            for numbered_job in jobs.enumerate() {
                if let Err(TrySendError::Full((position, job)) | TrySendError::Disconnected((position, job))) =
                    sender.try_send(numbered_job)
                {
                    outcomes.push((position, self.compile(job)));
                }
            }
            drop(sender);
            outcomes.extend(self.drain(&queue));
            for worker in workers {
                outcomes.extend(worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            }
        });
        outcomes.sort_unstable_by_key(|&(position, _)| position);
        outcomes.into_iter().map(|(_, code)| code).collect()
    }

    /// Compiles jobs from the queue until it is empty and closed.
    fn drain(&mut self, queue: &Mutex<Receiver<(usize, Job)>>) -> Vec<Outcome> {
        let mut outcomes = Vec::new();
        loop {
            let received = queue.lock().expect("no thread panics while it waits for a job").recv();
            let Ok((position, job)) = received else { return outcomes };
            outcomes.push((position, self.compile(job)));
        }
    }

    /// Compiles a function, and leaves it and its machine code in `self.codegen`.
    fn run_cranelift(&mut self, job: Job, keeps_assembly: bool) -> Result<(), Error> {
        self.codegen.clear();
        self.codegen.func = job.function;
        self.codegen.set_disasm(keeps_assembly);
        let isa = match (job.opt_level, &mut self.fast_isa) {
            (OptLevel::Full, _) => &self.optimizing_isa,
            (OptLevel::None, Some(isa)) => isa,
            (OptLevel::None, missing) => missing.insert(host_isa(OptLevel::None)?),
        };
        match self.codegen.compile(&**isa, &mut ControlPlane::default()) {
            Ok(_) => Ok(()),
            Err(cause) => Err(Error::Failed(format!("{:?}", cause.inner))),
        }
    }
}
