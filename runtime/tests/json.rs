//! The JSON reader and writer, against serde_json and against the documented forms.

use std::cmp::Ordering;
use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use rekind_runtime::host::{Instance, Member, Origin};
use rekind_runtime::json::{
    self, Decimal, DecimalSeparator, Json, Key, MAX_DEPTH, NumberReading, Problem, UntypedMember,
};
use rekind_runtime::types::{Constructor, DataId, DataType, MapKind, REMAINDER_LABEL, RemainderId, RemainderKind};
use rekind_runtime::{Site, Type, TypeId, Types};
use serde_json::Value;

/// Reads `text` at a type and writes the value back, or returns the reader's message. Either way it
/// checks that nothing leaks.
fn round_trip(types: &Types, type_id: TypeId, text: &str) -> Result<String, String> {
    let mut instance = Instance::detached(types.clone());
    let mut store = instance.store();
    let result = match store.read_json(type_id, text) {
        Ok(value) => {
            let mut written = Vec::new();
            store.view(&value).write_json(&mut written).unwrap();
            Ok(String::from_utf8(written).unwrap())
        }
        Err(error) => Err(error.describe_in(text)),
    };
    assert_eq!(instance.finish().leaked_objects, 0, "{text}");
    result
}

#[track_caller]
fn assert_round_trip(types: &Types, type_id: TypeId, text: &str, expected: Result<&str, &str>) {
    assert_eq!(round_trip(types, type_id, text), expected.map(String::from).map_err(String::from), "{text}");
}

fn option_type(types: &mut Types, item: TypeId) -> TypeId {
    types.intern(Type::Data(DataId::OPTION, [item].into()))
}

/// Makes the type of a record with a remainder. It has these fields, which are given in label order,
/// and must lack the labels `absent`.
fn event_type(types: &mut Types, fields: &[(&str, TypeId)], absent: &[&str]) -> TypeId {
    let remainder = types.intern(Type::Remainder(RemainderId(types.remainders.len() as u32)));
    types.remainders.push(RemainderKind {
        present: fields.iter().map(|&(label, _)| (Arc::from(label), Site(1))).collect(),
        absent: absent.iter().map(|&label| (Arc::from(label), Site(1))).collect(),
        is_data: true,
    });
    let fields = fields.iter().copied().chain([(REMAINDER_LABEL, remainder)]);
    types.intern(Type::Record(fields.map(|(label, field_type)| (label.into(), field_type)).collect()))
}

/// Declares `type Tree = Leaf | One Int | Node Tree String Tree`.
fn tree_type(types: &mut Types) -> TypeId {
    let tree = types.intern(Type::Data(DataId(types.data.len() as u32), [].into()));
    let constructors = vec![
        Constructor { name: "Leaf".into(), arguments: vec![] },
        Constructor { name: "One".into(), arguments: vec![TypeId::INT] },
        Constructor { name: "Node".into(), arguments: vec![tree, TypeId::STRING, tree] },
    ];
    types.data.push(DataType { name: "Tree".into(), constructors, is_erased: false });
    tree
}

#[test]
fn each_type_has_its_form() {
    let types = &mut Types::default();
    let tree = tree_type(types);
    let pair = types.intern(Type::Tuple([TypeId::BOOL, TypeId::STRING].into()));
    let by_name = types.intern(Type::Map(MapKind::Tree, TypeId::STRING, pair));
    let by_number = types.intern(Type::Map(MapKind::Tree, TypeId::INT, tree));
    let optional_float = option_type(types, TypeId::FLOAT);
    let array = types.intern(Type::Array(optional_float));
    for (type_id, text, expected) in [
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
        assert_round_trip(types, type_id, text, expected);
    }
}

#[test]
fn an_event_keeps_what_is_not_named() {
    let types = &mut Types::default();
    let optional_string = option_type(types, TypeId::STRING);
    let event = event_type(types, &[("n", TypeId::INT), ("s", optional_string)], &["total"]);
    for (text, expected) in [
        (r#"{"z":1.50,"n":1.0,"\u0061":[1, 2],"y":0}"#, Ok(r#"{"z":1.50,"n":1,"\u0061":[1, 2],"y":0}"#)),
        ("{ \"s\" : null ,\n \"k\" : [1,\n2] , \"\\u006e\": 2 }", Ok(r#"{"s":null,"k":[1,2],"n":2}"#)),
        (r#"{"n":"x","s":"a","k":0,"n":2,"s":"b"}"#, Ok(r#"{"n":2,"s":"b","k":0}"#)),
        (r#"{"n":2,"s":"a","n":"x"}"#, Err("field `n`: expected Int, found the string \"x\"")),
        (r#"{"s":"a"}"#, Err("field `n` is missing: expected Int")),
        (r#"{"s":"a","n":1,"total":1}"#, Err("field `total` must be absent, since the program adds it")),
        (r#"{"s":"a","n":"x","k":01}"#, Err("malformed JSON: expected `,` or `}`, found \"1}\"")),
    ] {
        assert_round_trip(types, event, text, expected);
    }
}

#[test]
fn a_wide_event_keeps_its_order() {
    let types = &mut Types::default();
    let labels: Vec<String> = (0..200).map(|index| format!("f{index:03}")).collect();
    let fields: Vec<_> = labels.iter().map(|label| (label.as_str(), TypeId::STRING)).collect();
    let event = event_type(types, &fields, &[]);
    let members: Vec<String> =
        labels.iter().rev().map(|label| format!(r#""{label}":"{label}","x{label}":1"#)).collect();
    let text = format!("{{{}}}", members.join(","));
    assert_round_trip(types, event, &text, Ok(&text));
}

#[test]
fn untyped_members_are_read_by_type_and_keep_their_order() {
    let mut types = Types::default();
    let event = event_type(&mut types, &[("share", TypeId::FLOAT)], &[]);
    let mut instance = Instance::detached(types);
    let mut store = instance.store();
    let keys = ["zip", "share"].map(|name| Key::new(name.into()));
    let notation = &NumberReading::certain(DecimalSeparator::Comma);
    let members_of =
        |texts: [&'static str; 2]| keys.iter().zip(texts).map(|(key, text)| UntypedMember { key, text, notation });

    let record = store.read_untyped_object(event, members_of(["007", "1,5"])).unwrap().unwrap();
    let members: Vec<_> = store.view(&record).members().unwrap().collect();
    let [Member::Unnamed { ref json, origin }, Member::Field { label, value }] = members[..] else {
        panic!("the remainder's member comes before the field")
    };
    assert_eq!(json, r#","zip":"007""#);
    assert_eq!(origin, Origin::UntypedMembers);
    assert_eq!(label, "share");
    assert_eq!(value.show().unwrap(), "1.5");

    let error = store.read_untyped_object(event, members_of(["007", "1.5"])).unwrap().unwrap_err();
    assert_eq!(error.describe_in(""), r#"field `share`: expected Float, found the cell "1.5""#);
    assert!(store.read_untyped_object(TypeId::INT, members_of(["1", "2"])).is_none());
    assert_eq!(instance.finish().leaked_objects, 0);
}

#[test]
fn nesting_has_a_limit() {
    let nested = |depth| "[".repeat(depth) + &"]".repeat(depth);
    assert!(json::parse(&nested(MAX_DEPTH)).is_ok());
    assert_eq!(json::parse(&nested(MAX_DEPTH + 1)).unwrap_err().problem, Problem::TooDeep);
}

/// Checks that each value is less than every later one, and equal only to itself.
#[track_caller]
fn assert_ascending(values: &[Json]) {
    for (left_index, left) in values.iter().enumerate() {
        for (right_index, right) in values.iter().enumerate() {
            assert_eq!(left.compare(*right), left_index.cmp(&right_index), "{left:?} {right:?}");
        }
    }
}

#[test]
fn json_is_ordered_by_value() {
    let scalars = ["null", "false", "true", "-2", "-0.5", "0", "9007199254740992", "9007199254740993", "1e99"];
    let strings = [r#""""#, r#""a""#, r#""a\u0020""#, r#""a!""#];
    let containers = ["[]", "[1]", "[1,0]", "{}", r#"{"a":1,"b":0}"#, r#"{"b":0}"#];
    let values: Vec<_> = scalars.into_iter().chain(strings).chain(containers).map(Json::Text).collect();
    assert_ascending(&values);

    let with_repeated_key = Json::Text(r#"{"a":0,"b":[1.0],"a":-0}"#);
    let respelled = Json::Text(r#"{"\u0062":[1], "a":0e5}"#);
    assert_eq!(with_repeated_key.compare(respelled), Ordering::Equal);
}

#[test]
fn untyped_text_is_ordered_as_a_number_if_it_spells_one() {
    let texts = ["-1", "007", "7", "7.0", "9.5", "10.6", "", "1x", "a"];
    assert_ascending(&texts.map(|text| Json::Untyped(text, NumberReading::certain(DecimalSeparator::Point))));
}

#[test]
fn thousands_may_be_grouped() {
    let grouped = [
        ("1,000", "1000"),
        ("-10,000,000", "-1e7"),
        ("1,000.50", "1000.5"),
        ("1,200,300", "1200300"),
        ("12,34,567.8", "1234567.8"),
        ("1'234.5", "1234.5"),
        ("2\u{202f}000\u{202f}010", "2000010"),
    ];
    for (text, plain) in grouped {
        let number = Decimal::parse_grouped(DecimalSeparator::Point, text).unwrap();
        assert_eq!(Some(number), Decimal::parse(plain), "{text}");
        assert_eq!(number.to_int(), Decimal::parse(plain).unwrap().to_int(), "{text}");
    }
    assert_eq!(Decimal::parse_grouped(DecimalSeparator::Comma, "1.234,5"), Decimal::parse("1234.5"));
    for text in ["1,5", "0,123", "1234,567", "1,2345", "1,234,", ",123", "1,,234", "1,234 567", "1.5,000", "1 23 456"] {
        assert_eq!(Decimal::parse_grouped(DecimalSeparator::Point, text), None, "{text}");
    }
}

/// Generates JSON values, with strings that need escapes.
fn any_json() -> impl Strategy<Value = Value> {
    let leaf = prop_oneof![
        Just(Value::Null),
        any::<bool>().prop_map(Value::from),
        any::<i64>().prop_map(Value::from),
        (-1e6..1e6).prop_map(|number: f64| Value::from(number)),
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
        position in any::<prop::sample::Index>(),
        removed in 0..2usize,
        inserted in r#"[\[\]{},:"\\ 0\-.eux\n]?"#,
    ) {
        let mut text = value.to_string();
        let start = text.floor_char_boundary(position.index(text.len()));
        text.replace_range(start..text.ceil_char_boundary(start + removed), &inserted);
        let is_json = serde_json::from_str::<serde::de::IgnoredAny>(&text).is_ok();
        prop_assert_eq!(json::parse(&text).is_ok(), is_json, "{}", &text);
        let types = &mut Types::default();
        let list = types.intern(Type::List(TypeId::JSON));
        let optional_list = option_type(types, list);
        let optional_string = option_type(types, TypeId::STRING);
        let event = event_type(types, &[("a", optional_list), ("b", optional_string)], &[]);
        let is_malformed = round_trip(types, event, &text).is_err_and(|error| error.starts_with("malformed"));
        prop_assert_eq!(is_malformed, !is_json, "{}", &text);
    }

    #[test]
    fn a_prefix_is_truncated(value in any_json(), position in any::<prop::sample::Index>()) {
        let text = format!("[{value:#}]");
        let prefix = &text[..text.floor_char_boundary(position.index(text.len()))];
        prop_assert_eq!(json::parse(prefix).unwrap_err().problem, Problem::Truncated);
    }

    #[test]
    fn a_float_reads_back(bits in any::<u64>(), whole in any::<i64>()) {
        for value in [f64::from_bits(bits), whole as f64].into_iter().filter(|value| value.is_finite()) {
            let written = round_trip(&Types::default(), TypeId::FLOAT, &format!("{value:e}")).unwrap();
            prop_assert_eq!(written.parse::<f64>().unwrap().to_bits(), value.to_bits());
            prop_assert_eq!(round_trip(&Types::default(), TypeId::FLOAT, &written), Ok(written.clone()));
        }
    }

    #[test]
    fn decimals_compare_as_their_values(
        left_tenths in -2000..2000i64,
        right_tenths in -2000..2000i64,
        zeros in 0..4usize,
    ) {
        let left_text = format!("{:.4}", left_tenths as f64 / 10.0);
        let right_text = format!("{right_tenths}{}e-{}", "0".repeat(zeros), zeros + 1);
        let left = Decimal::parse(&left_text).unwrap();
        let right = Decimal::parse(&right_text).unwrap();
        prop_assert_eq!(left.cmp(&right), left_tenths.cmp(&right_tenths));
        let expected_int = if right_tenths % 10 == 0 { Some(right_tenths / 10) } else { None };
        prop_assert_eq!(right.to_int(), expected_int);
    }
}
