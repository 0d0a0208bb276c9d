//! Number literals. The lexer only finds where a number ends, and the parser computes its value.

use rekind_spelling::starts_identifier;

use super::Lexer;
use crate::diagnostic::shorten;
use crate::token::TokenKind;
use crate::{Diagnostic, codes};

impl Lexer<'_> {
    /// Reads a number: `42`, `1_000`, `0xff`, `1.0`, `2.5e-3`.
    pub(super) fn number(&mut self) {
        let kind = if self.at_hex_prefix() { self.hex_number() } else { self.decimal_number() };
        if self.rest().starts_with(starts_identifier) {
            self.number_with_suffix();
        } else if kind == TokenKind::Int && self.at_trailing_point() {
            self.number_with_trailing_point();
        } else {
            self.emit(kind);
        }
    }

    fn at_hex_prefix(&self) -> bool {
        matches!(self.rest().as_bytes(), [b'0', b'x' | b'X', digit, ..] if digit.is_ascii_hexdigit())
    }

    fn hex_number(&mut self) -> TokenKind {
        self.position += "0x".len();
        self.skip_bytes_while(|byte| byte.is_ascii_hexdigit() || byte == b'_');
        TokenKind::Int
    }

    /// Reads digits, and a fraction and an exponent if they follow. Either of those makes the number a `Float`.
    fn decimal_number(&mut self) -> TokenKind {
        let mut kind = TokenKind::Int;
        self.skip_digits();
        if let [b'.', b'0'..=b'9', ..] = self.rest().as_bytes() {
            kind = TokenKind::Float;
            self.position += 1;
            self.skip_digits();
        }
        let exponent_prefix_length = match self.rest().as_bytes() {
            [b'e' | b'E', b'0'..=b'9', ..] => 1,
            [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => 2,
            _ => return kind,
        };
        self.position += exponent_prefix_length;
        self.skip_digits();
        TokenKind::Float
    }

    fn skip_digits(&mut self) {
        self.skip_bytes_while(|byte| byte.is_ascii_digit() || byte == b'_');
    }

    /// Reads and reports the letters that follow a number directly, as in `10px`.
    fn number_with_suffix(&mut self) {
        self.skip_word();
        let message = format!("`{}` is not a number", shorten(self.token_text()));
        let note = "numbers look like `42`, `1_000`, `0xff`, `1.0` and `2.5e-3`, and a name starts with a letter";
        self.report(Diagnostic::error(codes::BAD_NUMBER, self.token_span(), message).note(note));
        self.emit(TokenKind::Invalid);
    }

    /// Whether a point follows that starts neither `..` nor a selection.
    fn at_trailing_point(&self) -> bool {
        let Some(after_point) = self.rest().strip_prefix('.') else { return false };
        !after_point.starts_with('.') && !after_point.starts_with(starts_identifier)
    }

    /// Reads and reports the point in `2.`, and takes the number for a `Float`.
    fn number_with_trailing_point(&mut self) {
        let fix = format!("write `{}.0`", shorten(self.token_text()));
        self.position += 1;
        let error = Diagnostic::error(codes::BAD_NUMBER, self.token_span(), "a `Float` needs a digit after its point");
        self.report(error.help(fix));
        self.emit(TokenKind::Float);
    }
}
