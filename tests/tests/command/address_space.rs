//! The command works where the address space is limited, as by `ulimit -v`.

use std::process::Command;

use crate::harness::{BINARY, ENGINES, Folder, OPTIMIZING_ENGINES, Outcome, join_numbered};

fn rekind_within(mebibytes: usize, arguments: &[&str], flags: &[&str], input: &str) -> Outcome {
    let script = format!("ulimit -v {} && exec \"$@\"", mebibytes * 1024);
    let mut command = Command::new("sh");
    command.args(["-c", &script, "sh", BINARY]).args(arguments).args(flags);
    Outcome::from_command(&mut command, input.as_bytes())
}

#[test]
fn programs_run_and_runaway_ones_are_stopped() {
    let run = |source, engine| rekind_within(200, &["run", "-e", source], engine, "");
    for engine in ENGINES {
        run("List.sum (List.range 0 1000)", engine).prints("499500");
        run("let rec f n = max 0 (f (n + 1)) in f 0", engine).stops(3, &["sets the limit"]);
        run("let rec f xs = f (1 :: xs) in f [] + 1", engine).stops(3, &["out of memory"]);
    }
}

#[test]
fn a_million_nested_calls_fit() {
    let source = "let rec depth n = if n == 0 then 0 else max 0 (depth (n - 1)) + 1 in depth 1000000";
    for engine in OPTIMIZING_ENGINES {
        rekind_within(400, &["run", "-e", source], engine, "").prints("1000000");
    }
}

#[test]
fn the_threads_of_a_stream_share_the_memory() {
    // Each large event needs more than half of the heap, and the last one more than all of it.
    let sizes = |last| {
        join_numbered(100, "", move |line| {
            let size = match line {
                40 | 60 | 80 => 120,
                99 => last,
                _ => 0,
            };
            format!("{size}{}\n", " ".repeat(40_000))
        })
    };
    let arguments = ["map", "-e", "fun n -> String.length (String.repeat (n * 1000) (String.repeat 500 \"a\"))"];
    let outcome = rekind_within(400, &arguments, &["--threads", "8"], &sizes(0));
    assert_eq!((outcome.status, outcome.out.matches("60000000\n").count()), (0, 3), "{}", outcome.err);

    let outcome = rekind_within(400, &arguments, &["--threads", "8"], &sizes(1000));
    assert_eq!((outcome.status, outcome.out.lines().count()), (3, 99), "{}", outcome.err);
}

#[test]
fn a_compiler_that_runs_out_of_address_space_ends_with_an_error() {
    let source = format!("let main = [{}]", join_numbered(1_000_000, ",", |_| "{a = 1}".into()));
    let folder = Folder::new().with("p.rk", &source);
    let path = folder.path().join("p.rk");
    let outcome = rekind_within(150, &["check", path.to_str().unwrap()], &[], "");
    outcome.stops(3, &["E0906", "only 150 MiB of address space"]);
}

#[test]
fn a_slurp_that_fills_the_address_space_says_to_use_fold() {
    let events = join_numbered(2000, "\n", |index| format!("\"{index:050000}\""));
    for flags in [["--on-error", "stop"], ["--on-error", "skip"]] {
        rekind_within(200, &["slurp", "-e", "List.sort"], &flags, &events).stops(3, &["out of memory", "use `fold`"]);
    }
}
