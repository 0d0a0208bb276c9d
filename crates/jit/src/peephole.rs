//! Rewrites Cranelift's x86-64 machine code, where Cranelift has no way to ask for the better instructions.
//!
//! | Module | Removes |
//! |---|---|
//! | [`overflow`] | the copy of the overflow flag into a register |
//! | [`context`] | the copy of the pinned register before each access to the context |
//!
//! Every rewrite keeps the length of the code, so no jump or relocation moves. The bytes that it saves become prefixes
//! that have no effect. Unlike a no-op, those take no place in the processor's pipeline.
//!
//! The emitter gives the instructions in question source locations of their own. Cranelift reports the range of code
//! that came from each location, so the start of an instruction is never guessed.

mod context;
mod overflow;
#[cfg(all(test, target_arch = "x86_64"))]
mod tests;

use cranelift_codegen::entity::SecondaryMap;
use cranelift_codegen::ir::{Block, Function, InstructionData, Opcode, SourceLoc, Value};
use cranelift_codegen::{Final, MachSrcLoc};
use rustc_hash::FxHashSet;

use self::overflow::Surroundings;

/// The prefix for the code segment, which does nothing in 64-bit mode. On a jump it hints that the jump is not taken.
const PADDING: u8 = 0x2e;
/// The first byte of an opcode of two bytes.
const ESCAPE: u8 = 0x0f;

/// A REX prefix without any of its four flags. It selects the low bytes of `rsp`, `rbp`, `rsi` and `rdi`.
const REX: u8 = 0x40;
const REX_FLAGS_MASK: u8 = 0x0f;
/// The flag that selects operands of 64 bits.
const REX_W: u8 = 0x08;
/// The flag that selects one of `r8` to `r15` for the `reg` operand.
const REX_R: u8 = 0x04;
/// The flag that selects one of `r8` to `r15` for the `r/m` operand.
const REX_B: u8 = 0x01;

/// The `mod` field of a ModRM byte. All its bits are set if the `r/m` operand is a register.
const MODRM_MOD_MASK: u8 = 0xc0;
/// The `reg` field of a ModRM byte.
const MODRM_REG_MASK: u8 = 0x38;
const MODRM_REG_SHIFT: u32 = 3;
/// The `r/m` field of a ModRM byte.
const MODRM_RM_MASK: u8 = 0x07;

/// Returns the source location of a read of the pinned register that serves a single load or store.
pub fn context_location() -> SourceLoc {
    SourceLoc::new(0)
}

/// The source locations that identify the instructions of one overflow check.
#[derive(PartialEq, Eq)]
pub struct CheckLocations {
    pub operation: SourceLoc,
    pub branch: SourceLoc,
}

impl CheckLocations {
    /// Returns the locations for the check that has this number within its function.
    pub fn for_check(number: u32) -> Self {
        Self { operation: SourceLoc::new(2 * number + 2), branch: SourceLoc::new(2 * number + 3) }
    }

    /// Returns whether two locations are the operation and the branch of the same check.
    fn is_one_check(&self) -> bool {
        let number = (self.branch.bits() / 2).saturating_sub(1);
        !self.branch.is_default() && *self == Self::for_check(number)
    }
}

/// Rewrites the machine code of a function.
///
/// `function` is as Cranelift's optimiser left it, and `ranges` gives the source locations of `code` in order.
pub fn rewrite(function: &Function, ranges: &[MachSrcLoc<Final>], code: &mut [u8]) {
    if ranges.iter().all(|range| range.loc.is_default()) {
        return;
    }
    let excluded = excluded_locations(function);
    // The latest check has left this many prefixes before this position.
    let mut passed_prefixes = 0;
    let mut latest_check_end = 0;
    for (index, range) in ranges.iter().enumerate() {
        if excluded.contains(&range.loc.bits()) {
            continue;
        }
        if range.loc == context_location() {
            context::rewrite_access(&mut code[range.start as usize..]);
        } else if let Some(operation) = ranges[..index].last()
            && operation.end == range.start
            && (CheckLocations { operation: operation.loc, branch: range.loc }).is_one_check()
        {
            let surroundings = Surroundings {
                received_prefixes: if operation.start == latest_check_end { passed_prefixes } else { 0 },
                may_pass_prefixes: !context::starts_with_copy(&code[range.end as usize..]),
            };
            let check = &mut code[operation.start as usize..range.end as usize];
            passed_prefixes = overflow::rewrite_check(check, (operation.end - operation.start) as usize, surroundings);
            latest_check_end = range.end;
        }
    }
}

/// Returns the source locations whose code must stay. A rewrite joins the instruction that defines a value with the one
/// that uses it, and no longer puts the value into a register. So there must be no other use, as there is where
/// Cranelift has merged equal operations. And both must be in one block: the end of one block may lie next to the start
/// of another, but a jump to that would pass over the definition.
fn excluded_locations(function: &Function) -> FxHashSet<u32> {
    let graph = &function.dfg;
    let mut uses: SecondaryMap<Value, Uses> = SecondaryMap::new();
    let mut candidates = Vec::new();
    for block in function.layout.blocks() {
        for instruction in function.layout.block_insts(block) {
            for value in graph.inst_values(instruction) {
                let value = graph.resolve_aliases(value);
                uses[value] = if uses[value] == Uses::None { Uses::OnceIn(block) } else { Uses::Several };
            }
            let value = match graph.insts[instruction] {
                InstructionData::Brif { arg, .. } => graph.resolve_aliases(arg),
                InstructionData::NullAry { opcode: Opcode::GetPinnedReg } => graph.first_result(instruction),
                _ => continue,
            };
            candidates.push((function.srcloc(instruction), value));
        }
    }

    let mut excluded = FxHashSet::default();
    for (location, value) in candidates {
        let defining_block =
            graph.value_def(value).inst().and_then(|definition| function.layout.inst_block(definition));
        let may_rewrite = match uses[value] {
            Uses::None => true,
            Uses::OnceIn(block) => defining_block == Some(block),
            Uses::Several => false,
        };
        if !may_rewrite {
            excluded.insert(location.bits());
        }
    }
    excluded
}

/// How often a value is used.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Uses {
    #[default]
    None,
    OnceIn(Block),
    Several,
}
