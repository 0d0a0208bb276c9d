//! The stable codes of syntax and import errors. The manual has an entry for each.

pub const UNEXPECTED: &str = "E0101";
pub const FOREIGN_NOTATION: &str = "E0102";
pub const BAD_STRING: &str = "E0103";
pub const BAD_NUMBER: &str = "E0104";
pub const UNCLOSED_BRACKET: &str = "E0105";
pub const MISSING_END: &str = "E0106";
pub const MISSING_IN: &str = "E0107";
pub const SEMICOLON: &str = "E0108";
pub const BAD_FIELD: &str = "E0109";
pub const REPEATED_LABEL: &str = "E0110";
pub const CHAINED_COMPARISON: &str = "E0111";
pub const RECURSIVE_VALUE: &str = "E0112";
pub const KEYWORD_AS_NAME: &str = "E0113";
pub const NOT_A_DECLARATION: &str = "E0114";
pub const INCOMPLETE_IF: &str = "E0115";
pub const BAD_CHARACTER: &str = "E0116";
pub const ENCODING: &str = "E0117";
pub const TOO_LARGE: &str = "E0118";

pub const IMPORT_NOT_FOUND: &str = "E0201";
pub const IMPORT_CYCLE: &str = "E0202";
