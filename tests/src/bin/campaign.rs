//! Checks many random programs on every engine, and shrinks those on which the engines disagree.
//!
//! The programs run in a child process, the *worker*, so that a crash or a hang is a finding like any other. The worker
//! prints one line for each program that passes, and at the first that fails it explains on standard error and exits.
//! The *supervisor* counts the lines to learn which seed failed, shrinks that program with a new worker for each
//! attempt, and starts another worker at the next seed.

use std::collections::BTreeMap;
use std::io::{self, Read, Write};
use std::ops::Range;
use std::process::{Command, ExitCode, Output, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;
use std::{env, iter, thread};

use rekind_tests::random::{self, Agreement, Disagreement};
use rekind_tests::stages::Backend;

const USAGE: &str = "\
usage: campaign FIRST COUNT        check COUNT seeds from FIRST, and print each failing program, shrunk
       campaign show SEED          print a seed's program
       campaign check              check the program on standard input
       campaign work FIRST COUNT   check in this process (as valgrind needs), and stop at the first failure
With a last argument --vm, no native code is made, which tries the optimiser several times as fast.";

const USAGE_EXIT_STATUS: u8 = 2;

const VM_ONLY_FLAG: &str = "--vm";

/// The time after which a program is taken to hang. It is long enough even under valgrind.
const PROGRAM_TIMEOUT: Duration = Duration::from_secs(300);

/// The symptom of a program that exceeds [`PROGRAM_TIMEOUT`].
const HANG_SYMPTOM: &str = "it does not end";

/// The size of the stack of the thread that compiles and runs the programs.
const CHECKER_STACK_BYTES: usize = 64 << 20;

/// The most programs that are shrunk and printed for one symptom.
const MAX_REPORTS_PER_SYMPTOM: usize = 3;

/// The most lines of a disagreement that are quoted above its program.
const MAX_REPORT_LINES: usize = 8;

/// The most seeds that the summary lists for one symptom.
const MAX_SEEDS_LISTED: usize = 10;

/// The backends that a campaign tests.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Backends {
    All,
    VmOnly,
}

impl Backends {
    fn list(self) -> &'static [Backend] {
        match self {
            Self::All => Backend::ALL,
            Self::VmOnly => &[Backend::Vm],
        }
    }
}

fn main() -> io::Result<ExitCode> {
    let mut backends = Backends::All;
    let mut arguments = Vec::new();
    for argument in env::args().skip(1) {
        if argument == VM_ONLY_FLAG {
            backends = Backends::VmOnly;
        } else {
            arguments.push(argument);
        }
    }
    let subcommand = arguments.first().map(String::as_str);
    let numbers: Vec<u64> = arguments.iter().filter_map(|argument| argument.parse().ok()).collect();

    match (subcommand, &numbers[..]) {
        (Some("show"), &[seed]) => {
            write!(io::stdout(), "{}", random::program(seed))?;
            Ok(ExitCode::SUCCESS)
        }
        (Some("check"), []) => {
            let mut source = String::new();
            io::stdin().read_to_string(&mut source)?;
            Ok(run_worker(iter::once(source), backends))
        }
        (Some("work"), &[first, count]) => {
            let sources = (first..first + count).map(|seed| random::program(seed).to_string());
            Ok(run_worker(sources, backends))
        }
        (_, &[first, count]) if arguments.len() == 2 => run_supervisor(first..first + count, backends),
        _ => {
            eprintln!("{USAGE}");
            Ok(ExitCode::from(USAGE_EXIT_STATUS))
        }
    }
}

/// Checks programs on another thread, while this one watches for a hang.
fn run_worker(sources: impl Iterator<Item = String> + Send + 'static, backends: Backends) -> ExitCode {
    let (progress_sender, progress_receiver) = mpsc::channel();
    let checker = thread::Builder::new()
        .stack_size(CHECKER_STACK_BYTES)
        .spawn(move || check_programs(sources, backends, progress_sender))
        .expect("the system can start one thread");
    loop {
        match progress_receiver.recv_timeout(PROGRAM_TIMEOUT) {
            Ok(()) => {}
            // The checker has finished or has panicked.
            Err(RecvTimeoutError::Disconnected) => return checker.join().unwrap_or(ExitCode::FAILURE),
            Err(RecvTimeoutError::Timeout) => {
                eprintln!("{HANG_SYMPTOM}");
                return ExitCode::FAILURE;
            }
        }
    }
}

/// Checks programs until one fails, and explains that failure on standard error. For each program that passes, it
/// prints a line and sends a message of progress.
fn check_programs(sources: impl Iterator<Item = String>, backends: Backends, progress: Sender<()>) -> ExitCode {
    for source in sources {
        match random::compare_engines(&source, backends.list()) {
            Ok(agreement) => println!("{agreement:?}"),
            Err(disagreement) => {
                eprintln!("{disagreement}");
                return ExitCode::FAILURE;
            }
        }
        // Sending fails only if the watching thread has given up.
        if progress.send(()).is_err() {
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}

/// The results of a campaign so far.
#[derive(Default)]
struct Summary {
    /// How many programs passed, by the line that the worker printed for them, which names an [`Agreement`].
    pass_counts: BTreeMap<String, usize>,
    /// The seeds of the programs that failed, by symptom.
    failing_seeds: BTreeMap<String, Vec<u64>>,
}

impl Summary {
    fn print(&self) {
        for agreement in [Agreement::OnValue, Agreement::OnError, Agreement::TooCostly] {
            let name = format!("{agreement:?}");
            let count = self.pass_counts.get(&name).unwrap_or(&0);
            println!("{name}: {count}");
        }
        for (symptom, seeds) in &self.failing_seeds {
            let listed = &seeds[..seeds.len().min(MAX_SEEDS_LISTED)];
            println!("{symptom}: {}, seeds {listed:?}", seeds.len());
        }
    }
}

/// Has workers check all the seeds, reports the first failures of each symptom, and prints a summary.
fn run_supervisor(mut seeds: Range<u64>, backends: Backends) -> io::Result<ExitCode> {
    let mut summary = Summary::default();
    while !seeds.is_empty() {
        let first = seeds.start.to_string();
        let count = (seeds.end - seeds.start).to_string();
        let output = run_child(&["work", &first, &count], "", backends)?;
        for line in String::from_utf8_lossy(&output.stdout).lines() {
            *summary.pass_counts.entry(line.into()).or_default() += 1;
            seeds.start += 1;
        }

        let Some(disagreement) = failure_of_child(&output) else { break };
        let Some(failing_seed) = seeds.next() else { break };
        let seeds_with_symptom = summary.failing_seeds.entry(disagreement.symptom.clone()).or_default();
        seeds_with_symptom.push(failing_seed);
        if seeds_with_symptom.len() <= MAX_REPORTS_PER_SYMPTOM {
            println!("{}", shrunk_report(failing_seed, disagreement, backends));
        }
    }
    summary.print();
    Ok(if summary.failing_seeds.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Returns the smallest program found with the same symptom as a seed's, below a comment that describes its failure.
fn shrunk_report(seed: u64, mut disagreement: Disagreement, backends: Backends) -> String {
    let mut program = random::program(seed);
    // Shrinking a hang would wait for the timeout at every step.
    if disagreement.symptom != HANG_SYMPTOM {
        program = disagreement.shrink_program(program, |source| {
            let output = run_child(&["check"], source, backends).ok()?;
            failure_of_child(&output)
        });
    }
    let description = disagreement.to_string();
    let comment: String = description.lines().take(MAX_REPORT_LINES).map(|line| format!("// {line}\n")).collect();
    format!("// seed {seed}\n{comment}{program}")
}

/// Runs this executable again with the given arguments and standard input, and waits for it.
fn run_child(arguments: &[&str], input: &str, backends: Backends) -> io::Result<Output> {
    let mut command = Command::new(env::current_exe()?);
    command.args(arguments);
    if backends == Backends::VmOnly {
        command.arg(VM_ONLY_FLAG);
    }
    command.env("RUST_BACKTRACE", "0");
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn()?;
    child.stdin.take().expect("the child's standard input is a pipe").write_all(input.as_bytes())?;
    child.wait_with_output()
}

/// Returns why a worker failed, or `None` if it succeeded. The symptom is the location of a panic, the signal that
/// killed the worker, or else the first line of its standard error.
fn failure_of_child(output: &Output) -> Option<Disagreement> {
    if output.status.success() {
        return None;
    }
    let stderr = String::from_utf8_lossy(&output.stderr);
    let message = stderr.trim();
    let (first_line, details) = message.split_once('\n').unwrap_or((message, ""));
    let was_killed = output.status.code().is_none();
    let symptom = if let Some((_, location)) = first_line.split_once("panicked at") {
        format!("a panic at{location}")
    } else if was_killed {
        output.status.to_string()
    } else {
        first_line.into()
    };
    Some(Disagreement { symptom, details: details.into() })
}
