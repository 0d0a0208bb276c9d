//! Tags and sets as values that enter and leave a program. `runtime/tests/tags.rs` tries each form of a tag in memory.

use serde_json::{Value, json};

use crate::harness::{COMPILED_ENGINES, Folder, Outcome, on_every_engine, rekind};

/// A job whose type of tags is closed.
const FINE: &str = "fun t -> match t with | #Due -> 0 | #Late days -> days * 5 end";

/// Runs a stream on every compiled engine, and returns the outcome on which they agree. Nothing may leak.
#[track_caller]
fn stream(mode: &str, program: &str, flags: &[&str], input: &str) -> Outcome {
    let folder = Folder::new();
    let mut outcomes = Vec::new();
    for engine in COMPILED_ENGINES {
        let mut outcome = folder.pipe(input, &[&[mode, "-e", program, "--stats"], flags, engine].concat());
        let statistics = outcome.err.split_off(outcome.err.rfind("{\"").unwrap_or(0));
        assert!(statistics.contains("\"leaked_objects\":0"), "{engine:?}: {statistics}");
        outcomes.push(outcome);
    }
    outcomes.dedup();
    assert_eq!(outcomes.len(), 1, "{outcomes:?}");
    outcomes.remove(0)
}

#[track_caller]
fn map(program: &str, input: &str) -> Outcome {
    stream("map", program, &[], input)
}

#[track_caller]
fn map_csv(program: &str, input: &str) -> Outcome {
    stream("map", program, &["--from", "csv"], input)
}

/// Calls `main` with these arguments on every engine.
#[track_caller]
fn run(program: &str, arguments: &[&str]) -> Outcome {
    on_every_engine(&[&["run", "-e", program], arguments].concat()).unwrap()
}

#[test]
fn a_closed_type_refuses_other_tags_and_lists_its_own() {
    map(FINE, "\"Due\"\n{\"Late\":3}\n{ \"\\u0044ue\" :\n{} }").prints("0\n15\n0");
    let own = r#"expected a tag ("Due" or {"Late": ...})"#;
    map(FINE, r#"{"late":3}"#).stops(4, &[own, r#"the unknown tag "late""#, r#"did you mean "Late"?"#]);
    map(FINE, r#""Lost""#).stops(4, &[own, r#"the unknown tag "Lost""#, "| _ -> 0 end"]);
    map(FINE, r#""Late""#).stops(4, &[own, r#"the string "Late""#]);
    map(FINE, r#"{"Late":"3"}"#).stops(4, &["field `Late`: expected Int"]);
    map(FINE, r#"{"Late":3,"id":1}"#).stops(4, &[own, "just one key"]);
    map(FINE, "\"\\u001b[2J\"").stops(4, &[r#"the unknown tag "\u{1b}[2J""#]);
    stream("map", FINE, &["--on-error", "skip"], "\"Lost\"\n{\"Late\":1}").prints("5");
}

#[test]
fn what_the_program_does_not_decode_comes_out_byte_for_byte() {
    let program = "fun t -> match t with | #Late days -> #Late (days + 1) | #Lost _ -> t | other -> other end";
    let untouched = [
        r#""p\u0069ng""#,
        r#"{ "Gone" : [1.50, {}] }"#,
        r#"{"ping":{}}"#,
        r#""Lost""#,
        r#"{"Lost":{}}"#,
        r#"{"Lost":1e0}"#,
    ];
    for event in untouched {
        map(program, event).prints(event);
        run(program, &[event, "--output", "json"]).prints(event);
    }
    map(program, r#"{"Late":3}"#).prints(r#"{"Late":4}"#);
}

#[test]
fn the_rest_of_the_tags_has_the_unknown_ones() {
    let program = "fun t -> match t with | #Due -> None | ...rest -> Some rest end";
    stream("map", program, &["--flatten"], "\"Due\"\n{\"x\": 1}\n\"y\"").prints("{\"x\": 1}\n\"y\"");
    run(program, &[r#"{"x-y": -1}"#]).prints(r##"Some (#"x-y" (-1))"##);
    run(program, &[r#""x""#]).prints("Some #x");
}

#[test]
fn a_tag_that_the_type_must_lack_is_refused() {
    let program = "let main : a -> a where a :: [[#A || #B]] = identity";
    map(program, "\"A\"\n\"C\"").prints("\"A\"\n\"C\"");
    map(program, r#"{"B":1}"#).stops(4, &[r#"excludes the tag "B""#]);
}

#[test]
fn a_comparison_with_a_tag_leaves_the_type_open() {
    let events = "{\"status\":\"ok\"}\n{\"status\":\"failed\"}\n{\"status\":{\"retry\":3}}\n{\"status\":\"\\u006fk\"}";
    map("fun e -> e.status == #ok", events).prints("true\nfalse\nfalse\ntrue");
    map("fun e -> e.status < #ok", events).prints("false\ntrue\nfalse\nfalse");
    map("fun e -> e.status == #ok", r#"{"status":null}"#)
        .stops(4, &["field `status`", "found null", "e.status ?? #none"]);
    map("fun e -> e.status == Some #ok", "{}\n{\"status\":null}\n{\"status\":\"ok\"}").prints("false\nfalse\ntrue");
}

#[test]
fn unknown_tags_are_ordered_among_the_named_ones() {
    let tags = r#"["z", {"c": 2}, "m", { "\u0063" : 2 }, {"c": 1}, "a", {"z": {}}]"#;
    run("fun ts -> Set.from_list (#b :: #m :: ts)", &[tags]).prints("Set.from_list [#a, #b, #c 1, #c 2, #m, #z]");
    run("fun ts -> Dict.size (Dict.from_list (List.map (fun t -> (t, 0)) (#m :: ts)))", &[tags]).prints("5");
}

#[test]
fn a_map_whose_keys_are_tags_is_written_as_pairs_and_also_reads_an_object() {
    let count = "{init = Map.from_list [(#b, 0)], step = fun m t -> Map.update t (fun n -> (n ?? 0) + 1) m}";
    stream("fold", count, &[], "\"c\"\n\"a\"\n\"c\"").prints(r#"[["a",1],["b",0],["c",2]]"#);
    for map in [r#"{"b":1,"a":2}"#, r#"[["b",1],["a",2]]"#] {
        run("fun (m : Map [#a, #b] Int) -> m", &[map]).prints("Map.from_list [(#a, 2), (#b, 1)]");
    }
}

#[test]
fn a_cell_is_the_label_of_a_tag() {
    let flip = r##"fun r -> {r with s = match r.s with | #"+" -> #"-" | #"-" -> #"+" | other -> other end}"##;
    let rows = "\n2,=odd\n3,\" x \"\n4,{no json\n5,\"{\"\"k\"\": 1.0}\"";
    map_csv(flip, &format!("id,s\n1,+{rows}")).prints(&format!("id,s\n1,-{rows}"));

    let fine = "fun r -> match r.t with | #Due -> 0 | #Late days -> days * 5 end";
    map_csv(fine, "id,t\n1,\" Due\"\n2,\"{\"\"Late\"\":2}\"").prints("value\n0\n10");
    map_csv(fine, "id,t\n1,due").stops(4, &["field `t`", r#"did you mean "Due"?"#]);
    map_csv(fine, "id,t\n1,Late").stops(4, &[r#"found the cell "Late""#]);
    map_csv(fine, "id,t\n1,").stops(4, &["an empty cell", "r.t ?? #none"]);
}

#[test]
fn a_tag_from_json_is_text_in_a_cell() {
    let program = "fun e -> {t = e.t, known = e.t == #ok}";
    let events = "{\"t\":\"ok\"}\n{\"t\":\"=1+1\"}\n{\"t\":{\"n\":1}}\n{\"t\":\"\\u001b\"}";
    stream("map", program, &["--to", "csv"], events)
        .prints("t,known\nok,true\n'=1+1,false\n\"{\"\"n\"\":1}\",false\n\u{1b},false");
    stream("map", program, &["--to", "table"], events)
        .prints("t        known\n-------  -----\nok       true\n=1+1     false\n{\"n\":1}  false\n\\u{1b}   false");
}

#[test]
fn a_set_is_an_array() {
    map("fun e -> Set.insert 2 e.s", r#"{"s":[3,1,3]}"#).prints("[1,2,3]");
    map_csv("fun r -> {r with s = Set.insert 2 r.s}", "id,s\n1,\"[3,1]\"").prints("id,s\n1,\"[1,2,3]\"");
    map_csv("fun r -> Set.insert 2 r.s", "id,s\n1,x").stops(4, &[r#"expected an array, Set Int, found the cell "x""#]);
    stream("map", "Set.insert 2", &["--flatten"], "[3,1]").prints("1\n2\n3");
    run("Set.insert 2", &["[3,1,3]"]).prints("Set.from_list [1, 2, 3]");
    run("Set.insert 2", &["[3,1,3]", "--output", "json"]).prints("[1,2,3]");
}

#[test]
fn an_argument_that_is_a_bare_word_is_told_to_be_json() {
    run(FINE, &["Due"]).stops(4, &[r#"the parameter is a tag, which is written as JSON: '"Name"'"#]);
}

#[test]
fn the_schema_has_both_forms_of_a_tag() {
    let forms = |program| {
        let schema: Value = serde_json::from_str(&rekind(&["map", "--schema", "-e", program]).out).unwrap();
        schema["anyOf"].clone()
    };
    let object = |properties, is_open| {
        json!({
            "type": "object",
            "properties": properties,
            "additionalProperties": is_open,
            "minProperties": 1,
            "maxProperties": 1,
        })
    };
    let unit = json!({"type": "object", "properties": {}, "required": []});
    assert_eq!(
        forms(FINE),
        json!([{"enum": ["Due"]}, object(json!({"Due": unit, "Late": {"type": "integer"}}), false)])
    );
    assert_eq!(
        forms("let main : a -> a where a :: [[#A Int, #C || #B]] = identity"),
        json!([
            {"type": "string", "not": {"enum": ["A", "B"]}},
            object(json!({"A": {"type": "integer"}, "B": false, "C": unit}), true),
        ])
    );
}

#[test]
fn a_deep_value_is_compared_hashed_shown_written_and_freed() {
    let program = "type Chain = Chain [#End, #Link Chain, #Pair (Chain, Int)]
        let chain n = Int.fold (fun c i -> Chain (if i % 2 == 0 then #Link c else #Pair (c, 0))) (Chain #End) 0 n
        let a = chain 100_000
        let b = chain 100_000
        let is_encoded = match Json.encode a with | Ok _ -> true | Err _ -> false end
        let found = Dict.get b (Dict.from_list [(a, 1)])
        let main = (a == b, compare a (chain 99_998), found, String.length (show a), is_encoded)";
    run(program, &[]).prints("(true, 1, Some 1, 1750010, false)");
}
