//! What a message says that input should have been: a type, with the form that it has in JSON.

use rekind_spelling::{excerpt, label};

use super::read::may_be_object_key;
use super::read::tag::may_omit_payload;
use crate::types::{Constructor, DataId, Fields, Type, TypeId, Types};

/// How many of a data type's constructors a message lists.
const MAX_LISTED_CONSTRUCTORS: usize = 8;
/// How many tags a message lists. They have no declaration in which a user could look the others up.
const MAX_LISTED_TAGS: usize = 100;

/// Returns a type as a message about input names it: with the form that it has in JSON.
pub(super) fn describe_expected(types: &Types, type_id: TypeId) -> String {
    let name = types.describe(type_id);
    match types.get(type_id) {
        Type::Json => "any value".into(),
        Type::Record(_) | Type::Map(_, TypeId::STRING, _) => format!("an object, {name}"),
        Type::List(_) | Type::Array(_) | Type::Tuple(_) | Type::Data(DataId::SET, _) => format!("an array, {name}"),
        Type::Map(_, key_type, _) if may_be_object_key(types, *key_type) => {
            format!("an object or an array of pairs, {name}")
        }
        Type::Map(..) => format!("an array of pairs, {name}"),
        Type::Tags(cases) => match &types.tag_field {
            Some(field) => format!("an object whose `{}` is {}", label(field.name()), describe_labels(types, type_id)),
            None => describe_tags(types, cases),
        },
        Type::Data(data, _) if *data != DataId::OPTION => {
            let constructors = &types.data_type(*data).constructors;
            let mut forms: Vec<String> = constructors.iter().take(MAX_LISTED_CONSTRUCTORS).map(json_form).collect();
            if constructors.len() > MAX_LISTED_CONSTRUCTORS {
                forms.push("...".into());
            }
            format!("{name} ({})", forms.join(" or "))
        }
        _ => name,
    }
}

/// Returns an outline of how a constructor is written in JSON.
fn json_form(constructor: &Constructor) -> String {
    let name = &constructor.name;
    match constructor.arguments.len() {
        0 => format!("\"{name}\""),
        1 => format!("{{\"{name}\": ...}}"),
        _ => format!("{{\"{name}\": [...]}}"),
    }
}

/// Lists the tags that a type accepts, as in `a tag ("Due" or {"Timeout": ...})`.
fn describe_tags(types: &Types, cases: &Fields) -> String {
    let (named, remainder) = types.split_remainder(cases);
    let forms = named.iter().map(|(label, payload_type)| {
        let label = excerpt(label);
        if may_omit_payload(types, *payload_type) { label } else { format!("{{{label}: ...}}") }
    });
    list_tags(forms, remainder.map(|_| "a string, or an object with one key"))
}

/// Lists the labels that a tag field may hold, as in `a tag ("buy" or "click")`.
pub(super) fn describe_labels(types: &Types, type_id: TypeId) -> String {
    let (named, remainder) = types.split_remainder(types.cases(type_id));
    let labels = named.iter().map(|(label, _)| excerpt(label));
    list_tags(labels, remainder.map(|_| "any string"))
}

/// Joins the forms of the named tags. An open type gives `any_form`, which says what it accepts if it names no tag.
fn list_tags(named: impl ExactSizeIterator<Item = String>, any_form: Option<&str>) -> String {
    let count = named.len();
    let mut forms: Vec<String> = named.take(MAX_LISTED_TAGS).collect();
    if count > MAX_LISTED_TAGS {
        forms.push(format!("{} more", count - MAX_LISTED_TAGS));
    }
    match any_form {
        Some(form) if count == 0 => forms.push(form.into()),
        Some(_) => forms.push("any other".into()),
        None if count == 0 => forms.push("but the type has none".into()),
        None => {}
    }
    format!("a tag ({})", forms.join(" or "))
}
