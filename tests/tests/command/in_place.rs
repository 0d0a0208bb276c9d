//! Loops that allocate nothing per round, and calls that take no stack, as `--stats` and the limits show.

use crate::harness::{COMPILED_ENGINES, ENGINES, rekind};

/// The value and the number of allocations of `main rounds`.
fn run(source: &str, rounds: usize, flags: &[&str]) -> (String, u64) {
    let outcome = rekind(&[&["run", "--stats", "-e", source, &rounds.to_string()], flags].concat());
    assert_eq!(outcome.status, 0, "{}", outcome.err);
    let stats = outcome.messages().pop().unwrap();
    assert_eq!(stats["leaked_objects"], 0);
    (outcome.out.trim().to_string(), stats["allocations"].as_u64().unwrap())
}

#[track_caller]
fn allocates_nothing_per_round(source: &str, engines: &[&[&str]], after_1000: &str) {
    for flags in engines {
        let ((_, few), (value, many)) = (run(source, 10, flags), run(source, 1000, flags));
        assert_eq!((value.as_str(), many), (after_1000, few), "{flags:?}");
    }
}

#[test]
fn modifying_extending_and_removing() {
    let source = r"let mark r = {...r, seen = r.n + 1}
let clear r = {r \\ seen with n = r.seen}
let main rounds = Int.fold (fun r _ -> r |> mark |> clear) {n = 0, name = show rounds} 0 rounds";
    allocates_nothing_per_round(source, &COMPILED_ENGINES, r#"{n = 1000, name = "1000"}"#);
}

#[test]
fn a_nested_record_that_holds_an_array() {
    let source = r"let bump i s = {s with inner.xs = Array.update (i % 3) (fun x -> x + 1) s.inner.xs, inner.pos.x = s.inner.pos.x + 2}
let visit s = let s = {...s, visiting = true} in {s with n = if s.visiting then s.n + 1 else 0} \\ visiting
let rec go i s = if i == 0 then s else go (i - 1) (s |> bump i |> visit)
let main rounds = go rounds {n = 0, inner = {xs = Array.make 3 0, pos = {x = 0, y = 0.5}}}";
    let value = "{inner = {pos = {x = 2000, y = 0.5}, xs = Array.from_list [333, 334, 333]}, n = 1000}";
    allocates_nothing_per_round(source, &COMPILED_ENGINES, value);
}

#[test]
fn nested_records_that_are_replaced_whole() {
    let source = r"let add a b = {a with x = a.x + b.x, y = a.y + b.y}
let step p = {p with pos = add p.pos p.vel, vel = add p.vel {x = 0, y = 1}}
let body id = {id, pos = {x = id, y = 0}, vel = {x = id + 1, y = 0}}
let main rounds = Int.fold (fun ps _ -> List.map step ps) [body (rounds / rounds)] 0 rounds";
    let value = "[{id = 1, pos = {x = 2001, y = 499500}, vel = {x = 2, y = 1000}}]";
    allocates_nothing_per_round(source, &COMPILED_ENGINES, value);
}

#[test]
fn records_that_live_in_an_array() {
    let source = r"let age r = {...r \\ age, older = r.age + 1} |> fun r -> {...r \\ older, age = r.older}
let main rounds = Int.fold (fun a _ -> Array.map age a) (Array.init 2 (fun id -> {id, age = 0})) 0 rounds";
    allocates_nothing_per_round(
        source,
        &COMPILED_ENGINES,
        "Array.from_list [{age = 1000, id = 0}, {age = 1000, id = 1}]",
    );
}

#[test]
fn wide_records() {
    for width in [14, 15, 70, 128, 200] {
        let fields: String = (2..width).map(|field| format!(", f{field} = rounds")).collect();
        let source = format!(
            r"let step r i = {{{{...r, t = i}} \\ t with xs = Array.set 0 i r.xs, n = r.n + 1}}
let main rounds = let r = Int.fold step {{n = 0, xs = Array.make 1 0{fields}}} 0 rounds in (r.n, r.xs)"
        );
        allocates_nothing_per_round(&source, &COMPILED_ENGINES, "(1000, Array.from_list [999])");
    }
}

#[test]
fn indices_passed_at_run_time() {
    let source =
        "let step s i = {s with inner.xs = if i % 2 == 0 then Array.set 0 i s.inner.xs else s.inner.xs, n = s.n + 1}
let main rounds = Int.fold step {inner = {xs = Array.make 1 0}, n = 0} 0 rounds";
    allocates_nothing_per_round(source, &ENGINES[1..], "{inner = {xs = Array.from_list [998]}, n = 1000}");
}

#[test]
fn an_element_that_is_read_edited_and_set() {
    let source = r"let hit r = if r.n % 2 == 0 then {r with n = r.n + 1} else {r with n = r.n + 3, pos.x = r.pos.x + 1}
let step a i = Array.set (i % 2) (hit (Array.at (i % 2) a)) a
let main rounds = Int.fold step (Array.init 2 (fun n -> {n, name = show n, pos = {x = n}})) 0 rounds |> Array.at 0";
    allocates_nothing_per_round(source, &COMPILED_ENGINES, r#"{n = 1000, name = "0", pos = {x = 250}}"#);
    let source = "let put y x v grid = Array.set y (Array.set x v (Array.at y grid)) grid
let main rounds = Int.fold (fun s i -> {s with grid = put (i % 2) (i % 3) i s.grid}) {grid = Array.init 2 (Array.make 3)} 0 rounds";
    let grid = "{grid = Array.from_list [Array.from_list [996, 994, 998], Array.from_list [999, 997, 995]]}";
    allocates_nothing_per_round(source, &COMPILED_ENGINES, grid);
}

#[test]
fn a_swap_that_reads_the_old_array() {
    let source = "let swap i j a = a |> Array.set i (Array.at j a) |> Array.set j (Array.at i a)
let main rounds = Int.fold (fun a i -> swap (i % 3) ((i + 1) % 3) a) (Array.from_list [1, 2, 3]) 0 rounds";
    allocates_nothing_per_round(source, &COMPILED_ENGINES, "Array.from_list [3, 1, 2]");
}

#[test]
fn tail_calls_take_no_stack_whatever_they_pass() {
    let programs = [
        // Each passes on a new block that the callee only reads.
        "let rec ping r = if r.n == 0 then r.n else pong [r.n - 1]
and pong xs = match xs with | [n] -> ping {n, a = 0, b = 0, c = 0, d = 0, e = 0, f = 0} | _ -> -1 end
let main n = ping {n, a = 1, b = 1, c = 1, d = 1, e = 1, f = 1}",
        // Through closures in data, exact and partial.
        "type Step = Step (Step -> Int -> Int)
let run s n = match s with | Step f -> f s n end
let main n = run (List.head [Step (fun s n -> if n == 0 then 0 else run s (n - 1))] ?? Step (fun _ -> identity)) n",
        // With a float result, a tuple result, and under `&&` and `??`.
        "let rec f n = if n == 0 then (0.0, 0) else g (n - 1) and g n = if n < 0 then (1.0, 1) else f n
let rec h n = n == 0 || n > 0 && (None ?? h (n - 1))
let main n = if h n then snd (f n) else 1",
    ];
    for source in programs {
        for flags in &ENGINES[1..] {
            assert_eq!(run(source, 300_000, &[flags, &["--max-stack", "64K"][..]].concat()).0, "0", "{flags:?}");
        }
    }
}
