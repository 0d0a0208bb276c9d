//! States as users have stored them. Every release must read these, so add to them and never change one.

use rekind_stream::{InputFormat, OutputFormat};

use super::{OPEN_RECORD, OPEN_TAGS, collecting, merging, partial};
use crate::harness::Case;

/// Asserts that a fold writes this state for the events, and that reading the state loses nothing of it.
#[track_caller]
fn assert_state(case: &Case, events: &str, state: &str) {
    let state = format!("{state}\n");
    partial(case).run_once(events).succeeded_with(&state);
    partial(&merging(case)).run(&state).silently_wrote(&state);
    let as_json = case.writing(OutputFormat::JsonLines);
    assert_eq!(merging(&as_json).run_once(&state).output, as_json.run_once(events).output);
}

#[test]
fn numbers() {
    let extremes = "-9223372036854775808\n9223372036854775807";
    assert_state(&collecting("(e : Int)"), extremes, "[-9223372036854775808,9223372036854775807]");
    let floats = "3\n-0.0\n0.1\n5e-324\n9007199254740994\n1e21\n1.7976931348623157e308";
    let state = "[3.0,-0.0,0.1,5e-324,9007199254740994.0,1e21,1.7976931348623157e308]";
    assert_state(&collecting("e + e - e"), "1.5\n2", "[1.5,2.0]");
    assert_state(&collecting("(e : Float)"), floats, state);
    assert_state(&collecting("1.0 / e"), "0\n-0.0", r#"["Infinity","-Infinity"]"#);

    // The bits of a NaN that a program computes depend on the processor.
    let nans = "[\"NaN:7ff8000000000000\",\"NaN:fff8000000000001\"]\n";
    partial(&merging(&collecting("(e : Float)"))).run(nans).silently_wrote(nans);
}

#[test]
fn options() {
    let nested = "if e == 0 then None else if e == 1 then Some None else Some (Some (e + 0))";
    assert_state(&collecting(nested), "0\n1\n2", r#"[null,{"$some":null},2]"#);
    assert_state(&collecting("Some (Some e)"), "null\n[]", r#"[{"$some":{"$some":null}},[]]"#);
    assert_state(&collecting("Some {\"$some\" = (e : Bool)}"), "true", r#"[{"$$some":true}]"#);
}

#[test]
fn records_constructors_and_tags() {
    assert_state(&collecting("{z = (e : String), a = ({}, 1)}"), r#""é\n""#, r#"[{"z":"é\n","a":[{},1]}]"#);
    let tree = r#"{"Node":["Leaf",{"Tip":1}]}"#;
    assert_state(&collecting("(e : Tree)"), tree, r#"[{"Node":["Leaf",{"Tip":1}]}]"#);
    assert_state(&collecting("if e then Ok 1 else Err \"x\""), "true\nfalse", r#"[{"Ok":1},{"Err":"x"}]"#);
    assert_state(
        &collecting("match e with | 0 -> #Due | 1 -> #Move (1, 2) | 2 -> #\"$a\" | _ -> #\"$b\" (Some e) end"),
        "0\n1\n2\n3",
        r#"["Due",{"Move":[1,2]},"$a",{"$$b":3}]"#,
    );
}

#[test]
fn collections() {
    assert_state(&collecting("(e : Map String Int)"), r#"{"b":1,"$a":2}{}"#, r#"[{"$$a":2,"b":1},{}]"#);
    assert_state(&collecting("(e : Dict String Int)"), r#"{"b":1,"a":2}"#, r#"[{"b":1,"a":2}]"#);
    assert_state(&collecting("(e : Map Int Bool)"), "[[2,true],[1,false]]", "[[[1,false],[2,true]]]");
    assert_state(&collecting("(e : Dict Json Int)"), "[[[2],0],[null,1]]", "[[[[2],0],[null,1]]]");
    assert_state(&collecting("(e : (Set Int, Array Bool))"), "[[2,1],[true]]", "[[[1,2],[true]]]");
}

#[test]
fn json_of_open_type() {
    let events = "1.50\n\"\\u0061 b\"\n{\"a\":[1e2]}\n[1, 2]\n{\"$cell\":\"x\"}";
    let state = r#"[1.50,"\u0061 b",{"a":[1e2]},{"$json":"[1, 2]"},{"$json":"{\"$cell\":\"x\"}"}]"#;
    assert_state(&collecting("e"), events, state);
}

#[test]
fn open_records() {
    let events = "{\"z\":1.50,\"n\":1,\"\\u0079\":[1, 2],\"z\":0}\n{\"s\":null,\"n\":2}";
    let state = concat!(
        r#"[{"n":1,"s":null,"$rest":[["z",1.50],"n",["\u0079",{"$json":"[1, 2]"}],["z",0],{"$missing":"s"}]},"#,
        r#"{"n":2,"s":null,"$rest":["s","n"]}]"#,
    );
    assert_state(&collecting(OPEN_RECORD), events, state);
    assert_state(&collecting("{...e \\\\ a, b = 1}"), r#"{"a":0,"z":2}"#, r#"[{"b":1,"$rest":["a",["z",2]]}]"#);
}

#[test]
fn open_tags() {
    let events = "{\"A\":1}\n\"B\"\n{\"C\": [1.0]}";
    assert_state(&collecting(OPEN_TAGS), events, r#"[{"A":1},{"$tag":"\"B\""},{"$tag":"{\"C\": [1.0]}"}]"#);
    let any_payload = "match e with | #A x -> #A x end";
    assert_state(&collecting(any_payload), "\"A\"\n{\"A\":{}}", r#"[{"A":{"$no_payload":"{}"}},{"A":{}}]"#);
}

#[test]
fn cells() {
    let rows = |item| collecting(item).reading(InputFormat::Csv);
    assert_state(&rows("e.a"), "a,b\n007,x\n\"1,234\",y\n", r#"[{"$cell":"007"},{"$cell_guessed":"1,234"}]"#);
    assert_state(
        &rows("(e.a, e.b)"),
        "a;b\n1,5;1,234\n",
        r#"[[{"$cell_comma":"1,5"},{"$cell_comma_guessed":"1,234"}]]"#,
    );
    assert_state(&rows("e"), "a,b\n1,x\n", r#"[{"$row":"{\"a\":\"1\",\"b\":\"x\"}"}]"#);
    assert_state(&rows("{e with n = e.n + 0}"), "z,n\n1,2\n", r#"[{"n":2,"$rest_cells":[["z","1"],"n"]}]"#);
    assert_state(&rows("(e.a : String)"), "a,b\nred,1\n=A1,2\n", r#"["red",{"$cell":"=A1"}]"#);
    assert_state(&rows("Map.from_list [((e.a : String), 0)]"), "a,b\n@x,1\n", r#"[[[{"$cell":"@x"},0]]]"#);
    let tags = "match e.a with | #A -> #A | other -> other end";
    assert_state(&rows(tags), "a,b\nA,1\n-,2\n", r#"["A",{"$tag_cell":"\"-\""}]"#);
}
