//! The replacement of `Regex.replace`, in which `$` refers to a group.
//!
//! ```text
//! $1px      group 1, "px"            a number ends at its last digit
//! $size_x   the group `size_x`       a name is as long as it can be
//! ${size}x  the group `size`, "x"
//! $$5       "$5"
//! 5 $       "5 $"                    a `$` that starts no reference is itself
//! ```

use super::meter::Meter;
use super::pattern::Pattern;
use crate::failure::Fault;

pub enum Piece<'a> {
    Text(&'a str),
    WholeMatch,
    Group(usize),
}

pub struct Template<'a> {
    pub pieces: Vec<Piece<'a>>,
    /// Whether some piece is a [`Piece::Group`].
    pub has_groups: bool,
}

impl<'a> Template<'a> {
    /// Reads a replacement. A group that the pattern lacks stands for nothing.
    pub fn parse(replacement: &'a str, pattern: &Pattern, meter: &mut Meter) -> Result<Self, Fault> {
        let mut pieces = Vec::new();
        let mut rest = replacement;
        // With this known, a `${` that is never closed does not start a search to the end each time.
        let bytes_after_last_brace = replacement.rfind('}').map_or(replacement.len(), |at| replacement.len() - at - 1);
        while let Some((text, after_dollar)) = rest.split_once('$') {
            if !text.is_empty() {
                pieces.push(Piece::Text(text));
            }
            if let Some((name, after)) = split_reference(after_dollar, after_dollar.len() > bytes_after_last_brace) {
                if let Some(piece) = resolve(name, pattern) {
                    pieces.push(piece);
                }
                rest = after;
            } else {
                pieces.push(Piece::Text("$"));
                rest = after_dollar.strip_prefix('$').unwrap_or(after_dollar);
            }
            meter.check_room(size_of_val(pieces.as_slice()))?;
            meter.work(1)?;
        }
        if !rest.is_empty() {
            pieces.push(Piece::Text(rest));
        }
        let has_groups = pieces.iter().any(|piece| matches!(piece, Piece::Group(_)));
        Ok(Self { pieces, has_groups })
    }
}

/// Splits the text after a `$` into the number or name of a group and what follows, if it starts with one.
fn split_reference(text: &str, has_closing_brace: bool) -> Option<(&str, &str)> {
    if let Some(braced) = text.strip_prefix('{') {
        return if has_closing_brace { braced.split_once('}') } else { None };
    }
    let mut length = text.bytes().take_while(u8::is_ascii_digit).count();
    if length == 0 {
        length = text.bytes().take_while(|&byte| byte.is_ascii_alphanumeric() || byte == b'_').count();
    }
    if length == 0 { None } else { Some(text.split_at(length)) }
}

fn resolve(name: &str, pattern: &Pattern) -> Option<Piece<'static>> {
    match name.parse() {
        Ok(0) => Some(Piece::WholeMatch),
        Ok(group) if group < pattern.group_count() => Some(Piece::Group(group)),
        _ => pattern.group_named(name).map(Piece::Group),
    }
}
