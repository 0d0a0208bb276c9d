//! Makes a load or a store address the context by the pinned register itself. Cranelift first copies that into another
//! register, which costs two instructions in each allocation and in each free.
//!
//! ```text
//! mov rcx, r15
//! mov rdx, [rcx + 56]         =>          mov rdx, [r15 + 56]
//! ```

use super::{MODRM_MOD_MASK, MODRM_REG_SHIFT, MODRM_RM_MASK, PADDING, REX, REX_B, REX_FLAGS_MASK, REX_R, REX_W};

// These opcodes are followed by a ModRM byte.
const MOV_FROM_REGISTER: u8 = 0x89;
const MOV_TO_REGISTER: u8 = 0x8b;
const MOV_FROM_IMMEDIATE: u8 = 0xc7;

/// The low three bits of the number of `r15`.
const PINNED_REGISTER: u8 = 7;
/// The `r/m` field that stands for a further byte of address, and not for a register.
const RM_SIB: u8 = 4;
/// The length in bytes of the copy.
const COPY_LENGTH: usize = 3;

/// Returns whether code starts with a copy of the pinned register.
pub fn starts_with_copy(code: &[u8]) -> bool {
    let &[rex, MOV_FROM_REGISTER, modrm, ..] = code else { return false };
    let from_pinned_register = MODRM_MOD_MASK | (PINNED_REGISTER << MODRM_REG_SHIFT);
    rex & !REX_B == REX | REX_W | REX_R && modrm & !MODRM_RM_MASK == from_pinned_register
}

/// Rewrites code that starts with a copy of the pinned register, which only one instruction of the same block reads.
/// It leaves the code alone unless that comes next, and is a move whose address is the copy plus a displacement.
pub fn rewrite_access(code: &mut [u8]) {
    let &[copy_rex, _, copy_modrm, first, second, third, ..] = &*code else { return };

    // An access without a REX prefix gets one, in the place of the copy's last byte.
    let has_rex = first & !REX_FLAGS_MASK == REX;
    let (rex, opcode, modrm) = if has_rex { (first, second, third) } else { (REX, first, second) };
    let start = if has_rex { COPY_LENGTH } else { COPY_LENGTH - 1 };

    let is_move = matches!(opcode, MOV_FROM_REGISTER | MOV_TO_REGISTER | MOV_FROM_IMMEDIATE);
    let has_displacement = !matches!(modrm & MODRM_MOD_MASK, 0 | MODRM_MOD_MASK);
    let base = modrm & MODRM_RM_MASK;
    let is_based_on_copy = base != RM_SIB && base == copy_modrm & MODRM_RM_MASK && rex & REX_B == copy_rex & REX_B;
    if starts_with_copy(code) && is_move && has_displacement && is_based_on_copy {
        code[..start].fill(PADDING);
        code[start] = rex | REX_B;
        code[start + 2] = (modrm & !MODRM_RM_MASK) | PINNED_REGISTER;
    }
}

#[test]
fn only_a_move_that_is_based_on_the_copy_is_rewritten() {
    let rewritten = |code: &[u8]| {
        let mut code = code.to_vec();
        rewrite_access(&mut code);
        code
    };
    // mov rcx, r15; mov rdx, [rcx + 56]
    assert_eq!(rewritten(&[0x4c, 0x89, 0xf9, 0x48, 0x8b, 0x51, 56]), [0x2e, 0x2e, 0x2e, 0x49, 0x8b, 0x57, 56]);
    // mov r9, r15; mov [r9 + 56], r8
    assert_eq!(rewritten(&[0x4d, 0x89, 0xf9, 0x4d, 0x89, 0x41, 56]), [0x2e, 0x2e, 0x2e, 0x4d, 0x89, 0x47, 56]);
    // mov rcx, r15; mov [rcx + 56], edx
    assert_eq!(rewritten(&[0x4c, 0x89, 0xf9, 0x89, 0x51, 56]), [0x2e, 0x2e, 0x41, 0x89, 0x57, 56]);
    // mov rcx, r15; mov rdx, [r9 + 56]
    let other_base = [0x4c, 0x89, 0xf9, 0x49, 0x8b, 0x51, 56];
    assert_eq!(rewritten(&other_base), other_base);
    // mov r12, r15; mov rdx, [r12 + 56]
    let with_sib = [0x4d, 0x89, 0xfc, 0x49, 0x8b, 0x54, 0x24, 56];
    assert_eq!(rewritten(&with_sib), with_sib);
}
