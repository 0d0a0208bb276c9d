//! Runs `tests/cases/*.cases`. A case is `=== name`, its source, and then what must hold:
//!
//! | claim | meaning |
//! |---|---|
//! | `--- type: SCHEME` | `type` prints this, and a function is accepted with it as its signature |
//! | `--- strict: SCHEME` | the same under `--strict`, or `rejected` |
//! | `--- value: TEXT` | every engine prints this and leaks nothing |
//! | `--- fails: WORDS` | every engine fails with the same message, which holds these words, and leaks nothing |
//! | `--- rejected: WORDS` | `check` refuses it, with these words in its messages |

use crate::harness::{files_in, on_every_engine, rekind};

fn holds(source: &str, claim: &str, expected: &str) -> Result<(), String> {
    let require =
        |holds: bool, found: &dyn std::fmt::Debug| if holds { Ok(()) } else { Err(format!("found {found:?}")) };
    let has_words = |text: &str| expected.split_whitespace().all(|word| text.contains(word));
    match claim {
        "type" | "strict" => {
            let flags: &[&str] = if claim == "strict" { &["--strict"] } else { &[] };
            let outcome = rekind(&[&["type", "-e", source], flags].concat());
            if expected == "rejected" {
                return require(outcome.status == 1, &outcome);
            }
            require(outcome.status == 0 && outcome.out.trim_end() == expected, &outcome)?;
            if source.starts_with("fun") || source.starts_with('λ') {
                let outcome = rekind(&[&["check", "-e", &format!("let main : {expected} = {source}")], flags].concat());
                require(outcome.status == 0, &outcome)?;
            }
            Ok(())
        }
        "value" => {
            let outcome = on_every_engine(&["run", "-e", source])?;
            require(outcome.status == 0 && outcome.out.trim_end() == expected, &outcome)
        }
        "fails" => {
            let outcome = on_every_engine(&["run", "-e", source])?;
            require(outcome.status == 3 && has_words(&outcome.err), &outcome)
        }
        "rejected" => {
            let outcome = rekind(&["check", "--message-format", "json", "-e", source]);
            require(outcome.status == 1 && has_words(&outcome.err), &outcome)
        }
        _ => Err("no such claim".into()),
    }
}

/// What is wrong with one case.
fn faults(case: &str) -> Vec<String> {
    let mut parts = case.split("\n--- ");
    let (name, source) = parts.next().and_then(|head| head.split_once('\n')).expect("a case has a name and a source");
    let claims: Vec<_> = parts.map(|claim| claim.split_once(':').expect("a claim has a colon")).collect();
    assert!(!claims.is_empty(), "{name} claims nothing");
    let fault = |(claim, expected): (&str, &str)| {
        holds(source, claim, expected.trim())
            .err()
            .map(|found| format!("{name}: {claim}: {}\n  {found}", expected.trim()))
    };
    claims.into_iter().filter_map(fault).collect()
}

#[test]
fn every_case_holds_on_every_engine() {
    let texts = files_in("tests/cases", "cases").into_iter().map(|path| std::fs::read_to_string(path).unwrap());
    let text: String = texts.map(|text| format!("\n{}", &text[text.find("=== ").unwrap()..])).collect();
    let cases: Vec<&str> = text.split("\n=== ").skip(1).collect();
    assert!(cases.len() > 300);
    let workers = std::thread::available_parallelism().map_or(1, usize::from);
    let found: Vec<String> = std::thread::scope(|threads| {
        let share = |first| cases.iter().skip(first).step_by(workers).flat_map(|case| faults(case)).collect::<Vec<_>>();
        let shares: Vec<_> = (0..workers).map(|first| threads.spawn(move || share(first))).collect();
        shares.into_iter().flat_map(|share| share.join().unwrap()).collect()
    });
    assert!(found.is_empty(), "{} faults:\n{}", found.len(), found.join("\n"));
}

#[test]
fn a_false_claim_is_a_fault() {
    for claim in ["type: Bool", "strict: rejected", "value: 3", "fails:", "rejected:"] {
        assert_eq!(faults(&format!("wrong\n1 + 1\n--- {claim}")).len(), 1, "{claim}");
    }
}
