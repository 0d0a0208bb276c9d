//! A `fold` with `merge`, on several threads. `crates/stream` tests the rules, with small chunks on the VM.

use crate::harness::{COMPILED_ENGINES, Folder, join_numbered};

/// A fold whose state has every layout: a map, a dict, a packed array, slices, indexed strings and open values.
const EVERY_LAYOUT: &str = r#"{
  init = {counts = Map.empty, last = Dict.empty, flags = Array.empty, texts = [], events = []},
  step = fun s e ->
    let s = {s with counts = Map.update (e.n % 7) (fun n -> (n ?? 0) + 1) s.counts, last = Dict.insert e.key e.n s.last} in
    if e.n % 500 != 0 then s else
    let long = String.repeat 40 (e.key ++ "é") in
    let characters = List.map (fun i -> String.at (i * 37 % 300) long) (List.range 0 50) in
    {s with flags = Array.push (e.n % 1000 == 0) s.flags, events = e :: s.events,
      texts = long :: String.drop 5 long :: String.join "" characters :: s.texts},
  merge = fun a b -> {
    counts = Map.union_with (+) a.counts b.counts, last = Dict.union a.last b.last,
    flags = Array.append a.flags b.flags, texts = List.append b.texts a.texts, events = List.append b.events a.events},
  finish = fun s -> {...s, middles = List.map (String.slice 200 220) s.texts, found = Dict.get "the key 3" s.last}
}"#;

/// Returns a folder whose file `events.jsonl` is several chunks long.
fn folder_with_events() -> Folder {
    let event = |n| format!(r#"{{"n":{n},"key":"the key {}","rest":[{n}.50]}}"#, n % 100);
    Folder::new().with("events.jsonl", join_numbered(15_000, "\n", event))
}

#[test]
fn every_layout_of_state_gives_the_bytes_of_one_thread_and_leaks_nothing() {
    let folder = folder_with_events();
    let command = ["fold", "-e", EVERY_LAYOUT, "events.jsonl", "--stats", "--threads"];
    let expected = folder.rekind(&[&command[..], &["1"]].concat());
    assert!(expected.out.contains(r#""found":14903"#) && expected.out.contains("[14500.50]"), "{expected:?}");
    for engine in COMPILED_ENGINES {
        let outcome = folder.rekind(&[&command[..], &["3"], engine].concat());
        outcome.prints(expected.out.trim_end());
        assert_eq!(outcome.messages()[0]["leaked_objects"], 0);
    }
}

#[test]
fn a_merge_that_fails_is_a_located_run_time_error() {
    let program = "{init = 0, step = fun sum e -> sum + e.n, merge = fun a b -> a / (b - b)}";
    let outcome = folder_with_events().rekind(&["fold", "-e", program, "events.jsonl", "--threads", "2"]);
    outcome.stops(3, &["events.jsonl:", "`merge` failed", "division by zero", "<expression>:1:"]);
}

#[test]
fn a_merge_needs_no_more_fuel_than_an_event_gets() {
    let folder = folder_with_events();
    for work in ["5000", "1000000000"] {
        let program = format!(
            "let rec spin n x = if n == 0 then x else spin (n - 1) (x * 3 % 7)
             let main = {{init = 0, step = fun sum e -> sum + e.n, merge = fun a b -> a + b + spin {work} (a % 7) / 7}}"
        );
        folder.rekind(&["fold", "-e", &program, "events.jsonl", "--threads", "2", "--fuel", "100"]).prints("112492500");
    }
}

#[test]
fn a_fold_that_traces_never_merges() {
    let program = r#"{init = 0, step = fun sum e -> sum + e.n, merge = fun a b -> trace "merged" (a + b)}"#;
    let outcome = folder_with_events().rekind(&["fold", "-e", program, "events.jsonl", "--threads", "2"]);
    assert_eq!((outcome.out.as_str(), outcome.err.as_str()), ("112492500\n", ""));
}
