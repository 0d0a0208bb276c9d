//! The help in errors about input, and the notes about guesses. Each test follows the advice, and it must work.

mod edits;

use crate::harness::{Folder, Outcome};

const CSV: &[&str] = &["--from", "csv"];
const TSV: &[&str] = &["--from", "tsv"];
const JSON: &[&str] = &["--from", "json"];

fn map(program: &str, input: impl AsRef<[u8]>, flags: &[&str]) -> Outcome {
    Folder::new().with("in", input).rekind(&[&["map", "-e", program, "in", "--to", "jsonl"], flags].concat())
}

/// Asserts that a run suggests a flag, such as `--comment '#'`. With that flag, in place of any earlier value of it,
/// the run must then print `expected` and no message.
#[track_caller]
fn follow_flag(program: &str, input: impl AsRef<[u8]>, flags: &[&str], suggestion: &str, expected: &str) {
    let outcome = map(program, &input, flags);
    assert!(outcome.err.contains(&format!("`{suggestion}`")), "no {suggestion:?} in:\n{}", outcome.err);
    let mut new_flags: Vec<&str> = suggestion.split(' ').map(|word| word.trim_matches('\'')).collect();
    for flag in flags.chunks(2) {
        if flag[0] != new_flags[0] {
            new_flags.extend(flag);
        }
    }
    assert_eq!(map(program, &input, &new_flags), Outcome::success(&format!("{expected}\n")));
}

#[test]
fn a_suggested_format_reads_the_input() {
    follow_flag("fun n -> n + 1", "[1, 2]", &[], "--from json", "2\n3");
    follow_flag("fun n -> n + 1", "[1][2]", &[], "--from json", "2\n3");
    follow_flag("fun ns -> List.sum ns + 0", "[[1, 2], [3]]", &[], "--from json", "3\n3");
    follow_flag("fun ns -> List.sum ns + 0", "[1, 2]\n[3]", JSON, "--from jsonl", "3\n3");
    follow_flag("identity", "[1][2]", &[], "--from json", "1\n2");
    follow_flag("identity", "[1][2]", &[], "--from jsonl", "[1]\n[2]");
    follow_flag("identity", "1\n2\n", JSON, "--from jsonl", "1\n2");
    for input in [r#"{"a":1}{"a":2}"#, r#"[{"a":1}]{"a":2}"#] {
        follow_flag("(.a)", input, JSON, "--from jsonl", "1\n2");
    }
    for input in ["a,b\n1,2\n", "\"a\"\n1\n", "a\tb\n1\t2\n"] {
        follow_flag("(.a)", input, &[], "--from csv", "\"1\"");
        follow_flag("(.a)", input.replace('"', ""), JSON, "--from csv", "\"1\"");
    }
    follow_flag("(.a)", "{\"a\":1}\n", CSV, "--from jsonl", "1");
    follow_flag("(.a)", "[{\"a\":1}]\n", CSV, "--from json", "1");
}

#[test]
fn no_flag_is_suggested_that_would_not_help() {
    let inputs = [
        ("identity", "[1],[2]", JSON),
        ("identity", "[1],[2]", &["--from", "jsonl"]),
        ("identity", "[1] 2", JSON),
        ("(.a)", "[1, 2]", &[]),
        ("(.a)", "{\"a\":1}\n[{\"a\":2}]", &[]),
        ("(.a)", "<html>", &[]),
        ("(.a)", "/* one */\n{\"a\":1}", &[]),
        ("(.a)", "{\"a\":1} // one", &[]),
        ("fun n -> n + 1", "a,b\n", &[]),
        ("(.a)", "a,b\n\"x,y\",5\" pipe\n", CSV),
    ];
    for (program, input, flags) in inputs {
        let outcome = map(program, input, flags);
        assert!(
            outcome.status == 4 && !outcome.err.replace("`--on-error skip`", "").contains("`--"),
            "{input}: {}",
            outcome.err
        );
    }
    let outcome = map("identity", b"\xef\xbb\xbf\"K\xf6ln\"", &[]);
    assert!(outcome.status == 4 && !outcome.err.contains("--encoding"), "{}", outcome.err);
}

#[test]
fn a_comment_in_json_can_be_passed_over() {
    follow_flag("(.a)", "// one\n{\"a\":1}\n", &[], "--comment '/'", "1");
    follow_flag("(.a)", "{\n  // one\n  \"a\": 1\n}\n", &[], "--comment '/'", "1");
    follow_flag("(.a)", "{\"a\":1}\n# two\n{\"a\":2}\n", &[], "--comment '#'", "1\n2");
    for input in ["// c\n[1, 2]", "[\n// c\n1, 2]", "[1\n// c\n, 2]", "[1, 2]\n// c"] {
        follow_flag("identity", input, JSON, "--comment '/'", "1\n2");
    }
}

#[test]
fn a_suggested_flag_reads_the_rows() {
    follow_flag("(.b)", "a\tb\n1\t\"Heroes\" (live)\n", TSV, "--no-quotes", r#""\"Heroes\" (live)""#);
    follow_flag("(.b)", "a\tb\n1\t\"open\n2\tx\n", TSV, "--no-quotes", "\"\\\"open\"\n\"x\"");
    follow_flag("(.b)", "a\tb\n\"open\t1\n2\t12\"\n", TSV, "--no-quotes", "\"1\"\n\"12\\\"\"");
    follow_flag("(.b)", "a,b\n1,5\" pipe\n", CSV, "--no-quotes", r#""5\" pipe""#);
    follow_flag("(.b)", "size 5\",b\n1,2\n", CSV, "--no-quotes", "\"2\"");
    follow_flag("(.b)", "a,b\n# one\n1,2\n", CSV, "--comment '#'", "\"2\"");
    follow_flag("(.b)", "a,b\n// \"one\"\n1,2\n", CSV, "--comment '/'", "\"2\"");
    follow_flag("(.b)", "b\nSmith, Jo\n", CSV, "--delimiter tab", "\"Smith, Jo\"");
    follow_flag("identity", "a,b;c\n1,2;3\n", CSV, "--delimiter ';'", r#"{"a,b":"1,2","c":"3"}"#);
    follow_flag("(.b)", b"a,b\n1,K\xf6ln\n", CSV, "--encoding windows-1252", "\"Köln\"");
    follow_flag("(.b)", "a,b\n1, x\n", CSV, "--keep-spaces", "\" x\"");

    let number = "fun r -> r.b + 0.0";
    for input in ["a;b\nx;1,234\n", "a;b\n8,10;1,234\n"] {
        follow_flag(number, input, CSV, "--decimal point", "1234");
        follow_flag(number, input, CSV, "--decimal comma", "1.234");
    }
}

#[test]
fn a_suggested_flag_finds_the_header() {
    follow_flag("identity", "g\nx|y\nz|w\n", CSV, "--header-row 1", "{\"g\":\"x|y\"}\n{\"g\":\"z|w\"}");
    follow_flag("identity", "g\nx|y\nz|w\n", CSV, "--header-row 2", r#"{"x":"z","y":"w"}"#);
    follow_flag("identity", "# by x, v2\na,b\n1,2\n", CSV, "--comment '#'", r#"{"a":"1","b":"2"}"#);
    follow_flag("identity", "1,red\n", CSV, "--no-header", r#"{"c1":"1","c2":"red"}"#);
    follow_flag("(.c2)", "1,red\n", CSV, "--no-header", "\"red\"");
    follow_flag("(.a)", "a,b\n1,2\n", &["--from", "csv", "--columns", "a,b"], "--header-row 1", "\"1\"");

    // This help leaves the flag's value to the user.
    let cases: [(&str, &[&str]); 4] = [
        ("1,2\n", &["--columns", "a,b"]),
        ("x:b\n1:2\n", &["--delimiter", ":"]),
        ("b,b\n1,2\n", &["--columns", "a,b", "--header-row", "1"]),
        ("b,of 2025\na,b,c\n1,2,3\n", &["--header-row", "2"]),
    ];
    for (input, flags) in cases {
        map("(.b)", input, CSV).stops(4, &[flags[0]]);
        assert_eq!(map("(.b)", input, &[CSV, flags].concat()), Outcome::success("\"2\"\n"));
    }
}

#[test]
fn a_column_of_another_spelling_can_be_named() {
    let input = "Unit Price,n\n1,2\n";
    map("(.unit_price)", input, CSV).stops(4, &["help: ", "`.\"Unit Price\"`"]);
    map("(.\"Unit Price\")", input, CSV).prints("\"1\"");
}

#[test]
fn a_result_that_csv_cannot_hold_can_be_written_as_json() {
    let folder = Folder::new();
    let events = "{\"a\":1}\n{\"b\":2}\n";
    assert!(folder.pipe(events, &["map", "-e", "identity", "--to", "csv"]).err.contains("`--to jsonl`"));
    folder.pipe(events, &["map", "-e", "identity", "--to", "jsonl"]).prints(events.trim_end());
}

#[test]
fn the_flags_for_reading_are_checked() {
    for flags in
        [&["--header-row", "0"][..], &["--comment", "//"], &["--comment", ""], &["--no-header", "--header-row", "1"]]
    {
        map("identity", "", flags).stops(2, &[flags[0]]);
    }
}
