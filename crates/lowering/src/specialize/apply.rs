//! Curried application, into direct calls where the function is known.

use std::rc::Rc;

use rekind_runtime::object::NIL;
use rekind_runtime::{Rep, Site, vector};

use super::captures::DefinitionId;
use super::evidence::Value;
use super::{Exit, Translator};
use crate::indexed::{Evidence, Expr, RepTerm, Term, VarId};
use rekind_ir::pure::{End, Op, Stmt, Switch, atoms};
use rekind_ir::{Atom, Binary, Call, Callee, Case, Comparison, Family, FunctionId, RepAtom, Shape};

/// How far to look into an argument to find that it cannot fail.
const TRIVIAL_DEPTH: usize = 4;

impl<'p> Translator<'_, 'p> {
    /// `whole` is the application; with no arguments, it is `function`.
    pub(super) fn apply(&mut self, function: &'p Expr, arguments: &'p [Expr], whole: &Expr, exit: Exit) -> End {
        let result = self.rep(whole.rep);
        let result_after = |taken: usize| if taken == arguments.len() { result } else { RepAtom::POINTER };
        let known = match &function.term {
            Term::Variable(variable, evidence) => {
                self.shared.definitions.named(*variable).map(|id| (id, &evidence[..]))
            }
            Term::Lambda(..) => Some((self.shared.definitions.of_lambda(function), &[][..])),
            _ => None,
        };
        let (value, taken) = if let Some((definition, evidence)) = known {
            let own = self.evidence(evidence, function.site);
            let (callee, mut held) = self.reference(definition, own, false);
            let arity = self.shared.definitions.get(definition).parameters.len();
            held.extend(arguments.iter().take(arity).map(|argument| self.value(argument)));
            if arguments.len() < arity {
                let callee = self.named_at(callee, function.site);
                return exit.with(self.emit(RepAtom::POINTER, Op::Closure(callee, held, function.site)));
            }
            (self.call(Callee::Known(callee), held, result_after(arity), function.site), arity)
        } else if let Term::Primitive(primitive, evidence) = &function.term {
            let evidence: Vec<Atom> = self.evidence(evidence, function.site).iter().filter_map(Value::word).collect();
            let operands: Vec<Atom> =
                arguments[..primitive.arity].iter().map(|argument| self.value(argument)).collect();
            (
                self.primitive(primitive, &evidence, &operands, result_after(primitive.arity), function.site),
                primitive.arity,
            )
        } else {
            (self.value(function), 0)
        };
        match &arguments[taken..] {
            [] => exit.with(value),
            rest => self.apply_closure(value, rest, result, whole.site, exit),
        }
    }

    /// In `f a b`, `f a` comes before `b`. That shows only if `b` may fail and `f` does something
    /// before it has both, so the usual case, where it waits for all, builds no partial application.
    fn apply_closure(&mut self, closure: Atom, arguments: &'p [Expr], result: RepAtom, site: Site, exit: Exit) -> End {
        let groups: Vec<&'p [Expr]> = arguments.chunk_by(|_, next| self.is_trivial(next, TRIVIAL_DEPTH)).collect();
        let (last, earlier) = groups.split_last().expect("there is an argument");
        if earlier.is_empty() {
            let values = last.iter().map(|argument| self.value(argument)).collect();
            return exit.with(self.call(Callee::Closure(closure), values, result, site));
        }
        let arity = self.emit(RepAtom::INT, Op::Arity(closure));
        let waits = self.binary(Binary::Int(Comparison::GreaterOrEqual), arity, Atom::Int(arguments.len() as i64));
        let (mut all, mut partial) = (Vec::new(), closure);
        for group in earlier {
            let values: Vec<Atom> = group.iter().map(|argument| self.value(argument)).collect();
            all.extend(&values);
            partial = self.either(RepAtom::POINTER, waits, |this, waits| match waits {
                true => partial,
                false => this.call(Callee::Closure(partial), values.clone(), RepAtom::POINTER, site),
            });
        }
        let values: Vec<Atom> = last.iter().map(|argument| self.value(argument)).collect();
        all.extend(&values);
        let at_once = self.block(|this| exit.with(this.call(Callee::Closure(partial), all, result, site)));
        let stepwise = self.block(|this| exit.with(this.call(Callee::Closure(partial), values, result, site)));
        End::branch(waits, at_once, stepwise)
    }

    /// Whether evaluating it can neither fail nor loop.
    fn is_trivial(&self, expr: &Expr, depth: usize) -> bool {
        let inner = |part: &Expr| depth > 0 && self.is_trivial(part, depth - 1);
        match &expr.term {
            Term::Int(_) | Term::Float(_) | Term::Bool(_) | Term::Text(_) | Term::Lambda(..) => true,
            Term::Variable(variable, _) => {
                let definitions = &self.shared.definitions;
                definitions.named(*variable).is_none_or(|id| !definitions.get(id).parameters.is_empty())
            }
            Term::Select(operand, _) | Term::Delete(operand, _) | Term::Not(operand) => inner(operand),
            Term::Arithmetic(_, left, right) => expr.rep == RepTerm::Known(Rep::Float) && inner(left) && inner(right),
            Term::Comparison(_, _, left, right) | Term::Modify(left, _, right) | Term::Insert(left, _, right) => {
                inner(left) && inner(right)
            }
            Term::Construct(_, parts) | Term::List(parts) => parts.iter().all(inner),
            Term::Vector(slots) => slots.iter().all(|(_, value)| inner(value)),
            _ => false,
        }
    }

    fn call(&mut self, callee: Callee, arguments: Vec<Atom>, rep: RepAtom, site: Site) -> Atom {
        let result = self.function.new_var(rep, None);
        self.builder.emit(Stmt::Call(Call::new(vec![result], callee, arguments, site)));
        result.into()
    }

    /// The instance of a definition, and its leading arguments: evidence, then captures.
    fn reference(&mut self, definition: DefinitionId, own: Vec<Value>, force_generic: bool) -> (FunctionId, Vec<Atom>) {
        let captures = self.shared.definitions.captures(definition);
        let captured = captures.evidence.iter().map(|parameter| self.scope.evidence[parameter].clone());
        let values: Vec<Value> = captured.chain(own).collect();
        let (function, generic) = self.shared.instance(definition, &values, force_generic);
        let evidence = values.iter().filter(|_| generic).filter_map(Value::word);
        (function, evidence.chain(captures.variables.iter().map(|variable| self.scope.locals[variable])).collect())
    }

    /// A library function that escapes as a value remembers where the user named it, for its errors.
    fn named_at(&mut self, function: FunctionId, site: Site) -> FunctionId {
        let named = &self.shared.program.functions[function.index()];
        if site == Site::CALLER || !named.in_library() {
            return function;
        }
        let mut wrapper = named.with_same_signature(named.name.clone(), site);
        wrapper.body = wrapper.tail_call(Callee::Known(function), atoms(&named.parameters), site);
        self.shared.program.add(wrapper)
    }

    pub(super) fn plain_variable(&mut self, variable: VarId) -> Atom {
        match self.scope.locals.get(&variable) {
            Some(&local) => local,
            None => self.emit(self.rep_of(variable), Op::Global(self.shared.globals[&variable])),
        }
    }

    /// The key holds no layouts, so what is stored under it must come from the generic instance.
    pub(super) fn memoized(
        &mut self,
        cell: VarId,
        variable: VarId,
        evidence: &[Evidence],
        rep: RepAtom,
        site: Site,
    ) -> Atom {
        let definition = self.shared.definitions.named(variable).expect("a memoised variable has evidence");
        let (cell, own) = (self.plain_variable(cell), self.evidence(evidence, site));
        let key = self.words(own.iter().filter_map(Value::word).collect(), site);
        let found = self.emit(RepAtom::MIXED, Op::Native(&vector::MEMO_FIND, vec![cell, key], site));
        let boxed = Rc::new(Shape { tag: 1, sole: false, slots: vec![rep] });
        self.merge(rep, |this, exit| {
            let hit = this.block(|this| exit.with(this.field(found, &boxed, 0)));
            let miss = this.block(|this| {
                let (function, held) = this.reference(definition, own, true);
                let value = this.call(Callee::Known(function), held, rep, site);
                let stored = this.emit(RepAtom::MIXED, Op::Make(boxed.clone(), vec![value], site));
                this.emit(RepAtom::INT, Op::Native(&vector::MEMO_ADD, vec![cell, key, stored], site));
                exit.with(value)
            });
            let cases = vec![(Case::Word(NIL as i64), miss), (Case::Tag(boxed.tag), hit)];
            End::Switch(Box::new(Switch { value: found, family: Some(Family::LIST), cases, default: None }))
        })
    }
}
