//! Lays out JSON for people to read, with the indentation and the colours that jq gives it.
//!
//! The printer works on text, so it treats the values of the program and those that pass through unread alike. It
//! changes the white space between tokens, and keeps the spelling of numbers and strings.
//!
//! ```text
//! {"a":[1.50, {}],"b":[]}     {
//!                               "a": [
//!                                 1.50,
//!                                 {}
//!                               ],
//!                               "b": []
//!                             }
//! ```

use memchr::memchr2;
use rekind_spelling::is_terminal_control;

use crate::json::WriteError;

/// The number of spaces for each level of nesting.
const INDENT_WIDTH: usize = 2;

const PUNCTUATION_COLOUR: &[u8] = b"\x1b[1;39m";
const KEY_COLOUR: &[u8] = b"\x1b[34;1m";
const STRING_COLOUR: &[u8] = b"\x1b[0;32m";
const NULL_COLOUR: &[u8] = b"\x1b[1;30m";
/// The colour of numbers and booleans.
const SCALAR_COLOUR: &[u8] = b"\x1b[0;39m";
const END_OF_COLOUR: &[u8] = b"\x1b[0m";

/// How JSON is laid out. By default it is left as it is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Layout {
    pub is_indented: bool,
    /// Whether JSON that is indented is also coloured.
    pub is_coloured: bool,
    /// Whether the characters that JSON allows in a string, but that a terminal would act on, are escaped.
    pub is_for_terminal: bool,
}

/// Lays out valid JSON, which may come in pieces. No piece may end inside a token, or between a key and its colon.
pub struct Printer {
    layout: Layout,
    /// The limit on the length of the output. Indentation can make a deep value far longer than it was.
    max_length: usize,
    /// The number of arrays and objects that are open.
    depth: usize,
    /// Whether the latest token was an opening bracket. The line breaks after it unless the next token closes it.
    has_just_opened: bool,
}

impl Printer {
    pub fn new(layout: Layout, max_length: usize) -> Self {
        Self { layout, max_length, depth: 0, has_just_opened: false }
    }

    /// Makes a printer that starts after an element of the outermost array.
    pub fn inside_array(layout: Layout, max_length: usize) -> Self {
        Self { depth: 1, ..Self::new(layout, max_length) }
    }

    /// Appends the next piece. It fails if indentation makes `out` longer than the limit.
    #[inline]
    pub fn print(&mut self, json: &[u8], out: &mut Vec<u8>) -> Result<(), WriteError> {
        let escaped;
        let mut json = json;
        if self.layout.is_for_terminal {
            escaped = escape_terminal_controls(json);
            json = escaped.as_bytes();
        }
        if self.layout.is_indented {
            return self.indent(json, out);
        }
        out.extend_from_slice(json);
        Ok(())
    }

    fn indent(&mut self, json: &[u8], out: &mut Vec<u8>) -> Result<(), WriteError> {
        let mut rest = json.trim_ascii_start();
        while let Some(&first_byte) = rest.first() {
            let (token, after_token) = rest.split_at(token_length(rest));
            rest = after_token.trim_ascii_start();

            let is_closing = matches!(first_byte, b']' | b'}');
            if is_closing {
                self.depth -= 1;
            }
            // The brackets of an empty array or object stay on one line.
            if is_closing != self.has_just_opened {
                self.break_line(out)?;
            }
            self.has_just_opened = matches!(first_byte, b'[' | b'{');

            if self.layout.is_coloured {
                out.extend_from_slice(colour_of(first_byte, rest));
                out.extend_from_slice(token);
                out.extend_from_slice(END_OF_COLOUR);
            } else {
                out.extend_from_slice(token);
            }

            match first_byte {
                b'[' | b'{' => self.depth += 1,
                b',' => self.break_line(out)?,
                b':' => out.push(b' '),
                _ => {}
            }
        }
        Ok(())
    }

    #[inline]
    fn break_line(&self, out: &mut Vec<u8>) -> Result<(), WriteError> {
        out.push(b'\n');
        let length = out.len() + self.depth * INDENT_WIDTH;
        if length > self.max_length {
            return Err(WriteError::TooLong);
        }
        out.resize(length, b' ');
        Ok(())
    }
}

/// Returns the length of the token that starts `json`, which is not empty.
#[inline]
fn token_length(json: &[u8]) -> usize {
    match json[0] {
        b'[' | b']' | b'{' | b'}' | b',' | b':' => 1,
        b'"' => string_length(json),
        _ => {
            let ends_scalar = |byte: &u8| matches!(byte, b',' | b']' | b'}') || byte.is_ascii_whitespace();
            json.iter().position(ends_scalar).unwrap_or(json.len())
        }
    }
}

/// Returns the length of the string that starts `json`, with its quotes.
#[inline]
fn string_length(json: &[u8]) -> usize {
    let mut offset = 1;
    loop {
        offset += memchr2(b'"', b'\\', &json[offset..]).expect("a piece does not end inside a string");
        if json[offset] == b'"' {
            return offset + 1;
        }
        // The character after a backslash does not end the string.
        offset += 2;
    }
}

/// Returns the colour of the token that starts with `first_byte`. The tokens after it are in `rest`.
fn colour_of(first_byte: u8, rest: &[u8]) -> &'static [u8] {
    match first_byte {
        b'[' | b']' | b'{' | b'}' | b',' | b':' => PUNCTUATION_COLOUR,
        b'"' if rest.starts_with(b":") => KEY_COLOUR,
        b'"' => STRING_COLOUR,
        b'n' => NULL_COLOUR,
        _ => SCALAR_COLOUR,
    }
}

/// Gives JSON's escapes to the characters that a terminal would act on. All but white space stand inside strings.
#[cold]
fn escape_terminal_controls(json: &[u8]) -> String {
    let mut escaped = String::with_capacity(json.len());
    for character in String::from_utf8_lossy(json).chars() {
        if is_terminal_control(character) && !character.is_ascii_whitespace() {
            escaped.push_str(&format!("\\u{:04x}", u32::from(character)));
        } else {
            escaped.push(character);
        }
    }
    escaped
}
