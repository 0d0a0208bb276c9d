//! Where memory cannot be made executable, the VM runs and says so once.
//!
//! Each test restricts its own thread by a seccomp filter, which the threads and processes that it starts inherit.

#![cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]

use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::thread;

use rekind::Compiler;
use rekind_jit::{Jit, Strategy};
use rekind_optimizer::Options;
use rekind_runtime::Limits;
use rekind_runtime::host::{Instance, Value};
use rekind_tests::stages::{self, MAIN_ENTRY};
use seccompiler::{
    BpfProgram, SeccompAction, SeccompCmpArgLen, SeccompCmpOp, SeccompCondition, SeccompFilter, SeccompRule,
};

const NOTE: &str =
    "the system does not let memory be made executable, so the VM runs; `--engine vm` leaves out this note";

const SUM: &str = "List.sum (List.range 0 1000)";

/// The size of the largest page that either processor has.
const MAX_PAGE_BYTES: u64 = 64 << 10;

/// Makes `mprotect` fail with this error on this thread, whenever more than so many bytes are to become executable.
fn restrict_above(allowed_bytes: u64, error: i32) {
    const LENGTH_ARGUMENT: u8 = 1;
    const PROTECTION_ARGUMENT: u8 = 2;
    let execute = libc::PROT_EXEC as u64;
    let conditions = vec![
        SeccompCondition::new(LENGTH_ARGUMENT, SeccompCmpArgLen::Qword, SeccompCmpOp::Gt, allowed_bytes).unwrap(),
        SeccompCondition::new(PROTECTION_ARGUMENT, SeccompCmpArgLen::Dword, SeccompCmpOp::MaskedEq(execute), execute)
            .unwrap(),
    ];
    let rules = [(libc::SYS_mprotect, vec![SeccompRule::new(conditions).unwrap()])];
    let architecture = std::env::consts::ARCH.try_into().unwrap();
    let filter =
        SeccompFilter::new(rules.into(), SeccompAction::Allow, SeccompAction::Errno(error as u32), architecture);
    seccompiler::apply_filter(&BpfProgram::try_from(filter.unwrap()).unwrap()).unwrap();
}

fn forbid_executable_memory() {
    restrict_above(0, libc::EPERM);
}

/// Runs a test on a thread of its own, so that its restriction reaches no other test.
fn isolated(test: impl FnOnce() + Send + 'static) {
    thread::spawn(test).join().unwrap();
}

/// Runs the command, and returns its status, its standard output and its standard error.
fn rekind(arguments: &[&str], input: &str) -> (i32, String, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_rekind-under-test"));
    command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    let status = output.status.code().expect("no signal ends the command");
    (status, String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap())
}

#[track_caller]
fn assert_falls_back(arguments: &[&str], input: &str, output: &str) {
    assert_eq!(rekind(arguments, input), (0, output.into(), format!("note: {NOTE}\n")), "{arguments:?}");
}

fn warning_codes(program: &rekind::Program) -> Vec<&str> {
    program.warnings().iter().map(|warning| warning.code()).collect()
}

#[test]
fn every_command_that_runs_code_says_once_that_the_vm_does() {
    isolated(|| {
        forbid_executable_memory();
        assert_falls_back(&["run", "-e", SUM], "", "499500\n");
        assert_falls_back(&["run", "--engine", "jit", "-O0", "-e", SUM], "", "499500\n");

        let events = "1\n2\n3\n";
        assert_falls_back(&["map", "--threads", "4", "-e", "fun n -> n + 1"], events, "2\n3\n4\n");
        assert_falls_back(&["filter", "--threads", "4", "-e", "fun n -> n > 1"], events, "2\n3\n");
        assert_falls_back(&["fold", "-e", "{init = 0, step = fun sum n -> sum + n}"], events, "6\n");
        assert_falls_back(&["scan", "-e", "{init = 0, step = fun sum n -> (sum + n, [sum])}"], events, "0\n1\n3\n");

        let entries = "let add n = fun m -> n + m\nlet next = add 1\nnext 2\n";
        let (_, answers, _) = rekind(&["repl", "--engine", "vm"], entries);
        assert!(answers.ends_with("= 3\n"), "{answers}");
        assert_falls_back(&["repl"], entries, &answers);

        let (status, output, messages) = rekind(&["run", "--profile", "-e", SUM], "");
        assert_eq!((status, output.as_str(), messages.matches(NOTE).count()), (0, "499500\n", 1));

        let (_, _, messages) = rekind(&["run", "--message-format", "json", "-e", SUM], "");
        let message: serde_json::Value = serde_json::from_str(&messages).unwrap();
        assert_eq!((message["severity"].as_str(), message["message"].as_str()), (Some("note"), Some(NOTE)));
    });
}

#[test]
fn a_command_that_would_run_no_native_code_has_no_note() {
    isolated(|| {
        forbid_executable_memory();
        let commands: [&[&str]; 4] =
            [&["run", "--engine", "vm"], &["run", "--engine", "tree"], &["check"], &["dump", "asm"]];
        for command in commands {
            let (status, _, messages) = rekind(&[command, &["-e", SUM]].concat(), "");
            assert_eq!((status, messages.as_str()), (0, ""), "{command:?}");
        }
        let (status, _, messages) = rekind(&["run", "-e", "1 +"], "");
        assert_eq!((status, messages.contains(NOTE)), (1, false));
    });
}

#[test]
fn any_error_number_is_a_refusal_but_for_a_lack_of_memory() {
    for error in [libc::EACCES, libc::ENOSYS] {
        isolated(move || {
            restrict_above(0, error);
            assert_falls_back(&["run", "-e", SUM], "", "499500\n");
        });
    }
    isolated(|| {
        restrict_above(0, libc::ENOMEM);
        let (status, output, messages) = rekind(&["run", "-e", SUM], "");
        assert_eq!((status, output.as_str()), (1, ""));
        assert!(messages.starts_with("error[E0803]"), "{messages}");
    });
}

#[test]
fn a_refusal_that_comes_only_when_the_code_is_linked_is_one_too() {
    isolated(|| {
        restrict_above(MAX_PAGE_BYTES, libc::EPERM);
        assert_eq!(rekind_jit::check_availability(), Ok(()));
        let closures: Vec<String> = (0..1000).map(|k| format!("fun n -> n * {k}")).collect();
        let source = format!("List.sum (List.map (fun f -> f 1) [{}])", closures.join(", "));
        assert_falls_back(&["run", "-O0", "-e", &source], "", "499500\n");
    });
}

#[test]
fn a_host_is_warned_once() {
    isolated(|| {
        forbid_executable_memory();
        let source = "let main n = match n with | _ -> n + 1 | 1 -> 1 end";
        let program = rekind::compile(source).unwrap();
        assert_eq!(warning_codes(&program), ["E0503", "E0803"]);
        assert!(!program.warnings()[1].is_error());
        for _ in 0..2 {
            assert_eq!(program.function::<i64, i64>("main").unwrap().call(&1).unwrap(), 2);
        }
        assert_eq!(warning_codes(&program), ["E0503", "E0803"]);

        let on_vm = Compiler::new().bytecode().compile("main.rk", source).unwrap();
        assert_eq!(warning_codes(&on_vm), ["E0503"]);
    });
}

#[test]
fn a_host_can_bind_and_call_functions_after_the_restriction_starts() {
    isolated(|| {
        let program = rekind::compile("let double n = n * 2\nlet next n = n + 1").unwrap();
        let double = program.function::<i64, i64>("double").unwrap();
        forbid_executable_memory();
        assert_eq!(double.call(&21).unwrap(), 42);
        assert!(program.warnings().is_empty());

        assert_eq!(program.function::<i64, i64>("next").unwrap().call(&1).unwrap(), 2);
        assert_eq!(warning_codes(&program), ["E0803"]);
    });
}

#[test]
fn hot_code_stays_baseline_code_after_the_restriction_starts() {
    isolated(|| {
        let source = "let rec fibonacci n = if n < 2 then n else fibonacci (n - 1) + fibonacci (n - 2)
                      let main n = Int.fold (fun sum i -> sum + i) (fibonacci n) 0 10_000";
        let parsed = stages::parse(source).unwrap();
        let indexed = parsed.elaborate(&parsed.check().unwrap()).unwrap();
        let program = stages::lower(&indexed, Options { optimize: true, fuel: false });
        let optimized_by_call = |before_call: fn()| {
            let count_allocations = false;
            let jit = Arc::new(Jit::compile_with(&program, Strategy::Tiered { runs: 10 }, count_allocations).unwrap());
            before_call();
            let mut instance = Instance::new(jit.clone(), Limits::default()).unwrap();
            let value = instance.call(MAIN_ENTRY, [Value::int(20)]).unwrap();
            assert_eq!(instance.store().view(&value).show().unwrap(), "50001765");
            let counts = jit.tier_counts().unwrap();
            counts.optimized + counts.continuations
        };
        assert!(optimized_by_call(|| {}) > 0);
        assert_eq!(optimized_by_call(forbid_executable_memory), 0);
    });
}
