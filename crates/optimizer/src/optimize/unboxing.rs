//! Unboxing, or scalar replacement of aggregates: keeps the slots of heap blocks in registers across joins and loops.
//!
//! Where [`webs`] finds that it pays, a parameter of a join or a loop becomes one parameter for each slot. Each jump
//! reads the slots of its argument, and the heap block is built again in every block that mentions the old parameter.
//! The simplifier then removes each such construction that is only read.
//!
//! ```text
//! before                              after, once simplified
//!
//! start = new [0, 1]                  loop L1(a, b) from (0, 1):
//! loop L1(pair) from (start):           more = a < n
//!   a = pair[0]                         unless more:
//!   more = a < n                          return a
//!   unless more:                        else:
//!     return a                            sum = checked a + b
//!   else:                                 jump L1(b, sum)
//!     b = pair[1]
//!     sum = checked a + b
//!     next = new [b, sum]
//!     jump L1(next)
//! ```

mod webs;

use std::rc::Rc;

use rekind_ir::pure::{Block, End, Function, Op, Stmt, atoms};
use rekind_ir::{Atom, Shape, Statement, Var};
use rustc_hash::FxHashMap;

use self::webs::{LabelParameters, Webs};
use crate::uses::variables_among;

/// Unboxes the parameters of a function's joins and loops where that pays, and returns whether there were any. It needs
/// each variable to be bound once, and leaves some bound more than once.
pub fn unbox_parameters(function: &mut Function) -> bool {
    let Some(webs) = Webs::analyze(function) else { return false };
    let mut unboxed = FxHashMap::default();
    for parameter in webs.members() {
        if let Some(shape) = webs.shape_to_unbox(parameter) {
            let slots = shape.slots.iter().map(|&rep| function.new_var(rep, None)).collect();
            unboxed.insert(parameter, UnboxedParameter { shape: shape.clone(), slots });
        }
    }
    if unboxed.is_empty() {
        return false;
    }

    let mut body = std::mem::take(&mut function.body);
    let mut rewriter = Rewriter { function, label_parameters: webs.label_parameters(), unboxed };
    body.for_each_block_mut(|block| rewriter.rewrite_block(block));
    function.body = body;
    true
}

/// What takes the place of a parameter that is unboxed.
struct UnboxedParameter {
    shape: Rc<Shape>,
    /// The new parameters, one for each slot of the shape.
    slots: Vec<Var>,
}

/// The state of the walk that replaces the chosen parameters.
struct Rewriter<'a> {
    function: &'a mut Function,
    /// The parameters that each join and loop had before the pass.
    label_parameters: &'a LabelParameters,
    unboxed: FxHashMap<Var, UnboxedParameter>,
}

impl Rewriter<'_> {
    fn rewrite_block(&mut self, block: &mut Block) {
        self.rebox_mentioned_parameters(block);
        let new_arguments = self.unbox_arguments(block);
        match &mut block.end {
            End::Jump(_, arguments) => *arguments = new_arguments,
            End::Loop(the_loop) => {
                the_loop.arguments = new_arguments;
                the_loop.parameters = self.new_parameters(&the_loop.parameters);
            }
            End::Join(join) => join.parameters = self.new_parameters(&join.parameters),
            End::Return(_) | End::Switch(_) | End::Unreachable => {}
        }
    }

    /// Makes a block start by building the heap block of each unboxed parameter that it mentions.
    fn rebox_mentioned_parameters(&self, block: &mut Block) {
        let mut mentioned: Vec<Var> = variables_among(block.end.atoms()).collect();
        for statement in &block.statements {
            statement.for_each_use(&mut |var| mentioned.push(var));
        }
        mentioned.sort_unstable();
        mentioned.dedup();

        let mut constructions = Vec::new();
        for var in mentioned {
            if let Some(UnboxedParameter { shape, slots }) = self.unboxed.get(&var) {
                constructions.push(Stmt::Let(var, Op::Make(shape.clone(), atoms(slots), self.function.site)));
            }
        }
        block.statements.splice(..0, constructions);
    }

    /// Returns the arguments that the jump or the loop at the end of a block passes to the new parameters. It adds the
    /// reads of slots that this takes to the block.
    fn unbox_arguments(&mut self, block: &mut Block) -> Vec<Atom> {
        let mut arguments = Vec::new();
        for (parameter, argument) in self.label_parameters.pair_with_arguments(&block.end) {
            let Some(UnboxedParameter { shape, .. }) = self.unboxed.get(&parameter) else {
                arguments.push(argument);
                continue;
            };
            for (slot, &rep) in shape.slots.iter().enumerate() {
                let var = self.function.new_var(rep, None);
                block.statements.push(Stmt::Let(var, Op::Field(argument, shape.clone(), slot as u32)));
                arguments.push(var.into());
            }
        }
        arguments
    }

    /// Returns a list of parameters in which each that is unboxed has given way to those for its slots.
    fn new_parameters(&self, old_parameters: &[Var]) -> Vec<Var> {
        let mut parameters = Vec::new();
        for parameter in old_parameters {
            match self.unboxed.get(parameter) {
                Some(unboxed) => parameters.extend_from_slice(&unboxed.slots),
                None => parameters.push(*parameter),
            }
        }
        parameters
    }
}
