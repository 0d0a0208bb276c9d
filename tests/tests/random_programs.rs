//! Random well-typed programs agree on every engine and level, and leak nothing. `campaign` runs many more.

use std::ops::Range;

use rekind_tests::random::{self, Agreement, compare_engines};
use rekind_tests::stages::{self, Backend};

/// Compares the engines on the program of a seed. If they disagree, panics with the program, shrunk.
fn check_seed(seed: u64) -> Agreement {
    let program = random::program(seed);
    match compare_engines(&program.to_string(), Backend::ALL) {
        Ok(agreement) => agreement,
        Err(mut disagreement) => {
            let shrunk = disagreement.shrink_program(program, |source| compare_engines(source, Backend::ALL).err());
            panic!("seed {seed}: {disagreement}\n{shrunk}")
        }
    }
}

/// Checks every seed, and also that the generator gives a useful mix of programs that return and programs that fail.
fn assert_engines_agree(seeds: Range<u64>) {
    let agreements: Vec<Agreement> = seeds.map(check_seed).collect();
    assert!(percentage(&agreements, Agreement::OnValue) >= 60, "most programs should give a value");
    assert!(percentage(&agreements, Agreement::OnError) >= 3, "some programs should fail");
}

/// Returns how many in a hundred of the agreements are the wanted one.
fn percentage(agreements: &[Agreement], wanted: Agreement) -> usize {
    let count = agreements.iter().filter(|&&agreement| agreement == wanted).count();
    100 * count / agreements.len()
}

#[test]
fn the_first_seeds_agree() {
    assert_engines_agree(0..100);
}

#[test]
fn the_next_seeds_agree() {
    assert_engines_agree(100..200);
}

/// A stand-in for a bug in the compiler, which shows in every well-typed program that mentions `Array.set`.
fn has_symptom(source: &str) -> bool {
    source.contains("Array.set") && stages::parse(source).is_ok_and(|parsed| parsed.check().is_ok())
}

#[test]
fn shrinking_keeps_the_symptom_and_little_else() {
    let large = (0..).map(random::program).find(|program| {
        let source = program.to_string();
        (3000..6000).contains(&source.len()) && has_symptom(&source)
    });
    let large = large.expect("the search ends only when it finds a program");
    let small = large.shrink(has_symptom).to_string();
    assert!(has_symptom(&small) && small.len() < 1000, "{small}");
}
