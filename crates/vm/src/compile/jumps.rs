//! Compiles joins, loops and the jumps to them.
//!
//! Each parameter has one register, which is reserved for as long as a jump to its jump label can follow. A jump
//! assigns its arguments to those registers.
//!
//! A loop that branches within its first few instructions is *inverted*: a jump back to it repeats those instructions
//! and the branch, which saves a dispatch in each iteration.
//!
//! ```text
//! not inverted                          inverted
//!  0  if_ne_const  r0, 0, @7             0  if_ne_const  r0, 0, @7
//!  5  ret          r1                    5  ret          r1
//!  7  ...                                7  ...
//! 21  jump         @0                   21  if_ne_const  r0, 0, @7
//!                                       26  jump         @5
//! ```

use rekind_ir::counted::{Block, Stmt};
use rekind_ir::{Atom, Join, JumpLabel, Loop, Var};
use rustc_hash::FxHashSet;

use super::Compiler;
use super::branches::Branch;
use super::liveness::{EnclosingJumpLabel, Positions};
use super::moves::{Assignment, Move, sequentialize};
use super::registers::Occupant;
use crate::assembler::{StraightCode, Target};
use crate::encoding::Reg;

/// The most joins and loops that are suspended on entry to one block.
const MAX_SUSPENDED_JUMP_LABELS: usize = 8;
/// The most instructions before a loop's first branch that inversion repeats.
const MAX_LOOP_HEADER_INSTRUCTIONS: usize = 3;

/// A join or a loop.
#[derive(Clone)]
pub struct MergePoint {
    /// The start of its body.
    pub target: Target,
    /// The register of each parameter.
    pub parameters: Vec<Reg>,
    /// The header of a loop that is inverted.
    header: Option<LoopHeader>,
}

/// The code with which a loop's body starts, up to and including its first branch.
#[derive(Clone)]
struct LoopHeader {
    instructions: StraightCode,
    branch: Branch,
}

impl Compiler<'_> {
    pub(super) fn join(&mut self, join: &Join<Stmt>) {
        let preferred = join.parameters.iter().map(|&parameter| self.preferences.register_for(parameter)).collect();
        let target = self.declare_jump_label(join.label, &join.parameters, preferred, &join.body);
        self.liveness.enter_join(join.label, &join.body);
        self.block(&join.scope);
        self.leave_jump_label(join.label);

        self.code.bind(target);
        self.define_parameters(join.label, &join.parameters, &join.body);
        self.block(&join.body);
    }

    pub(super) fn enter_loop(&mut self, repeat: &Loop<Stmt>) {
        // A parameter prefers the register that its first value is in already.
        let preferred = repeat.arguments.iter().map(|&argument| self.register_if_variable(argument)).collect();
        let target = self.declare_jump_label(repeat.label, &repeat.parameters, preferred, &repeat.body);
        let registers = self.merge_point(repeat.label).parameters.clone();
        self.assign_in_parallel(&registers, &repeat.arguments);

        self.code.bind(target);
        self.loop_awaiting_branch = Some(repeat.label);
        self.define_parameters(repeat.label, &repeat.parameters, &repeat.body);
        self.liveness.enter_loop(repeat.label, &repeat.body);
        self.block(&repeat.body);
        self.leave_jump_label(repeat.label);
    }

    pub(super) fn jump(&mut self, label: JumpLabel, arguments: &[Atom]) {
        let MergePoint { target, parameters, header } = self.merge_point(label).clone();
        self.assign_in_parallel(&parameters, arguments);
        match header {
            Some(LoopHeader { instructions, branch }) => {
                self.code.append_copy(instructions);
                branch.emit_from_inside_arm(self.code);
            }
            None => self.code.jump(target),
        }
    }

    /// Inverts the loop that was entered last, if `branch` is about to be emitted as its first and comes early enough.
    pub(super) fn note_branch_for_inversion(&mut self, branch: Branch) {
        let Some(label) = self.loop_awaiting_branch.take() else { return };
        let start = self.merge_point(label).target;
        if let Some(instructions) = self.code.straight_code_since(start, MAX_LOOP_HEADER_INSTRUCTIONS) {
            self.merge_point(label).header = Some(LoopHeader { instructions, branch });
        }
    }

    /// Assigns `values` to `registers` as if all the values were read before any register is written.
    pub(super) fn assign_in_parallel(&mut self, registers: &[Reg], values: &[Atom]) {
        let mut assignments = Vec::new();
        for (&to, &value) in registers.iter().zip(values) {
            if let Some(from) = self.register_if_variable(value) {
                assignments.push(Assignment { to, from });
            }
        }
        for step in sequentialize(&assignments) {
            match step {
                Move::Copy { to, from } => self.code.copy(to, from),
                Move::Swap(first, second) => self.code.swap(first, second),
            }
        }
        // Constants come last, since the moves may read the registers that they overwrite.
        for (&to, &value) in registers.iter().zip(values) {
            self.load_if_constant(to, value);
        }
    }

    pub(super) fn merge_point(&mut self, label: JumpLabel) -> &mut MergePoint {
        self.merge_points[label.index()].as_mut().expect("a jump label is in scope where it is used")
    }

    /// Reserves a register for each parameter of a join or a loop, and returns the target that stands for its body. A
    /// parameter gets its `preferred` register unless an earlier one has it or it holds something that `body` needs.
    fn declare_jump_label(
        &mut self,
        label: JumpLabel,
        parameters: &[Var],
        mut preferred: Vec<Option<Reg>>,
        body: &Block,
    ) -> Target {
        // The preferred registers are reserved first, so that no other parameter takes one as the lowest available.
        let body = self.liveness.positions(body);
        let mut taken = FxHashSet::default();
        for preference in &mut preferred {
            let Some(reg) = *preference else { continue };
            if self.is_needed_in(reg, &body) || taken.contains(&reg) {
                *preference = None;
            } else {
                taken.insert(reg);
                self.registers.reserve(reg);
            }
        }

        let mut registers = Vec::with_capacity(parameters.len());
        for (&parameter, preference) in parameters.iter().zip(preferred) {
            let reg = preference.unwrap_or_else(|| self.reserve_lowest_available());
            self.preferences.set_parameter_register(parameter, reg);
            registers.push(reg);
        }
        let target = self.code.new_target();
        self.merge_points[label.index()] = Some(MergePoint { target, parameters: registers, header: None });
        target
    }

    /// Whether a register holds something that must survive into the code at `positions`.
    fn is_needed_in(&self, reg: Reg, positions: &Positions) -> bool {
        match self.registers.occupant(reg) {
            Occupant::Free => false,
            Occupant::Variable(var) => self.is_live(var, positions),
            Occupant::Pinned => true,
        }
    }

    fn reserve_lowest_available(&mut self) -> Reg {
        let reg = self.registers.lowest_available();
        self.registers.reserve(reg);
        reg
    }

    /// Ends the scope of the innermost jump label, after which no jump to it can follow.
    fn leave_jump_label(&mut self, label: JumpLabel) {
        self.liveness.leave_innermost();
        self.unreserve_parameters(label);
    }

    /// Puts the parameters of a join or a loop in their registers, at the start of its body.
    fn define_parameters(&mut self, label: JumpLabel, parameters: &[Var], body: &Block) {
        self.rest = self.liveness.positions(body);
        let registers = self.merge_point(label).parameters.clone();
        for (&parameter, reg) in parameters.iter().zip(registers) {
            self.define_in(parameter, reg);
        }
    }

    /// On entry to a block, leaves the innermost joins and loops that it has no jump to, and returns them. The block
    /// can then use the registers of their parameters, and of the variables that only they need.
    pub(super) fn suspend_unreachable_jump_labels(&mut self) -> Vec<EnclosingJumpLabel> {
        let mut suspended = Vec::new();
        while suspended.len() < MAX_SUSPENDED_JUMP_LABELS
            && let Some(enclosing) = self.liveness.leave_innermost_if_unreachable(&self.rest)
        {
            self.unreserve_parameters(enclosing.label);
            suspended.push(enclosing);
        }
        suspended
    }

    /// Undoes [`Self::suspend_unreachable_jump_labels`].
    pub(super) fn resume_jump_labels(&mut self, suspended: Vec<EnclosingJumpLabel>) {
        for enclosing in suspended.into_iter().rev() {
            self.reserve_parameters(enclosing.label);
            self.liveness.enter(enclosing);
        }
    }

    fn reserve_parameters(&mut self, label: JumpLabel) {
        let Some(merge_point) = &self.merge_points[label.index()] else { return };
        for &reg in &merge_point.parameters {
            self.registers.reserve(reg);
        }
    }

    fn unreserve_parameters(&mut self, label: JumpLabel) {
        let Some(merge_point) = &self.merge_points[label.index()] else { return };
        for &reg in &merge_point.parameters {
            self.registers.unreserve(reg);
        }
    }
}
