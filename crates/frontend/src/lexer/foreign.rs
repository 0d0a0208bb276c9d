//! Notation from other languages and from word processors, each with its fix.

use super::Lexer;
use crate::syntax::BinaryOp;
use crate::token::Kind::{self, Invalid, Operator};
use crate::{Diagnostic, codes};
use rekind_spelling::{continues_identifier, starts_identifier};

/// The text, the token that it is read as, and the fix. Longer texts come before their prefixes.
const SYMBOLS: &[(&str, Kind, &str)] = &[
    ("===", Operator(BinaryOp::Equal), "write `==`, which compares by value"),
    ("!==", Operator(BinaryOp::NotEqual), "write `!=`, which compares by value"),
    ("<>", Operator(BinaryOp::NotEqual), "write `!=`"),
    ("+.", Operator(BinaryOp::Add), "write `+`, which serves `Int` and `Float` alike"),
    ("-.", Operator(BinaryOp::Subtract), "write `-`, which serves `Int` and `Float` alike"),
    ("*.", Operator(BinaryOp::Multiply), "write `*`, which serves `Int` and `Float` alike"),
    ("/.", Operator(BinaryOp::Divide), "write `/`, which serves `Int` and `Float` alike"),
    ("+=", Invalid, "values never change; make a new one, as in `let n = n + 1` or `{r with n = r.n + 1}`"),
    ("-=", Invalid, "values never change; make a new one, as in `let n = n - 1` or `{r with n = r.n - 1}`"),
    ("*=", Invalid, "values never change; make a new one, as in `let n = n * 2` or `{r with n = r.n * 2}`"),
    ("/=", Invalid, "\"not equal\" is `!=`"),
    ("**", Invalid, "for a power, use `Float.pow x y`"),
    ("..", Invalid, "a range is `List.range from to`, and a spread has three dots: `{...r, a = 1}`"),
    ("?.", Invalid, "a field that may be missing is an `Option`; use `Option.map (.field) value`"),
    ("?", Invalid, "a choice is `if condition then a else b`, and a default for an `Option` is `value ?? default`"),
    ("^", Invalid, "join strings with `++`; for a power, use `Float.pow x y`"),
    ("@", Invalid, "join lists with `List.append first second`"),
    ("&", Operator(BinaryOp::And), "\"and\" is `&&`; for bits, use `Int.bit_and a b`"),
    ("$", Invalid, "a name takes no `$`, and a string inserts a value with `\\(name)`"),
    ("\\", Invalid, "remove a field with two backslashes, `r \\\\ label`; a function is `fun x -> …`"),
    ("→", Kind::Arrow, "write `->`"),
    ("≤", Operator(BinaryOp::LessEqual), "write `<=`"),
    ("≥", Operator(BinaryOp::GreaterEqual), "write `>=`"),
    ("≠", Operator(BinaryOp::NotEqual), "write `!=`"),
    ("×", Operator(BinaryOp::Multiply), "write `*`"),
    ("−", Operator(BinaryOp::Subtract), "write the plain hyphen, `-`"),
    ("–", Operator(BinaryOp::Subtract), "write the plain hyphen, `-`"),
    ("…", Kind::Ellipsis, "write three dots, `...`"),
];

const TYPOGRAPHIC_QUOTES: [char; 8] = ['“', '”', '„', '‘', '’', '‚', '«', '»'];

impl Lexer<'_> {
    /// Reports text that starts no token.
    pub(super) fn foreign(&mut self) {
        let rest = self.rest();
        let Some(first) = rest.chars().next() else { return };
        if let Some(&(text, kind, fix)) = SYMBOLS.iter().find(|(text, ..)| rest.starts_with(text)) {
            self.emit(kind, text.len());
            return self.not_rekind(format!("`{text}` is not an operator of Rekind"), fix);
        }
        match first {
            '/' => self.block_comment("*/"),
            '(' => self.block_comment("*)"),
            '#' if rest[1..].starts_with(char::is_uppercase) => {
                self.at += 1;
                self.skip_word();
                self.emit(Invalid, 0);
                self.not_rekind("`#Name` is reserved", "declare a data type, as in `type Colour = Red | Green`");
            }
            '#' => {
                self.skip_line();
                self.not_rekind("`#` does not start a comment", "start a comment with `//`");
            }
            '\'' => self.apostrophe(),
            '`' => self.quoted(first, &['`'], "backticks do not make a string"),
            _ if TYPOGRAPHIC_QUOTES.contains(&first) => {
                let closers = ['“', '”', '‘', '’', '«', '»', '"'];
                self.quoted(first, &closers, "typographic quotes do not make a string");
            }
            _ => self.stray_character(first),
        }
    }

    fn not_rekind(&mut self, message: impl Into<String>, fix: impl AsRef<str>) {
        self.report(Diagnostic::error(codes::FOREIGN_NOTATION, self.span(), message).help(fix));
    }

    fn block_comment(&mut self, closer: &str) {
        self.at += 2;
        let message = format!("`{}` does not start a comment", &self.text[self.start..self.at]);
        self.not_rekind(message, "start each line of a comment with `//`");
        match self.next_within(4096, |text| text.find(closer)) {
            Some(length) => self.at += length + closer.len(),
            None => {
                self.skip_line();
                self.emit(Invalid, 0);
            }
        }
    }

    /// Searches the text ahead. The bound keeps a file full of mistakes from taking quadratic time.
    fn next_within(&self, bytes: usize, search: impl Fn(&str) -> Option<usize>) -> Option<usize> {
        search(&self.rest()[..self.rest().floor_char_boundary(bytes)])
    }

    /// `'a` is a type variable of OCaml, unless a later apostrophe that starts no other closes a string.
    fn apostrophe(&mut self) {
        let closer = self.next_within(1024, |text| text[1..].find(['\'', '\n']));
        let is_string = closer.map(|length| &self.rest()[1 + length..]).is_some_and(|after| {
            after.strip_prefix('\'').is_some_and(|after| !after.starts_with(continues_identifier))
        });
        if is_string || !self.rest()[1..].starts_with(starts_identifier) {
            return self.quoted('\'', &['\''], "single quotes do not make a string");
        }
        self.at += 1;
        self.not_rekind("a type variable takes no apostrophe", "write `a` for `'a`, and `List a` for `'a list`");
        self.start = self.at;
        self.word();
    }

    /// Text in the wrong kind of quotes, read as a string.
    fn quoted(&mut self, opener: char, closers: &[char], message: &str) {
        self.at += opener.len_utf8();
        let length = self.next_within(1024, |text| text.lines().next()?.find(closers));
        let Some(text) = length.map(|length| &self.rest()[..length]) else {
            self.skip_line();
            self.emit(Invalid, 0);
            return self.not_rekind(message, "use straight double quotes: `\"text\"`");
        };
        self.at += text.len();
        let kind = Kind::String(self.names.intern(text));
        self.emit(kind, self.rest().chars().next().map_or(0, char::len_utf8));
        let text = if opener == '`' { text.replace("${", "\\(").replace('}', ")") } else { text.to_owned() };
        self.not_rekind(message, format!("use straight double quotes: `\"{}\"`", crate::abridged(&text)));
    }

    fn stray_character(&mut self, character: char) {
        self.at += self.rest().find(|next| next != character).unwrap_or(self.rest().len());
        let code = format!("U+{:04X}", character as u32);
        let is_blank = character.is_whitespace() || matches!(character, '\u{200b}'..='\u{200f}' | '\u{feff}');
        let error = |message: String| Diagnostic::error(codes::BAD_CHARACTER, self.span(), message);
        if is_blank {
            return self.report(error(format!("the invisible character {code} is here")).help("use a plain space"));
        }
        let shown = if character.is_control() { code } else { format!("`{character}` ({code})") };
        let error = error(format!("the character {shown} cannot stand outside a string"));
        if self.output.tokens.last().is_none_or(|last| last.kind != Invalid) {
            self.report(error);
        }
        self.emit(Invalid, 0);
    }
}
