//! The reader of JSON gives the same outcome with every instruction set, and whether or not it guesses keys.

use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use rekind_runtime::host::{Instance, Store};
use rekind_runtime::types::{REMAINDER_LABEL, RemainderId, RemainderKind};
use rekind_runtime::vectors::InstructionSet;
use rekind_runtime::{Site, Type, TypeId, Types};

const CASES: u32 = 3000;
const FIELDS: [(&str, TypeId); 3] = [("f", TypeId::FLOAT), ("n", TypeId::INT), ("s", TypeId::STRING)];

const INT: &str = "-?(0|[1-9][0-9]{0,3}|[1-9][0-9]{0,17})";
const FLOAT: &str = r"-?(0|[1-9][0-9]{0,9})(\.[0-9]{1,20})?(e-?[0-9])?";
const STRING: &str = r#""([aé ]{0,9}|[a,:]{25,70}|a{0,40}\\[n"\\]a{0,3}|\\u00e9)""#;
const OTHER_KEY: &str = r#""([xy]|[nf]|x{26,33}|\\u0073)""#;
const NESTED: &str = r#"null|true|false|\[\]|\[-?[0-9]\.5, "a{0,40}",\{"k":null\}\]|\{"k{1,40}":\[1\]\}"#;

/// Objects that have the three fields among other members, with or without spaces.
fn object() -> impl Strategy<Value = String> {
    let member = |key: &'static str, value: &'static str| (key.boxed(), value.boxed());
    let other = (OTHER_KEY, prop_oneof![INT, FLOAT, STRING, NESTED]);
    let fields = [member("\"f\"", FLOAT), member("\"n\"", INT), member("\"s\"", STRING)];
    let members =
        (fields, prop::collection::vec(other, 0..4)).prop_map(|(fields, others)| [&fields[..], &others].concat());
    (members.prop_shuffle(), ":|:|: | :|:  ", ",|,|, |,\n  ").prop_map(|(members, colon, comma)| {
        let members: Vec<_> = members.iter().map(|(key, value)| format!("{key}{colon}{value}")).collect();
        format!("{{{}}}", members.join(&comma))
    })
}

/// Returns the text with one character replaced.
fn damage(text: &str, place: prop::sample::Index, replacement: &str) -> String {
    let (offset, character) = *place.get(&text.char_indices().collect::<Vec<_>>());
    format!("{}{replacement}{}", &text[..offset], &text[offset + character.len_utf8()..])
}

/// Makes a closed record type with the fields, and one with a remainder too.
fn record_types(types: &mut Types) -> [TypeId; 2] {
    let present = FIELDS.iter().map(|&(label, _)| (Arc::from(label), Site(1))).collect();
    types.remainders.push(RemainderKind { present, absent: Vec::new(), is_data: true });
    let remainder = (REMAINDER_LABEL, types.intern(Type::Remainder(RemainderId(0))));
    [FIELDS.to_vec(), [&FIELDS[..], &[remainder]].concat()]
        .map(|fields| types.intern(Type::Record(fields.iter().map(|&(label, id)| (label.into(), id)).collect())))
}

/// Returns the JSON of the value that `text` starts with and the offset after it, or else the error.
fn read(store: &mut Store, type_id: TypeId, text: &str) -> Result<(String, usize), String> {
    let (value, end) = store.read_json_prefix(type_id, text).map_err(|error| format!("{error:?}"))?;
    let mut json = Vec::new();
    store.view(&value).write_json(&mut json).unwrap();
    store.release(value);
    Ok((String::from_utf8(json).unwrap(), end))
}

#[test]
fn guesses_and_instruction_sets_change_no_outcome() {
    let mut types = Types::default();
    let [closed, open] = record_types(&mut types);
    let inputs = (object(), any::<prop::sample::Index>(), r#"[-0."\\,:}e \x01]?"#);
    let config = Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::with_cases(CASES) };
    let outcome = TestRunner::new(config).run(&inputs, |(object, place, replacement)| {
        // The padding lets the last member be read as the others are.
        let padding = " ".repeat(100);
        let texts = [format!("{object}{padding}"), format!("{}{padding}", damage(&object, place, &replacement))];
        for type_id in [closed, open, TypeId::JSON] {
            // A new instance has guessed no key, so its general reader takes every member.
            let expected = texts.clone().map(|text| {
                let mut instance = Instance::detached(types.clone());
                instance.store().set_instructions(InstructionSet::Portable);
                read(&mut instance.store(), type_id, &text)
            });
            if type_id == TypeId::JSON && texts[1].starts_with('{') {
                let mut values = serde_json::Deserializer::from_str(&texts[1]).into_iter::<serde::de::IgnoredAny>();
                let is_well_formed = values.next().unwrap().is_ok();
                prop_assert_eq!(expected[1].is_ok(), is_well_formed);
            }
            for instructions in InstructionSet::available() {
                let mut instance = Instance::detached(types.clone());
                instance.store().set_instructions(instructions);
                for index in [0, 0, 1, 0] {
                    let outcome = read(&mut instance.store(), type_id, &texts[index]);
                    prop_assert_eq!(&outcome, &expected[index], "{:?}", instructions);
                }
                prop_assert_eq!(instance.finish().leaked_objects, 0);
            }
        }
        Ok(())
    });
    outcome.unwrap();
}
