//! In-place update through a record whose shape is unknown.
//!
//! A selection becomes a *steal* if, from there on, the slot is never read again.
//! A unique record then hands over its reference, and the value stays unique too.

use rustc_hash::{FxHashMap, FxHashSet};

use rekind_ir::pure::{Block, End, Function, Op, Place, Stmt};
use rekind_ir::{Atom, JumpLabel, Statement, Var};

pub fn mark_steals(function: &mut Function) {
    let is_labelled = |statement: &Stmt| matches!(statement, Stmt::Let(_, Op::Select(Place { label: Some(_), .. })));
    if !function.body.all_statements().any(is_labelled) {
        return;
    }
    // Stealing pays if the value is handed on while the record is still needed.
    let (mut uses, mut is_handed_on) = (vec![0u32; function.variables.len()], vec![false; function.variables.len()]);
    for statement in function.body.all_statements() {
        statement.for_each_use(&mut |var| uses[var.index()] += 1);
        match statement {
            Stmt::Let(_, Op::Select(Place { label: None, .. })) => {}
            Stmt::Let(_, Op::Scalar(_) | Op::Length(_) | Op::Arity(_)) => {}
            _ => statement.for_each_use(&mut |var| is_handed_on[var.index()] = true),
        }
    }
    for block in function.body.blocks().filter(|block| matches!(block.end, End::Loop(_) | End::Jump(..))) {
        block.end.atoms().iter().filter_map(|atom| atom.var()).for_each(|var| is_handed_on[var.index()] = true);
    }
    let flow = Flow::of(function);
    let mut steals: FxHashSet<Var> = FxHashSet::default();
    for block in function.body.blocks() {
        for (position, statement) in block.statements.iter().enumerate() {
            if let Stmt::Let(var, Op::Select(Place { base: Atom::Var(record), label: Some(label), .. })) = statement
                && uses[record.index()] > 1
                && is_handed_on[var.index()]
                && function.rep(*var).may_be_counted()
                && flow.is_never_read(*record, *label, &block.statements[position + 1..], &block.end)
            {
                steals.insert(*var);
            }
        }
    }
    function.body.for_each_block_mut(|block| {
        for statement in &mut block.statements {
            if let Stmt::Let(var, op) = statement
                && let Op::Select(place) = *op
                && steals.contains(var)
            {
                *op = Op::Steal(place);
            }
        }
    });
}

struct Flow<'f> {
    joins: FxHashMap<JumpLabel, &'f Block>,
    /// How many loops are around each loop's body, and around each variable's definition.
    loop_depths: FxHashMap<JumpLabel, u32>,
    depths: Vec<u32>,
}

impl<'f> Flow<'f> {
    fn of(function: &'f Function) -> Self {
        let mut flow = Self {
            joins: FxHashMap::default(),
            loop_depths: FxHashMap::default(),
            depths: vec![0; function.variables.len()],
        };
        let mut waiting = vec![(&function.body, 0)];
        while let Some((block, mut depth)) = waiting.pop() {
            block.statements.iter().flat_map(Stmt::definitions).for_each(|var| flow.depths[var.index()] = depth);
            let parameters = match &block.end {
                End::Join(join) => {
                    flow.joins.insert(join.label, &join.body);
                    &join.parameters[..]
                }
                End::Loop(repeat) => {
                    depth += 1;
                    flow.loop_depths.insert(repeat.label, depth);
                    &repeat.parameters[..]
                }
                _ => &[],
            };
            parameters.iter().for_each(|var| flow.depths[var.index()] = depth);
            waiting.extend(block.end.children().map(|child| (child, depth)));
        }
        flow
    }

    /// Whether no path from here reads the labelled slot of the record, or of an edit that still has it.
    fn is_never_read(&self, record: Var, label: u32, statements: &'f [Stmt], end: &'f End) -> bool {
        let mut holders: FxHashSet<Atom> = [record.into()].into_iter().collect();
        let mut seen: FxHashSet<JumpLabel> = FxHashSet::default();
        let mut waiting = vec![(statements, end)];
        while let Some((statements, end)) = waiting.pop() {
            for statement in statements {
                let (result, place, value) = match statement {
                    Stmt::Let(_, Op::Select(place)) if place.label.is_some_and(|other| other != label) => continue,
                    Stmt::Let(var, Op::Modify(place, value, ..) | Op::Insert(place, value, ..)) => {
                        (*var, place, Some(value))
                    }
                    Stmt::Let(var, Op::Delete(place, _)) => (*var, place, None),
                    _ => {
                        let mut is_read = false;
                        statement.for_each_atom(|atom| is_read |= holders.contains(&atom));
                        if is_read { return false } else { continue }
                    }
                };
                if value.is_some_and(|value| holders.contains(value)) {
                    return false;
                }
                if holders.contains(&place.base) && place.label != Some(label) {
                    holders.insert(result.into());
                }
            }
            if end.atoms().iter().any(|atom| holders.contains(atom)) {
                return false;
            }
            let next: Vec<&Block> = match end {
                // A join's body is walked when a jump leads to it, so after all that is in scope there.
                End::Join(join) => vec![&join.scope],
                End::Jump(target, _) if !seen.insert(*target) => Vec::new(),
                End::Jump(target, _) => match self.joins.get(target) {
                    Some(body) => vec![body],
                    // The next round would read the slot again, unless it has a new record.
                    None if self.depths[record.index()] < self.loop_depths[target] => return false,
                    None => Vec::new(),
                },
                End::Loop(repeat) => {
                    seen.insert(repeat.label);
                    vec![&repeat.body]
                }
                _ => end.children().collect(),
            };
            waiting.extend(next.into_iter().map(|block| (&block.statements[..], &block.end)));
        }
        true
    }
}
