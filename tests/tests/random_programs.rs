//! Random well-typed programs agree on every engine and level, and leak nothing. `campaign` runs many more.

use std::ops::Range;

use rekind_tests::random::{self, Agreement, Disagreement, compare_engines};
use rekind_tests::stages::{self, Backend};

fn all_agree(seeds: Range<u64>) {
    let check = |seed| {
        let program = random::program(seed);
        compare_engines(&program.to_string(), &Backend::ALL).unwrap_or_else(|mut found| {
            let same = |source: &str| {
                let again =
                    compare_engines(source, &Backend::ALL).err().filter(|again| again.symptom != Disagreement::REFUSED);
                again.filter(|again| again.symptom == found.symptom).map(|again| found = again).is_some()
            };
            let program = program.shrink(same);
            panic!("seed {seed}: {found}\n{program}")
        })
    };
    let agreements: Vec<Agreement> = seeds.map(check).collect();
    let percent = |wanted| 100 * agreements.iter().filter(|&&agreement| agreement == wanted).count() / agreements.len();
    assert!(percent(Agreement::OnValue) >= 60, "most programs should give a value");
    assert!(percent(Agreement::OnError) >= 3, "some programs should fail");
}

#[test]
fn the_first_seeds_agree() {
    all_agree(0..100);
}

#[test]
fn the_next_seeds_agree() {
    all_agree(100..200);
}

#[test]
fn shrinking_keeps_the_symptom_and_little_else() {
    let has_symptom =
        |source: &str| source.contains("Array.set") && stages::parse(source).and_then(|it| it.check()).is_ok();
    let mut programs = (0..).map(random::program);
    let large =
        programs.find(|program| (3000..6000).contains(&program.to_string().len()) && has_symptom(&program.to_string()));
    let small = large.expect("the seeds do not end").shrink(has_symptom).to_string();
    assert!(has_symptom(&small) && small.len() < 1000, "{small}");
}
