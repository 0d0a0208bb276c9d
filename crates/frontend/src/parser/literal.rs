//! The rules for numbers, strings and truth values.

use super::Parser;
use super::recovery::Terminator;
use crate::diagnostic::shorten;
use crate::syntax::{ExprId, ExprKind, Literal, Segment};
use crate::token::TokenKind;
use crate::{Diagnostic, Name, codes};

/// Whether a `-` stands before the digits of an integer.
#[derive(Clone, Copy)]
pub(super) enum Sign {
    Positive,
    Negative,
}

impl Parser<'_> {
    /// Parses a constant that can be an expression or a pattern: `42`, `"text"`, `true`. The caller has seen one.
    pub(super) fn literal(&mut self) -> Literal {
        let literal = match self.current() {
            TokenKind::Int => return Literal::Int(self.integer(Sign::Positive)),
            TokenKind::String(text) => Literal::String(text),
            TokenKind::True => Literal::Bool(true),
            TokenKind::False => Literal::Bool(false),
            _ => unreachable!("the caller has checked that the current token is a literal"),
        };
        self.bump();
        literal
    }

    /// Parses the digits of an integer: `42`, `1_000`, `0xff`. A number that is out of range is reported and read as 0.
    pub(super) fn integer(&mut self, sign: Sign) -> i64 {
        let span = self.bump();
        let text = self.text_of(span);
        if let Some(value) = integer_value(text, sign) {
            return value;
        }
        let message = format!("`{}` is too large for an `Int`", shorten(text));
        let note = format!("an `Int` lies between {} and {}; a `Float` is written with a point", i64::MIN, i64::MAX);
        self.report(Diagnostic::error(codes::BAD_NUMBER, span, message).note(note));
        0
    }

    /// Parses a floating-point number: `1.0`, `2.5e-3`.
    pub(super) fn float(&mut self) -> ExprKind {
        let digits = self.current_text().replace('_', "");
        self.bump();
        match digits.parse() {
            Ok(value) => ExprKind::Literal(Literal::Float(value)),
            // The lexer has reported the malformed number, such as `0xff.`.
            Err(_) => ExprKind::Error,
        }
    }

    /// Parses a string with insertions: `"total: \(n) of \(m)"`. The current token holds `first_text`.
    pub(super) fn interpolation(&mut self, first_text: Name) -> ExprKind {
        let mut segments = Vec::new();
        self.text_segment(first_text, &mut segments);
        loop {
            let inserted = self.terminated_by(Terminator::Insertion, Self::inserted_expression);
            segments.push(Segment::Insert(inserted));
            match self.current() {
                TokenKind::StringMiddle(text) => self.text_segment(text, &mut segments),
                TokenKind::StringEnd(text) => {
                    self.text_segment(text, &mut segments);
                    break;
                }
                // The insertion has failed, and recovery stopped before the rest of the string.
                _ => break,
            }
        }
        ExprKind::Interpolation(segments)
    }

    /// Consumes the part of a string that holds `text`, and adds it to `segments` unless it is empty.
    fn text_segment(&mut self, text: Name, segments: &mut Vec<Segment>) {
        self.bump();
        if !self.names[text].is_empty() {
            segments.push(Segment::Text(text));
        }
    }

    /// Parses the expression between the `\(` and the `)` of an insertion.
    fn inserted_expression(&mut self) -> ExprId {
        let expression = self.expression();
        if !self.current().ends_insertion() {
            self.fail_expected("`)`");
            self.skip_to_terminator();
        }
        expression
    }
}

/// Returns the value of an integer token with this sign, or `None` if it is out of range.
fn integer_value(text: &str, sign: Sign) -> Option<i64> {
    let (radix, digits) = match text.as_bytes() {
        [b'0', b'x' | b'X', ..] => (16, &text["0x".len()..]),
        _ => (10, text),
    };
    // The sign is applied to each digit, since the magnitude of the least `Int` does not fit in an `Int`.
    let mut value: i64 = 0;
    for character in digits.chars() {
        // Anything that is not a digit is a separating `_`.
        let Some(digit) = character.to_digit(radix) else { continue };
        value = value.checked_mul(i64::from(radix))?;
        value = match sign {
            Sign::Positive => value.checked_add(i64::from(digit))?,
            Sign::Negative => value.checked_sub(i64::from(digit))?,
        };
    }
    Some(value)
}
