//! One small program for each rule of the optimiser, beside the code that it leaves.

use crate::harness::{on_every_engine, rekind};

/// Each `main` takes one integer, which the optimiser cannot see.
const PROGRAMS: &[(&str, &str, &str)] = &[
    (
        "specialisation",
        "let rec total n r = if n == 0 then r.m else total (n - 1) r * 2
let main n = total n {a = 0, m = 1} + total n {m = 2, z = [n]}",
        "96",
    ),
    (
        "fused_edits",
        r"let price e = {...e, total = e.qty * 3}
let redact e = e \\ card
let main n = {qty = n, card = 4111} |> price |> redact |> fun e -> {e with qty := true}",
        "{qty = true, total = 15}",
    ),
    (
        "function_arguments",
        "type Tree = Leaf | Node Tree Tree
let rec fold f leaf t = match t with | Leaf -> leaf | Node l r -> f (fold f leaf l) (fold f leaf r) end
let main n = fold (fun a b -> Int.bit_xor a b + n) 1 (Node Leaf (Node Leaf Leaf))",
        "9",
    ),
    ("unrolling", "let rec fib n = if n < 2 then n else fib (n - 1) + fib (n - 2)\nlet main n = fib n", "5"),
    (
        "base_case",
        "type Tree = Leaf | Node Tree Tree
let rec grow n = if n == 0 then Leaf else Node (grow (n - 1)) (grow (n / 4))
let main n = grow (n - 3)",
        "Node (Node Leaf Leaf) Leaf",
    ),
    (
        "constant_blocks",
        "let main n = (Array.make n {}, [Some \"a\"], Array.make n abs) |> fun (a, b, c) -> (Array.at 0 a, b, Array.at 0 c n)",
        "({}, [Some \"a\"], 5)",
    ),
    (
        "jump_threading",
        "let half n = if n % 2 == 0 && n > 0 then Some (n / 2) else None\nlet main n = half n ?? -1",
        "-1",
    ),
    (
        "record_in_registers",
        "let main n = (Int.fold (fun s i -> {s with sum = s.sum + i, odd = !s.odd}) {sum = 0, odd = false} 0 n).sum",
        "10",
    ),
    (
        "tuple_in_registers",
        "let rec pair n = if n == 0 then (0, 1) else let (a, b) = pair (n - 1) in (b, a + b)\nlet main n = fst (pair n)",
        "5",
    ),
    (
        "recursion_under_a_constructor",
        "let rec down n = if n == 0 then [] else n :: down (n - 1)\nlet main n = down n",
        "[5, 4, 3, 2, 1]",
    ),
    (
        "reuse_across_constructors",
        "type Term = Number Int | Add Term Term | Times Term Term
let rec dual t = match t with
  | Add a b -> Times (dual a) b
  | Times a b -> Add a (dual b)
  | Number _ -> t
  end
let main n = dual (Add (Number n) (Number 1))",
        "Times (Number 5) (Number 1)",
    ),
    (
        "borrowing",
        "let rec depth xs = match xs with | [] -> 0 | _ :: rest -> max 0 (depth rest) + 1 end
let main n = let xs = [n, 1] in (depth xs, xs)",
        "(2, [5, 1])",
    ),
    (
        "lent_closure",
        "let main n = let fs = [fun x -> x + n, fun x -> x * n] in (List.fold (fun x f -> f x) 1 fs, List.length fs)",
        "(30, 2)",
    ),
    (
        "checks_that_cannot_fire",
        "let main n = let a = Array.make n 7 in Int.fold (fun s i -> Int.bit_and (s + Array.at i a % 4) 255) 0 0 (Array.length a)",
        "15",
    ),
    (
        "top_level_constants",
        "let limits = {low = 2, high = 2 * 2}\nlet main n = max limits.low (min n limits.high)",
        "4",
    ),
];

#[test]
fn each_rule_leaves_its_code_and_keeps_the_value() {
    for &(name, source, value) in PROGRAMS {
        on_every_engine(&["run", "-e", source, "5"]).unwrap().prints(value);
        let code = rekind(&["dump", "optimized", "-e", source]);
        insta::assert_snapshot!(name, format!("{source}\n\n{}{}", code.out, code.err));
    }
}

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
    let lines = rekind(&["dump", "optimized", "-e", source]).out.lines().count();
    assert!((1..1000).contains(&lines), "{lines}");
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
