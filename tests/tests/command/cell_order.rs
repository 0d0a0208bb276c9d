//! The order of CSV cells whose type the program leaves open, on both compiled engines.

use crate::harness::{COMPILED_ENGINES, Folder, Outcome};

/// A fold that gives the cells of the column `x` sorted, and their least and greatest.
const SORT: &str = "{init = [], step = fun xs r -> r.x :: xs, finish = fun xs -> \
    match xs with | x :: _ -> (List.sort xs, List.fold min x xs, List.fold max x xs) | [] -> fail \"no rows\" end}";

/// A map that applies each comparison to the columns `a` and `b`.
const COMPARE: &str = "fun r -> (r.a < r.b, r.a <= r.b, r.a > r.b, r.a >= r.b, r.a == r.b, compare r.a r.b)";

/// Runs a program over CSV, and asserts that all the engines agree.
fn run(mode: &str, program: &str, csv: &str, flags: &[&str]) -> Outcome {
    let folder = Folder::new();
    let arguments = [&[mode, "-e", program, "--from", "csv", "--to", "jsonl"], flags].concat();
    let [expected, others @ ..] = COMPILED_ENGINES.map(|engine| folder.pipe(csv, &[&arguments, engine].concat()));
    for outcome in others {
        assert_eq!(outcome, expected);
    }
    expected
}

#[test]
fn cells_are_sorted_by_value_under_the_files_marks() {
    let sorted = |cells: &str, least: &str, greatest: &str| {
        Outcome::success(&format!("[[{cells}],\"{least}\",\"{greatest}\"]\n"))
    };
    let thousands = "x;y\n46,897;a\n950;b\n1,200,000;c\n9,791;d\n";
    assert_eq!(run("fold", SORT, thousands, &[]), sorted(r#""950","9,791","46,897","1,200,000""#, "950", "1,200,000"));
    let fractions = "x;y\n10,25;a\n1.200;b\n9,5;c\n-1 000,5;d\n";
    assert_eq!(run("fold", SORT, fractions, &[]), sorted(r#""-1 000,5","9,5","10,25","1.200""#, "-1 000,5", "1.200"));

    let ambiguous = "x,y\n\"46,897\",a\n950,b\n\"9,791\",c\n";
    assert_eq!(
        run("fold", SORT, ambiguous, &["--decimal", "comma"]),
        sorted(r#""9,791","46,897","950""#, "9,791", "950")
    );
    let stated = run("fold", SORT, ambiguous, &["--decimal", "point"]);
    assert_eq!(stated, sorted(r#""950","9,791","46,897""#, "950", "46,897"));
    let guessed = run("fold", SORT, ambiguous, &[]);
    assert_eq!(guessed.out, stated.out);
    assert!(guessed.err.contains("`--decimal comma`"), "{}", guessed.err);
}

#[test]
fn a_guess_is_noted_only_if_an_order_depends_on_it() {
    let less = "fun r -> r.a < r.b";
    assert_eq!(run("map", less, "a,b\n\"9,791\",\"46,897\"\n", &[]), Outcome::success("true\n"));
    let outcome = run("map", less, "a,b\n1,2\n\"9,791\",950\n", &[]);
    outcome.prints("true\nfalse");
    assert!(outcome.err.starts_with("note: <stdin>:3: guessed"), "{}", outcome.err);
}

#[test]
fn less_and_its_kin_look_at_the_values_alone() {
    run("map", COMPARE, "n,a,b\n1,5,5.0\n2,007,7\n3,9.5,10.6\n4,,\n5,,x\n", &[]).prints(
        "[false,true,false,true,false,-1]\n\
         [false,true,false,true,false,-1]\n\
         [true,true,false,false,false,-1]\n\
         [false,true,false,true,true,0]\n\
         [true,true,false,false,false,-1]",
    );
    run("map", "fun r -> (r.a, 1) < (r.b, 0)", "a,b\n5,5.0\n", &[]).prints("false");
    // The two columns have different marks, and their last cells the same text.
    run("map", "fun r -> r.a == r.b", "a;b\n0,5;0.5\n1,234;1,234\n", &[]).prints("false\ntrue");
}

#[test]
fn an_empty_cell_is_neither_less_nor_greater_than_a_number() {
    for program in ["fun r -> r.a > r.b", "fun r -> r.b <= r.a", "fun r -> [r.a] < [r.b]"] {
        run("map", program, "a,b\n,5\n", &[]).stops(4, &["<stdin>:2: an empty cell", "<expression>:1:"]);
    }
    run("fold", SORT, "x,y\n,a\n5,b\n", &[]).prints(r#"[["5",""],"5",""]"#);
    let count = "{init = 0, step = fun n r -> if r.a > r.b then n + 1 else n}";
    run("fold", count, "a,b\n6,5\n,5\n7,5\n", &["--on-error", "skip"]).prints("2");
}
