//! Operators and application, by precedence climbing. Chains are read in loops, so their length has no limit.

use super::Parser;
use crate::layout::Suspicion;
use crate::syntax::{BinaryOp, ExprId, ExprKind, Literal, UnaryOp};
use crate::token::Kind;
use crate::{Diagnostic, Span, abridged, codes};

#[derive(PartialEq)]
enum Grouping {
    Left,
    Right,
    None,
}

/// A higher level binds tighter.
fn precedence(operator: BinaryOp) -> (u8, Grouping) {
    use BinaryOp::*;
    match operator {
        Pipe => (1, Grouping::Left),
        Or => (2, Grouping::Right),
        And => (3, Grouping::Right),
        Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual => (4, Grouping::None),
        Default => (5, Grouping::Right),
        Cons | Concat => (6, Grouping::Right),
        Add | Subtract => (7, Grouping::Left),
        Multiply | Divide | Remainder => (8, Grouping::Left),
    }
}

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> ExprId {
        self.nested(|parser| parser.binary(0))
    }

    /// `a + b * c`, as far as the operators bind tighter than `floor`.
    fn binary(&mut self, floor: u8) -> ExprId {
        let start = self.span();
        let mut left = self.prefixed();
        while let Kind::Operator(operator) = self.peek() {
            let (level, grouping) = precedence(operator);
            if level <= floor {
                break;
            }
            if grouping == Grouping::Right {
                left = self.right_chain(start, left, level);
                continue;
            }
            let operator_span = self.bump();
            let right = self.binary(level);
            left = self.tree.add_expr(ExprKind::Binary { operator, operator_span, left, right }, self.since(start));
            if grouping == Grouping::None && self.operator_at(level).is_some() {
                let error = Diagnostic::error(codes::CHAINED_COMPARISON, self.span(), "comparisons do not chain");
                self.fail(error.also(operator_span, "").help("join two comparisons: `a < b && b < c`"));
            }
        }
        left
    }

    fn operator_at(&self, level: u8) -> Option<BinaryOp> {
        match self.peek() {
            Kind::Operator(operator) if precedence(operator).0 == level => Some(operator),
            _ => None,
        }
    }

    /// `:: b :: c`, after `first`.
    fn right_chain(&mut self, mut start: Span, first: ExprId, level: u8) -> ExprId {
        let mut pending = Vec::new();
        let mut last = first;
        while let Some(operator) = self.operator_at(level) {
            pending.push((start, last, operator, self.bump()));
            start = self.span();
            last = self.binary(level);
        }
        pending.into_iter().rev().fold(last, |right, (start, left, operator, operator_span)| {
            self.tree.add_expr(ExprKind::Binary { operator, operator_span, left, right }, self.since(start))
        })
    }

    /// `-x`, `!x`, and the forms that reach as far right as they can.
    fn prefixed(&mut self) -> ExprId {
        let operator = match self.peek() {
            Kind::Operator(BinaryOp::Subtract) => UnaryOp::Negate,
            Kind::Bang => UnaryOp::Not,
            Kind::Fun | Kind::Lambda => return self.function(),
            Kind::Let => return self.let_chain(),
            Kind::If => return self.conditional(),
            _ => return self.removals(),
        };
        let start = self.bump();
        if operator == UnaryOp::Negate && self.peek() == Kind::Int && !continues_operand(self.ahead(1)) {
            let value = self.integer(true);
            return self.tree.add_expr(ExprKind::Literal(Literal::Int(value)), self.since(start));
        }
        let operand = self.nested(Self::prefixed);
        let kind = match self.tree[operand].kind {
            ExprKind::Literal(Literal::Float(value)) if operator == UnaryOp::Negate => {
                ExprKind::Literal(Literal::Float(-value))
            }
            ExprKind::Literal(Literal::Int(value @ 0..)) if operator == UnaryOp::Negate => {
                ExprKind::Literal(Literal::Int(-value))
            }
            _ => ExprKind::Unary { operator, operand },
        };
        self.tree.add_expr(kind, self.since(start))
    }

    /// `f r \\ a \\ b`
    fn removals(&mut self) -> ExprId {
        let start = self.span();
        let mut record = self.application();
        while self.eat(Kind::Remove) {
            let Some(label) = self.label() else { break };
            record = self.tree.add_expr(ExprKind::Remove { record, label }, self.since(start));
            if self.peek() == Kind::Dot {
                let error = Diagnostic::error(codes::UNEXPECTED, self.span(), "`\\\\` takes one label, not a path");
                self.fail(error.help("remove a nested field with `{r with a := r.a \\\\ b}`"));
            }
        }
        record
    }

    /// `f a b`
    fn application(&mut self) -> ExprId {
        let start = self.span();
        let function = self.selections();
        let mut arguments = Vec::new();
        loop {
            if matches!(self.peek(), Kind::Fun | Kind::Lambda) && !self.is_lost && !self.is_next_field() {
                let error = Diagnostic::error(
                    codes::UNEXPECTED,
                    self.span(),
                    "an argument that is a function needs parentheses",
                );
                self.fail(error.help("write `f (fun x -> …)`"));
                arguments.push(self.function());
            }
            if !starts_atom(self.peek()) || self.is_next_field() {
                break;
            }
            if self.text.as_bytes()[..self.span().start as usize].ends_with(b"\n") && self.awaited.is_empty() {
                self.outdented_argument.get_or_insert(self.span());
            }
            arguments.push(self.selections());
        }
        if arguments.is_empty() {
            return function;
        }
        self.tree.add_expr(ExprKind::Apply { function, arguments }, self.since(start))
    }

    /// In `{a = 1 b = 2}`, `b` is no argument.
    fn is_next_field(&self) -> bool {
        self.awaited.last() == Some(&Kind::CloseBrace) && self.starts_field()
    }

    /// `r.a.b`
    fn selections(&mut self) -> ExprId {
        let start = self.span();
        let mut record = self.atom();
        while self.peek() == Kind::Dot {
            let (before, dot) = (self.previous(), self.bump());
            let Some(label) = self.label() else { break };
            if before.end < dot.start && dot.end == label.span.start && self.indentation(dot).is_none() {
                self.suspect_bare_selector(start, dot.to(label.span));
            }
            record = self.tree.add_expr(ExprKind::Select { record, label }, self.since(start));
        }
        record
    }

    /// `List.map .name people` selects `name` from `List.map`.
    fn suspect_bare_selector(&mut self, record: Span, selector: Span) {
        let fix = format!("write `({})`", abridged(self.source(selector)));
        let diagnostic = Diagnostic::error(codes::FOREIGN_NOTATION, selector, "a selector needs parentheses")
            .also(record, "without them, it selects from this")
            .help(fix);
        if self.source(record).starts_with(char::is_uppercase) {
            self.suspicions.push(Suspicion { scope: record.to(selector), diagnostic });
        }
    }
}

fn starts_atom(kind: Kind) -> bool {
    use Kind::*;
    matches!(kind, Lower(_) | Upper(_) | Int | Float | String(_) | StringStart(_) | True | False | Underscore)
        || matches!(kind, OpenParen | OpenBracket | OpenBrace | Match | Modify | Extend | Invalid)
}

/// Whether a token after a literal binds tighter than a `-` before it.
fn continues_operand(kind: Kind) -> bool {
    starts_atom(kind) || matches!(kind, Kind::Dot | Kind::Remove)
}
