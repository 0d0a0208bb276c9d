//! Turns a parallel assignment of registers into a sequence of copies and swaps.
//!
//! A register is overwritten only once no other assignment has yet to read it. The assignments that are then left form
//! cycles, and each cycle is rotated by swaps.
//!
//! ```text
//! in parallel       in sequence
//! r0 <- r1          copy r2, r0
//! r1 <- r0          swap r0, r1
//! r2 <- r0
//! ```

use rustc_hash::FxHashMap;

use crate::encoding::Reg;

/// One part of a parallel assignment.
#[derive(Clone, Copy)]
pub struct Assignment {
    pub to: Reg,
    pub from: Reg,
}

/// One step of a sequential assignment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Move {
    Copy { to: Reg, from: Reg },
    Swap(Reg, Reg),
}

/// Returns moves after which each `to` holds what its `from` held before them all. No two assignments may share a `to`.
pub fn sequentialize(assignments: &[Assignment]) -> Vec<Move> {
    // These describe the assignments that are yet to be made: the source of each destination, and how many read each
    // source.
    let mut sources: FxHashMap<Reg, Reg> = FxHashMap::default();
    let mut reader_counts: FxHashMap<Reg, usize> = FxHashMap::default();
    for &Assignment { to, from } in assignments {
        if to != from {
            sources.insert(to, from);
            *reader_counts.entry(from).or_default() += 1;
        }
    }

    let mut moves = Vec::new();
    for assignment in assignments {
        // A copy may be the last to read its source, which can then be overwritten in turn.
        let mut to = assignment.to;
        while reader_counts.get(&to).is_none_or(|&count| count == 0)
            && let Some(from) = sources.remove(&to)
        {
            moves.push(Move::Copy { to, from });
            reader_counts.entry(from).and_modify(|count| *count -= 1);
            to = from;
        }
    }

    // Only cycles are left. Each swap completes one assignment, and the last swap of a cycle completes two.
    for assignment in assignments {
        let start = assignment.to;
        let mut to = start;
        while let Some(from) = sources.remove(&to)
            && from != start
        {
            moves.push(Move::Swap(to, from));
            to = from;
        }
    }
    moves
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_assignment_of_five_registers_is_parallel() {
        const REGISTERS: u32 = 5;
        for number in 0..REGISTERS.pow(REGISTERS) {
            // Each digit of the number, in base 5, is the source of one register.
            let assignments: Vec<Assignment> = (0..REGISTERS)
                .map(|to| Assignment { to: Reg(to), from: Reg(number / REGISTERS.pow(to) % REGISTERS) })
                .collect();
            let mut values: Vec<Reg> = (0..REGISTERS).map(Reg).collect();
            for step in sequentialize(&assignments) {
                match step {
                    Move::Copy { to, from } => values[to.index()] = values[from.index()],
                    Move::Swap(first, second) => values.swap(first.index(), second.index()),
                }
            }
            let expected: Vec<Reg> = assignments.iter().map(|assignment| assignment.from).collect();
            assert_eq!(values, expected);
        }
    }
}
