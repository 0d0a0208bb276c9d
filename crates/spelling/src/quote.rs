//! Strings and labels as Rekind source text. Control characters are escaped, so the result is safe on a terminal.

use std::borrow::Cow;

use crate::is_identifier;

/// A message quotes at most this many bytes of a user's text.
const MAX_EXCERPT_BYTES: usize = 60;

/// Appends `text` to `out` as a string literal.
pub fn push_quoted(out: &mut String, text: &str) {
    out.push('"');
    for character in text.chars() {
        match character {
            '\n' => out.push_str("\\n"),
            '\t' => out.push_str("\\t"),
            '\r' => out.push_str("\\r"),
            '"' => out.push_str("\\\""),
            '\\' => out.push_str("\\\\"),
            _ if character.is_control() => out.extend(character.escape_unicode()),
            _ => out.push(character),
        }
    }
    out.push('"');
}

/// Writes `text` as a string literal.
pub fn quoted(text: &str) -> String {
    let mut literal = String::new();
    push_quoted(&mut literal, text);
    literal
}

/// Writes the start of a user's text as a string literal, for a message. Three dots follow if there is more.
pub fn excerpt(text: &str) -> String {
    let end = text.floor_char_boundary(MAX_EXCERPT_BYTES);
    let mut literal = quoted(&text[..end]);
    if end < text.len() {
        literal.push_str("...");
    }
    literal
}

/// Writes a record's label, which is quoted only if it is not an identifier.
pub fn label(text: &str) -> Cow<'_, str> {
    if is_identifier(text) { Cow::Borrowed(text) } else { Cow::Owned(quoted(text)) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_literal_holds_no_control_character() {
        assert_eq!(quoted("a\"\\\n\t\r\u{1b}é"), r#""a\"\\\n\t\r\u{1b}é""#);
    }

    #[test]
    fn a_label_is_quoted_only_if_it_is_not_an_identifier() {
        for identifier in ["a", "_x'", "Name", "type", "größe", "m²"] {
            assert_eq!(label(identifier), identifier);
        }
        for other in ["", "1a", "user-agent", "aλ"] {
            assert_eq!(label(other), format!("\"{other}\""));
        }
    }

    #[test]
    fn an_excerpt_ends_between_characters() {
        assert_eq!(excerpt("short"), "\"short\"");
        assert_eq!(excerpt(&format!("a{}", "é".repeat(40))), format!("\"a{}\"...", "é".repeat(29)));
    }
}
