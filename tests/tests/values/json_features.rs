//! The values that `serde_json` has only with some of its features.

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use serde_json::{Value, json};

use crate::{assert_mismatch, bind, call, text};

fn parse(json: &str) -> Value {
    serde_json::from_str(json).unwrap()
}

#[test]
fn a_number_keeps_its_digits_and_an_object_its_order() {
    let json = r#"{"z":1.10,"n":1,"big":123456789012345678901234567890123456789012345,"a":[-0,1e+400]}"#;
    assert_eq!(call::<_, Value>("fun o -> {o with n = o.n * 1}", &parse(json)).to_string(), json);
    assert_eq!(text("show", &parse(json)), json);
}

#[test]
fn a_number_with_more_digits_is_an_int_or_a_float() {
    assert_eq!(text("fun o -> show (o.a / o.b)", &parse(r#"{"a":7.00,"b":2}"#)), "3.5");
    assert_eq!(call::<_, (f64, u128)>("identity", &parse("[0.50,18446744073709551616]")), (0.5, 1 << 64));
    let double = bind::<Value, Value>("fun n -> n + n");
    assert_mismatch(double.call(&parse("18446744073709551616")), &["Int", "18446744073709551616"]);
    assert_mismatch(double.call(&parse("1e400")), &["out of range"]);
}

#[test]
fn raw_json_stays_as_it_is_written() {
    #[derive(Debug, Serialize, Deserialize)]
    struct Message {
        n: i64,
        body: Box<RawValue>,
    }
    let body = "{ \"a\": 7,\n \"b\": 2 }";
    let message = Message { n: 1, body: RawValue::from_string(body.into()).unwrap() };
    assert_eq!(call::<_, Message>("fun m -> {m with n = m.n + 1}", &message).body.get(), body);
    assert_eq!(call::<_, Value>("(.body)", &message), json!({"a": 7, "b": 2}));
    assert_eq!(text("fun m -> show m.body", &message), r#"{"a":7,"b":2}"#);
    assert_eq!(text("fun m -> show (m.body.a / m.body.b)", &message), "3");

    assert_eq!(call::<_, Box<RawValue>>("identity", &(1, [2.5])).get(), "[1,[2.5]]");
    assert_eq!(call::<_, Box<RawValue>>("fun o -> {...o, b = [1]}", &json!({"a": "x"})).get(), r#"{"a":"x","b":[1]}"#);
}
