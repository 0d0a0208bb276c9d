//! Expressions: rules (Var), (Const), (Abs) and (Let), and the forms that the paper does not have.

use rekind_frontend::Span;
use rekind_frontend::syntax::{self, ExprKind as Syntax, Literal, Segment};

use super::Checker;
use crate::report::Context;
use crate::tree::{Arm, ExprId, ExprKind};
use crate::types::{Class, DataId, Node, Role, Type, ensure_stack};

/// A type that is known before an expression is read, and why.
#[derive(Clone, Copy)]
pub struct Goal<'a> {
    pub ty: Type,
    pub context: Context<'a>,
}

pub fn literal_type(literal: Literal) -> Type {
    match literal {
        Literal::Int(_) => Type::INT,
        Literal::Float(_) => Type::FLOAT,
        Literal::Bool(_) => Type::BOOL,
        Literal::String(_) => Type::STRING,
    }
}

/// The rule of Figure 1 that types an expression, and whether it has premises.
fn rule(kind: &Syntax) -> (&'static str, bool) {
    match kind {
        Syntax::Error => ("(error)", false),
        Syntax::Literal(_) => ("(Const)", false),
        Syntax::Variable(_) | Syntax::Constructor(_) => ("(Var)", false),
        Syntax::Function { .. } | Syntax::Selector(_) | Syntax::Section(_) => ("(Abs)", true),
        Syntax::Apply { .. } | Syntax::Binary { .. } | Syntax::Unary { .. } => ("(App)", true),
        Syntax::Let { .. } => ("(Let)", true),
        Syntax::Record(_) => ("(Rec)", true),
        Syntax::Select { .. } => ("(Sel)", true),
        Syntax::Modify { .. } | Syntax::With { .. } => ("(Modif)", true),
        Syntax::Extend { .. } | Syntax::Spread { .. } => ("(Ext)", true),
        Syntax::Remove { .. } => ("(Contr)", true),
        Syntax::If { .. } => ("(if)", true),
        Syntax::Match { .. } => ("(match)", true),
        Syntax::Tuple(_) => ("(tuple)", true),
        Syntax::List(_) => ("(list)", true),
        Syntax::Interpolation(_) => ("(string)", true),
        Syntax::Annotated { .. } => ("(annotation)", true),
    }
}

impl<'a> Checker<'a> {
    /// `WK(K, Γ, M)`
    pub(super) fn infer(&mut self, id: syntax::ExprId) -> ExprId {
        self.expression(id, None)
    }

    /// Infers, and requires a type. The goal goes inside functions and branches, to blame the part that is wrong.
    pub(super) fn check(&mut self, id: syntax::ExprId, goal: Goal<'a>) -> ExprId {
        let goes_inside = match self.syntax()[id].kind {
            Syntax::Function { ref parameters, .. } => self.store.arrows(goal.ty).0.len() >= parameters.len(),
            Syntax::Let { .. } | Syntax::If { .. } | Syntax::Match { .. } => {
                !matches!(goal.context, Context::Recursion(_))
            }
            _ => false,
        };
        let expr = self.expression(id, goes_inside.then_some(goal));
        if !goes_inside {
            self.expect(goal.ty, expr, id, goal.context);
        }
        expr
    }

    fn infer_or_check(&mut self, id: syntax::ExprId, goal: Option<Goal<'a>>) -> ExprId {
        match goal {
            Some(goal) => self.check(id, goal),
            None => self.infer(id),
        }
    }

    fn expression(&mut self, id: syntax::ExprId, goal: Option<Goal<'a>>) -> ExprId {
        if self.store.trace.is_none() {
            return ensure_stack(|| self.form(id, goal));
        }
        let syntax::Expr { kind, span } = &self.syntax()[id];
        let (rule, has_premises) = rule(kind);
        let heading = format!("{rule} {}", crate::trace::excerpt(&self.program.sources, *span));
        if has_premises {
            self.store.trace_line(|| heading.clone());
        }
        self.store.trace_indent(1);
        let expr = ensure_stack(|| self.form(id, goal));
        self.store.trace_indent(-1);
        self.store.trace_typing(|| if has_premises { " ".into() } else { heading }, self.type_of(expr));
        expr
    }

    fn form(&mut self, id: syntax::ExprId, goal: Option<Goal<'a>>) -> ExprId {
        let &syntax::Expr { ref kind, span } = &self.syntax()[id];
        let (kind, ty) = match *kind {
            Syntax::Error => (ExprKind::Error, Type::ERROR),
            Syntax::Literal(literal) => (ExprKind::Literal(literal), literal_type(literal)),
            Syntax::Interpolation(ref segments) => (self.interpolation(segments, span), Type::STRING),
            Syntax::Variable(path) => self.value(path).map_or((ExprKind::Error, Type::ERROR), |binder| {
                let scheme = self.scheme_of(binder);
                let (ty, instance) = self.store.instantiate(scheme);
                self.store.trace_instance(ty, instance);
                (ExprKind::Variable(binder, instance), ty)
            }),
            Syntax::Constructor(path) => {
                self.constructor(path).map_or((ExprKind::Error, Type::ERROR), |(data, tag)| {
                    let scheme = self.store.data(data).constructors[tag as usize].scheme;
                    (ExprKind::Constructor(data, tag), self.store.instantiate(scheme).0)
                })
            }
            Syntax::Function { ref parameters, body } => self.function(parameters, body, goal),
            Syntax::Apply { function, ref arguments } => self.application(function, arguments),
            Syntax::Let { ref definitions, body } => {
                let mark = self.scopes.mark();
                let definitions = definitions.iter().map(|definition| self.definition(definition)).collect();
                let body = self.infer_or_check(body, goal);
                self.scopes.leave(mark);
                (ExprKind::Let(definitions, body), self.type_of(body))
            }
            Syntax::If { condition, then, otherwise } => self.conditional(condition, then, otherwise, goal),
            Syntax::Match { scrutinee, ref arms } => self.matching(scrutinee, arms, span, goal),
            Syntax::Tuple(ref items) => {
                let items: Vec<ExprId> = items.iter().map(|&item| self.infer(item)).collect();
                let types: Vec<Type> = items.iter().map(|&item| self.type_of(item)).collect();
                (ExprKind::Tuple(items), self.store.tuple(&types))
            }
            Syntax::List(ref items) => self.list(items),
            Syntax::Record(ref fields) => self.record(fields, span),
            Syntax::Select { record, label } => {
                let record = self.operand(record);
                return self.select(record, label, span);
            }
            Syntax::Modify { record, label, value } => {
                let (record, value) = (self.operand(record), self.operand(value));
                return self.modify(record, label, value, span);
            }
            Syntax::Extend { record, label, value } => {
                let (record, value) = (self.operand(record), self.operand(value));
                return self.extend(record, label, value, span);
            }
            Syntax::Remove { record, label } => {
                let record = self.operand(record);
                return self.remove(record, label, span);
            }
            Syntax::With { record, ref updates } => return self.with(record, updates, span),
            Syntax::Spread { record, ref fields } => return self.spread(record, fields, span),
            Syntax::Selector(ref path) => self.selector(path, span),
            Syntax::Section(operator) => self.section(operator, span),
            Syntax::Binary { operator, operator_span, left, right } => {
                let (left, right) = (self.operand(left), self.operand(right));
                self.binary(operator, operator_span, left, right)
            }
            Syntax::Unary { operator, operand } => self.unary(operator, operand, span),
            Syntax::Annotated { value, annotation } => {
                let ty = self.annotation(annotation);
                let failures = self.failures;
                let value =
                    self.check(value, Goal { ty, context: Context::Annotation(self.syntax()[annotation].span) });
                if self.failures == failures {
                    return value;
                }
                (ExprKind::Error, ty)
            }
        };
        self.add(kind, ty, span)
    }

    fn interpolation(&mut self, segments: &[Segment], span: Span) -> ExprKind {
        let parts = segments.iter().map(|segment| match *segment {
            Segment::Text(text) => self.add(ExprKind::Literal(Literal::String(text)), Type::STRING, span),
            Segment::Insert(source) => {
                let (part, site) = (self.infer(source), self.site(source, Context::Written));
                self.require(self.type_of(part), Class::Data, (site.span, Role::Inserted), site);
                part
            }
        });
        ExprKind::Interpolation(parts.collect())
    }

    fn function(
        &mut self,
        written: &[syntax::PatternId],
        body: syntax::ExprId,
        mut goal: Option<Goal<'a>>,
    ) -> (ExprKind, Type) {
        let mut parameters = Vec::new();
        for &parameter in written {
            let ty = match goal.as_mut().map(|goal| (self.store.node(goal.ty), goal)) {
                Some((Node::Function(ty, result), goal)) => {
                    goal.ty = result;
                    ty
                }
                _ => self.store.fresh(),
            };
            let (sources, span) = (&self.program.sources, self.syntax()[parameter].span);
            self.store.trace_typing(|| format!("assume {}", crate::trace::excerpt(sources, span)), ty);
            parameters.push((parameter, ty));
        }
        let mark = self.scopes.mark();
        let patterns = self.irrefutable(&parameters, "this parameter");
        let body = self.infer_or_check(body, goal);
        self.scopes.leave(mark);
        let result = goal.map_or(self.type_of(body), |goal| goal.ty);
        let ty = parameters.iter().rev().fold(result, |result, parameter| self.store.function(parameter.1, result));
        (ExprKind::Function(patterns, body), ty)
    }

    fn conditional(
        &mut self,
        condition: syntax::ExprId,
        then: syntax::ExprId,
        otherwise: syntax::ExprId,
        goal: Option<Goal<'a>>,
    ) -> (ExprKind, Type) {
        let test = self.infer(condition);
        self.expect(Type::BOOL, test, condition, Context::Condition);
        let mut join = Join::new(goal, "branch");
        let (then, otherwise) = (self.branch(then, &mut join), self.branch(otherwise, &mut join));
        (ExprKind::If(test, then, otherwise), join.result())
    }

    fn matching(
        &mut self,
        scrutinee: syntax::ExprId,
        arms: &[syntax::Arm],
        span: Span,
        goal: Option<Goal<'a>>,
    ) -> (ExprKind, Type) {
        let value = self.infer(scrutinee);
        let (mut join, mut typed, mut are_sound) = (Join::new(goal, "arm"), Vec::new(), true);
        let mut subject = self.type_of(value);
        for arm in arms {
            let (mark, failures) = (self.scopes.mark(), self.failures);
            let (pattern, is_sound) = self.arm_pattern(arm.pattern, subject, self.tree[value].span);
            are_sound &= is_sound;
            // If the first pattern does not fit, the fault may as well be the value's: the others get no blame.
            if self.failures > failures && typed.is_empty() {
                subject = Type::ERROR;
            }
            let guard = arm.guard.map(|guard| self.check(guard, Goal { ty: Type::BOOL, context: Context::Condition }));
            typed.push(Arm { pattern, guard, body: self.branch(arm.body, &mut join) });
            self.scopes.leave(mark);
        }
        if are_sound {
            self.check_coverage(&typed, Span { end: self.syntax()[scrutinee].span.end, ..span });
        }
        (ExprKind::Match(value, typed), join.result())
    }

    fn list(&mut self, items: &[syntax::ExprId]) -> (ExprKind, Type) {
        let mut join = Join::new(None, "item");
        let items: Vec<ExprId> = items.iter().map(|&item| self.branch(item, &mut join)).collect();
        let item = if items.is_empty() { self.store.fresh() } else { join.result() };
        (ExprKind::List(items), self.store.named(DataId::LIST, &[item]))
    }

    fn branch(&mut self, source: syntax::ExprId, join: &mut Join<'a>) -> ExprId {
        let expr = self.infer_or_check(source, join.goal);
        match join.first {
            _ if join.goal.is_some() => {}
            // If the second differs from the first, either may be the odd one: the rest get no blame.
            Some((first, ty)) if ty != Type::ERROR || join.has_failed => {
                if !self.expect(ty, expr, source, Context::Sibling(join.noun, first)) {
                    join.first = Some((first, if join.has_agreed { ty } else { Type::ERROR }));
                    join.has_failed = true;
                }
                join.has_agreed = true;
            }
            _ => join.first = Some((source, self.type_of(expr))),
        }
        expr
    }
}

/// Expressions that must have one type: the goal's, or else the first one's.
struct Join<'a> {
    goal: Option<Goal<'a>>,
    noun: &'static str,
    first: Option<(syntax::ExprId, Type)>,
    has_agreed: bool,
    has_failed: bool,
}

impl<'a> Join<'a> {
    fn new(goal: Option<Goal<'a>>, noun: &'static str) -> Join<'a> {
        Join { goal, noun, first: None, has_agreed: false, has_failed: false }
    }

    fn result(&self) -> Type {
        let first = self.first.filter(|_| !self.has_failed).map_or(Type::ERROR, |first| first.1);
        self.goal.map_or(first, |goal| goal.ty)
    }
}
