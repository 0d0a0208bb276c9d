//! Translates the uses of a shared definition that choose their instance by evidence.
//!
//! In a specialised instance the evidence is constant, and the choice costs nothing. Generic code compares its evidence
//! with that of each instance. Evidence that no instance has goes to the definition's memo table.
//!
//! ```text
//! get@1 = get 0            instance(get I_b)      where I_b is 1:   get@2
//! get@2 = get 1                                   generic:          if I_b == 0: cast(get@1)
//!                                                                   else if I_b == 1: cast(get@2)
//!                                                                   else: look up [I_b] in get@memo
//! ```

use rekind_ir::pure::Op;
use rekind_ir::{Atom, Binary, Callee, Comparison, RepAtom, Shape};
use rekind_runtime::{Site, builtin};

use super::Specializer;
use super::evidence::{EvidenceValue, evidence_words};
use super::instances::Strategy;
use super::records::SlotValue;
use super::translator::Translator;
use crate::indexed::{Evidence, ParamId, Sort, VarId};

/// An instance that serves a use if the two words of each pair turn out to be equal.
struct Candidate {
    variable: VarId,
    conditions: Vec<(Atom, Atom)>,
}

impl<'p> Specializer<'p> {
    fn evidence_parameters(&self, definition: VarId) -> &'p [ParamId] {
        let definition = self.definitions.named(definition).expect("a definition that takes evidence is lifted");
        self.definitions.get(definition).evidence
    }

    /// Returns the part of a definition's evidence that tells its instances apart.
    pub(super) fn without_phantoms(&self, definition: VarId, evidence: &[EvidenceValue]) -> Vec<EvidenceValue> {
        let mut key = Vec::new();
        for (&parameter, value) in self.evidence_parameters(definition).iter().zip(evidence) {
            if !self.source.parameter(parameter).is_phantom {
                key.push(value.clone());
            }
        }
        key
    }

    /// Whether two uses of a definition that pass the same words can have the same instance. They cannot if it may be
    /// specialised to a layout that those words do not tell. A descriptor tells the layout before it.
    fn words_tell_instance(&self, definition: VarId) -> bool {
        let parameters = self.evidence_parameters(definition);
        let mut has_untold_layout = false;
        for (position, &id) in parameters.iter().enumerate() {
            let parameter = self.source.parameter(id);
            let next_sort = parameters.get(position + 1).map(|&next| self.source.parameter(next).sort);
            has_untold_layout |=
                parameter.sort == Sort::Layout && !parameter.is_phantom && next_sort != Some(Sort::Descriptor);
        }
        self.strategy == Strategy::PassEvidence || !has_untold_layout
    }
}

impl Translator<'_, '_> {
    /// Returns the value of a shared definition for some evidence.
    pub(super) fn shared_instance(
        &mut self,
        definition: VarId,
        evidence: &[Evidence],
        rep: RepAtom,
        site: Site,
    ) -> Atom {
        let evidence = self.evidence(evidence, site);
        let key = self.specializer.without_phantoms(definition, &evidence);
        let words_tell_instance = self.specializer.words_tell_instance(definition);

        let mut candidates = Vec::new();
        for instance in &self.specializer.source.shared[&definition].instances {
            let held = self.evidence(&instance.evidence, site);
            if held == evidence {
                return self.read_variable(instance.variable);
            }
            let held_key = self.specializer.without_phantoms(definition, &held);
            match conditions_for_equality(&held_key, &key, words_tell_instance) {
                Some(conditions) if conditions.is_empty() => return self.cast(instance.variable, rep, site),
                Some(conditions) => candidates.push(Candidate { variable: instance.variable, conditions }),
                None => {}
            }
        }
        self.choose_instance(&candidates, definition, evidence, rep, site)
    }

    /// Emits the code that tries each candidate, and then the memo table.
    fn choose_instance(
        &mut self,
        candidates: &[Candidate],
        definition: VarId,
        evidence: Vec<EvidenceValue>,
        rep: RepAtom,
        site: Site,
    ) -> Atom {
        let Some((first, others)) = candidates.split_first() else {
            return self.memoized_instance(definition, evidence, rep, site);
        };
        let mut all_hold = Atom::Int(1);
        for &(held, wanted) in &first.conditions {
            let holds = self.emit_int_binary(Binary::IntCompare(Comparison::Equal), held, wanted);
            all_hold = self.emit_int_binary(Binary::And, all_hold, holds);
        }
        self.if_else(
            rep,
            all_hold,
            |translator| translator.cast(first.variable, rep, site),
            |translator| translator.choose_instance(others, definition, evidence, rep, site),
        )
    }

    fn memoized_instance(&mut self, variable: VarId, evidence: Vec<EvidenceValue>, rep: RepAtom, site: Site) -> Atom {
        let specializer = &self.specializer;
        let definition = specializer.definitions.named(variable).expect("a definition that takes evidence is lifted");
        let table = specializer.source.shared[&variable].memo_table;
        let key = evidence_words(&specializer.without_phantoms(variable, &evidence));
        // What is stored under a key must suit every use that has this key.
        let strategy =
            if specializer.words_tell_instance(variable) { specializer.strategy } else { Strategy::PassEvidence };
        self.memoized(table, key, rep, site, |translator| {
            let call = translator.begin_call(definition, evidence, strategy);
            translator.emit_call(rep, Callee::Known(call.function), call.arguments, site)
        })
    }

    /// Reads an instance at another type than its own, whose representation is `rep`.
    ///
    /// The optimiser must not see through this. It could bring together the code that builds a value of a phantom type
    /// and the code that takes one apart. Neither ever runs, but they would disagree about its representation.
    pub(super) fn cast(&mut self, instance: VarId, rep: RepAtom, site: Site) -> Atom {
        let held = SlotValue { rep: self.variable_rep(instance), value: self.read_variable(instance) };
        if held.rep == rep && !rep.may_be_counted() {
            return held.value;
        }
        if held.rep == rep && rep.known().is_some() {
            return self.emit(rep, Op::Native(&builtin::CAST, vec![held.value], site));
        }
        // The value may or may not be counted, so it travels in a box.
        let boxed = self.make_vector(vec![held], site);
        let boxed = self.emit(RepAtom::POINTER, Op::Native(&builtin::CAST, vec![boxed], site));
        self.read_slot(boxed, &Shape::vector(vec![rep]), 0)
    }
}

/// Lists the pairs of words that must be equal at run time for an instance to serve a use. Returns `None` if it cannot.
fn conditions_for_equality(
    held: &[EvidenceValue],
    wanted: &[EvidenceValue],
    words_tell_instance: bool,
) -> Option<Vec<(Atom, Atom)>> {
    let mut conditions = Vec::new();
    for pair in held.iter().zip(wanted) {
        match pair {
            (held, wanted) if held == wanted => {}
            (EvidenceValue::Word(held), EvidenceValue::Word(wanted)) => {
                if held.var().is_none() && wanted.var().is_none() {
                    return None;
                }
                conditions.push((*held, *wanted));
            }
            // An instance that was compiled for no layout in particular suits every one.
            (EvidenceValue::Layout(None), _) => {}
            _ if words_tell_instance => {}
            _ => return None,
        }
    }
    Some(conditions)
}
