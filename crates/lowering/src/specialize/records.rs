//! Record operations.
//!
//! Where the shape is known, an edit reads every slot and builds a new block. The simplifier then
//! fuses a chain of edits into one construction, and reuse turns that into stores to the slots that changed.

use std::rc::Rc;

use rekind_runtime::Site;

use super::Translator;
use crate::indexed::{Index, LayoutId, Slot};
use rekind_ir::counted::MAX_STATIC_SLOTS;
use rekind_ir::pure::{Op, Place};
use rekind_ir::{Atom, RepAtom, Shape};

impl Translator<'_, '_> {
    pub(super) fn select(
        &mut self,
        record: Atom,
        layout: LayoutId,
        index: Index,
        rep: RepAtom,
        label: Option<&Rc<str>>,
    ) -> Atom {
        match self.known_slot(layout, index) {
            Some((shape, slot)) => self.field(record, &shape, slot),
            None => {
                let place = self.place(record, index, label);
                self.emit(rep, Op::Select(place))
            }
        }
    }

    pub(super) fn field(&mut self, block: Atom, shape: &Rc<Shape>, slot: usize) -> Atom {
        let op = match shape.slots.len() {
            ..=MAX_STATIC_SLOTS => Op::Field(block, shape.clone(), slot as u32),
            _ => Op::Select(Place::fixed(block, slot)),
        };
        self.emit(shape.slots[slot], op)
    }

    pub(super) fn modify(&mut self, record: Atom, slot: &Slot, value: (RepAtom, Atom), site: Site) -> Atom {
        let Some((shape, position)) = self.known_slot(slot.layout, slot.index) else {
            let place = self.place(record, slot.index, Some(&slot.label));
            return self.emit(RepAtom::POINTER, Op::Modify(place, value.1, value.0, site));
        };
        let mut slots = self.unpack(record, &shape);
        slots[position] = value;
        self.pack(slots, site)
    }

    pub(super) fn insert(&mut self, record: Atom, slot: &Slot, value: (RepAtom, Atom), site: Site) -> Atom {
        let Some((shape, position)) =
            self.known_slot(slot.layout, slot.index).filter(|(shape, _)| shape.slots.len() < MAX_STATIC_SLOTS)
        else {
            let place = self.place(record, slot.index, Some(&slot.label));
            return self.emit(RepAtom::POINTER, Op::Insert(place, value.1, value.0, site));
        };
        let mut slots = self.unpack(record, &shape);
        slots.insert(position, value);
        self.pack(slots, site)
    }

    /// `indices` are in label order, and all refer to the record as it is.
    pub(super) fn delete(
        &mut self,
        record: Atom,
        layout: LayoutId,
        indices: &[Index],
        label: Option<&Rc<str>>,
        site: Site,
    ) -> Atom {
        let positions: Option<Vec<usize>> = indices.iter().map(|&index| self.constant_index(index)).collect();
        let (Some(shape), Some(positions)) = (self.shape(layout), positions) else {
            return indices.iter().rev().fold(record, |record, &index| {
                let place = self.place(record, index, label);
                self.emit(RepAtom::POINTER, Op::Delete(place, site))
            });
        };
        let mut slots = self.unpack(record, &shape);
        positions.into_iter().rev().for_each(|position| _ = slots.remove(position));
        self.pack(slots, site)
    }

    pub(super) fn pack(&mut self, slots: Vec<(RepAtom, Atom)>, site: Site) -> Atom {
        let (reps, values) = slots.into_iter().unzip();
        self.emit(RepAtom::POINTER, Op::Make(Shape::vector(reps), values, site))
    }

    fn unpack(&mut self, record: Atom, shape: &Rc<Shape>) -> Vec<(RepAtom, Atom)> {
        (0..shape.slots.len()).map(|slot| (shape.slots[slot], self.field(record, shape, slot))).collect()
    }

    fn known_slot(&mut self, layout: LayoutId, index: Index) -> Option<(Rc<Shape>, usize)> {
        self.shape(layout).zip(self.constant_index(index))
    }

    fn place(&mut self, base: Atom, index: Index, label: Option<&Rc<str>>) -> Place {
        let (index, offset) = self.index(index);
        let labels = &mut self.shared.labels;
        let next = labels.len() as u32;
        Place { base, index, offset, label: label.map(|label| *labels.entry(label.clone()).or_insert(next)) }
    }
}
