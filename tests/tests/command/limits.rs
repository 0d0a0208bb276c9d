//! Wide, long and deep programs work, and runaway ones are stopped.

use crate::harness::{COMPILED_ENGINES, ENGINES, Folder, Outcome, rekind};

fn each(count: usize, between: &str, part: impl Fn(usize) -> String) -> String {
    (0..count).map(part).collect::<Vec<_>>().join(between)
}

fn nest(count: usize, open: &str, inside: &str, close: &str) -> String {
    format!("{}{inside}{}", open.repeat(count), close.repeat(count))
}

fn run(source: &str, engine: &[&str]) -> Outcome {
    Folder::new().with("p.rk", source).rekind(&[&["run", "p.rk"], engine].concat())
}

#[track_caller]
fn gives(source: &str, value: &str) {
    for engine in [ENGINES[0]].into_iter().chain(COMPILED_ENGINES) {
        run(source, engine).prints(value);
    }
}

#[test]
fn wide_programs() {
    let fields = each(5000, ", ", |i| format!("f{i} = {i}"));
    gives(&format!("let f r = {{...r \\\\ f7, g = r.f4999}}\nlet main = (f {{{fields}}}).g"), "4999");
    gives(&format!("List.sum [{}]", each(100_000, ", ", |i| i.to_string())), "4999950000");
    let digits = each(1000, "", |i| (i % 10).to_string());
    gives(&format!("\"{}\"", each(1000, "", |i| format!("\\({i} % 10)"))), &format!("\"{digits}\""));
    gives(&format!("match 1999 with {} | _ -> 0 end", each(2000, "\n", |i| format!("| {i} -> {}", i * 2))), "3998");
}

#[test]
fn native_code_has_a_limit_on_parameters() {
    let names = each(8200, " ", |i| format!("x{i}"));
    let source = format!(
        "let rec f {names} = if x0 == 0 then x8199 else 1 + f {} 0\nlet main = f {}",
        &names[3..],
        "0 ".repeat(8200)
    );
    run(&source, &[]).stops(1, &["more than 8000 arguments"]);
    run(&source, &["--engine", "vm"]).prints("0");
}

#[test]
fn chains_do_not_count_as_nesting() {
    gives(&each(20_000, " + ", |_| "1".into()), "20000");
    gives(&format!("List.length ({} :: [])", each(20_000, " :: ", |_| "1".into())), "20000");
    gives(&format!("let n = 0 in {} n", "let n = n + 1 in ".repeat(20_000)), "20000");
    gives(&format!("let n = 11999 in {} 0", each(12_000, "", |i| format!("if n == {i} then {i} else "))), "11999");
}

#[test]
fn nesting_has_a_limit() {
    gives(&nest(9000, "(", "1", ")"), "1");
    let shapes = [
        ("(", "1", ")"),
        ("[", "1", "]"),
        ("{a = ", "1", "}"),
        ("- ", "1", ""),
        ("fun x -> ", "1", ""),
        ("\"\\(", "1", ")\""),
    ];
    let others =
        [format!("fun {} -> 1", nest(50_000, "(", "x", ")")), format!("(1 : {})", nest(50_000, "(", "Int", ")"))];
    for source in shapes.map(|(open, inside, close)| nest(50_000, open, inside, close)).into_iter().chain(others) {
        let outcome = run(&source, &[]);
        outcome.stops(1, &["more than 10000 levels"]);
        assert!(outcome.err.len() < 1000, "{}", outcome.err);
    }
}

#[test]
fn deep_recursion_and_deep_values() {
    gives("let rec f n = if n == 0 then 0 else max 0 (f (n - 1)) + 1 in f 1000000", "1000000");
    let deep = "type T = E | N T Int\nlet make n = Int.fold N E 0 n\n\
                let main = let t = make 300000 in (t == make 300000, String.length (show t) > 0)";
    gives(deep, "(true, true)");
}

#[test]
fn the_library_needs_no_stack_for_long_lists() {
    let source = "List.range 0 200000 |> List.map (fun x -> x + 1) |> List.filter (fun x -> x > 0) \
                  |> Array.from_list |> Array.map identity |> Array.to_list |> List.sum";
    for engine in ENGINES {
        run(source, &[engine, &["--max-stack", "256K"]].concat()).prints("20000100000");
    }
}

#[test]
fn runaway_programs_are_stopped() {
    let growth = "let rec f xs = if List.is_empty xs then xs else f (1 :: xs) in List.length (f [1])";
    for (source, flags, message) in [
        ("let rec f n = max 0 (f (n + 1)) * 2 in f 0", &["--max-stack", "8M"][..], "stack overflow"),
        ("let rec f n = f (Int.bit_xor n 1) in f 0 + 1", &["--fuel", "100_000"], "out of fuel"),
        (growth, &["--max-memory", "8M"], "out of memory"),
        ("Array.length (Array.make 1_000_000_000_000_000 0)", &[], "out of memory"),
        ("String.length (String.repeat Int.max_value \"ab\")", &[], "out of memory"),
    ] {
        for engine in ENGINES {
            rekind(&[&["run", "-e", source], engine, flags].concat()).stops(3, &[message, "<expression>:1:"]);
        }
    }
}

#[test]
fn a_flood_of_errors_makes_a_short_report() {
    let outcome = run(&each(5000, "\n", |i| format!("let a{i} = {{x: 1}}")), &[]);
    outcome.stops(1, &["and 950 more"]);
    assert!(outcome.err.len() < 20_000);
}
