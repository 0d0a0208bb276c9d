//! A host's budget reaches into the primitives.

use std::time::{Duration, Instant};

use rekind::{Budget, Compiler, ErrorKind, Function};

fn bind(compiler: &Compiler, main: &str) -> Function<i64, bool> {
    // Sharing makes `dag n` a small value that stands for a tree of 2^n leaves.
    let source = format!("type T = L | N T T\nlet dag n = Int.fold (fun t _ -> N t t) L 0 n\nlet main n = {main}");
    compiler.compile("t.rk", &source).unwrap().function("main").unwrap()
}

/// Left alone, each of these takes hours or fails for lack of memory, in one call of a primitive.
#[test]
fn a_deadline_stops_a_long_primitive() {
    for main in [
        r#"List.is_empty (Regex.find_all ".*[^A-Z]|[A-Z]" (String.repeat (n * 50_000) "A"))"#,
        r#"Regex.matches "(?:a{1,100}){1,300}[^a]" (String.repeat (n * 50_000) "a")"#,
        r#"Regex.matches "\\b(?:é*){2000}[^é]" (String.repeat (n * 5000) "é")"#,
        r#"show (dag n) == """#,
        r#"Json.encode (dag n) == Err """#,
        "N (dag n) L == N (N (dag (n - 1)) (dag (n - 1))) L",
        "Dict.contains (dag n) (Dict.from_list [(L, 0)])",
    ] {
        for compiler in [Compiler::new(), Compiler::new().bytecode()] {
            let function = bind(&compiler, main);
            let mut budget = Budget::new().deadline(Instant::now() + Duration::from_millis(100));
            assert_eq!(function.call_with(&60, &mut budget).unwrap_err().kind(), ErrorKind::Interrupted, "{main}");
        }
    }
}

#[test]
fn a_cached_pattern_costs_each_call_what_it_cost_the_first() {
    for compiler in [Compiler::new(), Compiler::new().bytecode()] {
        let function = bind(&compiler, r#"Regex.matches "^\\w{1,8}$" (String.repeat n "é")"#);
        let mut budget = Budget::new();
        assert!(function.call_with(&5, &mut budget).unwrap());
        let first = budget.fuel_used();
        assert!(function.call_with(&5, &mut budget).unwrap());
        assert_eq!(budget.fuel_used(), first);
        assert_eq!(function.call_with(&5, &mut Budget::new().fuel(first / 2)).unwrap_err().kind(), ErrorKind::Limit);
    }
}
