//! Text to tokens. A mistake is reported and then read as what it most likely meant.

mod foreign;
mod string;

use crate::syntax::BinaryOp;
use crate::token::{Kind, Token};
use crate::{Diagnostic, FileId, Names, Span, codes};
use rekind_spelling::{continues_identifier, starts_identifier};

pub(crate) struct Lexed {
    /// The last is the end of the file.
    pub tokens: Vec<Token>,
    pub comments: Vec<Span>,
    pub errors: Vec<Diagnostic>,
    /// Some string holds a line break.
    pub has_long_string: bool,
}

/// Whether a string may run over several lines. It may; but where a quote is missing, that reading blames the wrong
/// place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Strings {
    SpanLines,
    EndWithTheLine,
}

pub(crate) fn lex(text: &str, file: FileId, names: &mut Names, strings: Strings) -> Lexed {
    let output = Lexed {
        tokens: Vec::with_capacity(text.len() / 4 + 1),
        comments: Vec::new(),
        errors: Vec::new(),
        has_long_string: false,
    };
    let mut lexer = Lexer { text, file, names, strings, at: 0, start: 0, insertions: Vec::new(), output };
    lexer.preamble();
    while let Some(byte) = lexer.byte(0) {
        lexer.start = lexer.at;
        lexer.token(byte);
    }
    lexer.abandon_insertions();
    lexer.start = lexer.at;
    lexer.emit(Kind::EndOfFile, 0);
    lexer.output
}

struct Lexer<'a> {
    text: &'a str,
    file: FileId,
    names: &'a mut Names,
    strings: Strings,
    at: usize,
    /// Where the current token starts.
    start: usize,
    /// The `\(` that are open, innermost last.
    insertions: Vec<string::Insertion>,
    output: Lexed,
}

impl<'a> Lexer<'a> {
    fn byte(&self, ahead: usize) -> Option<u8> {
        self.text.as_bytes().get(self.at + ahead).copied()
    }

    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn span_from(&self, start: usize) -> Span {
        Span { file: self.file, start: start as u32, end: self.at as u32 }
    }

    fn span(&self) -> Span {
        self.span_from(self.start)
    }

    fn emit(&mut self, kind: Kind, length: usize) {
        self.at += length;
        self.output.tokens.push(Token { kind, start: self.start as u32, end: self.at as u32 });
    }

    fn report(&mut self, error: Diagnostic) {
        if self.output.errors.len() < crate::MAX_SYNTAX_ERRORS {
            self.output.errors.push(error);
        }
    }

    fn skip_while(&mut self, accept: impl Fn(u8) -> bool) {
        while self.byte(0).is_some_and(&accept) {
            self.at += 1;
        }
    }

    fn skip_line(&mut self) {
        self.skip_while(|byte| byte != b'\n' && byte != b'\r');
    }

    fn comment(&mut self) {
        self.skip_line();
        self.output.comments.push(self.span());
    }

    /// A byte-order mark, and `#!` on the first line.
    fn preamble(&mut self) {
        self.at = self.text.len() - self.text.strip_prefix('\u{feff}').unwrap_or(self.text).len();
        self.start = self.at;
        if self.rest().starts_with("#!") {
            self.comment();
        }
    }

    fn token(&mut self, first: u8) {
        match first {
            b'\n' | b'\r' if self.strings == Strings::EndWithTheLine => {
                self.abandon_insertions();
                self.at += 1;
            }
            b' ' | b'\n' | b'\t' | b'\r' | b'\x0c' => self.at += 1,
            b'a'..=b'z' | b'A'..=b'Z' | b'_' => self.word(),
            b'0'..=b'9' => self.number(),
            b'"' => self.string(),
            b'/' if self.byte(1) == Some(b'/') => self.comment(),
            0x80.. if self.rest().starts_with('λ') => self.emit(Kind::Lambda, 'λ'.len_utf8()),
            0x80.. if self.rest().starts_with(starts_identifier) => self.word(),
            _ => match punctuation(self.rest().as_bytes()) {
                Some((Kind::OpenParen, _)) => self.open_paren(),
                Some((Kind::CloseParen, _)) => self.close_paren(),
                Some((kind, length)) => self.emit(kind, length),
                None => self.foreign(),
            },
        }
    }

    fn skip_word(&mut self) {
        self.skip_while(|byte| byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'\'');
        if self.byte(0).is_some_and(|byte| !byte.is_ascii()) {
            // Many scripts spell their letters with combining marks.
            let inside = |c: char| continues_identifier(c) || c != 'λ' && unicode_ident::is_xid_continue(c);
            self.at += self.rest().find(|c| !inside(c)).unwrap_or(self.rest().len());
        }
    }

    fn word(&mut self) {
        self.skip_word();
        let word = &self.text[self.start..self.at];
        let kind = match Kind::keyword(word) {
            Some(keyword) => keyword,
            None if word == "_" => Kind::Underscore,
            None if word.starts_with(char::is_uppercase) => Kind::Upper(self.names.intern(word)),
            None => Kind::Lower(self.names.intern(word)),
        };
        self.emit(kind, 0);
    }

    /// `42`, `1_000`, `0xff`, `1.0`, `2.5e-3`
    fn number(&mut self) {
        let is_digit = |byte: Option<u8>| byte.is_some_and(|byte| byte.is_ascii_digit());
        let digits = |byte: u8| byte.is_ascii_digit() || byte == b'_';
        let mut kind = Kind::Int;
        if matches!(self.rest().as_bytes(), [b'0', b'x' | b'X', digit, ..] if digit.is_ascii_hexdigit()) {
            self.at += 2;
            self.skip_while(|byte| byte.is_ascii_hexdigit() || byte == b'_');
        } else {
            self.skip_while(digits);
            if self.byte(0) == Some(b'.') && is_digit(self.byte(1)) {
                kind = Kind::Float;
                self.at += 1;
                self.skip_while(digits);
            }
            let sign = usize::from(matches!(self.byte(1), Some(b'+' | b'-')));
            if matches!(self.byte(0), Some(b'e' | b'E')) && is_digit(self.byte(1 + sign)) {
                kind = Kind::Float;
                self.at += 1 + sign;
                self.skip_while(digits);
            }
        }
        let kind = self.malformed_number(kind).unwrap_or(kind);
        self.emit(kind, 0);
    }

    /// Takes in and reports what clings to a number, as in `2.` and `10px`.
    fn malformed_number(&mut self, kind: Kind) -> Option<Kind> {
        let digits = &self.text[self.start..self.at];
        if self.rest().starts_with(starts_identifier) {
            self.skip_word();
            let message = format!("`{}` is not a number", crate::abridged(&self.text[self.start..self.at]));
            let note = "numbers look like `42`, `1_000`, `0xff`, `1.0` and `2.5e-3`, and a name starts with a letter";
            self.report(Diagnostic::error(codes::BAD_NUMBER, self.span(), message).note(note));
            return Some(Kind::Invalid);
        }
        let after_point = self.rest().strip_prefix('.').filter(|_| kind == Kind::Int)?;
        if after_point.starts_with(|c| c == '.' || starts_identifier(c)) {
            return None;
        }
        self.at += 1;
        let error = Diagnostic::error(codes::BAD_NUMBER, self.span(), "a `Float` needs a digit after its point");
        self.report(error.help(format!("write `{}.0`", crate::abridged(digits))));
        Some(Kind::Float)
    }
}

/// The token that `text` starts with, and its length. `None` for what only other languages have.
fn punctuation(text: &[u8]) -> Option<(Kind, usize)> {
    use BinaryOp::*;
    use Kind::Operator;
    Some(match text {
        [b'(', b'*', rest @ ..] if !rest.trim_ascii_start().starts_with(b")") => return None,
        [b'=' | b'!', b'=', b'=', ..] | [b'<', b'>', ..] | [b'/' | b'*', b'*', ..] => return None,
        [b'+' | b'-' | b'*' | b'/', b'.' | b'=', ..] => return None,
        [b'.', b'.', b'.', ..] => (Kind::Ellipsis, 3),
        [b'.', b'.', ..] => return None,
        [b'-', b'>', ..] => (Kind::Arrow, 2),
        [b'=', b'>', ..] => (Kind::FatArrow, 2),
        [b':', b'=', ..] => (Kind::ColonEquals, 2),
        [b'\\', b'\\', ..] => (Kind::Remove, 2),
        [b'|', b'>', ..] => (Operator(Pipe), 2),
        [b'|', b'|', ..] => (Operator(Or), 2),
        [b'&', b'&', ..] => (Operator(And), 2),
        [b'=', b'=', ..] => (Operator(Equal), 2),
        [b'!', b'=', ..] => (Operator(NotEqual), 2),
        [b'<', b'=', ..] => (Operator(LessEqual), 2),
        [b'>', b'=', ..] => (Operator(GreaterEqual), 2),
        [b'?', b'?', ..] => (Operator(Default), 2),
        [b':', b':', ..] => (Operator(Cons), 2),
        [b'+', b'+', ..] => (Operator(Concat), 2),
        [b'<', ..] => (Operator(Less), 1),
        [b'>', ..] => (Operator(Greater), 1),
        [b'+', ..] => (Operator(Add), 1),
        [b'-', ..] => (Operator(Subtract), 1),
        [b'*', ..] => (Operator(Multiply), 1),
        [b'/', ..] => (Operator(Divide), 1),
        [b'%', ..] => (Operator(Remainder), 1),
        [b'(', ..] => (Kind::OpenParen, 1),
        [b')', ..] => (Kind::CloseParen, 1),
        [b'[', ..] => (Kind::OpenBracket, 1),
        [b']', ..] => (Kind::CloseBracket, 1),
        [b'{', ..] => (Kind::OpenBrace, 1),
        [b'}', ..] => (Kind::CloseBrace, 1),
        [b'!', ..] => (Kind::Bang, 1),
        [b'|', ..] => (Kind::Bar, 1),
        [b':', ..] => (Kind::Colon, 1),
        [b',', ..] => (Kind::Comma, 1),
        [b'.', ..] => (Kind::Dot, 1),
        [b'=', ..] => (Kind::Equals, 1),
        [b';', b';', ..] => (Kind::Semicolon, 2),
        [b';', ..] => (Kind::Semicolon, 1),
        _ => return None,
    })
}
