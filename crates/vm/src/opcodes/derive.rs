//! The macro that derives the assembler, the disassembler and the interpreter from the table of instructions.

/// Takes the table of instructions, and defines:
///
/// - the enum `Opcode` and the list `SUPERINSTRUCTIONS`;
/// - for each instruction, a method of the `Assembler` that appends it;
/// - `disassemble`, which turns one instruction into text;
/// - `step`, which runs one instruction.
///
/// The table opens with the name by which the bodies of its instructions refer to the machine.
macro_rules! opcodes {
    (
        machine $machine:ident;
        instructions { $($(#[$doc:meta])* $name:ident($($operand:ident: $type:ty),*) => $body:expr;)* }
        superinstructions { $($fused:ident = $first:ident $(+ $next:ident)+;)* }
    ) => {
        /// The first unit of an instruction or of a superinstruction.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[expect(non_camel_case_types, reason = "an opcode is named as it is listed")]
        #[repr(u32)]
        pub enum Opcode {
            $($name,)*
            $($fused,)*
        }

        pub const SUPERINSTRUCTIONS: &[Superinstruction] = &[$(
            Superinstruction { opcode: Opcode::$fused, sequence: &[Opcode::$first $(, Opcode::$next)+] }
        ),*];

        #[allow(clippy::too_many_arguments, reason = "a method has a parameter for each operand")]
        #[allow(dead_code, reason = "the compiler never emits `halt`")]
        impl Assembler {$(
            $(#[$doc])*
            pub fn $name(&mut self $(, $operand: $type)*) {
                self.push_opcode(Opcode::$name);
                $($operand.encode(self);)*
            }
        )*}

        /// Returns the text of the instruction at the cursor, and moves the cursor past it. Of a superinstruction, only
        /// the first instruction is taken.
        ///
        /// # Safety
        /// The cursor is at an instruction of finished code.
        pub unsafe fn disassemble(cursor: &mut Cursor, listing: &Listing) -> Disassembled {
            // SAFETY: an instruction is its opcode and then its operands.
            unsafe {
                let opcode = match cursor.read() {
                    $(Opcode::$fused => Opcode::$first,)*
                    plain => plain,
                };
                match opcode {
                    $(Opcode::$name => Disassembled {
                        mnemonic: stringify!($name),
                        operands: vec![$(<$type>::show(<$type>::decode(cursor), listing)),*],
                    },)*
                    _ => unreachable!("a superinstruction starts with a plain instruction"),
                }
            }
        }

        /// A function for each instruction, which decodes its operands and runs its body.
        #[allow(unreachable_code, unused_unsafe, unused_variables, reason = "some bodies are trivial")]
        mod execute {
            use super::*;
            $(
                #[inline(always)]
                pub unsafe fn $name<'a>($machine: &mut Machine<'a>) -> Result<(), Stop<'a>> {
                    // SAFETY: the machine is at the operands, which the compiler chose to suit the body.
                    unsafe {
                        $(let $operand = <$type>::decode(&mut $machine.cursor);)*
                        $body;
                    }
                    Ok(())
                }
            )*
        }

        /// Runs one instruction or superinstruction.
        ///
        /// # Safety
        /// The machine is at an instruction of compiled code, in the state that the preceding instruction left.
        #[inline(always)]
        pub unsafe fn step<'a>($machine: &mut Machine<'a>) -> Result<(), Stop<'a>> {
            $machine.jumped = false;
            // SAFETY: an opcode is followed by its operands, and that of a superinstruction by its whole sequence.
            unsafe {
                match $machine.cursor.read() {
                    $(Opcode::$name => execute::$name($machine),)*
                    $(Opcode::$fused => {
                        execute::$first($machine)?;
                        $(
                            // The rest of the sequence does not run if an instruction in it has jumped.
                            if $machine.jumped {
                                return Ok(());
                            }
                            $machine.cursor.skip(OPCODE_UNITS);
                            execute::$next($machine)?;
                        )+
                        Ok(())
                    })*
                }
            }
        }
    };
}

pub(super) use opcodes;
