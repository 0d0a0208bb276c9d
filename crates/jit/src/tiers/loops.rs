//! On-stack replacement: the function that takes over from baseline code in the middle of a loop.
//!
//! The *continuation* of a loop is what remains of its function when control is at the loop's header. Its parameters
//! are the variables that are live there. A loop around it is finished for the present iteration, and then runs again
//! as a whole, so the control flow stays structured.
//!
//! ```text
//! the function                          the continuation of L2
//!
//! fun f(n):                             fun f(limit, i, j):
//!   limit = n * n                         until L1:
//!   loop L1(i) from (0):                    loop L2(j) from (j):
//!     before                                  inner, which may jump to L1
//!     loop L2(j) from (0):                L1(i):
//!       inner, which may jump to L1       loop L1(i) from (i):
//!                                           before
//!                                           loop L2(j) from (0):
//!                                             inner, which may jump to L1
//! ```
//!
//! A continuation binds some variables and jump labels twice. The emitter accepts that, because it never needs the
//! first binding after it has met the second.

use rekind_ir::counted::{Block, End, Function, Stmt};
use rekind_ir::{Join, JumpLabel, Loop, Statement, Var, ensure_stack};
use rustc_hash::FxHashMap;

use crate::compiler::MAX_PARAMETERS;
use crate::target::{MAX_OPTIMIZED_FUNCTION_SIZE, code_size};

/// The most live variables that the checkpoints of a function may pass on, for each unit of its size.
const MAX_LIVE_VARIABLES_PER_UNIT: usize = 4;

/// The size and the loops of a function.
pub struct Outline {
    /// The function's [`code_size`].
    pub size: usize,
    pub loops: FxHashMap<JumpLabel, LoopHeader>,
}

/// What the checkpoint at a loop's header needs to know.
pub struct LoopHeader {
    /// The size of the loop's body, without the loops inside it.
    pub size: usize,
    /// The parameters of the loop's continuation: the variables in scope that may still be used.
    pub live: Vec<Var>,
}

impl Outline {
    /// Analyses a function. Returns `None` if baseline code would not pay: if the function or a continuation could be
    /// too large to optimise, or if its checkpoints would be much larger than the rest of it.
    pub fn new(function: &Function) -> Option<Self> {
        let size = code_size(function);
        let mut analysis = Analysis {
            last_uses: last_uses(function),
            position: 0,
            in_scope: Vec::new(),
            loops: FxHashMap::default(),
            size_left: MAX_OPTIMIZED_FUNCTION_SIZE,
            live_variables_left: (size * MAX_LIVE_VARIABLES_PER_UNIT).min(MAX_PARAMETERS),
        };
        analysis.block(&function.body, &function.parameters, &Enclosing::default())?;
        Some(Self { size, loops: analysis.loops })
    }
}

/// Returns for each variable the position, in pre-order, of the last block that uses it.
fn last_uses(function: &Function) -> Vec<usize> {
    let mut last_uses = vec![0; function.variables.len()];
    for (position, block) in function.body.blocks().enumerate() {
        let mut record_use = |var: Var| last_uses[var.index()] = position;
        for statement in &block.statements {
            statement.for_each_use(&mut record_use);
        }
        for var in block.end.atoms().iter().filter_map(|atom| atom.var()) {
            record_use(var);
        }
    }
    last_uses
}

/// The state of a walk over a function's blocks in pre-order.
struct Analysis {
    last_uses: Vec<usize>,
    /// The position of the next block.
    position: usize,
    /// The variables that are in scope, from the outermost.
    in_scope: Vec<Var>,
    loops: FxHashMap<JumpLabel, LoopHeader>,
    /// How much more code a continuation may have. It can hold a block once more for each loop around that block.
    size_left: usize,
    /// How many more live variables the function's checkpoints may pass on.
    live_variables_left: usize,
}

/// The innermost loop around a block. The default stands for none.
#[derive(Default)]
struct Enclosing {
    depth: usize,
    /// The number of variables that are in scope outside the loop.
    outer_count: usize,
    /// Those of them that are live at its header, and therefore all through its body.
    outer_live: Vec<Var>,
}

impl Analysis {
    /// Walks a block that starts by binding `parameters`. Returns its size without the loops inside it, or `None` if a
    /// limit is exceeded.
    fn block(&mut self, block: &Block, parameters: &[Var], enclosing: &Enclosing) -> Option<usize> {
        let mut size = 1 + block.statements.len();
        self.size_left = self.size_left.checked_sub(size * (1 + enclosing.depth))?;
        self.position += 1;

        let outer_count = self.in_scope.len();
        self.in_scope.extend(parameters);
        self.in_scope.extend(block.statements.iter().flat_map(Statement::definitions));
        size += ensure_stack(|| self.end(&block.end, enclosing))?;
        self.in_scope.truncate(outer_count);
        Some(size)
    }

    fn end(&mut self, end: &End, enclosing: &Enclosing) -> Option<usize> {
        let mut size = 0;
        match end {
            End::Loop(the_loop) => self.record_loop(the_loop, enclosing)?,
            End::Join(join) => {
                size += self.block(&join.scope, &[], enclosing)?;
                size += self.block(&join.body, &join.parameters, enclosing)?;
            }
            _ => {
                for arm in end.children() {
                    size += self.block(arm, &[], enclosing)?;
                }
            }
        }
        Some(size)
    }

    fn record_loop(&mut self, the_loop: &Loop<Stmt>, enclosing: &Enclosing) -> Option<()> {
        // A variable that the enclosing loop binds anew in each iteration is live only if a later block uses it.
        let mut outer_live = enclosing.outer_live.clone();
        for &var in &self.in_scope[enclosing.outer_count..] {
            if self.last_uses[var.index()] >= self.position {
                outer_live.push(var);
            }
        }
        let live = [&outer_live[..], &the_loop.parameters].concat();
        self.live_variables_left = self.live_variables_left.checked_sub(live.len())?;

        let this_loop = Enclosing { depth: enclosing.depth + 1, outer_count: self.in_scope.len(), outer_live };
        let size = self.block(&the_loop.body, &the_loop.parameters, &this_loop)?;
        let earlier = self.loops.insert(the_loop.label, LoopHeader { size, live });
        // A checkpoint names its loop by the label, which the IR would allow another loop to have too.
        if earlier.is_none() { Some(()) } else { None }
    }
}

/// Builds the continuation of the loop with this label, given the variables that are live at its header.
pub fn continuation(function: &Function, label: JumpLabel, live: &[Var]) -> Function {
    let mut continuation = function.clone();
    continuation.body = remainder(&function.body, label).expect("the function has a loop with this label");
    continuation.parameters = live.to_vec();
    continuation.is_uniform = false;
    continuation
}

/// Returns the code of a block that can run after the header of a loop, or `None` if that loop is not in the block.
fn remainder(block: &Block, label: JumpLabel) -> Option<Block> {
    ensure_stack(|| match &block.end {
        End::Loop(the_loop) if the_loop.label == label => Some(resume(the_loop)),
        End::Loop(outer) => {
            let scope = remainder(&outer.body, label)?;
            let join = Join { label: outer.label, parameters: outer.parameters.clone(), scope, body: resume(outer) };
            Some(End::Join(Box::new(join)).into())
        }
        End::Join(join) => {
            let Some(scope) = remainder(&join.scope, label) else { return remainder(&join.body, label) };
            let join = Join { label: join.label, parameters: join.parameters.clone(), scope, body: join.body.clone() };
            Some(End::Join(Box::new(join)).into())
        }
        other => other.children().find_map(|arm| remainder(arm, label)),
    })
}

/// Returns a copy of a loop that starts from the values which its parameters have already.
fn resume(the_loop: &Loop<Stmt>) -> Block {
    let mut copy = the_loop.clone();
    copy.arguments = copy.parameters.iter().map(|&parameter| parameter.into()).collect();
    End::Loop(Box::new(copy)).into()
}
