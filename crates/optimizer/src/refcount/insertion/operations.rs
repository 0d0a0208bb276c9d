//! Translates operations, saying what each consumes, what it borrows, and whether its result is owned.
//!
//! Throughout, `dying` holds the tracked variables that are dead after the statement.

use std::rc::Rc;

use rekind_ir::counted::{Address, Op, Stmt};
use rekind_ir::pure::{self, Place};
use rekind_ir::{Atom, Binary, Ownership, RepAtom, Scalar, Shape, Var, Width};
use rekind_runtime::native::Native;
use rekind_runtime::object::ARRAY_LENGTH_SLOT;
use rekind_runtime::{Site, Word, builtin};

use super::Inserter;
use super::environment::{Reference, ValueInfo};
use super::reuse::SlotOrigin;

/// The largest constant index that is folded into the offset of an address, so that the offset in bytes fits 32 bits.
const MAX_FOLDED_INDEX: u32 = (1 << 24) - 1;

/// The finding that an operation takes a constant for an object, which only code that never runs can do.
pub struct UnreachableCode;

/// Returns the variable of an operand that must point to an object.
fn object_var(operand: Atom) -> Result<Var, UnreachableCode> {
    operand.var().ok_or(UnreachableCode)
}

impl Inserter<'_, '_> {
    /// Translates the statement `var = op`.
    pub(super) fn operation(&mut self, var: Var, op: &pure::Op, dying: &[Var]) -> Result<(), UnreachableCode> {
        match op {
            // These operations work on numbers and addresses, and consume nothing.
            pure::Op::Scalar(scalar) => {
                let mut scalar = *scalar;
                for operand in scalar.atoms_mut() {
                    *operand = self.operand(*operand);
                }
                self.define(var, Op::Scalar(scalar));
            }
            pure::Op::Code(function, convention) => {
                let version = self.versions.request_uniform(*function, *convention);
                self.define(var, Op::Code(version));
            }
            pure::Op::Arity(closure) => {
                let closure = self.load(object_var(*closure)?);
                self.define(var, Op::Tag(closure));
            }
            pure::Op::Length(array) => {
                let address = self.address(&Place::fixed(*array, ARRAY_LENGTH_SLOT))?;
                self.define(var, Op::Load(address));
            }
            pure::Op::Scratch => self.define(var, Op::Scratch),
            pure::Op::Interior(heap_block, slot) => {
                let heap_block = self.operand(*heap_block);
                let bytes = i64::from(*slot) * size_of::<Word>() as i64;
                self.define(var, Op::Scalar(Scalar::Binary(Binary::Add, heap_block, Atom::Int(bytes))));
            }
            pure::Op::CheckDepth(depth, site) => {
                if let Some(depth) = self.operand(*depth).var() {
                    self.emit(Stmt::CheckDepth(depth, *site));
                }
            }

            // These operations read a value that something else keeps alive.
            pure::Op::Field(heap_block, shape, slot) => self.field(var, object_var(*heap_block)?, shape, *slot),
            pure::Op::Select(place) => self.select(var, place)?,
            pure::Op::Global(global) => self.define_as(var, Op::Global(*global), Reference::BorrowedForWholeCall),

            // These operations move a value out of an object.
            pure::Op::MoveField(place) => self.move_field_out(var, place, dying)?,
            pure::Op::Take(place) => {
                let address = self.address(place)?;
                self.environment.learn(object_var(place.base)?, ValueInfo::ArrayWithHole);
                self.define(var, Op::Load(address));
            }

            // These operations consume operands.
            pure::Op::Make(shape, values, site) => self.make(var, shape, values, *site, dying),
            pure::Op::Native(native, arguments, site) => self.native(var, native, arguments, *site, dying),
            pure::Op::SetGlobal(global, value) => {
                let [value] = self.consume_operands([*value], dying);
                self.emit(Stmt::SetGlobal(*global, value));
            }
            pure::Op::Modify(place, value, rep, site) => {
                let address = self.address(place)?;
                let [record, value] = self.consume_operands([place.base, *value], dying);
                self.define(var, Op::Unshare(object_var(record)?, *site));
                self.overwrite(Address { base: var, ..address }, value, *rep);
            }
            pure::Op::Insert(place, value, rep, site) => {
                let arguments = [place.base, self.slot_index(place), *value, rep.evidence()];
                self.native(var, &builtin::RECORD_INSERT, &arguments, *site, dying);
            }
            pure::Op::Delete(place, site) => {
                let arguments = [place.base, self.slot_index(place)];
                self.native(var, &builtin::RECORD_DELETE, &arguments, *site, dying);
            }
            pure::Op::Unshare(array, site) => {
                let [array] = self.consume_operands([*array], dying);
                self.define(var, Op::Unshare(object_var(array)?, *site));
            }
            pure::Op::Put(place, value) => {
                let address = self.address(place)?;
                let [_, value] = self.consume_operands([place.base, *value], dying);
                self.emit(Stmt::Store(address, value));
                self.define_alias(var, address.base);
            }
            pure::Op::Retag(array, rep) => {
                let [array] = self.consume_operands([*array], dying);
                let array = object_var(array)?;
                self.emit(Stmt::Retag(array, *rep));
                self.define_alias(var, array);
            }

            pure::Op::Copy(_) | pure::Op::Closure(..) => {
                unreachable!("copies are simplified and closures are converted before counting")
            }
        }
        Ok(())
    }

    /// Emits `var = op`, whose result is owned.
    pub(super) fn define(&mut self, var: Var, op: Op) {
        self.define_as(var, op, Reference::Owned);
    }

    fn define_as(&mut self, var: Var, op: Op, reference: Reference) {
        self.emit(Stmt::Let(var, op));
        self.bind_if_counted(var, reference);
    }

    /// Makes `var` the owner of an object that its operation consumed and returns. The output goes on calling it
    /// `object`.
    fn define_alias(&mut self, var: Var, object: Var) {
        self.aliases.insert(var, object);
        self.bind_if_counted(var, Reference::Owned);
    }

    pub(super) fn bind_if_counted(&mut self, var: Var, reference: Reference) {
        if self.is_counted(var) {
            self.environment.bind(var, reference);
        }
    }

    /// Consumes all of `operands`, and returns them as the output names them.
    fn consume_operands<const N: usize>(&mut self, operands: [Atom; N], dying: &[Var]) -> [Atom; N] {
        self.flush();
        self.consume(&operands, &[], |var| dying.contains(&var));
        operands.map(|operand| self.operand(operand))
    }

    /// Translates the read of a slot of a heap block of known shape. The load is put off until the variable is used.
    fn field(&mut self, var: Var, heap_block: Var, shape: &Rc<Shape>, slot: u32) {
        self.environment.learn(heap_block, ValueInfo::HeapBlock(shape.clone()));
        self.environment.bind_unloaded(var, heap_block, slot);
        self.slot_origins.insert(var, SlotOrigin { heap_block, shape: shape.clone(), slot });
        // Any later dup, drop or construction may refer to evidence without having it as an operand.
        if self.is_evidence[var.index()] {
            self.load(var);
        }
    }

    /// Translates the read of an element of an array, or of a field of a record of unknown shape.
    fn select(&mut self, var: Var, place: &Place) -> Result<(), UnreachableCode> {
        let address = self.address(place)?;
        let reference = Reference::BorrowedFromInside { parent: object_var(place.base)?, label: place.label };
        self.define_as(var, Op::Load(address), reference);
        Ok(())
    }

    /// Translates the last read of a field as a move out of the record if that is possible, and else as a plain read.
    fn move_field_out(&mut self, var: Var, place: &Place, dying: &[Var]) -> Result<(), UnreachableCode> {
        let record = object_var(place.base)?;
        // The record may be borrowed from a heap block whose release is pending, and become owned by that release.
        self.flush();
        // A move whose result is unused serves to empty the slot for a value that was read earlier. That value needs a
        // reference of its own first.
        if dying.contains(&var) && self.environment.is_owned(record) {
            self.detach_field(record, place.label);
        }
        if !self.can_move_out(record, place.label) {
            return self.select(var, place);
        }
        let arguments = [place.base, self.slot_index(place)];
        self.native(var, &builtin::RECORD_MOVE_FIELD, &arguments, Site::CALLER, dying);
        Ok(())
    }

    /// Makes what is borrowed from one field of a record independent of the record.
    fn detach_field(&mut self, record: Var, label: Option<u32>) {
        let in_field = Some(Reference::BorrowedFromInside { parent: record, label });
        let children = self.environment.children(record).into_iter();
        let (detached, others) = children.partition(|&child| self.environment.reference(child) == in_field);
        self.environment.set_children(record, detached);
        self.detach_children(record);
        self.environment.set_children(record, others);
    }

    /// Detaches what is borrowed from a field that may be moved out later. All paths to a jump label must agree on what
    /// is borrowed there, and some of them may empty the field.
    pub(super) fn detach_moved_fields(&mut self) {
        if !self.projections.moves_fields() {
            return;
        }
        for var in self.environment.variables().collect::<Vec<_>>() {
            if let Some(Reference::BorrowedFromInside { parent, label }) = self.environment.reference(var)
                && self.projections.is_moved_out(parent, label)
            {
                self.detach_field(parent, label);
            }
        }
    }

    /// Whether `record` is owned and of unknown shape, and all that is borrowed from it is under labels other than
    /// `label`.
    fn can_move_out(&self, record: Var, label: Option<u32>) -> bool {
        let Some(binding) = self.environment.get(record) else { return false };
        if binding.reference != Reference::Owned || matches!(binding.info, ValueInfo::HeapBlock(_)) {
            return false;
        }
        binding.children.iter().all(|&child| match self.environment.binding(child).reference {
            Reference::BorrowedFromInside { label: Some(child_label), .. } => Some(child_label) != label,
            _ => false,
        })
    }

    /// Stores `value` in a slot of a unique record, and drops the value of representation `rep` that was there.
    fn overwrite(&mut self, address: Address, value: Atom, rep: RepAtom) {
        if !rep.may_be_counted() {
            self.emit(Stmt::Store(address, value));
            return;
        }
        let old_value = self.function.new_var(rep, None);
        self.emit(Stmt::Let(old_value, Op::Load(address)));
        self.emit(Stmt::Store(address, value));
        // Even a slot for pointers holds an immediate if its value has been moved out.
        let old_rep = if rep == RepAtom::POINTER { RepAtom::MIXED } else { rep };
        self.emit(Stmt::Drop(old_value, old_rep));
    }

    fn native(&mut self, var: Var, native: &'static Native, arguments: &[Atom], site: Site, dying: &[Var]) {
        let mut consumed = Vec::new();
        let mut borrowed = Vec::new();
        for (position, &argument) in arguments.iter().enumerate() {
            match Ownership::of_native_parameter(native, position) {
                Ownership::Owned => consumed.push(argument),
                Ownership::Borrowed => borrowed.push(argument),
            }
        }
        if !consumed.is_empty() {
            self.flush();
        }
        self.consume(&consumed, &borrowed, |var| dying.contains(&var));
        let arguments = self.operands(arguments);
        self.define(var, Op::Native(native, arguments, site));
    }

    /// Returns the address of a place, after loading its base and its index.
    fn address(&mut self, place: &Place) -> Result<Address, UnreachableCode> {
        let base = self.load(object_var(place.base)?);
        let width = place.width;
        let index = match self.operand(place.index) {
            Atom::Int(index)
                if width == Width::Word
                    && let Some(offset) = fold_index(index, place.offset) =>
            {
                return Ok(Address { base, index: None, offset, width });
            }
            Atom::Var(index) => index,
            // An address has no room for a large constant, or for one that counts bytes, so it goes into a variable.
            constant => self.emit_sum(constant, 0),
        };
        Ok(Address { base, index: Some(index), offset: place.offset, width })
    }

    /// Returns the index and the offset of a place as the single operand that a native function takes.
    fn slot_index(&mut self, place: &Place) -> Atom {
        match self.operand(place.index) {
            Atom::Int(index) => Atom::Int(index + i64::from(place.offset)),
            _ if place.offset == 0 => place.index,
            index => self.emit_sum(index, place.offset).into(),
        }
    }

    /// Emits `index + offset`, and returns the new variable that holds it.
    fn emit_sum(&mut self, index: Atom, offset: i32) -> Var {
        let sum = self.function.new_var(RepAtom::INT, None);
        self.emit(Stmt::Let(sum, Op::Scalar(Scalar::Binary(Binary::Add, index, Atom::Int(offset.into())))));
        sum
    }
}

/// Returns `index + offset`, if that is small enough to be the offset of an address.
fn fold_index(index: i64, offset: i32) -> Option<i32> {
    let slot = i32::try_from(index).ok()?.checked_add(offset)?;
    if slot.unsigned_abs() <= MAX_FOLDED_INDEX { Some(slot) } else { None }
}
