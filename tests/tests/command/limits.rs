//! Wide, long and deep programs work, and runaway ones are stopped.

use crate::harness::{ENGINES, Folder, OPTIMIZING_ENGINES, Outcome, REFERENCE_ENGINE, join_numbered, rekind};

/// Wraps `inside` in `count` pairs of `open` and `close`.
fn nest(count: usize, open: &str, inside: &str, close: &str) -> String {
    format!("{}{inside}{}", open.repeat(count), close.repeat(count))
}

/// Runs a program from a file, since it may be too long for a command line.
fn run(source: &str, flags: &[&str]) -> Outcome {
    Folder::new().with("p.rk", source).rekind(&[&["run", "p.rk"], flags].concat())
}

/// Asserts that a program has this value on each engine, at its default level of optimisation.
#[track_caller]
fn gives(source: &str, value: &str) {
    run(source, REFERENCE_ENGINE).prints(value);
    for engine in OPTIMIZING_ENGINES {
        run(source, engine).prints(value);
    }
}

#[test]
fn wide_records_lists_strings_and_matches_work() {
    let fields = join_numbered(5000, ", ", |i| format!("f{i} = {i}"));
    gives(&format!("let f r = {{...r \\\\ f7, g = r.f4999}}\nlet main = (f {{{fields}}}).g"), "4999");
    gives(&format!("List.sum [{}]", join_numbered(100_000, ", ", |i| i.to_string())), "4999950000");
    let digits = join_numbered(1000, "", |i| (i % 10).to_string());
    let interpolations = join_numbered(1000, "", |i| format!("\\({i} % 10)"));
    gives(&format!("\"{interpolations}\""), &format!("\"{digits}\""));
    let arms = join_numbered(2000, "\n", |i| format!("| {i} -> {}", i * 2));
    gives(&format!("match 1999 with {arms} | _ -> 0 end"), "3998");
}

#[test]
fn native_code_has_a_limit_on_parameters() {
    let names = join_numbered(8200, " ", |i| format!("x{i}"));
    let all_but_first = names.strip_prefix("x0 ").unwrap();
    let zeros = "0 ".repeat(8200);
    let source =
        format!("let rec f {names} = if x0 == 0 then x8199 else 1 + f {all_but_first} 0\nlet main = f {zeros}");
    run(&source, &[]).stops(1, &["more than 8000 arguments"]);
    run(&source, &["--engine", "vm"]).prints("0");
}

#[test]
fn chains_do_not_count_as_nesting() {
    gives(&join_numbered(20_000, " + ", |_| "1".into()), "20000");
    gives(&format!("List.length ({} :: [])", join_numbered(20_000, " :: ", |_| "1".into())), "20000");
    gives(&format!("let n = 0 in {} n", "let n = n + 1 in ".repeat(20_000)), "20000");
    gives(
        &format!("let n = 11999 in {} 0", join_numbered(12_000, "", |i| format!("if n == {i} then {i} else "))),
        "11999",
    );
}

#[test]
fn nesting_has_a_limit() {
    gives(&nest(9000, "(", "1", ")"), "1");
    let depth = 50_000;
    let too_deep = [
        nest(depth, "(", "1", ")"),
        nest(depth, "[", "1", "]"),
        nest(depth, "{a = ", "1", "}"),
        nest(depth, "- ", "1", ""),
        nest(depth, "fun x -> ", "1", ""),
        nest(depth, "\"\\(", "1", ")\""),
        format!("fun {} -> 1", nest(depth, "(", "x", ")")),
        format!("(1 : {})", nest(depth, "(", "Int", ")")),
    ];
    for source in too_deep {
        let outcome = run(&source, &[]);
        outcome.stops(1, &["more than 10000 levels"]);
        assert!(outcome.err.len() < 1000, "{}", outcome.err);
    }
}

#[test]
fn deep_recursion_and_deep_values_work() {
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
    let outcome = run(&join_numbered(5000, "\n", |i| format!("let a{i} = {{x: 1}}")), &[]);
    outcome.stops(1, &["and 950 more"]);
    assert!(outcome.err.len() < 20_000);
}
