//! Makes an overflow check branch on the overflow flag.
//!
//! Cranelift copies the flag into a register and tests that. Only the processor's ports that take branches can run
//! `seto`, so they limit the speed of a loop of checked arithmetic. Cranelift also multiplies by the slower form of
//! `imul`, whose high half nothing reads.
//!
//! ```text
//! imul rcx                    imul rax, rcx
//! seto dl
//! test dl, dl         =>
//! jnz  trap                   jo   trap
//! ```
//!
//! The flag reaches the branch only if every path to the branch comes straight from the operation. So the two must be
//! in one block, which [`super::excluded_locations`] checks.

use super::{
    ESCAPE, MODRM_MOD_MASK, MODRM_REG_MASK, MODRM_REG_SHIFT, MODRM_RM_MASK, PADDING, REX, REX_B, REX_FLAGS_MASK, REX_R,
};

// These opcodes follow `ESCAPE`. Each jump has a displacement of 32 bits.
const SETO: u8 = 0x90;
const JO: u8 = 0x80;
const JNO: u8 = 0x81;
const JZ: u8 = 0x84;
const JNZ: u8 = 0x85;
const IMUL_INTO_REGISTER: u8 = 0xaf;
/// The opcode of `test` on two 8-bit registers.
const TEST: u8 = 0x84;
/// The opcode of several operations on `rax`. It is a full multiplication if the `reg` field is [`FULL_IMUL_REG`].
const UNARY_GROUP: u8 = 0xf7;
const FULL_IMUL_REG: u8 = 5;

/// The prefixes of `seto` and of `test` on one of `r8` to `r15`.
const EXTENDED_PREFIXES: (u8, u8) = (REX | REX_B, REX | REX_R | REX_B);
/// The registers that are numbered below this can be used as bytes without a prefix.
const UNPREFIXED_REGISTERS: u8 = 4;
/// The fields `mod` and `r/m` of an operand whose address is relative to the end of its instruction.
const MODRM_RELATIVE: u8 = 0x05;

/// The length of a conditional jump, of which the last four bytes are the displacement.
const JUMP_LENGTH: usize = 6;
/// The greatest length of an operation and a jump that a processor still runs as one instruction.
const MAX_FUSED_LENGTH: usize = 15;
/// The most prefixes that any instruction of Cranelift's can take. Those have up to 12 bytes, and the limit is 15.
const MAX_PASSED_PREFIXES: usize = 3;

/// How the code of a check lies between its neighbours.
pub struct Surroundings {
    /// The number of prefixes that the check before has passed on to this one's operation.
    pub received_prefixes: usize,
    /// Whether the instruction after the check has room for prefixes. One that accesses the context has its own.
    pub may_pass_prefixes: bool,
}

/// Rewrites the code of one check, which lies in one block and whose branch starts at `branch_start`. It leaves the
/// code alone unless the operation ends with `seto`, and the branch tests the same register and then jumps.
///
/// Where the prefixes would keep the jump from being fused with the operation, some go to the instruction after it.
/// The result is their number.
pub fn rewrite_check(code: &mut [u8], branch_start: usize, surroundings: Surroundings) -> usize {
    // `seto` and `test` are each one byte longer with a prefix.
    let (seto_length, test_length, jump) = match code.split_at(branch_start) {
        (
            &[.., set_prefix, ESCAPE, SETO, set],
            &[test_prefix, TEST, tested, ESCAPE, jump @ (JZ | JNZ), _, _, _, _, ..],
        ) if matches!((set_prefix, test_prefix), (REX, REX) | EXTENDED_PREFIXES) && is_one_register(set, tested) => {
            (4, 3, jump)
        }
        (&[.., ESCAPE, SETO, set], &[TEST, tested, ESCAPE, jump @ (JZ | JNZ), _, _, _, _, ..])
            if (set & MODRM_RM_MASK) < UNPREFIXED_REGISTERS && is_one_register(set, tested) =>
        {
            (3, 2, jump)
        }
        _ => return 0,
    };
    let seto_start = branch_start - seto_length;
    let old_end = branch_start + test_length + JUMP_LENGTH;
    let old_displacement = i32::from_le_bytes(*code[..old_end].last_chunk().expect("the jump has a displacement"));
    code[seto_start..old_end].fill(PADDING);
    narrow_multiplication(&mut code[..=seto_start]);

    let excess = (surroundings.received_prefixes + old_end).saturating_sub(MAX_FUSED_LENGTH);
    let passed = if surroundings.may_pass_prefixes && excess <= MAX_PASSED_PREFIXES { excess } else { 0 };
    let (opcode, displacement) = code[old_end - passed - JUMP_LENGTH..old_end - passed].split_at_mut(2);
    opcode.copy_from_slice(&[ESCAPE, if jump == JNZ { JO } else { JNO }]);
    displacement.copy_from_slice(&(old_displacement + passed as i32).to_le_bytes());
    passed
}

/// Returns whether the ModRM bytes of `seto` and of `test` name the same register in all three operands.
fn is_one_register(set: u8, tested: u8) -> bool {
    let register = set & MODRM_RM_MASK;
    set == (MODRM_MOD_MASK | register) && tested == (set | (register << MODRM_REG_SHIFT))
}

/// If an operation is a full multiplication of `rax`, makes it give only the low half. That takes one more byte, which
/// `operation` has to spare at its end.
fn narrow_multiplication(operation: &mut [u8]) {
    let &[rex, UNARY_GROUP, modrm, _, ..] = &*operation else { return };
    let is_multiplication = rex & !REX_FLAGS_MASK == REX && modrm & MODRM_REG_MASK == FULL_IMUL_REG << MODRM_REG_SHIFT;
    // With the `reg` field clear, the destination is `rax`.
    let operand = modrm & !MODRM_REG_MASK;
    if is_multiplication && operand != MODRM_RELATIVE {
        operation[1..].rotate_right(1);
        operation[..4].copy_from_slice(&[rex & !REX_R, ESCAPE, IMUL_INTO_REGISTER, operand]);
    }
}

#[test]
fn only_a_test_of_the_register_that_was_set_is_rewritten() {
    const P: u8 = PADDING;
    let rewritten = |operation: &[u8], branch: &[u8]| {
        let mut code = [operation, branch, &[9, 0, 0, 0]].concat();
        rewrite_check(&mut code, operation.len(), Surroundings { received_prefixes: 0, may_pass_prefixes: true });
        code
    };
    // add rax, rcx; seto dl; test dl, dl; jnz
    let plain = rewritten(&[0x48, 0x03, 0xc1, 0x0f, 0x90, 0xc2], &[0x84, 0xd2, 0x0f, 0x85]);
    assert_eq!(plain, [0x48, 0x03, 0xc1, P, P, P, P, P, 0x0f, 0x80, 9, 0, 0, 0]);
    // add rax, rcx; seto r8b; test r8b, r8b; jz
    let extended = rewritten(&[0x48, 0x03, 0xc1, 0x41, 0x0f, 0x90, 0xc0], &[0x45, 0x84, 0xc0, 0x0f, 0x84]);
    assert_eq!(extended, [0x48, 0x03, 0xc1, P, P, P, P, P, P, 0x0f, 0x81, 10, 0, 0, 0, P]);
    // imul qword [r13 + 32]; seto dl; test dl, dl; jnz
    let product = rewritten(&[0x49, 0xf7, 0x6d, 32, 0x0f, 0x90, 0xc2], &[0x84, 0xd2, 0x0f, 0x85]);
    assert_eq!(product, [0x49, 0x0f, 0xaf, 0x45, 32, P, P, P, P, 0x0f, 0x80, 9, 0, 0, 0]);
    // seto dl; test cl, cl; jnz
    let other = rewritten(&[0x0f, 0x90, 0xc2], &[0x84, 0xc9, 0x0f, 0x85]);
    assert_eq!(other, [0x0f, 0x90, 0xc2, 0x84, 0xc9, 0x0f, 0x85, 9, 0, 0, 0]);
}
