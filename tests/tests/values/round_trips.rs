//! What the program does not touch comes back exactly.

use std::collections::BTreeMap;
use std::fmt::{self, Debug};

use proptest::collection::{btree_map, vec};
use proptest::option;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use rekind::Compiler;
use serde::de::{DeserializeOwned, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::{Value, json};

use crate::{assert_mismatch, bind, call};

const CASE_COUNT: u32 = 400;

/// The deepest nesting that the manual promises.
const MAX_DEPTH: usize = 256;

/// Defines a float that is compared by its bits.
macro_rules! float_by_bits {
    ($name:ident, $float:ty, $bits:ty) => {
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
        struct $name($bits);

        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                <$float>::from_bits(self.0).serialize(serializer)
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<$name, D::Error> {
                Ok($name(<$float>::deserialize(deserializer)?.to_bits()))
            }
        }
    };
}

float_by_bits!(Single, f32, u32);
float_by_bits!(Double, f64, u64);

/// Bytes that are read only as borrowed bytes, and never as a sequence.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Bytes(Vec<u8>);

impl Serialize for Bytes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&self.0)
    }
}

impl<'de> Deserialize<'de> for Bytes {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Bytes, D::Error> {
        Ok(Bytes(<&[u8]>::deserialize(deserializer)?.to_vec()))
    }
}

/// A string that is read only by borrowing it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
struct Borrowing(String);

impl<'de> Deserialize<'de> for Borrowing {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Borrowing, D::Error> {
        Ok(Borrowing(<&str>::deserialize(deserializer)?.to_owned()))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct UnitStruct;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Newtype<T>(T);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct TupleStruct(Model, u8);

/// A struct with a field for a program to work on, and one for it to pass on.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Holder<T> {
    n: i64,
    value: T,
}

/// A value of each of the 29 types of serde's data model.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Model {
    UnitVariant,
    Bool(bool),
    Signed(i8, i16, i32, i64),
    Unsigned(u8, u16, u32, u64),
    Wide(i128, u128),
    Floats(Single, Double),
    Texts(char, String, Borrowing),
    Bytes(Bytes),
    Units((), UnitStruct),
    Options(Option<Option<Option<()>>>, Option<Newtype<Option<UnitStruct>>>, Option<Double>),
    Option(Option<Box<Model>>),
    Newtype(Newtype<Box<Model>>),
    Sequence(Vec<Model>),
    Tuple(Box<(Model, Model)>),
    TupleStruct(Box<TupleStruct>),
    Map(BTreeMap<Model, Model>),
    Keys(BTreeMap<(i8, bool), ()>, BTreeMap<i64, ()>, BTreeMap<Option<Borrowing>, ()>, BTreeMap<Double, ()>),
    Struct(Box<Holder<Model>>),
    StructVariant { value: Box<Model> },
}

/// Returns floats of any bits, and often those that JSON lacks.
fn doubles() -> impl Strategy<Value = Double> {
    let special = prop::sample::select(&[f64::INFINITY, f64::NEG_INFINITY, f64::NAN, -0.0, f64::MIN_POSITIVE][..]);
    prop_oneof![any::<u64>(), special.prop_map(f64::to_bits)].prop_map(Double)
}

fn singles() -> impl Strategy<Value = Single> {
    // With all the bits of the exponent set, a float is a NaN with some payload.
    prop_oneof![any::<u32>(), any::<u32>().prop_map(|bits| bits | f32::INFINITY.to_bits())].prop_map(Single)
}

fn strings() -> impl Strategy<Value = String> {
    vec(any::<char>(), 0..6).prop_map(String::from_iter)
}

fn borrowing() -> impl Strategy<Value = Borrowing> {
    strings().prop_map(Borrowing)
}

/// Returns values of the whole model. Without `has_wide`, there are no integers of 128 bits.
fn models(has_wide: bool) -> impl Strategy<Value = Model> {
    let wide = move |(signed, unsigned)| if has_wide { Model::Wide(signed, unsigned) } else { Model::UnitVariant };
    let newtypes = option::of(Just(UnitStruct)).prop_map(Newtype);
    let keys = (
        btree_map(any::<(i8, bool)>(), Just(()), 0..3),
        btree_map(any::<i64>(), Just(()), 0..3),
        btree_map(option::of(borrowing()), Just(()), 0..3),
        btree_map(doubles(), Just(()), 0..3),
    );
    let leaves = prop_oneof![
        Just(Model::UnitVariant),
        Just(Model::Units((), UnitStruct)),
        Just(Model::Unsigned(u8::MAX, u16::MAX, u32::MAX, u64::MAX)),
        any::<bool>().prop_map(Model::Bool),
        any::<(i8, i16, i32, i64)>().prop_map(|(a, b, c, d)| Model::Signed(a, b, c, d)),
        any::<(u8, u16, u32, u64)>().prop_map(|(a, b, c, d)| Model::Unsigned(a, b, c, d)),
        any::<(i128, u128)>().prop_map(wide),
        (singles(), doubles()).prop_map(|(single, double)| Model::Floats(single, double)),
        (any::<char>(), strings(), borrowing()).prop_map(|(a, b, c)| Model::Texts(a, b, c)),
        vec(any::<u8>(), 0..4).prop_map(|bytes| Model::Bytes(Bytes(bytes))),
        (any::<Option<Option<Option<()>>>>(), option::of(newtypes), option::of(doubles()))
            .prop_map(|(a, b, c)| Model::Options(a, b, c)),
        keys.prop_map(|(a, b, c, d)| Model::Keys(a, b, c, d)),
    ];
    leaves.prop_recursive(4, 24, 3, |inner| {
        let boxed = inner.clone().prop_map(Box::new);
        prop_oneof![
            option::of(boxed.clone()).prop_map(Model::Option),
            boxed.clone().prop_map(|value| Model::Newtype(Newtype(value))),
            boxed.prop_map(|value| Model::StructVariant { value }),
            vec(inner.clone(), 0..4).prop_map(Model::Sequence),
            (inner.clone(), inner.clone()).prop_map(|pair| Model::Tuple(pair.into())),
            inner.clone().prop_map(|value| Model::TupleStruct(TupleStruct(value, 0).into())),
            btree_map(inner.clone(), inner.clone(), 0..3).prop_map(Model::Map),
            inner.prop_map(|value| Model::Struct(Holder { n: 0, value }.into())),
        ]
    })
}

fn json_values() -> impl Strategy<Value = Value> {
    let leaves = prop_oneof![
        Just(Value::Null),
        any::<bool>().prop_map(Value::from),
        any::<i64>().prop_map(Value::from),
        any::<u64>().prop_map(Value::from),
        any::<f64>().prop_map(Value::from),
        strings().prop_map(Value::from),
        // With `arbitrary_precision`, this keeps its digits and its last zero.
        any::<(i128, u64)>().prop_map(|(whole, part)| serde_json::from_str(&format!("{whole}.{part}0")).unwrap()),
        any::<i128>().prop_map(|whole| serde_json::from_str(&whole.to_string()).unwrap()),
    ];
    leaves.prop_recursive(4, 24, 3, |inner| {
        prop_oneof![
            vec(inner.clone(), 0..4).prop_map(Value::from),
            vec((strings(), inner), 0..4).prop_map(Value::from_iter)
        ]
    })
}

/// Programs that give a [`Holder`] back as it was, each of which holds its `value` in another way.
const PASSING_PROGRAMS: [&str; 7] = [
    "identity",
    "fun h -> {h with n = h.n * 1}",
    "fun h -> {n = h.n, value = h.value}",
    "fun h -> {...(h \\\\ n), n = h.n}",
    "fun h -> if h == h && show h != \"\" then {h with n = h.n * 1} else {h with n = 0}",
    "fun h -> {h with value = (h.value : Json)}",
    "fun h -> {h with value = Host.same h.value}",
];

/// Checks that the values of a strategy come back from each of the [`PASSING_PROGRAMS`], on both engines.
fn check_round_trips<T>(values: impl Strategy<Value = T>)
where
    T: Serialize + DeserializeOwned + PartialEq + Debug + 'static,
{
    let mut functions = Vec::new();
    for source in PASSING_PROGRAMS {
        let compiler = Compiler::new().function("same", "Json -> Json", |value: T| value);
        let [native, bytecode] = [compiler.clone(), compiler.bytecode()].map(|c| c.compile("t.rk", source).unwrap());
        functions.push((source, native.function::<Holder<T>, Holder<T>>("main").unwrap()));
        functions.push((source, bytecode.dynamic_function("main").unwrap()));
    }
    let config = Config { cases: CASE_COUNT, failure_persistence: None, ..Config::default() };
    let mut runner = TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    let outcome = runner.run(&values, |value| {
        let holder = Holder { n: 7, value };
        for (source, function) in &functions {
            let result = function.call(&holder).map_err(|error| TestCaseError::fail(format!("{source}: {error}")))?;
            // Only the text shows the order of a map's entries, and the sign of a zero.
            prop_assert_eq!(format!("{result:?}"), format!("{holder:?}"), "{}", source);
        }
        Ok(())
    });
    outcome.unwrap();
}

#[test]
fn the_whole_data_model() {
    check_round_trips(models(true));
}

#[test]
fn json_values_of_any_form() {
    check_round_trips(json_values());
}

/// `serde` reads these through a buffer of its own, which cannot give integers of 128 bits.
#[test]
fn the_data_model_within_flattened_structs_and_tagged_enums() {
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    #[serde(tag = "type")]
    enum Internal {
        Only { model: Model },
    }
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    #[serde(tag = "t", content = "c")]
    enum Adjacent {
        Only(Model),
    }
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Flattening {
        #[serde(flatten)]
        internal: Internal,
        adjacent: Adjacent,
    }
    check_round_trips((models(false), models(true)).prop_map(|(model, wide_model)| Flattening {
        internal: Internal::Only { model },
        adjacent: Adjacent::Only(wide_model),
    }));
}

#[test]
fn scalars_of_a_type_that_the_program_leaves_open() {
    check_round_trips(singles());
    check_round_trips(doubles());
    check_round_trips(borrowing());
    check_round_trips(any::<u128>());
}

#[test]
fn the_content_of_an_option_that_the_program_takes_apart() {
    let unpack = "fun xs -> List.map (fun x -> match x with | Some y -> Some y | None -> None end) xs";
    let nested = vec![None, Some(None), Some(Some(())), Some(None)];
    assert_eq!(call::<_, Vec<Option<Option<()>>>>(unpack, &nested), nested);
    let floats = vec![Some(vec![f64::INFINITY]), None];
    assert_eq!(call::<_, Vec<Option<Vec<f64>>>>(unpack, &floats), floats);
    assert_eq!(call::<_, Vec<Option<()>>>(unpack, &vec![Some(()), None]), [Some(()), None]);
}

#[test]
fn the_entries_of_a_map_that_the_program_takes_apart() {
    type Grid = BTreeMap<(i32, i32), u128>;
    let grid = Grid::from([((0, 1), u128::MAX), ((-1, 5), 0), ((10, 2), 1)]);
    assert_eq!(call::<_, Grid>("Map.map identity", &grid), grid);
    assert_eq!(call::<_, Grid>("Dict.map identity", &grid), grid);
    assert_eq!(call::<_, Vec<u128>>("Map.values", &grid), [0, u128::MAX, 1]);

    // The keys differ only in a field that the program does not name.
    let by_holder = BTreeMap::from([(Holder { n: 1, value: 'a' }, ()), (Holder { n: 1, value: 'b' }, ())]);
    assert_eq!(call::<_, Vec<i64>>("fun m -> List.map (.n) (Map.keys m)", &by_holder), [1, 1]);
    let size = bind::<BTreeMap<Option<Option<u8>>, ()>, i64>("Map.size");
    assert_mismatch(size.call(&[(None, ()), (Some(None), ())].into()), &["two keys have the same JSON"]);
}

#[test]
fn constructors_of_any_number_of_arguments() {
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    enum Call {
        Zero(),
        One(i64, #[serde(skip)] u8),
        Two(i64, f64),
    }
    let source = "type Call = Zero | One Int | Two Int Float let main calls = (calls : List Call)";
    let calls = vec![Call::Zero(), Call::One(1, 0), Call::Two(1, 2.0)];
    assert_eq!(call::<_, Vec<Call>>(source, &calls), calls);
    assert_eq!(call::<_, Value>(source, &calls), json!(["Zero", {"One": 1}, {"Two": [1, 2.0]}]));
}

#[test]
fn a_type_that_never_stops_reading_is_stopped() {
    #[derive(Debug, Deserialize)]
    struct Endless(#[expect(dead_code)] Option<Box<Endless>>);
    assert_mismatch(bind::<Value, Endless>("identity").call(&json!(1)), &["nested more than"]);
}

#[test]
fn a_string_that_the_program_has_made_can_be_borrowed() {
    let words: Vec<Borrowing> = call("String.split \" \"", &"a \"quoted\" longer-than-a-word".to_owned());
    assert_eq!(words, ["a", "\"quoted\"", "longer-than-a-word"].map(|word| Borrowing(word.into())));
}

#[test]
fn the_fields_of_a_record_keep_their_order() {
    /// The keys of a map, in the order in which they are read.
    #[derive(Debug)]
    struct Keys(Vec<String>);
    impl<'de> Visitor<'de> for Keys {
        type Value = Keys;

        fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
            f.write_str("a map")
        }

        fn visit_map<M: serde::de::MapAccess<'de>>(mut self, mut map: M) -> Result<Keys, M::Error> {
            while let Some((key, serde::de::IgnoredAny)) = map.next_entry()? {
                self.0.push(key);
            }
            Ok(self)
        }
    }
    impl<'de> Deserialize<'de> for Keys {
        fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Keys, D::Error> {
            deserializer.deserialize_map(Keys(Vec::new()))
        }
    }
    #[derive(Default, Serialize, Deserialize)]
    struct Row {
        z: u8,
        y: u8,
        x: u8,
        w: u8,
    }
    let keys: Keys = call("fun r -> {...r, a = r.y + 1} \\\\ x", &Row::default());
    assert_eq!(keys.0, ["z", "y", "w", "a"]);
}

#[test]
fn a_record_of_more_fields_than_a_word_has_bits() {
    let row: BTreeMap<String, i64> = (0..100).map(|index| (format!("f{index}"), index)).collect();
    let updates: Vec<_> = (10..100).map(|index| format!("f{index} = r.f{index} * 1")).collect();
    let source = format!("fun r -> {{r with {}}}", updates.join(", "));
    assert_eq!(call::<_, BTreeMap<String, i64>>(&source, &row), row);
}

/// Checks that a value which is nested to the limit comes back, and that a much deeper one is refused.
#[track_caller]
fn check_nesting<T: Serialize + DeserializeOwned + PartialEq>(
    sources: &[&str],
    innermost: fn() -> T,
    nest: fn(T) -> T,
) {
    let nested = |depth: usize| Holder { n: 1, value: (1..depth).fold(innermost(), |value, _| nest(value)) };
    for source in sources {
        let function = bind::<Holder<T>, Holder<T>>(source);
        assert!(function.call(&nested(MAX_DEPTH)).unwrap() == nested(MAX_DEPTH), "{source}");
        assert_mismatch(function.call(&nested(5 * MAX_DEPTH)).map(|_| ()), &["nested more than 256 levels"]);
    }
}

#[test]
fn nesting_up_to_the_limit() {
    let sources = &PASSING_PROGRAMS[..6];
    check_nesting(sources, || json!([]), |value| Value::Array(vec![value]));
    check_nesting(sources, || json!({}), |value| Value::from_iter([("k", value)]));

    #[derive(PartialEq, Serialize, Deserialize)]
    struct Node {
        next: Option<Box<Node>>,
    }
    check_nesting(sources, || Node { next: None }, |node| Node { next: Some(node.into()) });

    #[derive(PartialEq, Serialize, Deserialize)]
    struct Peano(Option<Box<Peano>>);
    check_nesting(sources, || Peano(None), |number| Peano(Some(number.into())));

    #[derive(PartialEq, Serialize, Deserialize)]
    enum Chain {
        End,
        Link { rest: Box<Chain> },
    }
    let link = |rest: Chain| Chain::Link { rest: rest.into() };
    check_nesting(sources, || Chain::End, link);
    let typed = "type Chain = End | Link {rest: Chain} let main h = {h with value = (h.value : Chain)}";
    check_nesting(&[typed], || Chain::End, link);
}

#[test]
fn json_that_the_program_has_made_is_read_up_to_the_limit() {
    let text = format!("{}{}", "[".repeat(MAX_DEPTH), "]".repeat(MAX_DEPTH));
    let parsed: Result<Value, String> = call("Json.parse", &text);
    assert_eq!(parsed.unwrap().to_string(), text);
}

#[test]
fn another_type_reads_a_value_as_it_would_read_the_json() {
    #[derive(Serialize, Deserialize)]
    struct Given {
        bytes: Bytes,
        by_id: BTreeMap<u32, Option<char>>,
        by_text: BTreeMap<String, Newtype<u128>>,
        variant: Result<(u8, ()), ()>,
    }
    let given = Given {
        bytes: Bytes(vec![1, 2]),
        by_id: [(5, Some('x'))].into(),
        by_text: [("6".to_owned(), Newtype(7))].into(),
        variant: Ok((1, ())),
    };
    assert_eq!(call::<_, Value>("identity", &given), serde_json::to_value(&given).unwrap());

    #[derive(Debug, PartialEq, Deserialize)]
    struct Taken {
        bytes: Vec<u16>,
        by_id: BTreeMap<String, String>,
        by_text: BTreeMap<i8, Option<f64>>,
        variant: BTreeMap<String, (f64, Option<bool>)>,
    }
    let expected: Taken = serde_json::from_str(&serde_json::to_string(&given).unwrap()).unwrap();
    assert_eq!(call::<_, Taken>("identity", &given), expected);

    // A flattened field is read without its type at first.
    #[derive(Debug, PartialEq, Deserialize)]
    struct Flattening {
        #[serde(flatten)]
        rest: Value,
    }
    assert_eq!(call::<_, Flattening>("identity", &given).rest, serde_json::to_value(&given).unwrap());
}
