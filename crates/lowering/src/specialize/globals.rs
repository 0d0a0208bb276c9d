//! Top-level values: the globals that hold them, and the first entry, which fills those.
//!
//! Each top-level binding that is not lifted to a function is evaluated by a function of its own, which keeps functions
//! small. The first entry, the *initialiser*, calls those functions in order.
//!
//! ```text
//! size = 2 + 3             fun size():  global size <- checked 2 + 3
//! main = size * 2          fun main():  global main <- checked (global size) * 2
//!                          fun init():  size(); main()
//! ```
//!
//! In a [`Session`](super::Session), a binding that an earlier program has evaluated keeps its globals, and is left
//! out.

use std::rc::Rc;

use rekind_frontend::Span;
use rekind_ir::pure::{End, Function, Op, Stmt};
use rekind_ir::{Atom, Call, Callee, FunctionId, GlobalId, RepAtom};
use rekind_runtime::image::{Constant, Global, Signature};
use rekind_runtime::{Rep, Site, TypeId};
use rustc_hash::FxHashMap;

use super::Specializer;
use super::evidence::EvidenceValue;
use super::lambda_lifting::is_lifted;
use super::translator::{Scope, Translator};
use crate::indexed::{Binding, Expr, Term, VarId};

const INITIALIZER_NAME: &str = "init";

/// The globals of a context, and what they hold.
#[derive(Clone, Default)]
pub struct GlobalTable {
    pub globals: Vec<Global>,
    constants: FxHashMap<Constant, GlobalId>,
    /// For each binding that has been evaluated, the global of each variable that it binds.
    evaluated: FxHashMap<BindingKey, Vec<GlobalId>>,
}

/// Tells a top-level binding from all others, even when the program is elaborated again with more at its end.
#[derive(Clone, PartialEq, Eq, Hash)]
struct BindingKey {
    name: Rc<str>,
    /// The span of the bound expression, unless that is in the library.
    span: Option<Span>,
    /// The evidence but for phantoms, if the binding is an instance of a shared definition, and otherwise empty. Such a
    /// key has the name of the definition, because the number in the instance's own name, as in `f@1`, may change.
    evidence: Vec<EvidenceValue>,
}

impl GlobalTable {
    fn add(&mut self, name: &str, rep: Rep, constant: Option<Constant>) -> GlobalId {
        let id = GlobalId(self.globals.len() as u32);
        self.globals.push(Global { name: name.into(), rep, constant });
        id
    }

    /// Returns the global that holds a constant. Equal constants share one.
    pub fn intern_constant(&mut self, constant: Constant, rep: Rep) -> GlobalId {
        if let Some(&global) = self.constants.get(&constant) {
            return global;
        }
        let global = self.add("literal", rep, Some(constant.clone()));
        self.constants.insert(constant, global);
        global
    }

    /// Forgets which bindings have been evaluated since `earlier`. No global is removed.
    pub fn roll_back(&mut self, earlier: &Self) {
        self.evaluated.clone_from(&earlier.evaluated);
    }
}

impl<'p> Specializer<'p> {
    /// Adds the first entry, and gives every top-level value its global.
    pub(super) fn translate_initializer(&mut self) {
        let mut initializer = Function::new(INITIALIZER_NAME.into(), Site::CALLER);
        initializer.results = vec![RepAtom::INT];
        initializer.is_uniform = true;

        for binding in &self.source.bindings {
            let Some(value) = evaluated_expr(binding) else { continue };
            let variables = binding.bound_variables();
            let key = self.binding_key(&variables, value);
            if let Some(globals) = self.global_table.evaluated.get(&key) {
                self.variable_globals.extend(variables.into_iter().zip(globals.iter().copied()));
                continue;
            }

            let evaluator = self.translate_evaluator(binding, &variables, key.name.clone(), value.site);
            let globals = variables.iter().map(|variable| self.variable_globals[variable]).collect();
            self.global_table.evaluated.insert(key, globals);

            let unused_result = initializer.new_var(RepAtom::INT, None);
            let call = Call::new(vec![unused_result], Callee::Known(evaluator), Vec::new(), value.site);
            initializer.body.statements.push(Stmt::Call(call));
        }

        initializer.body.end = return_zero();
        let signature = Signature { name: INITIALIZER_NAME.into(), parameters: Vec::new(), result: TypeId::INT };
        self.add_entry(initializer, signature);
    }

    /// Returns the key of the binding of `variables` to `value`.
    fn binding_key(&mut self, variables: &[VarId], value: &Expr) -> BindingKey {
        let source = self.source;
        let span = if value.site == Site::CALLER { None } else { Some(source.sites[value.site.0 as usize]) };

        if let Term::Variable(definition, evidence) = &value.term
            && !evidence.is_empty()
            && variables.len() == 1
        {
            // Evidence at the top level is constant, so evaluating it adds no code to the scratch function.
            let scratch = Function::new("scratch".into(), value.site);
            let evidence = Translator::new(self, scratch, Scope::default()).evidence(evidence, value.site);
            let evidence = self.without_phantoms(*definition, &evidence);
            return BindingKey { name: source.variable(*definition).name.clone(), span, evidence };
        }
        let name = match variables.first() {
            Some(&first) => source.variable(first).name.clone(),
            None => "_".into(),
        };
        BindingKey { name, span, evidence: Vec::new() }
    }

    /// Adds the function that evaluates a binding, and stores each of its variables in a new global.
    fn translate_evaluator(
        &mut self,
        binding: &'p Binding,
        variables: &[VarId],
        name: Rc<str>,
        site: Site,
    ) -> FunctionId {
        let mut function = Function::new(name, site);
        function.results = vec![RepAtom::INT];

        let mut translator = Translator::new(self, function, Scope::default());
        translator.binding(binding);
        for &variable in variables {
            translator.store_in_new_global(variable);
        }
        let function = translator.finish(return_zero());
        self.output.add(function)
    }
}

impl Translator<'_, '_> {
    fn store_in_new_global(&mut self, variable: VarId) {
        let name = &self.specializer.source.variable(variable).name;
        let rep = self.variable_rep(variable).known().expect("no evidence is in scope at the top level");
        let global = self.specializer.global_table.add(name, rep, None);
        self.specializer.variable_globals.insert(variable, global);
        self.emit(RepAtom::INT, Op::SetGlobal(global, self.scope.locals[&variable]));
    }
}

/// Returns the expression that a binding evaluates where it stands, or `None` if the binding is lifted to functions.
fn evaluated_expr(binding: &Binding) -> Option<&Expr> {
    match binding {
        Binding::Value { evidence, value, .. } if !is_lifted(evidence, value) => Some(value),
        Binding::Destructure { value, .. } => Some(value),
        Binding::Value { .. } | Binding::Recursive(_) => None,
    }
}

/// Returns the end of a function that is called only for its effect on the globals.
fn return_zero() -> End {
    End::Return(vec![Atom::Int(0)])
}
