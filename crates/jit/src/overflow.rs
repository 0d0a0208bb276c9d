//! Rewrites Cranelift's x86-64 machine code so that an overflow check branches on the overflow flag.
//!
//! Cranelift copies the flag into a register and tests that. Only the processor's ports that take
//! branches can run `seto`, so they limit the speed of a loop of checked arithmetic. The rewrite keeps
//! the length of the code, so no jump or relocation moves:
//!
//! ```text
//! add  rax, rcx               add  rax, rcx
//! seto dl                     nop              (five bytes)
//! test dl, dl         =>
//! jnz  trap                   jo   trap
//! ```
//!
//! The emitter gives the operation and its branch a source location each. Cranelift reports the range
//! of code that came from each location, so the bounds of an instruction are never guessed.

use cranelift_codegen::ir::{Function, Inst, InstructionData, SourceLoc, Value};
use cranelift_codegen::{Final, MachSrcLoc};
use rustc_hash::{FxHashMap, FxHashSet};

/// The first byte of an opcode of two bytes.
const ESCAPE: u8 = 0x0f;
// These opcodes follow `ESCAPE`. Each jump has a displacement of 32 bits.
const SETO: u8 = 0x90;
const JO: u8 = 0x80;
const JNO: u8 = 0x81;
const JZ: u8 = 0x84;
const JNZ: u8 = 0x85;
/// The opcode of `test` on two 8-bit registers.
const TEST: u8 = 0x84;

/// The prefix that selects the low bytes of `rsp`, `rbp`, `rsi` and `rdi`.
const REX: u8 = 0x40;
/// The prefix that selects one of `r8` to `r15` for the `r/m` operand.
const REX_B: u8 = 0x41;
/// The prefix that selects one of `r8` to `r15` for both operands.
const REX_RB: u8 = 0x45;

/// The `mod` field of a ModRM byte whose `r/m` operand is a register.
const MODRM_REGISTER: u8 = 0xc0;
/// The `r/m` field of a ModRM byte.
const MODRM_RM_MASK: u8 = 0x07;
/// The position of the `reg` field in a ModRM byte.
const MODRM_REG_SHIFT: u32 = 3;
/// The registers that are numbered below this can be used as bytes without a prefix.
const UNPREFIXED_REGISTERS: u8 = 4;

const NOP_OF_5_BYTES: &[u8] = &[0x0f, 0x1f, 0x44, 0, 0];
const NOP_OF_7_BYTES: &[u8] = &[0x0f, 0x1f, 0x80, 0, 0, 0, 0];

/// The source locations that identify the instructions of one overflow check.
#[derive(PartialEq, Eq)]
pub struct CheckLocations {
    pub operation: SourceLoc,
    pub branch: SourceLoc,
}

impl CheckLocations {
    /// Returns the locations for the check that has this number within its function.
    pub fn for_check(number: u32) -> Self {
        Self { operation: SourceLoc::new(2 * number), branch: SourceLoc::new(2 * number + 1) }
    }

    /// Returns whether two locations are the operation and the branch of the same check.
    fn is_one_check(&self) -> bool {
        *self == Self::for_check(self.branch.bits() / 2)
    }
}

/// Rewrites the overflow checks in the machine code of a function.
///
/// `function` is as Cranelift's optimiser left it, and `ranges` gives the source locations of `code` in order.
pub fn rewrite_checks(function: &Function, ranges: &[MachSrcLoc<Final>], code: &mut [u8]) {
    if ranges.iter().all(|range| range.loc.is_default()) {
        return;
    }
    let rewritable_branches = branches_with_unshared_condition(function);
    for pair in ranges.windows(2) {
        let [operation, branch] = pair else { continue };
        let locations = CheckLocations { operation: operation.loc, branch: branch.loc };
        let is_adjacent = operation.end == branch.start;
        if rewritable_branches.contains(&branch.loc.bits()) && locations.is_one_check() && is_adjacent {
            let check = &mut code[operation.start as usize..branch.end as usize];
            rewrite_check(check, (operation.end - operation.start) as usize);
        }
    }
}

/// What is known about the condition of an overflow check's branch.
struct Condition {
    branch: SourceLoc,
    uses: u32,
}

/// Returns the source locations of the checks' branches whose condition no other instruction reads.
///
/// Cranelift merges equal operations, and their branches then share one register, which must still be set.
fn branches_with_unshared_condition(function: &Function) -> FxHashSet<u32> {
    let mut conditions: FxHashMap<Value, Condition> = FxHashMap::default();
    for instruction in instructions(function) {
        let location = function.srcloc(instruction);
        if !location.is_default()
            && let InstructionData::Brif { arg, .. } = function.dfg.insts[instruction]
        {
            conditions.insert(function.dfg.resolve_aliases(arg), Condition { branch: location, uses: 0 });
        }
    }
    for instruction in instructions(function) {
        for value in function.dfg.inst_values(instruction) {
            if let Some(condition) = conditions.get_mut(&function.dfg.resolve_aliases(value)) {
                condition.uses += 1;
            }
        }
    }
    let unshared = conditions.into_values().filter(|condition| condition.uses == 1);
    unshared.map(|condition| condition.branch.bits()).collect()
}

fn instructions(function: &Function) -> impl Iterator<Item = Inst> {
    function.layout.blocks().flat_map(|block| function.layout.block_insts(block))
}

/// Rewrites the code of one check, whose branch starts at `branch_start`. It leaves the code alone unless
/// the operation ends with `seto`, and the branch is a test of the same register and a conditional jump.
fn rewrite_check(code: &mut [u8], branch_start: usize) {
    // The no-op replaces `seto` and `test`, which are each one byte longer with a prefix.
    let (seto_length, no_op) = match code.split_at(branch_start) {
        (&[.., set_prefix, ESCAPE, SETO, set], &[test_prefix, TEST, tested, ESCAPE, JZ | JNZ, ..])
            if matches!((set_prefix, test_prefix), (REX, REX) | (REX_B, REX_RB)) && is_one_register(set, tested) =>
        {
            (4, NOP_OF_7_BYTES)
        }
        (&[.., ESCAPE, SETO, set], &[TEST, tested, ESCAPE, JZ | JNZ, ..])
            if (set & MODRM_RM_MASK) < UNPREFIXED_REGISTERS && is_one_register(set, tested) =>
        {
            (3, NOP_OF_5_BYTES)
        }
        _ => return,
    };
    let seto_start = branch_start - seto_length;
    let jump_start = seto_start + no_op.len();
    code[seto_start..jump_start].copy_from_slice(no_op);
    let jump_opcode = &mut code[jump_start + 1];
    *jump_opcode = if *jump_opcode == JNZ { JO } else { JNO };
}

/// Returns whether the ModRM bytes of `seto` and of `test` name the same register in all three operands.
fn is_one_register(set: u8, tested: u8) -> bool {
    let register = set & MODRM_RM_MASK;
    set == (MODRM_REGISTER | register) && tested == (set | (register << MODRM_REG_SHIFT))
}

#[test]
fn only_a_test_of_the_register_that_was_set_is_rewritten() {
    let rewritten = |code: &[u8], branch_start| {
        let mut code = code.to_vec();
        rewrite_check(&mut code, branch_start);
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
