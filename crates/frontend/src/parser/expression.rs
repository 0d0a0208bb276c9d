//! Expressions, apart from operators and records.

use super::Parser;
use crate::syntax::{Arm, BinaryOp, ExprId, ExprKind, Literal, Path, Segment};
use crate::token::Kind;
use crate::{Diagnostic, Span, abridged, codes, layout};

impl Parser<'_> {
    /// An expression that can be an argument.
    pub(super) fn atom(&mut self) -> ExprId {
        let start = self.span();
        let kind = match self.peek() {
            Kind::Lower(_) => ExprKind::Variable(Path { module: None, name: self.ident() }),
            Kind::Upper(_) => self.qualified(),
            Kind::Int | Kind::String(_) | Kind::True | Kind::False => ExprKind::Literal(self.literal()),
            Kind::Float => {
                let digits = self.source(start).replace('_', "");
                self.bump();
                digits.parse().map_or(ExprKind::Error, |value| ExprKind::Literal(Literal::Float(value)))
            }
            Kind::StringStart(_) => self.interpolation(),
            Kind::OpenParen => return self.parenthesised(),
            Kind::OpenBracket => {
                let mut items = Vec::new();
                self.bump();
                self.separated(start, Kind::CloseBracket, |parser| items.push(parser.expression()));
                ExprKind::List(items)
            }
            Kind::OpenBrace => self.record(),
            Kind::Match => self.match_expression(),
            Kind::Modify | Kind::Extend => self.record_operation(),
            _ => return self.missing_expression(),
        };
        self.tree.add_expr(kind, self.since(start))
    }

    fn missing_expression(&mut self) -> ExprId {
        let start = self.span();
        let error = self.expected("an expression");
        match (self.peek(), self.ahead(1)) {
            (Kind::Dot, Kind::Int) => {
                let fix = format!("write `0.{}`", abridged(self.source(self.span_of(self.at + 1))));
                let message = "a `Float` needs a digit before its point";
                self.fail(Diagnostic::error(codes::BAD_NUMBER, start, message).help(fix));
                self.at += 2;
            }
            (Kind::Dot, label) if label.is_label() => {
                let label = abridged(self.source(self.span_of(self.at + 1)));
                let fix = format!("name the record, as in `fun e -> e.{label}`; the selector alone is `(.{label})`");
                self.fail(
                    Diagnostic::error(codes::FOREIGN_NOTATION, start, "nothing stands before this `.`").help(fix),
                );
            }
            (Kind::Underscore, _) => {
                self.fail(error.note("`_` stands only in patterns"));
                self.bump();
            }
            (Kind::Invalid, _) => {
                self.fail(error);
                self.bump();
            }
            (Kind::Ellipsis, _) => self.unexpected("an expression"),
            (Kind::Type | Kind::Import | Kind::Where | Kind::Rec | Kind::As, _)
                if self.indentation(start).is_none() =>
            {
                self.fail(self.keyword_as_name());
                self.bump();
            }
            _ => self.fail(error),
        }
        self.tree.add_expr(ExprKind::Error, start)
    }

    /// `Some`, `List.map`, `Shape.Circle`
    fn qualified(&mut self) -> ExprKind {
        let first = self.ident();
        let member = self.ahead(1);
        if self.peek() != Kind::Dot || !member.is_label() || matches!(member, Kind::String(_)) {
            return ExprKind::Constructor(Path { module: None, name: first });
        }
        self.bump();
        let path = Path { module: Some(first), name: self.ident() };
        if let Kind::Upper(_) = member { ExprKind::Constructor(path) } else { ExprKind::Variable(path) }
    }

    /// `42`, `"text"`, `true`
    pub(super) fn literal(&mut self) -> Literal {
        let literal = match self.peek() {
            Kind::Int => return Literal::Int(self.integer(false)),
            Kind::String(text) => Literal::String(text),
            kind => Literal::Bool(kind == Kind::True),
        };
        self.bump();
        literal
    }

    pub(super) fn integer(&mut self, is_negative: bool) -> i64 {
        let span = self.bump();
        let text = self.source(span);
        let (radix, digits) = match text.as_bytes() {
            [b'0', b'x' | b'X', ..] => (16, &text[2..]),
            _ => (10, text),
        };
        let sign = if is_negative { -1 } else { 1 };
        let value = (digits.chars().filter_map(|digit| digit.to_digit(radix)))
            .try_fold(0i64, |value, digit| value.checked_mul(radix.into())?.checked_add(sign * i64::from(digit)));
        value.unwrap_or_else(|| {
            let message = format!("`{}` is too large for an `Int`", abridged(text));
            let note =
                format!("an `Int` lies between {} and {}; a `Float` is written with a point", i64::MIN, i64::MAX);
            self.slip(Diagnostic::error(codes::BAD_NUMBER, span, message).note(note));
            0
        })
    }

    /// `"total: \(n)"`
    fn interpolation(&mut self) -> ExprKind {
        let mut segments = Vec::new();
        self.awaited.push(Kind::EndOfFile);
        let mut is_first = true;
        loop {
            let (text, is_last) = match self.peek() {
                Kind::StringStart(text) if is_first => (text, false),
                Kind::StringMiddle(text) => (text, false),
                Kind::StringEnd(text) => (text, true),
                _ => break,
            };
            is_first = false;
            self.bump();
            if !self.names[text].is_empty() {
                segments.push(Segment::Text(text));
            }
            if is_last {
                break;
            }
            segments.push(Segment::Insert(self.expression()));
            if !matches!(self.peek(), Kind::StringMiddle(_) | Kind::StringEnd(_)) {
                self.unexpected("`)`");
                self.skip_to(&[]);
            }
        }
        self.awaited.pop();
        ExprKind::Interpolation(segments)
    }

    /// `(e)`, `(e : T)`, `(a, b)`, `(+)`, `(.a.b)`
    fn parenthesised(&mut self) -> ExprId {
        let opener = self.bump();
        let kind = match (self.peek(), self.ahead(1)) {
            (Kind::Operator(operator), Kind::CloseParen) => {
                self.at += 2;
                ExprKind::Section(operator)
            }
            (Kind::Operator(operator), _) if operator != BinaryOp::Subtract => {
                let fix = format!("write a function: `fun x -> x {} …`", operator.symbol());
                self.fail(self.expected("an expression").help(fix));
                self.skip_group(opener)
            }
            (Kind::Dot, label) if label.is_label() => self.selector(opener),
            (Kind::CloseParen, _) => {
                self.bump();
                self.empty_parentheses(opener);
                ExprKind::Record(Vec::new())
            }
            _ => {
                let mut items = Vec::new();
                self.separated(opener, Kind::CloseParen, |parser| items.push(parser.annotated()));
                match items[..] {
                    [] => ExprKind::Error,
                    [only] => return self.lone_item(only),
                    _ => ExprKind::Tuple(items),
                }
            }
        };
        self.tree.add_expr(kind, self.since(opener))
    }

    pub(super) fn empty_parentheses(&mut self, opener: Span) {
        if self.peek() != Kind::FatArrow {
            let error = Diagnostic::error(codes::FOREIGN_NOTATION, self.since(opener), "`()` is not a value");
            self.fail(error.help("the unit value, its type and its pattern are all `{}`"));
        }
    }

    /// The one item of the parentheses that have just closed.
    pub(super) fn lone_item<T>(&mut self, item: T) -> T {
        if matches!(self.tokens[..self.at], [.., before, _] if before.kind == Kind::Comma) {
            let comma = self.span_of(self.at - 2);
            self.slip(
                Diagnostic::error(codes::UNEXPECTED, comma, "a tuple has two or more items").help("remove the `,`"),
            );
        }
        item
    }

    fn skip_group(&mut self, opener: Span) -> ExprKind {
        self.skip_to(&[Kind::CloseParen]);
        self.close(opener, Kind::CloseParen);
        ExprKind::Error
    }

    fn annotated(&mut self) -> ExprId {
        let start = self.span();
        let value = self.expression();
        if !self.eat(Kind::Colon) {
            return value;
        }
        let annotation = self.type_expression();
        self.tree.add_expr(ExprKind::Annotated { value, annotation }, self.since(start))
    }

    /// `.a.b)`
    fn selector(&mut self, opener: Span) -> ExprKind {
        let mut path = Vec::new();
        while self.eat(Kind::Dot) {
            path.extend(self.label());
        }
        if self.eat(Kind::CloseParen) {
            return ExprKind::Selector(path);
        }
        let selector = abridged(&self.source(self.since(opener))[1..]);
        self.fail(
            self.expected("`)`").help(format!("to do more than select, name the record: `fun e -> e{selector} …`")),
        );
        self.skip_group(opener)
    }

    /// `fun x (a, b) -> e`, `λx.e`
    pub(super) fn function(&mut self) -> ExprId {
        let is_lambda = self.peek() == Kind::Lambda;
        let start = self.bump();
        let parameters = self.parameters();
        if parameters.is_empty() {
            self.fail(self.expected("a parameter").help("a function that needs no argument is `fun {} -> …`"));
        }
        if !(is_lambda && self.eat(Kind::Dot) || self.arrow()) {
            let error = self.expected(if is_lambda { "`.`" } else { "`->`" });
            self.fail(match self.peek() {
                Kind::Comma => error.help("separate parameters with spaces: `fun a b -> …`"),
                Kind::Colon => error.help("an annotated parameter needs parentheses: `fun (x : Int) -> …`"),
                _ => error,
            });
            self.skip_to(&[Kind::Arrow]);
            self.eat(Kind::Arrow);
        }
        let body = self.expression();
        let kind = if parameters.is_empty() { ExprKind::Error } else { ExprKind::Function { parameters, body } };
        self.tree.add_expr(kind, self.since(start))
    }

    /// `let a = 1 in let b = 2 in a + b`
    pub(super) fn let_chain(&mut self) -> ExprId {
        let start = self.span();
        let mut definitions = Vec::new();
        while self.peek() == Kind::Let {
            let keyword = self.at;
            self.bump();
            self.awaited.push(Kind::In);
            definitions.push(self.definition());
            self.awaited.pop();
            if !self.eat(Kind::In) {
                self.recover_in(keyword);
            } else if self.peek() != Kind::Boundary {
                self.is_lost = false;
            }
        }
        let body = self.expression();
        self.tree.add_expr(ExprKind::Let { definitions, body }, self.since(start))
    }

    /// Deals with a `let`, at the token `keyword`, whose definition no `in` follows.
    fn recover_in(&mut self, keyword: usize) {
        if self.peek() == Kind::Semicolon {
            self.slip(self.semicolon().help("end a local definition with `in`"));
            self.bump();
            self.eat(Kind::In);
            return;
        }
        let ends_plausibly = matches!(self.peek(), Kind::Let | Kind::Else | Kind::End | Kind::Bar | Kind::Comma);
        if !ends_plausibly && !self.ends_enclosing() && !self.peek().closes() {
            self.unexpected("`in`");
            self.skip_to(&[Kind::In, Kind::Let]);
            self.is_lost &= !self.eat(Kind::In);
            return;
        }
        // The definition was probably meant to end before the first line that is not indented under it.
        let depth = self.indentation(self.span_of(keyword));
        let is_outside = |token: &usize| {
            self.tokens[*token].kind != Kind::And
                && !self.tokens[*token].kind.closes()
                && self.tokens[*token].kind != Kind::End
                && self.indentation(self.span_of(*token)).is_some_and(|own| Some(own) <= depth)
        };
        let next = (keyword + 1..self.at).take(4096).find(is_outside).unwrap_or(self.at);
        let error = Diagnostic::error(codes::MISSING_IN, self.span_of(keyword), "this `let` has no `in`")
            .also(self.span_of(next - 1), "expected `in` after this")
            .help("a local definition reads `let name = value in …`");
        self.fail(error);
        if self.peek() == Kind::Let {
            let starts_line = self.indentation(self.span()).is_some();
            self.is_lost = !starts_line;
            self.is_incomplete |= !starts_line;
        }
    }

    /// `if c then a else if d then b else e`
    pub(super) fn conditional(&mut self) -> ExprId {
        let mut branches = Vec::new();
        let mut has_else = true;
        while has_else && self.peek() == Kind::If {
            let keyword = self.bump();
            let condition = self.awaiting(Kind::Then);
            self.part_of_if(keyword, Kind::Then, "then");
            let then = self.awaiting(Kind::Else);
            has_else = self.part_of_if(keyword, Kind::Else, "else");
            branches.push((keyword, condition, then));
        }
        let last = if has_else { self.expression() } else { self.tree.add_expr(ExprKind::Error, self.previous()) };
        branches.into_iter().rev().fold(last, |otherwise, (keyword, condition, then)| {
            self.tree.add_expr(ExprKind::If { condition, then, otherwise }, self.since(keyword))
        })
    }

    fn awaiting(&mut self, keyword: Kind) -> ExprId {
        self.awaited.push(keyword);
        let expression = self.expression();
        self.awaited.pop();
        expression
    }

    fn part_of_if(&mut self, keyword: Span, part: Kind, word: &str) -> bool {
        if self.eat(part) {
            return true;
        }
        let is_missing = self.ends_enclosing()
            || matches!(
                self.peek(),
                Kind::Else | Kind::Then | Kind::In | Kind::Let | Kind::End | Kind::Bar | Kind::Comma
            );
        if is_missing {
            let error = Diagnostic::error(codes::INCOMPLETE_IF, keyword, format!("this `if` has no `{word}`"));
            self.fail(error.help(match self.peek() {
                Kind::Then => "a further condition reads `else if … then …`",
                _ => "an `if` is an expression, and always reads `if condition then a else b`",
            }));
        } else {
            self.unexpected(&format!("`{word}`"));
        }
        if !is_missing || self.peek() == Kind::Then {
            self.skip_to(&[part]);
        }
        self.eat(part)
    }

    /// `match e with | p -> a | q if guard -> b end`
    fn match_expression(&mut self) -> ExprKind {
        let keyword = self.bump();
        let scrutinee = self.awaiting(Kind::With);
        if !self.eat(Kind::With) {
            self.fail(self.expected("`with`").help("a match reads `match value with | pattern -> result end`"));
            self.skip_to(&[Kind::With, Kind::Bar, Kind::End]);
            self.eat(Kind::With);
        }
        self.awaited.push(Kind::End);
        self.eat(Kind::Bar);
        let mut arms = Vec::new();
        loop {
            arms.push(self.arm());
            if !matches!(self.peek(), Kind::Bar | Kind::End) && !self.could_follow_match() {
                let error = self.expected("`|` or `end`");
                self.fail(match self.peek() {
                    Kind::Arrow | Kind::FatArrow => error.help("start each arm with `|`"),
                    _ => self.fix_for_next().into_iter().fold(error, Diagnostic::help),
                });
                self.skip_to(&[Kind::Bar]);
            }
            if !self.eat(Kind::Bar) {
                break;
            }
            self.is_lost = false;
        }
        self.awaited.pop();
        self.end_of_match(keyword);
        ExprKind::Match { scrutinee, arms }
    }

    fn could_follow_match(&self) -> bool {
        let kind = self.peek();
        let ends_item = kind == Kind::Comma && self.ahead(1) != Kind::Bar && self.ahead(1) != Kind::End;
        self.ends_enclosing()
            || ends_item
            || matches!(kind, Kind::Let | Kind::Type | Kind::Import | Kind::In | Kind::And | Kind::Then | Kind::Else)
    }

    fn end_of_match(&mut self, keyword: Span) {
        if self.peek() == Kind::End {
            let end = self.bump();
            if self.match_with_borrowed_end.is_none()
                && self.awaited.last() == Some(&Kind::End)
                && self.indentation(end).is_some_and(|depth| depth < self.line_indentation(keyword))
            {
                self.match_with_borrowed_end = Some(keyword);
            }
            return;
        }
        let error = |keyword| Diagnostic::error(codes::MISSING_END, keyword, "this `match` has no `end`");
        let error = match self.match_with_borrowed_end.take().filter(|inner| inner.start > keyword.start) {
            Some(inner) => error(inner).also(keyword, "so it takes the arms and the `end` of this one"),
            None => error(keyword).also(self.previous(), "expected `end` after this"),
        };
        self.fail(error.help("close every `match` with `end`"));
    }

    /// The indentation of the line that holds `span`.
    fn line_indentation(&self, span: Span) -> usize {
        let before = self.tokens[..self.tokens.partition_point(|token| token.start <= span.start)].iter().rev();
        before.take(256).find_map(|token| layout::indentation(self.text, token.start)).unwrap_or(0)
    }

    /// `p if guard -> body`
    fn arm(&mut self) -> Arm {
        let first = self.at;
        let pattern = self.pattern();
        let guard = self.eat(Kind::If).then(|| self.expression());
        if !self.arrow() {
            let when = (first..=self.at).map(|token| self.span_of(token)).find(|&span| self.source(span) == "when");
            self.fail(match when {
                Some(when) => Diagnostic::error(codes::FOREIGN_NOTATION, when, "a guard starts with `if`, not `when`")
                    .help("write `| pattern if condition -> result`"),
                None if self.peek() == Kind::Comma => self.expected("`->`").help("a tuple pattern needs parentheses"),
                None => self.expected("`->`"),
            });
            self.skip_to(&[Kind::Arrow, Kind::Bar]);
            self.eat(Kind::Arrow);
        }
        Arm { pattern, guard, body: self.expression() }
    }
}
