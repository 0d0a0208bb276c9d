//! Tiered compilation: which code is optimised and when, and that changing tier changes no result.
//!
//! The random programs also run on a tiered JIT, with budgets so small that most of their code changes tier.

use std::sync::Arc;
use std::thread;

use rekind_ir::counted::Program;
use rekind_jit::{Jit, Strategy, TierCounts};
use rekind_optimizer::Options;
use rekind_runtime::host::{Instance, Value};
use rekind_runtime::{Engine, Failure, Fault, Limits};
use rekind_tests::stages::{self, Backend, MAIN_ENTRY};

/// How many times over a function may run its code in these tests before it is optimised.
const RUNS: u16 = 100;

fn lower(source: &str) -> Program {
    let parsed = stages::parse(source).expect("the program parses");
    let checked = parsed.check().expect("the program is well typed");
    let indexed = parsed.elaborate(&checked).expect("the program has a `main`");
    stages::lower(&indexed, Options { optimize: true, fuel: false })
}

fn tiered(source: &str) -> Arc<Jit> {
    let count_allocations = false;
    let jit = Jit::compile_with(&lower(source), Strategy::Tiered { runs: RUNS }, count_allocations);
    Arc::new(jit.expect("the program compiles"))
}

fn counts(jit: &Jit) -> TierCounts {
    jit.tier_counts().expect("the program is tiered")
}

/// Calls `main` in a new instance, and shows its result. A call that returns must leak nothing.
fn call_within(engine: Arc<dyn Engine>, argument: i64, limits: Limits) -> Result<String, Failure> {
    let mut instance = Instance::new(engine, limits).expect("the program's constants fit the limits");
    let value = instance.call(MAIN_ENTRY, [Value::int(argument)])?;
    let shown = instance.store().view(&value).show().expect("the result fits the limits");
    instance.store().release(value);
    assert_eq!(instance.finish().leaked_objects, 0);
    Ok(shown)
}

fn call(jit: &Arc<Jit>, argument: i64) -> String {
    call_within(jit.clone(), argument, Limits::default()).expect("the call returns")
}

/// Returns a program of so many functions, whose `main n` adds up `fibonacci n + k` for each `k` from 1 to `count`.
fn many_functions(count: usize) -> String {
    let mut source = String::new();
    for k in 1..=count {
        source += &format!("let rec f{k} n = if n < 2 then n else f{k} (n - 1) + f{k} (n - 2)\n");
    }
    let terms: Vec<String> = (1..=count).map(|k| format!("fun n -> f{k} n + {k}")).collect();
    source + &format!("let main n = List.sum (List.map (fun f -> f n) [{}])", terms.join(", "))
}

#[test]
fn baseline_code_measures_and_compares_long_strings() {
    let source = r#"let main n =
  let s = String.repeat n "aé" in
  (String.length s, compare s (s ++ "a"), s < "aéaéaéb", String.slice 3 4 s)"#;
    let jit = tiered(source);
    assert_eq!(call(&jit, 20), r#"(40, -1, true, "é")"#);
    assert_eq!(counts(&jit).optimized, 0);
}

#[test]
fn only_a_large_program_is_tiered() {
    let compile = |count| Arc::new(Jit::compile(&lower(&many_functions(count)), false).expect("the program compiles"));
    assert_eq!(compile(2).tier_counts(), None);

    let large = compile(400);
    assert_eq!(call(&large, 3), (400 * 2 + 400 * 401 / 2).to_string());
    assert!(counts(&large).baseline >= 800);
    assert_eq!(counts(&large).optimized, 0);
}

#[test]
fn a_program_that_is_hot_all_over_is_optimised_as_a_whole() {
    let jit = tiered(&many_functions(400));
    assert_eq!(call(&jit, 15), (400 * 610 + 400 * 401 / 2).to_string());
    assert_eq!(counts(&jit).optimized, counts(&jit).baseline);
}

#[test]
fn a_hot_function_is_optimised_and_a_cold_one_is_not() {
    let jit = tiered(
        "let rec hot n = if n < 2 then n else hot (n - 1) + hot (n - 2)
         let rec cold n = if n < 2 then 1 else cold (n - 1) * cold (n - 2) + 1
         let main n = (hot n, cold 4)",
    );
    assert_eq!(call(&jit, 5), "(5, 7)");
    assert_eq!(counts(&jit).optimized, 0);
    assert_eq!(call(&jit, 20), "(6765, 7)");
    assert_eq!(counts(&jit).optimized, 1);
    assert_eq!(counts(&jit).continuations, 0);
}

#[test]
fn a_loop_in_a_function_that_is_called_once_moves_into_optimised_code() {
    let jit = tiered("let main n = let name = show n in (name, Int.fold (fun sum i -> sum + i) 0 0 n, name)");
    assert_eq!(call(&jit, 100_000), r#"("100000", 4999950000, "100000")"#);
    assert_eq!((counts(&jit).continuations, counts(&jit).optimized), (1, 0));

    // The second call shows that the function is worth optimising as a whole.
    assert_eq!(call(&jit, 100_001), r#"("100001", 5000050000, "100001")"#);
    assert_eq!((counts(&jit).continuations, counts(&jit).optimized), (1, 1));
}

#[test]
fn a_continuation_finishes_the_loops_around_its_own() {
    let source = "let main n =
                    let half = Int.to_float n / 2.0 in
                    let is_even = n % 2 == 0 in
                    let row total i = Int.fold (fun sum j -> if is_even then sum + half else sum) total 0 (n * i) in
                    Int.fold (fun total k -> Int.fold row total 0 k) 0.0 0 4";
    // The innermost loop runs `4 * n` times, and the sizes leave baseline code in different rounds of the others.
    for n in [2_000, 4_000, 100_000] {
        let jit = tiered(source);
        assert_eq!(call(&jit, n), format!("{}.0", 2 * n * n));
        assert_eq!(counts(&jit).continuations, 1);
    }
}

#[test]
fn a_continuation_goes_on_filling_a_list_whose_root_is_in_the_baseline_frame() {
    let jit = tiered("let main n = List.filter (fun i -> i >= n - 2) (List.range 0 n)");
    assert_eq!(call(&jit, 100_000), "[99998, 99999]");
    assert!(counts(&jit).continuations >= 1);
}

#[test]
fn a_closure_that_was_made_by_baseline_code_reaches_optimised_code() {
    let jit = tiered(
        "let steps = [fun x -> x + 1, fun x -> x * 3 % 1000, fun x -> x + 2]
         let main n = Int.fold (fun x _ -> List.fold (fun x step -> step x) x steps) 0 0 n",
    );
    let expected = (0..10_000).fold(0, |x, _| (x + 1) * 3 % 1000 + 2);
    assert_eq!(call(&jit, 10_000), expected.to_string());
    assert!(counts(&jit).optimized >= 3);
}

#[test]
fn tail_calls_from_continuations_take_no_stack_for_each_round() {
    let jit = tiered(
        "let rec ping n sum = if n == 0 then sum else hop (n - 1) (Int.fold (+) sum 0 1000)
         and hop n sum = (Array.at (n % 2) (Array.from_list [ping, ping])) n sum
         let main n = ping n 0",
    );
    let limits = Limits { stack: 32 << 10, ..Limits::default() };
    assert_eq!(call_within(jit.clone(), 20_000, limits).expect("the call fits the stack"), "9990000000");
    assert!(counts(&jit).continuations >= 1);
}

#[test]
fn a_failure_has_the_same_site_in_every_tier() {
    let source = "let rec grow n x = if n == 0 then x else grow (n - 1) (x + 922_337_203_685_477)
                  let main n = if n < 0 then List.sum [Int.max_value, 0 - n] else grow n 0 / (n - 1)";
    let vm = Backend::Vm.compile(&lower(source));
    for (argument, fault) in [(-1, Fault::Overflow), (1, Fault::DivisionByZero), (20_000, Fault::Overflow)] {
        let expected = call_within(vm.clone(), argument, Limits::default()).expect_err("the call fails");
        let found = call_within(tiered(source), argument, Limits::default()).expect_err("the call fails");
        assert_eq!((found.fault, found.site), (fault, expected.site));
    }
}

#[test]
fn the_larger_frames_of_baseline_code_do_not_fill_a_small_stack() {
    let source = "let rec depth n = if n == 0 then 0 else max 0 (depth (n - 1)) + 1\nlet main n = depth n";
    let limits = Limits { stack: 64 << 10, ..Limits::default() };
    let never_hot = Strategy::Tiered { runs: u16::MAX };
    let jit = Arc::new(Jit::compile_with(&lower(source), never_hot, false).expect("the program compiles"));
    assert_eq!(call_within(jit.clone(), 1500, limits).expect("the call fits the stack"), "1500");
    assert_eq!(counts(&jit).optimized, 1);
    assert_eq!(call_within(jit, 1_000_000, limits).expect_err("the call overflows").fault, Fault::Stack);
}

#[test]
fn threads_run_the_code_while_it_is_being_replaced() {
    let jit = tiered(&many_functions(30));
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| assert_eq!(call(&jit, 20), (30 * 6765 + 30 * 31 / 2).to_string()));
        }
    });
    assert_eq!(counts(&jit).optimized, 30);
}
