//! Branches on the overflow flag, on x86-64.
//!
//! Cranelift checks for overflow with `seto r; test r, r; jnz`. Only the ports that take branches can
//! run `seto`, so they limit a loop of checked arithmetic. This rewrites the three to a no-op and `jo`.
//! Source locations mark the operation and its branch, so no instruction's bounds are guessed.

use cranelift_codegen::ir::{Function, InstructionData, SourceLoc, Value};
use cranelift_codegen::{Final, MachSrcLoc};
use rustc_hash::{FxHashMap, FxHashSet};

/// The marks for the operation and for the branch of a function's check with this number.
pub fn marks(check: u32) -> [SourceLoc; 2] {
    [2 * check, 2 * check + 1].map(SourceLoc::new)
}

/// `function` is as Cranelift's optimiser left it, and `places` are those of its `code`.
pub fn branch_on_flags(function: &Function, places: &[MachSrcLoc<Final>], code: &mut [u8]) {
    if places.iter().all(|place| place.loc.is_default()) {
        return;
    }
    let sole_users = sole_users(function);
    for pair in places.windows(2) {
        let [operation, branch] = pair else { continue };
        if sole_users.contains(&branch.loc.bits())
            && marks(branch.loc.bits() / 2) == [operation.loc, branch.loc]
            && operation.end == branch.start
        {
            let both = &mut code[operation.start as usize..branch.end as usize];
            rewrite(both, (operation.end - operation.start) as usize);
        }
    }
}

/// The marks of the branches whose condition nothing else reads. Equal operations share their flag.
fn sole_users(function: &Function) -> FxHashSet<u32> {
    let instructions = || function.layout.blocks().flat_map(|block| function.layout.block_insts(block));
    let mut conditions: FxHashMap<Value, (SourceLoc, u32)> = FxHashMap::default();
    for instruction in instructions().filter(|&instruction| !function.srcloc(instruction).is_default()) {
        if let InstructionData::Brif { arg, .. } = function.dfg.insts[instruction] {
            conditions.insert(function.dfg.resolve_aliases(arg), (function.srcloc(instruction), 0));
        }
    }
    for value in instructions().flat_map(|instruction| function.dfg.inst_values(instruction)) {
        conditions.entry(function.dfg.resolve_aliases(value)).and_modify(|(_, uses)| *uses += 1);
    }
    conditions.into_values().filter(|&(_, uses)| uses == 1).map(|(mark, _)| mark.bits()).collect()
}

/// Leaves the code alone unless `seto` ends at `middle`, and a test of its register and a jump follow.
fn rewrite(code: &mut [u8], middle: usize) {
    let (start, jump) = match code.split_at(middle) {
        ([.., rex @ (0x40 | 0x41), 0x0f, 0x90, set], [both, 0x84, tested, 0x0f, 0x84 | 0x85, ..])
            if *both == [0x40, 0x45][usize::from(rex & 1)] && is_one_register(*set, *tested) =>
        {
            (middle - 4, middle + 3)
        }
        // The first four registers need no prefix.
        ([.., 0x0f, 0x90, set @ 0xc0..=0xc3], [0x84, tested, 0x0f, 0x84 | 0x85, ..])
            if is_one_register(*set, *tested) =>
        {
            (middle - 3, middle + 2)
        }
        _ => return,
    };
    let no_op: &[u8] = if jump - start == 5 { &[0x0f, 0x1f, 0x44, 0, 0] } else { &[0x0f, 0x1f, 0x80, 0, 0, 0, 0] };
    code[start..jump].copy_from_slice(no_op);
    // `jnz` becomes `jo`, and `jz` becomes `jno`.
    code[jump + 1] = if code[jump + 1] == 0x85 { 0x80 } else { 0x81 };
}

/// Whether the ModRM bytes of `seto` and of `test` name one register throughout.
fn is_one_register(set: u8, tested: u8) -> bool {
    set & 0xf8 == 0xc0 && tested == set | (set & 7) << 3
}

#[test]
fn only_a_test_of_the_register_that_was_set_is_rewritten() {
    let rewritten = |code: &[u8], middle| {
        let mut code = code.to_vec();
        rewrite(&mut code, middle);
        code
    };
    // seto dl; test dl, dl; jnz
    assert_eq!(rewritten(&[0x0f, 0x90, 0xc2, 0x84, 0xd2, 0x0f, 0x85], 3), [0x0f, 0x1f, 0x44, 0, 0, 0x0f, 0x80]);
    // seto r8b; test r8b, r8b; jz
    let extended = [0x41, 0x0f, 0x90, 0xc0, 0x45, 0x84, 0xc0, 0x0f, 0x84];
    assert_eq!(rewritten(&extended, 4), [0x0f, 0x1f, 0x80, 0, 0, 0, 0, 0x0f, 0x81]);
    // seto dl; test cl, cl; jnz
    let other = [0x0f, 0x90, 0xc2, 0x84, 0xc9, 0x0f, 0x85];
    assert_eq!(rewritten(&other, 3), other);
}
