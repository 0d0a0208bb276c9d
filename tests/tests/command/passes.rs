//! One small program for each rule of the optimiser, with a snapshot of the code that the optimiser leaves.
//!
//! The comment on each program says what to look for in its snapshot, and which module of `rekind_optimizer` does it.

use crate::harness::{Folder, OPTIMIZING_ENGINES, on_every_engine, rekind};

struct Example {
    /// The name of the snapshot.
    name: &'static str,
    /// A program whose `main` takes one integer, which the optimiser cannot see.
    source: &'static str,
    /// The value of `main 5`.
    value: &'static str,
}

const EXAMPLES: &[Example] = &[
    // `total` is copied for each shape of record, so its indices are constants. Lowering's `specialize` does this.
    Example {
        name: "specialisation",
        source: "let rec total n r = if n == 0 then r.m else total (n - 1) r * 2
let main n = total n {a = 0, m = 1} + total n {m = 2, z = [n]}",
        value: "96",
    },
    // A chain of record edits builds one record (`optimize::simplify`).
    Example {
        name: "fused_edits",
        source: r"let price e = {...e, total = e.qty * 3}
let redact e = e \\ card
let main n = {qty = n, card = 4111} |> price |> redact |> fun e -> {e with qty := true}",
        value: "{qty = true, total = 15}",
    },
    // `fold` is cloned for the closure that it is given (`optimize::cloning`).
    Example {
        name: "function_arguments",
        source: "type Tree = Leaf | Node Tree Tree
let rec fold f leaf t = match t with | Leaf -> leaf | Node l r -> f (fold f leaf l) (fold f leaf r) end
let main n = fold (fun a b -> Int.bit_xor a b + n) 1 (Node Leaf (Node Leaf Leaf))",
        value: "9",
    },
    // `fib` is inlined once at its own calls (`should_unroll` in `optimize::heuristics`).
    Example {
        name: "unrolling",
        source: "let rec fib n = if n < 2 then n else fib (n - 1) + fib (n - 2)\nlet main n = fib n",
        value: "5",
    },
    // The test for `n == 0` is made before the recursive call (`optimize::base_case`).
    Example {
        name: "base_case",
        source: "type Tree = Leaf | Node Tree Tree
let rec grow n = if n == 0 then Leaf else Node (grow (n - 1)) (grow (n / 4))
let main n = grow (n - 3)",
        value: "Node (Node Leaf Leaf) Leaf",
    },
    // No closure is built where `sum` meets a leaf (`optimize::leaf_cases`).
    Example {
        name: "leaf_cases",
        source: "type Tree = Leaf Int | Node Tree Tree
let rec sum t k = match t with | Leaf x -> k x | Node l r -> sum l (fun a -> sum r (fun b -> k (a + b))) end
let rec grow n = if n == 0 then Leaf 1 else Node (Leaf n) (grow (n - 1))
let main n = sum (grow n) identity",
        value: "16",
    },
    // The empty record, the list and the closure are built once, in `init` (`constant_hoisting`).
    Example {
        name: "constant_blocks",
        source: "let main n = (Array.make n {}, [Some \"a\"], Array.make n abs) |> fun (a, b, c) -> (Array.at 0 a, b, Array.at 0 c n)",
        value: "({}, [Some \"a\"], 5)",
    },
    // No `Option` is built, since each branch goes straight to its use (`optimize::jump_threading`).
    Example {
        name: "jump_threading",
        source: "let half n = if n % 2 == 0 && n > 0 then Some (n / 2) else None\nlet main n = half n ?? -1",
        value: "-1",
    },
    // The fields of the record become parameters of the loop (`optimize::unboxing`).
    Example {
        name: "record_in_registers",
        source: "let main n = (Int.fold (fun s i -> {s with sum = s.sum + i, odd = !s.odd}) {sum = 0, odd = false} 0 n).sum",
        value: "10",
    },
    // `pair` returns two values and builds no tuple (`optimize::worker_wrapper`).
    Example {
        name: "tuple_in_registers",
        source: "let rec pair n = if n == 0 then (0, 1) else let (a, b) = pair (n - 1) in (b, a + b)\nlet main n = fst (pair n)",
        value: "5",
    },
    // `down` becomes a loop (`optimize::tail_recursion_modulo_cons`).
    Example {
        name: "recursion_under_a_constructor",
        source: "let rec down n = if n == 0 then [] else n :: down (n - 1)\nlet main n = down n",
        value: "[5, 4, 3, 2, 1]",
    },
    // The cell of an `Add` is reused for a `Times`, and the other way round (`refcount`).
    Example {
        name: "reuse_across_constructors",
        source: "type Term = Number Int | Add Term Term | Times Term Term
let rec dual t = match t with
  | Add a b -> Times (dual a) b
  | Times a b -> Add a (dual b)
  | Number _ -> t
  end
let main n = dual (Add (Number n) (Number 1))",
        value: "Times (Number 5) (Number 1)",
    },
    // `depth` borrows its list, so it has no dup or drop (`refcount`).
    Example {
        name: "borrowing",
        source: "let rec depth xs = match xs with | [] -> 0 | _ :: rest -> max 0 (depth rest) + 1 end
let main n = let xs = [n, 1] in (depth xs, xs)",
        value: "(2, [5, 1])",
    },
    // A closure in a list is called without a dup, through code that borrows it (`refcount`).
    Example {
        name: "lent_closure",
        source: "let main n = let fs = [fun x -> x + n, fun x -> x * n] in (List.fold (fun x f -> f x) 1 fs, List.length fs)",
        value: "(30, 2)",
    },
    // No check of an index or for overflow is left (`optimize::simplify::ranges`).
    Example {
        name: "checks_that_cannot_fire",
        source: "let main n = let a = Array.make n 7 in Int.fold (fun s i -> Int.bit_and (s + Array.at i a % 4) 255) 0 0 (Array.length a)",
        value: "15",
    },
    // The fields of `limits` are constants where they are used (`optimize::simplify::static_values`).
    Example {
        name: "top_level_constants",
        source: "let limits = {low = 2, high = 2 * 2}\nlet main n = max limits.low (min n limits.high)",
        value: "4",
    },
    // `Rule` has no heap block, so the list holds the closure itself (`is_erased` in lowering's `elaborate::layouts`).
    Example {
        name: "erased_constructor",
        source: "type Rule = Rule (Int -> Int)\nlet main n = [Rule (fun x -> x + n)]",
        value: "[Rule <fun>]",
    },
    // Every closure in the array waits for two arguments, so no arity is tested (`optimize::closure_flow`).
    Example {
        name: "known_arity",
        source: "let main n = let fs = Array.make n Int.bit_or |> Array.set 0 Int.bit_and in Array.at 0 fs n (n + 1)",
        value: "4",
    },
    // The continuations have one code address each (`optimize::closure_conversion`).
    Example {
        name: "continuations",
        source: "let rec sum n k = if n == 0 then k 0 else sum (n - 1) (fun s -> k (s + n))\nlet main n = sum n abs",
        value: "15",
    },
    // The closure returns two values and builds no tuple (`optimize::closure_results`).
    Example {
        name: "closure_results",
        source: "let main n = let (q, r) = Array.at 0 (Array.make 1 (fun x -> (x / n, x % n))) 17 in q - r",
        value: "1",
    },
    // No `Wrap` is built, since the loop starts with what is inside it (`optimize::loop_threading`).
    Example {
        name: "loop_threading",
        source: "type Term = Leaf Int | Wrap Term | Skip Term
let rec value t = match t with | Leaf n -> n | Wrap inner -> value inner | Skip inner -> value inner end
let main n = value (Wrap (Array.at 0 (Array.make 1 (Leaf n))))",
        value: "5",
    },
    // Only the first iteration reads `row`, and no iteration reads a length (`optimize::inner_loops`).
    Example {
        name: "loop_invariants",
        source: "let main n = let rows = Array.make n (Array.make n 2) in
  Int.fold (fun s j -> Int.bit_xor s (Array.at j (Array.at 1 rows))) 0 0 n",
        value: "2",
    },
    // Only the first iteration has an `unshare` (`refcount::cleanup::unique_arrays`).
    Example {
        name: "unique_array",
        source: "let main n = Int.fold (fun a i -> Array.set i i a) (Array.make n 0) 0 n",
        value: "Array.from_list [0, 1, 2, 3, 4]",
    },
];

#[test]
fn each_rule_leaves_its_code_and_keeps_the_value() {
    for &Example { name, source, value } in EXAMPLES {
        on_every_engine(&["run", "-e", source, "5"]).unwrap().prints(value);
        let code = rekind(&["dump", "optimized", "-e", source]);
        insta::assert_snapshot!(name, format!("{source}\n\n{}{}", code.out, code.err));
    }
}

/// To steal a field is to move it out of a unique record, so that the array in it can be updated in place.
#[test]
fn without_optimisation_indices_are_passed_and_a_field_is_stolen() {
    let source = "let step s i = {s with xs = Array.set i s.n s.xs, n = s.n + 1}
let main n = step {xs = Array.make n 0, n} 0";
    insta::assert_snapshot!(
        "index_passing",
        format!("{source}\n\n{}", rekind(&["dump", "optimized", "-O0", "-e", source]).out)
    );
}

#[test]
fn a_recursion_through_closures_is_not_unfolded_without_end() {
    let source = "let bind p f = fun i -> match p i with | Some (x, rest) -> f x rest | None -> None end
let either p q = fun i -> match p i with | None -> q i | found -> found end
let item = fun i -> match i with | x :: rest -> Some (x, rest) | [] -> None end
let rec sum total = either (bind item (fun a -> bind item (fun b -> sum (total + a * b)))) (fun i -> Some (total, i))
let main n = sum 0 (List.range 0 n)";
    on_every_engine(&["run", "-e", source, "5"]).unwrap().prints("Some (6, [4])");
    let line_count = rekind(&["dump", "optimized", "-e", source]).out.lines().count();
    assert!((1..1000).contains(&line_count), "{line_count}");
}

#[test]
fn closures_that_return_in_registers_still_make_tail_calls() {
    let source = "let rec chain n k = if n == 0 then k else chain (n - 1) (fun x -> k (x + 1))
let main n = let (a, b) = Array.at 0 (Array.make 1 (chain n (fun x -> (x, 0.5)))) 0 in Int.to_float a + b";
    assert!(rekind(&["dump", "optimized", "-e", source]).out.contains(", 0.5\n"));
    for engine in OPTIMIZING_ENGINES {
        rekind(&[&["run", "--max-stack", "1M", "-e", source, "200000"], engine].concat()).prints("200000.5");
    }
}

#[test]
fn an_object_in_an_array_is_rebuilt_in_its_own_cells() {
    let source = "type Counter = Counter ({by: Int} -> (Counter, Int))
let rec counter n = Counter (fun message -> (counter (n + message.by), n))
let send (counters, _) i =
  let Counter receive = Array.at (i % 3) counters in
  let (next, answer) = receive {by = 2} in
  (Array.set (i % 3) next counters, answer)
let main rounds = snd (Int.fold send (Array.init 3 counter, 0) 0 rounds)";
    for engine in OPTIMIZING_ENGINES {
        let allocations = |rounds, value| {
            let outcome = rekind(&[&["run", "--stats", "-e", source, rounds], engine].concat());
            assert_eq!(outcome.out.trim(), value);
            outcome.messages().pop().unwrap()["allocations"].as_u64().unwrap()
        };
        assert_eq!(allocations("1000", "666"), allocations("10", "6"));
    }
}

/// The second entry's call is compiled without sight of the closures, so they must have the usual convention.
#[test]
fn a_closure_from_an_earlier_entry_of_the_repl_can_be_called() {
    let entries =
        "let fs = Array.init 2 (fun n -> fun x -> (x, n))\nList.map (fun f -> snd (f 0)) (Array.to_list fs)\n";
    let outcome = Folder::new().pipe(entries, &["repl"]);
    assert!(outcome.out.ends_with("= [0, 1]\n"), "{}{}", outcome.out, outcome.err);
}

#[test]
fn the_library_is_compiled_only_where_it_is_reached() {
    let parsed = rekind_tests::stages::parse("let main n = List.reverse [n + 1]").unwrap();
    let indexed = parsed.elaborate(&parsed.check().unwrap()).unwrap();
    let program = rekind_tests::stages::lower(&indexed, rekind_optimizer::Options { optimize: false, fuel: false });
    let mut names = program.function_names();
    names.sort();
    assert_eq!(names, ["List._reverse_onto", "List.reverse", "entry.main", "init", "main"]);
}
