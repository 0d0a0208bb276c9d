//! Translates a function to the counted language, inserting its dups, drops, releases and reuse tokens.
//!
//! One forward walk keeps an [`Environment`] of the variables that are owned and borrowed on the current path. An
//! operation that consumes a variable takes the variable's own reference at its last use, and needs a dup otherwise. An
//! owned variable that dies is dropped, and that includes one that only another arm of a switch uses.
//!
//! ```text
//! before                        after
//! fun both(s, t):               fun both(s, t):
//!   n = String.length(t)          n = String.length(t)
//!   unless n:                     unless n:
//!     p = new [s, s]                drop t
//!     return p                      dup s
//!   else:                           p = new [s, s]
//!     e = ""                        return p
//!     q = new [e, t]              else:
//!     return q                      drop s
//!                                   e = ""
//!                                   dup e
//!                                   q = new [e, t]
//!                                   return q
//! ```
//!
//! Perceus dups each slot as it is read and drops the heap block at once, and a later pass cancels the pairs. This walk
//! puts both off instead, so that a dup and a drop that would cancel are never written. A slot is borrowed from its
//! heap block, and is not even loaded until it is used. The release of a dead heap block stays *pending* while its
//! slots are only looked at. Pending releases are *flushed* before anything is consumed, so that no object looks shared
//! because of a reference that is dead.
//!
//! This file has the walk over blocks. The submodules hold the rest of [`Inserter`].

mod calls;
mod control_flow;
mod environment;
mod operations;
mod references;
mod release;
mod reuse;

use rekind_ir::counted::{self, Block, End, Stmt};
use rekind_ir::{JumpLabel, Ownership, Var, ensure_stack, pure};
use rustc_hash::FxHashMap;

use self::control_flow::JumpTarget;
use self::environment::{Environment, Reference};
use self::operations::UnreachableCode;
use self::reuse::SlotOrigin;
use super::liveness::{BlockLiveness, CellSizes, LoopSet};
use super::projections::Projections;
use super::versions::Versions;
use crate::Options;

/// For each join, the reuse tokens that every jump to it has, and that its body therefore takes over.
pub type TokensAtJoins = FxHashMap<JumpLabel, Vec<Var>>;

/// The result of insertion, which is not fit to run until it has been cleaned up.
pub struct Output {
    pub function: counted::Function,
    /// The jumps in `function` still free these tokens.
    pub tokens_at_joins: TokensAtJoins,
}

/// Translates `source` for one borrow signature, and requests from `versions` each function that the result refers to.
pub fn insert(
    source: &pure::Function,
    signature: &[Ownership],
    projections: &Projections,
    liveness: &BlockLiveness,
    versions: &mut Versions,
    options: Options,
) -> Output {
    let mut inserter = Inserter {
        versions,
        projections,
        is_evidence: source.evidence_variables(),
        consumes_fuel: options.fuel,
        function: counted::Function {
            parameters: source.parameters.clone(),
            results: source.results.clone(),
            variables: source.variables.clone(),
            label_count: source.label_count,
            is_uniform: source.is_uniform,
            ..counted::Function::new(source.name.clone(), source.site)
        },
        statements: Vec::new(),
        tokens_at_joins: TokensAtJoins::default(),
        aliases: FxHashMap::default(),
        slot_origins: FxHashMap::default(),
        environment: Environment::default(),
        jump_targets: FxHashMap::default(),
        loop_depth: 0,
        repeating_loops: LoopSet::default(),
        future_allocations: CellSizes::NONE,
    };
    let environment = inserter.environment_on_entry(signature);
    inserter.function.body = inserter.block_with_fuel(&source.body, liveness, environment);
    Output { function: inserter.function, tokens_at_joins: inserter.tokens_at_joins }
}

/// The state of the walk over one function.
struct Inserter<'a, 'p> {
    versions: &'a mut Versions<'p>,
    projections: &'a Projections,
    /// For each variable, whether it holds the representation of another.
    is_evidence: Vec<bool>,
    /// Whether calls and loops count against the fuel.
    consumes_fuel: bool,

    /// The function that is being built. It has the variables of the source, and then those that insertion adds.
    function: counted::Function,
    /// The statements of the block that is being built.
    statements: Vec<Stmt>,
    tokens_at_joins: TokensAtJoins,
    /// For the result of each operation that returns the object it consumed, the variable that names it in the output.
    aliases: FxHashMap<Var, Var>,
    /// Where each variable that is read from a heap block of known shape comes from.
    slot_origins: FxHashMap<Var, SlotOrigin>,

    /// What is owned and borrowed at the current point.
    environment: Environment,
    jump_targets: FxHashMap<JumpLabel, JumpTarget>,
    /// The number of loops around the current point.
    loop_depth: u32,
    /// The enclosing loops that may run another iteration after the current block is entered.
    repeating_loops: LoopSet,
    /// The sizes of cell that may be allocated from the current point on, and for which a reuse token is therefore
    /// worth having. While a statement is translated, this includes the statement's own allocation.
    future_allocations: CellSizes,
}

impl Inserter<'_, '_> {
    fn emit(&mut self, statement: Stmt) {
        self.statements.push(statement);
    }

    fn is_counted(&self, var: Var) -> bool {
        self.function.rep(var).may_be_counted()
    }

    fn environment_on_entry(&self, signature: &[Ownership]) -> Environment {
        let mut environment = Environment::default();
        for (&parameter, ownership) in self.function.parameters.iter().zip(signature) {
            if self.is_counted(parameter) {
                let reference = match ownership {
                    Ownership::Owned => Reference::Owned,
                    Ownership::Borrowed => Reference::BorrowedForWholeCall,
                };
                environment.bind(parameter, reference);
            }
        }
        environment
    }

    /// Translates the body of a function or of a loop, which is where fuel is spent.
    fn block_with_fuel(&mut self, source: &pure::Block, liveness: &BlockLiveness, environment: Environment) -> Block {
        let mut block = self.block(source, liveness, environment);
        if self.consumes_fuel {
            block.statements.insert(0, Stmt::ConsumeFuel(self.function.site));
        }
        block
    }

    /// Translates a block that is entered with `environment`. Afterwards the current point is undefined, until another
    /// block is entered.
    fn block(&mut self, source: &pure::Block, liveness: &BlockLiveness, environment: Environment) -> Block {
        let outer_statements = std::mem::take(&mut self.statements);
        self.enter_block(liveness, environment);
        let end = match self.block_statements(source, liveness) {
            Ok(()) => ensure_stack(|| self.end(&source.end, liveness)),
            Err(UnreachableCode) => End::Unreachable,
        };
        let statements = std::mem::replace(&mut self.statements, outer_statements);
        Block { statements, end }
    }

    /// Makes the start of a block the current point, and gives up the variables and tokens that the block does not
    /// need.
    fn enter_block(&mut self, liveness: &BlockLiveness, environment: Environment) {
        self.environment = environment;
        self.repeating_loops = liveness.repeating_loops;
        self.future_allocations = liveness.allocations_on_entry();
        self.environment.retain_dead_heap_blocks_of(self.future_allocations);

        let dead: Vec<Var> = self.environment.variables().filter(|&var| !liveness.is_live_in(var)).collect();
        for var in dead {
            self.environment.mark_dead(var);
        }
        self.release_unneeded();
        self.free_useless_tokens();
    }

    fn block_statements(&mut self, source: &pure::Block, liveness: &BlockLiveness) -> Result<(), UnreachableCode> {
        for (position, statement) in source.statements.iter().enumerate() {
            self.environment.retain_dead_heap_blocks_of(self.future_allocations);
            let dying = &liveness.dying[position];
            match statement {
                pure::Stmt::Let(var, op) => self.operation(*var, op, dying)?,
                pure::Stmt::Call(call) => self.call(call, dying),
            }

            let is_last = position + 1 == source.statements.len();
            if is_last && matches!(source.end, pure::End::Unreachable) {
                // The statement fails, so nothing that is emitted after it would run.
                break;
            }

            self.future_allocations = liveness.future_allocations[position + 1];
            for &var in dying {
                self.environment.mark_dead(var);
            }
            self.release_unneeded();
        }
        Ok(())
    }
}
