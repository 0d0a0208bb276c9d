//! From the implementation calculus to first-order code.
//!
//! A definition is translated once for each vector of constant evidence that it is applied to,
//! starting from the entries, so only what they reach is compiled. Where evidence is not constant,
//! or a budget is spent, or specialisation is off, a *generic* instance takes its indices,
//! representations and descriptors as leading arguments.

mod apply;
mod captures;
mod compare;
mod evidence;
mod expr;
mod globals;
mod literals;
mod patterns;
mod primitives;
mod records;

use std::rc::Rc;

use rekind_runtime::Image;
use rekind_runtime::image::Signature;
use rustc_hash::FxHashMap;

use self::captures::{DefinitionId, Definitions};
use self::evidence::Value;
pub use self::globals::GlobalTable;
use crate::indexed::{self, LayoutId, ParamId, Sort, VarId};
use rekind_ir::builder::Builder;
use rekind_ir::pure::{Block, End, Function, Op, Program, Stmt};
use rekind_ir::{Atom, FunctionId, GlobalId, JumpLabel, RepAtom, Shape, Var, ensure_stack};

/// The most specialised instances of one definition.
const INSTANCES_OF_A_DEFINITION: usize = 48;
/// The most terms in all instances together, each definition's first aside.
pub const CLONED_TERMS: usize = 100_000;

pub fn specialize(source: &indexed::Program, enabled: bool, budget: usize, global_table: &mut GlobalTable) -> Program {
    let image = Image { types: source.types.clone(), globals: Vec::new(), entries: Vec::new() };
    let mut shared = Shared {
        source,
        enabled,
        definitions: Definitions::find(source),
        program: Program { functions: Vec::new(), entries: Vec::new(), image },
        instances: FxHashMap::default(),
        instance_counts: FxHashMap::default(),
        budget,
        waiting: Vec::new(),
        globals: FxHashMap::default(),
        global_table: std::mem::take(global_table),
        labels: FxHashMap::default(),
    };
    shared.initializer();
    source.entries.iter().for_each(|entry| shared.entry(entry));
    while let Some(instance) = shared.waiting.pop() {
        shared.translate(instance);
    }
    shared.program.image.globals.clone_from(&shared.global_table.globals);
    *global_table = shared.global_table;
    shared.program
}

/// The state of the whole translation.
struct Shared<'p> {
    source: &'p indexed::Program,
    enabled: bool,
    definitions: Definitions<'p>,
    program: Program,
    /// By constant evidence, or `None` for the generic instance.
    instances: FxHashMap<(DefinitionId, Option<Vec<Value>>), FunctionId>,
    instance_counts: FxHashMap<DefinitionId, usize>,
    /// How many more terms may be cloned.
    budget: usize,
    waiting: Vec<Instance>,
    globals: FxHashMap<VarId, GlobalId>,
    global_table: GlobalTable,
    labels: FxHashMap<Rc<str>, u32>,
}

/// A function that has its signature and no body yet.
struct Instance {
    definition: DefinitionId,
    function: FunctionId,
    scope: Scope,
}

#[derive(Default)]
struct Scope {
    locals: FxHashMap<VarId, Atom>,
    evidence: FxHashMap<ParamId, Value>,
    shapes: FxHashMap<LayoutId, Option<Rc<Shape>>>,
}

/// The state of one function's translation.
struct Translator<'s, 'p> {
    shared: &'s mut Shared<'p>,
    function: Function,
    builder: Builder<Stmt>,
    scope: Scope,
}

/// Where an expression's value goes.
#[derive(Clone, Copy)]
enum Exit {
    Return,
    Jump(JumpLabel),
}

impl Exit {
    fn with(self, value: Atom) -> End {
        match self {
            Self::Return => End::Return(vec![value]),
            Self::Jump(label) => End::Jump(label, vec![value]),
        }
    }
}

impl<'p> Shared<'p> {
    fn translator(&mut self, function: Function, scope: Scope) -> Translator<'_, 'p> {
        Translator { shared: self, function, builder: Builder::default(), scope }
    }

    fn entry(&mut self, entry: &'p indexed::Entry) {
        let function = Function::new(format!("entry.{}", entry.signature.name).into(), entry.body.site);
        let mut translator = self.translator(Function { uniform: true, ..function }, Scope::default());
        entry.parameters.iter().for_each(|&parameter| translator.add_parameter(parameter));
        translator.function.results = vec![translator.rep(entry.body.rep)];
        let end = translator.tail(&entry.body, Exit::Return);
        let function = translator.finish(end);
        self.add_entry(function, entry.signature.clone());
    }

    fn add_entry(&mut self, function: Function, signature: Signature) {
        let id = self.program.add(function);
        self.program.entries.push(id);
        self.program.image.entries.push(signature);
    }

    fn variable(&self, variable: VarId) -> &'p indexed::Variable {
        &self.source.variables[variable.0 as usize]
    }

    /// The instance for `values`, the evidence that the definition captures and then its own, and
    /// whether it is the generic one.
    fn instance(&mut self, definition: DefinitionId, values: &[Value], force_generic: bool) -> (FunctionId, bool) {
        let wanted = values.is_empty() || self.enabled && !force_generic && values.iter().all(Value::is_constant);
        let mut key = (definition, wanted.then(|| values.to_vec()));
        if wanted && !self.instances.contains_key(&key) && !self.afford(definition) {
            key.1 = None;
        }
        let generic = key.1.is_none();
        if let Some(&function) = self.instances.get(&key) {
            return (function, generic);
        }
        let function = self.declare(definition, key.1.as_deref());
        self.instances.insert(key, function);
        (function, generic)
    }

    fn afford(&mut self, definition: DefinitionId) -> bool {
        let count = self.instance_counts.entry(definition).or_default();
        let cost = if *count == 0 { 0 } else { self.definitions.get(definition).size };
        let affordable = *count < INSTANCES_OF_A_DEFINITION && cost <= self.budget;
        if affordable {
            *count += 1;
            self.budget -= cost;
        }
        affordable
    }

    fn declare(&mut self, id: DefinitionId, constants: Option<&[Value]>) -> FunctionId {
        let captures = self.definitions.captures(id);
        let definition = self.definitions.get(id);
        let (evidence, parameters, result) = (definition.evidence, definition.parameters, definition.body.rep);
        let function = Function::new(definition.name.clone(), definition.whole.site);
        let mut translator = self.translator(function, Scope::default());
        for (position, &parameter) in captures.evidence.iter().chain(evidence).enumerate() {
            let declared = &translator.shared.source.parameters[parameter.0 as usize];
            let value = match constants {
                Some(constants) => constants[position].clone(),
                None if declared.sort == Sort::Layout => Value::Layout(None),
                None => {
                    let var = translator.function.new_var(RepAtom::INT, Some(declared.name.clone()));
                    translator.function.parameters.push(var);
                    Value::Word(var.into())
                }
            };
            translator.scope.evidence.insert(parameter, value);
        }
        captures.variables.iter().chain(parameters).for_each(|&variable| translator.add_parameter(variable));
        translator.function.results = vec![translator.rep(result)];
        let Translator { function, scope, .. } = translator;
        let function = self.program.add(function);
        self.waiting.push(Instance { definition: id, function, scope });
        function
    }

    fn translate(&mut self, instance: Instance) {
        let body = self.definitions.get(instance.definition).body;
        let mut translator = self.translator(self.program.functions[instance.function.index()].clone(), instance.scope);
        let end = translator.tail(body, Exit::Return);
        let function = translator.finish(end);
        self.program.functions[instance.function.index()] = function;
    }
}

impl Translator<'_, '_> {
    fn finish(mut self, end: End) -> Function {
        self.function.body = self.builder.finish(end);
        self.function
    }

    fn add_parameter(&mut self, variable: VarId) {
        let var = self.var_for(variable);
        self.function.parameters.push(var);
        self.scope.locals.insert(variable, var.into());
    }

    fn var_for(&mut self, variable: VarId) -> Var {
        let rep = self.rep_of(variable);
        self.function.new_var(rep, Some(self.shared.variable(variable).name.clone()))
    }

    fn define(&mut self, variable: VarId, value: Atom) {
        if let Atom::Var(var) = value {
            self.function.variables[var.index()]
                .name
                .get_or_insert_with(|| self.shared.variable(variable).name.clone());
        }
        self.scope.locals.insert(variable, value);
    }

    fn emit(&mut self, rep: RepAtom, op: Op) -> Atom {
        let var = self.function.new_var(rep, None);
        self.builder.emit(Stmt::Let(var, op));
        var.into()
    }

    fn block(&mut self, build: impl FnOnce(&mut Self) -> End) -> Block {
        let outer = std::mem::take(&mut self.builder);
        let end = ensure_stack(|| build(self));
        std::mem::replace(&mut self.builder, outer).finish(end)
    }

    /// The value that branching code gives to its exit.
    fn merge(&mut self, rep: RepAtom, build: impl FnOnce(&mut Self, Exit) -> End) -> Atom {
        let label = self.function.new_label();
        let scope = self.block(|this| build(this, Exit::Jump(label)));
        if let End::Jump(target, arguments) = &scope.end
            && *target == label
        {
            let value = arguments[0];
            self.builder.splice_at(label, scope);
            return value;
        }
        let result = self.function.new_var(rep, None);
        self.builder.continue_at(label, vec![result], scope);
        result.into()
    }

    /// One of two values, each computed only if it is chosen.
    fn either(&mut self, rep: RepAtom, condition: Atom, mut value: impl FnMut(&mut Self, bool) -> Atom) -> Atom {
        self.merge(rep, |this, exit| {
            let then = this.block(|this| exit.with(value(this, true)));
            let otherwise = this.block(|this| exit.with(value(this, false)));
            End::branch(condition, then, otherwise)
        })
    }
}
