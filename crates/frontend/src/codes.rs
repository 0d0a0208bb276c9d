//! The stable codes of syntax and import errors. The manual has an entry for each.

/// A token cannot stand where it does: `1 + * 2`.
pub const UNEXPECTED_TOKEN: &str = "E0101";
/// The notation belongs to another language: `1 === 1`.
pub const UNSUPPORTED_NOTATION: &str = "E0102";
/// A string is not closed, or has an unknown escape.
pub const BAD_STRING: &str = "E0103";
/// A number is malformed, or too large for an `Int`.
pub const BAD_NUMBER: &str = "E0104";
/// A bracket is not closed, or closes nothing.
pub const UNMATCHED_BRACKET: &str = "E0105";
/// A `match` has no `end`.
pub const MISSING_END: &str = "E0106";
/// A local `let` has no `in`.
pub const MISSING_IN: &str = "E0107";
/// The program has a `;`, which is not part of the language.
pub const SEMICOLON: &str = "E0108";
/// A field is written wrongly: `{a: 1}`.
pub const BAD_FIELD: &str = "E0109";
/// A list of fields has one label twice.
pub const REPEATED_LABEL: &str = "E0110";
/// Comparisons are chained: `1 < 2 < 3`.
pub const CHAINED_COMPARISON: &str = "E0111";
/// A `let rec` defines something that is not a function.
pub const RECURSIVE_VALUE: &str = "E0112";
/// A keyword is used as a name: `fun end -> 1`.
pub const KEYWORD_AS_NAME: &str = "E0113";
/// Something at the top level is not a declaration: `total = 1`.
pub const NOT_A_DECLARATION: &str = "E0114";
/// An `if` lacks its `then` or its `else`, or has braces around a branch.
pub const INCOMPLETE_IF: &str = "E0115";
/// A character cannot stand outside a string: `1 ~ 2`.
pub const BAD_CHARACTER: &str = "E0116";
/// A source file is not in a known encoding. The code that reads files reports this.
pub const ENCODING: &str = "E0117";
/// A source is too large, or is nested too deeply.
pub const TOO_LARGE: &str = "E0118";

/// An import cannot be read.
pub const IMPORT_NOT_FOUND: &str = "E0201";
/// Imports form a cycle.
pub const IMPORT_CYCLE: &str = "E0202";
