//! Recursion into loops: self tail calls, and self calls whose result only goes into a constructor.
//!
//! For the latter, the loop carries the address of a *hole*. Each round builds its cells with a new
//! hole where the call's result belongs and puts them into the old one, and each return fills the
//! last hole. The first hole is a word of the frame.

use rekind_runtime::object::NIL;

use super::Optimizer;
use rekind_ir::pure::{Block, End, Function, Join, Loop, Op, Place, Stmt, atoms};
use rekind_ir::{Atom, Binary, Call, Callee, FunctionId, JumpLabel, RepAtom, Scalar, Statement, Var};

/// Leaves variables bound more than once, as does [`constructors_to_loop`]. Says whether it changed anything.
pub fn tail_calls_to_loop(id: FunctionId, function: &mut Function) -> bool {
    let recursion = Recursion::new(id, function);
    let is_repeat = |block: &Block| block.tail_call().is_some_and(|call| recursion.includes(call));
    if !function.body.blocks().any(is_repeat) {
        return false;
    }
    let label = function.new_label();
    function.body.for_each_block_mut(|block| {
        if is_repeat(block)
            && let Some(Stmt::Call(call)) = block.statements.pop()
        {
            block.end = End::Jump(label, call.arguments);
        }
    });
    let (parameters, body) = (function.parameters.clone(), std::mem::take(&mut function.body));
    function.body = End::Loop(Box::new(Loop { label, arguments: atoms(&parameters), parameters, body })).into();
    true
}

/// Recognises the calls of a function to itself that can be jumps.
struct Recursion {
    id: FunctionId,
    /// The parameters that hold representations, which a loop cannot change.
    evidence: Vec<(usize, Var)>,
}

impl Recursion {
    fn new(id: FunctionId, function: &Function) -> Self {
        let is_evidence = if function.is_generic() { function.evidence_variables() } else { Vec::new() };
        let parameters = function.parameters.iter().copied().enumerate();
        Self { id, evidence: parameters.filter(|(_, var)| is_evidence.get(var.index()) == Some(&true)).collect() }
    }

    fn includes(&self, call: &Call) -> bool {
        call.callee == Callee::Known(self.id)
            && self.evidence.iter().all(|&(position, var)| call.arguments[position] == var.into())
    }

    /// The position of a self call whose result the block only wraps in constructors and returns,
    /// and the innermost of them with its slot.
    fn under_constructor(&self, block: &Block) -> Option<(usize, Var, usize)> {
        let position = block
            .statements
            .iter()
            .rposition(|statement| !matches!(statement, Stmt::Let(_, op) if !op.has_effect()))?;
        let call = block.statements[position].as_call().filter(|call| self.includes(call))?;
        let mut chain = call.results.clone();
        let mut innermost = None;
        for statement in &block.statements[position + 1..] {
            let mut uses = Vec::new();
            statement.for_each_use(&mut |var| uses.extend(chain.contains(&var).then_some(var)));
            match (statement, &uses[..]) {
                (_, []) => {}
                (Stmt::Let(cell, Op::Make(_, slots, _)), &[inner]) if chain.last() == Some(&inner) => {
                    innermost.get_or_insert((*cell, slots.iter().position(|&slot| slot == inner.into())?));
                    chain.push(*cell);
                }
                _ => return None,
            }
        }
        let is_returned = matches!(&block.end, End::Return(values) if values[..] == atoms(&chain[chain.len() - 1..]));
        innermost.filter(|_| is_returned && call.results.len() == 1).map(|(cell, slot)| (position, cell, slot))
    }
}

pub fn constructors_to_loop(id: FunctionId, function: &mut Function, optimizer: &Optimizer) -> bool {
    let recursion = Recursion::new(id, function);
    // Any other tail call would no longer be one, which is sound only if it cannot come back here.
    let may_wait = |block: &Block| block.tail_call().is_none_or(|call| optimizer.has_bounded_tail(call.callee));
    let mut body = std::mem::take(&mut function.body);
    if !body.blocks().any(|block| recursion.under_constructor(block).is_some()) || !body.blocks().all(may_wait) {
        function.body = body;
        return false;
    }
    let (again, done) = (function.new_label(), function.new_label());
    let [root, hole, depth] = ["root", "hole", "depth"].map(|name| function.new_var(RepAtom::INT, Some(name.into())));
    body.for_each_block_mut(|block| {
        if let Some(found) = recursion.under_constructor(block) {
            next_round(function, block, found, (again, hole, depth));
        } else if let End::Return(values) = &block.end {
            block.statements.push(fill(function, hole, values[0]));
            block.end = End::Jump(done, Vec::new());
        }
    });
    let parameters = [&function.parameters[..], &[hole, depth]].concat();
    let arguments = [atoms(&function.parameters), vec![root.into(), Atom::Int(0)]].concat();
    let scope = End::Loop(Box::new(Loop { label: again, parameters, arguments, body })).into();
    let result = function.new_var(function.results[0], None);
    let body = Block {
        statements: vec![Stmt::Let(result, Op::Take(Place::fixed(root.into(), 0)))],
        end: End::Return(vec![result.into()]),
    };
    let end = End::Join(Box::new(Join { label: done, parameters: Vec::new(), scope, body }));
    function.body = Block { statements: vec![Stmt::Let(root, Op::Scratch)], end };
    true
}

fn fill(function: &mut Function, hole: Var, value: Atom) -> Stmt {
    Stmt::Let(function.new_var(RepAtom::INT, None), Op::Put(Place::fixed(hole.into(), 0), value))
}

fn next_round(function: &mut Function, block: &mut Block, found: (usize, Var, usize), state: (JumpLabel, Var, Var)) {
    let ((position, cell, slot), (again, hole, depth)) = (found, state);
    let Some(mut call) = block.statements[position].as_call().cloned() else { return };
    block.statements[position] = Stmt::Let(call.results[0], Op::Copy(Atom::Int(NIL as i64)));
    let [next_hole, deeper, checked] = [(); 3].map(|()| function.new_var(RepAtom::INT, None));
    let add = |var: Var, amount: usize| Op::Scalar(Scalar::Binary(Binary::Add, var.into(), Atom::Int(amount as i64)));
    let after_cell =
        block.statements.iter().position(|statement| statement.definitions() == [cell]).map_or(0, |at| at + 1);
    block.statements.insert(after_cell, Stmt::Let(next_hole, Op::Interior(cell.into(), slot as u32)));
    block.statements.push(fill(function, hole, block.end.atoms()[0]));
    // The library's recursions end with their input. The user's may run away, and should not take all memory.
    let depth = if function.in_library() {
        depth
    } else {
        block
            .statements
            .extend([Stmt::Let(deeper, add(depth, 1)), Stmt::Let(checked, Op::CheckDepth(deeper.into(), call.site))]);
        deeper
    };
    call.arguments.extend([Atom::Var(next_hole), depth.into()]);
    block.end = End::Jump(again, call.arguments);
}
