//! The stream commands as processes: files, pipes and statuses. `crates/stream` tests the formats.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};

use crate::harness::{BINARY, COMPILED_ENGINES, Folder, files_in, rekind};

/// A job that needs an integer field `n`, and fails at run time if that is 0.
const DIVIDE: &str = "fun e -> 100 / e.n + 1";

/// Each example says in its first comment how to run it, and has its output in a file beside it.
#[test]
fn the_example_jobs_give_their_results_and_leak_nothing() {
    let examples = files_in("examples/streams", "rk");
    assert_eq!(examples.len(), 4);
    for path in examples {
        let source = fs::read_to_string(&path).unwrap();
        let command = source.lines().find_map(|line| line.strip_prefix("//   rekind "));
        let arguments: Vec<&str> = command.expect("an example says how to run it").split(' ').collect();
        let expected = fs::read_to_string(path.with_extension("out")).unwrap();
        for engine in COMPILED_ENGINES {
            let outcome = rekind(&[&arguments, engine, &["--stats"]].concat());
            outcome.prints(expected.trim_end());
            assert_eq!(outcome.messages()[0]["leaked_objects"], 0);
        }
    }
}

#[test]
fn a_files_name_gives_its_format() {
    let folder = Folder::new()
        .with("a.JSON", "[{\"n\":1}]")
        .with("b.csv", "n\n2")
        .with("c.tsv", "m\tn\n1,5\t4")
        .with("d", "{\"n\":5}");
    folder
        .pipe("{\"n\":10}", &["map", "-e", DIVIDE, "a.JSON", "b.csv", "-", "c.tsv", "d"])
        .prints("101\n51\n11\n26\n21");
    folder.rekind(&["filter", "-e", "fun r -> r.n > 0", "c.tsv"]).prints("m\tn\n1,5\t4");
    folder
        .pipe("{\"m\":\"1,5\",\"n\":4}", &["map", "-e", "identity", "--to", "csv", "--delimiter", ";"])
        .prints("m;n\n1,5;4");
}

#[test]
fn each_kind_of_error_has_its_status() {
    let folder = Folder::new().with("ok.jsonl", "{\"n\":1}");
    let map = |input, arguments: &[&str]| folder.pipe(input, &[&["map", "-e", DIVIDE], arguments].concat());
    map("{\"n\":0}", &[]).stops(3, &["<stdin>:1: division by zero", "<expression>:1:14"]);
    map("\n{\"n\":\"1\"}", &[])
        .stops(4, &["<stdin>:2: field `n`: expected Int, found the string \"1\"", "<expression>:1:18"]);
    map("{\"n\"}", &[]).stops(4, &["<stdin>:1: malformed JSON"]);
    map("", &["ok.jsonl", "absent.jsonl"]).stops(2, &["cannot read absent.jsonl"]);
    map("", &["."]).stops(2, &["cannot read ."]);
    for (flag, value) in [("--threads", "0"), ("--delimiter", "ab"), ("--encoding", "x"), ("--engine", "tree")] {
        map("", &[flag, value]).stops(2, &[flag]);
    }
    folder.pipe("1", &["filter", "-e", DIVIDE]).stops(1, &["Bool"]);
    folder.pipe("0", &["map", "-e", "fun x -> 1.0 / x"]).stops(3, &["inf"]);
}

#[test]
fn limits_apply_to_each_event() {
    let source = "fun n -> List.length (List.range 0 n)";
    for limit in [["--fuel", "10000"], ["--max-memory", "1M"]] {
        let arguments = [&["map", "-e", source, "--on-error", "skip"], &limit[..]].concat();
        let outcome = Folder::new().pipe(&"1000\n1000000\n".repeat(20), &arguments);
        outcome.prints("1000\n".repeat(20).trim_end());
        assert!(outcome.err.contains("skipped 20 of 40 events"), "{}", outcome.err);
    }
}

#[test]
fn rejects_are_kept_and_overwrite_nothing_that_is_in_use() {
    let events = "{\"n\":1}\n{\"n\": 0}\r\noops\n";
    let folder = Folder::new().with("in.jsonl", events).with("next.rk", DIVIDE);
    folder.rekind(&["map", "next.rk", "in.jsonl", "--rejects", "bad"]).prints("101");
    let read = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    assert_eq!(read("bad"), "{\"n\": 0}\r\noops\n");

    // The input and the program are protected under any of their names.
    fs::hard_link(folder.path().join("in.jsonl"), folder.path().join("link")).unwrap();
    for name in ["in.jsonl", "./in.jsonl", "link", "next.rk"] {
        folder.rekind(&["map", "next.rk", "in.jsonl", "--rejects", name]).stops(2, &["would overwrite"]);
    }

    // The input is protected also when it is given as standard input.
    let mut command = Command::new(BINARY);
    command.current_dir(folder.path()).args(["map", "next.rk", "--rejects", "in.jsonl"]);
    let output = command.stdin(File::open(folder.path().join("in.jsonl")).unwrap()).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert_eq!(read("in.jsonl"), events);
    assert_eq!(read("next.rk"), DIVIDE);
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let folder = Folder::new().with("in.jsonl", "{\"n\":0}\n{\"n\":1}\n");
    folder.rekind(&["map", "-e", DIVIDE, "in.jsonl", "--rejects", "/dev/full"]).stops(2, &["cannot write the rejects"]);
    for format in ["jsonl", "table"] {
        let mut command = Command::new(BINARY);
        command.current_dir(folder.path()).args(["map", "-e", "identity", "in.jsonl", "--to", format]);
        assert_eq!(command.stdout(File::create("/dev/full").unwrap()).output().unwrap().status.code(), Some(2));
    }
}

/// Starts the command with pipes for its input and its output, and does not wait for it.
fn start(arguments: &[&str]) -> Child {
    Command::new(BINARY)
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap()
}

#[test]
fn on_a_pipe_each_result_comes_before_the_next_event() {
    // The second event of each format is too large to arrive in one read.
    let padding = " ".repeat(1 << 20);
    for (format, events) in [
        ("jsonl", ["{\"n\":1}\n", &format!("{{\"n\":2{padding}}}\n"), "{\n\"n\":4}\n", "{}\n"]),
        ("json", ["[{\"n\":1}", &format!(",{{\"n\":2{padding}}}"), ",{\"n\":4}", ",{}"]),
        ("csv", ["n,m\n1,0\n", &format!("2,\"{padding}\"\n"), "4,0\n", ",0\n"]),
    ] {
        let mut child = start(&["map", "-e", DIVIDE, "--from", format, "--to", "jsonl", "--threads", "3"]);
        let mut input = child.stdin.take().unwrap();
        let mut results = BufReader::new(child.stdout.take().unwrap()).lines();
        for (event, result) in events.iter().zip([Some("101"), Some("51"), Some("26"), None]) {
            input.write_all(event.as_bytes()).unwrap();
            assert_eq!(results.next().map(Result::unwrap).as_deref(), result);
        }
        // The last event does not fit, which ends the run while its input is still open.
        assert_eq!(child.wait().unwrap().code(), Some(4));
    }
}

#[test]
fn a_closed_output_pipe_ends_the_run_with_success() {
    let mut child = start(&["map", "-e", "identity"]);
    drop(child.stdout.take());
    let mut input = child.stdin.take().unwrap();
    while input.write_all(b"1\n").is_ok() {}
    assert_eq!(child.wait().unwrap().code(), Some(0));
}
