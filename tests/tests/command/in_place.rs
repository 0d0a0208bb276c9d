//! Loops that update their data in place, and tail calls that take no stack.
//!
//! A loop is in place if `--stats` counts as many allocations for 1000 rounds of it as for 10. A call takes no stack if
//! a long chain of them runs under a small `--max-stack`.

mod by_index;
mod entries;
mod old_reads;

use crate::harness::{COMPILED_ENGINES, OPTIMIZING_ENGINES, REFERENCE_ENGINE, join_numbered, rekind};

/// The modules that have the functions of `Map`. A program that names `Map` is run with each.
const TABLES: &[&str] = &["Map", "Dict"];

/// What a run printed, and how many objects it allocated.
struct Run {
    value: String,
    allocations: u64,
}

/// Runs `main rounds`, which must succeed and leak nothing.
fn run(source: &str, rounds: usize, flags: &[&str]) -> Run {
    let outcome = rekind(&[&["run", "--stats", "-e", source, &rounds.to_string()], flags].concat());
    assert_eq!(outcome.status, 0, "{}", outcome.err);
    let statistics = outcome.messages().pop().unwrap();
    assert_eq!(statistics["leaked_objects"], 0);
    Run { value: outcome.out.trim().to_string(), allocations: statistics["allocations"].as_u64().unwrap() }
}

#[track_caller]
fn allocates_nothing_per_round(source: &str, engines: &[&[&str]], value_after_1000_rounds: &str) {
    for engine in engines {
        let short = run(source, 10, engine);
        let long = run(source, 1000, engine);
        assert_eq!(long.value, value_after_1000_rounds, "{engine:?}");
        assert_eq!(long.allocations, short.allocations, "{engine:?}");
    }
}

/// Runs `step state round` for many rounds from `start rounds`, and checks that few of them allocate: a container that
/// grows in place still moves now and then. `WIDE` in the definitions stands for 140 further fields.
#[track_caller]
fn copies_nothing_on(definitions: &str, engines: &[&[&str]]) {
    const ROUNDS: usize = 600;
    const MAX_ALLOCATIONS: u64 = 100;

    let padding = join_numbered(140, ", ", |field| format!("w{field} = 0"));
    let source =
        format!("{definitions}\nlet main rounds = Int.fold step (start rounds) 0 rounds").replace("WIDE", &padding);
    let mut sources: Vec<String> = TABLES.iter().map(|table| source.replace("Map.", &format!("{table}."))).collect();
    sources.dedup();
    for source in sources {
        let expected = rekind(&[&["run", "-e", &source, &ROUNDS.to_string()], REFERENCE_ENGINE].concat());
        for engine in engines {
            let Run { value, allocations } = run(&source, ROUNDS, engine);
            assert_eq!(value, expected.out.trim(), "{engine:?}");
            assert!(allocations <= MAX_ALLOCATIONS, "{allocations} allocations with {engine:?}");
        }
    }
}

#[track_caller]
fn copies_nothing(definitions: &str) {
    copies_nothing_on(definitions, &OPTIMIZING_ENGINES);
}

#[test]
fn a_record_is_modified_extended_and_contracted_in_place() {
    let source = r"let mark r = {...r, seen = r.n + 1}
let clear r = {r \\ seen with n = r.seen}
let main rounds = Int.fold (fun r _ -> r |> mark |> clear) {n = 0, name = show rounds} 0 rounds";
    allocates_nothing_per_round(source, &OPTIMIZING_ENGINES, r#"{n = 1000, name = "1000"}"#);
}

#[test]
fn an_array_in_a_nested_record_is_updated_in_place() {
    let source = r"let bump i s = {s with inner.xs = Array.update (i % 3) (fun x -> x + 1) s.inner.xs, inner.pos.x = s.inner.pos.x + 2}
let visit s = let s = {...s, visiting = true} in {s with n = if s.visiting then s.n + 1 else 0} \\ visiting
let rec go i s = if i == 0 then s else go (i - 1) (s |> bump i |> visit)
let main rounds = go rounds {n = 0, inner = {xs = Array.make 3 0, pos = {x = 0, y = 0.5}}}";
    let value = "{inner = {pos = {x = 2000, y = 0.5}, xs = Array.from_list [333, 334, 333]}, n = 1000}";
    allocates_nothing_per_round(source, &OPTIMIZING_ENGINES, value);
}

#[test]
fn nested_records_that_are_replaced_whole_are_reused() {
    let source = r"let add a b = {a with x = a.x + b.x, y = a.y + b.y}
let step p = {p with pos = add p.pos p.vel, vel = add p.vel {x = 0, y = 1}}
let body id = {id, pos = {x = id, y = 0}, vel = {x = id + 1, y = 0}}
let main rounds = Int.fold (fun ps _ -> List.map step ps) [body (rounds / rounds)] 0 rounds";
    let value = "[{id = 1, pos = {x = 2001, y = 499500}, vel = {x = 2, y = 1000}}]";
    allocates_nothing_per_round(source, &OPTIMIZING_ENGINES, value);
}

#[test]
fn records_in_an_array_are_edited_in_place() {
    let source = r"let age r = {...r \\ age, older = r.age + 1} |> fun r -> {...r \\ older, age = r.older}
let main rounds = Int.fold (fun a _ -> Array.map age a) (Array.init 2 (fun id -> {id, age = 0})) 0 rounds";
    allocates_nothing_per_round(
        source,
        &OPTIMIZING_ENGINES,
        "Array.from_list [{age = 1000, id = 0}, {age = 1000, id = 1}]",
    );
}

#[test]
fn wide_records_are_edited_in_place() {
    for width in [14, 15, 70, 128, 200] {
        let fields: String = (2..width).map(|field| format!(", f{field} = rounds")).collect();
        let source = format!(
            r"let step r i = {{{{...r, t = i}} \\ t with xs = Array.set 0 i r.xs, n = r.n + 1}}
let main rounds = let r = Int.fold step {{n = 0, xs = Array.make 1 0{fields}}} 0 rounds in (r.n, r.xs)"
        );
        allocates_nothing_per_round(&source, &OPTIMIZING_ENGINES, "(1000, Array.from_list [999])");
    }
}

#[test]
fn a_record_is_edited_in_place_when_indices_are_passed_at_run_time() {
    let source =
        "let step s i = {s with inner.xs = if i % 2 == 0 then Array.set 0 i s.inner.xs else s.inner.xs, n = s.n + 1}
let main rounds = Int.fold step {inner = {xs = Array.make 1 0}, n = 0} 0 rounds";
    allocates_nothing_per_round(source, &COMPILED_ENGINES, "{inner = {xs = Array.from_list [998]}, n = 1000}");
}

#[test]
fn an_element_that_is_read_edited_and_set_is_not_copied() {
    let source = r"let hit r = if r.n % 2 == 0 then {r with n = r.n + 1} else {r with n = r.n + 3, pos.x = r.pos.x + 1}
let step a i = Array.set (i % 2) (hit (Array.at (i % 2) a)) a
let main rounds = Int.fold step (Array.init 2 (fun n -> {n, name = show n, pos = {x = n}})) 0 rounds |> Array.at 0";
    allocates_nothing_per_round(source, &OPTIMIZING_ENGINES, r#"{n = 1000, name = "0", pos = {x = 250}}"#);
    let source = "let put y x v grid = Array.set y (Array.set x v (Array.at y grid)) grid
let main rounds = Int.fold (fun s i -> {s with grid = put (i % 2) (i % 3) i s.grid}) {grid = Array.init 2 (Array.make 3)} 0 rounds";
    let grid = "{grid = Array.from_list [Array.from_list [996, 994, 998], Array.from_list [999, 997, 995]]}";
    allocates_nothing_per_round(source, &OPTIMIZING_ENGINES, grid);
}

#[test]
fn a_swap_that_reads_the_old_array_does_not_copy_it() {
    let source = "let swap i j a = a |> Array.set i (Array.at j a) |> Array.set j (Array.at i a)
let main rounds = Int.fold (fun a i -> swap (i % 3) ((i + 1) % 3) a) (Array.from_list [1, 2, 3]) 0 rounds";
    allocates_nothing_per_round(source, &OPTIMIZING_ENGINES, "Array.from_list [3, 1, 2]");
}

#[test]
fn tail_calls_take_no_stack_whatever_they_pass() {
    let programs = [
        // Each function passes a new heap block to the other, which only reads it.
        "let rec ping r = if r.n == 0 then r.n else pong [r.n - 1]
and pong xs = match xs with | [n] -> ping {n, a = 0, b = 0, c = 0, d = 0, e = 0, f = 0} | _ -> -1 end
let main n = ping {n, a = 1, b = 1, c = 1, d = 1, e = 1, f = 1}",
        // The calls go through closures that are stored in data, with exact and with partial application.
        "type Step = Step (Step -> Int -> Int)
let run s n = match s with | Step f -> f s n end
let main n = run (List.head [Step (fun s n -> if n == 0 then 0 else run s (n - 1))] ?? Step (fun _ -> identity)) n",
        // An update whose result is unused comes before the call, which takes the old map.
        "let rec ping m n = if n == 0 then Map.size m else let unused = Map.insert n n m in pong m (n - 1)
and pong m n = let unused = Map.remove n m in ping m n
let main n = ping (Map.remove 0 (Map.from_list [(0, n)])) n",
        // The calls return a tuple that holds a float, or stand to the right of `||`, `&&` and `??`.
        "let rec f n = if n == 0 then (0.0, 0) else g (n - 1) and g n = if n < 0 then (1.0, 1) else f n
let rec h n = n == 0 || n > 0 && (None ?? h (n - 1))
let main n = if h n then snd (f n) else 1",
    ];
    for source in programs {
        for engine in COMPILED_ENGINES {
            let flags = [engine, &["--max-stack", "64K"]].concat();
            assert_eq!(run(source, 300_000, &flags).value, "0", "{engine:?}");
        }
    }
}

#[test]
fn an_object_in_an_array_updates_what_it_captures() {
    let source = r"type Log = Log (Int -> Log)
let rec log items = Log (fun item -> if item < 0 then fail (show items) else log (Array.push item items))
let send logs i = let Log receive = Array.at (i % 3) logs in Array.set (i % 3) (receive i) logs
let main rounds = Array.length (Int.fold send (Array.init 3 (fun _ -> log (Array.make 0 0))) 0 rounds)";
    for engine in OPTIMIZING_ENGINES {
        let outcome = rekind(&[&["run", "--profile", "-e", source, "600"], engine].concat());
        assert!(outcome.out == "3\n" && !outcome.err.contains("array"), "{outcome:?}");
    }
}
