//! Finishes counting with what is known only once a whole function has been walked.

use rustc_hash::{FxHashMap, FxHashSet};

use rekind_ir::counted::{Address, Block, End, Function, Make, Op, SlotSet, Stmt};
use rekind_ir::{Binary, JumpLabel, Scalar, Statement, Var, ensure_stack};

/// `passed` holds the tokens that every jump to a label has, and so need not free.
pub fn tidy(function: &mut Function, passed: &FxHashSet<(JumpLabel, Var)>) {
    forget_before_failure(&mut function.body, &mut FxHashSet::default());
    let mut copied: FxHashMap<Var, SlotSet> = FxHashMap::default();
    let mut uses = vec![0u32; function.variables.len()];
    let mut loads: FxHashMap<Var, Vec<&Stmt>> = FxHashMap::default();
    for block in function.body.blocks() {
        for statement in &block.statements {
            statement.for_each_use(&mut |var| uses[var.index()] += 1);
            match statement {
                Stmt::Let(_, Op::Make(Make { slots, token: Some(token), .. })) => {
                    let held = slots.iter().enumerate().filter(|(_, value)| value.is_none());
                    *copied.entry(*token).or_default() |= held.map(|(slot, _)| 1 << slot).sum::<SlotSet>();
                }
                Stmt::Let(var, Op::Load(_) | Op::Global(_)) => loads.entry(*var).or_default().push(statement),
                _ => {}
            }
        }
        block.end.atoms().iter().filter_map(|atom| atom.var()).for_each(|var| uses[var.index()] += 1);
    }
    // A slot that stays in its reused cell need not be loaded.
    let mut unused: Vec<Var> = loads.keys().copied().filter(|var| uses[var.index()] == 0).collect();
    while let Some(var) = unused.pop() {
        for load in loads.remove(&var).into_iter().flatten() {
            load.for_each_use(&mut |operand| {
                uses[operand.index()] -= 1;
                unused.extend((uses[operand.index()] == 0).then_some(operand));
            });
        }
    }
    function.body.for_each_block_mut(|block| {
        let target = if let End::Jump(label, _) = block.end { Some(label) } else { None };
        block.statements.retain_mut(|statement| match statement {
            Stmt::Let(var, Op::Load(_) | Op::Global(_)) => uses[var.index()] > 0,
            Stmt::Free(token, _) => target.is_none_or(|label| !passed.contains(&(label, *token))),
            Stmt::Release(release) => {
                release.copied = release.token.and_then(|token| copied.get(&token)).copied().unwrap_or(0);
                true
            }
            _ => true,
        });
        compare_last(block);
    });
}

/// Moves a switch's comparison past the releases that follow it, so that an engine can fuse the two.
fn compare_last(block: &mut Block) {
    let End::Switch(switch) = &block.end else { return };
    let last = block.statements.iter().rposition(|statement| {
        !matches!(
            statement,
            Stmt::Release(_)
                | Stmt::Drop(..)
                | Stmt::Dup(..)
                | Stmt::Free(..)
                | Stmt::Let(_, Op::Load(Address { index: None, .. }))
        )
    });
    if let Some(position) = last
        && let Stmt::Let(var, Op::Scalar(Scalar::Binary(Binary::Int(_) | Binary::Float(_) | Binary::Below, ..))) =
            block.statements[position]
        && switch.value == var.into()
    {
        block.statements[position..].rotate_left(1);
    }
}

/// Says whether every path through the block fails. Such a block frees nothing, since recovery will.
fn forget_before_failure(block: &mut Block, failing: &mut FxHashSet<JumpLabel>) -> bool {
    let fails = ensure_stack(|| match &mut block.end {
        End::Unreachable => true,
        End::Return(_) => false,
        End::Jump(label, _) => failing.contains(label),
        End::Join(join) => {
            if forget_before_failure(&mut join.body, failing) {
                failing.insert(join.label);
            }
            forget_before_failure(&mut join.scope, failing)
        }
        end => {
            end.children_mut().filter_map(|child| (!forget_before_failure(child, failing)).then_some(())).count() == 0
        }
    });
    // A call may run for long, and should not find memory held.
    let fails_at_once = fails && block.statements.iter().all(|statement| statement.as_call().is_none());
    if fails_at_once {
        block.statements.retain(|statement| !matches!(statement, Stmt::Drop(..) | Stmt::Free(..)));
    }
    fails_at_once
}
