//! `--tag` with the other flags of the command. `crates/stream` tests how such events are read and written.

use serde_json::{Value, json};

use crate::harness::{COMPILED_ENGINES, Folder, rekind};

const RAISE: &str = "fun e -> match e with | #buy b -> #buy {b with cents = b.cents + 1} | other -> other end";
const EVENTS: &str = "{\"cents\":1,\"type\":\"buy\"}\n{\"type\":\"view\",\"n\":1.50}\n";

fn schema(mode: &str, program: &str) -> Value {
    let mut schema: Value =
        serde_json::from_str(&rekind(&[mode, "-e", program, "--tag", "type", "--schema"]).out).unwrap();
    schema.as_object_mut().unwrap().remove("$schema");
    schema
}

#[test]
fn the_schema_has_an_object_for_each_kind() {
    let buy = json!({
        "type": "object",
        "properties": {"type": {"const": "buy"}, "cents": {"type": "integer"}},
        "required": ["type", "cents"],
    });
    let other_label = json!({"type": "string", "not": {"enum": ["buy"]}});
    let other = json!({"type": "object", "properties": {"type": other_label}, "required": ["type"]});
    let open = json!({"anyOf": [other_label, buy, other]});
    assert_eq!(schema("map", RAISE), open);
    assert_eq!(schema("slurp", &format!("List.map ({RAISE})")), open);
    assert_eq!(schema("map", "fun e -> match e with | #buy b -> b.cents + 1 | #late days -> days end"), buy);
}

#[test]
fn a_slurp_and_a_side_file_hold_kinds() {
    let folder = Folder::new().with("side.jsonl", EVENTS);
    let program = format!("fun a events -> List.map ({RAISE}) (a.side ++ events)");
    let raised = "{\"cents\":2,\"type\":\"buy\"},{\"type\":\"view\",\"n\":1.50}";
    for engine in COMPILED_ENGINES {
        let arguments = ["slurp", "-e", &program, "--tag", "type", "--slurpfile", "side", "side.jsonl"];
        folder.pipe(EVENTS, &[&arguments, engine].concat()).prints(&format!("[{raised},{raised}]"));
    }
}

#[test]
fn inference_reaches_every_cell_but_the_label() {
    let flags = ["--tag", "type", "--from", "csv", "--to", "jsonl", "--infer"];
    Folder::new()
        .pipe("n,type,cents\n1.50,buy,1\ntrue,404,2\n", &[&["map", "-e", RAISE][..], &flags].concat())
        .prints("{\"n\":1.50,\"type\":\"buy\",\"cents\":2}\n{\"n\":true,\"type\":\"404\",\"cents\":2}");
}
