//! Expressions. Labels become indices here, and operators their own terms.

use rekind_frontend::syntax::{BinaryOp, Literal, UnaryOp};
use rekind_runtime::primitive::{self, Primitive};
use rekind_runtime::{Rep, Site};
use rekind_typer::tree::{BinderRole, ExprId, ExprKind, PatternId, PatternKind};
use rekind_typer::types::{Class, DataId, Node, Type, ensure_stack};

use super::Elaborator;
use crate::indexed::{Arithmetic, Arm, Binding, Evidence, Expr, Pattern, RepTerm, Term, VarId};
use rekind_ir::Comparison;

const POINTER: RepTerm = RepTerm::Known(Rep::Pointer);

impl Elaborator<'_> {
    pub(super) fn expr(&mut self, id: ExprId) -> Expr {
        let expr = &self.tree[id];
        let span = match expr.kind {
            ExprKind::Binary(BinaryOp::Pipe, _, _, function) | ExprKind::Apply(function, _) => {
                self.tree[self.spine(function).0].span
            }
            ExprKind::Binary(_, operator, ..) => operator,
            _ => expr.span,
        };
        let (rep, site) = (self.rep(expr.ty), self.site(span));
        Expr { term: ensure_stack(|| self.term(id, rep, site)), rep, site }
    }

    fn boxed(&mut self, id: ExprId) -> Box<Expr> {
        Box::new(self.expr(id))
    }

    fn all(&mut self, ids: &[ExprId]) -> Vec<Expr> {
        ids.iter().map(|&id| self.expr(id)).collect()
    }

    fn term(&mut self, id: ExprId, rep: RepTerm, site: Site) -> Term {
        let tree = self.tree;
        match tree[id].kind {
            ExprKind::Error => unreachable!("only a program without errors is elaborated"),
            ExprKind::Literal(Literal::Int(value)) => Term::Int(value),
            ExprKind::Literal(Literal::Float(value)) => Term::Float(value),
            ExprKind::Literal(Literal::Bool(value)) => Term::Bool(value),
            ExprKind::Literal(Literal::String(text)) => Term::Text(self.source.names[text].into()),
            ExprKind::Interpolation(ref parts) => Term::Concat(parts.iter().map(|&part| self.text(part)).collect()),
            ExprKind::Variable(binder, instance) if !matches!(tree[binder].role, BinderRole::Primitive(_)) => {
                let instance = self.store.list(instance).to_vec();
                self.occurrence(binder, &instance, rep)
            }
            ExprKind::Variable(..) | ExprKind::Constructor(..) | ExprKind::Apply(..) => self.call(id, None, site),
            ExprKind::Function(ref parameters, body) => self.function(parameters, body),
            ExprKind::Let(ref definitions, body) => {
                let bindings = definitions.iter().map(|definition| (definition, self.binding(definition))).collect();
                let body = self.boxed(body);
                Term::Let(self.with_instances(bindings), body)
            }
            ExprKind::If(condition, then, otherwise) => {
                Term::If(self.boxed(condition), self.boxed(then), self.boxed(otherwise))
            }
            ExprKind::Match(scrutinee, ref arms) => {
                let scrutinee = self.boxed(scrutinee);
                let arms = arms.iter().map(|arm| Arm {
                    pattern: self.pattern(arm.pattern),
                    guard: arm.guard.map(|guard| self.expr(guard)),
                    body: self.expr(arm.body),
                });
                Term::Match(scrutinee, arms.collect())
            }
            ExprKind::Tuple(ref items) => {
                self.check_width(items.len(), tree[id].span);
                Term::Vector((0..).zip(self.all(items)).collect())
            }
            ExprKind::List(ref items) => Term::List(self.all(items)),
            ExprKind::Record(ref fields) => {
                self.check_width(fields.len(), tree[id].span);
                let slots = fields
                    .iter()
                    .map(|&(label, value)| (self.index(tree[id].ty, label).offset as u32, self.expr(value)));
                Term::Vector(slots.collect())
            }
            ExprKind::Select(record, label) => Term::Select(self.boxed(record), self.slot(tree[record].ty, label)),
            ExprKind::Remove(record, label) => Term::Delete(self.boxed(record), self.slot(tree[record].ty, label)),
            ExprKind::Modify(record, label, value) => {
                Term::Modify(self.boxed(record), self.slot(tree[record].ty, label), self.boxed(value))
            }
            ExprKind::Extend(record, label, value) => {
                Term::Insert(self.boxed(record), self.slot(tree[record].ty, label), self.boxed(value))
            }
            ExprKind::Binary(operator, _, left, right) => self.binary(operator, left, right, rep, site),
            ExprKind::Unary(UnaryOp::Negate, operand) => Term::Negate(self.boxed(operand)),
            ExprKind::Unary(UnaryOp::Not, operand) => Term::Not(self.boxed(operand)),
        }
    }

    fn binary(&mut self, operator: BinaryOp, left: ExprId, right: ExprId, rep: RepTerm, site: Site) -> Term {
        let arithmetic = |this: &mut Self, operation| Term::Arithmetic(operation, this.boxed(left), this.boxed(right));
        let comparison = |this: &mut Self, operation| {
            Term::Comparison(operation, this.descriptor(this.tree[left].ty), this.boxed(left), this.boxed(right))
        };
        match operator {
            BinaryOp::Add => arithmetic(self, Arithmetic::Add),
            BinaryOp::Subtract => arithmetic(self, Arithmetic::Subtract),
            BinaryOp::Multiply => arithmetic(self, Arithmetic::Multiply),
            BinaryOp::Divide => arithmetic(self, Arithmetic::Divide),
            BinaryOp::Remainder => arithmetic(self, Arithmetic::Remainder),
            BinaryOp::Equal => comparison(self, Comparison::Equal),
            BinaryOp::NotEqual => comparison(self, Comparison::NotEqual),
            BinaryOp::Less => comparison(self, Comparison::Less),
            BinaryOp::LessEqual => comparison(self, Comparison::LessOrEqual),
            BinaryOp::Greater => comparison(self, Comparison::Greater),
            BinaryOp::GreaterEqual => comparison(self, Comparison::GreaterOrEqual),
            BinaryOp::And => Term::And(self.boxed(left), self.boxed(right)),
            BinaryOp::Or => Term::Or(self.boxed(left), self.boxed(right)),
            BinaryOp::Cons => Term::Construct(self.constructor(DataId::LIST, 1), self.all(&[left, right])),
            BinaryOp::Concat => self.concatenation(left, right),
            BinaryOp::Default => self.default(left, right, rep, site),
            BinaryOp::Pipe => self.pipe(left, right, rep, site),
        }
    }

    fn concatenation(&mut self, left: ExprId, right: ExprId) -> Term {
        let (mut pending, mut parts) = (vec![right, left], Vec::new());
        while let Some(part) = pending.pop() {
            match self.tree[part].kind {
                ExprKind::Binary(BinaryOp::Concat, _, left, right) => pending.extend([right, left]),
                _ => parts.push(self.expr(part)),
            }
        }
        Term::Concat(parts)
    }

    /// `option ?? fallback` is `match option with | Some x -> x | _ -> fallback end`.
    fn default(&mut self, option: ExprId, fallback: ExprId, rep: RepTerm, site: Site) -> Term {
        let Node::Named(data, _) = self.store.node(self.tree[option].ty) else { unreachable!("`??` takes an option") };
        let (option, held) = (self.boxed(option), self.temporary("x'", rep));
        let some =
            Pattern::Constructor(self.constructor(data, 1), vec![(rep, Pattern::Bind(held, Box::new(Pattern::Any)))]);
        let some = Arm { pattern: some, guard: None, body: self.read(held, site) };
        Term::Match(option, vec![some, Arm { pattern: Pattern::Any, guard: None, body: self.expr(fallback) }])
    }

    /// `x |> f a` is `let t = x in f a t`. It needs no `t` if either side takes no evaluation.
    fn pipe(&mut self, argument: ExprId, function: ExprId, rep: RepTerm, site: Site) -> Term {
        let is_plain = |expr: ExprId| {
            use ExprKind::{Constructor, Function, Literal, Variable};
            matches!(self.tree[expr].kind, Literal(_) | Variable(..) | Constructor(..) | Function(..))
        };
        let commutes = is_plain(argument) || is_plain(function);
        let value = self.expr(argument);
        if commutes {
            return self.call(function, Some(value), site);
        }
        let variable = self.temporary("x'", value.rep);
        let term = self.call(function, Some(self.read(variable, site)), site);
        Term::Let(vec![Binding::Value { variable, evidence: Vec::new(), value }], Box::new(Expr { term, rep, site }))
    }

    /// The head of an application, and all its arguments.
    fn spine(&self, mut head: ExprId) -> (ExprId, Vec<ExprId>) {
        let mut arguments = Vec::new();
        while let ExprKind::Apply(function, own) = &self.tree[head].kind {
            arguments.extend(own.iter().rev());
            head = *function;
        }
        arguments.reverse();
        (head, arguments)
    }

    /// `expr`, applied to `last` if there is one. A constructor or a primitive that lacks arguments becomes a function.
    fn call(&mut self, expr: ExprId, last: Option<Expr>, site: Site) -> Term {
        let (head, written) = self.spine(expr);
        let (arity, function) = match self.tree[head].kind {
            ExprKind::Constructor(data, tag) => {
                (self.store.data(data).constructors[tag as usize].arguments.len(), None)
            }
            _ => self.primitive(head).map_or_else(|| (0, Some(self.boxed(head))), |primitive| (primitive.arity, None)),
        };
        let mut arguments = self.all(&written);
        arguments.extend(last);
        if let Some(function) = function {
            return Term::Apply(function, arguments);
        }
        if arguments.len() >= arity {
            return self.saturated(head, arguments, site);
        }
        let (mut ty, mut parameters) = (self.tree[head].ty, Vec::new());
        while let Node::Function(parameter, result) = self.store.node(ty)
            && parameters.len() < arity
        {
            let rep = self.rep(parameter);
            parameters.push(self.temporary("x'", rep));
            ty = result;
        }
        let reads = parameters.iter().map(|&parameter| self.read(parameter, site)).collect();
        let body = Expr { term: self.saturated(head, reads, site), rep: self.rep(ty), site };
        let term = Term::Lambda(parameters, Box::new(body));
        if arguments.is_empty() { term } else { Term::Apply(Box::new(Expr { term, rep: POINTER, site }), arguments) }
    }

    fn saturated(&mut self, head: ExprId, arguments: Vec<Expr>, site: Site) -> Term {
        let (binder, instance, primitive) = match (&self.tree[head].kind, self.primitive(head)) {
            (&ExprKind::Constructor(data, tag), _) => return Term::Construct(self.constructor(data, tag), arguments),
            (&ExprKind::Variable(binder, instance), Some(primitive)) => (binder, instance, primitive),
            _ => unreachable!("only a constructor or a primitive has an arity here"),
        };
        let variables = self.store.list(self.tree[binder].scheme.variables).to_vec();
        let evidence = variables.into_iter().zip(self.store.list(instance).to_vec()).map(|(variable, ty)| {
            if self.class(variable) == Class::Data {
                Evidence::Type(self.descriptor(ty))
            } else {
                Evidence::Rep(self.rep(ty))
            }
        });
        let term = Term::Primitive(primitive, evidence.collect());
        Term::Apply(Box::new(Expr { term, rep: POINTER, site }), arguments)
    }

    pub(super) fn primitive(&self, expr: ExprId) -> Option<&'static Primitive> {
        let ExprKind::Variable(binder, _) = self.tree[expr].kind else { return None };
        let BinderRole::Primitive(_) = self.tree[binder].role else { return None };
        Some(primitive::find(&self.tree[binder].name).expect("the checker was given the runtime's primitives"))
    }

    /// One part of an interpolation.
    fn text(&mut self, part: ExprId) -> Expr {
        let (ty, value) = (self.tree[part].ty, self.expr(part));
        if self.store.resolve(ty) == Type::STRING {
            return value;
        }
        let (text, site) = (primitive::find("_text").expect("the runtime has `_text`"), value.site);
        let term = Term::Primitive(text, vec![Evidence::Type(self.descriptor(ty))]);
        Expr { term: Term::Apply(Box::new(Expr { term, rep: POINTER, site }), vec![value]), rep: POINTER, site }
    }

    /// Parameters cannot fail, so those of directly nested functions are all taken before any is taken apart.
    fn function(&mut self, first: &[PatternId], mut body: ExprId) -> Term {
        let mut patterns = first.to_vec();
        while let ExprKind::Function(more, inner) = &self.tree[body].kind {
            patterns.extend(more);
            body = *inner;
        }
        let mut bindings = Vec::new();
        let parameters = patterns.into_iter().map(|id| {
            let pattern = &self.tree[id];
            let rep = self.rep(pattern.ty);
            match pattern.kind {
                PatternKind::Bind(binder, None) => self.variable(binder),
                PatternKind::Any => self.temporary("_", rep),
                _ => {
                    let (variable, site) = (self.temporary("x'", rep), self.site(pattern.span));
                    bindings.push(Binding::Destructure { pattern: self.pattern(id), value: self.read(variable, site) });
                    variable
                }
            }
        });
        let parameters = parameters.collect();
        let mut body = self.boxed(body);
        if !bindings.is_empty() {
            body = Box::new(Expr { rep: body.rep, site: body.site, term: Term::Let(bindings, body) });
        }
        Term::Lambda(parameters, body)
    }

    pub(super) fn read(&self, variable: VarId, site: Site) -> Expr {
        Expr { term: Term::Variable(variable, Vec::new()), rep: self.output.variables[variable.0 as usize].rep, site }
    }
}
