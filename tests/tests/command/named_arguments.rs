//! `--arg`, `--argjson`, `--slurpfile` and `--rawfile`, for streams and for `run`.

use std::fs::{self, File};
use std::process::Command;

use crate::harness::{BINARY, COMPILED_ENGINES, Folder, Outcome, join_numbered, on_every_engine, rekind};

/// A program that looks each event's `id` up in the file `cities`.
const JOIN: &str = "fun {cities} -> let by = List.map (fun c -> (c.id, c.city)) cities |> Map.from_list in \
                    fun e -> Map.get e.id by ?? \"none\"";

fn folder() -> Folder {
    Folder::new()
        .with("users.jsonl", "{\"id\":1,\"name\":\"Ana\"}\n{\"id\":2,\"name\":\"Bo\"}\n{\"id\":10,\"name\":\"Cy\"}\n")
        .with("users.csv", "id,name\n1,Ana\n2,Bo\n10,Cy\n")
        .with("cities.jsonl", "{\"id\":1,\"city\":\"Porto\"}\n{\"id\":10,\"city\":\"Oslo\"}\n")
        .with("cities.csv", "id,city\r\n1,Porto\r\n10,Oslo\r\n")
}

/// Returns the path of a file in a folder, for a command that runs elsewhere.
fn path_in(folder: &Folder, name: &str) -> String {
    folder.path().join(name).to_str().unwrap().to_owned()
}

#[test]
fn every_mode_takes_the_record_first() {
    let cases = [
        ("map", "fun {k} e -> e.id + k + 0", "3\n4\n12"),
        ("filter", "fun args e -> e.id == args.k", r#"{"id":2,"name":"Bo"}"#),
        ("fold", "fun {k} -> {init = 0, step = fun n e -> n + e.id, merge = (+), finish = fun n -> n * k}", "26"),
        ("scan", "fun {k} -> {init = k, step = fun n e -> (n + 1, [n])}", "2\n3\n4"),
        ("slurp", "fun {k} -> List.map (.name) >> List.take k", r#"["Ana","Bo"]"#),
    ];
    let folder = folder();
    for (mode, program, expected) in cases {
        for engine in COMPILED_ENGINES {
            let arguments =
                [mode, "-e", program, "--argjson", "k", "2", "--arg", "unused", "", "users.jsonl", "--stats"];
            let outcome = folder.rekind(&[&arguments, engine].concat());
            outcome.prints(expected);
            assert_eq!(outcome.messages()[0]["leaked_objects"], 0);
        }
    }
}

#[test]
fn run_takes_the_record_before_its_other_arguments() {
    let folder = Folder::new().with("text", "\u{feff}a\r\nb\n").with("rows.csv", "n\n7\n");
    let (text, rows) = (path_in(&folder, "text"), path_in(&folder, "rows.csv"));
    let flags = ["--rawfile", "text", &text, "--slurpfile", "rows", &rows, "--argjson", "my name", "[1.50]"];
    let outcome = on_every_engine(&[&["run", "-e", "fun args n -> (args, n + 1)", "-5"], &flags[..]].concat());
    outcome.unwrap().prints(r#"({"my name" = [1.50], rows = [{"n":"7"}], text = "a\r\nb\n"}, -4)"#);
}

#[test]
fn cells_mean_the_same_on_every_engine() {
    let folder = Folder::new().with("rows.csv", "a,b\n10,10.0\n9.5,x\n").with("gap.csv", "a,b\n1,\n");
    let run = |program, file| on_every_engine(&["run", "-e", program, "--slurpfile", "rows", &path_in(&folder, file)]);
    run("fun {rows} -> List.map (.a) rows |> List.sort", "rows.csv").unwrap().prints(r#"["9.5", "10"]"#);
    let compared = "fun {rows} -> List.map (fun r -> (r.a == r.b, r.a < r.b, compare r.a r.b)) rows";
    run(compared, "rows.csv").unwrap().prints("[(false, false, -1), (false, true, -1)]");
    let decoded = "fun {rows} -> List.map (fun r -> (Json.decode r.a == Ok 10.0, \"\\(r.b)\")) rows";
    run(decoded, "rows.csv").unwrap().prints(r#"[(true, "10.0"), (false, "x")]"#);
    run(compared, "gap.csv").unwrap().stops(4, &["empty"]);
}

#[test]
fn any_text_is_a_value_and_the_last_use_of_a_name_counts() {
    for text in ["", "-1e-3", "--help", "--", "-e", "007", "\"a\\", "@file"] {
        let flags = ["--argjson", "x", "oops", "--rawfile", "x", "missing", "--arg", "x", text];
        rekind(&[&["run", "-e", "fun {x} -> x", "--output", "text"], &flags[..]].concat()).prints(text);
    }
    rekind(&["run", "-e", "(.x)", "--arg", "x", "a", "--argjson", "x", "-1e-3"]).prints("-1e-3");
}

#[test]
fn the_record_fits_options_annotations_and_overrides() {
    let run = |program| on_every_engine(&["run", "-e", program, "--arg", "s", "x", "--argjson", "n", "4"]).unwrap();
    run("fun a -> (a.s? ?? \"none\", a.n? ?? 0, a.other? ?? 7)").prints(r#"("x", 4, 7)"#);
    run("fun a -> (a : {n: Int})").prints("{n = 4}");
    run("fun a -> Json.type_of a.s").prints("\"string\"");
    run("fun a -> {{n = 1, m = 2, s = \"\"} with ...a}").prints(r#"{m = 2, n = 4, s = "x"}"#);
}

#[test]
fn main_is_applied_once_and_not_for_each_event() {
    let folder = folder();
    for engine in COMPILED_ENGINES {
        let program = "fun {k} -> let k = trace \"built\" k in fun e -> e.id + k + 0";
        let outcome = folder.rekind(&[&["map", "-e", program, "--argjson", "k", "1", "users.jsonl"], engine].concat());
        outcome.prints("2\n3\n11");
        assert_eq!(outcome.err, "built: 1\n");
    }
}

#[test]
fn each_thread_has_the_arguments() {
    const EVENTS: usize = 30_000;
    let folder = folder().with("many.jsonl", join_numbered(EVENTS, "\n", |index| format!("{{\"id\":{}}}", index % 3)));
    let arguments =
        ["map", "-e", JOIN, "--slurpfile", "cities", "cities.jsonl", "many.jsonl", "--threads", "3", "--stats"];
    let outcome = folder.rekind(&arguments);
    outcome.prints(&join_numbered(EVENTS, "\n", |index| if index % 3 == 1 { "\"Porto\"" } else { "\"none\"" }.into()));
    assert_eq!(outcome.messages()[0]["leaked_objects"], 0);
}

#[test]
fn a_join_finds_its_numeric_keys_in_any_two_formats() {
    let folder = folder();
    for cities in ["cities.csv", "cities.jsonl"] {
        for users in ["users.csv", "users.jsonl"] {
            let outcome = folder.rekind(&["map", "-e", JOIN, "--slurpfile", "cities", cities, users, "-r"]);
            assert_eq!(outcome, Outcome::success("Porto\nnone\nOslo\n"), "{cities} {users}");
        }
    }
    let piped = "{\"id\":\"10\",\"city\":\"Oslo\"}";
    folder
        .pipe(piped, &["map", "-e", JOIN, "--slurpfile", "cities", "-", "users.csv", "-r"])
        .prints("none\nnone\nOslo");
    folder
        .pipe("{\"id\":\"1\"}", &["map", "-e", JOIN, "--slurpfile", "cities", "cities.csv"])
        .stops(4, &["`--slurpfile cities` made it Float", "(e.id : String)"]);
}

#[test]
fn merged_states_meet_the_arguments_at_the_types_of_their_events() {
    let folder = folder();
    let program = "fun {cities} -> {init = [], step = fun ids e -> e.id :: ids, merge = fun a b -> List.concat [b, a], \
                   finish = fun ids -> List.filter (fun c -> List.contains c.id ids) cities |> List.length}";
    let fold = ["fold", "-e", program, "--slurpfile", "cities", "cities.csv"];
    let state_of = |users| folder.rekind(&[&fold[..], &["--partial", users]].concat()).out;
    let merge = |state: &str, flags: &[&str]| folder.pipe(state, &[&fold[..], &["--merge"], flags].concat());
    merge(&state_of("users.jsonl"), &[]).prints("2");
    merge(&state_of("users.csv"), &["--from", "csv"]).prints("2");
    merge(&state_of("users.csv"), &[]).stops(4, &["give `--from csv`"]);
}

#[test]
fn no_comparison_with_an_argument_is_wrong_in_silence() {
    let folder = folder().with("large.csv", "id,name\n9007199254740993,A\n9007199254740992,B\n");
    let names = |test: &str, flag, value, file| {
        let program = format!("fun {{x}} e -> if {test} then [e.name] else []");
        folder.rekind(&["map", "-e", &program, flag, "x", value, file, "--flatten", "-r"])
    };
    for file in ["users.csv", "users.jsonl"] {
        assert_eq!(names("e.id == x", "--argjson", "2", file), Outcome::success("Bo\n"));
        assert_eq!(names("e.id > x", "--argjson", "2", file), Outcome::success("Cy\n"));
        assert_eq!(names("List.contains e.id x", "--argjson", "[1, 10]", file), Outcome::success("Ana\nCy\n"));
        assert_eq!(names("e.name > x", "--arg", "Bz", file), Outcome::success("Cy\n"));
    }
    assert_eq!(names("e.id == x", "--arg", "2", "users.csv"), Outcome::success("Bo\n"));
    assert_eq!(names("e.id == x.id", "--argjson", r#"{"id":"2"}"#, "users.csv"), Outcome::success("Bo\n"));
    assert_eq!(names("e.id == x", "--argjson", "9007199254740993", "large.csv"), Outcome::success("A\n"));
    names("e.id == x", "--arg", "2", "users.jsonl").stops(4, &["expected String", "`--argjson x 2`"]);

    assert!(names("List.contains e.id x", "--argjson", r#"[1, "a"]"#, "users.csv").err.contains("several types"));
    for test in ["e.id > x", "(let above a b = a > b in above e.id x)"] {
        assert!(names(test, "--arg", "1", "users.csv").err.contains("give `--argjson x 1`"), "{test}");
    }
    assert_eq!(names("e.id > (x : String)", "--arg", "10", "users.csv"), Outcome::success("Bo\n"));
}

#[test]
fn a_mistake_names_its_fix() {
    let folder = folder();
    let filter = |program, flags: &[&str]| folder.rekind(&[&["filter", "-e", program, "users.jsonl"], flags].concat());
    let who = ["--arg", "who", "5"];
    filter("fun {who, min} e -> e.id > min + 0", &who).stops(2, &["`min` is missing", "`--argjson min JSON`"]);
    filter("fun {who} e -> e.id > who + 0", &who).stops(1, &["needs Int", "`--argjson who 5`"]);
    for program in ["fun e -> e.id > 1", "fun e -> e.name == who", "fun e -> e.name == $who"] {
        filter(program, &who).stops(1, &["write `fun {who} e -> …`"]);
    }
    let by_name = "fun {who} e -> e.name == who";
    filter(by_name, &[]).stops(1, &["`--arg who TEXT`"]);
    filter(by_name, &["--argjson", "who", "Ana"]).stops(4, &["<--argjson who>:1:1", "use `--arg who TEXT`"]);
    filter("fun {who} e -> who.id > 0", &["--argjson", "who", r#"{"id":"a"}"#]).stops(4, &["<--argjson who>:1:7"]);
    filter("fun {who} e -> who.ok", &["--slurpfile", "who", "users.csv"]).stops(1, &["gives a List"]);
    filter("fun {who} e -> who e", &who).stops(1, &["no function can be read"]);
    folder.rekind(&["map", "-e", JOIN, "users.csv"]).stops(1, &["`--arg cities TEXT`", "`--slurpfile`"]);
    rekind(&["run", "-e", "fun n -> n + 1", "4", "--arg", "who", "x"]).stops(2, &["no parameter for `--arg who`"]);
}

#[test]
fn a_bad_file_ends_the_run() {
    let folder = folder().with("bad.jsonl", "{\"id\":1,\"city\":\"A\"}\n{\"id\":2}\n").with("latin", b"a\nK\xf6ln");
    let join =
        |file| folder.rekind(&["map", "-e", JOIN, "--slurpfile", "cities", file, "users.jsonl", "--on-error", "skip"]);
    join("bad.jsonl").stops(4, &["bad.jsonl:2: field `city`", "`--slurpfile cities`"]);
    join("missing.csv").stops(2, &["cannot read missing.csv"]);

    let text = ["run", "-e", "(.text)", "--rawfile", "text", "latin"];
    folder.rekind(&text).stops(4, &["latin:2", "--encoding"]);
    folder.rekind(&[&text[..], &["--encoding", "windows-1252"]].concat()).prints("\"a\\nKöln\"");
}

#[test]
fn files_count_against_the_memory_limit() {
    let folder = Folder::new().with("long.jsonl", "\"a string that has a cell of its own\"\n".repeat(20_000));
    for flag in ["--rawfile", "--slurpfile"] {
        let outcome = folder.rekind(&["map", "-e", "fun {x} e -> x", flag, "x", "long.jsonl", "--max-memory", "256K"]);
        outcome.stops(3, &["out of memory", flag]);
    }
}

#[test]
fn only_one_thing_reads_standard_input() {
    let folder = folder();
    let text = ["-e", "fun {x} e -> x", "--rawfile", "x", "-"];
    let command = |name, more: &[&str]| folder.pipe("hi", &[&[name], &text[..], more].concat());
    command("map", &["users.jsonl", "--limit", "1"]).prints("\"hi\"");
    command("map", &[]).stops(2, &["standard input", "the events"]);
    command("map", &["users.jsonl", "--slurpfile", "y", "-"]).stops(2, &["`--rawfile x`", "`--slurpfile y`"]);
    command("run", &["@-"]).stops(2, &["standard input"]);
}

#[test]
fn a_file_is_not_overwritten() {
    let folder = folder();
    let join = ["map", "-e", JOIN, "--slurpfile", "cities", "cities.csv", "users.csv"];
    folder.rekind(&[&join[..], &["--rejects", "cities.csv"]].concat()).stops(2, &["would overwrite cities.csv"]);

    let cities = folder.path().join("cities.csv");
    let appended = File::options().append(true).open(&cities).unwrap();
    let output = Command::new(BINARY).args(join).current_dir(folder.path()).stdout(appended).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert_eq!(fs::read_to_string(cities).unwrap(), "id,city\r\n1,Porto\r\n10,Oslo\r\n");
}

#[test]
fn the_flags_for_csv_reach_a_file_unless_they_describe_the_events() {
    let folder = folder().with("bare.csv", "1:Rome\n").with("titled.csv", "Cities\n\nid,city\n1,Rome\n");
    let join = |input, flags: &[&str]| {
        folder.pipe(input, &[&["map", "-e", JOIN, "-r", "--slurpfile", "cities"], flags].concat())
    };
    join("{\"id\":1}", &["bare.csv", "--delimiter", ":", "--columns", "id,city"]).prints("Rome");
    join("x;1\n", &["cities.csv", "--from", "csv", "--delimiter", ";", "--columns", "name,id"]).prints("Porto");
    let titled = join("id\n1\n", &["titled.csv", "--from", "csv"]);
    titled.prints("Rome");
    assert!(titled.err.contains("does not reach this `--slurpfile`"), "{}", titled.err);

    let lines = ["run", "-e", "(.lines)", "--slurpfile", "lines", "-", "--from", "lines"];
    folder.pipe("a,b\r\nc\n", &lines).prints(r#"["a,b", "c"]"#);
}

#[test]
fn the_tag_field_applies_to_arguments() {
    let folder = Folder::new().with("kinds.jsonl", "{\"type\":\"buy\",\"cents\":250}\n{\"type\":\"ping\"}\n");
    let program = "fun {all, one} -> List.map (fun e -> match e with | #buy b -> b.cents | _ -> 0 end) (one :: all)";
    let kinds = path_in(&folder, "kinds.jsonl");
    let flags = ["--slurpfile", "all", &kinds, "--argjson", "one", r#"{"cents":5,"type":"buy"}"#, "--tag", "type"];
    on_every_engine(&[&["run", "-e", program], &flags[..]].concat()).unwrap().prints("[5, 250, 0]");
}

#[test]
fn the_schema_needs_no_file() {
    let flags = ["--arg", "who", "x", "--slurpfile", "rows", "missing.csv", "--rawfile", "text", "-", "--schema"];
    let outcome = rekind(&[&["filter", "-e", "fun {who} e -> e.name == who"], &flags[..]].concat());
    let schema: serde_json::Value = serde_json::from_str(&outcome.out).unwrap();
    assert_eq!(schema["properties"]["name"]["type"], "string");
}

#[test]
fn run_prints_raw_text_as_a_stream_does() {
    rekind(&["run", "-e", "(.x)", "--arg", "x", "a\"b", "-r"]).prints("a\"b");
    rekind(&["run", "-e", "1", "-r", "--pretty"]).stops(2, &["`--output json`"]);
}

#[test]
fn run_indents_json() {
    on_every_engine(&["run", "-e", "{a = [1]}", "--output", "json", "--pretty"])
        .unwrap()
        .prints("{\n  \"a\": [\n    1\n  ]\n}");
    rekind(&["run", "-e", "[1]", "--pretty"]).prints("[\n  1\n]");
    rekind(&["run", "-e", "1", "--output", "text", "--pretty"]).stops(2, &["`--output json`"]);
}
