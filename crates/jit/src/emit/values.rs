//! The Cranelift values of atoms, and conversions between their types.
//!
//! A value has one of three Cranelift types: `I64` for a word, `F64` for a float, and `I8` for the
//! result of a comparison. It is converted only where a use needs another type, so that a comparison
//! can feed a branch directly and a float can stay in a float register.

use cranelift_codegen::ir::types::{F64, I8, I64};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Type, Value};
use rekind_ir::{Atom, Var};

use super::Emitter;

impl Emitter<'_, '_, '_> {
    pub(super) fn define(&mut self, var: Var, value: Value) {
        self.values[var.index()] = Some(value);
    }

    /// Defines each variable as the value at the same position.
    pub(super) fn define_all(&mut self, vars: &[Var], values: &[Value]) {
        for (&var, &value) in vars.iter().zip(values) {
            self.define(var, value);
        }
    }

    pub(super) fn type_of(&self, value: Value) -> Type {
        self.builder.func.dfg.value_type(value)
    }

    /// Emits a constant word.
    pub(super) fn constant(&mut self, word: i64) -> Value {
        self.builder.ins().iconst(I64, word)
    }

    /// Returns the value of an atom in whichever type it already has.
    pub(super) fn unconverted(&mut self, atom: Atom) -> Value {
        match atom {
            Atom::Var(var) => self.values[var.index()].expect("a variable is defined before its uses"),
            Atom::Int(number) => self.constant(number),
            Atom::Float(bits) => self.builder.ins().f64const(f64::from_bits(bits)),
        }
    }

    /// Returns the value of an atom as an `I64` or an `F64`. A conversion between the two keeps the bits.
    pub(super) fn converted(&mut self, atom: Atom, wanted: Type) -> Value {
        let mut value = match atom.word() {
            Some(bits) if wanted == F64 => self.unconverted(Atom::Float(bits)),
            Some(bits) => self.constant(bits as i64),
            None => self.unconverted(atom),
        };
        if self.type_of(value) == I8 {
            value = self.builder.ins().uextend(I64, value);
        }
        if self.type_of(value) != wanted {
            value = self.builder.ins().bitcast(wanted, MemFlagsData::new(), value);
        }
        value
    }

    /// Returns the value of each atom in the type at the same position.
    pub(super) fn all_converted(&mut self, atoms: &[Atom], types: &[Type]) -> Vec<Value> {
        atoms.iter().zip(types).map(|(&atom, &wanted)| self.converted(atom, wanted)).collect()
    }

    /// Returns the value of an atom as an `I64`.
    pub(super) fn word(&mut self, atom: impl Into<Atom>) -> Value {
        self.converted(atom.into(), I64)
    }

    /// Returns an integer of any width that is zero exactly if the atom is.
    pub(super) fn condition(&mut self, atom: Atom) -> Value {
        let value = self.unconverted(atom);
        if self.type_of(value) == I8 { value } else { self.word(atom) }
    }
}
