//! Rule (App), and the operators.

use rekind_frontend::Span;
use rekind_frontend::syntax::{self, BinaryOp, Literal, UnaryOp};

use super::Checker;
use super::records::Operand;
use crate::report::{Context, Report, Site};
use crate::tree::{ExprId, ExprKind};
use crate::types::{Class, DataId, Kind, Node, Role, Type, Variable};

/// Up to here a `Float` holds every integer, so a compared literal may be one.
const EXACT_INTEGERS: u64 = 1 << 53;

impl<'a> Checker<'a> {
    pub(super) fn application(&mut self, source: syntax::ExprId, written: &[syntax::ExprId]) -> (ExprKind, Type) {
        let function = self.operand(source);
        let (mut ty, mut arguments, failures) = (self.type_of(function.expr), Vec::new(), self.failures);
        for (position, &argument) in written.iter().enumerate() {
            let argument = self.operand(argument);
            ty = self.apply(function, ty, argument, position);
            arguments.push(argument.expr);
        }
        (ExprKind::Apply(function.expr, arguments), if self.failures > failures { Type::ERROR } else { ty })
    }

    /// Applies `function`, which has type `ty` after `position` arguments, to one more.
    fn apply(&mut self, function: Operand, ty: Type, argument: Operand, position: usize) -> Type {
        let actual = self.type_of(argument.expr);
        let mut site =
            self.site_of(argument, Context::Argument { function: function.source, position, fits_later: false });
        match self.store.node(ty) {
            Node::Function(parameter, result) => {
                let Err(failure) = self.store.unify(parameter, actual) else { return result };
                let (later, _) = self.store.arrows(result);
                let fits_later = later.into_iter().take(8).any(|later| {
                    !matches!(self.store.node(later), Node::Variable(_)) && self.store.would_unify(later, actual)
                });
                site.context = Context::Argument { function: function.source, position, fits_later };
                self.report(&failure, parameter, actual, site);
                // After a wrong order, a tuple or a call without its brackets, the rest are bound to be wrong too.
                if fits_later || matches!(self.store.node(actual), Node::Tuple(_) | Node::Function(..)) {
                    Type::ERROR
                } else {
                    result
                }
            }
            Node::Variable(Variable { kind: Kind::Universal, class: Class::Any, rigid: None, .. }) => {
                let result = self.store.fresh();
                let arrow = self.store.function(actual, result);
                if self.unify(ty, arrow, site) { result } else { Type::ERROR }
            }
            Node::Error => Type::ERROR,
            _ => {
                self.failures += 1;
                let report = Report::new(self.program, &self.store, site);
                self.emit(report.not_a_function(self.tree[function.expr].span, ty));
                Type::ERROR
            }
        }
    }

    /// `(+)` is `fun x y -> x + y`.
    pub(super) fn section(&mut self, operator: BinaryOp, span: Span) -> (ExprKind, Type) {
        let ((left_pattern, left), (right_pattern, right)) = (self.parameter("x'", span), self.parameter("y'", span));
        let (kind, result) = self.binary(operator, span, left, right);
        let body = self.add(kind, result, span);
        let ty = [right, left].iter().fold(result, |result, it| self.store.function(self.tree[it.expr].ty, result));
        (ExprKind::Function(vec![left_pattern, right_pattern], body), ty)
    }

    pub(super) fn binary(&mut self, operator: BinaryOp, span: Span, left: Operand, right: Operand) -> (ExprKind, Type) {
        let context = Context::Operand(operator.symbol());
        let (left_site, right_site) = (self.site_of(left, context), self.site_of(right, context));
        let (left_type, right_type) = (self.type_of(left.expr), self.type_of(right.expr));
        let beside_left = Site { context: Context::Beside(operator, left_site.span, left.source), ..right_site };
        let mut both = |ty| {
            _ = self.unify(ty, left_type, left_site) && self.unify(ty, right_type, right_site);
            Some(ty)
        };
        let ty = match operator {
            BinaryOp::And | BinaryOp::Or => both(Type::BOOL),
            BinaryOp::Concat => both(Type::STRING),
            BinaryOp::Remainder => both(Type::INT),
            BinaryOp::Pipe => Some(self.apply(right, right_type, left, usize::MAX)),
            BinaryOp::Add | BinaryOp::Subtract | BinaryOp::Multiply | BinaryOp::Divide => {
                let reason = (span, Role::Operator);
                let fits = self.require(left_type, Class::Num, reason, left_site)
                    && (self.store.resolve(left_type) != Type::ERROR
                        || self.require(right_type, Class::Num, reason, right_site))
                    && self.unify(left_type, right_type, beside_left);
                fits.then_some(left_type)
            }
            BinaryOp::Cons => {
                let list = self.store.named(DataId::LIST, &[left_type]);
                self.unify(list, right_type, beside_left).then_some(list)
            }
            BinaryOp::Default => {
                let item = self.store.fresh();
                let option = self.option_of(item);
                (self.unify(option, left_type, left_site) && self.unify(item, right_type, beside_left)).then_some(item)
            }
            _ => {
                let reason = (span, Role::Operator);
                match (self.is_small_integer(left), self.is_small_integer(right)) {
                    (true, false) => self.adapt(left.expr, right_type, reason, right_site),
                    (false, true) => self.adapt(right.expr, left_type, reason, left_site),
                    _ => {
                        _ = self.unify(left_type, right_type, beside_left)
                            && self.require(left_type, Class::Data, reason, left_site)
                    }
                }
                Some(Type::BOOL)
            }
        };
        (ExprKind::Binary(operator, span, left.expr, right.expr), ty.unwrap_or(Type::ERROR))
    }

    pub(super) fn unary(&mut self, operator: UnaryOp, source: syntax::ExprId, span: Span) -> (ExprKind, Type) {
        let operand = self.infer(source);
        let ty = match operator {
            UnaryOp::Not => {
                self.expect(Type::BOOL, operand, source, Context::Operand("!"));
                Type::BOOL
            }
            UnaryOp::Negate => {
                let (ty, reason) = (self.type_of(operand), (Span { end: span.start + 1, ..span }, Role::Operator));
                if self.require(ty, Class::Num, reason, self.site(source, Context::Operand("-"))) {
                    ty
                } else {
                    Type::ERROR
                }
            }
        };
        (ExprKind::Unary(operator, operand), ty)
    }

    fn is_small_integer(&self, operand: Operand) -> bool {
        operand.source.is_some_and(|source| {
            matches!(self.syntax()[source].kind, syntax::ExprKind::Literal(Literal::Int(n)) if n.unsigned_abs() <= EXACT_INTEGERS)
        })
    }

    /// Gives a compared integer literal the type of the other side.
    fn adapt(&mut self, literal: ExprId, ty: Type, reason: (Span, Role), site: Site) {
        let site = Site { context: Context::ComparedWithInteger, ..site };
        if self.require(ty, Class::Num, reason, site) {
            self.tree.exprs[literal.0 as usize].ty = ty;
        }
    }

    /// The prelude's `Option`, whatever the user calls by that name.
    fn option_of(&mut self, item: Type) -> Type {
        let constructors = &self.scopes.spaces[self.scopes.prelude].constructors;
        match self.program.names.get("Some").and_then(|name| constructors.get(&name)) {
            Some(&(option, _)) => self.store.named(option, &[item]),
            None => Type::ERROR,
        }
    }
}
