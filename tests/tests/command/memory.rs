//! How much memory and work strings and arrays take. Work is bounded by fuel, and memory by `--max-memory`.

use crate::harness::{COMPILED_ENGINES, Folder, OPTIMIZING_ENGINES, rekind};

#[track_caller]
fn prints_within(limits: &[&str], source: &str, input: &str, value: &str) {
    for engine in OPTIMIZING_ENGINES {
        rekind(&[&["run", "-e", source, input], limits, engine].concat()).prints(value);
    }
}

/// Checks that `main 100000` takes at most a few dozen steps for each unit of its input.
#[track_caller]
fn is_linear(source: &str, value: &str) {
    prints_within(&["--fuel", "5000000"], source, "100000", value);
}

#[test]
fn a_character_takes_no_cell() {
    let source = r#"let main n =
  let s = String.repeat n "aé😀" in
  Int.fold (fun k i -> match String.slice i (i + 1) s with | "é" | "😀" -> k + 1 | _ -> k end) 0 0 (String.length s)"#;
    for engine in COMPILED_ENGINES {
        let outcome = rekind(&[&["run", "--stats", "-e", source, "1000"], engine].concat());
        assert_eq!(outcome.out, "2000\n");
        assert!(outcome.messages()[0]["allocations"].as_u64().unwrap() < 10, "{}", outcome.err);
    }
}

const SCAN_BY_POSITION: &str = r#"let main n =
  let s = String.repeat (n / 4) "aé日b" in
  Int.fold (fun k i -> k + String.length (String.replace "é" "" (String.slice i (i + 2) s))
    + (if String.slice i (i + 1) s == "日" then 1 else 0)) 0 0 n"#;

#[test]
fn positions_in_text_that_is_not_ascii_take_constant_time() {
    is_linear(SCAN_BY_POSITION, "174999");
}

#[test]
fn they_do_so_too_where_memory_is_too_scarce_for_a_character_table() {
    prints_within(&["--fuel", "5000000", "--max-memory", "1M"], SCAN_BY_POSITION, "100000", "174999");
}

#[test]
fn the_rest_of_a_string_is_not_copied() {
    let source = r#"let rec count s k = if s == "" then k else count (String.slice 1 (String.length s) s) (k + 1)
let main n = count (String.repeat n "é") 0"#;
    is_linear(source, "100000");
}

#[test]
fn nor_is_it_when_it_is_trimmed() {
    let source = r#"let rec count s k = if s == "" then k else count (String.trim (String.slice 1 (String.length s) s)) (k + 1)
let main n = count (String.repeat n "é\u{a0} ") 0"#;
    is_linear(source, "100000");
}

#[test]
fn nor_is_every_suffix_of_one_string() {
    let source = r#"let main n =
  let s = String.repeat (n / 2) "ab" in
  Int.fold (fun k i -> if String.starts_with "ba" (String.slice i n s) then k + 1 else k) 0 0 n"#;
    is_linear(source, "49999");
}

#[test]
fn a_string_is_shortened_and_appended_to_in_place() {
    let source = r#"let main n =
  String.length (Int.fold (fun s _ -> String.slice 0 (String.length s - 1) s ++ "aé,") "," 0 n)"#;
    is_linear(source, "200001");
}

#[test]
fn a_small_slice_does_not_keep_its_string_alive() {
    let source = r#"let rec skip s = if String.length s <= 100 then s else skip (String.slice 1000 (String.length s) s)
let keep i = let s = String.repeat 100010 "line \(i % 10) ..." in [String.slice 5 105 s, skip s]
let main n = List.flat_map keep (List.range 0 n) |> List.map String.length |> List.sum"#;
    prints_within(&["--max-memory", "4M"], source, "20", "4000");
}

#[test]
fn a_truth_value_or_an_enumeration_takes_one_byte_of_an_array() {
    let source = "type Cell = Wall | Floor
let main n = (Array.at 7 (Array.set 7 true (Array.make n false)), Array.length (Array.init n (fun _ -> Wall)))";
    prints_within(&["--max-memory", "3M"], source, "1000000", "(true, 1000000)");
}

#[test]
fn a_short_cell_of_a_csv_file_equals_the_same_literal() {
    let program = r#"fun e -> {
  equal = e.a == "x", same = e.a == e.b ++ "", nested = [e.a] == ["x"], order = compare e.a "x",
  matched = match e.a with | "x" -> 1 | _ -> 0 end, found = Map.get e.a (Map.from_list [("x", 1)]),
  hashed = (Dict.get e.a (Dict.from_list [("x", 1)]), Dict.size (Dict.from_list [(e.a, true), ("x", false)])) }"#;
    let row = r#"{"equal":true,"same":true,"nested":true,"order":0,"matched":1,"found":1,"hashed":[1,1]}"#;
    for engine in COMPILED_ENGINES {
        let arguments = [&["map", "-e", program, "--from", "csv", "--to", "jsonl"], engine].concat();
        Folder::new().pipe("a,b\nx,x\n", &arguments).prints(row);
    }
}
