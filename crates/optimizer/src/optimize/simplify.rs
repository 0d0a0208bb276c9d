//! The simplifier: one forward walk that rebuilds a function with fresh variables, and improves each piece of code by
//! what it has learnt from the code before.
//!
//! Several classic optimisations share the walk, because each opens the way for the others.
//!
//! | Module | Does |
//! |---|---|
//! | [`value_numbering`] | propagates copies, shares common subexpressions and reads the slots of known heap blocks |
//! | [`constant_folding`] | evaluates arithmetic, and removes the checks that [`ranges`] show cannot fire |
//! | [`static_values`] | carries what is known of top-level values to their uses |
//! | [`calls`], [`inlining`] | make calls of known closures direct, inline callees and choose clones |
//! | [`switches`] | removes the arms that cannot be taken |
//! | [`joins`] | moves the body of a join to its only jump |
//! | [`loops`] | removes invariant parameters and finds the bounds of counters |
//!
//! ```text
//! before                              after
//!
//! pair = new [x, 2]                   pair = new [x, 2]
//! two = pair[1]                       return x
//! small = two < 10
//! unless small:
//!   return 0
//! else:
//!   first = pair[0]
//!   return first
//! ```
//!
//! The simplifier leaves what it makes dead, like `pair` here, to [`super::dead_code`].
//!
//! The code that is read is the *source*, and the code that is built is the *output*. A [`Substitution`] translates the
//! variables of the one into the atoms of the other, and [`Facts`] holds what is known of the output's variables. The
//! source may bind a variable more than once, which lets other passes copy code without renaming. The output binds each
//! once, and its parameters are its first variables.

mod calls;
mod constant_folding;
mod facts;
mod inlining;
mod joins;
mod jumps;
mod loops;
mod ranges;
mod static_values;
mod strings;
mod substitution;
mod switches;
mod value_numbering;

use rekind_ir::builder::Builder;
use rekind_ir::pure::{Block, End, Function, Op, Stmt};
use rekind_ir::{Atom, FunctionId, Var, Variable, ensure_stack};
use rekind_runtime::Site;
use rekind_runtime::native::Effect;

use self::facts::{Definition, Facts};
use self::inlining::InliningState;
use self::jumps::JumpTarget;
use self::ranges::Range;
pub use self::static_values::StaticValue;
use self::substitution::{Continuation, Substitution};
use self::switches::SimplifiedSwitch;
use super::Optimizer;

/// The outcome of one round of the simplifier.
pub struct Simplified {
    pub function: Function,
    /// Whether the round changed something from which another round may learn more.
    pub needs_another_round: bool,
}

/// Runs one round over `source`, which is the current form of the function `id`. If there is a
/// `self_call_replacement`, it is inlined at each call that `source` makes to `id`.
pub fn simplify(
    optimizer: &mut Optimizer,
    id: FunctionId,
    source: &Function,
    self_call_replacement: Option<&Function>,
) -> Simplified {
    let mut output = Function::new(source.name.clone(), source.site);
    output.is_uniform = source.is_uniform;
    let simplifier = Simplifier {
        optimizer,
        id,
        output,
        builder: Builder::default(),
        facts: Facts::default(),
        jump_targets: Vec::new(),
        loop_depth: 0,
        inlining: InliningState::new(source, self_call_replacement),
        needs_another_round: false,
    };
    simplifier.simplify_function(source)
}

/// The state of one round over one function.
struct Simplifier<'a> {
    optimizer: &'a mut Optimizer,
    /// The function that is being simplified.
    id: FunctionId,
    /// The new function. It gains variables and jump labels as the walk goes on, and its body at the end.
    output: Function,
    /// The block of the output that statements are being added to.
    builder: Builder<Stmt>,
    facts: Facts,
    /// For each jump label of the output, what is known of the jumps to it.
    jump_targets: Vec<JumpTarget>,
    /// The number of loops around the code that is being built.
    loop_depth: u32,
    inlining: InliningState<'a>,
    needs_another_round: bool,
}

/// How control leaves a call or the scope of a join, once that has been simplified.
enum Flow {
    /// Control reaches the code that follows, and brings these values.
    Continues(Vec<Atom>),
    /// Control does not reach the code that follows, and the block that is being built has this end.
    Ends(End),
}

/// A block of the output that has all its code but is not yet assembled.
struct UnfinishedBlock {
    builder: Builder<Stmt>,
    end: End,
}

impl UnfinishedBlock {
    fn finish(self) -> Block {
        self.builder.finish(self.end)
    }
}

impl Simplifier<'_> {
    fn simplify_function(mut self, source: &Function) -> Simplified {
        let mut substitution = Substitution::new(source, Site::CALLER, Continuation::Return);
        for &parameter in &source.parameters {
            let var = self.new_var(substitution.variable(parameter), Definition::Unknown, Range::ANY);
            self.output.parameters.push(var);
            substitution.bind(parameter, var.into());
        }
        let end = self.simplify_block(&mut substitution, &source.body);

        // The representations in the signature are translated last, because a closure's code reads the evidence for
        // them from the closure, in its body.
        for (variable, &parameter) in self.output.variables.iter_mut().zip(&source.parameters) {
            variable.rep = substitution.rep(source.rep(parameter));
        }
        self.output.results = source.results.iter().map(|&rep| substitution.rep(rep)).collect();
        self.output.body = self.builder.finish(end);
        Simplified { function: self.output, needs_another_round: self.needs_another_round }
    }

    /// Adds the code of a source block to the builder, and returns the end that closes it.
    ///
    /// The body of a join and the only possible arm of a switch continue the same block of the output, so this goes on
    /// to them by looping. Long chains of them then need no stack.
    fn simplify_block<'s>(&mut self, substitution: &mut Substitution<'s>, mut block: &'s Block) -> End {
        loop {
            if let Some(early_end) = self.simplify_statements(substitution, block) {
                return early_end;
            }
            match &block.end {
                End::Return(values) => {
                    let values = self.translate_atoms(substitution, values);
                    return match substitution.continuation {
                        Continuation::Return => End::Return(values),
                        Continuation::Jump(label) => self.build_jump(label, values),
                    };
                }
                End::Jump(label, arguments) => {
                    let arguments = self.translate_atoms(substitution, arguments);
                    return self.build_jump(substitution.label(*label), arguments);
                }
                End::Unreachable => return End::Unreachable,
                End::Loop(the_loop) => return self.simplify_loop(substitution, the_loop),
                End::Switch(switch) => match self.simplify_switch(substitution, switch) {
                    SimplifiedSwitch::End(end) => return end,
                    SimplifiedSwitch::OnlyArm(arm) => block = arm,
                },
                End::Join(join) => match self.simplify_join_scope(substitution, join) {
                    Flow::Ends(end) => return end,
                    Flow::Continues(values) => {
                        substitution.bind_all(&join.parameters, values);
                        block = &join.body;
                    }
                },
            }
        }
    }

    /// Adds the statements of a source block to the builder. If control does not get past one of them, this stops
    /// there and returns the end that takes the place of the rest of the block.
    fn simplify_statements(&mut self, substitution: &mut Substitution, block: &Block) -> Option<End> {
        for (position, statement) in block.statements.iter().enumerate() {
            match statement {
                Stmt::Let(var, op) => {
                    let translated = self.translate_op(substitution, op);
                    let value = self.simplify_op(substitution.variable(*var), translated);
                    substitution.bind(*var, value);
                    if never_returns(op) {
                        return Some(End::Unreachable);
                    }
                }
                Stmt::Call(call) => {
                    let is_last = position + 1 == block.statements.len();
                    let continuation =
                        if is_last { self.tail_continuation(substitution, call, &block.end) } else { None };
                    match self.simplify_call(substitution, call, continuation) {
                        Flow::Continues(values) => substitution.bind_all(&call.results, values),
                        Flow::Ends(end) => return Some(end),
                    }
                }
            }
        }
        None
    }

    /// Returns the atom of the output that stands for an atom of the source. That is a constant wherever one is known.
    fn translate_atom(&self, substitution: &Substitution, atom: Atom) -> Atom {
        match atom {
            Atom::Var(var) => self.facts.resolve(substitution.value(var)),
            constant => constant,
        }
    }

    fn translate_atoms(&self, substitution: &Substitution, atoms: &[Atom]) -> Vec<Atom> {
        atoms.iter().map(|&atom| self.translate_atom(substitution, atom)).collect()
    }

    /// Returns an operation of the source with its operands, its representations and its site in the output's terms.
    fn translate_op(&self, substitution: &Substitution, op: &Op) -> Op {
        let mut op = op.clone();
        op.for_each_atom_mut(|atom| *atom = self.translate_atom(substitution, *atom));
        op.map_reps(|rep| substitution.rep(rep));
        if let Some(site) = op.site_mut() {
            *site = substitution.site(*site);
        }
        op
    }

    /// Adds a variable to the output, with what is known of its value.
    fn new_var(&mut self, variable: Variable, definition: Definition, range: Range) -> Var {
        let var = Var(self.output.variables.len() as u32);
        self.output.variables.push(variable);
        self.facts.add_variable(definition, range);
        var
    }

    /// Runs `build` with an empty builder, and then goes back to the current one. The facts that it learns remain.
    fn build_detached(&mut self, build: impl FnOnce(&mut Self) -> End) -> UnfinishedBlock {
        let outer_builder = std::mem::take(&mut self.builder);
        let end = ensure_stack(|| build(self));
        let builder = std::mem::replace(&mut self.builder, outer_builder);
        UnfinishedBlock { builder, end }
    }

    /// Builds the arm of a switch or the body of a loop. The facts that are learnt inside it are forgotten afterwards.
    fn build_nested_block(&mut self, build: impl FnOnce(&mut Self) -> End) -> Block {
        let checkpoint = self.facts.checkpoint();
        let block = self.build_detached(build);
        self.facts.roll_back(checkpoint);
        block.finish()
    }
}

fn never_returns(op: &Op) -> bool {
    matches!(op, Op::Native(native, ..) if native.effect == Effect::Diverges)
}
