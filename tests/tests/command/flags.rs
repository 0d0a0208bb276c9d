//! Commands, flags, arguments and exit statuses.

use std::process::{Command, Stdio};

use crate::harness::{BINARY, Folder, OPTIMIZING_ENGINES, Outcome, on_every_engine, rekind};

/// Runs a program on every engine, which must agree.
fn run(source: &str, arguments: &[&str]) -> Outcome {
    on_every_engine(&[&["run", "-e", source], arguments].concat()).unwrap()
}

#[test]
fn arguments_are_read_by_the_types_of_the_parameters() {
    run("fun s n -> String.repeat n s", &["@a", "2"]).prints(r#""@a@a""#);
    run("fun a b c -> (a + 1, b * 2.0, c * 1.0)", &["-5", "-2.5e-1", "-1E+2"]).prints("(-4, -0.5, -100.0)");
    run("fun s t -> s ++ t", &["--", "--stats", "-e"]).prints(r#""--stats-e""#);
    run("fun r -> (r.xs ?? [], Map.get \"k\" r.m ?? false)", &[r#"{"m": {"k": true}}"#]).prints("([], true)");
    run("type T = A | B Int\nlet main ts = A :: ts", &[r#"[{"B": 1}, "A"]"#]).prints("[A, B 1, A]");
    run("fun xs -> Array.at 1 xs + 1", &["[1, 2, 3]"]).prints("3");
    run("fun n -> n / n + n", &["2"]).prints("3.0");
}

#[test]
fn keys_that_the_program_does_not_name_pass_through() {
    let event = r#"{"z": [1, 2.50], "n": 1, "card": "x", "a": null}"#;
    let source = "fun e -> {...e, next = e.n + 1} \\\\ card";
    run(source, &[event, "--output", "json"]).prints(r#"{"z":[1, 2.50],"n":1,"a":null,"next":2}"#);
    run(source, &[event]).prints("{a = null, n = 1, next = 2, z = [1, 2.50]}");
    run("fun a b -> (a.n + 0, a == b)", &[r#"{"n": 1, "k": 2}"#, r#"{"k": 2.0, "n": 1}"#]).prints("(1, true)");
}

#[test]
fn an_argument_that_does_not_fit_names_its_place() {
    let folder = Folder::new().with("rows.json", "[{\"n\": 1},\n {\"n\": \"two\"}]");
    let source = "fun rows -> List.sum (List.map (.n) rows)";
    let sum = |arguments: &[&str]| folder.rekind(&[&["run", "-e", source], arguments].concat());
    sum(&["@rows.json"]).stops(4, &["`[1].n`", "rows.json:2:8", "asked for here"]);
    sum(&["rows.json"]).stops(4, &["write `@rows.json`"]);
    sum(&["[{\"n\": 1}"]).stops(4, &["malformed"]);
    sum(&["@none.json"]).stops(2, &["cannot read none.json"]);
    sum(&["[]", "[]"]).stops(2, &["takes 1 argument, and was given 2"]);
    folder.pipe("[{\"n\": 4}]", &["run", "-e", source, "@-"]).prints("4");
    rekind(&["run", "-e", "identity", "1", "2"]).stops(2, &["takes 1 argument"]);
    rekind(&["run", "-e", "fun f -> f 1", "1"]).stops(1, &["function"]);
}

#[test]
fn results_are_printed_as_source_json_or_text() {
    let record = r#"{z = [Some 1.0, None], a = ("x\n", Map.from_list [("k", true)])}"#;
    run(record, &["--output", "json"]).prints(r#"{"z":[1,null],"a":["x\n",{"k":true}]}"#);
    run(r#""a\"b""#, &["--output", "text"]).prints("a\"b");
    run(r#"["a", "b"]"#, &["--output", "text"]).prints("a\nb");
    run("[1]", &["--output", "text"]).prints("[1]");
    run("identity", &[]).prints("<fun>");
    run("{x = 0.0 / 0.0}", &["--output", "json"]).stops(3, &["NaN", "`x`"]);
    rekind(&["run", "-e", "[identity]", "--output", "json"]).stops(1, &["function"]);
}

#[test]
fn flags_stand_before_or_after_the_program() {
    let folder = Folder::new().with("p.rk", "let main n = n + 1");
    folder.rekind(&["run", "--engine", "vm", "-O0", "p.rk", "1"]).prints("2");
    folder.rekind(&["run", "p.rk", "--engine=vm", "-1", "-O0"]).prints("0");
    folder.rekind(&["run", "-e", "-1"]).prints("-1");
}

#[test]
fn wrong_usage_has_status_2() {
    for arguments in [&["run"][..], &["check"], &["frobnicate"], &["run", "-e", "1", "--max-memory", "lots"], &[]] {
        rekind(arguments).stops(2, &["--help"]);
    }
    rekind(&["check", "no-such.rk"]).stops(2, &["cannot read no-such.rk"]);
    rekind(&["run", "1 + 1"]).stops(2, &["`-e`"]);
}

#[test]
fn help_the_version_and_completions_are_printed() {
    assert!(rekind(&["--help"]).out.contains("Examples:"));
    rekind(&["--version"]).prints(concat!("rekind ", env!("CARGO_PKG_VERSION")));
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        assert!(rekind(&["completions", shell]).out.contains("max-memory"), "{shell}");
    }
}

#[test]
fn only_commands_that_use_main_need_it() {
    let source = "let a = 1 let (b, c) = (a, 2.0) let a = true";
    assert_eq!(rekind(&["check", "-e", source]), Outcome::success(""));
    rekind(&["type", "--all", "-e", source]).prints("b : Int\nc : Float\na : Bool");
    rekind(&["type", "-e", source]).stops(1, &["no `main`"]);
    rekind(&["run", "-e", "let mian = 1"]).stops(1, &["no `main`", "`mian`"]);
}

#[test]
fn every_stage_is_dumped_without_the_library() {
    let source = "let price r = r.m let main xs = List.sum (List.map price xs)";
    for stage in ["typed", "indexed", "optimized", "bytecode", "clif", "asm"] {
        let outcome = rekind(&["dump", stage, "-O0", "-e", source]);
        assert_eq!(outcome.status, 0, "{outcome:?}");
        assert!(outcome.out.contains("price"), "{outcome:?}");
        assert!(!outcome.out.contains("_reverse_onto"), "{outcome:?}");
    }
}

#[test]
fn messages_as_json_have_every_key() {
    let outcome = rekind(&["check", "--message-format", "json", "-e", "let a = \"é\" ++ (1 +)\nlet b = {x = 1}.y"]);
    let [syntax_error, type_error] = &outcome.messages()[..] else { panic!("{outcome:?}") };
    let expected = serde_json::json!({
        "severity": "error", "code": "E0101", "message": "expected an expression, found `)`", "notes": [],
        "file": "<expression>", "line": 1, "column": 20,
    });
    assert_eq!(*syntax_error, expected);
    assert_eq!(type_error["line"], 2);

    let failure = rekind(&["run", "--message-format", "json", "-e", "1 / 0"]);
    assert_eq!(failure.status, 3);
    assert_eq!(failure.messages()[0]["column"], 3);
}

#[test]
fn a_warning_does_not_stop_the_run() {
    let outcome = run("match 1 with | _ -> 1 | 2 -> 2 end", &[]);
    outcome.prints("1");
    assert!(outcome.err.starts_with("warning"));
}

#[test]
fn messages_hold_no_control_codes() {
    for source in ["fail \"\\u{1b}[2J\\u{9b}\"", "\u{1b}[2J \u{9b}", "{a = 1}.\"\\u{1b}\" // \u{1b}\u{9b}\u{202e}"] {
        let outcome = rekind(&["run", "-e", source]);
        assert!(outcome.status != 0 && !outcome.err.contains(['\u{1b}', '\u{9b}', '\u{202e}']), "{outcome:?}");
    }
}

#[test]
fn a_long_line_is_shown_in_part_with_its_real_columns() {
    let outcome = rekind(&["check", "-e", &format!("[{}true]", "\"é\", ".repeat(2000))]);
    outcome.stops(1, &["--> <expression>:1:10002\n", "::: <expression>:1:2\n", "\"é\", true]"]);
    assert!(outcome.err.len() < 1000, "{}", outcome.err);
}

#[test]
fn statistics_count_what_is_allocated() {
    for engine in OPTIMIZING_ENGINES {
        let outcome =
            rekind(&[&["run", "--stats", "-e", "fun n -> List.reverse (List.range 0 n)", "1000"], engine].concat());
        let statistics = &outcome.messages()[0];
        assert!(statistics["allocations"].as_u64().unwrap() >= 1000);
        assert!(statistics["peak_heap_bytes"].as_u64().unwrap() >= 16_000);
        assert!(statistics["compile_ms"].is_f64() && statistics["run_ms"].is_f64());
    }
}

#[test]
fn a_closed_output_pipe_is_no_error() {
    let mut command = Command::new(BINARY);
    command.args(["run", "-e", "List.range 0 200000"]).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(0));
    assert_eq!(output.stderr, b"");
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    let full = || std::fs::File::options().write(true).open("/dev/full").unwrap();
    for arguments in [&["run", "-e", "1"][..], &["type", "-e", "1"], &["--help"], &["completions", "bash"]] {
        let output = Command::new(BINARY).args(arguments).stdout(full()).output().unwrap();
        assert_eq!(output.status.code(), Some(2), "{arguments:?}");
        assert!(String::from_utf8_lossy(&output.stderr).contains("cannot write"));
    }
    // A message that cannot be written does not change the status.
    let status = Command::new(BINARY).args(["run", "-e", "1 / 0"]).stderr(full()).status().unwrap();
    assert_eq!(status.code(), Some(3));
}
