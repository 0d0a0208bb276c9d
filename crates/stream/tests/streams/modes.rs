//! Tests of what each mode does with results, failures and state.

use rekind_stream::{InputFormat, Mode, Options, OutputFormat, schema};
use serde_json::json;

use crate::harness::{flat_map, fold, map, scan};

/// Returns a line for each number from 0 up to, but not including, `count`.
fn numbered_lines(count: usize) -> String {
    (0..count).map(|number| format!("{number}\n")).collect()
}

#[test]
fn keys_keep_their_order_and_new_ones_follow() {
    map("fun e -> {...{e with b := show e.b} \\\\ c, z = 1, a = {y = 1, x = e.n ?? 0}}")
        .run(r#"{"k":0,"c":0,"b":[1.0],"j":1.50}"#)
        .succeeded_with("{\"k\":0,\"b\":\"[1.0]\",\"j\":1.50,\"z\":1,\"a\":{\"y\":1,\"x\":0}}\n");
    map("fun e -> {e with n = Some (e.n ?? 1)}").run("{\"k\":0}").succeeded_with("{\"k\":0,\"n\":1}\n");
    map("fun e -> {n = (e.n : Option Int)}").run("{}").succeeded_with("{\"n\":null}\n");
}

#[test]
fn a_remainder_can_be_compared_and_shown() {
    let events = concat!(
        "{\"a\":{\"z\":1.0,\"n\":1,\"c-d\":null},\"b\":{\"c-d\":null,\"n\":1,\"z\":1}}\n",
        "{\"a\":{\"n\":1},\"b\":{\"n\":1,\"z\":1}}",
    );
    map("fun e -> (e.a.n + e.b.n + 0, e.a == e.b, show e.a)")
        .run(events)
        .succeeded_with("[2,true,\"{\\\"c-d\\\" = null, n = 1, z = 1.0}\"]\n[2,false,\"{n = 1}\"]\n");
    map("fun e -> \"\\(e.a) \\(e.b)\"").run(r#"{"a":"x\"","b":["y"]}"#).succeeded_with("\"x\\\" [\\\"y\\\"]\"\n");
}

#[test]
fn a_failed_event_writes_nothing() {
    let case = flat_map("fun e -> [{q = 1.0}, {q = 1.0 / e.d}]");
    case.run("{\"d\":2}\n{\"d\":0}\n")
        .wrote("{\"q\":1}\n{\"q\":0.5}\n")
        .reported("in0:2: inf, in field `q`, cannot be written");
    case.writing(OutputFormat::Csv).skipping_errors().run("{\"d\":0}\n{\"d\":2}\n").succeeded_with("q\n1\n0.5\n");
}

#[test]
fn a_skipped_event_leaves_the_state_as_it_was() {
    let step = "step = fun a e -> let a = Array.update 0 (fun n -> n + 1) a in (a, [Array.at 0 a * 10 / e.n])";
    let case = scan(&format!("{{init = Array.make 1 0, {step}, finish = Array.to_list}}")).skipping_errors();
    let outcome = case.run("{\"n\":1}\n{\"n\":1}\n{\"n\":0}\n{\"n\":0}\n{\"n\":1}\n");
    outcome.succeeded_with("10\n20\n30\n3\n");
    assert_eq!(outcome.skipped, 2);

    // The events that are replayed must be read under their own file's header.
    let csv = case.reading(InputFormat::Csv).writing(OutputFormat::JsonLines);
    csv.run_files(&[b"n,m\n1,0\n", b"m;n\n\"0\";1\n1;0\n0;1\n"]).succeeded_with("10\n20\n30\n3\n");
}

#[test]
fn rare_failures_do_not_copy_a_large_state_for_each_event() {
    let case =
        fold("{init = Array.make 100_000 0, step = fun a i -> Array.update i (fun n -> n + 1) a, finish = Array.at 7}");
    let successes_then_failure = "7\n".repeat(20_000) + "-1\n";
    let (outcome, summary) = case.skipping_errors().run_once_with_summary(successes_then_failure.repeat(3));
    outcome.succeeded_with("60000\n");
    assert_eq!(outcome.skipped, 3);
    assert!(summary.statistics.allocations < 100, "{summary:?}");
}

#[test]
fn failures_do_not_grow_the_heap() {
    let case = map("fun e -> if String.length e.s > 0 then fail (e.s ++ \"!\") else e").skipping_errors();
    let failure_then_mismatch = "{\"s\":\"some text\",\"k\":[1,2,3]}\n{\"s\":1}\n";
    let (outcome, summary) = case.run_once_with_summary(failure_then_mismatch.repeat(100_000));
    outcome.succeeded_with("");
    assert_eq!(outcome.skipped, 200_000);
    assert!(summary.statistics.peak_heap_bytes < (2 << 20), "{summary:?}");
}

#[test]
fn much_output_keeps_its_order_on_many_threads() {
    let case = flat_map("fun n -> List.range (n * 1000) (n * 1000 + 1000)");
    let case = case.with_options(|options| {
        options.threads = 3;
        options.chunk_bytes = 800;
    });
    let outcome = case.run_once(numbered_lines(1000));
    // A failed `assert_eq!` would print a million lines.
    assert!(outcome.output == numbered_lines(1_000_000));
}

#[test]
fn a_function_is_refused_before_any_event() {
    map("fun e -> [fun x -> x]").run("1").wrote("").reported("a function cannot be written");
    fold("{init = fun x -> x, step = fun f n -> fun x -> f x + n, finish = fun f -> f 0}")
        .run("1\n2\n")
        .succeeded_with("3\n");
}

#[test]
fn the_schema_is_the_kind() {
    let case = map("type T = A | B T\nlet main e = {...e \\\\ card, total = e.price * 2.0, t = e.u.t ?? A}");
    let actual: serde_json::Value =
        serde_json::from_str(&schema(case.engine.image(), &Options::new(Mode::Map))).unwrap();
    let constructor_b = json!({
        "type": "object",
        "properties": {"B": {"$ref": "#/$defs/T"}},
        "required": ["B"],
        "additionalProperties": false,
    });
    let field_u = json!({
        "type": "object",
        "properties": {"t": {"anyOf": [{"$ref": "#/$defs/T"}, {"type": "null"}]}},
        "required": [],
    });
    let expected = json!({
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "$defs": {"T": {"anyOf": [{"const": "A"}, constructor_b]}},
        "type": "object",
        "properties": {"card": {}, "price": {"type": "number"}, "t": false, "total": false, "u": field_u},
        "required": ["card", "price", "u"],
    });
    assert_eq!(actual, expected);
}
