//! The stream commands as processes: files, pipes and statuses. `crates/stream` tests the formats.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use serde_json::{Map, Value, json};

use crate::harness::{BINARY, ENGINES, Folder, files_in, rekind};

const NEXT: &str = "fun e -> 100 / e.n + 1";

/// Each says in its first comment how to run it, and has its output beside it.
#[test]
fn the_example_jobs_give_their_results_and_leak_nothing() {
    let examples = files_in("examples/streams", "rk");
    assert_eq!(examples.len(), 3);
    for (path, engine) in examples.iter().flat_map(|path| ENGINES[1..].iter().map(move |engine| (path, engine))) {
        let source = fs::read_to_string(path).unwrap();
        let command: Vec<_> =
            source.lines().find_map(|line| line.strip_prefix("//   rekind ")).unwrap().split(' ').collect();
        let outcome = rekind(&[&command, *engine, &["--stats"]].concat());
        outcome.prints(fs::read_to_string(path.with_extension("out")).unwrap().trim_end());
        assert_eq!(outcome.messages()[0]["leaked_objects"], 0);
    }
}

#[test]
fn a_files_name_gives_its_format() {
    let folder = Folder::new()
        .with("a.JSON", "[{\"n\":1}]")
        .with("b.csv", "n\n2")
        .with("c.tsv", "m\tn\n1,5\t4")
        .with("d", "{\"n\":5}");
    folder.pipe("{\"n\":10}", &["map", "-e", NEXT, "a.JSON", "b.csv", "-", "c.tsv", "d"]).prints("101\n51\n11\n26\n21");
    folder.rekind(&["filter", "-e", "fun r -> r.n > 0", "c.tsv"]).prints("m\tn\n1,5\t4");
    folder
        .pipe("{\"m\":\"1,5\",\"n\":4}", &["map", "-e", "identity", "--to", "csv", "--delimiter", ";"])
        .prints("m;n\n1,5;4");
}

#[test]
fn each_kind_of_error_has_its_status() {
    let folder = Folder::new().with("ok.jsonl", "{\"n\":1}");
    let map = |input, more: &[&str]| folder.pipe(input, &[&["map", "-e", NEXT], more].concat());
    map("{\"n\":0}", &[]).stops(3, &["<stdin>:1: division by zero", "<expression>:1:14"]);
    map("\n{\"n\":\"1\"}", &[])
        .stops(4, &["<stdin>:2: field `n`: expected Int, found the string \"1\"", "<expression>:1:18"]);
    map("{\"n\"}", &[]).stops(4, &["<stdin>:1: malformed JSON"]);
    map("", &["ok.jsonl", "absent.jsonl"]).stops(2, &["cannot read absent.jsonl"]);
    map("", &["."]).stops(2, &["cannot read ."]);
    for flags in [["--threads", "0"], ["--delimiter", "ab"], ["--encoding", "x"], ["--engine", "tree"]] {
        map("", &flags).stops(2, &[flags[0]]);
    }
    folder.pipe("1", &["filter", "-e", NEXT]).stops(1, &["Bool"]);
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
    let folder = Folder::new().with("in.jsonl", events).with("next.rk", NEXT);
    folder.rekind(&["map", "next.rk", "in.jsonl", "--rejects", "bad"]).prints("101");
    let read = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    assert_eq!(read("bad"), "{\"n\": 0}\r\noops\n");
    fs::hard_link(folder.path().join("in.jsonl"), folder.path().join("link")).unwrap();
    for name in ["in.jsonl", "./in.jsonl", "link", "next.rk"] {
        folder.rekind(&["map", "next.rk", "in.jsonl", "--rejects", name]).stops(2, &["would overwrite"]);
    }
    let mut command = Command::new(BINARY);
    command.current_dir(folder.path()).args(["map", "next.rk", "--rejects", "in.jsonl"]);
    let output = command.stdin(File::open(folder.path().join("in.jsonl")).unwrap()).output().unwrap();
    assert_eq!((output.status.code(), read("in.jsonl"), read("next.rk")), (Some(2), events.into(), NEXT.into()));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let folder = Folder::new().with("in.jsonl", "{\"n\":0}\n{\"n\":1}\n");
    folder.rekind(&["map", "-e", NEXT, "in.jsonl", "--rejects", "/dev/full"]).stops(2, &["cannot write the rejects"]);
    for format in ["jsonl", "table"] {
        let mut command = Command::new(BINARY);
        command.current_dir(folder.path()).args(["map", "-e", "identity", "in.jsonl", "--to", format]);
        assert_eq!(command.stdout(File::create("/dev/full").unwrap()).output().unwrap().status.code(), Some(2));
    }
}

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
    let padding = " ".repeat(1 << 20);
    for (format, events) in [
        ("jsonl", ["{\"n\":1}\n", &format!("{{\"n\":2{padding}}}\n"), "{\n\"n\":4}\n", "{}\n"]),
        ("json", ["[{\"n\":1}", &format!(",{{\"n\":2{padding}}}"), ",{\"n\":4}", ",{}"]),
        ("csv", ["n,m\n1,0\n", &format!("2,\"{padding}\"\n"), "4,0\n", ",0\n"]),
    ] {
        let mut child = start(&["map", "-e", NEXT, "--from", format, "--to", "jsonl", "--threads", "3"]);
        let (mut input, mut results) =
            (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
        for (event, result) in events.iter().zip([Some("101"), Some("51"), Some("26"), None]) {
            input.write_all(event.as_bytes()).unwrap();
            assert_eq!(results.next().map(Result::unwrap).as_deref(), result);
        }
        // The last event does not fit, which ends the run while its input is still open.
        assert_eq!(child.wait().unwrap().code(), Some(4));
    }
}

#[test]
fn the_run_ends_well_when_its_reader_goes_away() {
    let mut child = start(&["map", "-e", "identity"]);
    drop(child.stdout.take());
    let mut input = child.stdin.take().unwrap();
    while input.write_all(b"1\n").is_ok() {}
    assert_eq!(child.wait().unwrap().code(), Some(0));
}

fn any_json() -> impl Strategy<Value = Value> {
    let leaf = prop_oneof![
        Just(Value::Null),
        any::<bool>().prop_map(Value::from),
        any::<u64>().prop_map(Value::from),
        (-9999..9999).prop_map(|it: i32| Value::from(f64::from(it) / 8.0)),
        "[a-c\"\\\\\n\u{1}é😀 ]{0,20}".prop_map(Value::from),
    ];
    leaf.prop_recursive(3, 20, 4, |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..4).prop_map(Value::from),
            members(inner).prop_map(Value::from)
        ]
    })
}

fn members(values: impl Strategy<Value = Value>) -> impl Strategy<Value = Map<String, Value>> {
    prop::collection::vec(("[a-c\"é]{0,2}", values), 0..5).prop_map(Map::from_iter)
}

/// An event with `n`, `gone`, `user.name` and maybe `tag`, among any other members.
fn any_event() -> impl Strategy<Value = Value> {
    let parts =
        (members(any_json()), members(any_json()), any_json(), any::<i32>(), "\\PC{0,9}", prop::option::of(any_json()));
    parts.prop_map(|(mut event, mut user, gone, n, name, tag)| {
        user.insert("name".into(), name.into());
        event.extend([("n", n.into()), ("gone", gone), ("user", user.into())].map(|(key, value)| (key.into(), value)));
        event.extend(tag.map(|tag| ("tag".into(), tag)));
        event.into()
    })
}

#[test]
fn random_events_come_out_as_serde_json_and_the_reference_interpreter_say() {
    let edit = "fun e -> {...{e with n = e.n + 1, user := {...e.user, size = String.length e.user.name}} \\\\ gone, \
                moved = [e.gone], bare = e.tag == None}";
    let edited = |event: &Value| {
        let mut new = event.clone();
        new["n"] = json!(event["n"].as_i64().unwrap() + 1);
        new["user"]["size"] = json!(event["user"]["name"].as_str().unwrap().chars().count());
        new["moved"] = json!([new.as_object_mut().unwrap().remove("gone")]);
        new["bare"] = json!(event["tag"].is_null());
        new
    };
    let runner = &mut TestRunner::deterministic();
    let anything = prop::collection::vec(any_json(), 1000).new_tree(runner).unwrap().current();
    let events = prop::collection::vec(any_event(), 1000).new_tree(runner).unwrap().current();
    for (source, given, expected) in
        [("identity", &anything, anything.clone()), (edit, &events, events.iter().map(edited).collect())]
    {
        let texts: Vec<_> = given
            .iter()
            .zip(0..)
            .map(|(it, index)| if index % 3 == 0 { format!("{it:#}") } else { it.to_string() })
            .collect();
        let folder = Folder::new().with("in.jsonl", texts.join("\n")).with("in.json", format!("[{}]", texts.join(",")));
        let reference = folder.rekind(&[
            "run",
            "--engine",
            "tree",
            "--output",
            "json",
            "-e",
            &format!("List.map ({source})"),
            "@in.json",
        ]);
        assert_eq!(serde_json::from_str::<Vec<Value>>(&reference.out).expect(&reference.err), expected);
        for (engine, file) in ENGINES[1..].iter().flat_map(|engine| [(engine, "in.jsonl"), (engine, "in.json")]) {
            let outcome = folder.rekind(&[&["map", "-e", source, file, "--threads", "3"], *engine].concat());
            assert!(
                format!("[{}]\n", outcome.out.lines().collect::<Vec<_>>().join(",")) == reference.out,
                "{engine:?} {}",
                outcome.err
            );
        }
    }
}
