//! Reads the lengths of arrays before a loop. That is right for an array from outside the loop, and also for a
//! parameter of the loop whose next value is always the same array with other elements.
//!
//! ```text
//! before                              after, once it is simplified
//!
//! loop L1(i, a) from (0, start):      length = start[0]
//!   length = a[0]                     loop L1(i, a) from (0, start):
//!   ...                                 ...
//!   b = unshare a                       b = unshare a
//!   b[i + 2] <- x                       b[i + 2] <- x
//!   jump L1(next, b)                    jump L1(next, b)
//! ```

use rekind_ir::pure::{End, Function, Loop, Op, Place, Stmt};
use rekind_ir::{Atom, JumpLabel, RepAtom, Var};
use rustc_hash::FxHashMap;

use super::Region;

/// Moves reads of lengths from a loop to the end of the statements `before` it, and returns whether there were any.
pub fn hoist_lengths(function: &mut Function, before: &mut Vec<Stmt>, the_loop: &mut Loop, region: &Region) -> bool {
    let first_values = find_first_values(the_loop, region);
    let old_count = before.len();
    region.for_each_repeating_block(&mut the_loop.body, |block| {
        for statement in &mut block.statements {
            let Stmt::Let(_, op) = statement else { continue };
            let Op::Length(Atom::Var(array)) = *op else { continue };
            let outer_array =
                if region.bound.contains(&array) { first_values.get(&array).copied() } else { Some(array) };
            if let Some(outer_array) = outer_array {
                let length = function.new_var(RepAtom::INT, None);
                before.push(Stmt::Let(length, Op::Length(outer_array.into())));
                *op = Op::Copy(length.into());
            }
        }
    });
    before.len() > old_count
}

/// Returns, for each array of the loop whose length never changes, an argument of the loop that is as long.
fn find_first_values(the_loop: &mut Loop, region: &Region) -> FxHashMap<Var, Var> {
    // Each array that is an update of one of the loop's parameters is mapped to the position of that parameter.
    let mut origins: FxHashMap<Atom, usize> = FxHashMap::default();
    for (position, &parameter) in the_loop.parameters.iter().enumerate() {
        origins.insert(parameter.into(), position);
    }
    let mut keeps_length = vec![true; the_loop.parameters.len()];
    // Each join has its parameters here, and whether a jump to it has been seen.
    let mut join_parameters: FxHashMap<JumpLabel, (Vec<Var>, bool)> = FxHashMap::default();

    region.for_each_repeating_block(&mut the_loop.body, |block| {
        for statement in &block.statements {
            if let Stmt::Let(var, Op::Unshare(array, _) | Op::Put(Place { base: array, .. }, _)) = statement
                && let Some(&origin) = origins.get(array)
            {
                origins.insert((*var).into(), origin);
            }
        }
        match &block.end {
            End::Join(join) => {
                join_parameters.insert(join.label, (join.parameters.clone(), false));
            }
            End::Jump(label, arguments) if *label == region.label => {
                for (position, argument) in arguments.iter().enumerate() {
                    keeps_length[position] &= origins.get(argument) == Some(&position);
                }
            }
            End::Jump(label, arguments) => {
                let Some((parameters, has_earlier_jump)) = join_parameters.get_mut(label) else { return };
                for (&parameter, argument) in parameters.iter().zip(arguments) {
                    let earlier_origin = origins.remove(&parameter.into());
                    if let Some(&origin) = origins.get(argument)
                        && (!*has_earlier_jump || earlier_origin == Some(origin))
                    {
                        origins.insert(parameter.into(), origin);
                    }
                }
                *has_earlier_jump = true;
            }
            _ => {}
        }
    });

    let mut first_values = FxHashMap::default();
    for (array, position) in origins {
        if keeps_length[position]
            && let (Atom::Var(array), Atom::Var(first_value)) = (array, the_loop.arguments[position])
        {
            first_values.insert(array, first_value);
        }
    }
    first_values
}
