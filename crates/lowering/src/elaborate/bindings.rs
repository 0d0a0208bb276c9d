//! Index abstraction and application: `let`, and the uses of its names.
//!
//! An abstraction delays its body, and `let` generalises what is no value. To keep the meaning, such a definition is
//! evaluated where it stands, for each instance that its uses need, or for the default one. To keep the cost, a use
//! whose evidence is not known there goes through a memo cell.

use std::rc::Rc;

use rekind_frontend::syntax::BinaryOp;
use rekind_runtime::{Rep, Site};
use rekind_typer::tree::{BinderId, Definition, ExprId, ExprKind};
use rekind_typer::types::Type;
use rustc_hash::FxHashMap;

use super::Elaborator;
use super::evidence::Abstraction;
use crate::indexed::{Binding, Evidence, Expr, Member, ParamId, RepTerm, Term, VarId};

/// A value of at most this many nodes is built anew at each use.
const SMALL_VALUE: usize = 32;

pub struct Polymorphic {
    abstraction: Rc<Abstraction>,
    /// The nodes that a use builds.
    size: usize,
    sharing: Option<Sharing>,
}

/// The evaluations of a polymorphic definition that is no small value.
struct Sharing {
    /// Parameters from this one on are not in scope where it stands.
    horizon: ParamId,
    instances: FxHashMap<Vec<Evidence>, VarId>,
    cell: Option<VarId>,
    site: Site,
}

impl Elaborator<'_> {
    pub(super) fn binding(&mut self, definition: &Definition) -> Binding {
        match *definition {
            Definition::Value(binder, value) => {
                let horizon = ParamId(self.output.parameters.len() as u32);
                self.declare(binder);
                let Member { variable, evidence, value: term } = self.member(binder, value);
                let size = if evidence.is_empty() { Some(1) } else { self.size_as_value(value) };
                if let Some(polymorphic) = self.polymorphic.get_mut(&binder) {
                    polymorphic.size = size.unwrap_or(1);
                    let sharing = Sharing { horizon, instances: FxHashMap::default(), cell: None, site: term.site };
                    polymorphic.sharing = size.is_none().then_some(sharing);
                }
                Binding::Value { variable, evidence, value: term }
            }
            Definition::Recursive(ref members) => {
                for &(binder, _) in members {
                    self.declare(binder);
                    self.variable(binder);
                }
                // Members share variables, but each has its own parameters for them, or none.
                let members = members.iter().map(|&(binder, value)| match members.len() {
                    1 => self.member(binder, value),
                    _ => self.with_own_layouts(|this| this.member(binder, value)),
                });
                Binding::Recursive(members.collect())
            }
            Definition::Destructure(pattern, value) => {
                let value = self.expr(value);
                Binding::Destructure { pattern: self.pattern(pattern), value }
            }
        }
    }

    fn declare(&mut self, binder: BinderId) {
        let scheme = self.tree[binder].scheme;
        if !scheme.variables.is_empty() {
            let abstraction = Rc::new(self.abstraction(scheme));
            self.polymorphic.insert(binder, Polymorphic { abstraction, size: 1, sharing: None });
        }
    }

    /// `λevidence. value`
    fn member(&mut self, binder: BinderId, value: ExprId) -> Member {
        let abstraction = self.polymorphic.get(&binder).map(|polymorphic| polymorphic.abstraction.clone());
        let evidence = abstraction.as_ref().map(|abstraction| self.enter(abstraction)).unwrap_or_default();
        let member = Member { value: self.expr(value), variable: self.variable(binder), evidence };
        if let Term::Lambda(parameters, _) = &member.value.term {
            self.arities.insert(binder, parameters.len());
        }
        abstraction.inspect(|abstraction| self.leave(abstraction));
        member
    }

    fn with_own_layouts<R>(&mut self, steps: impl FnOnce(&mut Self) -> R) -> R {
        let outer = std::mem::take(&mut self.evidence.records);
        let result = steps(self);
        self.evidence.records = outer;
        result
    }

    /// The size of a term that cannot fail or loop, if it is small.
    fn size_as_value(&self, value: ExprId) -> Option<usize> {
        let (mut pending, mut size) = (vec![value], 0);
        while let Some(expr) = pending.pop() {
            size += 1;
            match self.tree[expr].kind {
                ExprKind::Literal(_) | ExprKind::Constructor(..) | ExprKind::Function(..) => {}
                ExprKind::Variable(binder, _) => size += self.polymorphic.get(&binder).map_or(0, |it| it.size - 1),
                ExprKind::Apply(head, ref arguments) if !self.only_collects(head, arguments.len()) => return None,
                ExprKind::Apply(..) | ExprKind::Binary(BinaryOp::Cons, ..) => pending.extend(self.tree.subterms(expr)),
                ExprKind::Tuple(_) | ExprKind::List(_) | ExprKind::Record(_) => {
                    pending.extend(self.tree.subterms(expr))
                }
                _ => return None,
            }
            if size > SMALL_VALUE {
                return None;
            }
        }
        Some(size)
    }

    /// Whether applying `head` to so many arguments runs no code.
    fn only_collects(&self, head: ExprId, arguments: usize) -> bool {
        match self.tree[head].kind {
            ExprKind::Variable(binder, _) => {
                let arity =
                    self.primitive(head).map(|primitive| primitive.arity).or(self.arities.get(&binder).copied());
                arity.is_some_and(|arity| arguments < arity)
            }
            ref other => matches!(other, ExprKind::Constructor(..)),
        }
    }

    /// A use of a name at an instance of its scheme, whose representation is `rep`.
    pub(super) fn occurrence(&mut self, binder: BinderId, instance: &[Type], rep: RepTerm) -> Term {
        let variable = self.variable(binder);
        let Some(polymorphic) = self.polymorphic.get(&binder) else { return Term::Variable(variable, Vec::new()) };
        let evidence = self.arguments(&polymorphic.abstraction.clone(), instance);
        let Some(mut sharing) = self.take_sharing(binder) else { return Term::Variable(variable, evidence) };
        let term = if self.newest_parameter(&evidence).is_some_and(|newest| newest >= sharing.horizon) {
            let cell =
                *sharing.cell.get_or_insert_with(|| self.companion(variable, "memo", RepTerm::Known(Rep::Pointer)));
            Term::Memoized { cell, variable, evidence }
        } else {
            let number = (sharing.instances.len() + 1).to_string();
            let instance = *sharing.instances.entry(evidence).or_insert_with(|| self.companion(variable, &number, rep));
            Term::Variable(instance, Vec::new())
        };
        self.polymorphic.entry(binder).and_modify(|polymorphic| polymorphic.sharing = Some(sharing));
        term
    }

    /// Once their scope has been elaborated, follows each shared definition by its evaluations.
    pub(super) fn with_instances(&mut self, bindings: Vec<(&Definition, Binding)>) -> Vec<Binding> {
        let mut all = Vec::with_capacity(bindings.len());
        for (definition, binding) in bindings {
            all.push(binding);
            let Definition::Value(binder, _) = *definition else { continue };
            let Some(Sharing { mut instances, cell, site, .. }) = self.take_sharing(binder) else { continue };
            let original = self.variable(binder);
            if instances.is_empty() {
                let abstraction = self.polymorphic[&binder].abstraction.clone();
                let evidence = self.with_own_layouts(|this| this.arguments(&abstraction, &[]));
                let rep = self.rep(self.tree[binder].scheme.body);
                instances.insert(evidence, self.companion(original, "default", rep));
            }
            let instances =
                instances.into_iter().map(|(evidence, variable)| (variable, Term::Variable(original, evidence)));
            let mut values: Vec<_> = instances.chain(cell.map(|cell| (cell, Term::MemoCell))).collect();
            values.sort_by_key(|value| value.0);
            all.extend(values.into_iter().map(|(variable, term)| {
                let value = Expr { term, rep: self.output.variables[variable.0 as usize].rep, site };
                Binding::Value { variable, evidence: Vec::new(), value }
            }));
        }
        all
    }

    fn take_sharing(&mut self, binder: BinderId) -> Option<Sharing> {
        self.polymorphic.get_mut(&binder)?.sharing.take()
    }

    /// A variable named after another: `f@1`.
    fn companion(&mut self, original: VarId, suffix: &str, rep: RepTerm) -> VarId {
        let original = &self.output.variables[original.0 as usize];
        let (name, in_library) = (format!("{}@{suffix}", original.name), original.in_library);
        let variable = self.temporary(&name, rep);
        self.output.variables[variable.0 as usize].in_library = in_library;
        variable
    }
}
