//! Tests of `slurp` and of `collect`: the list of the events, what is kept of them, and their order when sorted.

use std::io::Cursor;

use proptest::prelude::*;
use rekind_runtime::host::Instance;
use rekind_runtime::{Type, TypeId, Types};
use rekind_stream::{Input, InputFormat, Mode, Options, OutputFormat, Problem, collect};

use crate::harness::{Case, property_runner, slurp};

/// The number of events in a test of memory.
const EVENT_COUNT: usize = 5000;
/// The size of a cons, which each event takes at least.
const CONS_BYTES: usize = 24;

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| line(index) + "\n").collect()
}

/// Runs a case on [`EVENT_COUNT`] lines after a header, and returns the output and the heap that each event took.
fn run_and_weigh(case: &Case, header: &str, line: impl Fn(usize) -> String) -> (String, usize) {
    let (outcome, summary) = case.run_once_with_summary(header.to_owned() + &lines(EVENT_COUNT, line));
    assert_eq!(summary.problem, None);
    (outcome.output, summary.statistics.peak_heap_bytes / EVENT_COUNT)
}

#[test]
fn the_list_has_the_events_of_all_files_in_order() {
    slurp("List.map (fun n -> n + 1)").run_files(&[b"1\n2", b"", b"3\n"]).silently_wrote("2\n3\n4\n");
    slurp("fun events -> [List.length events]").run("").silently_wrote("0\n");
    let rows = slurp("List.sort_by (.n)").reading(InputFormat::Csv);
    rows.run_files(&[b"n,s\n10,a\n9,b\n", b"s;n\nc;9\n"]).silently_wrote("n,s\n9,b\n9,c\n10,a\n");
}

#[test]
fn an_event_that_does_not_fit_stops_the_run_or_is_left_out() {
    let case = slurp("List.map (fun e -> e.n + 1)");
    let input = "{\"n\":1}\n{\"n\":\"x\"}\n{\"n\n{\"n\":2}\n";
    case.run(input).wrote("").reported("error: in0:2: ");
    let outcome = case.skipping_errors().run(input);
    outcome.succeeded_with("2\n3\n");
    assert_eq!(outcome.rejects, "{\"n\":\"x\"}\n{\"n\n");
}

#[test]
fn members_that_the_program_does_not_name_come_back_byte_for_byte() {
    let events = concat!(
        r#"{"a":"","n":1,"b":"\"\u0003é","c":[1, {"d":"x"}],"\u0065":1.50,"f":0}"#,
        "\n",
        r#"{"n":2}"#,
        "\n",
        r#"{"a":null,"a":"twice","n":3,"m":4}"#,
        "\n",
    );
    slurp("List.filter (fun e -> e.n + (e.m ?? 0) > 0)").run(events).silently_wrote(events);

    // These have more sets of keys, and more values, than get a number.
    let varied = lines(3000, |index| format!(r#"{{"k{index}":"v{index}","n":{index},"e":"","x":-{index}}}"#));
    slurp("List.sort_by (.n)").run_once(&varied).silently_wrote(&varied);
    let uniform = lines(3000, |index| format!(r#"{{"k":"v{index}","n":{index},"e":"","x":-{index}}}"#));
    slurp("List.sort_by (.n)").run_once(&uniform).silently_wrote(&uniform);
}

#[test]
fn a_remainder_that_is_compared_keeps_its_meaning() {
    let events = "{\"n\":1,\"a\":1,\"b\":2}\n{\"b\":2.0,\"n\":1,\"a\":1}\n{\"n\":1,\"a\":3}\n";
    slurp("List.filter (fun e -> e.n > 0) >> List.unique")
        .run(events)
        .silently_wrote("{\"n\":1,\"a\":1,\"b\":2}\n{\"n\":1,\"a\":3}\n");

    // Here only the reader compares them, as the items of a set.
    let set = r#"{"s":[{"a":1,"b":2},{"a":1,"b":1},{"b":2,"a":1}]}"#;
    slurp("List.map (fun e -> Set.fold (fun n item -> n + item.a) 0 e.s)").run(set).silently_wrote("2\n");
}

#[test]
fn events_that_share_their_parts_are_updated_separately() {
    let case = slurp(r#"List.indexed_map (fun i e -> {e with n = e.n + i, s = e.s ++ "\(i)"})"#);
    let outcome = case.run("{\"n\":0,\"s\":\"long enough\"}\n".repeat(4));
    outcome.silently_wrote(&lines(4, |index| format!(r#"{{"n":{index},"s":"long enough{index}"}}"#)));
}

#[test]
fn only_what_the_program_can_reach_is_kept() {
    let event = |index: usize| {
        let long = format!("\"{index:0200}\"");
        format!(r#"{{"key":"k{}","text":{long},"items":[{long}],"tag":{{"Note":{long}}}}}"#, index % 2)
    };
    for (program, output, max_bytes) in [
        ("List.count_by (.key) >> Map.values", "2500\n2500\n", 2 * CONS_BYTES),
        ("fun events -> [List.length events]", "5000\n", 2 * CONS_BYTES),
        ("fun events -> [List.length (List.flat_map (.items) events)]", "5000\n", 3 * CONS_BYTES),
        (
            "fun events -> [List.count (fun e -> match e.tag with | #Note _ -> true end) events]",
            "5000\n",
            2 * CONS_BYTES,
        ),
        (r"List.take 1 >> List.map (fun e -> e \\ text \\ items \\ tag)", "{\"key\":\"k0\"}\n", 2 * CONS_BYTES),
    ] {
        let (actual, bytes) = run_and_weigh(&slurp(program), "", event);
        assert_eq!(actual, output);
        assert!(bytes <= max_bytes, "{program} takes {bytes} bytes for each event");
    }
}

#[test]
fn an_open_part_is_kept_if_it_is_returned_or_compared() {
    let events = "{\"a\":[1],\"b\":\"x\",\"c\":2}\n{\"a\":[2],\"b\":\"y\",\"c\":2}\n";
    slurp(r"List.map (fun e -> (e \\ c).a)").run(events).silently_wrote("[1]\n[2]\n");
    slurp(r#"List.map (fun e -> "\((e \\ c).b)")"#).run(events).silently_wrote("\"x\"\n\"y\"\n");
    slurp("List.unique_by (.b) >> List.map (fun e -> List.length e.a)").run(events).silently_wrote("1\n1\n");
}

#[test]
fn rows_do_not_each_keep_the_names_of_their_columns() {
    let header = format!("n,{},{}\n", "a".repeat(100), "b".repeat(100));
    let case = slurp("List.max_by (fun r -> r.n + 0)").reading(InputFormat::Csv);
    let (output, bytes) = run_and_weigh(&case, &header, |index| format!("{index},x{index},y"));
    assert_eq!(output, header + "4999,x4999,y\n");
    assert!(bytes <= 100, "each row takes {bytes} bytes");
}

/// A program that gives whether sorting by ranks agrees with a merge sort that calls `compare`, for several keys.
const SORTS_AGREE: &str = r#"
    let agree key events =
      let numbered = List.indexed_map (fun i e -> (i, key e)) events in
      let by order = List.map fst (List.sort_with (fun (_, a) (_, b) -> order a b) numbered) in
      List.map fst (List.sort_by snd numbered) == by compare
        && List.map fst (List.sort_by_desc snd numbered) == by (fun a b -> compare b a)
        && show (List.sort (List.map key events)) == show (List.sort_with compare (List.map key events))
    let main events = [
      agree (.a) events
        && agree (fun e -> (e.a, e.b)) events
        && agree (fun e -> "\(e.a)\(e.b)") events
        && agree (fun e -> e.a == e.b) events
        && agree (fun e -> {x = Float.parse "\(e.a)", y = String.codes "\(e.b)"}) events
    ]"#;

#[test]
fn ranks_order_json_as_compare_does() {
    let value = prop_oneof![
        "null|true|false|\\[[12]?\\]|\\{(\"k\":[12])?\\}",
        "-?(0|1|10|900719925474099[23])(\\.[05])?(e-?(1|400))?",
        r#""(abcdefg){0,2}(h|\\u0068|\\u0000|\\"|é|1){0,2}""#,
    ];
    let case = slurp(SORTS_AGREE);
    let property = |pairs: Vec<(String, String)>| {
        let input: String = pairs.iter().map(|(a, b)| format!("{{\"a\":{a},\"b\":{b}}}\n")).collect();
        case.run_once(input).silently_wrote("true\n");
        Ok(())
    };
    property_runner(30).run(&prop::collection::vec((value.clone(), value), 0..150), property).unwrap();
}

#[test]
fn ranks_order_cells_as_compare_does() {
    let cell = prop_oneof!["[-+]?(0|5|05|1 234|1,234|1\\.234)([.,][05])?", "(2001-01-0){0,2}[12xé]?"];
    let case = slurp(SORTS_AGREE).reading(InputFormat::Csv).writing(OutputFormat::JsonLines);
    let case = case.with_options(|options| options.delimiter = Some(b';'));
    let property = |pairs: Vec<(String, String)>| {
        let rows: String = pairs.iter().map(|(a, b)| format!("{a};{b}\n")).collect();
        case.run_once("a;b\n".to_owned() + &rows).succeeded_with("true\n");
        Ok(())
    };
    property_runner(30).run(&prop::collection::vec((cell.clone(), cell), 0..150), property).unwrap();
}

/// Collects text as a list of integers, in an instance without a program, and returns its JSON.
fn collect_integers(text: &'static str) -> Result<String, Problem> {
    let mut types = Types::default();
    let list_type = types.intern(Type::List(TypeId::INT));
    let open = Box::new(move || Ok(Box::new(Cursor::new(text)) as _));
    let input = Input { name: "side".into(), format: InputFormat::JsonOrLines, is_live: false, open };
    let options = Options { skip_errors: true, result_limit: Some(0), ..Options::new(Mode::Map) };
    let (mut instance, list) = collect(Instance::detached(types), list_type, vec![input], &options, Box::new(drop))?;
    let mut json = Vec::new();
    instance.store().view(&list).write_json(&mut json).unwrap();
    Ok(String::from_utf8(json).unwrap())
}

#[test]
fn collecting_needs_no_program_and_skips_nothing() {
    assert_eq!(collect_integers("[3,1] [2]").unwrap(), "[3,1,2]");
    assert_eq!(collect_integers("").unwrap(), "[]");
    assert_eq!(collect_integers("1\n\"x\"\n").unwrap_err().location.unwrap().to_string(), "side:2");
}
