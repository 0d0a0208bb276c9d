//! The types of operand, and how each is written into the code, read back and listed.
//!
//! Code is a sequence of 32-bit units: an opcode, then its operands. Jumps are relative and constants are inline, so an
//! address is all that is needed to run a function.
//!
//! ```text
//! instruction                  units
//! copy r0, r2                  copy | 0 | 2
//! if_ne_const r0, 0, @7        if_ne_const | 0 | 0 0 (an i64) | the distance to @7
//! ret_all (r1, r3)             ret_all | 2 (the length) | 1 | 3
//! ```

use rekind_ir::GlobalId;
use rekind_ir::counted::SlotSet;
use rekind_runtime::Site;
use rekind_runtime::native::Native;
use rekind_runtime::object::Info;

use crate::assembler::{Assembler, Target};
use crate::listing::Listing;

/// The smallest piece of code. Positions and distances in the code are counted in units.
pub type Unit = u32;

/// The address of a unit of finished code.
pub type CodeAddress = *const Unit;

/// The units that an opcode takes up.
pub const OPCODE_UNITS: usize = 1;

/// A register: the word at this index in the current frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[repr(transparent)]
pub struct Reg(pub u32);

impl Reg {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The index of a slot of an object, or a constant to add to an index that is in a register.
#[derive(Clone, Copy)]
pub struct SlotIndex(pub i32);

/// A set of the slots of a narrow heap block. Bit `i` stands for slot `i`.
#[derive(Clone, Copy)]
pub struct SlotMask(pub u32);

/// A position in the code from which opcodes and operands are read in turn.
pub struct Cursor(pub CodeAddress);

impl Cursor {
    /// Moves past some units, and returns the address of the first.
    #[inline(always)]
    pub fn skip(&mut self, units: usize) -> CodeAddress {
        let start = self.0;
        self.0 = start.wrapping_add(units);
        start
    }

    /// Reads a value that is stored as its bytes, and moves past it.
    ///
    /// # Safety
    /// The cursor is at an encoded `T`.
    #[inline(always)]
    pub unsafe fn read<T: Copy>(&mut self) -> T {
        // SAFETY: the caller promises that these units hold a `T`.
        unsafe { self.skip(size_of::<T>() / size_of::<Unit>()).cast::<T>().read_unaligned() }
    }
}

/// A type that an instruction's operand can have.
pub trait Operand: Copy {
    /// The form in which the instruction's body gets the operand.
    type Decoded: Copy;

    /// Appends the operand to the code.
    fn encode(self, assembler: &mut Assembler);

    /// Reads the operand, and moves the cursor past it.
    ///
    /// # Safety
    /// The cursor is at what [`Self::encode`] wrote, in finished code that outlives the result.
    unsafe fn decode(cursor: &mut Cursor) -> Self::Decoded;

    /// Returns the operand's text in a listing, or `None` if a reader has no need of it.
    fn show(decoded: Self::Decoded, listing: &Listing) -> Option<String>;
}

/// Implements [`Operand`] for types that are stored as their bytes. Each entry names the operand and the listing, and
/// then gives a number with the operand's bytes, and the operand's text.
macro_rules! plain_operands {
    ($($type:ty => ($value:ident, $listing:pat_param) { bits: $bits:expr, text: $text:expr })*) => {$(
        impl Operand for $type {
            type Decoded = Self;

            fn encode(self, assembler: &mut Assembler) {
                let $value = self;
                assembler.push_bytes(&$bits.to_ne_bytes());
            }

            #[inline(always)]
            unsafe fn decode(cursor: &mut Cursor) -> Self {
                // SAFETY: `encode` wrote the bytes of a value of this type.
                unsafe { cursor.read() }
            }

            fn show($value: Self, $listing: &Listing) -> Option<String> {
                Some($text)
            }
        }
    )*};
}

plain_operands! {
    Reg => (reg, _) { bits: reg.0, text: format!("r{}", reg.0) }
    SlotIndex => (slot, _) { bits: slot.0, text: format!("[{}]", slot.0) }
    SlotMask => (mask, _) { bits: mask.0, text: format!("{:#b}", mask.0) }
    SlotSet => (slots, _) { bits: slots, text: format!("{slots:#b}") }
    u32 => (value, _) { bits: value, text: value.to_string() }
    i64 => (value, _) { bits: value, text: value.to_string() }
    f64 => (value, _) { bits: value, text: format!("{value:?}") }
    Info => (info, _) { bits: info.0, text: format!("tag {}", info.tag()) }
    GlobalId => (global, listing) { bits: global.0, text: listing.global(global) }
    &'static Native => (native, _) {
        bits: std::ptr::from_ref(native).expose_provenance(),
        text: native.name.to_owned()
    }
}

/// A site is decoded as a reference into the code, so that it is read only when its instruction fails.
impl Operand for Site {
    type Decoded = &'static Site;

    fn encode(self, assembler: &mut Assembler) {
        self.0.encode(assembler);
    }

    #[inline(always)]
    unsafe fn decode(cursor: &mut Cursor) -> Self::Decoded {
        // SAFETY: a site is one unit, and the caller keeps the code alive.
        unsafe { &*cursor.skip(1).cast() }
    }

    fn show(_: Self::Decoded, _: &Listing) -> Option<String> {
        None
    }
}

/// An encoded [`Target`]: the distance in units from the operand itself to the instruction that it stands for.
#[repr(transparent)]
pub struct JumpOffset(i32);

/// A decoded [`Target`]. It points to the operand, so that the offset is read only when the jump is taken.
#[derive(Clone, Copy)]
pub struct Destination(*const JumpOffset);

impl Destination {
    #[inline(always)]
    pub fn address(self) -> CodeAddress {
        // SAFETY: destinations come only from decoding, whose caller keeps the code alive.
        let offset = unsafe { (*self.0).0 };
        self.0.cast::<Unit>().wrapping_offset(offset as isize)
    }
}

impl Operand for Target {
    type Decoded = Destination;

    fn encode(self, assembler: &mut Assembler) {
        assembler.push_target(self);
    }

    #[inline(always)]
    unsafe fn decode(cursor: &mut Cursor) -> Destination {
        Destination(cursor.skip(1).cast())
    }

    fn show(destination: Destination, listing: &Listing) -> Option<String> {
        Some(listing.address(destination.address()))
    }
}

/// A decoded list of targets.
#[derive(Clone, Copy)]
pub struct JumpTable {
    first: *const JumpOffset,
    length: u32,
}

impl JumpTable {
    #[inline(always)]
    pub fn get(self, index: u64) -> Option<Destination> {
        if index < self.length.into() { Some(Destination(self.first.wrapping_add(index as usize))) } else { None }
    }
}

impl Operand for &[Target] {
    type Decoded = JumpTable;

    fn encode(self, assembler: &mut Assembler) {
        encode_list(self, assembler);
    }

    #[inline(always)]
    unsafe fn decode(cursor: &mut Cursor) -> JumpTable {
        // SAFETY: a list opens with its length.
        let length: u32 = unsafe { cursor.read() };
        JumpTable { first: cursor.skip(length as usize).cast(), length }
    }

    fn show(table: JumpTable, listing: &Listing) -> Option<String> {
        let arms = (0..table.length).filter_map(|index| table.get(index.into()));
        Some(show_list::<Target>(arms, listing))
    }
}

impl Operand for &[Reg] {
    type Decoded = &'static [Reg];

    fn encode(self, assembler: &mut Assembler) {
        encode_list(self, assembler);
    }

    #[inline(always)]
    unsafe fn decode(cursor: &mut Cursor) -> Self::Decoded {
        // SAFETY: a list opens with its length, and a register is one unit.
        unsafe {
            let length = cursor.read::<u32>() as usize;
            std::slice::from_raw_parts(cursor.skip(length).cast(), length)
        }
    }

    fn show(registers: Self::Decoded, listing: &Listing) -> Option<String> {
        Some(show_list::<Reg>(registers.iter().copied(), listing))
    }
}

/// Appends a list as its length and then its items.
fn encode_list<T: Operand>(items: &[T], assembler: &mut Assembler) {
    (items.len() as u32).encode(assembler);
    for item in items {
        item.encode(assembler);
    }
}

fn show_list<T: Operand>(items: impl Iterator<Item = T::Decoded>, listing: &Listing) -> String {
    let texts: Vec<String> = items.filter_map(|item| T::show(item, listing)).collect();
    format!("({})", texts.join(", "))
}
