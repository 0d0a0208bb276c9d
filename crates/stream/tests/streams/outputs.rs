//! The formats of the output, and the options that shape or limit it.

use proptest::prelude::*;
use rekind_stream::{DecimalSeparator, InputFormat, OutputFormat};
use serde_json::{Value, json};

use crate::harness::{Case, filter, flat_map, fold, map, map_rows, property_runner, scan};

const NUMBERED: &str = "{init = 0, step = fun n e -> (n + 1, [e + 0, n]), finish = fun n -> [100, 200]}";

fn pretty(case: &Case) -> Case {
    case.with_options(|options| options.pretty = true)
}

fn limited(case: &Case, limit: u64) -> Case {
    case.with_options(|options| options.result_limit = Some(limit))
}

fn dotted(case: &Case) -> Case {
    case.with_options(|options| options.dotted = true)
}

fn inferring(case: &Case) -> Case {
    case.with_options(|options| options.infer = true)
}

#[test]
fn text_has_bare_whatever_json_has_as_a_string() {
    let events = "\"a\\tb \\u00e9\"\n1.50\nnull\n[\"x\", 2]\n\"\"\n";
    for case in [map("identity"), filter("fun _ -> true")] {
        case.writing(OutputFormat::Text).run(events).silently_wrote("a\tb é\n1.50\nnull\n[\"x\", 2]\n\n");
    }
    let as_text = |source| map(source).writing(OutputFormat::Text);
    as_text("fun e -> (e : Option String)").run("\"\\\"x\\\"\"\nnull\n").silently_wrote("\"x\"\nnull\n");
    as_text("fun n -> if n > 0 then #up else #down n").run("1\n0\n").silently_wrote("up\n{\"down\":0}\n");
    as_text("(.a)").reading(InputFormat::Csv).run("a,b\n\"=x,\"\"y\",1\n").silently_wrote("=x,\"y\n");
}

#[test]
fn a_terminal_gets_no_control_characters_from_text_or_from_the_json_beside_it() {
    let events = "\"\\u001b[2J\\r\\tx\"\n[\"\u{9b}\u{202e}\"]\n";
    for case in [map("identity"), filter("fun _ -> true")] {
        let case = case.writing(OutputFormat::Text).with_options(|options| options.is_terminal = true);
        case.run(events).silently_wrote("\\u{1b}[2J\\u{d}\tx\n[\"\\u009b\\u202e\"]\n");
    }
}

#[test]
fn results_make_one_array_unless_there_can_be_only_one() {
    let as_json = |case: Case| case.writing(OutputFormat::Json);
    as_json(map("identity")).run("1\n\",\"\n[]\n").silently_wrote("[1,\",\",[]]\n");
    as_json(map("identity")).run("7\n").silently_wrote("[7]\n");
    as_json(map("identity")).run("").silently_wrote("[]\n");
    as_json(filter("fun e -> e.n > 1")).run("{\"n\":1}\n{\"n\":\n2}\n").silently_wrote("[{\"n\":2}]\n");
    as_json(filter("fun r -> r.n > 1")).reading(InputFormat::Csv).run("n\n1\n2\n").silently_wrote("[{\"n\":\"2\"}]\n");
    as_json(scan(NUMBERED)).run("7\n").silently_wrote("[7,0,100,200]\n");
    as_json(flat_map("identity")).run_files(&[b"[]\n[1]\n", b"[2,3]\n"]).silently_wrote("[1,2,3]\n");
    as_json(fold("{init = 0, step = (+)}")).run("1\n2\n").silently_wrote("3\n");
}

#[test]
fn a_run_that_fails_leaves_its_array_open() {
    let case = map("fun n -> 1.0 / n").writing(OutputFormat::Json);
    case.run("1\n2\n0\n4\n").wrote("[1,0.5\n").reported("cannot be written");
    case.run("0\n").wrote("").reported("cannot be written");
    case.skipping_errors().run("0\n2\n0\n4\n").succeeded_with("[0.5,0.25]\n");
}

#[test]
fn indenting_keeps_the_spelling_of_numbers_and_strings() {
    let event = r#"{ "a" : [ 1.50, 1E2, { }, [ ] ], "b\"": "\u00e9\\", "c":"{[,:]}" }"#;
    let indented = "{\n  \"a\": [\n    1.50,\n    1E2,\n    {},\n    []\n  ],\n  \
                    \"b\\\"\": \"\\u00e9\\\\\",\n  \"c\": \"{[,:]}\"\n}\n";
    for case in [map("identity"), map("fun e -> {e with c = (e.c : String)}"), filter("fun _ -> true")] {
        pretty(&case).run(event).silently_wrote(indented);
    }
    pretty(&map("identity").writing(OutputFormat::Text)).run("\"x\"\n[\"x\"]").silently_wrote("x\n[\n  \"x\"\n]\n");
    pretty(&filter("fun _ -> true").reading(InputFormat::Csv)).run("a\nx\n").silently_wrote("{\n  \"a\": \"x\"\n}\n");
}

fn any_json() -> impl Strategy<Value = Value> {
    let text = r#"[a-c\[\]{},:"\\ é\n]{0,5}"#;
    let scalar = prop_oneof![
        Just(Value::Null),
        any::<bool>().prop_map(Value::from),
        any::<i32>().prop_map(|number| json!(f64::from(number) / 8.0)),
        text.prop_map(Value::from),
    ];
    scalar.prop_recursive(4, 24, 4, move |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..4).prop_map(Value::from),
            prop::collection::vec((text, inner), 0..4).prop_map(|members| Value::Object(members.into_iter().collect())),
        ]
    })
}

#[test]
fn indented_json_is_that_of_serde_json() {
    let cases = [pretty(&map("identity")), pretty(&filter("fun _ -> true"))];
    let outcome = property_runner(100).run(&prop::collection::vec(any_json(), 0..4), |values| {
        let compact: String = values.iter().map(|value| format!("{value}\n")).collect();
        let indented: String = values.iter().map(|value| format!("{value:#}\n")).collect();
        let array = format!("{:#}\n", Value::from(values));
        for case in &cases {
            case.run_once(&compact).succeeded_with(&indented);
            case.run_once(&indented).succeeded_with(&indented);
            case.writing(OutputFormat::Json).run(&compact).succeeded_with(&array);
        }
        Ok(())
    });
    outcome.unwrap();
}

#[test]
fn indentation_counts_against_the_memory_limit() {
    let event = format!("{}{}1{}\n", "[".repeat(500), "1,".repeat(5000), "]".repeat(500));
    for case in [map("identity"), filter("fun _ -> true")] {
        let case = pretty(&case).with_options(|options| options.limits.memory = 2 << 20);
        case.run_once(format!("1\n{event}")).wrote("1\n").reported("out of memory");
    }
}

#[test]
fn a_limit_counts_results_and_reads_no_further() {
    limited(&map("identity"), 2).run("1\n2\noops\n").silently_wrote("1\n2\n");
    limited(&map("identity").writing(OutputFormat::Json), 2).run("1\n2\noops\n").silently_wrote("[1,2]\n");
    limited(&map("identity").writing(OutputFormat::Json), 0).run("oops\n").silently_wrote("[]\n");
    limited(&filter("fun n -> n > 1"), 2).run("1\n2\n1\n3\n4\n").silently_wrote("2\n3\n");
    limited(&flat_map("identity"), 3).run("[1,2]\n[3,4]\n[5]\n").silently_wrote("1\n2\n3\n");
    limited(&scan(NUMBERED), 3).run("7\n8\n").silently_wrote("7\n0\n8\n");
    limited(&scan(NUMBERED), 3).run("7\n").silently_wrote("7\n0\n100\n");
    // A header is no result.
    for case in [map("identity"), filter("fun _ -> true")] {
        limited(&case.reading(InputFormat::Csv), 2).run("a\nx\ny\nz\n").silently_wrote("a\nx\ny\n");
    }
}

#[test]
fn only_results_within_the_limit_can_fail_and_those_of_a_failed_event_do_not_count() {
    let case = flat_map("List.map (fun n -> 1.0 / n)");
    let events = format!("{}[2,4,0]\n[8]\n", "[1]\n".repeat(40));
    let ones = "1\n".repeat(40);
    limited(&case, 42).run(&events).silently_wrote(&format!("{ones}0.5\n0.25\n"));
    limited(&case, 43).run(&events).wrote(&ones).reported("cannot be written");
    limited(&case, 43).skipping_errors().run(&events).succeeded_with(&format!("{ones}0.125\n"));
}

#[test]
fn the_entries_of_a_map_are_records_of_a_key_and_a_value() {
    let event = "{\"b\":{\"n\":1},\"=a\":{\"n\":2}}\n{}\n";
    let case = flat_map("fun e -> (e : Dict String {n: Int})");
    case.run(event).silently_wrote("{\"key\":\"b\",\"value\":{\"n\":1}}\n{\"key\":\"=a\",\"value\":{\"n\":2}}\n");
    case.writing(OutputFormat::Csv)
        .run(event)
        .silently_wrote("key,value\nb,\"{\"\"n\"\":1}\"\n'=a,\"{\"\"n\"\":2}\"\n");
    dotted(&case).writing(OutputFormat::Table).run(event).silently_wrote(
        "key  value.n\n\
         ---  -------\n\
         b          1\n\
         =a         2\n",
    );
    let by_number = flat_map("fun n -> Map.from_list [(n + 1, true), (n, false)]").writing(OutputFormat::Json);
    limited(&pretty(&by_number), 1).run("1").silently_wrote("[\n  {\n    \"key\": 1,\n    \"value\": false\n  }\n]\n");
}

#[test]
fn dotted_columns_are_the_same_however_the_objects_are_typed() {
    let events = r#"{"id":1,"a":{"b":{"c":"=x"},"d":[1,2]},"e":{}}
                    {"a":{"d":[],"b":{}},"id":2,"e":{}}"#;
    let cases = [
        map("identity"),
        filter("fun _ -> true"),
        map("fun e -> {e with id = e.id + 0}"),
        map("fun e -> {e with a = {e.a with b = (e.a.b : Map String String)}}"),
        map("fun e -> (e : Dict String Json)"),
    ];
    for case in cases {
        dotted(&case).run(events).silently_wrote("id,a.b.c,a.d,e\n1,'=x,\"[1,2]\",{}\n2,,[],{}\n");
    }
}

#[test]
fn an_object_that_is_absent_has_empty_dotted_cells() {
    let untyped = dotted(&map("identity"));
    untyped.run("{\"a\":{\"b\":1},\"n\":1}\n{\"a\":null,\"n\":2}\n{\"n\":3}\n").silently_wrote("a.b,n\n1,1\n,2\n,3\n");

    // In the first row, only a type can tell which columns there will be.
    let events = "{\"a\":null}\n{\"a\":{\"b\":{\"c\":1},\"d\":2}}\n{\"a\":null}\n";
    let typed = dotted(&map("fun e -> {a = (e.a : Option {b: Option {c: Int}, d: Int})}"));
    typed.run(events).silently_wrote("a.b.c,a.d\n,\n1,2\n,\n");
    untyped.run(events).wrote("a\n\"\"\n").reported("`a.b.c` is not among the columns").reported("a type that names");
}

#[test]
fn dotted_columns_go_through_typed_and_open_levels() {
    let event = format!("{}1{}", "{\"a\":".repeat(40), "}".repeat(40));
    dotted(&map("fun e -> {e}")).run_once(event).silently_wrote(&format!("e{}\n1\n", ".a".repeat(40)));
}

#[test]
fn dotted_columns_lose_no_value_in_silence() {
    let case = dotted(&map("identity"));
    case.run(r#"{"a":{"b":1}} {"a":{"c":2}}"#).wrote("a.b\n1\n").reported("`a.c` is not among the columns");
    case.run(r#"{"a":{"b":1}} {"a":""}"#).wrote("a.b\n1\n").reported("there `a` is an object");
    case.run(r#"{"a.b":1,"a":{"b":2}}"#).wrote("").reported("two fields would have the column `a.b`");
    case.run(r#"{"a.b":1} {"a":{"b":2}} {"a.b":3,"a":{"b":4}}"#).wrote("a.b\n1\n2\n").reported("two fields");
    // Of a repeated key the last counts, as everywhere.
    case.run(r#"{"a":{"b":1},"n":0,"a":{"c":2,"c":3}}"#).silently_wrote("a.c,n\n3,0\n");
}

#[test]
fn only_cells_that_are_exactly_numbers_or_booleans_are_inferred() {
    let literals = ["1.50", "-0", "1E+400", "12345678901234567890123", "true", "false"];
    let strings = ["007", "1e", "+1", ".5", "1.", "-", "1 2", "0x1", "TRUE", "null", "[1]", "NaN", "", " 1", "1 "];
    let rows: String = literals.iter().chain(&strings).map(|cell| format!("k,\"{cell}\"\n")).collect();
    let values = literals.map(String::from).into_iter().chain(strings.map(|cell| format!("\"{cell}\"")));
    let expected: String = values.map(|value| format!("{{\"k\":\"k\",\"v\":{value}}}\n")).collect();

    let cases = [
        map_rows("identity"),
        map_rows("fun r -> {r with k = (r.k : String)}"),
        map_rows("fun r -> {r.k, r.v}"),
        map_rows("fun r -> (r : Dict String Json)"),
        filter("fun r -> r.k == \"k\"").reading(InputFormat::Csv).writing(OutputFormat::JsonLines),
    ];
    for case in cases {
        inferring(&case).run_once(format!("k,v\n{rows}")).succeeded_with(&expected);
    }
}

#[test]
fn inference_changes_neither_strings_nor_what_the_program_computes() {
    let case = inferring(&map_rows("fun r -> ([Some r.a], (r.b : String), \"\\(r.a)\", Json.type_of r.a, r.a == r.c)"));
    case.run("a,b,c\n1,2,1.0\n").silently_wrote("[[1],\"2\",\"1\",\"string\",false]\n");
    inferring(&map("fun e -> {...e, c = e.a}"))
        .run(r#"{"a":"1","b":"true"}"#)
        .silently_wrote("{\"a\":\"1\",\"b\":\"true\",\"c\":\"1\"}\n");
}

#[test]
fn a_point_that_may_group_thousands_is_not_inferred() {
    let case = inferring(&map_rows("identity"));
    case.run_once("a;b;c\n1,5;1.234;7\n").succeeded_with("{\"a\":\"1,5\",\"b\":\"1.234\",\"c\":7}\n");
    case.run("a;b\n1.234;1.5\n").succeeded_with("{\"a\":1.234,\"b\":1.5}\n");
    let with_commas = case.with_options(|options| options.decimal_mark = Some(DecimalSeparator::Comma));
    with_commas.run("a;b\n1.234;1.5\n").succeeded_with("{\"a\":\"1.234\",\"b\":1.5}\n");
}
