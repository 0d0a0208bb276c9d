//! Marks: the keys that start with one `$`, by which a state says what ordinary JSON cannot.
//!
//! A label or a map's key that starts with `$` gets a second one, so no mark is ever taken for data. A reader refuses a
//! mark that it does not know, which leaves later releases free to add some. These names are stored in users' files.

use rekind_runtime::host::Origin;

/// The first character of every mark.
pub const SIGIL: char = '$';

/// Wraps the item of a `Some` that would otherwise read as `None`.
pub const SOME: &str = "$some";

/// Wraps the label of a field that the event lacked, in a remainder.
pub const MISSING: &str = "$missing";

/// Wraps the text of a `String` that is a cell of CSV.
pub const CELL: &str = "$cell";

pub const INFINITY: &str = "Infinity";
pub const NEGATIVE_INFINITY: &str = "-Infinity";
/// A NaN is this, followed by its bits in hexadecimal.
pub const NAN_PREFIX: &str = "NaN:";

/// The marks for one class of text, each with the origin that it stands for.
pub struct Marks(&'static [(&'static str, Origin)]);

/// The marks that wrap the text of a `Json`.
pub const JSON: Marks = Marks(&[
    ("$json", Origin::Ordinary),
    (CELL, Origin::Untyped),
    ("$cell_comma", Origin::UntypedWithComma),
    ("$cell_guessed", Origin::GuessedPoint),
    ("$cell_comma_guessed", Origin::GuessedComma),
    ("$row", Origin::UntypedMembers),
    ("$no_payload", Origin::OmittedPayload),
]);

/// The marks under which a record has its remainder.
pub const REMAINDER: Marks = Marks(&[("$rest", Origin::Ordinary), ("$rest_cells", Origin::UntypedMembers)]);

/// The marks that wrap an unknown tag.
pub const UNKNOWN_TAG: Marks = Marks(&[("$tag", Origin::Ordinary), ("$tag_cell", Origin::UntypedMembers)]);

impl Marks {
    pub fn of_origin(&self, origin: Origin) -> &'static str {
        let (mark, _) = self.0.iter().find(|(_, known)| *known == origin).expect("each origin of the text has a mark");
        mark
    }

    pub fn origin_of(&self, mark: &str) -> Option<Origin> {
        self.0.iter().find(|(known, _)| *known == mark).map(|&(_, origin)| origin)
    }
}

/// Returns the label or the map's key that an object's key stands for, or `None` if it is a mark.
pub fn unmarked(key: &str) -> Option<&str> {
    match key.strip_prefix(SIGIL) {
        Some(rest) if rest.starts_with(SIGIL) => Some(rest),
        Some(_) => None,
        None => Some(key),
    }
}
