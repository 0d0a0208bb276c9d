//! String literals. `"a \(b) c"` is three tokens and more: its start, the tokens of `b`, and its end.

use super::{Lexer, Strings};
use crate::token::Kind;
use crate::{Diagnostic, Span, codes};

/// An open `\(`.
pub(super) struct Insertion {
    /// Where its string starts.
    quote: usize,
    opener: Span,
    open_parens: usize,
    /// How many errors there were before it.
    errors: usize,
}

impl Lexer<'_> {
    pub(super) fn string(&mut self) {
        self.at += 1;
        self.string_part(self.start);
    }

    pub(super) fn open_paren(&mut self) {
        if let Some(insertion) = self.insertions.last_mut() {
            insertion.open_parens += 1;
        }
        self.emit(Kind::OpenParen, 1);
    }

    pub(super) fn close_paren(&mut self) {
        if let Some(insertion) = self.insertions.pop_if(|insertion| insertion.open_parens == 0) {
            self.at += 1;
            return self.string_part(insertion.quote);
        }
        if let Some(insertion) = self.insertions.last_mut() {
            insertion.open_parens -= 1;
        }
        self.emit(Kind::CloseParen, 1);
    }

    /// Ends the strings whose `\(` is still open where no string can go on.
    pub(super) fn abandon_insertions(&mut self) {
        let Some(outermost) = std::mem::take(&mut self.insertions).into_iter().next() else { return };
        self.output.errors.truncate(outermost.errors);
        let error = Diagnostic::error(codes::BAD_STRING, outermost.opener, "this `\\(` is never closed");
        self.report(error.help("end the inserted expression with `)`, as in `\"total: \\(n)\"`"));
        self.invalid_from(outermost.quote);
    }

    /// Replaces the tokens from `start` on with one that the parser knows to be reported.
    fn invalid_from(&mut self, start: usize) {
        while self.output.tokens.pop_if(|token| token.start as usize >= start).is_some() {}
        self.start = start;
        self.emit(Kind::Invalid, 0);
    }

    /// Reads up to the closing quote or the next `\(` of the string that starts at `quote`.
    fn string_part(&mut self, quote: usize) {
        let is_first = quote == self.start;
        let mut text = String::new();
        loop {
            let from = self.at;
            self.skip_while(|byte| !matches!(byte, b'"' | b'\\' | b'\n' | b'\r'));
            text.push_str(&self.text[from..self.at]);
            match (self.byte(0), self.byte(1)) {
                (Some(b'"'), _) => {
                    let text = self.names.intern(&text);
                    return self.emit(if is_first { Kind::String(text) } else { Kind::StringEnd(text) }, 1);
                }
                (Some(b'\\'), Some(b'(')) => {
                    let text = self.names.intern(&text);
                    self.emit(if is_first { Kind::StringStart(text) } else { Kind::StringMiddle(text) }, 2);
                    let (opener, errors) = (self.span_from(self.at - 2), self.output.errors.len());
                    return self.insertions.push(Insertion { quote, opener, open_parens: 0, errors });
                }
                (Some(b'\\'), _) => text.extend(self.escape()),
                (Some(first), second) if self.strings == Strings::SpanLines => {
                    // A program means the same whichever line ends its editor writes.
                    self.at += if (first, second) == (b'\r', Some(b'\n')) { 2 } else { 1 };
                    self.output.has_long_string = true;
                    text.push('\n');
                }
                _ => return self.unclosed_string(quote),
            }
        }
    }

    fn unclosed_string(&mut self, quote: usize) {
        let span = Span { end: quote as u32 + 1, ..self.span_from(quote) };
        let error = Diagnostic::error(codes::BAD_STRING, span, "this string has no closing quote");
        self.report(if self.text[quote..self.at].contains(['“', '”']) {
            error.help("close it with a straight quote, `\"`; `”` is a typographic one")
        } else {
            error.help("close it with `\"`")
        });
        self.invalid_from(quote);
    }

    /// `\n`, `\u{1F600}`
    fn escape(&mut self) -> Option<char> {
        let start = self.at;
        self.at += 1;
        let letter = self.rest().chars().next().filter(|c| !matches!(c, '\n' | '\r'));
        self.at += letter.map_or(0, char::len_utf8);
        let character = match letter {
            Some('n') => Some('\n'),
            Some('t') => Some('\t'),
            Some('r') => Some('\r'),
            Some('"' | '\\') => letter,
            Some('u') => self.code_point(),
            _ => None,
        };
        if character.is_none() {
            let message = format!("`{}` is not an escape", crate::abridged(&self.text[start..self.at]));
            let error = Diagnostic::error(codes::BAD_STRING, self.span_from(start), message);
            self.report(error.help(match letter {
                Some('u') => "write a character's number in hexadecimal, as in `\\u{e9}`, or `\\\\` for a backslash",
                Some('\'') => "`'` needs no backslash",
                _ => "write `\\\\` for a backslash; the escapes are `\\n \\t \\r \\\" \\\\ \\u{…}` and `\\(…)`",
            }));
        }
        character
    }

    /// `{1F600}`
    fn code_point(&mut self) -> Option<char> {
        self.rest().starts_with('{').then(|| self.at += 1)?;
        let start = self.at;
        self.skip_while(|byte| byte.is_ascii_hexdigit());
        let digits = &self.text[start..self.at];
        self.rest().starts_with('}').then(|| self.at += 1)?;
        char::from_u32(u32::from_str_radix(digits, 16).ok()?)
    }
}
