//! The edits that are suggested for an event that does not fit. Each is taken from the message, and then run.

use crate::harness::{Folder, Outcome};

const ANN: &str = r#"{"id":1,"name":"Ann","addr":{"city":"Porto"},"n":2.5}"#;
const BARE: &str = r#"{"id":2}"#;
const NULLS: &str = r#"{"id":2,"name":null,"addr":null,"n":null}"#;
const ORDER: &str = r#"{"items":[{"qty":2},{}]}"#;

/// A program, the one that its help must suggest, and the lines that this writes, joined by spaces.
type Case<'a> = (&'a str, &'a str, &'a str);

/// Runs a subcommand with its flags, such as `map --from csv`.
fn run(command: &str, program: &str, input: &str) -> Outcome {
    let mut arguments: Vec<&str> = command.split(' ').collect();
    arguments.extend(["-e", program, "--to", "jsonl", "--message-format", "json"]);
    Folder::new().pipe(input, &arguments)
}

/// Returns the helps of the last message.
fn helps(outcome: &Outcome) -> Vec<String> {
    let messages = outcome.messages();
    let notes = messages.last().expect("there is a message")["notes"].as_array().unwrap();
    notes.iter().filter_map(|note| note.as_str()?.strip_prefix("help: ")).map(String::from).collect()
}

/// Returns the only help of a run whose input does not fit.
#[track_caller]
fn only_help(command: &str, program: &str, input: &str) -> String {
    let outcome = run(command, program, input);
    let mut helps = helps(&outcome);
    assert!(outcome.status == 4 && helps.len() == 1, "{program}: {outcome:?}");
    helps.remove(0)
}

#[track_caller]
fn succeeds(command: &str, program: &str, input: &str, expected: &str) {
    let outcome = run(command, program, input);
    let lines: Vec<&str> = outcome.out.lines().collect();
    assert_eq!((outcome.status, &*lines.join(" ")), (0, expected), "{program}: {}", outcome.err);
}

#[track_caller]
fn follow(command: &str, lines: &[&str], cases: &[Case]) {
    let input = lines.join("\n");
    for &(program, edited, expected) in cases {
        let help = only_help(command, program, &input);
        let suggested = help.split_once(", write `").and_then(|(_, rest)| rest.rsplit_once('`'));
        assert_eq!(suggested.map(|(source, _)| source), Some(edited), "{program}: {help}");
        succeeds(command, edited, &input, expected);
    }
}

#[test]
fn a_field_that_is_missing_or_null_gets_a_question_mark() {
    let cases = [
        (r#"fun e -> e.addr.city ?? "none""#, r#"fun e -> e.addr?.city? ?? "none""#, r#""Porto" "none""#),
        ("(.addr.city)", "(.addr?.city)", r#""Porto" null"#),
        (
            "fun e -> {e.id, e.addr.city}",
            "fun e -> {e.id, e.addr?.city}",
            r#"{"id":1,"city":"Porto"} {"id":2,"city":null}"#,
        ),
        ("let f u = u.addr.city in fun e -> f e", "let f u = u.addr?.city in fun e -> f e", r#""Porto" null"#),
        ("fun {addr} -> addr.city", "fun {addr} -> addr?.city", r#""Porto" null"#),
        (
            "let f a = a.city in fun e -> f e.addr",
            "let f a = a.city in fun e -> Option.map f e.addr",
            r#""Porto" null"#,
        ),
    ];
    follow("map", &[ANN, BARE], &cases);
    follow("map", &[ANN, NULLS], &cases);
    follow(
        "map",
        &[ANN, BARE],
        &[
            ("(.name)", "(.name?)", r#""Ann" null"#),
            ("fun {name} -> name", "fun {name = (name : Option t)} -> name", r#""Ann" null"#),
            (r"fun e -> e \\ addr \\ name", r"fun e -> e \\ addr? \\ name?", r#"{"id":1,"n":2.5} {"id":2}"#),
        ],
    );
    follow("map", &[r#"{"a":{}}"#], &[("fun e -> e.a?.b", "fun e -> e.a?.b?", "null")]);
    follow("map", &[ORDER], &[("fun e -> List.map (.qty) e.items", "fun e -> List.map (.qty?) e.items", "[2,null]")]);
}

#[test]
fn a_value_that_the_program_needs_gets_a_default_of_its_type() {
    follow(
        "map",
        &[ANN, NULLS],
        &[
            ("fun e -> String.length e.addr.city", r#"fun e -> String.length (e.addr?.city ?? "")"#, "5 0"),
            ("fun e -> e.n > 2", "fun e -> (e.n ?? 0.0) > 2", "true false"),
            ("fun e -> e.n * e.n", "fun e -> (e.n ?? 0.0) * (e.n ?? 0.0)", "6.25 0"),
            ("fun {n, ...} -> n + 1.0", "fun {n, ...} -> (n ?? 0.0) + 1.0", "3.5 1"),
        ],
    );
    follow("map", &["{}"], &[("fun e -> e.a + e.b", "fun e -> (e.a ?? 0.0) + (e.b ?? 0.0)", "0")]);
    follow(
        "map",
        &[ORDER],
        &[("fun e -> List.sum (List.map (.qty) e.items)", "fun e -> List.sum (List.filter_map (.qty?) e.items)", "2")],
    );
    follow(
        "fold",
        &[ANN, BARE],
        &[(
            "{init = {n = 0.0}, step = fun s e -> {n = s.n + e.n}}",
            "{init = {n = 0.0}, step = fun s e -> {n = s.n + (e.n ?? 0.0)}}",
            r#"{"n":2.5}"#,
        )],
    );
}

#[test]
fn an_edit_keeps_the_results_of_the_other_events() {
    follow(
        "map",
        &[ANN, BARE],
        &[
            (r#"fun e -> "\(e.name)!""#, r#"fun e -> "\(e.name ?? "")!""#, r#""Ann!" "!""#),
            (r#"fun e -> "\(e.n)!""#, r#"fun e -> "\(e.n ?? 0.0)!""#, r#""2.5!" "0.0!""#),
        ],
    );
    follow("map --flatten", &[r#"{"a":[1,2]}"#, "{}"], &[("(.a)", "(fun x -> x.a ?? [])", "1 2")]);
    follow("map", &[r#"{"line1":1,"line2":2}"#, r#"{"line1":3}"#], &[("(.line2)", "(.line2?)", "2 null")]);
}

#[test]
fn an_update_or_an_extension_accepts_events_with_and_without_its_field() {
    follow(
        "map",
        &[r#"{"a":1}"#, "{}"],
        &[
            ("fun e -> {e with a = e.a + 1}", "fun e -> {e with a := (e.a ?? 0) + 1}", r#"{"a":2} {"a":1}"#),
            ("fun e -> {e with a = 5}", "fun e -> {e with a = Some 5}", r#"{"a":5} {"a":5}"#),
            ("fun e -> {e with a := true}", r"fun e -> {...e \\ a?, a = true}", r#"{"a":true} {"a":true}"#),
            ("fun e -> {...e, a = 5}", r"fun e -> {...e \\ a?, a = 5}", r#"{"a":5} {"a":5}"#),
        ],
    );
    follow(
        "map",
        &[r#"{"a":{"b":1}}"#, "{}"],
        &[(
            "fun e -> {e with a.b = 2}",
            "fun e -> {e with a = Option.map (fun x -> {x with b = 2}) e.a}",
            r#"{"a":{"b":2}} {}"#,
        )],
    );
}

#[test]
fn a_value_of_another_type_is_converted() {
    follow(
        "map",
        &[r#"{"a":1}"#, r#"{"a":"12"}"#],
        &[
            ("fun e -> e.a + 1", r#"fun e -> (Int.parse "\(e.a)" ?? 0) + 1"#, "2 13"),
            ("fun e -> String.length e.a", r#"fun e -> String.length "\(e.a)""#, "1 2"),
        ],
    );
    follow("map", &[r#"{"a":1.5}"#], &[("fun e -> e.a * 2", "fun e -> e.a * 2.0", "3")]);
    follow(
        "fold",
        &[r#"{"a":1.5}"#],
        &[("{init = 0, step = fun s e -> s + e.a}", "{init = 0.0, step = fun s e -> s + e.a}", "1.5")],
    );
    follow("map", &[r#"{"a":9007199254740993}"#], &[("fun e -> e.a > 5", "fun e -> (e.a : Int) > 5", "true")]);
    let huge = "90071992547409931234";
    follow("map", &[&format!(r#"{{"a":{huge}}}"#)], &[("fun e -> (e.a : Float)", "fun e -> (e.a : Json)", huge)]);
    follow("map", &[r#"{"a":[{"b":1}]}"#], &[("fun e -> e.a.b", "fun e -> List.map (.b) e.a", "[1]")]);
    follow(
        "map",
        &[r#"{"a":{"b":1}}"#],
        &[
            ("fun e -> List.sum e.a", "fun e -> List.sum (Dict.values e.a)", "1"),
            ("fun e -> List.map (.b) e.a", "fun e -> List.map (.b) [e.a]", "[1]"),
        ],
    );
    follow(
        "map",
        &[r#"{"a":[1,null]}"#],
        &[("fun e -> List.sum e.a", "fun e -> List.sum (List.filter_map identity e.a)", "1")],
    );
    follow(
        "map",
        &[r#""b""#],
        &[("fun t -> match t with | #a -> 1 end", "fun t -> match t with | #a -> 1 | _ -> 0 end", "0")],
    );
}

#[test]
fn a_key_that_was_meant_is_read() {
    follow(
        "map",
        &[ANN],
        &[
            ("(.nmae)", "(.name)", r#""Ann""#),
            ("fun {nmae} -> nmae", "fun {name = nmae} -> nmae", r#""Ann""#),
            ("(.city)", "(.addr.city)", r#""Porto""#),
        ],
    );
    follow("map", &[r#"{"Unit\u001bPrice":1}"#], &[("(.unit_price)", r#"(."Unit\u{1b}Price")"#, "1")]);
}

#[test]
fn cells_and_columns_get_edits_too() {
    follow(
        "map --from csv",
        &["a,b", "3,1", ",2"],
        &[
            ("fun r -> r.a + 1", "fun r -> (r.a ?? 0) + 1", "4 1"),
            ("fun r -> r.a > r.b", "fun r -> (r.a ?? 0.0) > r.b", "true false"),
            (r#"fun r -> r.b ++ r.c"#, r#"fun r -> r.b ++ (r.c ?? "")"#, r#""1" "2""#),
            ("fun r -> {...r, b = 0}", r"fun r -> {...r \\ b?, b = 0}", r#"{"a":"3","b":0} {"a":"","b":0}"#),
        ],
    );
    follow(
        "map --from csv --decimal comma",
        &["a;b", "1,5;yes", "NA;no"],
        &[
            ("fun r -> r.a * 2.0", "fun r -> (Result.to_option (Json.decode r.a) ?? 0.0) * 2.0", "3 0"),
            ("fun r -> !r.b", r#"fun r -> !(List.contains "\(r.b)" ["true", "yes"])"#, "false true"),
        ],
    );
}

#[test]
fn a_flag_or_a_mode_is_named_where_the_program_is_right() {
    let kinds = "{\"x\":3,\"type\":\"click\"}\n{\"type\":\"buy\",\"x\":4}";
    let by_kind = "fun e -> match e with | #buy b -> b.x + 0 | _ -> 0 end";
    let cases = [
        ("map", by_kind, kinds, "`--tag type`", "map --tag type", "0 4"),
        ("map", by_kind, r#"{"what":"buy","x":4}"#, "`--tag what`", "map --tag what", "4"),
        ("map --from csv", by_kind, "kind,x\nbuy,4", "`--tag kind`", "map --from csv --tag kind", "4"),
        ("map", "String.length", "GET /a", "`--from lines`", "map --from lines", "6"),
        ("map", "String.length", "[INFO] up", "`--from lines`", "map --from lines", "9"),
        ("map", "String.length", BARE, "`--from lines`", "map --from lines", "8"),
        ("map", "identity", "a b", "`--from lines`", "map --from lines", r#""a b""#),
        ("map", "List.map (.x)", kinds, "`rekind slurp`", "slurp", "[3,4]"),
        ("map --from csv", "List.length", "a,b\n1,2", "`rekind slurp`", "slurp --from csv", "1"),
        ("map", "(.id)", "7\n{\"id\":2}", "`--on-error skip`", "map --on-error skip", "2"),
        ("map", "(.id)", "{\"id\":1}\n{oops", "`--on-error skip`", "map --on-error skip", "1"),
    ];
    for (command, program, input, advice, better_command, expected) in cases {
        let help = only_help(command, program, input);
        assert!(help.ends_with(advice), "{program}: {help}");
        succeeds(better_command, program, input, expected);
    }
}

#[test]
fn an_edit_of_a_file_names_its_line() {
    let folder = Folder::new()
        .with("main.rk", "import \"lib.rk\" as Lib\nlet main e = Lib.city e\n")
        .with("lib.rk", "// Towns.\r\nlet city u =\r\n  u.addr.city\r\n");
    folder.pipe(BARE, &["map", "main.rk"]).stops(4, &["write `u.addr?.city` on line 3 of lib.rk"]);

    let long = format!("fun e -> (\"{}\", e.addr.city, 1)", "x".repeat(200));
    assert!(only_help("map", &long, BARE).ends_with("write `e.addr?.city,` for `e.addr.city,`"));
}

#[test]
fn a_skipped_event_gets_the_same_help() {
    let outcome = Folder::new().pipe(BARE, &["map", "-e", "(.addr.city)", "--on-error", "skip"]);
    assert!(outcome.status == 0 && outcome.err.contains("write `(.addr?.city)`"), "{outcome:?}");
}

#[test]
fn a_field_is_followed_through_names_patterns_and_annotations() {
    follow(
        "map",
        &[r#"{"u":{"id":1,"name":"a"}}"#, "{}"],
        &[
            (
                "fun e -> let u = e.u in (u.id, u.name)",
                "fun e -> let u = e.u? in (u?.id, u?.name)",
                r#"[1,"a"] [null,null]"#,
            ),
            (r#"fun e -> "\(e.u.name)\(e.u.id)""#, r#"fun e -> "\(e.u?.name ?? "")\(e.u?.id ?? 0)""#, r#""a1" "0""#),
            ("fun {u, ...rest} -> rest", "fun {u = (u : Option t), ...rest} -> rest", "{} {}"),
        ],
    );
    follow(
        "map",
        &[r#"{"id":1,"n":2}"#, r#"{"n":3}"#],
        &[
            ("fun (e : {id: Int, n: Int}) -> e.n", "fun (e : {id: Option Int, n: Int}) -> e.n", "2 3"),
            ("fun e -> (e.id : Int)", "fun e -> ((e.id ?? 0) : Int)", "1 0"),
        ],
    );
    follow(
        "map",
        &[r#"{"t":"a"}"#, "{}"],
        &[(
            "fun e -> match e.t with | #a -> 1 end",
            "fun e -> match (e.t ?? #none) with | #a -> 1 | _ -> 0 end",
            "1 0",
        )],
    );
    follow("map", &[r#"{"data":[{"id":1}]}"#], &[("fun e -> e.id", "fun e -> List.map (.id) e.data", "[1]")]);
}

#[test]
fn no_default_replaces_a_value_that_can_be_read() {
    follow(
        "map",
        &[r#"{"a":["x","y"]}"#, r#"{"a":"z"}"#],
        &[(
            r#"fun e -> String.join "" e.a"#,
            r#"fun e -> String.join "" (Result.with_default ["\(e.a)"] (Json.decode e.a))"#,
            r#""xy" "z""#,
        )],
    );
    follow("map", &[r#"{"a":"1.5"}"#], &[("fun e -> e.a * 2", r#"fun e -> (Float.parse "\(e.a)" ?? 0.0) * 2.0"#, "3")]);
    follow(
        "map --from csv",
        &["id,a", "1,$4.50"],
        &[("fun r -> r.a * 2.0", r#"fun r -> (Float.parse (String.replace "$" "" "\(r.a)") ?? 0.0) * 2.0"#, "9")],
    );
}

#[test]
fn every_mode_gets_edits() {
    follow("slurp", &[ANN, NULLS], &[("List.map (.n) >> List.mean", "List.filter_map (.n?) >> List.mean", "2.5")]);
    follow("filter --arg who Ann", &[BARE], &[("fun {who} e -> e.name == who", "fun {who} e -> e.name? == who", "")]);
    follow(
        "scan",
        &[r#"{"t":1}"#, "{}"],
        &[(
            "{init = 0, step = fun s e -> (s + e.t, [s])}",
            "{init = 0, step = fun s e -> (s + (e.t ?? 0), [s])}",
            "0 1",
        )],
    );
    follow(
        "map --tag type",
        &[r#"{"type":"a","n":1}"#, r#"{"type":"b"}"#],
        &[(
            "fun e -> match e with | #a x -> x.n + 0 | #b y -> y.n + 1 end",
            "fun e -> match e with | #a x -> x.n + 0 | #b y -> (y.n ?? 0) + 1 end",
            "1 1",
        )],
    );
}

#[test]
fn states_and_programs_of_one_event_are_recognised() {
    let sum = "{init = 0, step = fun s e -> s + e.n, merge = (+)}";
    assert!(only_help("fold", sum, "3\n4\n").ends_with("use `--merge`"));
    succeeds("fold --merge", sum, "3\n4\n", "7");
    run("slurp", "(.id)", BARE).stops(1, &["use `rekind map`"]);
}

#[test]
fn arguments_and_side_files_get_edits() {
    let folder = Folder::new().with("users.jsonl", format!("{ANN}\n{BARE}\n"));
    folder.rekind(&["run", "-e", "(.addr.city)", BARE]).stops(4, &["write `(.addr?.city)`"]);
    let named = ["run", "-e", "fun {u} -> u.addr.city", "--argjson", "u", BARE];
    folder.rekind(&named).stops(4, &["write `fun {u} -> u.addr?.city`"]);
    let side_file = ["map", "-e", "fun {us} _ -> List.map (.name) us", "--slurpfile", "us", "users.jsonl"];
    folder.pipe("1", &side_file).stops(4, &["write `fun {us} _ -> List.map (.name?) us`"]);
}

#[test]
fn a_label_that_needs_quotes_is_shown_in_them() {
    for label in ["page.view", "user-created", "a:b", "a/b"] {
        let program = format!("fun e -> match e with | #{label} _ -> 1 end");
        let outcome = run("map", &program, "");
        outcome.stops(1, &[]);
        assert!(helps(&outcome)[0].ends_with(&format!("`#\"{label}\"`")), "{outcome:?}");
    }
    succeeds("map", "fun e -> match e with | (#a:t) -> 1 end", r#""a""#, "1");
}
