//! Evaluates evidence: to a constant where the instance fixes it, else to code.

use std::rc::Rc;

use rekind_runtime::{Site, Type, TypeId, builtin};

use super::Translator;
use crate::indexed::{Evidence, Index, Layout, LayoutId, ParamId, RepTerm, TypeTerm, VarId};
use rekind_ir::counted::MAX_STATIC_SLOTS;
use rekind_ir::pure::Op;
use rekind_ir::{Atom, Binary, RepAtom, Shape};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Word(Atom),
    /// `None` where only the header will tell, or the record is too wide to treat slot by slot.
    Layout(Option<Rc<Shape>>),
}

impl Value {
    pub fn is_constant(&self) -> bool {
        match self {
            Self::Word(atom) => atom.var().is_none(),
            Self::Layout(shape) => shape.as_ref().is_none_or(|shape| shape.is_static()),
        }
    }

    /// What is passed at run time.
    pub fn word(&self) -> Option<Atom> {
        match self {
            Self::Word(atom) => Some(*atom),
            Self::Layout(_) => None,
        }
    }
}

impl Translator<'_, '_> {
    pub(super) fn evidence(&mut self, evidence: &[Evidence], site: Site) -> Vec<Value> {
        let value = |item: &Evidence| match item {
            Evidence::Index(index) => {
                let (variable, offset) = self.index(*index);
                Value::Word(self.sum(variable, offset))
            }
            Evidence::Rep(rep) => Value::Word(self.rep(*rep).evidence()),
            Evidence::Type(descriptor) => Value::Word(self.descriptor(descriptor, site)),
            Evidence::Layout(layout) => Value::Layout(self.shape(*layout)),
        };
        evidence.iter().map(value).collect()
    }

    fn parameter(&self, parameter: ParamId) -> Atom {
        self.scope.evidence[&parameter].word().expect("a layout is no word")
    }

    pub(super) fn rep(&self, rep: RepTerm) -> RepAtom {
        match rep {
            RepTerm::Known(rep) => rep.into(),
            RepTerm::Parameter(parameter) => RepAtom::from_evidence(self.parameter(parameter)),
        }
    }

    pub(super) fn rep_of(&self, variable: VarId) -> RepAtom {
        self.rep(self.shared.variable(variable).rep)
    }

    /// An index as a variable, or the constant 0, plus an offset.
    pub(super) fn index(&self, index: Index) -> (Atom, i32) {
        match index.parameter.map(|parameter| self.parameter(parameter)) {
            None => (Atom::Int(0), index.offset),
            Some(Atom::Int(constant)) => (Atom::Int(0), constant as i32 + index.offset),
            Some(variable) => (variable, index.offset),
        }
    }

    pub(super) fn constant_index(&self, index: Index) -> Option<usize> {
        let (variable, offset) = self.index(index);
        (variable == Atom::Int(0)).then_some(offset as usize)
    }

    fn sum(&mut self, index: Atom, offset: i32) -> Atom {
        match index {
            Atom::Int(constant) => Atom::Int(constant + i64::from(offset)),
            _ if offset == 0 => index,
            _ => self.binary(Binary::Add, index, Atom::Int(offset.into())),
        }
    }

    pub(super) fn descriptor(&mut self, term: &TypeTerm, site: Site) -> Atom {
        let arguments: Vec<Atom> = term.arguments.iter().map(|&argument| self.parameter(argument)).collect();
        let types = &mut self.shared.program.image.types;
        if let Type::Parameter(position) = types.get(term.template) {
            return arguments[*position as usize];
        }
        let constants: Option<Vec<TypeId>> = arguments.iter().map(|atom| Some(TypeId(atom.word()? as u32))).collect();
        match constants {
            Some(constants) if constants.is_empty() => Atom::Int(term.template.0.into()),
            Some(constants) => Atom::Int(types.instantiate(term.template, &constants).0.into()),
            None => {
                let block = self.words(arguments, site);
                self.emit(
                    RepAtom::INT,
                    Op::Native(&builtin::INSTANTIATE, vec![Atom::Int(term.template.0.into()), block], site),
                )
            }
        }
    }

    /// A block of evidence.
    pub(super) fn words(&mut self, words: Vec<Atom>, site: Site) -> Atom {
        self.emit(RepAtom::POINTER, Op::Make(Shape::vector(vec![RepAtom::INT; words.len()]), words, site))
    }

    pub(super) fn shape(&mut self, layout: LayoutId) -> Option<Rc<Shape>> {
        if let Some(known) = self.scope.shapes.get(&layout) {
            return known.clone();
        }
        let slots = self.slots(&self.shared.source.layouts[layout.0 as usize]);
        let shape = slots.filter(|slots| slots.len() <= MAX_STATIC_SLOTS).map(Shape::vector);
        self.scope.shapes.insert(layout, shape.clone());
        shape
    }

    fn slots(&self, layout: &Layout) -> Option<Vec<RepAtom>> {
        match layout {
            Layout::Closed(slots) if slots.len() > MAX_STATIC_SLOTS => None,
            Layout::Closed(slots) => Some(slots.iter().map(|&rep| self.rep(rep)).collect()),
            Layout::Wide => None,
            Layout::Open { base, added } => {
                let Value::Layout(Some(base)) = &self.scope.evidence[base] else { return None };
                let mut slots = base.slots.clone();
                for &(index, rep) in added {
                    slots.insert(self.constant_index(index)?, self.rep(rep));
                }
                Some(slots)
            }
        }
    }
}
