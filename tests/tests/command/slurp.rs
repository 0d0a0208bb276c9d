//! `rekind slurp` as a process: its engines, its limits and its schema. `crates/stream` tests what it keeps.

use serde_json::{Value, json};

use crate::harness::{COMPILED_ENGINES, Folder, OPTIMIZING_ENGINES, join_numbered};

const USE_FOLD: &str = "use `fold`";

const SCORES: &str = "id,team,score\n1,red,7.5\n2,blue,10\n3,red,7.5\n";

#[test]
fn the_usual_jobs_agree_on_every_engine_and_leak_nothing() {
    let folder = Folder::new().with("scores.csv", SCORES);
    for (program, output) in [
        ("List.sort_by_desc (.score)", "id,team,score\n2,blue,10\n1,red,7.5\n3,red,7.5"),
        ("List.count_by (.team)", "key,value\nblue,1\nred,2"),
        ("List.unique_by (.team)", "id,team,score\n1,red,7.5\n2,blue,10"),
        ("List.length >> Some", "value\n3"),
    ] {
        for engine in COMPILED_ENGINES {
            let outcome =
                folder.rekind(&[&["slurp", "-e", program, "scores.csv", "--flatten", "--stats"], engine].concat());
            outcome.prints(output);
            assert_eq!(outcome.messages()[0]["leaked_objects"], 0);
        }
    }
}

#[test]
fn events_that_outgrow_the_memory_end_the_run_even_if_errors_are_skipped() {
    let objects = join_numbered(30_000, "\n", |index| format!("{{\"n\":{index},\"s\":\"{index:060}\"}}"));
    let numbers = join_numbered(100_000, "\n", |index| index.to_string());
    let rows = "n,s\n".to_owned() + &join_numbered(30_000, "\n", |index| format!("{index},x{index:060}"));
    let folder = Folder::new().with("objects.jsonl", objects).with("numbers.jsonl", numbers).with("rows.csv", rows);
    for (program, file) in
        [("List.sort_by (.n)", "objects.jsonl"), ("List.sum", "numbers.jsonl"), ("List.sort_by (.n)", "rows.csv")]
    {
        for on_error in ["stop", "skip"] {
            let outcome = folder.rekind(&["slurp", "-e", program, file, "--max-memory", "1M", "--on-error", on_error]);
            outcome.stops(3, &[file, "out of memory", USE_FOLD]);
            assert!(!outcome.err.contains("skipped"), "{}", outcome.err);
        }
    }
}

#[test]
fn a_program_that_outgrows_the_memory_gets_the_same_advice() {
    for engine in OPTIMIZING_ENGINES {
        let arguments = ["slurp", "-e", "List.flat_map (List.range 0)", "--max-memory", "1M"];
        Folder::new().pipe("1000000", &[&arguments, engine].concat()).stops(3, &["out of memory", USE_FOLD]);
    }
}

#[test]
fn the_fuel_is_for_the_one_call() {
    let numbers = join_numbered(1000, "\n", |index| index.to_string());
    let sum_with = |fuel| Folder::new().pipe(&numbers, &["slurp", "-e", "List.sum", "--fuel", fuel]);
    sum_with("100000").prints("499500");
    sum_with("100").stops(3, &["out of fuel"]);
}

#[test]
fn the_schema_is_that_of_one_event() {
    let outcome = Folder::new().rekind(&["slurp", "-e", "List.map (fun e -> e.n + 1)", "--schema"]);
    let schema: Value = serde_json::from_str(&outcome.out).unwrap();
    assert_eq!((&schema["type"], &schema["required"]), (&json!("object"), &json!(["n"])));
}
