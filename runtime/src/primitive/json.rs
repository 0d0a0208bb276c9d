//! The `Json` module.

use super::plain::{JsonText, Outcome};
use crate::json::{self, Json};

pub fn parse(text: &str) -> Outcome<JsonText<'_>> {
    Outcome(json::parse(text).map(JsonText).map_err(|malformed| malformed.describe_in(text)))
}

pub fn get<'a>(key: &str, object: Json<'a>) -> Option<JsonText<'a>> {
    object.get(key).map(|value| JsonText(value.into()))
}
