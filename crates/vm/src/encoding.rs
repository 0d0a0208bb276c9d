//! How instructions lie in the code, and the macro that derives everything else from their table.
//!
//! Code is a sequence of 32-bit units: an opcode, then its operands. Jumps are relative and
//! constants are inline, so an address is all that is needed to run a function.

use rekind_ir::GlobalId;
use rekind_runtime::Site;
use rekind_runtime::native::Native;
use rekind_runtime::object::Info;

use crate::assembler::{Assembler, Target};
use crate::listing::Listing;

/// An address in the code.
pub type Pc = *const u32;

/// A word of the current frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[repr(transparent)]
pub struct Reg(pub u32);

/// A slot of an object, or a distance in slots.
#[derive(Clone, Copy)]
pub struct Slot(pub i32);

/// A bit for each slot of a block.
#[derive(Clone, Copy)]
pub struct Mask(pub u32);

/// Reads operands in turn.
pub struct Cursor(pub Pc);

impl Cursor {
    /// Passes over some units and gives their address.
    #[inline(always)]
    pub fn skip(&mut self, units: usize) -> Pc {
        let start = self.0;
        self.0 = start.wrapping_add(units);
        start
    }

    /// # Safety
    /// The cursor is at an encoded `T`.
    #[inline(always)]
    pub unsafe fn read<T: Copy>(&mut self) -> T {
        // SAFETY: as the caller promises.
        unsafe { self.skip(size_of::<T>() / 4).cast::<T>().read_unaligned() }
    }
}

pub trait Operand: Copy {
    /// What the instruction's body gets.
    type Decoded: Copy;

    fn encode(self, assembler: &mut Assembler);

    /// # Safety
    /// The cursor is at what [`Self::encode`] wrote, in finished code that outlives the result.
    unsafe fn decode(cursor: &mut Cursor) -> Self::Decoded;

    /// Empty for what a reader does not need.
    fn show(decoded: Self::Decoded, listing: &Listing) -> String;
}

/// Operands that are stored as they are.
macro_rules! plain_operands {
    ($($type:ty: |$value:ident, $listing:pat_param| $bits:expr, $shown:expr;)*) => {$(
        impl Operand for $type {
            type Decoded = Self;

            fn encode(self, assembler: &mut Assembler) {
                let $value = self;
                assembler.push_bytes(&$bits.to_ne_bytes());
            }

            #[inline(always)]
            unsafe fn decode(cursor: &mut Cursor) -> Self {
                // SAFETY: the bytes are those of a value of this type.
                unsafe { cursor.read() }
            }

            fn show($value: Self, $listing: &Listing) -> String {
                $shown
            }
        }
    )*};
}

plain_operands! {
    Reg: |reg, _| reg.0, format!("r{}", reg.0);
    Slot: |slot, _| slot.0, format!("[{}]", slot.0);
    Mask: |mask, _| mask.0, format!("{:#b}", mask.0);
    u32: |count, _| count, count.to_string();
    i64: |value, _| value, value.to_string();
    u128: |slots, _| slots, format!("{slots:#b}");
    f64: |value, _| value, format!("{value:?}");
    Info: |info, _| info.0, format!("tag {}", info.tag());
    GlobalId: |global, listing| global.0, listing.global(global);
    &'static Native: |native, _| std::ptr::from_ref(native).expose_provenance(), native.name.to_owned();
}

/// A site is read only when its instruction fails.
impl Operand for Site {
    type Decoded = &'static Site;

    fn encode(self, assembler: &mut Assembler) {
        self.0.encode(assembler);
    }

    #[inline(always)]
    unsafe fn decode(cursor: &mut Cursor) -> Self::Decoded {
        // SAFETY: a site is one unit.
        unsafe { &*cursor.skip(1).cast() }
    }

    fn show(_: Self::Decoded, _: &Listing) -> String {
        String::new()
    }
}

/// The distance in units from the operand itself.
#[repr(transparent)]
pub struct Offset(i32);

impl Operand for Target {
    type Decoded = Destination;

    fn encode(self, assembler: &mut Assembler) {
        assembler.refer_to(self);
    }

    #[inline(always)]
    unsafe fn decode(cursor: &mut Cursor) -> Destination {
        Destination(cursor.skip(1).cast())
    }

    fn show(destination: Destination, listing: &Listing) -> String {
        listing.address(destination.address())
    }
}

/// A decoded [`Target`], which is read only when the jump is taken.
#[derive(Clone, Copy)]
pub struct Destination(*const Offset);

impl Destination {
    #[inline(always)]
    pub fn address(self) -> Pc {
        // SAFETY: only `decode` makes a destination, and its caller keeps the code alive.
        self.0.cast::<u32>().wrapping_offset(unsafe { (*self.0).0 } as isize)
    }
}

/// The decoded arms of a jump table.
#[derive(Clone, Copy)]
pub struct Table {
    first: *const Offset,
    length: u32,
}

impl Table {
    #[inline(always)]
    pub fn get(self, index: u64) -> Option<Destination> {
        (index < self.length.into()).then(|| Destination(self.first.wrapping_add(index as usize)))
    }
}

fn encode_list<T: Operand>(items: &[T], assembler: &mut Assembler) {
    (items.len() as u32).encode(assembler);
    items.iter().for_each(|item| item.encode(assembler));
}

fn show_list(items: impl Iterator<Item = String>) -> String {
    format!("({})", items.collect::<Vec<_>>().join(", "))
}

impl Operand for &[Target] {
    type Decoded = Table;

    fn encode(self, assembler: &mut Assembler) {
        encode_list(self, assembler);
    }

    #[inline(always)]
    unsafe fn decode(cursor: &mut Cursor) -> Table {
        // SAFETY: a list opens with its length.
        let length: u32 = unsafe { cursor.read() };
        Table { first: cursor.skip(length as usize).cast(), length }
    }

    fn show(table: Table, listing: &Listing) -> String {
        show_list((0..).map_while(|index| table.get(index)).map(|arm| Target::show(arm, listing)))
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

    fn show(registers: Self::Decoded, listing: &Listing) -> String {
        show_list(registers.iter().map(|&reg| Reg::show(reg, listing)))
    }
}

/// From the table of instructions, derives `Opcode`, a method of the [`Assembler`] for each
/// instruction, its disassembly, and `step`, which runs one.
///
/// A superinstruction is a sequence of instructions that runs with one dispatch. Only the first
/// opcode of the sequence is replaced, so a jump may still enter it in the middle.
macro_rules! opcodes {
    (
        machine $m:ident;
        instructions { $($(#[$doc:meta])* $name:ident($($operand:ident: $type:ty),*) => $body:expr;)* }
        superinstructions { $($fused:ident = $first:ident $(+ $next:ident)+;)* }
    ) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[expect(non_camel_case_types, reason = "an opcode is named as it is listed")]
        #[repr(u32)]
        pub enum Opcode {
            $($name,)*
            $($fused,)*
        }

        /// Each superinstruction with the sequence that it stands for.
        pub const SUPERINSTRUCTIONS: &[(Opcode, &[Opcode])] =
            &[$((Opcode::$fused, &[Opcode::$first $(, Opcode::$next)+])),*];

        #[allow(clippy::too_many_arguments, dead_code, reason = "one for each operand; only the host halts")]
        impl Assembler {$(
            $(#[$doc])*
            pub fn $name(&mut self $(, $operand: $type)*) {
                self.begin_instruction(Opcode::$name);
                $($operand.encode(self);)*
            }
        )*}

        /// The mnemonic and the operands of the instruction at the cursor, which moves past it.
        ///
        /// # Safety
        /// The cursor is at an instruction of finished code.
        pub unsafe fn disassemble(cursor: &mut Cursor, listing: &Listing) -> (&'static str, Vec<String>) {
            // SAFETY: an instruction is its opcode and then its operands.
            unsafe {
                let opcode = match cursor.read() {
                    $(Opcode::$fused => Opcode::$first,)*
                    plain => plain,
                };
                match opcode {
                    $(Opcode::$name => {
                        (stringify!($name), vec![$(<$type>::show(<$type>::decode(cursor), listing)),*])
                    })*
                    _ => unreachable!("a superinstruction starts with a plain one"),
                }
            }
        }

        /// Each function decodes the operands of its instruction and runs it.
        #[allow(unreachable_code, unused_unsafe, unused_variables, reason = "some bodies are trivial")]
        mod execute {
            use super::*;
            $(
                #[inline(always)]
                pub unsafe fn $name<'a>($m: &mut Machine<'a>) -> Result<(), Stop<'a>> {
                    // SAFETY: the machine is at the operands, which the compiler chose to suit the body.
                    unsafe {
                        $(let $operand = <$type>::decode(&mut $m.cursor);)*
                        $body;
                    }
                    Ok(())
                }
            )*
        }

        /// Runs one instruction or superinstruction.
        ///
        /// # Safety
        /// The machine is at an instruction of compiled code, in the state that the code before left.
        #[inline(always)]
        pub unsafe fn step<'a>($m: &mut Machine<'a>) -> Result<(), Stop<'a>> {
            $m.jumped = false;
            // SAFETY: an opcode is followed by its operands, and that of a superinstruction by its whole sequence.
            unsafe {
                match $m.cursor.read() {
                    $(Opcode::$name => execute::$name($m),)*
                    $(Opcode::$fused => {
                        execute::$first($m)?;
                        $(
                            if $m.jumped {
                                return Ok(());
                            }
                            $m.cursor.skip(1);
                            execute::$next($m)?;
                        )+
                        Ok(())
                    })*
                }
            }
        }
    };
}
pub(crate) use opcodes;
