//! `--partial` and `--merge` as flags of the command. `crates/stream` tests the format of a state.

use crate::harness::{COMPILED_ENGINES, Folder};

/// A fold that keeps all its events, and gives them in the order of their field `n`.
const SORT: &str =
    "{init = [], step = fun s e -> e :: s, merge = fun a b -> List.append b a, finish = List.sort_by (.n)}";

/// Runs a fold with `--partial` on each piece, and with `--merge` on the states, and returns what that writes. Both
/// stages get the same other flags.
#[track_caller]
fn fold_in_stages(folder: &Folder, arguments: &[&str], pieces: &[&str]) -> String {
    let mut states = String::new();
    for piece in pieces {
        let outcome = folder.rekind(&[&["fold", "--partial", piece], arguments].concat());
        assert_eq!((outcome.status, outcome.out.lines().count()), (0, 1), "{}", outcome.err);
        states += &outcome.out;
    }
    let outcome = folder.pipe(&states, &[&["fold", "--merge"], arguments].concat());
    assert_eq!(outcome.status, 0, "{states}{}", outcome.err);
    outcome.out
}

#[test]
fn every_engine_writes_and_reads_the_same_state() {
    let program = "
        let kind t = match t with | #B n -> #A (n + 0, 0.5) | ...other -> other end
        let main = {init = [], step = fun s e -> {e with t := kind e.t} :: s, merge = List.append}";
    let events = "{\"z\":1.50,\"t\":{\"B\":1}}\n{\"t\":\"C\"}\n";
    let state = r#"[{"t":{"$tag":"\"C\""},"$rest":["t"]},{"t":{"A":[1,0.5]},"$rest":[["z",1.50],"t"]}]"#;
    for engine in COMPILED_ENGINES {
        let fold =
            |input, flag| Folder::new().pipe(input, &[&["fold", "-e", program, "--stats", flag], engine].concat());
        fold(events, "--partial").prints(state);
        let merged = fold(state, "--merge");
        merged.prints(r#"[{"t":"C"},{"z":1.50,"t":{"A":[1,0.5]}}]"#);
        assert_eq!(merged.messages()[0]["leaked_objects"], 0);
    }
}

#[test]
fn one_command_line_serves_both_stages() {
    let folder = Folder::new().with("a", b"#note\n10,5;K\xf6ln\n").with("b", "9,5;=A1\n11;x\n");
    let reading = ["-e", SORT, "--from", "csv", "--columns", "n,city", "--delimiter", ";", "--comment", "#"];
    for (writing, result) in [
        ("--to csv --limit 2", "n;city\n9,5;=A1\n10,5;Köln\n"),
        ("--to json --pretty --limit 1", "[\n  {\n    \"n\": \"9,5\",\n    \"city\": \"=A1\"\n  }\n]\n"),
        (
            "--infer -r",
            "{\"n\":\"9,5\",\"city\":\"=A1\"}\n{\"n\":\"10,5\",\"city\":\"Köln\"}\n{\"n\":11,\"city\":\"x\"}\n",
        ),
    ] {
        let mut arguments = [&reading[..], &["--encoding", "latin1", "--decimal", "comma", "--flatten"]].concat();
        arguments.extend(writing.split(' '));
        assert_eq!(fold_in_stages(&folder, &arguments, &["a", "b"]), result);
    }
}

#[test]
fn events_of_several_kinds_come_back_as_they_were() {
    let program = "
        let keep e = match e with | #buy b -> #buy {b with cents = b.cents + 0} | other -> other end
        let main = {init = [], step = fun s e -> List.append s [keep e], merge = List.append}";
    let first = "{\"n\":1.50,\"type\":\"buy\",\"cents\":250}\n";
    let second = "{\"at\": [1], \"type\":\"ping\"}\n";
    let folder = Folder::new().with("a", first).with("b", second);
    let arguments = ["-e", program, "--tag", "type", "--flatten"];
    assert_eq!(fold_in_stages(&folder, &arguments, &["a", "b"]), format!("{first}{second}"));
}

#[test]
fn a_state_may_hold_the_rows_of_a_side_file() {
    let program = "fun {teams} -> {
        init = [],
        step = fun s name -> List.append s (List.filter (fun t -> t.team == (name : String)) teams),
        merge = List.append,
    }";
    let folder =
        Folder::new().with("teams.csv", "coach,team\nR,red\nB,blue\n").with("a", "\"blue\"").with("b", "\"red\"");
    assert_eq!(
        fold_in_stages(&folder, &["-e", program, "--slurpfile", "teams", "teams.csv"], &["a", "b"]),
        "[{\"coach\":\"B\",\"team\":\"blue\"},{\"coach\":\"R\",\"team\":\"red\"}]\n"
    );
}

#[test]
fn a_guess_that_decides_a_merge_is_noted() {
    let greatest = "{init = None, step = fun s e -> max s (Some e.n), merge = max}";
    let states = "{\"$cell_guessed\":\"1,234\"}\n{\"$cell\":\"5\"}\n";
    let outcome = Folder::new().pipe(states, &["fold", "-e", greatest, "--merge"]);
    outcome.prints("\"1,234\"");
    assert!(outcome.err.contains("--decimal"), "{}", outcome.err);
}

#[test]
fn each_kind_of_error_has_its_status() {
    let fold = |input, program, flag| Folder::new().pipe(input, &["fold", "-e", program, flag]);
    let sum = "{init = 0, step = fun n e -> n + 10 / e, merge = (+)}";
    let composed = "{init = fun n -> n + 0, step = fun f e -> f, merge = (>>), finish = fun f -> f 0}";
    fold("oops", composed, "--partial").stops(1, &["E0802", "a function cannot be written", "state"]);
    fold("oops", composed, "--merge").stops(1, &["E0802", "a function cannot be read", "state"]);
    fold("oops", "{init = 0, step = (+)}", "--merge").stops(1, &["E0802", "add `merge = "]);
    fold("1\n0\n", sum, "--partial").stops(3, &["<stdin>:2: division by zero"]);
    fold("1\n{\"n\":1}\n", sum, "--merge").stops(4, &["E0701", "<stdin>:2", "the program's state is Int"]);
    fold("1\n[\n", sum, "--merge").stops(4, &["E0702", "<stdin>:2", "cut short"]);
    fold("", sum, "--partial").prints("0");
    Folder::new().rekind(&["map", "-e", "identity", "--partial"]).stops(2, &["are for `fold`"]);
}
