//! What each mode does with results, failures and state.

use rekind_stream::{InputFormat, Mode, OutputFormat, Reader, schema};
use serde_json::json;

use crate::{Case, fold, map};

fn repeated(text: &str, times: usize) -> Vec<Reader> {
    vec![Box::new(std::io::Cursor::new(text.repeat(times)))]
}

#[test]
fn keys_keep_their_order_and_new_ones_follow() {
    map("fun e -> {...{e with b := show e.b} \\\\ c, z = 1, a = {y = 1, x = e.n ?? 0}}")
        .on(r#"{"k":0,"c":0,"b":[1.0],"j":1.50}"#)
        .is("{\"k\":0,\"b\":\"[1.0]\",\"j\":1.50,\"z\":1,\"a\":{\"y\":1,\"x\":0}}\n");
    map("fun e -> {e with n = Some (e.n ?? 1)}").on("{\"k\":0}").is("{\"k\":0,\"n\":1}\n");
    map("fun e -> {n = (e.n : Option Int)}").on("{}").is("{\"n\":null}\n");
}

#[test]
fn a_remainder_can_be_compared_and_shown() {
    map("fun e -> (e.a.n + e.b.n + 0, e.a == e.b, show e.a)")
        .on("{\"a\":{\"z\":1.0,\"n\":1,\"c-d\":null},\"b\":{\"c-d\":null,\"n\":1,\"z\":1}}\n{\"a\":{\"n\":1},\"b\":{\"n\":1,\"z\":1}}")
        .is("[2,true,\"{\\\"c-d\\\" = null, n = 1, z = 1.0}\"]\n[2,false,\"{n = 1}\"]\n");
    map("fun e -> \"\\(e.a) \\(e.b)\"").on(r#"{"a":"x\"","b":["y"]}"#).is("\"x\\\" [\\\"y\\\"]\"\n");
}

#[test]
fn a_failed_event_writes_nothing() {
    let case = Case::new(Mode::Map, true, "fun e -> [{q = 1.0}, {q = 1.0 / e.d}]");
    case.on("{\"d\":2}\n{\"d\":0}\n")
        .gives("{\"q\":1}\n{\"q\":0.5}\n")
        .says("in0:2: inf, in field `q`, cannot be written");
    case.to(OutputFormat::Csv).skipping().on("{\"d\":0}\n{\"d\":2}\n").is("q\n1\n0.5\n");
}

#[test]
fn a_skipped_event_leaves_the_state_as_it_was() {
    let step = "step = fun a e -> let a = Array.update 0 (fun n -> n + 1) a in (a, [Array.at 0 a * 10 / e.n])";
    let case =
        Case::new(Mode::Scan, false, &format!("{{init = Array.make 1 0, {step}, finish = Array.to_list}}")).skipping();
    assert_eq!(case.on("{\"n\":1}\n{\"n\":1}\n{\"n\":0}\n{\"n\":0}\n{\"n\":1}\n").is("10\n20\n30\n3\n").skipped, 2);
    let csv = case.from(InputFormat::Csv).to(OutputFormat::JsonLines);
    csv.on_files(&[b"n,m\n1,0\n", b"m;n\n\"0\";1\n1;0\n0;1\n"]).is("10\n20\n30\n3\n");
}

#[test]
fn rare_failures_do_not_copy_a_large_state_for_each_event() {
    let case =
        fold("{init = Array.make 100_000 0, step = fun a i -> Array.update i (fun n -> n + 1) a, finish = Array.at 7}");
    let (outcome, summary) = case.skipping().once(repeated(&("7\n".repeat(20_000) + "-1\n"), 3), false);
    assert_eq!(outcome.is("60000\n").skipped, 3);
    assert!(summary.statistics.allocations < 100, "{summary:?}");
}

#[test]
fn failures_do_not_grow_the_heap() {
    let case = map("fun e -> if String.length e.s > 0 then fail (e.s ++ \"!\") else e").skipping();
    let (outcome, summary) = case.once(repeated("{\"s\":\"some text\",\"k\":[1,2,3]}\n{\"s\":1}\n", 100_000), false);
    assert_eq!(outcome.is("").skipped, 200_000);
    assert!(summary.statistics.peak_heap_bytes < 2 << 20, "{summary:?}");
}

#[test]
fn much_output_keeps_its_order_on_many_threads() {
    let case = Case::new(Mode::Map, true, "fun n -> List.range (n * 1000) (n * 1000 + 1000)");
    let lines = |count| (0..count).map(|n| format!("{n}\n")).collect::<String>();
    let case = case.with(|options| (options.threads, options.chunk_bytes) = (3, 800));
    assert!(case.once(repeated(&lines(1000), 1), false).0.output == lines(1_000_000));
}

#[test]
fn a_function_is_refused_before_any_event() {
    map("fun e -> [fun x -> x]").on("1").gives("").says("a function cannot be written");
    fold("{init = fun x -> x, step = fun f n -> fun x -> f x + n, finish = fun f -> f 0}").on("1\n2\n").is("3\n");
}

#[test]
fn the_schema_is_the_kind() {
    let case = map("type T = A | B T\nlet main e = {...e \\\\ card, total = e.price * 2.0, t = e.u.t ?? A}");
    let found: serde_json::Value = serde_json::from_str(&schema(case.engine.image(), Mode::Map)).unwrap();
    let wrapped = json!({"type": "object", "properties": {"B": {"$ref": "#/$defs/T"}}, "required": ["B"], "additionalProperties": false});
    let inner = json!({"type": "object", "properties": {"t": {"anyOf": [{"$ref": "#/$defs/T"}, {"type": "null"}]}}, "required": []});
    let expected = json!({
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "$defs": {"T": {"anyOf": [{"const": "A"}, wrapped]}},
        "type": "object",
        "properties": {"card": {}, "price": {"type": "number"}, "t": false, "total": false, "u": inner},
        "required": ["card", "price", "u"],
    });
    assert_eq!(found, expected);
}
