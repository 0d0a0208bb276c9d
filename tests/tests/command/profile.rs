//! `rekind run --profile`. The counts of copies are exact, and no test depends on a time.

use serde_json::Value;

use crate::harness::{COMPILED_ENGINES, Folder, OPTIMIZING_ENGINES, Outcome, join_numbered, rekind};

const PROFILE_AS_JSON: &[&str] = &["run", "--profile", "--message-format", "json"];

/// Runs `main 100` with these flags and `--stats`, and asserts that nothing leaks.
fn run(source: &str, flags: &[&str]) -> Outcome {
    let outcome = rekind(&[flags, &["--stats", "-e", source, "100"]].concat());
    assert_eq!(outcome.messages().last().unwrap()["leaked_objects"], 0, "{}", outcome.err);
    outcome
}

fn profile_of(outcome: &Outcome) -> Value {
    let messages = outcome.messages();
    messages.iter().find_map(|message| message.get("profile")).expect("a profile").clone()
}

/// Describes each row of copies, as in "line 2: 100 x array, 8000 bytes".
fn copies_in(profile: &Value) -> Vec<String> {
    let mut rows = Vec::new();
    for row in profile["copies"].as_array().unwrap() {
        let noun = row["of"].as_str().unwrap();
        rows.push(format!("line {}: {} x {noun}, {} bytes", row["line"], row["count"], row["bytes"]));
    }
    rows
}

/// Asserts the copies that `main 100` makes on each engine, and that profiling changes neither the result nor the
/// number of allocations.
#[track_caller]
fn copies_on(engines: &[&[&str]], source: &str, expected: &[&str]) {
    for engine in engines {
        let plain = run(source, &[&["run"], *engine].concat());
        let profiled = run(source, &[PROFILE_AS_JSON, engine].concat());
        assert_eq!((profiled.status, &profiled.out), (0, &plain.out), "{engine:?}: {}", profiled.err);
        let allocations = |outcome: &Outcome| outcome.messages().last().unwrap()["allocations"].clone();
        assert_eq!(allocations(&profiled), allocations(&plain), "{engine:?}");
        assert_eq!(copies_in(&profile_of(&profiled)), expected, "{engine:?}");
    }
}

#[test]
fn each_update_of_a_shared_array_is_a_copy() {
    let source = "let main n =
  let a = Array.make 10 n in
  let set = List.map (fun i -> Array.set 0 i a) (List.range 0 n) in
  let updated = List.map (fun i -> Array.update 1 (fun x -> x + i) a) (List.range 0 4) in
  let pushed = List.map (fun i -> Array.push i a) (List.range 0 3) in
  let mapped = List.map (fun i -> Array.map (fun x -> x * i) a) (List.range 0 2) in
  (a, set, updated, pushed, mapped)";
    let expected = [
        "line 3: 100 x array, 8000 bytes",
        "line 4: 4 x array, 320 bytes",
        "line 5: 3 x array, 240 bytes",
        "line 6: 2 x array, 160 bytes",
    ];
    copies_on(&COMPILED_ENGINES, source, &expected);
}

#[test]
fn updates_and_growth_in_place_are_no_copies() {
    let source = r#"let step s i = {
  s with
  xs = Array.push i s.xs |> Array.set 0 i,
  text = s.text ++ "item \(i)",
  m = Map.insert (i * 37 % 101) i s.m |> Map.remove (i * 11 % 101),
  inner.count = s.inner.count + 1,
}
let main n = Int.fold step {xs = Array.make 0 n, text = "", m = Map.empty, inner = {count = n, name = show n}} 0 n"#;
    copies_on(&OPTIMIZING_ENGINES, source, &[]);
}

#[test]
fn appending_to_a_shared_string_is_a_copy_unless_it_is_a_literal() {
    let source = r#"let main n =
  let text = String.repeat n "ab" in
  let longer = List.map (fun i -> text ++ show i) (List.range 0 n) in
  let labels = List.map (fun i -> "a literal prefix " ++ show i) (List.range 0 n) in
  (text, longer, labels)"#;
    copies_on(&COMPILED_ENGINES, source, &["line 3: 100 x string, 20000 bytes"]);
}

#[test]
fn an_update_of_a_shared_record_is_a_copy() {
    let source = "let bump r =
  {r with n = r.n + 1}
let main n =
  let shared = List.map (fun i -> {n = i, name = show i, size = 2 * i}) (List.range 0 n) in
  let unique = List.map bump shared in
  (shared, List.map bump unique)";
    copies_on(&COMPILED_ENGINES, source, &["line 2: 100 x record, 2400 bytes"]);
}

#[test]
fn an_update_of_a_record_that_is_used_afterwards_is_a_copy() {
    let source = "let rec history r n =
  if n == 0 then [] else
    let next = {r with n} in
    r :: history next (n - 1)
let main n = history {n, name = show n} n";
    copies_on(&COMPILED_ENGINES, source, &["line 3: 100 x record, 1600 bytes"]);
}

#[test]
fn an_update_of_a_wide_record_is_a_copy() {
    let fields = join_numbered(200, ", ", |i| format!("f{i} = i"));
    let source = format!(
        "let main n = let records = List.map (fun i -> {{{fields}}}) (List.range 0 n) in
  (records, List.map (fun r -> {{r with f7 = 0}}) records)"
    );
    copies_on(&COMPILED_ENGINES, &source, &["line 2: 100 x record, 160000 bytes"]);
}

#[test]
fn an_update_of_a_shared_map_copies_the_path_to_its_key() {
    // These seven keys make a perfect tree, so the path to a leaf has three nodes and that to the root has one.
    let source = "let main n =
  let m = Map.from_list (List.map (fun k -> (k, n)) [4, 2, 6, 1, 3, 5, 7]) in
  let leaves = List.map (fun i -> Map.insert 1 i m) (List.range 0 n) in
  let roots = List.map (fun i -> Map.update 4 (fun old -> i + (old ?? 0)) m) (List.range 0 n) in
  (m, leaves, roots)";
    copies_on(&COMPILED_ENGINES, source, &["line 3: 300 x node, 12000 bytes", "line 4: 100 x node, 4000 bytes"]);
}

#[test]
fn an_update_of_a_shared_dict_copies_its_values() {
    let source = "let main n =
  let d = Dict.from_list (List.map (fun k -> (k, n)) (List.range 0 10)) in
  let versions = List.map (fun i -> Dict.insert 1 i d) (List.range 0 n) in
  (d, versions)";
    copies_on(&COMPILED_ENGINES, source, &["line 3: 100 x array, 8000 bytes", "line 3: 100 x node, 4000 bytes"]);
}

#[test]
fn a_copy_after_a_callback_goes_to_the_line_that_called_the_library() {
    let source = "let rec triangle n = if n == 0 then 0 else n + triangle (n - 1)
let main n =
  let m = Map.from_list (List.map (fun k -> (k, n)) [2, 1, 3]) in
  (m, Map.update 3
    (fun old -> triangle (old ?? 0)) m)";
    copies_on(&COMPILED_ENGINES, source, &["line 4: 2 x node, 80 bytes"]);
}

#[test]
fn a_copy_in_an_import_is_reported_in_that_file() {
    let folder = Folder::new()
        .with("grid.rk", "// A grid of numbers.\nlet mark i grid = Array.set i 1 grid\n")
        .with("main.rk", "import \"grid.rk\" as Grid\nlet main n = let g = Array.make n 0 in (Grid.mark 0 g, g)\n");
    for engine in COMPILED_ENGINES {
        let profile = profile_of(&folder.rekind(&[PROFILE_AS_JSON, engine, &["main.rk", "4"]].concat()));
        assert_eq!(copies_in(&profile), ["line 2: 1 x array, 32 bytes"]);
        assert_eq!(profile["copies"][0]["file"], "grid.rk");
    }
}

#[test]
fn a_failed_run_has_the_same_error_and_then_a_profile() {
    let source = "let main n =
  let a = Array.make n 0 in
  let b = Array.set 0 1 a in
  Array.at (Array.at (Array.at 0 b) a + n) b";
    for engine in COMPILED_ENGINES {
        let plain = run(source, &[&["run", "--message-format", "json"], engine].concat());
        let profiled = run(source, &[PROFILE_AS_JSON, engine].concat());
        let [error, profile, _statistics] = &profiled.messages()[..] else { panic!("{}", profiled.err) };
        assert_eq!((profiled.status, error), (3, &plain.messages()[0]));
        assert_eq!(copies_in(&profile["profile"]), ["line 3: 1 x array, 800 bytes"]);
    }
}

#[test]
fn each_sample_goes_to_one_line_that_has_run() {
    let source = "let rec unused n = if n < 2 then n else unused (n - 1) + unused (n - 2)
let rec fib n = if n < 2 then n else fib (n - 1) + fib (n - 2)
let main n = if n < 0 then unused n else fib (n / 4)";
    for engine in COMPILED_ENGINES {
        let profile = profile_of(&run(source, &[PROFILE_AS_JSON, engine].concat()));
        let rows = profile["time"].as_array().unwrap();
        assert_eq!(profile["samples"], rows.iter().map(|row| row["samples"].as_u64().unwrap()).sum::<u64>());
        assert!(rows.iter().all(|row| row["line"] != 1), "{engine:?}: {profile}");
    }
}

#[test]
fn tail_calls_still_take_no_stack() {
    let source = "let rec even n = if n == 0 then true else odd (n - 1)
and odd n = if n == 0 then false else even (n - 1)
let main = even 1_000_000";
    for engine in COMPILED_ENGINES {
        rekind(&[&["run", "--profile", "--max-stack", "256K", "-e", source], engine].concat()).prints("true");
    }
}

#[test]
fn the_text_shows_each_line_shortened_and_without_control_codes() {
    let padding = "x".repeat(200);
    let source = format!("fun n ->\n\tlet a = Array.make n 0 in (Array.set 0 1 a, a) // \u{1b}[2J\t{padding}");
    let outcome = rekind(&["run", "--profile", "-e", &source, "2"]);
    outcome.prints("(Array.from_list [1, 0], Array.from_list [0, 0])");
    let line = format!(r"let a = Array.make n 0 in (Array.set 0 1 a, a) // \u{{1b}}[2J {}…", &padding[..25]);
    let table = format!("\n\ncopies of shared values:\n  1 array  16 B  <expression>:2  {line}\n");
    assert!(outcome.err.starts_with("time: ") && outcome.err.ends_with(&table), "{}", outcome.err);
}

#[test]
fn the_text_has_twenty_rows_and_counts_the_rest() {
    let updates = join_numbered(23, ",\n", |i| format!("Array.set 0 {i} a"));
    let source = format!("fun n -> let a = Array.make n 0 in ([{updates}], a)");
    let outcome = rekind(&["run", "--profile", "-e", &source, "1"]);
    assert_eq!(outcome.err.matches("1 array").count(), 20);
    assert!(outcome.err.ends_with("  … and 3 more\n"), "{}", outcome.err);
}

#[test]
fn the_reference_interpreter_cannot_be_profiled() {
    rekind(&["run", "--profile", "--engine", "tree", "-e", "1"]).stops(2, &["`--profile`", "--engine vm"]);
}

#[test]
fn a_program_that_never_starts_has_no_profile() {
    let outcome = rekind(&["run", "--profile", "-e", "fun n -> n + 1", "true"]);
    outcome.stops(4, &["argument 1"]);
    assert!(!outcome.err.contains("time:"), "{}", outcome.err);
}
