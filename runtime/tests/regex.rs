//! The primitives on regular expressions, against the `regex` crate, and within their limits.

use std::rc::Rc;

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use regex::Regex;
use rekind_runtime::Fault;
use rekind_runtime::primitive::{self, OffHeapValue, RegexCache, Resources};

/// Stands for an engine that calls primitives.
struct Caller {
    regexes: RegexCache,
    memory: usize,
    /// The fuel that has been used, and the most that was asked for at once.
    steps: usize,
    largest_payment: usize,
    fuel: usize,
}

impl Caller {
    fn new() -> Self {
        Self { regexes: RegexCache::default(), memory: usize::MAX, steps: 0, largest_payment: 0, fuel: usize::MAX }
    }

    fn call(&mut self, name: &str, arguments: &[&str]) -> Result<OffHeapValue, Fault> {
        let arguments: Vec<_> = arguments.iter().copied().map(string).collect();
        primitive::find(name).unwrap().off_heap.unwrap()(self, &arguments)
    }
}

impl Resources for Caller {
    fn consume_fuel(&mut self, steps: usize) -> Result<(), Fault> {
        self.steps += steps;
        self.largest_payment = self.largest_payment.max(steps);
        if self.steps > self.fuel { Err(Fault::Fuel) } else { Ok(()) }
    }

    fn available_bytes(&self) -> usize {
        self.memory.saturating_sub(self.regexes.counted_bytes())
    }

    fn take_regexes(&mut self) -> RegexCache {
        std::mem::take(&mut self.regexes)
    }

    fn give_back_regexes(&mut self, regexes: RegexCache) {
        self.regexes = regexes;
    }
}

fn string(text: &str) -> OffHeapValue {
    OffHeapValue::String(Rc::from(text))
}

fn strings<'a>(texts: impl Iterator<Item = &'a str>) -> OffHeapValue {
    OffHeapValue::List(texts.map(string).collect())
}

fn option(value: Option<OffHeapValue>) -> OffHeapValue {
    OffHeapValue::Option(value.map(Box::new))
}

/// Checks that each primitive, given `pattern`, gives what the `regex` crate does for `expected`.
#[track_caller]
fn assert_agrees(caller: &mut Caller, pattern: &str, expected: &Regex, text: &str) {
    let mut template = String::from("<$0");
    for group in 1..expected.captures_len() {
        template += &format!("|${{{group}}}");
    }
    let groups = expected
        .captures(text)
        .map(|groups| strings(groups.iter().skip(1).map(|group| group.map_or("", |group| group.as_str()))));
    let calls = [
        ("Regex.matches", vec![pattern, text], OffHeapValue::Bool(expected.is_match(text))),
        ("Regex.find", vec![pattern, text], option(expected.find(text).map(|found| string(found.as_str())))),
        ("Regex.find_all", vec![pattern, text], strings(expected.find_iter(text).map(|found| found.as_str()))),
        ("Regex.split", vec![pattern, text], strings(expected.split(text))),
        ("Regex.captures", vec![pattern, text], option(groups)),
        ("Regex.replace", vec![pattern, &template, text], string(&expected.replace_all(text, &template))),
    ];
    for (name, arguments, result) in calls {
        assert_eq!(caller.call(name, &arguments), Ok(result), "{name} {arguments:?}");
    }
}

fn patterns() -> impl Strategy<Value = String> {
    const ATOMS: &[&str] = &[
        "",
        "a",
        "a",
        "b",
        "ab",
        "aab",
        "@",
        "é",
        "日",
        " ",
        r"\n",
        ".",
        "(?s:.)",
        "[ab]",
        "[^a]",
        "[aé]",
        "[é日]",
        r"\d",
        r"\s",
        r"\S",
        r"\w",
        "(?-u:[a-z])",
        "(?i:A)",
        "(?i:É)",
        "^",
        "$",
        "(?m:^)",
        "(?m:$)",
        "(?Rm:^)",
        "(?Rm:$)",
        r"\b",
        r"\B",
        r"\<",
        r"\>",
        r"\b{start-half}",
        r"\b{end-half}",
        r"(?-u:\b)",
        r"(?-u:\<)",
        r"(?-u:\>)",
        r"(?-u:\b{start-half})",
        r"(?-u:\b{end-half})",
    ];
    const REPETITIONS: &[&str] = &["*", "+", "?", "*?", "+?", "??", "{2}", "{0,2}", "{1,3}?", "{2,}", "{2,}?"];
    select(ATOMS).prop_map(String::from).prop_recursive(4, 16, 3, |part| {
        let parts = || prop::collection::vec(part.clone(), 2..4);
        prop_oneof![
            3 => parts().prop_map(|parts| parts.concat()),
            2 => parts().prop_map(|parts| format!("(?:{})", parts.join("|"))),
            3 => (part.clone(), select(REPETITIONS)).prop_map(|(part, suffix)| format!("(?:{part}){suffix}")),
            2 => part.clone().prop_map(|part| format!("({part})")),
        ]
    })
}

/// Set `REKIND_REGEX_CASES` for a longer run.
#[test]
fn random_patterns_agree_with_the_regex_crate() {
    let cases = std::env::var("REKIND_REGEX_CASES").map_or(500, |cases| cases.parse().unwrap());
    let config = Config { cases, failure_persistence: None, ..Config::default() };
    let mut runner = TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    let texts = prop::collection::vec(prop_oneof!["[aab@1 \n\r]{0,12}", "[aab@1 \néÉ日]{0,12}"], 6);
    let outcome = runner.run(&(patterns(), texts), |(pattern, texts)| {
        let expected = Regex::new(&pattern).unwrap();
        // No text has the extra alternative, which is so large that text beyond ASCII is left to the backtracker.
        let for_backtracker = format!(r"(?:{pattern})|(?:\x00\w{{90}}){{1,2}}");
        let mut caller = Caller::new();
        for text in texts {
            assert_agrees(&mut caller, &pattern, &expected, &text);
            assert_agrees(&mut caller, &for_backtracker, &expected, &text);
        }
        Ok(())
    });
    outcome.unwrap();
}

/// Returns `a` and `b` in an order that takes long to repeat.
fn irregular_text(length: u32) -> String {
    (0..length).map(|at| if at.wrapping_mul(at).wrapping_mul(0x9e37_79b9) >> 31 == 0 { 'a' } else { 'b' }).collect()
}

#[test]
fn matches_are_found_across_the_blocks_of_a_long_text() {
    let patterns = ["needle", "needle|pin", r"\w+@\w+", r"(\S+) (ne+dle)", r"\b(\w+)\b@", r"(?s)x.*(z)", r"e@\w+ z$"];
    for pattern in patterns {
        let expected = Regex::new(pattern).unwrap();
        for (filler, count) in [("x", 4093), ("x", 65_531), ("x", 65_535), ("é ", 21_844)] {
            let text = format!("{} needle@pin z", filler.repeat(count));
            assert_agrees(&mut Caller::new(), pattern, &expected, &text);
        }
    }
}

#[test]
fn an_automaton_that_outgrows_its_cache_still_finds_every_match() {
    let pattern = "a[ab]{14}bbbbb(a)";
    let mut caller = Caller { memory: 1 << 20, ..Caller::new() };
    assert_agrees(&mut caller, pattern, &Regex::new(pattern).unwrap(), &irregular_text(20_000));
}

/// An interruption is noticed at each payment, so these show that it is noticed soon.
#[test]
fn a_long_search_pays_as_it_goes() {
    let long = "A".repeat(1 << 20);
    let accented = "é".repeat(1 << 19);
    let irregular = irregular_text(1 << 20);
    for (name, pattern, text) in [
        ("Regex.matches", "[A-Z]+[0-9a-z]", &long),
        ("Regex.matches", "needle", &long),
        ("Regex.find", "[A-Z]+$", &long),
        ("Regex.find_all", ".*[^A-Z]|[A-Z]", &long),
        ("Regex.matches", "[ab]*a[ab]{30}[^ab]", &irregular),
        ("Regex.matches", r"\w{100}\d", &accented),
    ] {
        let mut caller = Caller { fuel: 30_000, ..Caller::new() };
        assert_eq!(caller.call(name, &[pattern, text]), Err(Fault::Fuel), "{pattern}");
        assert!(caller.largest_payment < 25_000, "{pattern} paid {} steps at once", caller.largest_payment);
    }
}

#[test]
fn a_call_takes_the_same_fuel_whatever_has_been_cached() {
    let mut caller = Caller::new();
    let mut steps_of_call = |text: &str| {
        caller.regexes.begin_call();
        caller.steps = 0;
        for _ in 0..3 {
            caller.call("Regex.replace", &[r"(\w+)@(\w+)", "$2", text]).unwrap();
        }
        caller.steps
    };
    let first = steps_of_call("to ann@example");
    let accented = steps_of_call("à zoë@example");
    assert_eq!((steps_of_call("to ann@example"), steps_of_call("à zoë@example")), (first, accented));
    assert!(first < 200 && accented < 2000, "{first} and {accented} steps");
}

#[test]
fn the_cache_keeps_within_the_memory_limit() {
    let mut caller = Caller { memory: 4 << 20, ..Caller::new() };
    let mut most_bytes = 0;
    for number in 0..60 {
        let pattern = format!(r"^\w{{8}}{number}");
        assert_eq!(caller.call("Regex.matches", &[&pattern, "éééééééé7"]), Ok(OffHeapValue::Bool(number == 7)));
        most_bytes = most_bytes.max(caller.regexes.counted_bytes());
    }
    assert!((256 << 10..=1 << 20).contains(&most_bytes), "{most_bytes} bytes");
}
