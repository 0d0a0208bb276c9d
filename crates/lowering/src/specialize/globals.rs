//! Top-level values: their slots in the context, and the entry that fills them.

use std::rc::Rc;

use rekind_frontend::Span;
use rekind_runtime::image::{Constant, Global, Signature};
use rekind_runtime::{Rep, Site, TypeId};
use rustc_hash::FxHashMap;

use super::captures::{bound_by, is_lifted};
use super::evidence::Value;
use super::{Scope, Shared};
use crate::indexed::{Binding, Expr, Term, VarId};
use rekind_ir::pure::{End, Function, Op, Stmt};
use rekind_ir::{Atom, Call, Callee, GlobalId, RepAtom};

/// The globals of a context, and what they hold.
#[derive(Clone, Default)]
pub struct GlobalTable {
    pub globals: Vec<Global>,
    constants: FxHashMap<Constant, GlobalId>,
    evaluated: FxHashMap<Identity, Vec<GlobalId>>,
}

/// Tells a binding from all others, also when the program is elaborated again with more at its end.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Identity {
    name: Rc<str>,
    span: Option<Span>,
    /// For an instance of a polymorphic definition, whose number may change.
    evidence: Vec<Value>,
}

impl GlobalTable {
    pub fn add(&mut self, name: &str, rep: Rep, constant: Option<Constant>) -> GlobalId {
        self.globals.push(Global { name: name.into(), rep, constant });
        GlobalId(self.globals.len() as u32 - 1)
    }

    pub(super) fn constant(&mut self, constant: Constant, rep: Rep) -> GlobalId {
        self.constants.get(&constant).copied().unwrap_or_else(|| {
            let global = self.add("literal", rep, Some(constant.clone()));
            self.constants.insert(constant, global);
            global
        })
    }

    pub fn roll_back(&mut self, earlier: &Self) {
        self.evaluated.clone_from(&earlier.evaluated);
    }
}

impl<'p> Shared<'p> {
    /// The first entry. Each binding gets a function of its own, which keeps functions small.
    pub(super) fn initializer(&mut self) {
        let mut all =
            Function { results: vec![RepAtom::INT], uniform: true, ..Function::new("init".into(), Site::CALLER) };
        for binding in &self.source.bindings {
            let value = match binding {
                Binding::Value { evidence, value, .. } if !is_lifted(evidence, value) => value,
                Binding::Destructure { value, .. } => value,
                _ => continue,
            };
            let variables = bound_by(binding);
            let identity = self.identity(&variables, value);
            if let Some(globals) = self.global_table.evaluated.get(&identity) {
                self.globals.extend(variables.into_iter().zip(globals.iter().copied()));
                continue;
            }
            let function = self.evaluator(binding, &variables, Function::new(identity.name.clone(), value.site));
            self.global_table
                .evaluated
                .insert(identity, variables.iter().map(|variable| self.globals[variable]).collect());
            let (callee, results) = (Callee::Known(self.program.add(function)), vec![all.new_var(RepAtom::INT, None)]);
            all.body.statements.push(Stmt::Call(Call::new(results, callee, Vec::new(), value.site)));
        }
        all.body.end = End::Return(vec![Atom::Int(0)]);
        self.add_entry(all, Signature { name: "init".into(), parameters: Vec::new(), result: TypeId::INT });
    }

    fn identity(&mut self, variables: &[VarId], value: &Expr) -> Identity {
        let source = self.source;
        let span = (value.site != Site::CALLER).then(|| source.sites[value.site.0 as usize]);
        match (&value.term, variables) {
            (Term::Variable(general, evidence), [_]) if !evidence.is_empty() => {
                let mut translator = self.translator(Function::new("".into(), value.site), Scope::default());
                let evidence = translator.evidence(evidence, value.site);
                Identity { name: self.variable(*general).name.clone(), span, evidence }
            }
            _ => {
                let name = variables.first().map_or("_".into(), |&first| self.variable(first).name.clone());
                Identity { name, span, evidence: Vec::new() }
            }
        }
    }

    fn evaluator(&mut self, binding: &'p Binding, variables: &[VarId], function: Function) -> Function {
        let mut translator = self.translator(Function { results: vec![RepAtom::INT], ..function }, Scope::default());
        translator.binding(binding);
        for &variable in variables {
            let rep = translator.rep_of(variable).known().expect("no evidence is in scope at the top level");
            let global = translator.shared.global_table.add(&translator.shared.variable(variable).name, rep, None);
            translator.shared.globals.insert(variable, global);
            translator.emit(RepAtom::INT, Op::SetGlobal(global, translator.scope.locals[&variable]));
        }
        translator.finish(End::Return(vec![Atom::Int(0)]))
    }
}
