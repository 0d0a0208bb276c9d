//! The flags that choose how results are written, on pipes and on a terminal.

use crate::harness::{Folder, Outcome, join_numbered};

fn pipe(input: &str, arguments: &[&str]) -> Outcome {
    Folder::new().pipe(input, arguments)
}

#[test]
fn each_flag_reaches_the_output() {
    let events = "{\"s\":\"a\\\"\",\"o\":{\"n\":1}}\n{\"s\":\"b\",\"o\":{\"n\":2}}\n";
    pipe(events, &["map", "-e", "(.s)", "-r"]).prints("a\"\nb");
    pipe(events, &["map", "-e", "(.s)", "--to", "text", "--limit", "1"]).prints("a\"");
    pipe(events, &["map", "-e", "(.o.n)", "--to", "json", "--pretty"]).prints("[\n  1,\n  2\n]");
    pipe(events, &["map", "-e", "fun e -> {e.o}", "--to", "tsv", "--dotted"]).prints("o.n\n1\n2");
    pipe(events, &["slurp", "-e", "List.count_by (.o.n)", "--flatten", "--to", "csv"]).prints("key,value\n1,1\n2,1");
}

#[test]
fn pretty_implies_json_and_dotted_implies_csv() {
    pipe("n\n1.50\n", &["map", "-e", "identity", "--from", "csv", "--pretty", "--infer"]).prints("{\n  \"n\": 1.50\n}");
    pipe("{\"a\":{\"b\":1}}", &["map", "-e", "identity", "--dotted"]).prints("a.b\n1");
    pipe("a\tb\nx\ty\n", &["map", "-e", "fun r -> {r}", "--from", "tsv", "--dotted"]).prints("r.a\tr.b\nx\ty");
}

#[test]
fn a_slurp_whose_items_all_go_into_one_cell_names_flatten() {
    let slurp = |flags: &[&str]| pipe("a\nx\n", &[&["slurp", "-e", "List.map (.a)", "--from", "csv"], flags].concat());
    let in_one_cell = slurp(&[]);
    in_one_cell.prints("value\n\"[\"\"x\"\"]\"");
    assert!(in_one_cell.err.contains("`--flatten`"), "{}", in_one_cell.err);
    assert_eq!(slurp(&["--flatten"]), Outcome::success("value\nx\n"));
    assert_eq!(slurp(&["--to", "json"]), Outcome::success("[\"x\"]\n"));
}

#[test]
fn flags_that_contradict_each_other_are_refused() {
    let contradictions: [&[&str]; 6] = [
        &["--pretty", "--to", "csv"],
        &["--pretty", "--to", "table"],
        &["--pretty", "--dotted"],
        &["--dotted", "--to", "json"],
        &["--dotted", "-r"],
        &["-r", "--to", "json"],
    ];
    for flags in contradictions {
        pipe("1", &[&["map", "-e", "identity"], flags].concat()).stops(2, &[flags[0]]);
    }
}

#[test]
fn a_long_result_of_slurp_is_what_fold_writes_at_once() {
    let padding = "x".repeat(300);
    let events = join_numbered(5000, "\n", |n| format!("{{\"n\":{n},\"o\":{{\"s\":\"{padding}\",\"e\":[]}}}}"));
    let by_slurp = |finish: &str| format!("List.reverse >> {finish}");
    let by_fold = |finish: &str| format!("{{init = [], step = fun all e -> e :: all, finish = {finish}}}");
    let in_a_map = "(fun all -> Map.from_list [(1, all), (2, [])])";
    let runs: [(&str, &[&str]); 9] = [
        ("identity", &[]),
        ("identity", &["--pretty"]),
        ("identity", &["--to", "csv"]),
        ("identity", &["--to", "table"]),
        ("identity", &["--flatten", "--to", "json", "--pretty"]),
        ("identity", &["--flatten", "--limit", "4500"]),
        ("identity", &["--flatten", "--to", "table", "--dotted"]),
        (in_a_map, &["-r"]),
        (in_a_map, &["--flatten", "--to", "json"]),
    ];
    for (finish, flags) in runs {
        let slurped = pipe(&events, &[&["slurp", "-e", &by_slurp(finish)], flags].concat());
        let folded = pipe(&events, &[&["fold", "-e", &by_fold(finish)], flags].concat());
        assert!(slurped.status == 0 && slurped.out.len() > 1 << 20, "{flags:?}: {}", slurped.err);
        assert!(slurped.out == folded.out, "{finish} with {flags:?}");
    }

    let indented = pipe(&events, &["slurp", "-e", "identity", "--pretty"]).out;
    let parsed: serde_json::Value = serde_json::from_str(&indented).unwrap();
    assert_eq!((parsed[4999]["n"].as_u64(), indented.lines().count()), (Some(4999), 2 + 7 * 5000));
}

#[test]
fn a_result_that_cannot_be_written_is_never_left_looking_whole() {
    let inverses = "List.map (fun n -> 1.0 / n)";
    pipe("2\n0\n", &["slurp", "-e", inverses, "--flatten"]).stops(3, &["cannot be written"]);

    let many = format!("{}0\n", "3\n".repeat(100_000));
    let by_fold = format!("{{init = [], step = fun all n -> n :: all, finish = List.reverse >> {inverses}}}");
    pipe(&many, &["fold", "-e", &by_fold, "--flatten"]).stops(3, &["cannot be written"]);

    let cut_short = pipe(&many, &["slurp", "-e", inverses, "--flatten", "--to", "json"]);
    assert_eq!(cut_short.status, 3);
    assert!(cut_short.out.starts_with("[0.33") && !cut_short.out.contains(']'));
}

/// The pseudo-terminal comes from the command `script`, which is part of util-linux.
#[cfg(target_os = "linux")]
mod on_a_terminal {
    use std::process::Command;

    use crate::harness::{BINARY, Folder, Outcome};

    /// Runs the command on a terminal, beside a file called `events`, and returns what the screen gets.
    fn screen(events: &str, arguments: &str, no_color: &str) -> String {
        let folder = Folder::new().with("events", events);
        let mut command = Command::new("script");
        command.args(["-qefc", &format!("exec '{BINARY}' {arguments}"), "/dev/null"]).current_dir(folder.path());
        let outcome = Outcome::from_command(command.env("TERM", "xterm").env("NO_COLOR", no_color), b"");
        assert_eq!(outcome.status, 0, "{outcome:?}");
        outcome.out.replace("\r\n", "\n")
    }

    #[test]
    fn indented_json_is_coloured_unless_that_is_turned_off() {
        let event = r#"{"k":["s",1,null]}"#;
        let coloured = "<1;39m[>\n  <1;39m{>\n    <34;1m\"k\"><1;39m:> <1;39m[>\n      <0;32m\"s\"><1;39m,>\n      \
                        <0;39m1><1;39m,>\n      <1;30mnull>\n    <1;39m]>\n  <1;39m}>\n<1;39m]>\n";
        let coloured = coloured.replace('<', "\x1b[").replace('>', "\x1b[0m");
        assert_eq!(screen(event, "map -e identity events --pretty --to json", ""), coloured);
        assert_eq!(screen("[1]", "map -e '(fun e -> [e])' events --from json --pretty", "1"), "[\n  1\n]\n");
        assert_eq!(screen(event, "map -e identity events", ""), format!("{event}\n"));
    }

    #[test]
    fn the_result_of_run_is_coloured_too() {
        assert_eq!(screen("", "run -e '\"s\"' --output json --pretty", ""), "\x1b[0;32m\"s\"\x1b[0m\n");
    }

    #[test]
    fn bare_strings_have_their_control_characters_escaped() {
        assert_eq!(screen(r#""\u001b[2J\tx""#, "map -e identity events -r", ""), "\\u{1b}[2J\tx\n");
    }
}
