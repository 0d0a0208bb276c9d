//! Reporting syntax errors, and finding the way again after one.

use rustc_hash::FxHashMap;

use super::Parser;
use crate::syntax::{BinaryOp, Field};
use crate::token::Kind;
use crate::{Diagnostic, MAX_SYNTAX_ERRORS, Span, abridged, codes, layout};

impl Parser<'_> {
    /// Reports a mistake whose meaning is plain.
    pub(super) fn slip(&mut self, error: Diagnostic) {
        if !self.is_lost && !self.is_hopeless && self.errors.len() < MAX_SYNTAX_ERRORS {
            self.errors.push(error);
        }
    }

    /// Reports an error after which the parser can only guess.
    pub(super) fn fail(&mut self, error: Diagnostic) {
        let wants_more = ![codes::FOREIGN_NOTATION, codes::BAD_FIELD].contains(&error.code);
        self.is_unfinished |= wants_more && self.errors.is_empty() && self.peek() == Kind::EndOfFile;
        if self.peek() != Kind::Invalid {
            self.slip(error);
        }
        self.is_hopeless =
            self.is_hopeless || self.errors.len() >= MAX_SYNTAX_ERRORS || !self.is_lost && !self.brackets_pair();
        self.is_lost = true;
        self.has_guess = true;
    }

    /// Whether the current declaration closes as many brackets as it opens, as far as it is worth looking.
    fn brackets_pair(&self) -> bool {
        const HORIZON: usize = 20_000;
        let tokens = self.tokens[self.declaration_start..].iter().take(HORIZON);
        let kinds = tokens.map(|token| token.kind).take_while(|&kind| kind != Kind::Boundary);
        let (count, depth) = kinds.fold((0, 0), |(count, depth), kind| {
            (count + 1, depth + i32::from(kind.opens()) - i32::from(kind.closes()))
        });
        depth == 0 || count == HORIZON
    }

    pub(super) fn unexpected(&mut self, expected: &str) {
        let error = self.expected(expected);
        self.fail(match self.fix_for_next() {
            Some(fix) => error.help(fix),
            None => error,
        });
    }

    /// The error for a next token that is not the `expected` one.
    pub(super) fn expected(&self, expected: &str) -> Diagnostic {
        let after = || format!("expected {expected} after `{}`", abridged(self.source(self.previous())));
        let (span, message) = match self.peek() {
            Kind::Semicolon => return self.semicolon().help("remove it; steps are joined by `let … in`"),
            Kind::EndOfFile if self.at == 0 => (self.span(), format!("expected {expected}")),
            Kind::EndOfFile | Kind::Boundary => (self.previous(), after()),
            Kind::StringMiddle(_) | Kind::StringEnd(_) => (self.span(), format!("expected {expected}, found `)`")),
            _ => (self.span(), format!("expected {expected}, found `{}`", abridged(self.source(self.span())))),
        };
        Diagnostic::error(codes::UNEXPECTED, span, message)
    }

    pub(super) fn semicolon(&self) -> Diagnostic {
        Diagnostic::error(codes::SEMICOLON, self.span(), "Rekind has no `;`")
    }

    /// What the author probably meant by a token that is out of place.
    pub(super) fn fix_for_next(&self) -> Option<&'static str> {
        Some(match self.peek() {
            Kind::Equals => "compare with `==`; to name a value, write `let name = value in …`",
            Kind::ColonEquals => "values never change; `:=` replaces a field in a copy, as in `{r with a := 1}`",
            Kind::FatArrow | Kind::Arrow => "a function is written `fun x -> …`",
            Kind::Bar => "pass a value to a function with `|>`; \"or\" is `||`",
            Kind::And => "\"and\" between conditions is `&&`",
            Kind::Colon => "an annotation needs parentheses, `(value : Type)`; to put an item before a list, use `::`",
            Kind::End => "only `match` closes with `end`",
            Kind::Ellipsis => "`...` opens a record, as in `{...r, a = 1}`; join lists with `::` or `List.append`",
            Kind::With => "an update stands in braces: `{r with a = 1}`",
            Kind::As => "name a value with `let name = value in …`",
            Kind::Where => "kinds stand only in a signature, `let f : a -> Int where a :: Num = …`",
            Kind::Comma => "a tuple needs parentheses, `(a, b)`; arguments are separated by spaces, `f a b`",
            Kind::Type | Kind::Import => "`type` and `import` stand only at the top level of a file",
            _ => return None,
        })
    }

    pub(super) fn keyword_as_name(&self) -> Diagnostic {
        let word = self.source(self.span());
        Diagnostic::error(codes::KEYWORD_AS_NAME, self.span(), format!("`{word}` is a keyword, so it cannot be a name"))
            .help(format!("choose another name, such as `{word}_`"))
    }

    /// Whether the next token ends a construct around the current one.
    pub(super) fn ends_enclosing(&self) -> bool {
        match self.peek() {
            Kind::EndOfFile | Kind::Boundary | Kind::StringMiddle(_) | Kind::StringEnd(_) => true,
            kind => kind.closes() && self.awaited.iter().rev().take(64).any(|&awaited| awaited == kind),
        }
    }

    /// Passes over whole bracketed groups and matches, up to one of `stops` or the end of an enclosing construct.
    pub(super) fn skip_to(&mut self, stops: &[Kind]) {
        let (mut brackets, mut matches) = (0usize, 0usize);
        loop {
            let kind = self.peek();
            if matches!(kind, Kind::EndOfFile | Kind::Boundary) {
                return;
            }
            let is_label = kind.is_keyword() && layout::is_used_as_label(&self.tokens, self.at);
            let stops_here = matches == 0 && !is_label && (stops.contains(&kind) || self.awaits_keyword(kind));
            if brackets == 0 && (stops_here || self.ends_enclosing()) {
                return;
            }
            match kind {
                _ if is_label => {}
                _ if kind.opens() => brackets += 1,
                _ if kind.closes() => brackets = brackets.saturating_sub(1),
                Kind::Match => matches += 1,
                Kind::End => matches = matches.saturating_sub(1),
                Kind::Let | Kind::Type | Kind::Import => self.is_incomplete = true,
                _ => {}
            }
            self.has_guess = true;
            self.bump();
        }
    }

    fn awaits_keyword(&self, kind: Kind) -> bool {
        kind.is_keyword() && self.awaited.iter().rev().take(64).any(|&awaited| awaited == kind)
    }

    /// Deals with a missing comma in a bracketed list. Returns whether another item follows.
    pub(super) fn recover_separator(&mut self, opener: Span, closer: Kind, has_semicolon: &mut bool) -> bool {
        let kind = self.peek();
        if kind == closer || self.ends_enclosing() || kind.closes() {
            return false;
        }
        if kind == Kind::Semicolon && !self.is_lost && closer != Kind::CloseParen {
            if !std::mem::replace(has_semicolon, true) {
                self.slip(self.semicolon().help("separate items with `,`"));
            }
            self.bump();
            return true;
        }
        if closer == Kind::CloseBrace && !self.is_lost && self.starts_field() {
            let error = Diagnostic::error(codes::UNEXPECTED, self.previous(), "a `,` is missing after this field");
            self.slip(error.also(self.span(), "the next field starts here"));
            return true;
        }
        if matches!(kind, Kind::In | Kind::Then | Kind::Else | Kind::Let) || self.awaits_keyword(kind) {
            return false;
        }
        let error = self.expected(&format!("`,` or `{}`", closer_text(closer)));
        self.fail(match self.fix_for_next() {
            Some(fix) => error.help(fix),
            None => error.also(opener, "inside this bracket"),
        });
        self.skip_to(&[Kind::Comma, closer]);
        self.eat(Kind::Comma)
    }

    /// Takes the bracket that closes `opener`.
    pub(super) fn close(&mut self, opener: Span, closer: Kind) {
        if self.eat(closer) {
            return;
        }
        let (open, close) = (self.source(opener), closer_text(closer));
        let error = Diagnostic::error(codes::UNCLOSED_BRACKET, opener, format!("this `{open}` is never closed"));
        if self.peek().closes() && !self.ends_enclosing() {
            self.fail(error.also(self.span(), format!("expected `{close}` here")));
            self.bump();
        } else if self.previous() == opener {
            self.fail(error.help(format!("close it with `{close}`")));
        } else {
            self.fail(error.also(self.previous(), format!("expected `{close}` after this")));
        }
    }

    /// Takes `->`, or what stands for it in other languages.
    pub(super) fn arrow(&mut self) -> bool {
        if matches!(self.peek(), Kind::FatArrow | Kind::Equals) {
            self.slip(self.expected("`->`").help("write `->`"));
            self.bump();
            return true;
        }
        self.eat(Kind::Arrow)
    }

    /// Takes the `=` of a definition.
    pub(super) fn equals(&mut self) -> bool {
        if matches!(self.peek(), Kind::ColonEquals | Kind::Arrow | Kind::Operator(BinaryOp::Equal)) {
            self.slip(self.expected("`=`").help("write `=`"));
            self.bump();
            return true;
        }
        self.eat(Kind::Equals)
    }

    /// Reports and drops each field whose label came before.
    pub(super) fn drop_repeats<T>(&mut self, fields: &mut Vec<Field<T>>) {
        let repeats = |at: usize| fields[..at].iter().any(|earlier| earlier.label.name == fields[at].label.name);
        if fields.len() <= 16 && !(1..fields.len()).any(repeats) {
            return;
        }
        let mut seen = FxHashMap::default();
        fields.retain(|&Field { label, .. }| {
            let first = *seen.entry(label.name).or_insert(label.span);
            if first != label.span {
                let message = format!("the label `{}` is repeated", abridged(&self.names.label(label.name)));
                let error = Diagnostic::error(codes::REPEATED_LABEL, label.span, message);
                self.slip(error.label("again here").also(first, "first here"));
            }
            first == label.span
        });
    }
}

fn closer_text(closer: Kind) -> char {
    match closer {
        Kind::CloseBrace => '}',
        Kind::CloseBracket => ']',
        _ => ')',
    }
}
