//! Finds the definitions that become functions, and what each needs from its surroundings.
//!
//! Every lambda is lifted, and so is every binding with evidence. A use of a named one passes its
//! captures along, so a recursive function never captures itself and the heap has no cycles.

use std::collections::BTreeSet;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::indexed::{Binding, Evidence, Expr, Index, Layout, LayoutId, ParamId, Pattern, Program};
use crate::indexed::{RepTerm, Slot, Term, VarId};
use rekind_ir::ensure_stack;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DefinitionId(usize);

pub struct Definition<'p> {
    pub name: Rc<str>,
    pub evidence: &'p [ParamId],
    pub parameters: &'p [VarId],
    pub body: &'p Expr,
    /// The lambda, or the body if there are no parameters.
    pub whole: &'p Expr,
    /// The number of terms, inner definitions aside.
    pub size: usize,
    /// Its recursive group, whose members all capture the same.
    group: usize,
}

#[derive(Clone, Default)]
pub struct Captures {
    pub variables: BTreeSet<VarId>,
    pub evidence: BTreeSet<ParamId>,
}

pub struct Definitions<'p> {
    program: &'p Program,
    definitions: Vec<Definition<'p>>,
    named: FxHashMap<VarId, DefinitionId>,
    anonymous: FxHashMap<*const Expr, DefinitionId>,
    top_level: FxHashSet<VarId>,
    /// What each group mentions itself, and that with the captures of the functions it names.
    groups: Vec<(Captures, Option<Rc<Captures>>)>,
    layout_evidence: FxHashMap<LayoutId, Rc<[ParamId]>>,
    // The state of the walk.
    free: Captures,
    size: usize,
    owner: Rc<str>,
}

impl<'p> Definitions<'p> {
    pub fn find(program: &'p Program) -> Self {
        let mut this = Self {
            program,
            definitions: Vec::new(),
            named: FxHashMap::default(),
            anonymous: FxHashMap::default(),
            top_level: program.bindings.iter().flat_map(bound_by).collect(),
            groups: Vec::new(),
            layout_evidence: FxHashMap::default(),
            free: Captures::default(),
            size: 0,
            owner: "main".into(),
        };
        for binding in &program.bindings {
            if let Some(&first) = bound_by(binding).first() {
                this.owner = program.variables[first.0 as usize].name.clone();
            }
            this.binding(binding);
        }
        program.entries.iter().for_each(|entry| this.expr(&entry.body));
        this
    }

    pub fn get(&self, id: DefinitionId) -> &Definition<'p> {
        &self.definitions[id.0]
    }

    pub fn named(&self, variable: VarId) -> Option<DefinitionId> {
        self.named.get(&variable).copied()
    }

    pub fn of_lambda(&self, lambda: &Expr) -> DefinitionId {
        self.anonymous[&std::ptr::from_ref(lambda)]
    }

    pub fn captures(&mut self, id: DefinitionId) -> Rc<Captures> {
        let group = self.get(id).group;
        if let Some(known) = &self.groups[group].1 {
            return known.clone();
        }
        let direct = std::mem::take(&mut self.groups[group].0);
        let mut all = Captures { variables: BTreeSet::new(), evidence: direct.evidence };
        for variable in direct.variables {
            if let Some(function) = self.named(variable) {
                let indirect = ensure_stack(|| self.captures(function));
                all.variables.extend(&indirect.variables);
                all.evidence.extend(&indirect.evidence);
            } else {
                all.variables.insert(variable);
                if let RepTerm::Parameter(parameter) = self.program.variables[variable.0 as usize].rep {
                    all.evidence.insert(parameter);
                }
            }
        }
        self.groups[group].1.insert(Rc::new(all)).clone()
    }

    fn binding(&mut self, binding: &'p Binding) {
        match binding {
            Binding::Value { variable, evidence, value } if is_lifted(evidence, value) => {
                self.group(&[(Some(*variable), evidence, value)]);
            }
            Binding::Value { value, .. } => self.expr(value),
            Binding::Recursive(members) => {
                let members: Vec<_> =
                    members.iter().map(|member| (Some(member.variable), &member.evidence[..], &member.value)).collect();
                self.group(&members);
            }
            Binding::Destructure { pattern, value } => {
                self.pattern(pattern);
                self.expr(value);
            }
        }
    }

    fn group(&mut self, members: &[(Option<VarId>, &'p [ParamId], &'p Expr)]) {
        let group = self.groups.len();
        self.groups.push(Default::default());
        let outer = (std::mem::take(&mut self.free), self.size, self.owner.clone());
        for &(variable, evidence, whole) in members {
            let name: Rc<str> = match variable {
                Some(variable) => self.program.variables[variable.0 as usize].name.clone(),
                None if outer.2.ends_with(".fun") => outer.2.clone(),
                None => format!("{}.fun", outer.2).into(),
            };
            let (parameters, body) = match &whole.term {
                Term::Lambda(parameters, body) => (&parameters[..], &**body),
                _ => (&[][..], whole),
            };
            (self.size, self.owner) = (0, name.clone());
            self.expr(body);
            parameters.iter().for_each(|&parameter| self.bind(parameter));
            evidence.iter().for_each(|parameter| _ = self.free.evidence.remove(parameter));
            let id = DefinitionId(self.definitions.len());
            self.definitions.push(Definition { name, evidence, parameters, body, whole, size: self.size, group });
            match variable {
                Some(variable) => self.named.insert(variable, id),
                None => self.anonymous.insert(whole, id),
            };
        }
        members.iter().filter_map(|member| member.0).for_each(|variable| _ = self.free.variables.remove(&variable));
        let free = std::mem::replace(&mut self.free, outer.0);
        (self.size, self.owner) = (outer.1, outer.2);
        self.free.variables.extend(&free.variables);
        self.free.evidence.extend(&free.evidence);
        self.groups[group].0 = free;
    }

    /// Called once the variable's scope has been walked.
    fn bind(&mut self, variable: VarId) {
        self.free.variables.remove(&variable);
        if !self.named.contains_key(&variable) {
            self.rep(self.program.variables[variable.0 as usize].rep);
        }
    }

    fn mention(&mut self, variable: VarId) {
        if !self.top_level.contains(&variable) {
            self.free.variables.insert(variable);
        }
    }

    fn expr(&mut self, expr: &'p Expr) {
        self.size += 1;
        self.rep(expr.rep);
        ensure_stack(|| match &expr.term {
            Term::Int(_) | Term::Float(_) | Term::Bool(_) | Term::Text(_) | Term::MemoCell => {}
            Term::Variable(variable, evidence) => {
                self.mention(*variable);
                self.evidence(evidence);
            }
            Term::Primitive(_, evidence) => self.evidence(evidence),
            Term::Memoized { cell, variable, evidence } => {
                self.mention(*cell);
                self.mention(*variable);
                self.evidence(evidence);
            }
            Term::Lambda(..) => self.group(&[(None, &[], expr)]),
            Term::Apply(function, arguments) => {
                self.expr(function);
                arguments.iter().for_each(|argument| self.expr(argument));
            }
            Term::Let(bindings, body) => {
                bindings.iter().for_each(|binding| self.binding(binding));
                self.expr(body);
                bindings.iter().flat_map(bound_by).for_each(|variable| self.bind(variable));
            }
            Term::If(condition, then, otherwise) => [condition, then, otherwise].into_iter().for_each(|e| self.expr(e)),
            Term::Match(scrutinee, arms) => {
                self.expr(scrutinee);
                for arm in arms {
                    self.pattern(&arm.pattern);
                    arm.guard.iter().chain([&arm.body]).for_each(|part| self.expr(part));
                    pattern_variables(&arm.pattern).into_iter().for_each(|variable| self.bind(variable));
                }
            }
            Term::Comparison(_, descriptor, left, right) => {
                self.free.evidence.extend(&descriptor.arguments);
                self.expr(left);
                self.expr(right);
            }
            Term::Arithmetic(_, left, right) | Term::And(left, right) | Term::Or(left, right) => {
                self.expr(left);
                self.expr(right);
            }
            Term::Negate(operand) | Term::Not(operand) => self.expr(operand),
            Term::Concat(parts) | Term::Construct(_, parts) | Term::List(parts) => {
                parts.iter().for_each(|part| self.expr(part));
            }
            Term::Vector(slots) => slots.iter().for_each(|(_, value)| self.expr(value)),
            Term::Select(record, slot) | Term::Delete(record, slot) => {
                self.slot(slot);
                self.expr(record);
            }
            Term::Modify(record, slot, value) | Term::Insert(record, slot, value) => {
                self.slot(slot);
                self.expr(record);
                self.expr(value);
            }
        });
    }

    fn pattern(&mut self, pattern: &Pattern) {
        self.size += 1;
        ensure_stack(|| match pattern {
            Pattern::Any | Pattern::Int(_) | Pattern::Bool(_) | Pattern::Text(_) => {}
            Pattern::Bind(_, inner) => self.pattern(inner),
            Pattern::Constructor(_, arguments) => {
                for (rep, argument) in arguments {
                    self.rep(*rep);
                    self.pattern(argument);
                }
            }
            Pattern::Vector { layout, fields, .. } => {
                self.layout(*layout);
                for (index, rep, field) in fields {
                    self.index(*index);
                    self.rep(*rep);
                    self.pattern(field);
                }
            }
            Pattern::Or(alternatives) => alternatives.iter().for_each(|alternative| self.pattern(alternative)),
        });
    }

    fn evidence(&mut self, evidence: &[Evidence]) {
        for item in evidence {
            match item {
                Evidence::Index(index) => self.index(*index),
                Evidence::Rep(rep) => self.rep(*rep),
                Evidence::Type(descriptor) => self.free.evidence.extend(&descriptor.arguments),
                Evidence::Layout(layout) => self.layout(*layout),
            }
        }
    }

    fn slot(&mut self, slot: &Slot) {
        self.index(slot.index);
        self.layout(slot.layout);
    }

    fn index(&mut self, index: Index) {
        self.free.evidence.extend(index.parameter);
    }

    fn rep(&mut self, rep: RepTerm) {
        self.free.evidence.extend(rep_parameter(&rep));
    }

    fn layout(&mut self, id: LayoutId) {
        let mentioned = self.layout_evidence.entry(id).or_insert_with(|| match &self.program.layouts[id.0 as usize] {
            Layout::Closed(slots) => slots.iter().filter_map(rep_parameter).collect(),
            Layout::Wide => Rc::default(),
            Layout::Open { base, added } => {
                let indices = added.iter().map(|(index, _)| index);
                let reps = added.iter().filter_map(|(_, rep)| rep_parameter(rep));
                indices.filter_map(|index| index.parameter).chain(reps).chain([*base]).collect()
            }
        });
        self.free.evidence.extend(mentioned.iter());
    }
}

fn rep_parameter(rep: &RepTerm) -> Option<ParamId> {
    match rep {
        RepTerm::Known(_) => None,
        RepTerm::Parameter(parameter) => Some(*parameter),
    }
}

/// Whether a value binding becomes a function, and so is not evaluated where it stands.
pub fn is_lifted(evidence: &[ParamId], value: &Expr) -> bool {
    !evidence.is_empty() || matches!(value.term, Term::Lambda(..))
}

pub fn bound_by(binding: &Binding) -> Vec<VarId> {
    match binding {
        Binding::Value { variable, .. } => vec![*variable],
        Binding::Recursive(members) => members.iter().map(|member| member.variable).collect(),
        Binding::Destructure { pattern, .. } => pattern_variables(pattern),
    }
}

pub fn pattern_variables(pattern: &Pattern) -> Vec<VarId> {
    let (mut variables, mut waiting) = (Vec::new(), vec![pattern]);
    while let Some(pattern) = waiting.pop() {
        match pattern {
            Pattern::Any | Pattern::Int(_) | Pattern::Bool(_) | Pattern::Text(_) => {}
            Pattern::Bind(variable, inner) => {
                variables.push(*variable);
                waiting.push(inner);
            }
            Pattern::Constructor(_, arguments) => waiting.extend(arguments.iter().rev().map(|(_, argument)| argument)),
            Pattern::Vector { fields, rest, .. } => {
                variables.extend(rest);
                waiting.extend(fields.iter().rev().map(|(.., field)| field));
            }
            Pattern::Or(alternatives) => waiting.extend(alternatives.first()),
        }
    }
    variables
}
