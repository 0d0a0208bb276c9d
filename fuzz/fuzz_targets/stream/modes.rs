//! The properties that tie `slurp`, side files, folds on several threads and stored states to simpler runs.

use rekind_runtime::host::Instance;
use rekind_runtime::{Type, TypeId, Types};
use rekind_stream::InputFormat;

use crate::case::{Case, Choices};
use crate::readers::serde_json_accepts;

/// Functions of an event that cannot fail. Between them, their results hold every kind of value that a state can.
const FUNCTIONS: [&str; 7] = [
    "identity",
    "(.a)",
    "fun e -> {e with a = (e.a : Option Float), b = (e.b : Option String)}",
    "fun e -> {...e \\\\ a, z = e.b}",
    "fun e -> match e with | #a p -> #a {p with a = (p.a : Int)} | other -> other end",
    "fun e -> (e : Dict String Json)",
    "fun e -> ((e.a : Option (Map Int Bool)), (e.b : Option (Set String)), (e.c : Option (Array (Option Float))))",
];

const THREADS: usize = 3;

/// Returns a fold whose result is the list of a function's results. Its `merge` is associative, but not commutative.
fn listing_fold(function: &str) -> String {
    format!(
        "{{init = [], step = fun s e -> ({function}) e :: s, merge = fun a b -> List.append b a,
           finish = List.reverse}}"
    )
}

/// Asserts that `slurp` of `List.map f` writes what `map` of `f` does.
pub fn check_slurp(case: &Case, choices: &mut Choices) {
    let function = choices.pick(&FUNCTIONS);
    let mapped = case.map(function);
    let slurped = case.slurp(&format!("List.map ({function})"));
    if mapped.reached_end {
        assert_eq!(slurped, mapped);
    } else {
        assert!(!slurped.reached_end);
    }
}

/// Asserts that a side file holds the events that a stream reads.
pub fn check_side_file(case: &Case, _: &mut Choices) {
    let case = case.with(|options| options.skip_errors = false);
    let mapped = case.map("fun e -> (e : Json)");

    let mut types = Types::default();
    let list_type = types.intern(Type::List(TypeId::JSON));
    let instance = Instance::detached(types);
    let collected = rekind_stream::collect(instance, list_type, vec![case.input()], &case.options, Box::new(drop));
    assert_eq!(collected.is_ok(), mapped.reached_end);
    if let Ok((mut instance, list)) = collected {
        let mut json = Vec::new();
        instance.store().view(&list).write_json(&mut json).expect("what was read can be written");
        assert_eq!(
            String::from_utf8_lossy(&json),
            format!("[{}]", mapped.output.lines().collect::<Vec<_>>().join(","))
        );
    }
}

/// Asserts that a fold with `merge` has the same outcome on several threads as on one.
pub fn check_parallel_fold(case: &Case, choices: &mut Choices) {
    let program = listing_fold(choices.pick(&FUNCTIONS));
    if case.is_independent_of_chunks() {
        let on_threads = case.in_small_chunks().with(|options| options.threads = THREADS);
        assert_eq!(on_threads.fold(&program), case.fold(&program));
    }
}

/// Asserts that a fold gives the same result by way of its stored state. Also takes the input itself for states, and
/// asserts that a state which is accepted and written is read again and written the same.
pub fn check_states(case: &Case, choices: &mut Choices) {
    let program = listing_fold(choices.pick(&FUNCTIONS));
    let reading_states = |states: &[u8]| {
        Case::plain(states, InputFormat::Lines).with(|options| {
            options.reads_states = true;
            options.tag_field = case.options.tag_field.clone();
        })
    };
    let write_state = |case: &Case| case.with(|options| options.writes_state = true).fold(&program);

    let direct = case.fold(&program);
    let state = write_state(case);
    if direct.reached_end {
        assert_eq!(reading_states(state.output.as_bytes()).fold(&program).output, direct.output, "{}", state.output);
    }

    for written in [state, write_state(&reading_states(&case.bytes))] {
        if written.reached_end {
            assert_eq!(write_state(&reading_states(written.output.as_bytes())).output, written.output);
        }
    }
    // An accepted state must also be one whose values can be written as valid JSON.
    let merged = reading_states(&case.bytes).fold(&program);
    assert!(!merged.reached_end || serde_json_accepts(&merged.output), "{}", merged.output);
}
