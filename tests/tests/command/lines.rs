//! `--from lines` as a flag of the command. `crates/stream` tests line ends, encodings and types.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use crate::harness::{BINARY, COMPILED_ENGINES, Folder};

#[test]
fn every_mode_takes_lines() {
    let jobs = [
        ("map", "String.to_upper", "B \"X\"\n\nA"),
        ("filter", "fun line -> line != \"a\"", "b \"x\"\n"),
        ("fold", "{init = 0, step = fun n line -> n + String.length line}", "6"),
        ("scan", "{init = 1, step = fun n line -> (n + 1, [\"\\(n):\\(line)\"])}", "1:b \"x\"\n2:\n3:a"),
        ("slurp", "List.sort >> String.join \"|\"", "|a|b \"x\""),
    ];
    for (mode, program, result) in jobs {
        for engine in COMPILED_ENGINES {
            let arguments = [&[mode, "-e", program, "--from", "lines", "-r", "--stats"], engine].concat();
            let outcome = Folder::new().pipe("b \"x\"\r\n\na", &arguments);
            outcome.prints(result);
            assert_eq!(outcome.messages()[0]["leaked_objects"], 0);
        }
    }
}

#[test]
fn a_program_that_needs_a_record_is_told_what_a_line_is() {
    let outcome = Folder::new().pipe("{\"n\":1}\n", &["map", "-e", "(.n)", "--from", "lines"]);
    outcome.stops(4, &["a line is a String", "String.words", "--from jsonl"]);
}

#[test]
fn on_a_pipe_each_line_is_handled_as_it_arrives() {
    let mut command = Command::new(BINARY);
    command.args(["map", "-e", "String.length", "--from", "lines", "--threads", "3"]);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    let mut results = BufReader::new(child.stdout.take().unwrap()).lines();
    // The long line cannot arrive in one read, and opens a quote and a bracket that it does not close.
    for line in ["a", "", &format!("[\"{}", "x\r.".repeat(400_000)), "ab"] {
        writeln!(input, "{line}").unwrap();
        assert_eq!(results.next().unwrap().unwrap(), line.len().to_string());
    }
    drop(input);
    assert_eq!(child.wait().unwrap().code(), Some(0));
}
