//! Random JSON events pass through `rekind map`, which must keep whatever the program does not touch.
//!
//! The reference interpreter's result is compared, as JSON, with the same edit made by `serde_json`. The output of
//! each stream is then compared with the reference interpreter's, byte for byte.

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use serde_json::{Map, Value, json};

use crate::harness::{COMPILED_ENGINES, Folder};

const EVENT_COUNT: usize = 1000;

/// A job that modifies, extends and removes fields, at the top of an event and inside it.
const EDIT: &str = "fun e -> {...{e with n = e.n + 1, user := {...e.user, size = String.length e.user.name}} \\\\ gone, \
                    moved = [e.gone], bare = e.tag == None}";

/// Does to an event what [`EDIT`] does.
fn edit(event: &Value) -> Value {
    let mut edited = event.clone();
    edited["n"] = json!(event["n"].as_i64().unwrap() + 1);
    edited["user"]["size"] = json!(event["user"]["name"].as_str().unwrap().chars().count());
    let gone = edited.as_object_mut().unwrap().remove("gone");
    edited["moved"] = json!([gone]);
    edited["bare"] = json!(event["tag"].is_null());
    edited
}

fn any_json() -> impl Strategy<Value = Value> {
    let leaf = prop_oneof![
        Just(Value::Null),
        any::<bool>().prop_map(Value::from),
        any::<u64>().prop_map(Value::from),
        (-9999..9999).prop_map(|eighths: i32| Value::from(f64::from(eighths) / 8.0)),
        "[a-c\"\\\\\n\u{1}é😀 ]{0,20}".prop_map(Value::from),
    ];
    leaf.prop_recursive(3, 20, 4, |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..4).prop_map(Value::from),
            any_members(inner).prop_map(Value::from)
        ]
    })
}

fn any_members(values: impl Strategy<Value = Value>) -> impl Strategy<Value = Map<String, Value>> {
    prop::collection::vec(("[a-c\"é]{0,2}", values), 0..5).prop_map(Map::from_iter)
}

/// Generates an event with `n`, `gone`, `user.name` and maybe `tag`, among any other members.
fn any_event() -> impl Strategy<Value = Value> {
    let parts = (
        any_members(any_json()),
        any_members(any_json()),
        any_json(),
        any::<i32>(),
        "\\PC{0,9}",
        prop::option::of(any_json()),
    );
    parts.prop_map(|(mut event, mut user, gone, n, name, tag)| {
        user.insert("name".into(), name.into());
        event.insert("n".into(), n.into());
        event.insert("gone".into(), gone);
        event.insert("user".into(), user.into());
        if let Some(tag) = tag {
            event.insert("tag".into(), tag);
        }
        event.into()
    })
}

/// Returns a folder that has the events as JSON Lines in `in.jsonl`, and as one array in `in.json`. Every third event
/// is spread over several lines.
fn folder_with_events(events: &[Value]) -> Folder {
    let mut texts = Vec::new();
    for (index, event) in events.iter().enumerate() {
        texts.push(if index % 3 == 0 { format!("{event:#}") } else { event.to_string() });
    }
    Folder::new().with("in.jsonl", texts.join("\n")).with("in.json", format!("[{}]", texts.join(",")))
}

fn assert_maps(source: &str, events: &[Value], expected: &[Value]) {
    let folder = folder_with_events(events);
    let over_list = format!("List.map ({source})");
    let reference = folder.rekind(&["run", "--engine", "tree", "--output", "json", "-e", &over_list, "@in.json"]);
    assert_eq!(serde_json::from_str::<Vec<Value>>(&reference.out).expect(&reference.err), expected);

    for engine in COMPILED_ENGINES {
        for file in ["in.jsonl", "in.json"] {
            let outcome = folder.rekind(&[&["map", "-e", source, file, "--threads", "3"], engine].concat());
            let results: Vec<&str> = outcome.out.lines().collect();
            let as_array = format!("[{}]\n", results.join(","));
            // The outputs are too long for `assert_eq!` to print.
            assert!(as_array == reference.out, "{engine:?} {}", outcome.err);
        }
    }
}

#[test]
fn random_events_come_out_as_serde_json_and_the_reference_interpreter_say() {
    let runner = &mut TestRunner::deterministic();
    let values = prop::collection::vec(any_json(), EVENT_COUNT).new_tree(runner).unwrap().current();
    let events = prop::collection::vec(any_event(), EVENT_COUNT).new_tree(runner).unwrap().current();
    assert_maps("identity", &values, &values);
    let edited: Vec<Value> = events.iter().map(edit).collect();
    assert_maps(EDIT, &events, &edited);
}
