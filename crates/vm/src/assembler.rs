//! Collects instructions, resolves jumps, and forms superinstructions.
//!
//! A jump may refer to a [`Target`] before that is bound to a position, and is patched when the code is finished. The
//! compiler can end every piece of code with a jump, since a jump to the very next instruction is taken back.
//!
//! ```text
//! requested                 assembled
//!     if_lt r0, r1, A       0  if_lt r0, r1, @6
//!     jump B                4  ret r0
//! B:  ret r0                6  ret r1
//! A:  ret r1
//! ```

use std::cmp::Reverse;
use std::ops::Range;

use rekind_ir::FunctionId;

use crate::encoding::{OPCODE_UNITS, Unit};
use crate::opcodes::{Opcode, SUPERINSTRUCTIONS};

/// A position in the code that may not be known yet. The first targets are the starts of the functions, in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Target(u32);

impl From<FunctionId> for Target {
    fn from(function: FunctionId) -> Self {
        Self(function.0)
    }
}

/// Consecutive instructions that refer to no target, and so mean the same wherever they are copied to.
#[derive(Clone)]
pub struct StraightCode {
    /// A range of [`Assembler::instructions`].
    instructions: Range<usize>,
    /// A range of [`Assembler::code`].
    units: Range<usize>,
}

/// Where an instruction starts, and what it is.
#[derive(Clone, Copy)]
struct Instruction {
    position: usize,
    opcode: Opcode,
}

/// An operand that is to be patched with the distance to a target.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Fixup {
    position: usize,
    target: Target,
}

/// The code of a program while it is being written. The table in `opcodes` gives it a method for each instruction.
pub struct Assembler {
    code: Vec<Unit>,
    instructions: Vec<Instruction>,
    /// The position of each target that has been bound.
    target_positions: Vec<Option<usize>>,
    /// The fixups, in order of position.
    fixups: Vec<Fixup>,
    /// The position of the target that was bound last. Code before it cannot be taken back.
    last_bound_position: usize,
}

impl Assembler {
    pub fn new(function_count: usize) -> Self {
        Self {
            code: Vec::new(),
            instructions: Vec::new(),
            target_positions: vec![None; function_count],
            fixups: Vec::new(),
            last_bound_position: 0,
        }
    }

    /// Returns the position of the next unit.
    pub fn position(&self) -> usize {
        self.code.len()
    }

    pub fn new_target(&mut self) -> Target {
        let target = Target(self.target_positions.len() as u32);
        self.target_positions.push(None);
        target
    }

    /// Returns the position of a target, or `None` if it is yet to be bound.
    pub fn position_of(&self, target: Target) -> Option<usize> {
        self.target_positions[target.0 as usize]
    }

    /// Lets a function start at the next instruction.
    pub fn begin_function(&mut self, function: FunctionId) {
        self.bind_here(function.into());
    }

    /// Lets a target stand for the next instruction. If the last instruction is a jump to that target, it is taken
    /// back.
    pub fn bind(&mut self, target: Target) {
        if let Some(&Instruction { position, opcode: Opcode::jump }) = self.instructions.last()
            && position >= self.last_bound_position
            && self.fixups.last() == Some(&Fixup { position: position + OPCODE_UNITS, target })
        {
            self.code.truncate(position);
            self.instructions.pop();
            self.fixups.pop();
        }
        self.bind_here(target);
    }

    fn bind_here(&mut self, target: Target) {
        self.last_bound_position = self.position();
        self.target_positions[target.0 as usize] = Some(self.position());
    }

    /// Returns the code since `target`, unless it has more than `max_instructions`, refers to a target, or has a target
    /// bound inside it.
    pub fn straight_code_since(&self, target: Target, max_instructions: usize) -> Option<StraightCode> {
        let start = self.position_of(target)?;
        let has_inner_target = self.last_bound_position > start;
        let has_jump = self.fixups.last().is_some_and(|fixup| fixup.position > start);
        let first = self.instructions.partition_point(|instruction| instruction.position < start);
        let instructions = first..self.instructions.len();
        if has_inner_target || has_jump || instructions.len() > max_instructions {
            return None;
        }
        Some(StraightCode { instructions, units: start..self.position() })
    }

    /// Appends a copy of some earlier code.
    pub fn append_copy(&mut self, original: StraightCode) {
        let distance = self.position() - original.units.start;
        for index in original.instructions {
            let Instruction { position, opcode } = self.instructions[index];
            self.instructions.push(Instruction { position: position + distance, opcode });
        }
        self.code.extend_from_within(original.units);
    }

    /// Starts an instruction. Its operands must follow.
    pub fn push_opcode(&mut self, opcode: Opcode) {
        self.instructions.push(Instruction { position: self.position(), opcode });
        self.code.push(opcode as Unit);
    }

    /// Appends an operand, whose bytes must fill a whole number of units.
    pub fn push_bytes(&mut self, bytes: &[u8]) {
        let (units, _) = bytes.as_chunks();
        self.code.extend(units.iter().map(|&unit| Unit::from_ne_bytes(unit)));
    }

    /// Appends an operand that [`Self::finish`] fills in with the distance to `target`.
    pub fn push_target(&mut self, target: Target) {
        self.fixups.push(Fixup { position: self.position(), target });
        self.code.push(0);
    }

    /// Returns the code, ready to run.
    pub fn finish(mut self) -> Box<[Unit]> {
        self.apply_fixups();
        self.form_superinstructions();
        self.code.into()
    }

    fn apply_fixups(&mut self) {
        for &Fixup { position, target } in &self.fixups {
            let destination = self.position_of(target).expect("every target that is used is bound");
            // A backward distance wraps round, and is read as a negative number.
            self.code[position] = destination.wrapping_sub(position) as Unit;
        }
    }

    /// Replaces the opcode of each instruction by that of the longest superinstruction that starts there, if any does.
    fn form_superinstructions(&mut self) {
        let mut sorted = SUPERINSTRUCTIONS.to_vec();
        sorted.sort_by_key(|candidate| (candidate.sequence[0], Reverse(candidate.sequence.len())));
        let opcodes: Vec<Opcode> = self.instructions.iter().map(|instruction| instruction.opcode).collect();
        for (index, &Instruction { position, opcode }) in self.instructions.iter().enumerate() {
            let first = sorted.partition_point(|candidate| candidate.sequence[0] < opcode);
            let mut candidates = sorted[first..].iter().take_while(|candidate| candidate.sequence[0] == opcode);
            if let Some(longest) = candidates.find(|candidate| opcodes[index..].starts_with(candidate.sequence)) {
                self.code[position] = longest.opcode as Unit;
            }
        }
    }
}
