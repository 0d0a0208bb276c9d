//! What a program sees of the values that it does not take apart is their JSON.

use std::collections::BTreeMap;

use rekind::Compiler;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{call, text};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Item {
    id: u64,
    name: String,
    weight: f32,
    sizes: BTreeMap<u8, Result<f64, char>>,
    note: Option<Option<bool>>,
}

fn item(id: u64) -> Item {
    let sizes = [(1, Ok(2.0)), (2, Err('"'))].into();
    Item { id, name: "a\n".into(), weight: 0.1, sizes, note: Some(None) }
}

#[test]
fn show_and_encode() {
    let json = serde_json::to_string(&item(1)).unwrap();
    assert_eq!(text("show", &item(1)), json);
    assert_eq!(
        text("fun i -> show {i with id = i.id + 1}", &item(1)),
        r#"{id = 2, name = "a\n", note = null, sizes = {"1":{"Ok":2.0},"2":{"Err":"\""}}, weight = 0.1}"#
    );
    let encode = "fun i -> match Json.encode ({...i, new = 1} \\\\ sizes) with | Ok json -> show json | Err e -> e end";
    assert_eq!(text(encode, &item(1)), r#"{"id":1,"name":"a\n","weight":0.1,"note":null,"new":1}"#);
    assert_eq!(text("show", &BTreeMap::from([((1, 2), [f64::NAN])])), "[[[1,2],[null]]]");
}

#[test]
fn equality_order_and_hashing() {
    let items = vec![item(10), item(9), item(10)];
    assert_eq!(call::<_, Vec<Item>>("List.sort", &items), [item(9), item(10), item(10)]);
    let distinct =
        "fun xs -> Dict.keys (Dict.from_list (List.map (fun x -> (x \\\\ name, 0)) xs)) |> List.map (.weight)";
    assert_eq!(call::<_, Vec<f32>>(distinct, &items), [0.1, 0.1]);
    assert!(call::<_, bool>("fun a b -> a \\\\ id == b \\\\ id", &(item(1), item(2))));
    assert!(call::<_, bool>("fun a b -> a == b", &(json!({"n": [1.0]}), json!({"n": [1]}))));
}

#[test]
fn parts_of_a_json() {
    assert_eq!(call::<_, Option<String>>("Json.get \"name\"", &item(1)).unwrap(), "a\n");
    let decode = "fun j -> Result.map (fun r -> {r with id = r.id + 1}) (Json.decode j)";
    let decoded: Result<Item, String> = call(decode, &item(1));
    assert_eq!(decoded, Ok(Item { note: None, ..item(2) }));
}

#[test]
fn a_host_function_gets_and_gives_whole_values() {
    let compiler = Compiler::new().function("find", "Int -> Json", item).function(
        "keys",
        "r -> List String where r :: Data",
        |row: BTreeMap<String, Value>| Vec::from_iter(row.into_keys()),
    );
    let source = "fun r -> (Host.keys {...r, b = r.a + 1}, Host.find 1, show (Json.get \"id\" (Host.find 2)))";
    let function = compiler.compile("t.rk", source).unwrap().function::<Value, (Vec<String>, Item, String)>("main");
    let (keys, found, id) = function.unwrap().call(&json!({"a": 1, "c": null})).unwrap();
    assert_eq!((keys.join(" "), found, id), ("a b c".to_owned(), item(1), "Some 2".to_owned()));
}
