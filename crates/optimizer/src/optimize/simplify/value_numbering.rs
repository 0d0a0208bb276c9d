//! Value numbering: finds an existing value for an operation, so that it need not be computed.
//!
//! A copy is replaced by its operand, and an expression that has already been computed by its earlier result. A read of
//! a heap block whose construction has been seen is replaced by the value that was put there, and a heap block that is
//! built from all the slots of another is replaced by that other. The last two rules fuse a chain of record edits into
//! one construction. An operation is added to the output only if no rule applies.
//!
//! ```text
//! before                              after, without the dead code
//!
//! sum = checked a + b                 sum = checked a + b
//! pair = new [a, sum]                 result = new [sum, sum]
//! second = pair[1]
//! again = checked a + b
//! result = new [second, again]
//! ```

use std::rc::Rc;

use rekind_ir::pure::{Op, Place, Stmt};
use rekind_ir::{Atom, Binary, Comparison, GlobalId, RepAtom, Scalar, Shape, Variable};
use rekind_runtime::native::Native;
use rekind_runtime::{Site, TypeId, builtin};

use super::Simplifier;
use super::constant_folding::{Folded, fold};
use super::facts::{Definition, EditKind, Expression, RecordEdit};
use super::ranges::Range;
use super::static_values::{ClosedValue, StaticValue};
use crate::optimize::Level;

impl Simplifier<'_> {
    /// Returns the value of an operation whose operands are in the output's terms. If the operation has to be added to
    /// the output, `result` declares the variable that it is bound to.
    pub(super) fn simplify_op(&mut self, result: Variable, op: Op) -> Atom {
        match op {
            Op::Copy(value) => value,
            Op::Scalar(scalar) => self.simplify_scalar(result, scalar),

            Op::Make(shape, slots, site) => self.simplify_make(result, shape, slots, site),
            Op::Field(heap_block, shape, slot) => self.simplify_field(result, heap_block, shape, slot),

            Op::Closure(target, ref captured, _) => {
                let definition = Definition::Closure { target, captured: Rc::from(&captured[..]) };
                self.emit(result, op, definition, Range::ANY)
            }
            Op::Arity(closure) => self.simplify_arity(result, closure),

            Op::Global(global) => self.simplify_global(result, global),
            Op::SetGlobal(global, value) => self.simplify_set_global(result, global, value),
            Op::Native(native, arguments, site) => self.simplify_native(result, native, arguments, site),

            Op::Select(place) => self.simplify_select(result, place),
            Op::Insert(place, value, ..) => {
                let edit = RecordEdit { kind: EditKind::Insert, place, value };
                self.emit(result, op, Definition::Edit(edit), Range::ANY)
            }
            Op::Modify(place, value, ..) => {
                let edit = RecordEdit { kind: EditKind::Modify, place, value };
                self.emit(result, op, Definition::Edit(edit), Range::ANY)
            }
            Op::Delete(place, site) => self.simplify_delete(result, place, site),

            Op::Length(array) => {
                self.emit_unless_available(Expression::Length(array), result, op, Definition::Unknown, Range::LENGTH)
            }
            Op::Unshare(array, _) => {
                let unshared = self.emit(result, op, Definition::Unshare { original: array }, Range::ANY);
                self.propagate_length(array, unshared);
                unshared
            }
            Op::Put(place, _) => {
                let updated = self.emit_opaque(result, op);
                self.propagate_length(place.base, updated);
                updated
            }
            Op::Take(place) => self.simplify_take(result, place),

            _ => self.emit_opaque(result, op),
        }
    }

    pub(super) fn simplify_scalar(&mut self, result: Variable, scalar: Scalar) -> Atom {
        match fold(&self.facts, scalar) {
            Folded::Value(value) => value,
            Folded::Operation(scalar, range) => {
                self.emit_unless_available(scalar.into(), result, Op::Scalar(scalar), Definition::Scalar(scalar), range)
            }
        }
    }

    fn simplify_make(&mut self, result: Variable, shape: Rc<Shape>, slots: Vec<Atom>, site: Site) -> Atom {
        if let Some(original) = self.find_copied_heap_block(&shape, &slots) {
            return original;
        }
        let definition = Definition::Make { shape: shape.clone(), slots: Rc::from(&slots[..]) };
        self.emit(result, Op::Make(shape, slots, site), definition, Range::ANY)
    }

    /// Returns the heap block of the given shape from which `slots` were read, if they are all its slots in order.
    fn find_copied_heap_block(&self, shape: &Shape, slots: &[Atom]) -> Option<Atom> {
        let Definition::Field { heap_block: original, shape: original_shape, .. } =
            self.facts.definition(*slots.first()?)
        else {
            return None;
        };
        if **original_shape != *shape {
            return None;
        }
        for (position, &value) in slots.iter().enumerate() {
            let Definition::Field { heap_block, slot, .. } = self.facts.definition(value) else { return None };
            if heap_block != original || *slot as usize != position {
                return None;
            }
        }
        Some(*original)
    }

    fn simplify_field(&mut self, result: Variable, heap_block: Atom, shape: Rc<Shape>, slot: u32) -> Atom {
        match self.facts.definition(heap_block) {
            Definition::Make { shape: built, slots }
                if built.tag == shape.tag && built.slots.len() == shape.slots.len() =>
            {
                self.facts.resolve(slots[slot as usize])
            }
            Definition::StaticBlock(known) if known.shape == shape => {
                let value = known.slots[slot as usize].clone();
                self.use_static_value(result, value, Op::Field(heap_block, shape, slot))
            }
            _ => {
                let expression = Expression::Field { heap_block, slot };
                let definition = Definition::Field { heap_block, shape: shape.clone(), slot };
                let read = Op::Field(heap_block, shape, slot);
                self.emit_unless_available(expression, result, read, definition, Range::ANY)
            }
        }
    }

    fn simplify_arity(&mut self, result: Variable, closure: Atom) -> Atom {
        if let Definition::Closure { target, captured } = self.facts.definition(closure) {
            let missing_arguments = self.optimizer.functions.arity(*target) - captured.len();
            return Atom::Int(missing_arguments as i64);
        }
        self.emit(result, Op::Arity(closure), Definition::Unknown, Range::POSITIVE)
    }

    fn simplify_global(&mut self, result: Variable, global: GlobalId) -> Atom {
        let value = self.optimizer.global_values.get(&global).cloned().unwrap_or(StaticValue::Unknown);
        self.use_static_value(result, value, Op::Global(global))
    }

    fn simplify_set_global(&mut self, result: Variable, global: GlobalId, value: Atom) -> Atom {
        if self.optimizer.level == Level::Full {
            self.optimizer.global_values.insert(global, StaticValue::new(&self.facts, value));
        }
        self.emit_opaque(result, Op::SetGlobal(global, value))
    }

    /// Returns a top-level value or a part of one. The operation `read` fetches it at run time, if that is needed.
    fn use_static_value(&mut self, result: Variable, value: StaticValue, read: Op) -> Atom {
        match value {
            StaticValue::Closed(closed) => self.rematerialize(result, &closed),
            StaticValue::HeapBlock(known) => self.emit(result, read, Definition::StaticBlock(known), Range::ANY),
            StaticValue::Unknown => self.emit_opaque(result, read),
        }
    }

    /// Builds a closed value again at the current point of the output, so that its definition is known there.
    fn rematerialize(&mut self, result: Variable, value: &ClosedValue) -> Atom {
        match value {
            ClosedValue::Constant(constant) => *constant,
            ClosedValue::Closure { target, captured } => {
                let mut operands = Vec::with_capacity(captured.len());
                for captured_value in captured.iter() {
                    // A captured value needs a variable only if it is itself a closure, and so a pointer.
                    let variable = Variable { rep: RepAtom::POINTER, name: None, bounds: None, site: None };
                    operands.push(self.rematerialize(variable, captured_value));
                }
                self.simplify_op(result, Op::Closure(*target, operands, self.output.site))
            }
        }
    }

    /// Turns a structural comparison with a constant into a comparison of words. Unless it is a short string, such a
    /// constant is an integer or a nullary constructor, and so equals only the value that has the same word.
    fn simplify_native(&mut self, result: Variable, native: &'static Native, arguments: Vec<Atom>, site: Site) -> Atom {
        if let Some(value) = self.simplify_string_builtin(&result, native, &arguments, site) {
            return value;
        }
        if *native == builtin::EQUAL
            && let [Atom::Int(descriptor), left, right] = arguments[..]
            && descriptor != i64::from(TypeId::STRING.0)
            && (matches!(left, Atom::Int(_)) || matches!(right, Atom::Int(_)))
        {
            return self.simplify_scalar(result, Scalar::Binary(Binary::IntCompare(Comparison::Equal), left, right));
        }
        self.emit_opaque(result, Op::Native(native, arguments, site))
    }

    /// Simplifies a read of an array or of a record of unknown shape. A field that was just set has a known value.
    fn simplify_select(&mut self, result: Variable, place: Place) -> Atom {
        if let Some(edit) = self.latest_edit_of(place) {
            // An object is read again. If the old variable stood for it, the record could not give it up for an update.
            let is_object = result.rep.may_be_counted() && edit.value.var().is_some();
            if edit.kind == EditKind::Insert || !is_object {
                return edit.value;
            }
        }
        let expression = Expression::Select { base: place.base, index: place.index, offset: place.offset };
        self.emit_unless_available(expression, result, Op::Select(place), Definition::Unknown, Range::ANY)
    }

    /// Simplifies the removal of a field. Removing one that was just inserted gives the record from before.
    fn simplify_delete(&mut self, result: Variable, place: Place, site: Site) -> Atom {
        if let Some(edit) = self.latest_edit_of(place)
            && edit.kind == EditKind::Insert
        {
            return edit.place.base;
        }
        self.emit_opaque(result, Op::Delete(place, site))
    }

    /// Returns the edit that made the record of `place`, if it is known to have been to the field with the same label.
    fn latest_edit_of(&self, place: Place) -> Option<RecordEdit> {
        match *self.facts.definition(place.base) {
            Definition::Edit(edit) if place.label.is_some() && place.label == edit.place.label => Some(edit),
            _ => None,
        }
    }

    /// Simplifies taking an element out of an array. If that array was just unshared, the element also answers later
    /// reads of the original. Those then do not keep the original live, so a swap happens in place.
    fn simplify_take(&mut self, result: Variable, place: Place) -> Atom {
        let element = self.emit_opaque(result, Op::Take(place));
        if let Definition::Unshare { original } = *self.facts.definition(place.base) {
            let read = Expression::Select { base: original, index: place.index, offset: place.offset };
            // An earlier read keeps answering, so that the element has one name for the passes that order its update.
            if self.facts.available(read).is_none() {
                self.facts.make_available(read, element);
            }
        }
        element
    }

    /// Records that `new_array` is as long as `old_array`, if the length of that is available.
    fn propagate_length(&mut self, old_array: Atom, new_array: Atom) {
        if let Some(length) = self.facts.available(Expression::Length(old_array)) {
            self.facts.make_available(Expression::Length(new_array), length);
        }
    }

    /// Returns the earlier result of `expression` if there is one. Otherwise it adds `op`, which computes that
    /// expression, to the output.
    pub(super) fn emit_unless_available(
        &mut self,
        expression: Expression,
        result: Variable,
        op: Op,
        definition: Definition,
        range: Range,
    ) -> Atom {
        if let Some(earlier_result) = self.facts.available(expression) {
            return earlier_result;
        }
        let value = self.emit(result, op, definition, range);
        self.facts.make_available(expression, value);
        value
    }

    /// Adds to the output an operation of whose result nothing is known.
    fn emit_opaque(&mut self, result: Variable, op: Op) -> Atom {
        self.emit(result, op, Definition::Unknown, Range::ANY)
    }

    /// Adds an operation to the output, and returns the new variable that holds its result.
    fn emit(&mut self, result: Variable, op: Op, definition: Definition, range: Range) -> Atom {
        // Only the parameters of loops keep bounds from one round to the next.
        let var = self.new_var(Variable { bounds: None, ..result }, definition, range);
        self.builder.emit(Stmt::Let(var, op));
        var.into()
    }
}
