//! The properties that tie each form of output to plain JSON Lines or plain CSV.

use rekind_runtime::json::compact;
use rekind_stream::OutputFormat;

use crate::case::{Case, Choices};
use crate::readers::serde_json_accepts;

const PROGRAMS: [&str; 3] = ["identity", "(.a)", "fun e -> {e with a = (e.a : Option Float), b := [e.b]}"];

const MAX_LIMIT: usize = 5;

/// Asserts that `--to json` has the values of JSON Lines, with `--pretty` or without.
pub fn check_json_array(case: &Case, choices: &mut Choices) {
    let program = choices.pick(&PROGRAMS);
    let lines = case.map(program);
    let array_case = case.with(|options| {
        options.output_format = Some(OutputFormat::Json);
        options.pretty = choices.pick(&[false, true]);
    });
    let array = array_case.map(program);
    assert_eq!(array.reached_end, lines.reached_end);
    assert_eq!(serde_json_accepts(&array.output), array.reached_end);
    if array.reached_end {
        let expected = format!("[{}]", lines.output.lines().collect::<Vec<_>>().join(","));
        assert_eq!(compact(&array.output), compact(&expected));
    }
}

/// Asserts that `--limit` gives the first results, and that nothing after them makes the run fail.
pub fn check_limit(case: &Case, choices: &mut Choices) {
    let program = choices.pick(&PROGRAMS);
    let limit = choices.below(MAX_LIMIT) + 1;
    let case = case.in_small_chunks();
    let all = case.map(program);
    let limited = case.with(|options| options.result_limit = Some(limit as u64)).map(program);
    assert_eq!(limited.output, all.output.split_inclusive('\n').take(limit).collect::<String>());
    assert_eq!(limited.reached_end, all.reached_end || all.output.lines().count() >= limit);
}

/// Asserts that `--dotted` writes a nested record as plain CSV writes the flat one.
pub fn check_dotted(case: &Case, _: &mut Choices) {
    let case = case.with(|options| options.output_format = Some(OutputFormat::Csv));
    let flat = case.map(r#"fun e -> {"x.a" = (e.a : Option Float), "x.y.b" = (e.b : Option String)}"#);
    let dotted = case.with(|options| options.dotted = true);
    assert_eq!(dotted.map("fun e -> {x = {a = (e.a : Option Float), y = {b = (e.b : Option String)}}}"), flat);
}

/// Asserts that `--infer` writes valid JSON, and changes nothing but quotes.
pub fn check_infer(case: &Case, choices: &mut Choices) {
    let program = choices.pick(&PROGRAMS);
    let inferred = case.with(|options| options.infer = true).map(program).output;
    assert!(inferred.lines().all(serde_json_accepts), "{inferred}");
    assert_eq!(inferred.replace('"', ""), case.map(program).output.replace('"', ""));
}
