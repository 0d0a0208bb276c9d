//! Thunks: the machine code that jumps to wherever a word of memory points.
//!
//! A function whose code may be replaced is called through a thunk. Replacing it then takes one store to that word, so
//! no code is ever changed while another thread may be running it. A thunk overwrites only a scratch register in which
//! no argument is passed, and so it serves any signature.

use target_lexicon::Architecture;

/// The alignment of a thunk, which keeps each within one cache line.
pub const THUNK_ALIGNMENT: u64 = 16;

/// `mov r11, imm64` on x86-64, without its operand.
const X86_LOAD_ADDRESS: [u8; 2] = [0x49, 0xbb];
/// `jmp [r11]` on x86-64.
const X86_JUMP: [u8; 3] = [0x41, 0xff, 0x23];

/// The instructions of a thunk on AArch64, which the address follows.
const AARCH64_INSTRUCTIONS: [u32; 4] = [
    0x5800_0090, // ldr x16, [pc + 16]
    0xf940_0210, // ldr x16, [x16]
    0xd61f_0200, // br x16
    0xd503_201f, // nop
];

/// Returns a thunk that jumps to the code whose address is stored at `target_address`.
pub fn thunk(architecture: Architecture, target_address: usize) -> Vec<u8> {
    let address = (target_address as u64).to_le_bytes();
    match architecture {
        Architecture::X86_64 => [&X86_LOAD_ADDRESS[..], &address, &X86_JUMP].concat(),
        Architecture::Aarch64(_) => {
            AARCH64_INSTRUCTIONS.into_iter().flat_map(u32::to_le_bytes).chain(address).collect()
        }
        _ => unreachable!("the JIT is built for no other processor"),
    }
}
