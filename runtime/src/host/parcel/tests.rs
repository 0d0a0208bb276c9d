use super::*;
use crate::context::Limits;
use crate::host::Instance;
use crate::object::RECORD_TAG;
use crate::types::{MapKind, Types};

/// Exports the value that `build` makes, and frees the instance that it came from.
fn export(types: &Types, build: impl FnOnce(&mut Store) -> Value) -> Parcel {
    let mut instance = Instance::detached(types.clone());
    let mut store = instance.store();
    let value = build(&mut store);
    let parcel = store.export(&value);
    assert_eq!(instance.finish().leaked_objects, 0);
    parcel
}

/// Imports a parcel into a new instance, and returns its value as JSON.
fn import_as_json(types: &Types, parcel: &Parcel) -> String {
    let mut instance = Instance::detached(types.clone());
    let mut store = instance.store();
    let value = store.import(parcel).unwrap();
    let mut json = Vec::new();
    store.view(&value).write_json(&mut json).unwrap();
    assert_eq!(instance.finish().leaked_objects, 0);
    String::from_utf8(json).unwrap()
}

#[test]
fn values_of_every_layout_pass_between_threads() {
    let mut types = Types::default();
    let strings = types.intern(Type::List(TypeId::STRING));
    let wide_items: Vec<_> = (0..70).map(|item| if item % 3 == 0 { TypeId::INT } else { TypeId::STRING }).collect();
    let wide_json = format!(r#"[{}2]"#, r#"4,"in a cell of its own","a","#.repeat(23));
    let long_strings = format!(r#"["","short","a plain string","{}","{}"]"#, "é".repeat(100), "x".repeat(9000));
    let long_json = format!(r#"{{"a":[{}null]}}"#, "1.50,".repeat(2000));
    let cases = [
        (TypeId::INT, "-6"),
        (TypeId::STRING, r#""short""#),
        (strings, "[]"),
        (strings, &long_strings),
        (TypeId::JSON, &long_json),
        (types.intern(Type::Tuple(wide_items.into())), &wide_json),
        (types.intern(Type::Array(TypeId::BOOL)), "[true,false,true]"),
        (types.intern(Type::Array(TypeId::FLOAT)), "[0.5,2.25]"),
        (types.intern(Type::Array(strings)), r#"[[],["in a cell of its own"]]"#),
        (types.intern(Type::Map(MapKind::Tree, TypeId::STRING, TypeId::INT)), r#"{"a":2,"a longer key":4}"#),
    ];
    for (type_id, json) in cases {
        let parcel = export(&types, |store| store.read_json(type_id, json).unwrap());
        let imported = std::thread::scope(|scope| scope.spawn(|| import_as_json(&types, &parcel)).join().unwrap());
        assert_eq!(imported, json);
    }
}

#[test]
fn a_slice_points_into_the_copy_of_its_owner() {
    let types = Types::default();
    let parcel = export(&types, |store| {
        let owner = store.context.heap.new_string(&"0123456789".repeat(20)).unwrap();
        // SAFETY: the slice lies within its owner, which is dropped only once the slice refers to it.
        unsafe {
            let object = Object::from_word(owner);
            let slice = store.context.heap.new_slice(object, &object.text()[3..15], 12).unwrap();
            store.context.heap.drop(owner);
            store.adopt(TypeId::STRING, slice)
        }
    });
    assert_eq!(import_as_json(&types, &parcel), r#""345678901234""#);
}

#[test]
fn what_is_shared_is_copied_once() {
    let mut types = Types::default();
    let mut pair_types = vec![TypeId::STRING];
    for depth in 0..50 {
        pair_types.push(types.intern(Type::Tuple([pair_types[depth]; 2].into())));
    }
    let parcel = export(&types, |store| {
        let mut value = store.string("in a cell of its own").unwrap();
        for &pair_type in &pair_types[1..] {
            let again = store.duplicate(&value);
            value = store.block(pair_type, RECORD_TAG, [value, again]).unwrap();
        }
        value
    });

    let mut instance = Instance::detached(types);
    let _value = instance.store().import(&parcel).unwrap();
    let statistics = instance.finish();
    assert_eq!((statistics.allocations, statistics.leaked_objects), (51, 0));
}

#[test]
fn a_long_list_is_imported_unless_it_exceeds_the_limit() {
    let mut types = Types::default();
    let list = types.intern(Type::List(TypeId::INT));
    let parcel = export(&types, |store| store.sequence(list, (0..200_000).map(Value::int)).unwrap());
    assert!(import_as_json(&types, &parcel).ends_with(",199998,199999]"));

    let mut instance = Instance::detached(types);
    instance.set_limits(Limits { memory: 1 << 20, ..Limits::default() });
    assert!(matches!(instance.store().import(&parcel), Err(Fault::Memory)));
    assert_eq!(instance.finish().leaked_objects, 0);
}
