//! Chooses the instance of a definition that a use calls, and keeps cloning within its budget.
//!
//! An instance is made in two steps, so that recursive definitions can refer to themselves. The first use *declares*
//! it, which gives it an id and a signature. Its body is translated later, from a worklist.
//!
//! The parameters of an instance are, in order: its evidence if it is generic, the variables that it captures, and the
//! parameters of its lambda. Its evidence is what it captures, and then what it abstracts over.
//!
//! ```text
//! outer = λI_a. λr.                        generic:       fun inner(I_a, rep_b, r, n)
//!   let inner = λn. [r[I_a], n + 1] in     specialised:   fun inner(r, n)
//!   inner 0
//! ```

use rekind_ir::pure::Function;
use rekind_ir::{FunctionId, RepAtom};
use rustc_hash::FxHashMap;

use super::Specializer;
use super::evidence::EvidenceValue;
use super::lambda_lifting::DefinitionId;
use super::translator::{Destination, Scope, Translator};
use crate::indexed::{ParamId, Sort};

/// The most specialised instances that one definition may have.
const MAX_INSTANCES_PER_DEFINITION: usize = 48;
/// The greatest size that the specialised instances of one definition may have together, unless they are few.
const MAX_SIZE_PER_DEFINITION: usize = 16_000;
/// A definition of any size may have so many specialised instances.
const MIN_INSTANCES_PER_DEFINITION: usize = 4;
/// The greatest size that all specialised instances may have together. The first instance of each definition is free.
pub const DEFAULT_CLONING_BUDGET: usize = 150_000;

/// How a definition gets its evidence.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Strategy {
    /// The definition is cloned for constant evidence, as far as the budget goes.
    Clone,
    /// The evidence is passed at run time, even where it is constant.
    PassEvidence,
}

/// The function that a use of a definition calls.
#[derive(Clone, Copy)]
pub struct Instance {
    pub function: FunctionId,
    /// Whether the function takes its evidence as arguments.
    pub is_generic: bool,
}

/// The instances that have been declared, and what is left of the budget for more.
pub struct Instances {
    specialized: FxHashMap<(DefinitionId, Vec<EvidenceValue>), FunctionId>,
    generic: FxHashMap<DefinitionId, FunctionId>,
    /// The number of specialised instances of each definition.
    clone_counts: FxHashMap<DefinitionId, usize>,
    /// The size that further instances may have together.
    budget: usize,
    worklist: Vec<DeclaredInstance>,
}

/// An instance that has its signature, and no body yet.
struct DeclaredInstance {
    definition: DefinitionId,
    function: FunctionId,
    /// The evidence and the parameters that are in scope in the body.
    scope: Scope,
}

impl Instances {
    pub fn new(budget: usize) -> Self {
        Self {
            specialized: FxHashMap::default(),
            generic: FxHashMap::default(),
            clone_counts: FxHashMap::default(),
            budget,
            worklist: Vec::new(),
        }
    }

    /// Charges the budget for one more specialised instance of a definition of this size. Returns `false`, and
    /// charges nothing, if the instance would exceed a limit.
    fn try_charge(&mut self, definition: DefinitionId, size: usize) -> bool {
        let count = self.clone_counts.entry(definition).or_default();
        let cost = if *count == 0 { 0 } else { size };
        let max_count =
            (MAX_SIZE_PER_DEFINITION / size).clamp(MIN_INSTANCES_PER_DEFINITION, MAX_INSTANCES_PER_DEFINITION);
        if *count >= max_count || cost > self.budget {
            return false;
        }
        *count += 1;
        self.budget -= cost;
        true
    }
}

impl Specializer<'_> {
    /// Returns the instance of a definition to call with this evidence, and declares it if it is new.
    pub(super) fn instance(
        &mut self,
        definition: DefinitionId,
        evidence: &[EvidenceValue],
        strategy: Strategy,
    ) -> Instance {
        let should_clone = strategy == Strategy::Clone && evidence.iter().all(EvidenceValue::is_constant);
        // A definition without evidence has one instance, which counts as specialised.
        if (evidence.is_empty() || should_clone)
            && let Some(function) = self.specialized_instance(definition, evidence)
        {
            return Instance { function, is_generic: false };
        }
        Instance { function: self.generic_instance(definition), is_generic: true }
    }

    /// Returns the instance for constant evidence, or `None` if it would be new and exceed a limit.
    fn specialized_instance(&mut self, definition: DefinitionId, constants: &[EvidenceValue]) -> Option<FunctionId> {
        let key = (definition, constants.to_vec());
        if let Some(&function) = self.instances.specialized.get(&key) {
            return Some(function);
        }
        // A definition without evidence of its own is cloned only along with one around it, which has paid for both.
        let lifted = self.definitions.get(definition);
        if !lifted.evidence.is_empty() && !self.instances.try_charge(definition, lifted.size) {
            return None;
        }
        let function = self.declare_instance(definition, Some(constants));
        self.instances.specialized.insert(key, function);
        Some(function)
    }

    fn generic_instance(&mut self, definition: DefinitionId) -> FunctionId {
        if let Some(&function) = self.instances.generic.get(&definition) {
            return function;
        }
        let function = self.declare_instance(definition, None);
        self.instances.generic.insert(definition, function);
        function
    }

    /// Adds a function without a body: the instance for `constants`, or the generic instance if there are none.
    fn declare_instance(&mut self, id: DefinitionId, constants: Option<&[EvidenceValue]>) -> FunctionId {
        let captures = self.definitions.captures(id);
        let definition = self.definitions.get(id).clone();
        let mut translator = Translator::new(self, Function::new(definition.name, definition.site), Scope::default());

        for (position, &parameter) in captures.evidence.iter().chain(definition.evidence).enumerate() {
            let value = match constants {
                Some(constants) => constants[position].clone(),
                None => translator.add_evidence_parameter(parameter),
            };
            translator.scope.evidence.insert(parameter, value);
        }
        for &variable in captures.variables.iter().chain(definition.parameters) {
            translator.add_parameter(variable);
        }
        translator.function.results = vec![translator.rep(definition.body.rep)];

        let Translator { function, scope, .. } = translator;
        let function = self.output.add(function);
        self.instances.worklist.push(DeclaredInstance { definition: id, function, scope });
        function
    }

    /// Translates the body of each declared instance, until all have one.
    pub(super) fn translate_declared_instances(&mut self) {
        while let Some(instance) = self.instances.worklist.pop() {
            let body = self.definitions.get(instance.definition).body;
            // The signature stays in the program meanwhile, since a recursive use may need to read it.
            let signature = self.output.functions[instance.function.index()].clone();
            let mut translator = Translator::new(self, signature, instance.scope);
            let end = translator.tail_expr(body, Destination::Return);
            let function = translator.finish(end);
            self.output.functions[instance.function.index()] = function;
        }
    }
}

impl Translator<'_, '_> {
    /// Makes a generic instance take some evidence as an argument. A layout is never passed, and so stays unknown.
    fn add_evidence_parameter(&mut self, id: ParamId) -> EvidenceValue {
        let parameter = self.specializer.source.parameter(id);
        if parameter.sort == Sort::Layout {
            return EvidenceValue::Layout(None);
        }
        let var = self.function.new_var(RepAtom::INT, Some(parameter.name.clone()));
        self.function.parameters.push(var);
        EvidenceValue::Word(var.into())
    }
}
