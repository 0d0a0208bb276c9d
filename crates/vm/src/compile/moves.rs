//! Parallel assignment of registers.

use rustc_hash::FxHashMap;

use crate::encoding::Reg;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Move {
    Copy { to: Reg, from: Reg },
    Swap(Reg, Reg),
}

/// Orders `(to, from)` pairs, with distinct `to`s, so that each reads the value from before all of them.
pub fn sequence(pairs: &[(Reg, Reg)]) -> Vec<Move> {
    let mut sources: FxHashMap<Reg, Reg> = pairs.iter().copied().filter(|(to, from)| to != from).collect();
    let mut readers: FxHashMap<Reg, usize> = FxHashMap::default();
    sources.values().for_each(|&from| *readers.entry(from).or_default() += 1);
    let mut moves = Vec::new();
    for &(mut to, _) in pairs {
        // Overwriting a register that nothing waits to read may set its own source free.
        while readers.get(&to).is_none_or(|&count| count == 0)
            && let Some(from) = sources.remove(&to)
        {
            moves.push(Move::Copy { to, from });
            readers.entry(from).and_modify(|count| *count -= 1);
            to = from;
        }
    }
    // Only cycles are left.
    for &(start, _) in pairs {
        let mut to = start;
        while let Some(from) = sources.remove(&to).filter(|&from| from != start) {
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
        for number in 0..5_u32.pow(5) {
            let pairs: Vec<_> = (0..5).map(|to| (Reg(to), Reg(number / 5_u32.pow(to) % 5))).collect();
            let mut values: Vec<_> = (0..5).map(Reg).collect();
            for step in sequence(&pairs) {
                match step {
                    Move::Copy { to, from } => values[to.0 as usize] = values[from.0 as usize],
                    Move::Swap(a, b) => values.swap(a.0 as usize, b.0 as usize),
                }
            }
            assert_eq!(values, pairs.iter().map(|&(_, from)| from).collect::<Vec<_>>());
        }
    }
}
