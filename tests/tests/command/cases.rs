//! Runs `tests/cases/*.cases`. A case is `=== name`, its source, and then the claims that must hold:
//!
//! | claim | meaning |
//! |---|---|
//! | `--- type: SCHEME` | `type` prints this, and a function is accepted with it as its signature |
//! | `--- strict: SCHEME` | `type --strict` prints this, and a function is accepted with it as its signature |
//! | `--- value: TEXT` | every engine prints this and leaks nothing |
//! | `--- fails: WORDS` | every engine fails with the same message, which holds these words, and leaks nothing |
//! | `--- rejected: CODE WORDS` | the first error of `check` has this code, and the messages hold these words |
//! | `--- strict: rejected CODE` | the first error of `check --strict` has this code |
//!
//! The files named `random-*.cases` were generated. They may leave out the code, and then any error will do.
//!
//! With `REKIND_TEST_CASE_STRIDE=N`, only every Nth case runs. That is for emulators, which are slow.

use crate::harness::{Outcome, files_in, on_every_engine, rekind};

/// Whether a case was written for its own sake or generated, which decides how exact a rejection must be.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Origin {
    Written,
    Generated,
}

struct Case {
    /// The text after `=== `: the name, the source and the claims.
    text: String,
    origin: Origin,
}

/// Turns an outcome that is not the expected one into a description of it.
fn require(is_expected: bool, outcome: &Outcome) -> Result<(), String> {
    if is_expected { Ok(()) } else { Err(format!("found {outcome:?}")) }
}

fn has_words(text: &str, words: &str) -> bool {
    words.split_whitespace().all(|word| text.contains(word))
}

fn check_scheme(source: &str, flags: &[&str], scheme: &str) -> Result<(), String> {
    let outcome = rekind(&[&["type", "-e", source], flags].concat());
    require(outcome.status == 0 && outcome.out.trim_end() == scheme, &outcome)?;
    if source.starts_with("fun") || source.starts_with('λ') {
        let with_signature = format!("let main : {scheme} = {source}");
        let outcome = rekind(&[&["check", "-e", &with_signature], flags].concat());
        require(outcome.status == 0, &outcome)?;
    }
    Ok(())
}

/// Checks a rejection. `expected` is an error code, followed by words that the messages must hold.
fn check_rejection(source: &str, flags: &[&str], expected: &str, origin: Origin) -> Result<(), String> {
    let outcome = rekind(&[&["check", "--message-format", "json", "-e", source], flags].concat());
    require(outcome.status == 1 && has_words(&outcome.err, expected), &outcome)?;
    match expected.split_whitespace().next() {
        Some(code) if code.starts_with("E0") => require(first_error_code(&outcome).as_deref() == Some(code), &outcome),
        _ if origin == Origin::Generated => Ok(()),
        _ => Err("the claim names no error code".into()),
    }
}

fn first_error_code(outcome: &Outcome) -> Option<String> {
    for line in outcome.err.lines() {
        let diagnostic: serde_json::Value = serde_json::from_str(line).expect("each diagnostic is a line of JSON");
        if diagnostic["severity"] == "error" {
            return diagnostic["code"].as_str().map(String::from);
        }
    }
    None
}

fn check_claim(source: &str, claim: &str, expected: &str, origin: Origin) -> Result<(), String> {
    match claim {
        "type" => check_scheme(source, &[], expected),
        "strict" => match expected.strip_prefix("rejected") {
            Some(code) => check_rejection(source, &["--strict"], code, origin),
            None => check_scheme(source, &["--strict"], expected),
        },
        "value" => {
            let outcome = on_every_engine(&["run", "-e", source])?;
            require(outcome.status == 0 && outcome.out.trim_end() == expected, &outcome)
        }
        "fails" => {
            let outcome = on_every_engine(&["run", "-e", source])?;
            require(outcome.status == 3 && has_words(&outcome.err, expected), &outcome)
        }
        "rejected" => check_rejection(source, &[], expected, origin),
        _ => Err("no such claim".into()),
    }
}

/// Describes each claim of a case that does not hold.
fn false_claims(case: &Case) -> Vec<String> {
    let (head, claims) = case.text.split_once("\n--- ").expect("a case makes at least one claim");
    let (name, source) = head.split_once('\n').expect("a case has a name and a source");
    let mut failures = Vec::new();
    for line in claims.split("\n--- ") {
        let (claim, expected) = line.split_once(':').expect("a claim has a colon");
        let expected = expected.trim();
        if let Err(found) = check_claim(source, claim, expected, case.origin) {
            failures.push(format!("{name}: {claim}: {expected}\n  {found}"));
        }
    }
    failures
}

fn read_cases() -> Vec<Case> {
    let mut cases = Vec::new();
    for path in files_in("tests/cases", "cases") {
        let is_generated = path.file_name().unwrap().to_string_lossy().starts_with("random-");
        let origin = if is_generated { Origin::Generated } else { Origin::Written };
        let text = format!("\n{}", std::fs::read_to_string(path).unwrap());
        // What precedes the first case describes the file.
        for text in text.split("\n=== ").skip(1) {
            cases.push(Case { text: text.to_string(), origin });
        }
    }
    cases
}

#[test]
fn every_case_holds_on_every_engine() {
    let all_cases = read_cases();
    assert!(all_cases.len() > 300);
    let stride = std::env::var("REKIND_TEST_CASE_STRIDE").map_or(1, |stride| stride.parse().unwrap());
    let cases: Vec<&Case> = all_cases.iter().step_by(stride).collect();
    println!("{} of {} cases run", cases.len(), all_cases.len());

    let thread_count = std::thread::available_parallelism().map_or(1, usize::from);
    let mut failures: Vec<String> = Vec::new();
    std::thread::scope(|scope| {
        let mut threads = Vec::new();
        for first in 0..thread_count {
            let share = cases.iter().copied().skip(first).step_by(thread_count);
            threads.push(scope.spawn(move || share.flat_map(false_claims).collect::<Vec<_>>()));
        }
        for thread in threads {
            failures.extend(thread.join().unwrap());
        }
    });
    assert!(failures.is_empty(), "{} false claims:\n{}", failures.len(), failures.join("\n"));
}

#[test]
fn a_false_claim_is_reported() {
    for claim in ["type: Bool", "strict: rejected", "value: 3", "fails:", "rejected:"] {
        let case = Case { text: format!("wrong\n1 + 1\n--- {claim}"), origin: Origin::Generated };
        assert_eq!(false_claims(&case).len(), 1, "{claim}");
    }
}

#[test]
fn a_written_rejection_must_name_the_code_of_its_first_error() {
    let count_false = |claim: &str| {
        let text = format!("two errors\n(1 + 2.0, unknown)\n--- {claim}");
        false_claims(&Case { text, origin: Origin::Written }).len()
    };
    assert_eq!(count_false("rejected: E0320 Float"), 0);
    assert_eq!(count_false("strict: rejected E0320"), 0);
    for claim in ["rejected:", "rejected: Float", "rejected: E0301", "strict: rejected", "strict: rejected E0301"] {
        assert_eq!(count_false(claim), 1, "{claim}");
    }
}
