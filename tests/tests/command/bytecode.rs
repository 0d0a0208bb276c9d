//! What is particular to the VM: its registers, its stack and its listing.

use crate::harness::{Folder, Outcome, join_numbered, rekind};

/// Runs a program on the VM with and without optimisation, and asserts that the outcomes agree.
fn run(source: &str, arguments: &[&str]) -> Outcome {
    let folder = Folder::new().with("main.rk", source);
    let command = ["run", "--engine", "vm", "main.rk"];
    let optimized = folder.rekind(&[&command, arguments].concat());
    let unoptimized = folder.rekind(&[&command[..], &["-O0"], arguments].concat());
    assert_eq!(optimized, unoptimized);
    optimized
}

#[test]
fn more_values_are_live_than_16_bits_can_name() {
    let source = format!("let main n = List.sum [{}]", join_numbered(70_000, ", ", |i| format!("n + {i}")));
    run(&source, &["3"]).prints("2450175000");
}

#[test]
fn a_tail_call_rotates_thousands_of_parameters() {
    let rotated_parameters = |shift: usize| join_numbered(5000, " ", |i| format!("a{}", (i + shift) % 5000));
    let source = format!(
        "let rec f k {} = if k == 0 then (a0, a4999) else f (k - 1) {}\nlet main n = f n {}",
        rotated_parameters(0),
        rotated_parameters(1),
        join_numbered(5000, " ", |i| i.to_string())
    );
    run(&source, &["3"]).prints("(3, 2)");
}

#[test]
fn dead_registers_take_no_stack() {
    // A thousand values are live at once, but only before the call. Frames that kept them would need 800 MB.
    let source = format!(
        "let rec f n = if n == 0 then 0 else if n % 50_000 == 0 then ({} {}) % 2 + f (n - 1) else 1 + f (n - 1)
         let main n = f n",
        join_numbered(1000, " ", |i| format!("let x{i} = n * {i} in")),
        join_numbered(1000, " + ", |i| format!("x{i}"))
    );
    run(&source, &["100000", "--max-stack", "16M"]).prints("99998");
}

#[test]
fn tail_calls_through_closures_take_no_stack() {
    let source = "
        type Step = Step (Int -> List Int -> Step -> Int)
        let ping n seen (Step next as self) = if n == 0 then List.sum seen else next (n - 1) [n] self
        let main n = Array.at (n % 2) (Array.make 2 ping) n [] (Step ping)";
    run(source, &["1000000", "--max-stack", "64K"]).prints("1");
}

#[test]
fn switches_find_dense_and_sparse_cases() {
    let keys = [i64::MIN + 1, -1000, -2, -1, 0, 1, 3, 4, 70, 1 << 40, i64::MAX];
    let arms = join_numbered(keys.len(), " ", |i| format!("| {} -> {i}", keys[i]));
    let source = format!("let f n = match n with {arms} | _ -> -1 end\nlet main ns = List.map f ns");
    run(&source, &[&format!("{keys:?}")]).prints("[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10]");
    run(&source, &["[-9223372036854775808, -999, -3, 2, 5, 71]"]).prints("[-1, -1, -1, -1, -1, -1]");
}

#[test]
fn the_listing_shows_a_selection_at_an_index_that_is_passed() {
    let listing =
        rekind(&["dump", "bytecode", "-O0", "-e", "let get r = r.b\nlet main n = get {a = 1, b = n + 1}"]).out;
    let get = listing.split("\n\n").find(|function| function.starts_with("get(")).expect("`get` is listed");
    // Each line after the heading is an instruction, whose mnemonic follows its address.
    let mnemonics: Vec<_> = get.lines().skip(1).filter_map(|line| line.split_whitespace().nth(1)).collect();
    assert_eq!((mnemonics.first(), mnemonics.last()), (Some(&"load_at"), Some(&"ret")), "{listing}");
}
