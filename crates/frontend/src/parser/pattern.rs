//! Patterns.

use super::Parser;
use crate::syntax::{BinaryOp, Field, Ident, Literal, Path, PatternId, PatternKind, Rest};
use crate::token::Kind;
use crate::{Diagnostic, Span, abridged, codes};

impl Parser<'_> {
    pub(super) fn pattern(&mut self) -> PatternId {
        self.nested(Self::alternatives)
    }

    /// `p | q as x`. An `as` after the last alternative names the whole, unless the others have their own.
    fn alternatives(&mut self) -> PatternId {
        let start = self.span();
        let mut alternatives = Vec::new();
        let mut each_is_named = false;
        loop {
            let own_start = self.span();
            let mut pattern = self.cons_pattern();
            if each_is_named || self.peek() == Kind::As && self.ahead(2) == Kind::Bar {
                each_is_named = true;
                pattern = self.named(own_start, pattern);
            }
            if self.eat(Kind::Bar) {
                alternatives.push(pattern);
                continue;
            }
            if !alternatives.is_empty() {
                alternatives.push(pattern);
                pattern = self.tree.add_pattern(PatternKind::Or(alternatives), self.since(start));
            }
            return self.named(start, pattern);
        }
    }

    /// `as x`, if it follows.
    fn named(&mut self, start: Span, pattern: PatternId) -> PatternId {
        if !self.eat(Kind::As) {
            return pattern;
        }
        let Kind::Lower(_) = self.peek() else {
            self.unexpected("a name");
            return pattern;
        };
        let name = self.ident();
        self.tree.add_pattern(PatternKind::As { pattern, name }, self.since(start))
    }

    /// `p :: q :: rest`
    fn cons_pattern(&mut self) -> PatternId {
        let mut heads = Vec::new();
        let last = loop {
            let start = self.span();
            let pattern = self.constructor_pattern();
            if !self.eat(Kind::Operator(BinaryOp::Cons)) {
                break pattern;
            }
            heads.push((start, pattern));
        };
        heads.into_iter().rev().fold(last, |tail, (start, head)| {
            self.tree.add_pattern(PatternKind::Cons { head, tail }, self.since(start))
        })
    }

    /// `Node left x right`
    fn constructor_pattern(&mut self) -> PatternId {
        let Kind::Upper(_) = self.peek() else { return self.pattern_atom() };
        let start = self.span();
        let path = self.capitalised_path();
        let arguments = self.parameters();
        self.tree.add_pattern(PatternKind::Constructor { path, arguments }, self.since(start))
    }

    /// `Circle`, `Shape.Circle`
    pub(super) fn capitalised_path(&mut self) -> Path {
        let first = self.ident();
        if self.peek() == Kind::Dot && matches!(self.ahead(1), Kind::Upper(_)) {
            self.bump();
            return Path { module: Some(first), name: self.ident() };
        }
        Path { module: None, name: first }
    }

    /// `x {a, ...} (p, q)`, or none.
    pub(super) fn parameters(&mut self) -> Vec<PatternId> {
        let (mut patterns, errors) = (Vec::new(), self.errors.len());
        while self.starts_pattern_atom() {
            patterns.push(self.pattern_atom());
            // What does not read as a pattern is probably the body, after a missing `=` or `->`.
            self.is_lost |= self.has_guess && self.errors.len() > errors;
        }
        patterns
    }

    fn starts_pattern_atom(&self) -> bool {
        use Kind::*;
        match self.peek() {
            Lower(_) | Upper(_) | Underscore | Int | Float | String(_) | True | False => true,
            OpenParen | OpenBracket | OpenBrace => true,
            Operator(BinaryOp::Subtract) => matches!(self.ahead(1), Int | Float),
            _ => self.is_keyword_as_name(),
        }
    }

    /// Whether the next token is a keyword where only a name makes sense, as in `fun start end -> …`.
    fn is_keyword_as_name(&self) -> bool {
        use Kind::*;
        let ends_pattern = matches!(self.ahead(1), Equals | Arrow | Comma | CloseParen | CloseBracket);
        self.peek().is_keyword() && ends_pattern
            || matches!(self.peek(), Type | End | Match | Modify | Extend | Where | Import)
                && matches!(self.ahead(1), Lower(_))
                && self.indentation(self.span()).is_none()
    }

    pub(super) fn pattern_atom(&mut self) -> PatternId {
        let start = self.span();
        let kind = match self.peek() {
            Kind::Lower(_) => PatternKind::Variable(self.ident().name),
            Kind::Upper(_) => PatternKind::Constructor { path: self.capitalised_path(), arguments: Vec::new() },
            Kind::Underscore => {
                self.bump();
                PatternKind::Wildcard
            }
            Kind::Int | Kind::String(_) | Kind::True | Kind::False => PatternKind::Literal(self.literal()),
            Kind::Operator(BinaryOp::Subtract) if self.ahead(1) == Kind::Int => {
                self.bump();
                PatternKind::Literal(Literal::Int(self.integer(true)))
            }
            Kind::Float | Kind::Operator(BinaryOp::Subtract) if self.starts_pattern_atom() => {
                self.eat(Kind::Operator(BinaryOp::Subtract));
                self.bump();
                let error = Diagnostic::error(codes::UNEXPECTED, self.since(start), "a `Float` cannot be a pattern");
                self.fail(
                    error.help(format!("use a guard: `| x if x == {} -> …`", abridged(self.source(self.since(start))))),
                );
                PatternKind::Error
            }
            Kind::OpenParen => return self.parenthesised_pattern(),
            Kind::OpenBracket => {
                let mut items = Vec::new();
                self.bump();
                self.separated(start, Kind::CloseBracket, |parser| items.push(parser.pattern()));
                PatternKind::List(items)
            }
            Kind::OpenBrace => self.record_pattern(),
            _ => self.missing_pattern(),
        };
        self.tree.add_pattern(kind, self.since(start))
    }

    fn missing_pattern(&mut self) -> PatternKind {
        if self.is_keyword_as_name() {
            self.fail(self.keyword_as_name());
            self.bump();
            return PatternKind::Error;
        }
        let error = self.expected("a pattern");
        self.fail(match self.peek() {
            Kind::Ellipsis => error.help("match the rest of a list with `first :: rest`"),
            _ => error,
        });
        self.is_incomplete |= self.awaited.is_empty();
        PatternKind::Error
    }

    /// `(p)`, `(p : T)`, `(p, q)`
    fn parenthesised_pattern(&mut self) -> PatternId {
        let opener = self.bump();
        let mut items = Vec::new();
        self.separated(opener, Kind::CloseParen, |parser| {
            let start = parser.span();
            let mut pattern = parser.pattern();
            if parser.eat(Kind::Colon) {
                let annotation = parser.type_expression();
                pattern = parser.tree.add_pattern(PatternKind::Annotated { pattern, annotation }, parser.since(start));
            }
            items.push(pattern);
        });
        let kind = match items[..] {
            [] => {
                self.empty_parentheses(opener);
                PatternKind::Error
            }
            [only] => return self.lone_item(only),
            _ => PatternKind::Tuple(items),
        };
        self.tree.add_pattern(kind, self.since(opener))
    }

    /// `{a, b = p}`, `{a, ...}`, `{a, ...rest}`
    fn record_pattern(&mut self) -> PatternKind {
        let opener = self.bump();
        let (mut fields, mut rest) = (Vec::new(), Rest::Closed);
        self.separated(opener, Kind::CloseBrace, |parser| {
            if !matches!(rest, Rest::Closed) {
                parser.fail(parser.expected("`}`").note("`...` comes last in a record pattern"));
                return parser.skip_to(&[]);
            }
            if parser.eat(Kind::Ellipsis) {
                rest = if let Kind::Lower(_) = parser.peek() { Rest::Bound(parser.ident()) } else { Rest::Ignored };
                parser.eat(Kind::Underscore);
            } else if let Some(label) = parser.label() {
                fields.push(Field { label, value: parser.field_pattern(label) });
            }
        });
        self.drop_repeats(&mut fields);
        PatternKind::Record { fields, rest }
    }

    fn field_pattern(&mut self, label: Ident) -> PatternId {
        if self.peek() == Kind::Colon {
            let error = Diagnostic::error(codes::BAD_FIELD, self.span(), "a field takes its pattern with `=`, not `:`");
            self.fail(error.help(format!("write `{} = …`", abridged(self.source(label.span)))));
        }
        if self.eat(Kind::Equals) || self.eat(Kind::Colon) {
            return self.pattern();
        }
        let kind = if self.is_pun(label) { PatternKind::Variable(label.name) } else { PatternKind::Error };
        self.tree.add_pattern(kind, label.span)
    }
}
