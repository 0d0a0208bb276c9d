//! Tests of the states that `--partial` writes and `--merge` reads.

mod frozen;
mod round_trips;

use rekind_stream::InputFormat;

use crate::harness::{Case, fold};

/// Returns the case as it runs with `--partial`.
fn partial(case: &Case) -> Case {
    case.with_options(|options| options.writes_state = true)
}

/// Returns the case as it runs with `--merge`.
fn merging(case: &Case) -> Case {
    case.reading(InputFormat::Lines).with_options(|options| options.reads_states = true)
}

/// Makes a fold whose state is the list of `item` for each event `e`.
fn collecting(item: &str) -> Case {
    fold(&format!(
        "type Tree = Leaf | Tip Int | Node Tree Tree
         let main = {{init = [], step = fun s e -> List.append s [{item}], merge = List.append}}"
    ))
}

/// A record and an open type of tags that the events decide, as expressions of an event `e`.
const OPEN_RECORD: &str = "{e with n = e.n + 0, s = (e.s : Option String)}";
const OPEN_TAGS: &str = "match e with | #A n -> #A (n + 0) | other -> other end";

#[test]
fn a_state_that_does_not_fit_is_an_error_at_its_path() {
    let misfits = [
        ("(e : Int)", "[1,2.0]", "at `[1]`: expected Int, found 2.0"),
        ("(e : Int)", "[9223372036854775808]", "expected Int, found 9223372036854775808"),
        ("(e : Int)", "{\"a\":1}", "expected List Int, found an object with the key \"a\""),
        ("(e : Float)", "[9007199254740993]", "expected Float, found 9007199254740993"),
        ("(e : Float)", "[\"NaN:0\"]", "expected Float, found the string \"NaN:0\""),
        ("(e : Bool)", "[null]", "expected Bool, found null"),
        ("(e : String)", "[{\"$json\":\"1\"}]", "expected String, found an object"),
        ("(e : String)", "[\"\\ud800\"]", "half a surrogate pair"),
        ("(e : (Int, Int))", "[[1]]", "expected (Int, Int), found a shorter array"),
        ("(e : (Int, Int))", "[[1,2,3]]", "found a longer array"),
        ("{a = (e : Option Int)}", "[{}]", "at `[0]`: field `a` is missing"),
        ("{a = (e : Int)}", "[{\"a\":1,\"b\":2}]", "the record has no field \"b\""),
        ("{a = (e : Int)}", "[{\"a\":1,\"a\":2}]", "field `a` is repeated"),
        ("{a = (e : Int)}", "[{\"a\":1,\"$rest\":[]}]", "the record has no field \"$rest\""),
        (
            "(e : Tree)",
            "[{\"Node\":[\"Leaf\",\"Twig\"]}]",
            "at `[0].Node[1]`: expected Tree, found the string \"Twig\"",
        ),
        ("(e : Tree)", "[\"Tip\"]", "`Tip` has another number of arguments"),
        ("(e : Tree)", "[{\"Leaf\":[]}]", "`Leaf` has another number of arguments"),
        ("(e : Tree)", "[{\"Node\":[\"Leaf\"]}]", "the arguments of `Node`, found a shorter array"),
        ("(e : Tree)", "[{\"Tip\":1,\"Leaf\":2}]", "an object with one key"),
        ("(e : Map String Int)", "[{\"a\":1,\"\\u0061\":2}]", "a key of a map is repeated"),
        ("(e : Map String Int)", "[{\"$new\":1}]", "found the mark \"$new\""),
        ("(e : Dict Int Int)", "[[[1,1],[2,2],[1,3]]]", "a key of a map is repeated"),
        ("(e : Map Int Int)", "[[[1,1],[2,\"x\"]]]", "at `[0][1][1]`: expected Int"),
        ("(e : Map Int Int)", "[[[1,1,1]]]", "an array of another length"),
        ("(e : Set Int)", "[[1,1]]", "an element of a set is repeated"),
        ("e", "[{\"$new\":\"x\"}]", "found the mark \"$new\""),
        ("e", "[{\"$json\":\"[1\"}]", "`$json` cannot hold"),
        ("e", "[{\"$json\":\"[1,\\n2]\"}]", "`$json` cannot hold"),
        ("e", "[{\"$row\":\"{\\\"a\\\":1}\"}]", "`$row` cannot hold"),
        ("e", "[{\"$no_payload\":\"1\"}]", "`$no_payload` cannot hold"),
        (OPEN_RECORD, "[{\"n\":1,\"s\":null}]", "`$rest` is missing"),
        (OPEN_RECORD, "[{\"n\":1,\"s\":null,\"$rest\":[[\"n\",2]]}]", "the program names \"n\", but the state"),
        (OPEN_RECORD, "[{\"n\":1,\"s\":null,\"$rest\":[\"z\"]}]", "the state names \"z\", but the program"),
        (OPEN_RECORD, "[{\"n\":1,\"s\":null,\"$rest\":[[\"z\",{\"$cell\":\"x\"}]]}]", "an event's member"),
        (OPEN_TAGS, "[\"A\"]", "found the string \"A\""),
        (OPEN_TAGS, "[\"B\"]", "found the string \"B\""),
        (OPEN_TAGS, "[{\"$tag\":\"{\\\"A\\\":1}\"}]", "\"A\" cannot be an unknown tag"),
        (OPEN_TAGS, "[{\"$tag\":\"{\\\"B\\\":1,\\\"C\\\":2}\"}]", "expected the JSON of a tag"),
        ("(e : [#A])", "[{\"$tag\":\"\\\"B\\\"\"}]", "\"B\" cannot be an unknown tag"),
    ];
    for (item, state, message) in misfits {
        let outcome = merging(&collecting(item)).run_once(format!("[]\n{state}\n"));
        outcome.wrote("").reported("in0:2: the state does not fit the program").reported(message);
    }
}

#[test]
fn the_keys_of_a_map_are_sorted_again() {
    merging(&collecting("(e : Map String Int)")).run("[{\"b\":1,\"a\":2}]").silently_wrote("[{\"a\":2,\"b\":1}]\n");
}

#[test]
fn states_may_be_indented_and_joined_in_any_way() {
    let case = merging(&collecting("e"));
    let states =
        "\u{feff}[1.50]\r\n\r\n[\r\n  {\r\n    \"a b\": [\r\n      2\r\n    ]\r\n  }\r\n]\r\n\u{feff}  [\"]\"] \r[]";
    case.run(states).silently_wrote("[1.50,{\"a b\":[2]},\"]\"]\n");
    case.run("").silently_wrote("[]\n");
    case.run("[1] [2]").reported("in0:1: malformed state: expected the end of the line");
    case.run("[\n  1,\n  x\n]").reported("in0:1: malformed state").reported("this is on line 3");
    case.run(b"[\"\xe9\"]").reported("not valid UTF-8");
}

#[test]
fn a_state_that_is_cut_short_is_malformed_and_takes_no_other_with_it() {
    let case = merging(&collecting("{a = (e : String)}"));
    let state = "[{\"a\":\"x\\\"\"}]";
    for length in 1..state.len() {
        let cut = &state[..length];
        case.run_once(cut).wrote("").reported("in0:1: malformed state: it is cut short");
        let outcome = case.skipping_errors().run(format!("{cut}\n{state}\n"));
        outcome.succeeded_with(&format!("{state}\n"));
        assert_eq!(outcome.rejects, format!("{cut}\n"));
    }
}

#[test]
fn a_state_that_fails_to_merge_can_be_skipped() {
    let merge = "merge = fun a b -> if b == [0.0] then fail \"zero\" else List.append a b";
    let case = fold(&format!("{{init = [], step = fun s e -> e :: s, {merge}}}"));
    let outcome = partial(&merging(&case)).skipping_errors().run("[\"Infinity\"]\n[0.0]\r\n[true]\n[1.0]\n");
    outcome.succeeded_with("[\"Infinity\",1.0]\n");
    assert_eq!(outcome.rejects, "[0.0]\r\n[true]\n");
}

#[test]
fn a_state_may_nest_to_any_depth() {
    const DEPTH: usize = 100_000;
    let case = fold(
        "type Chain = End | Link Chain
         let rec length n chain = match chain with | End -> n | Link rest -> length (n + 1) rest end
         let rec grow n chain = if n == 0 then chain else grow (n - 1) (Link chain)
         let main =
           {init = End, step = fun s n -> grow n s, merge = fun a b -> grow (length 0 b) a, finish = length 0}",
    );
    let state = partial(&case).run_once(DEPTH.to_string()).output;
    assert_eq!(state, format!("{}\"End\"{}\n", "{\"Link\":".repeat(DEPTH), "}".repeat(DEPTH)));
    merging(&case).run_once(state.repeat(2)).silently_wrote(&format!("{}\n", 2 * DEPTH));
    merging(&case).run_once(state.replace("End", "And")).reported("at `...Link.Link.Link.Link.Link.Link.Link.Link`");
}

#[test]
fn a_state_whose_text_outgrows_the_memory_limit_is_not_written() {
    let case = fold(
        "type Tree = Leaf | Node Tree Tree
         let main = {init = Leaf, step = fun tree _ -> Node tree tree}",
    );
    let case = partial(&case).with_options(|options| options.limits.memory = 1 << 20);
    case.run_once("0\n".repeat(60)).wrote("").reported("out of memory");
}
