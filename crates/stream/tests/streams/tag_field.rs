//! Tests of events whose kind is the string under a tag field.

use proptest::prelude::*;
use rekind_stream::{InputFormat, OutputFormat};

use crate::harness::{Case, filter, fold, map, map_rows, property_runner, scan};

/// A job whose type of tags is closed.
const AMOUNT: &str = "fun e -> match e with | #buy b -> b.cents + 0 | #click c -> c.x * c.y + 0 | #ping -> 0 end";
/// A job that edits one kind, and passes the others on.
const RAISE: &str = "fun e -> match e with | #buy b -> #buy {b with cents = b.cents + 1} | other -> other end";
const RENAME: &str = "fun e -> match e with | #buy b -> #sale b | other -> other end";

fn by_type(case: Case) -> Case {
    case.with_options(|options| options.tag_field = Some("type".into()))
}

/// Asserts that a program maps each event to its result, with no message.
#[track_caller]
fn assert_maps(source: &str, pairs: &[(&str, &str)]) {
    let input: String = pairs.iter().map(|(event, _)| format!("{event}\n")).collect();
    let output: String = pairs.iter().map(|(_, result)| format!("{result}\n")).collect();
    by_type(map(source)).run(input).silently_wrote(&output);
}

#[test]
fn each_kind_decodes_its_own_fields_wherever_the_tag_stands() {
    assert_maps(
        AMOUNT,
        &[
            (r#"{"type":"buy","cents":250,"x":"no number"}"#, "250"),
            (r#"{"x":3, "cents":[], "y":4, "type" : "click"}"#, "12"),
            (r#"{"of":{"type":"click"},"note":"type","type":"buy","cents":1,"to":[{"type":"ping"}]}"#, "1"),
            (r#"{"t\u0079pe":"b\u0075y","cents":2}"#, "2"),
            (r#"{"type":"ping","cents":3}"#, "0"),
            (r#""ping""#, "0"),
        ],
    );
}

#[test]
fn of_repeated_tags_the_last_counts() {
    assert_maps(
        AMOUNT,
        &[
            (r#"{"type":"click","x":3,"y":4,"cents":1,"type":"buy"}"#, "1"),
            (r#"{"type":"click","cents":2,"t\u0079pe":"buy"}"#, "2"),
            (r#"{"type":null,"type":"lost","type":"buy","cents":3}"#, "3"),
        ],
    );
}

#[test]
fn unknown_kinds_pass_byte_for_byte() {
    let events = [r#"{ "n": 1.50 , "type": "p\u0069ng" }"#, r#"{"type":"buy","type":"view"}"#, r#""view""#];
    assert_maps(RAISE, &events.map(|event| (event, event)));
    assert_maps(RAISE, &[("{\"type\":\n\"view\"}", r#"{"type":"view"}"#)]);
}

#[test]
fn looking_ahead_does_not_cost_a_value_its_spaces() {
    assert_maps(
        RAISE,
        &[
            ("{\"a\":[1, 2],\n\"cents\":1,\"type\":\"buy\"}", r#"{"a":[1, 2],"cents":2,"type":"buy"}"#),
            ("{\"type\":\"x\",\"a\":[1, 2],\n\"cents\":1,\"type\":\"buy\"}", r#"{"type":"buy","a":[1, 2],"cents":2}"#),
        ],
    );
}

#[test]
fn unknown_kinds_show_compare_and_group_by_label_and_payload() {
    let shown = "fun e -> match e with | #buy -> \"\" | other -> show other end";
    assert_maps(shown, &[(r#"{"type":"page.view"}"#, r##""#\"page.view\" {\"type\":\"page.view\"}""##)]);
    let events = r#"{"type":"z","n":1} {"n":2,"type":"a"} {"n":1.0, "type":"\u007a"} {"type":"z","n":2}"#;
    for module in ["Map", "Dict"] {
        let step = format!("fun m e -> if e == #buy then m else {module}.update e (fun n -> (n ?? 0) + 1) m");
        let source = format!("{{init = {module}.empty, step = {step}, finish = {module}.values}}");
        by_type(fold(&source)).run(events).silently_wrote(if module == "Map" { "[1,2,1]\n" } else { "[2,1,1]\n" });
    }
}

#[test]
fn the_label_is_written_once_and_where_it_stood() {
    let expected = r#"{"n":1.50,"type":"sale","m":2}"#;
    let pairs = [
        (r#"{"n":1.50,"type":"buy","m":2}"#, expected),
        (r#"{"n":1.50,"type":"x","m":2,"type":"buy"}"#, expected),
        (r#"{"type":"buy","m":2,"n":1}"#, r#"{"type":"sale","m":2,"n":1}"#),
    ];
    // The payload is in turn a `Json`, an open record, one that names the field, and a dictionary.
    for condition in ["true", "b.m > 0", "b.type == \"buy\"", "Dict.size (b : Dict String Json) > 0"] {
        assert_maps(&format!("fun e -> match e with | #buy b if {condition} -> #sale b | other -> other end"), &pairs);
    }
    assert_maps(RENAME, &[(r#"{ "type" : "buy" }"#, r#"{ "type" : "sale" }"#), (r#""buy""#, r#""sale""#)]);
    assert_maps(RAISE, &[(r#"{"type":"b\u0075y","cents":1}"#, r#"{"type":"b\u0075y","cents":2}"#)]);
}

#[test]
fn the_label_comes_first_if_the_payload_lacks_the_field() {
    let event = r#"{"n":1,"o":{"a":2},"none":{ }}"#;
    for (result, expected) in [
        ("#a {n = e.n}", r#"{"type":"a","n":1}"#),
        ("#a {e with n = 2}", r#"{"type":"a","n":2,"o":{"a":2},"none":{ }}"#),
        ("#a e.o", r#"{"type":"a","a":2}"#),
        ("#a e.none", r#"{"type":"a"}"#),
        ("#a (Map.from_list [(\"k\", 1)])", r#"{"type":"a","k":1}"#),
        ("#a (Some {n = #b {m = 1}})", r#"{"type":"a","n":{"type":"b","m":1}}"#),
        ("#a e.n", r#"{"type":"a","value":1}"#),
        ("#a [1]", r#"{"type":"a","value":[1]}"#),
        ("#a (None : Option Int)", r#""a""#),
    ] {
        assert_maps(&format!("fun e -> {result}"), &[(event, expected)]);
    }
}

#[test]
fn a_bare_tag_is_an_object_among_kinds_of_objects_and_else_a_string() {
    let ping = r#"{"type":"ping"}"#;
    assert_maps("fun e -> match e with | #ping -> #ping | other -> other end", &[(ping, ping)]);
    assert_maps("fun e -> match e with | #ping -> #ping | #pong -> #ping end", &[(ping, ping)]);
    assert_maps("fun e -> match e with | #ping -> #pong | #buy b -> #buy b end", &[(ping, r#"{"type":"pong"}"#)]);
    assert_maps(
        "fun e -> match e with | #buy b -> #buy {...b, status = #ok} | #ping -> #ping end",
        &[(r#"{"type":"buy"}"#, r#"{"type":"buy","status":"ok"}"#)],
    );
    assert_maps(
        "fun e -> {kind = match e with | #buy _ -> #buy | #ping -> #ping end}",
        &[(r#"{"type":"ping","at":5}"#, r#"{"kind":"ping"}"#)],
    );
}

#[test]
fn a_bare_tag_that_is_written_back_with_less_is_noted() {
    let events = "{\"type\":\"ping\"}\n{\"type\":\"ping\",\"at\":5}\n{\"type\":\"ping\",\"at\":6}\n";
    by_type(map("fun e -> match e with | #ping -> #ping | other -> other end"))
        .run(events)
        .succeeded_with(&"{\"type\":\"ping\"}\n".repeat(3))
        .reported_once("`#ping` carries nothing")
        .reported("in0:2: ");
    by_type(map("fun e -> if e.item == #ping then e else e"))
        .run(r#"{"item":{"type":"ping"}}"#)
        .succeeded_with("{\"item\":\"ping\"}\n")
        .reported_once("`#ping` carries nothing");
    assert_maps(
        "fun e -> match e with | #ping -> None | other -> Some other end",
        &[(r#"{"type":"ping","at":5}"#, "null")],
    );
}

#[test]
fn an_object_without_a_known_label_does_not_fit() {
    let case = by_type(map(AMOUNT));
    let labels = r#"a tag ("buy" or "click" or "ping")"#;
    case.run(r#"{"type":"view"}"#).reported(labels).reported("the unknown tag \"view\"");
    case.run(r#"{"type":null}"#).reported(&format!("field `type`: expected {labels}, found null"));
    case.run(r#"{"type":7}"#).reported("found 7").reported("`--tag` needs a string");
    case.run(r#"{"buy":{"cents":1}}"#).reported("found an object without `type`");
    case.run(r#"{"kind":"buy"}"#).reported("if its kind is under \"kind\"");
    case.run(r#"{"type":"buy"}"#).reported("field `cents` is missing").reported("#buy");
    case.run(r#"{"type":"buy","cents":"x",}"#).reported("malformed JSON");
    by_type(map("fun e -> match e with | #late days -> days + 1 end"))
        .run(r#"{"type":"late"}"#)
        .reported("expected the payload of `#late` to be Int")
        .reported("the payload is the whole object");
}

#[test]
fn the_programs_own_json_keeps_its_forms() {
    let source = "fun e -> (Json.encode (#a {n = 1}), Json.decode e.raw == Ok (#b 2))";
    assert_maps(source, &[(r#"{"raw":{"b":2}}"#, r#"[{"Ok":{"a":{"n":1}}},true]"#)]);
}

#[test]
fn every_mode_reads_kinds_and_an_array_holds_events() {
    let events = r#"[{"cents":2, "type":"buy"},{"type":"ping"}]"#;
    by_type(filter(&format!("fun e -> ({AMOUNT}) e > 0")))
        .run(events)
        .silently_wrote("{\"cents\":2, \"type\":\"buy\"}\n");
    by_type(scan(&format!("{{init = 1, step = fun n e -> (n + ({AMOUNT}) e, [n])}}")))
        .run(events)
        .silently_wrote("1\n3\n");
}

#[test]
fn a_row_has_its_kind_in_a_column() {
    let rows = "x;y;cents;type\n3;4;;click\n;;250;buy\n;;;ping\n";
    by_type(map_rows(AMOUNT)).run(rows).silently_wrote("12\n250\n0\n");
    by_type(map_rows(AMOUNT)).run("type,cents\nbuy,1\n,2\n").wrote("1\n").reported("found an empty cell");
    by_type(map_rows(AMOUNT)).run("kind,cents\nbuy,1\n").reported("the header has no column `type`");
    by_type(map(RAISE))
        .reading(InputFormat::Csv)
        .run("phone,type,cents\n+1 55,buy,007\n+1 56,view,007\n")
        .silently_wrote("phone,type,cents\n+1 55,buy,8\n+1 56,view,007\n");
    by_type(map(RENAME))
        .writing(OutputFormat::Csv)
        .run(r#"{"n":1,"type":"buy"} {"type":"view"}"#)
        .silently_wrote("n,type\n1,sale\n,view\n");
}

/// A job over a recursive type, which adds up the numbers in a tree of kinds.
const TOTAL: &str = "type Tree = Tree [#leaf {n: Int}, #node {of: List Tree}]
    let rec total (Tree tree) =
      match tree with | #leaf leaf -> leaf.n | #node node -> List.sum (List.map total node.of) end
    let main = total";

/// Generates the JSON of a tree for [`TOTAL`], with its total. An object has the fields of both kinds, in any order, and
/// may have a wrong label before the right one.
fn trees() -> impl Strategy<Value = (String, i64)> {
    let object = |label: &'static str, decoy: &'static str, members: [String; 2], shape: usize| {
        let mut members = members.to_vec();
        members.insert(shape % 3, format!(r#""type":"{label}""#));
        if shape >= 3 {
            members.insert(0, format!(r#""t\u0079pe":"{decoy}""#));
        }
        format!(r#"{{"Tree":{{{}}}}}"#, members.join(","))
    };
    let leaf = (0..100_i64, 0..6_usize)
        .prop_map(move |(n, shape)| (object("leaf", "node", [format!("\"n\":{n}"), "\"of\":[]".into()], shape), n));
    leaf.prop_recursive(4, 20, 3, move |tree| {
        (prop::collection::vec(tree, 1..3), 0..6_usize).prop_map(move |(children, shape)| {
            let (texts, totals): (Vec<String>, Vec<i64>) = children.into_iter().unzip();
            let members = ["\"n\":-1".into(), format!("\"of\":[{}]", texts.join(","))];
            (object("node", "leaf", members, shape), totals.iter().sum())
        })
    })
}

#[test]
fn nested_kinds_are_read_at_any_depth() {
    let case = by_type(map(TOTAL));
    let result = property_runner(200).run(&trees(), |(json, total)| {
        case.run_once(json).silently_wrote(&format!("{total}\n"));
        Ok(())
    });
    result.unwrap();

    // If each level read its payload twice, this would never end.
    let mut json = r#"{"Tree":{"n":7,"type":"leaf"}}"#.to_owned();
    for _ in 0..60 {
        json = format!(r#"{{"Tree":{{"type":"node","of":[{json}],"type":"node"}}}}"#);
    }
    case.run_once(json).silently_wrote("7\n");
}
