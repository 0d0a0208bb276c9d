//! Evidence: indices, representations and layouts, as constants or in terms of the parameters in scope.

use rekind_runtime::Rep;
use rekind_typer::notation::{Notation, Style};
use rekind_typer::presentation::Presentation;
use rekind_typer::types::{Class, DataId, Fields, Label, Node, Scheme, Type};
use rustc_hash::FxHashMap;

use super::Elaborator;
use crate::indexed::{Evidence, Index, Layout, LayoutId, ParamId, Parameter, RepTerm, Slot, Sort};
use rekind_ir::Family;
use rekind_ir::counted::MAX_STATIC_SLOTS;

/// What a scheme abstracts over: its variables in order of first appearance.
pub struct Abstraction(Vec<Quantified>);

struct Quantified {
    variable: Type,
    /// Its place in an instance.
    position: usize,
    class: Class,
    /// For a record variable `γ`, each label of its kind in label order, with `I(l, α) − I(l, γ)` for the base `α` that
    /// the printed scheme has.
    labels: Option<Vec<(Label, i32)>>,
}

/// The evidence of one variable in scope.
#[derive(Default)]
pub struct Parameters {
    pub rep: Option<ParamId>,
    pub descriptor: Option<ParamId>,
    layout: Option<ParamId>,
    indices: FxHashMap<Label, Index>,
}

impl Parameters {
    pub fn describing(descriptor: ParamId) -> Parameters {
        Parameters { descriptor: Some(descriptor), ..Parameters::default() }
    }
}

#[derive(Default)]
pub struct Environment {
    pub in_scope: FxHashMap<Type, Parameters>,
    /// Valid while each variable keeps its evidence, or its lack of any.
    pub records: FxHashMap<(Option<Type>, Fields), LayoutId>,
    ids: FxHashMap<Layout, LayoutId>,
    /// For each layout, the newest parameter in it.
    newest: Vec<Option<ParamId>>,
    families: FxHashMap<DataId, Family>,
}

impl Elaborator<'_> {
    pub(super) fn abstraction(&self, scheme: Scheme) -> Abstraction {
        let (store, listed) = (&self.store, self.store.list(scheme.variables));
        let mut order: Vec<(usize, Type)> = listed.iter().copied().enumerate().collect();
        let mut presentation = Presentation::default();
        if listed.iter().any(|&variable| store.is_record(variable)) {
            presentation = Presentation::of(store, scheme.body);
            let printed: FxHashMap<Type, usize> =
                presentation.variables(store, scheme.body).into_iter().zip(0..).collect();
            order.sort_by_key(|(_, variable)| printed.get(variable).copied().unwrap_or(usize::MAX));
        }
        let quantified = order.into_iter().map(|(position, variable)| {
            let labels = store.record_kind(variable).map(|kind| {
                let entries = [store.entries_of(kind.present), store.entries_of(kind.absent)].concat();
                let mut labels: Vec<Label> = entries.into_iter().map(|entry| entry.0).collect();
                labels.sort_by(|&left, &right| store.compare_labels(left, right));
                let extra = presentation.base_fields(variable);
                let shift = |label| extra.partition_point(|field| store.compare_labels(field.0, label).is_lt()) as i32;
                labels.into_iter().map(|label| (label, shift(label))).collect()
            });
            Quantified { variable, position, class: self.class(variable), labels }
        });
        Abstraction(quantified.collect())
    }

    /// Brings new parameters for a scheme's variables into scope, until [`Elaborator::leave`].
    pub(super) fn enter(&mut self, abstraction: &Abstraction) -> Vec<ParamId> {
        let first = self.output.parameters.len() as u32;
        let mut notation = Notation::new(Style::Source);
        for &Quantified { variable, class, ref labels, .. } in &abstraction.0 {
            let (name, mut parameters) = (notation.name(&self.store, variable), Parameters::default());
            for &(label, shift) in labels.iter().flatten() {
                let parameter = self.parameter(format!("I_{}", self.store.written(label)), Sort::Index);
                parameters.indices.insert(label, Index { parameter: Some(parameter), offset: -shift });
            }
            match (labels, class) {
                (Some(_), _) => parameters.layout = Some(self.parameter(format!("layout_{name}"), Sort::Layout)),
                (None, Class::Num) => parameters.rep = Some(self.parameter(format!("Num_{name}"), Sort::Rep)),
                (None, _) => parameters.rep = Some(self.parameter(format!("rep_{name}"), Sort::Rep)),
            }
            parameters.descriptor = match class {
                Class::Any => None,
                Class::Data => Some(self.parameter(format!("Data_{name}"), Sort::Type)),
                Class::Num => parameters.rep,
            };
            self.evidence.in_scope.insert(variable, parameters);
        }
        (first..self.output.parameters.len() as u32).map(ParamId).collect()
    }

    pub(super) fn leave(&mut self, abstraction: &Abstraction) {
        for quantified in &abstraction.0 {
            self.evidence.in_scope.remove(&quantified.variable);
        }
    }

    /// The arguments for the parameters that [`Elaborator::enter`] makes. With no instance, the variables stand for
    /// themselves.
    pub(super) fn arguments(&mut self, abstraction: &Abstraction, instance: &[Type]) -> Vec<Evidence> {
        let mut arguments = Vec::new();
        for quantified in &abstraction.0 {
            let ty = instance.get(quantified.position).copied().unwrap_or(quantified.variable);
            for &(label, shift) in quantified.labels.iter().flatten() {
                let index = self.index(ty, label);
                arguments.push(Evidence::Index(Index { offset: index.offset + shift, ..index }));
            }
            arguments.push(match quantified.labels {
                Some(_) => Evidence::Layout(self.layout(ty)),
                None => Evidence::Rep(self.rep(ty)),
            });
            if quantified.class == Class::Data {
                arguments.push(Evidence::Type(self.descriptor(ty)));
            }
        }
        arguments
    }

    /// The newest parameter that some evidence needs.
    pub(super) fn newest_parameter(&self, evidence: &[Evidence]) -> Option<ParamId> {
        let newest = evidence.iter().map(|evidence| match evidence {
            Evidence::Index(index) => index.parameter,
            Evidence::Rep(rep) => rep_parameter(*rep),
            Evidence::Type(term) => term.arguments.iter().copied().max(),
            Evidence::Layout(layout) => self.evidence.newest[layout.0 as usize],
        });
        newest.max().flatten()
    }

    /// `I(l, τ)`
    pub(super) fn index(&mut self, ty: Type, label: Label) -> Index {
        let (base, groups) = self.slots(ty);
        let mut index =
            base.map_or(Index { parameter: None, offset: 0 }, |base| self.evidence.in_scope[&base].indices[&label]);
        index.offset += groups.iter().map(|&fields| self.store.count_before(fields, label) as i32).sum::<i32>();
        index
    }

    /// A record's base, if it has evidence, and all its other fields. They stay in groups, since joining them at each
    /// step of a long chain of operations would take quadratic time.
    fn slots(&mut self, ty: Type) -> (Option<Type>, [Fields; 3]) {
        let (own, base) = match self.store.node(ty) {
            Node::Record(record) => (record.fields, record.base),
            _ => (Fields::default(), Some(ty)),
        };
        let inner =
            base.filter(|_| !self.store.is_exhausted()).and_then(|base| self.store.normalize(base)).unwrap_or_default();
        match inner.base {
            Some(base) if self.evidence.in_scope.contains_key(&base) => {
                (Some(base), [own, inner.fields, Fields::default()])
            }
            base => {
                let least = base.and_then(|base| self.store.record_kind(base)).unwrap_or_default().present;
                (None, [own, inner.fields, least])
            }
        }
    }

    pub(super) fn slot(&mut self, ty: Type, label: Label) -> Slot {
        Slot { layout: self.layout(ty), index: self.index(ty, label), label: self.label(label) }
    }

    pub(super) fn rep(&mut self, ty: Type) -> RepTerm {
        let ty = self.store.find(ty);
        RepTerm::Known(match self.store.node(ty) {
            Node::Variable(variable) => match self.evidence.in_scope.get(&ty).and_then(|parameters| parameters.rep) {
                Some(parameter) => return RepTerm::Parameter(parameter),
                None if variable.class == Class::Num => Rep::Float,
                None => Rep::Pointer,
            },
            Node::Named(DataId::INT | DataId::BOOL, _) => Rep::Int,
            Node::Named(DataId::FLOAT, _) => Rep::Float,
            Node::Named(data, _) if !self.store.data(data).constructors.is_empty() => self.family(data).rep(),
            _ => Rep::Pointer,
        })
    }

    pub(super) fn family(&mut self, data: DataId) -> Family {
        *self.evidence.families.entry(data).or_insert_with(|| {
            let constructors = &self.store.data(data).constructors;
            let bare = constructors.iter().filter(|constructor| constructor.arguments.is_empty()).count() as u32;
            Family { bare, boxed: constructors.len() as u32 - bare }
        })
    }

    /// The layout of a record or a tuple.
    pub(super) fn layout(&mut self, ty: Type) -> LayoutId {
        if let Node::Tuple(items) = self.store.node(ty) {
            let reps = self.store.list(items).to_vec().into_iter().map(|item| self.rep(item)).collect();
            return self.intern_layout(Layout::Closed(reps));
        }
        let width = self.slots(ty).1.iter().map(|&fields| self.store.count(fields)).sum();
        self.check_width(width, self.output.sites[self.output.sites.len() - 1]);
        if width > MAX_STATIC_SLOTS || self.store.is_exhausted() {
            return self.intern_layout(Layout::Wide);
        }
        let record = self.store.normalize(ty).unwrap_or_default();
        if let Some(&layout) = self.evidence.records.get(&(record.base, record.fields)) {
            return layout;
        }
        let layout = match record.base.and_then(|base| self.evidence.in_scope.get(&base)?.layout) {
            Some(base) => {
                let fields = self.store.entries_of(record.fields).into_iter();
                let added = fields.map(|(label, field)| (self.index(ty, label), self.rep(field.ty))).collect();
                Layout::Open { base, added }
            }
            None => {
                let remainder =
                    record.base.filter(|&base| self.class(base) == Class::Data).map(|_| RepTerm::Known(Rep::Pointer));
                let fields = self.store.known_fields(ty).into_iter().map(|field| self.rep(field.1.ty));
                Layout::Closed(fields.chain(remainder).collect())
            }
        };
        let layout = self.intern_layout(layout);
        self.evidence.records.insert((record.base, record.fields), layout);
        layout
    }

    fn intern_layout(&mut self, layout: Layout) -> LayoutId {
        let newest = match &layout {
            Layout::Wide => None,
            Layout::Closed(reps) => reps.iter().map(|&rep| rep_parameter(rep)).max().flatten(),
            Layout::Open { base, added } => {
                let parameters = added.iter().map(|(index, rep)| index.parameter.max(rep_parameter(*rep)));
                parameters.max().flatten().max(Some(*base))
            }
        };
        *self.evidence.ids.entry(layout).or_insert_with_key(|layout| {
            self.output.layouts.push(layout.clone());
            self.evidence.newest.push(newest);
            LayoutId(self.output.layouts.len() as u32 - 1)
        })
    }

    pub(super) fn class(&self, variable: Type) -> Class {
        match self.store.node(variable) {
            Node::Variable(variable) => variable.class,
            _ => Class::Any,
        }
    }

    fn parameter(&mut self, name: String, sort: Sort) -> ParamId {
        self.output.parameters.push(Parameter { name: name.into(), sort });
        ParamId(self.output.parameters.len() as u32 - 1)
    }
}

fn rep_parameter(rep: RepTerm) -> Option<ParamId> {
    match rep {
        RepTerm::Known(_) => None,
        RepTerm::Parameter(parameter) => Some(parameter),
    }
}
