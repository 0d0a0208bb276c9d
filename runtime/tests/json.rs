//! The JSON reader and writer, against serde_json and against the documented forms.

use std::cmp::Ordering;
use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use rekind_runtime::host::Instance;
use rekind_runtime::json::{self, Decimal, DecimalSeparator, Json, MAX_DEPTH, Problem};
use rekind_runtime::types::{Constructor, DataId, DataType, REMAINDER_LABEL, Remainder, RemainderId};
use rekind_runtime::{Site, Type, TypeId, Types};
use serde_json::Value;

/// Reads and writes `text` at a type, and checks that nothing leaks either way.
fn pass(types: &Types, of: TypeId, text: &str) -> Result<String, String> {
    let mut instance = Instance::detached(types.clone());
    let mut store = instance.store();
    let result = store.read_json(of, text).map_err(|error| error.describe_in(text)).map(|value| {
        let mut out = Vec::new();
        store.view(&value).write_json(&mut out).unwrap();
        String::from_utf8(out).unwrap()
    });
    assert_eq!(instance.finish().leaked_objects, 0, "{text}");
    result
}

fn option(types: &mut Types, item: TypeId) -> TypeId {
    types.intern(Type::Data(DataId::OPTION, [item].into()))
}

/// An open record with these fields, given in label order, that must lack `absent`.
fn event(types: &mut Types, fields: &[(&str, TypeId)], absent: &[&str]) -> TypeId {
    let place = |label: &str| (Arc::from(label), Site(1));
    let remainder = types.intern(Type::Remainder(RemainderId(types.remainders.len() as u32)));
    types.remainders.push(Remainder {
        present: fields.iter().map(|field| place(field.0)).collect(),
        absent: absent.iter().map(|label| place(label)).collect(),
        is_data: true,
    });
    let fields = fields.iter().copied().chain([(REMAINDER_LABEL, remainder)]);
    types.intern(Type::Record(fields.map(|(label, of)| (label.into(), of)).collect()))
}

/// `type Tree = Leaf | One Int | Node Tree String Tree`
fn tree(types: &mut Types) -> TypeId {
    let tree = types.intern(Type::Data(DataId(types.data.len() as u32), [].into()));
    let case = |name: &str, arguments: &[TypeId]| Constructor { name: name.into(), arguments: arguments.into() };
    let constructors =
        vec![case("Leaf", &[]), case("One", &[TypeId::INT]), case("Node", &[tree, TypeId::STRING, tree])];
    types.data.push(DataType { name: "Tree".into(), constructors });
    tree
}

#[test]
fn each_type_has_its_form() {
    let types = &mut Types::default();
    let (tree, pair) = (tree(types), types.intern(Type::Tuple([TypeId::BOOL, TypeId::STRING].into())));
    let by_name = types.intern(Type::Map(TypeId::STRING, pair));
    let by_number = types.intern(Type::Map(TypeId::INT, tree));
    let maybe = option(types, TypeId::FLOAT);
    let array = types.intern(Type::Array(maybe));
    for (of, text, expected) in [
        (TypeId::INT, "3.0", Ok("3")),
        (TypeId::INT, "-9223372036854775808", Ok("-9223372036854775808")),
        (TypeId::INT, "9007199254740993.000", Ok("9007199254740993")),
        (TypeId::INT, "1.5e3", Ok("1500")),
        (TypeId::INT, "1.0000000000000000001", Err("expected Int, found 1.0000000000000000001")),
        (TypeId::INT, "9223372036854775808", Err("expected Int, found 9223372036854775808")),
        (TypeId::FLOAT, "9007199254740992", Ok("9007199254740992")),
        (TypeId::FLOAT, "9007199254740993", Err("expected Float, found 9007199254740993")),
        (TypeId::FLOAT, "1e999", Err("expected Float, found 1e999")),
        (TypeId::FLOAT, "-0", Ok("-0")),
        (TypeId::STRING, r#""\ud83d\ude00\u0001\/""#, Ok(r#""😀\u0001/""#)),
        (TypeId::STRING, r#""\ud83d""#, Err("expected String, found the string \"\u{fffd}\"")),
        (TypeId::JSON, "[1.0, \"\\ud83d\" ]", Ok("[1.0, \"\\ud83d\" ]")),
        (TypeId::JSON, "[1.0,\n \" \" ]", Ok("[1.0,\" \"]")),
        (array, "[null, 2.50, 1e2]", Ok("[null,2.5,100]")),
        (by_name, r#"{"b":[true,"x"],"a":[true,""],"b":[false,"y"]}"#, Ok(r#"{"a":[true,""],"b":[false,"y"]}"#)),
        (by_name, r#"{"a":[true,"x"],"b":[true]}"#, Err("field `b`: expected an array of 2 elements, found one of 1")),
        (
            by_number,
            r#"[[2,"Leaf"],[1,{"Node":["Leaf","x",{"One":1}]}]]"#,
            Ok(r#"[[1,{"Node":["Leaf","x",{"One":1}]}],[2,"Leaf"]]"#),
        ),
        (tree, r#"{"Node":["Leaf","x",{"One":null}]}"#, Err("field `Node[2].One`: expected Int, found null")),
        (tree, r#"{"One":1} 2"#, Err("malformed JSON: expected the end of the text, found \"2\"")),
    ] {
        assert_eq!(pass(types, of, text), expected.map(String::from).map_err(String::from), "{text}");
    }
}

#[test]
fn an_event_keeps_what_is_not_named() {
    let types = &mut Types::default();
    let maybe = option(types, TypeId::STRING);
    let of = event(types, &[("n", TypeId::INT), ("s", maybe)], &["total"]);
    for (text, expected) in [
        (r#"{"z":1.50,"n":1.0,"\u0061":[1, 2],"y":0}"#, Ok(r#"{"z":1.50,"n":1,"\u0061":[1, 2],"y":0}"#)),
        ("{ \"s\" : null ,\n \"k\" : [1,\n2] , \"\\u006e\": 2 }", Ok(r#"{"s":null,"k":[1,2],"n":2}"#)),
        (r#"{"n":"x","s":"a","k":0,"n":2,"s":"b"}"#, Ok(r#"{"n":2,"s":"b","k":0}"#)),
        (r#"{"n":2,"s":"a","n":"x"}"#, Err("field `n`: expected Int, found the string \"x\"")),
        (r#"{"s":"a"}"#, Err("field `n` is missing: expected Int")),
        (r#"{"s":"a","n":1,"total":1}"#, Err("field `total` must be absent, since the program adds it")),
        (r#"{"s":"a","n":"x","k":01}"#, Err("malformed JSON: expected `,` or `}`, found \"1}\"")),
    ] {
        assert_eq!(pass(types, of, text), expected.map(String::from).map_err(String::from), "{text}");
    }
}

#[test]
fn a_wide_event_keeps_its_order() {
    let types = &mut Types::default();
    let labels: Vec<String> = (0..200).map(|index| format!("f{index:03}")).collect();
    let of = event(types, &labels.iter().map(|label| (&**label, TypeId::STRING)).collect::<Vec<_>>(), &[]);
    let members: Vec<String> =
        labels.iter().rev().map(|label| format!(r#""{label}":"{label}","x{label}":1"#)).collect();
    let text = format!("{{{}}}", members.join(","));
    assert_eq!(pass(types, of, &text), Ok(text));
}

#[test]
fn nesting_has_a_limit() {
    let nested = |depth| "[".repeat(depth) + &"]".repeat(depth);
    assert!(json::parse(&nested(MAX_DEPTH)).is_ok());
    assert_eq!(json::parse(&nested(MAX_DEPTH + 1)).unwrap_err().problem, Problem::TooDeep);
}

#[test]
fn json_and_cells_are_ordered_by_value() {
    let texts = ["null", "false", "true", "-2", "-0.5", "0", "9007199254740992", "9007199254740993", "1e99"];
    let more =
        [r#""""#, r#""a""#, r#""a\u0020""#, r#""a!""#, "[]", "[1]", "[1,0]", "{}", r#"{"a":1,"b":0}"#, r#"{"b":0}"#];
    let values: Vec<_> = texts.into_iter().chain(more).map(Json::Text).collect();
    let cells = ["-1", "007", "7", "7.0", "9.5", "10.6", "", "1x", "a"]
        .map(|text| Json::Untyped(text, DecimalSeparator::Point));
    for ascending in [&values[..], &cells] {
        for (i, a) in ascending.iter().enumerate() {
            for (j, b) in ascending.iter().enumerate() {
                assert_eq!(a.compare(*b), i.cmp(&j), "{a:?} {b:?}");
            }
        }
    }
    assert_eq!(
        Json::Text(r#"{"a":0,"b":[1.0],"a":-0}"#).compare(Json::Text(r#"{"\u0062":[1], "a":0e5}"#)),
        Ordering::Equal
    );
}

fn any_json() -> impl Strategy<Value = Value> {
    let leaf = prop_oneof![
        Just(Value::Null),
        any::<bool>().prop_map(Value::from),
        any::<i64>().prop_map(Value::from),
        (-1e6..1e6).prop_map(|it: f64| Value::from(it)),
        "[a-c\"\\\\\n\u{1}é😀 ]{0,20}".prop_map(Value::from),
    ];
    leaf.prop_recursive(4, 30, 5, |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..5).prop_map(Value::from),
            prop::collection::vec(("[a-c\"é]{0,2}", inner), 0..5).prop_map(Value::from_iter),
        ]
    })
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::with_cases(1000) })]

    #[test]
    fn damaged_text_is_judged_as_serde_json_judges_it(
        value in any_json(),
        at in any::<prop::sample::Index>(),
        removed in 0..2usize,
        inserted in r#"[\[\]{},:"\\ 0\-.eux\n]?"#,
    ) {
        let mut text = value.to_string();
        let start = text.floor_char_boundary(at.index(text.len()));
        text.replace_range(start..text.ceil_char_boundary(start + removed), &inserted);
        let is_json = serde_json::from_str::<serde::de::IgnoredAny>(&text).is_ok();
        prop_assert_eq!(json::parse(&text).is_ok(), is_json, "{}", &text);
        let types = &mut Types::default();
        let list = types.intern(Type::List(TypeId::JSON));
        let (a, b) = (option(types, list), option(types, TypeId::STRING));
        let of = event(types, &[("a", a), ("b", b)], &[]);
        prop_assert_eq!(pass(types, of, &text).is_err_and(|error| error.starts_with("malformed")), !is_json, "{}", &text);
    }

    #[test]
    fn a_prefix_is_truncated(value in any_json(), at in any::<prop::sample::Index>()) {
        let text = format!("[{value:#}]");
        let prefix = &text[..text.floor_char_boundary(at.index(text.len()))];
        prop_assert_eq!(json::parse(prefix).unwrap_err().problem, Problem::Truncated);
    }

    #[test]
    fn a_float_reads_back(bits in any::<u64>(), whole in any::<i64>()) {
        for value in [f64::from_bits(bits), whole as f64].into_iter().filter(|value| value.is_finite()) {
            let written = pass(&Types::default(), TypeId::FLOAT, &format!("{value:e}")).unwrap();
            prop_assert_eq!(written.parse::<f64>().unwrap().to_bits(), value.to_bits());
            prop_assert_eq!(pass(&Types::default(), TypeId::FLOAT, &written), Ok(written.clone()));
        }
    }

    #[test]
    fn decimals_compare_as_their_values(a in -2000..2000i64, b in -2000..2000i64, scale in 0..4usize) {
        let texts = [format!("{:.4}", a as f64 / 10.0), format!("{b}{}e-{}", "0".repeat(scale), scale + 1)];
        let [x, y] = texts.each_ref().map(|text| Decimal::parse(text).unwrap());
        prop_assert_eq!(x.cmp(&y), a.cmp(&b));
        prop_assert_eq!(y.to_int(), (b % 10 == 0).then_some(b / 10));
    }
}
