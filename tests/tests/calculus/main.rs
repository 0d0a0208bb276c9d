//! What the paper claims, as seeded properties of the real checker. `tests/mutations` shows that each can fail.

mod indices;
mod inference;
mod model;
mod reduction;
mod soundness;
mod terms;
mod unification;

use rekind_frontend::{NoImports, Program, Source};
use rekind_tests::random::Dice;
use rekind_typer::{Checked, Options};

/// Runs a property on `cases` seeds, or `REKIND_ROUNDS` times as many, and gives the share of them that it calls
/// interesting. A property that asserts a floor for that share cannot pass by finding nothing to check.
fn for_seeds(cases: u64, mut property: impl FnMut(&mut Dice) -> bool) -> f64 {
    let cases = cases * std::env::var("REKIND_ROUNDS").map_or(1, |rounds| rounds.parse().expect("a number"));
    (0..cases).filter(|&seed| property(&mut Dice::new(seed))).count() as f64 / cases as f64
}

/// A program without the library, if it is accepted.
fn infer(source: &str, strict: bool) -> Option<(Program, Checked)> {
    let (program, errors) = rekind_frontend::load(Source::new("term", source), &[], &mut NoImports);
    assert!(errors.is_empty(), "{source}\n{errors:?}");
    let checked = rekind_typer::check(&program, &[], Options { strict, trace: false });
    (!checked.has_errors()).then_some((program, checked))
}
