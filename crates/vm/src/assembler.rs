//! Collects instructions, resolves jumps, and forms superinstructions.

use std::cmp::Reverse;
use std::ops::Range;

use rekind_ir::FunctionId;

use crate::opcodes::{Opcode, SUPERINSTRUCTIONS};

/// A place in the code that may not be known yet. The first ones are the functions' starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Target(u32);

impl From<FunctionId> for Target {
    fn from(function: FunctionId) -> Self {
        Self(function.0)
    }
}

/// Instructions that mean the same wherever they stand.
#[derive(Clone)]
pub struct Run {
    instructions: Range<usize>,
    code: Range<usize>,
}

/// The table in `opcodes` gives it a method for each instruction.
pub struct Assembler {
    code: Vec<u32>,
    /// The position and the opcode of each instruction.
    instructions: Vec<(usize, Opcode)>,
    positions: Vec<Option<usize>>,
    /// The position of each operand that is a target.
    references: Vec<(usize, Target)>,
    /// The last position that a target stands for. Code before it cannot be taken back.
    settled: usize,
}

impl Assembler {
    pub fn new(functions: usize) -> Self {
        Self { code: vec![], instructions: vec![], positions: vec![None; functions], references: vec![], settled: 0 }
    }

    pub fn position(&self) -> usize {
        self.code.len()
    }

    pub fn begin_function(&mut self, index: usize) -> usize {
        self.settled = self.position();
        self.positions[index] = Some(self.settled);
        self.settled
    }

    pub fn new_target(&mut self) -> Target {
        self.positions.push(None);
        Target(self.positions.len() as u32 - 1)
    }

    pub fn position_of(&self, target: Target) -> Option<usize> {
        self.positions[target.0 as usize]
    }

    /// Lets the target stand for the next instruction. A jump to it just before is left out.
    pub fn bind(&mut self, target: Target) {
        if let Some(&(start, Opcode::jump)) = self.instructions.last()
            && start >= self.settled
            && self.references.last() == Some(&(start + 1, target))
        {
            self.code.truncate(start);
            self.instructions.pop();
            self.references.pop();
        }
        self.settled = self.position();
        self.positions[target.0 as usize] = Some(self.settled);
    }

    /// The instructions since `target`, if they are few and no jump is among them or leads among them.
    pub fn straight_run(&self, target: Target, most: usize) -> Option<Run> {
        let start = self.position_of(target).filter(|&start| start >= self.settled)?;
        let first = self.instructions.partition_point(|&(position, _)| position < start);
        let has_jump = self.references.last().is_some_and(|&(position, _)| position > start);
        (self.instructions.len() - first <= most && !has_jump)
            .then_some(Run { instructions: first..self.instructions.len(), code: start..self.position() })
    }

    pub fn repeat(&mut self, run: Run) {
        let distance = self.position() - run.code.start;
        for index in run.instructions {
            let (position, opcode) = self.instructions[index];
            self.instructions.push((position + distance, opcode));
        }
        self.code.extend_from_within(run.code);
    }

    pub fn begin_instruction(&mut self, opcode: Opcode) {
        self.instructions.push((self.position(), opcode));
        self.code.push(opcode as u32);
    }

    pub fn push_bytes(&mut self, bytes: &[u8]) {
        self.code.extend(bytes.as_chunks().0.iter().map(|&unit| u32::from_ne_bytes(unit)));
    }

    pub fn refer_to(&mut self, target: Target) {
        self.references.push((self.position(), target));
        self.code.push(0);
    }

    pub fn finish(mut self) -> Box<[u32]> {
        for &(position, target) in &self.references {
            let destination = self.positions[target.0 as usize].expect("every target that is used is bound");
            self.code[position] = destination.wrapping_sub(position) as u32;
        }
        self.fuse();
        self.code.into()
    }

    /// Starts at each instruction the longest superinstruction that fits there.
    fn fuse(&mut self) {
        let mut candidates = SUPERINSTRUCTIONS.to_vec();
        candidates.sort_by_key(|(_, sequence)| (sequence[0] as u32, Reverse(sequence.len())));
        let opcodes: Vec<Opcode> = self.instructions.iter().map(|&(_, opcode)| opcode).collect();
        for (index, &(position, opcode)) in self.instructions.iter().enumerate() {
            let first = candidates.partition_point(|(_, sequence)| (sequence[0] as u32) < opcode as u32);
            let mut same_start = candidates[first..].iter().take_while(|(_, sequence)| sequence[0] == opcode);
            if let Some(&(fused, _)) = same_start.find(|(_, sequence)| opcodes[index..].starts_with(sequence)) {
                self.code[position] = fused as u32;
            }
        }
    }
}
