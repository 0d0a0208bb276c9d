//! Tail recursion modulo cons: makes a loop of the recursive calls whose result only goes into a constructor.
//!
//! The loop carries the address of a *hole*: a slot whose value is yet to be computed. Each iteration builds its heap
//! blocks with a new hole where the call's result belongs, and puts them into the old hole. Each return fills the last
//! hole. The first hole, `root`, is a word of the stack frame, and ends up holding the function's result.
//!
//! ```text
//! before                              after, once simplified
//!
//! fun down(n):                        fun down(first):
//!   unless n:                           root = scratch
//!     return Nil                        until L1:
//!   else:                                 loop L2(n, hole, depth) from (first, root, 0):
//!     m = checked n - 1                     unless n:
//!     rest = down(m)                          hole[0] <- Nil
//!     list = new tag 1 [n, rest]              jump L1()
//!     return list                           else:
//!                                             m = checked n - 1
//!                                             list = new tag 1 [n, Nil]
//!                                             next_hole = the address of list[1]
//!                                             hole[0] <- list
//!                                             deeper = depth + 1
//!                                             check depth deeper
//!                                             jump L2(m, next_hole, deeper)
//!                                       L1():
//!                                       result = root[0]
//!                                       return result
//! ```

use rekind_ir::pure::{Block, End, Function, Join, Loop, Op, Place, Stmt, atoms};
use rekind_ir::{Atom, Binary, FunctionId, JumpLabel, RepAtom, Scalar, Statement, Var};
use rekind_runtime::object::NIL;

use super::function_table::FunctionTable;
use super::tail_recursion::SelfRecursion;

/// What a hole holds until it is filled. It is the word of the empty list, which points to nothing.
const UNFILLED: Atom = Atom::Int(NIL as i64);

/// Turns the function `id` into a loop if it calls itself under a constructor, and returns whether it did. That leaves
/// its parameters bound twice. The functions that it calls in tail position should have been optimised.
pub fn convert_to_loop(id: FunctionId, function: &mut Function, functions: &FunctionTable) -> bool {
    let recursion = SelfRecursion::new(id, function);
    let has_candidate = function.body.blocks().any(|block| CallUnderConstructor::find(block, &recursion).is_some());
    if !has_candidate || !may_give_up_tail_calls(function, functions) {
        return false;
    }

    let hole_loop = HoleLoop::new(function);
    let mut body = std::mem::take(&mut function.body);
    body.for_each_block_mut(|block| {
        if let Some(call) = CallUnderConstructor::find(block, &recursion) {
            hole_loop.rewrite_recursive_call(function, block, &call);
        } else if matches!(block.end, End::Return(_)) {
            hole_loop.rewrite_return(function, block);
        }
    });
    function.body = hole_loop.enclose(function, body);
    true
}

/// Returns whether the function's tail calls may stop being tail calls, as they do once their results go into a hole.
/// The stack stays bounded only if none of them can come back to this function.
fn may_give_up_tail_calls(function: &Function, functions: &FunctionTable) -> bool {
    let mut tail_calls = function.body.blocks().filter_map(Block::tail_call);
    tail_calls.all(|call| functions.has_bounded_tail_calls(call.callee))
}

/// A recursive call whose result its block only wraps in one or more constructors and returns.
struct CallUnderConstructor {
    /// The position of the call among the block's statements.
    position: usize,
    /// The innermost constructor, which takes the call's result.
    constructor: Var,
    /// The slot of that constructor that takes the result, and so becomes the hole.
    slot: usize,
}

impl CallUnderConstructor {
    fn find(block: &Block, recursion: &SelfRecursion) -> Option<Self> {
        // What follows the call will run before it, so none of that may have an effect.
        let position = block.statements.iter().rposition(may_have_effect)?;
        let call = block.statements[position].as_call()?;
        if !recursion.can_become_jump(call) {
            return None;
        }
        let [result] = call.results[..] else { return None };

        // Follow the result outwards through the constructors. Each value on the way must have no other use.
        let mut outermost = result;
        let mut dependents = vec![result];
        let mut found = None;
        for statement in &block.statements[position + 1..] {
            let use_count = count_uses_of(statement, &dependents);
            if use_count == 0 {
                continue;
            }
            let Stmt::Let(constructor, Op::Make(_, slots, _)) = statement else { return None };
            let slot = slots.iter().position(|&value| value == outermost.into())?;
            if use_count > 1 {
                return None;
            }
            if found.is_none() {
                found = Some(Self { position, constructor: *constructor, slot });
            }
            outermost = *constructor;
            dependents.push(outermost);
        }

        let returns_outermost = matches!(&block.end, End::Return(values) if values[..] == [outermost.into()]);
        if returns_outermost { found } else { None }
    }
}

fn may_have_effect(statement: &Stmt) -> bool {
    match statement {
        Stmt::Let(_, op) => op.has_effect(),
        Stmt::Call(_) => true,
    }
}

/// Returns how many times a statement uses any of `vars`.
fn count_uses_of(statement: &Stmt, vars: &[Var]) -> usize {
    let mut count = 0;
    statement.for_each_use(&mut |var| {
        if vars.contains(&var) {
            count += 1;
        }
    });
    count
}

/// The jump labels and the variables of the loop that is being built.
struct HoleLoop {
    loop_label: JumpLabel,
    /// The join after the loop, which returns what the first hole holds.
    exit_label: JumpLabel,
    /// The address of the first hole.
    root: Var,
    /// The loop parameter that holds the address of the hole to fill.
    hole: Var,
    /// The loop parameter that counts the recursive calls that the loop has stood for.
    depth: Var,
}

impl HoleLoop {
    fn new(function: &mut Function) -> Self {
        Self {
            loop_label: function.new_label(),
            exit_label: function.new_label(),
            root: function.new_var(RepAtom::INT, Some("root".into())),
            hole: function.new_var(RepAtom::INT, Some("hole".into())),
            depth: function.new_var(RepAtom::INT, Some("depth".into())),
        }
    }

    /// Makes a block build its constructors around a new hole, and go round the loop in place of the call.
    fn rewrite_recursive_call(&self, function: &mut Function, block: &mut Block, found: &CallUnderConstructor) {
        let call = block.statements[found.position].as_call().expect("the position is that of a call").clone();
        let next_hole = function.new_var(RepAtom::INT, None);
        let deeper = function.new_var(RepAtom::INT, None);
        let depth_check = function.new_var(RepAtom::INT, None);

        block.statements[found.position] = Stmt::Let(call.results[0], Op::Copy(UNFILLED));
        let constructor_position = block
            .statements
            .iter()
            .position(|statement| statement.definitions() == [found.constructor])
            .expect("the constructor is built in the block of the call");
        let address = Op::Interior(found.constructor.into(), found.slot as u32);
        block.statements.insert(constructor_position + 1, Stmt::Let(next_hole, address));
        self.fill_hole_with_result(function, block);

        // The library's recursions end with their input. The user's may run away, and should not take all memory.
        let next_depth = if function.in_library() {
            self.depth
        } else {
            let increment = Scalar::Binary(Binary::Add, self.depth.into(), Atom::Int(1));
            block.statements.push(Stmt::Let(deeper, Op::Scalar(increment)));
            block.statements.push(Stmt::Let(depth_check, Op::CheckDepth(deeper.into(), call.site)));
            deeper
        };

        let mut arguments = call.arguments;
        arguments.push(next_hole.into());
        arguments.push(next_depth.into());
        block.end = End::Jump(self.loop_label, arguments);
    }

    /// Makes a block that returns fill the last hole and leave the loop.
    fn rewrite_return(&self, function: &mut Function, block: &mut Block) {
        self.fill_hole_with_result(function, block);
        block.end = End::Jump(self.exit_label, Vec::new());
    }

    /// Adds to a block that ends in a return a store of the returned value into the current hole.
    fn fill_hole_with_result(&self, function: &mut Function, block: &mut Block) {
        let result = block.end.atoms()[0];
        let store = Op::Put(Place::fixed(self.hole.into(), 0), result);
        block.statements.push(Stmt::Let(function.new_var(RepAtom::INT, None), store));
    }

    /// Returns the function's new body, which makes the first hole, runs `body` as the loop, and returns the result.
    fn enclose(&self, function: &mut Function, body: Block) -> Block {
        let mut parameters = function.parameters.clone();
        parameters.extend([self.hole, self.depth]);
        let mut arguments = atoms(&function.parameters);
        arguments.extend([self.root.into(), Atom::Int(0)]);
        let the_loop = End::Loop(Box::new(Loop { label: self.loop_label, parameters, arguments, body }));

        let result = function.new_var(function.results[0], None);
        let exit = Block {
            statements: vec![Stmt::Let(result, Op::Take(Place::fixed(self.root.into(), 0)))],
            end: End::Return(vec![result.into()]),
        };
        let join = Join { label: self.exit_label, parameters: Vec::new(), scope: the_loop.into(), body: exit };
        Block { statements: vec![Stmt::Let(self.root, Op::Scratch)], end: End::Join(Box::new(join)) }
    }
}
