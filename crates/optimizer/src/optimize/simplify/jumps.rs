//! Builds the jumps of the output, and records for each jump label what the jumps to it have in common.
//!
//! [`super::joins`] and [`super::loops`] read that record once they have built all the code that can jump there.
//!
//! ```text
//! jump L1(x, 1)
//! jump L1(x, 5)         L1 has two jumps; its first argument is always x, and its second lies in 1..=5
//! ```

use rekind_ir::pure::End;
use rekind_ir::{Atom, JumpLabel};

use super::Simplifier;
use super::loops::{LoopHeader, Monotonicity};
use super::ranges::Range;

/// What is known of a join or a loop of the output, from the jumps to it that have been built so far.
pub struct JumpTarget {
    /// The parameters of a loop. A join has `None`.
    pub loop_header: Option<LoopHeader>,
    /// The number of loops around the jump label, including the loop that it names, if any.
    loop_depth: u32,
    pub jump_count: usize,
    /// Whether some jump comes from a loop that does not contain the jump label.
    pub has_jump_from_inner_loop: bool,
    /// What the jumps pass for each parameter. It is empty until the first jump.
    pub arguments: Vec<IncomingArgument>,
}

/// What all the jumps to a join or a loop pass for one of its parameters.
#[derive(Clone, Copy)]
pub struct IncomingArgument {
    /// The value, if every jump passes the same one.
    pub common_value: Option<Atom>,
    /// A range that contains all the values.
    pub range: Range,
    /// How the values compare with the parameter's value in the iteration before. It is unknown for a join.
    pub monotonicity: Monotonicity,
}

impl IncomingArgument {
    /// Keeps only what is also true of `other`.
    fn merge(&mut self, other: Self) {
        if self.common_value != other.common_value {
            self.common_value = None;
        }
        self.range = self.range.union(other.range);
        self.monotonicity = self.monotonicity.meet(other.monotonicity);
    }
}

impl Simplifier<'_> {
    pub(super) fn new_join_label(&mut self) -> JumpLabel {
        self.new_label(None)
    }

    pub(super) fn new_loop_label(&mut self, header: LoopHeader) -> JumpLabel {
        self.new_label(Some(header))
    }

    fn new_label(&mut self, loop_header: Option<LoopHeader>) -> JumpLabel {
        self.jump_targets.push(JumpTarget {
            loop_header,
            loop_depth: self.loop_depth,
            jump_count: 0,
            has_jump_from_inner_loop: false,
            arguments: Vec::new(),
        });
        self.output.new_label()
    }

    pub(super) fn is_loop_label(&self, label: JumpLabel) -> bool {
        self.jump_targets[label.index()].loop_header.is_some()
    }

    /// Returns a jump to a join or a loop of the output, and records it in the [`JumpTarget`]. For a loop, `arguments`
    /// still includes those for the invariant parameters, which the output's loop does not have.
    pub(super) fn build_jump(&mut self, label: JumpLabel, mut arguments: Vec<Atom>) -> End {
        let target = &mut self.jump_targets[label.index()];
        if let Some(header) = &target.loop_header {
            header.remove_invariant_arguments(&mut arguments);
        }
        for (position, &value) in arguments.iter().enumerate() {
            let monotonicity = match &target.loop_header {
                Some(header) => Monotonicity::of_step(&self.facts, header.parameters[position], value),
                None => Monotonicity::UNKNOWN,
            };
            let argument = IncomingArgument { common_value: Some(value), range: self.facts.range(value), monotonicity };
            match target.arguments.get_mut(position) {
                Some(earlier_arguments) => earlier_arguments.merge(argument),
                None => target.arguments.push(argument),
            }
        }
        target.jump_count += 1;
        if self.loop_depth > target.loop_depth {
            target.has_jump_from_inner_loop = true;
        }
        End::Jump(label, arguments)
    }
}
