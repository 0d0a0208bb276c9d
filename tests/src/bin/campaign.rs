//! Checks many random programs on every engine, and shrinks those on which the engines disagree.
//!
//! The programs run in child processes, so that a crash or a hang is a finding like any other.

use std::collections::BTreeMap;
use std::io::{self, Read, Write};
use std::ops::Range;
use std::process::{Command, ExitCode, Output, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{env, thread};

use rekind_tests::random::{self, Agreement, Disagreement};
use rekind_tests::stages::Backend;

const USAGE: &str = "\
usage: campaign FIRST COUNT        check COUNT seeds from FIRST, and print each failing program, shrunk
       campaign show SEED          print a seed's program
       campaign check              check the program on standard input
       campaign work FIRST COUNT   check in this process (as valgrind needs), and stop at the first failure
With a last argument --vm, no native code is made, which tries the optimiser several times as fast.";

/// A program that takes longer hangs, even under valgrind.
const PATIENCE: Duration = Duration::from_secs(300);
const VM_ONLY: &str = "--vm";
const HANG: &str = "it does not end";
/// No more programs are shrunk for one symptom.
const MAX_SHRUNK: usize = 3;
const STACK_BYTES: usize = 64 << 20;

fn main() -> io::Result<ExitCode> {
    let arguments: Vec<String> = env::args().skip(1).filter(|argument| argument != VM_ONLY).collect();
    let numbers: Vec<u64> = arguments.iter().filter_map(|argument| argument.parse().ok()).collect();
    let passed = match (arguments.first().map(String::as_str), &numbers[..]) {
        (Some("show"), &[seed]) => {
            write!(io::stdout(), "{}", random::program(seed))?;
            true
        }
        (Some("check"), []) => {
            let mut source = String::new();
            io::stdin().read_to_string(&mut source)?;
            work([source].into_iter())
        }
        (Some("work"), &[first, count]) => work((first..first + count).map(|seed| random::program(seed).to_string())),
        (_, &[first, count]) if arguments.len() == 2 => supervise(first..first + count)?,
        _ => {
            eprintln!("{USAGE}");
            return Ok(ExitCode::from(2));
        }
    };
    Ok(if passed { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn is_vm_only() -> bool {
    env::args().any(|argument| argument == VM_ONLY)
}

/// Prints a line for each program that passes. What is wrong with another goes to standard error.
fn work(programs: impl Iterator<Item = String> + Send + 'static) -> bool {
    let backends: &[Backend] = if is_vm_only() { &[Backend::Vm] } else { &Backend::ALL };
    let (progress, watched) = mpsc::channel();
    let check = move || {
        for source in programs {
            let agreement =
                random::compare_engines(&source, backends).inspect_err(|found| eprintln!("{found}")).ok()?;
            println!("{agreement:?}");
            progress.send(()).ok()?;
        }
        Some(())
    };
    let checker = thread::Builder::new().stack_size(STACK_BYTES).spawn(check).expect("a thread starts");
    loop {
        match watched.recv_timeout(PATIENCE) {
            Ok(()) => {}
            Err(RecvTimeoutError::Disconnected) => return checker.join().is_ok_and(|passed| passed.is_some()),
            Err(RecvTimeoutError::Timeout) => {
                eprintln!("{HANG}");
                return false;
            }
        }
    }
}

fn supervise(mut seeds: Range<u64>) -> io::Result<bool> {
    let mut agreed: BTreeMap<String, usize> = BTreeMap::new();
    let mut failed: BTreeMap<String, Vec<u64>> = BTreeMap::new();
    while !seeds.is_empty() {
        let output = child(&["work", &seeds.start.to_string(), &(seeds.end - seeds.start).to_string()], "")?;
        for line in String::from_utf8_lossy(&output.stdout).lines() {
            *agreed.entry(line.into()).or_default() += 1;
            seeds.start += 1;
        }
        let (Some(found), Some(seed)) = (finding(&output), seeds.next()) else { break };
        let same = failed.entry(found.symptom.clone()).or_default();
        same.push(seed);
        if same.len() <= MAX_SHRUNK {
            println!("{}", shrunk(seed, found));
        }
    }
    for agreement in [Agreement::OnValue, Agreement::OnError, Agreement::TooCostly] {
        println!("{agreement:?}: {}", agreed.get(&format!("{agreement:?}")).unwrap_or(&0));
    }
    failed
        .iter()
        .for_each(|(symptom, seeds)| println!("{symptom}: {}, seeds {:?}", seeds.len(), &seeds[..seeds.len().min(10)]));
    Ok(failed.is_empty())
}

/// The smallest program found with the same symptom, after a comment that says what it does.
fn shrunk(seed: u64, mut found: Disagreement) -> String {
    let mut program = random::program(seed);
    if found.symptom != Disagreement::REFUSED && found.symptom != HANG {
        program = program.shrink(|source| {
            let again = child(&["check"], source).ok().and_then(|output| finding(&output));
            again.filter(|again| again.symptom == found.symptom).map(|again| found = again).is_some()
        });
    }
    let comment: String = found.to_string().lines().take(8).map(|line| format!("// {line}\n")).collect();
    format!("// seed {seed}\n{comment}{program}")
}

fn child(arguments: &[&str], input: &str) -> io::Result<Output> {
    let mut command = Command::new(env::current_exe()?);
    command.args(arguments).args(is_vm_only().then_some(VM_ONLY)).env("RUST_BACKTRACE", "0");
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
    child.stdin.take().expect("it is piped").write_all(input.as_bytes())?;
    child.wait_with_output()
}

/// Why a child failed, if it did. A panic is known by its place.
fn finding(output: &Output) -> Option<Disagreement> {
    let said = String::from_utf8_lossy(&output.stderr);
    let (first, details) = said.trim().split_once('\n').unwrap_or((said.trim(), ""));
    let symptom = match first.split_once("panicked at") {
        Some((_, place)) => format!("a panic at{place}"),
        None if output.status.code().is_some() => first.into(),
        None => output.status.to_string(),
    };
    (!output.status.success()).then(|| Disagreement { symptom, details: details.into() })
}
