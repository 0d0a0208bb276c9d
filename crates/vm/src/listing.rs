//! Prints bytecode for `rekind dump bytecode`.
//!
//! Each line has an instruction's offset in its function, its mnemonic and its operands. A superinstruction is listed
//! as the instructions that it stands for.

use std::fmt::Write;

use rekind_ir::GlobalId;
use rekind_ir::counted::{Function, Program};
use rekind_runtime::image::Constant;

use crate::compile::{Bytecode, CompiledFunction};
use crate::encoding::{CodeAddress, Cursor, Unit};
use crate::opcodes::disassemble;

/// Lists the user's functions. `bytecode` must be what `program` compiles to.
pub fn list(program: &Program, bytecode: &Bytecode) -> String {
    let mut listings = Vec::new();
    for (function, compiled) in program.functions.iter().zip(&bytecode.functions) {
        if !function.in_library() {
            let listing = Listing { program, bytecode, function: compiled };
            listings.push(format!("{}\n{}", heading(function, compiled), listing.instructions()));
        }
    }
    listings.join("\n")
}

/// Returns a function's first line, such as `count(r0 = n, r1 = acc), frame of 3`.
fn heading(function: &Function, compiled: &CompiledFunction) -> String {
    let mut parameters = Vec::new();
    for (index, parameter) in function.parameters.iter().enumerate() {
        parameters.push(match &function.variables[parameter.index()].name {
            Some(name) => format!("r{index} = {name}"),
            None => format!("r{index}"),
        });
    }
    format!("{}({}), frame of {}", function.name, parameters.join(", "), compiled.frame_size)
}

/// One instruction as text.
pub struct Disassembled {
    pub mnemonic: &'static str,
    /// The text of each operand, or `None` for one that is not listed.
    pub operands: Vec<Option<String>>,
}

/// The context in which the operands of one function get their names.
pub struct Listing<'a> {
    program: &'a Program,
    bytecode: &'a Bytecode,
    function: &'a CompiledFunction,
}

impl Listing<'_> {
    fn instructions(&self) -> String {
        let extent = &self.function.extent;
        let mut text = String::new();
        let mut cursor = Cursor(self.bytecode.code.as_ptr().wrapping_add(extent.start));
        while self.position(cursor.0) < extent.end {
            let offset = self.position(cursor.0) - extent.start;
            // SAFETY: a function is a sequence of whole instructions, and the cursor is at one of them.
            let Disassembled { mnemonic, operands } = unsafe { disassemble(&mut cursor, self) };
            let operands: Vec<String> = operands.into_iter().flatten().collect();
            let line = format!("{offset:6}  {mnemonic:<15}{}", operands.join(", "));
            writeln!(text, "{}", line.trim_end()).expect("writing to a string cannot fail");
        }
        text
    }

    /// Returns the position of an address in the program's code, in units.
    fn position(&self, address: CodeAddress) -> usize {
        (address.addr() - self.bytecode.code.as_ptr().addr()) / size_of::<Unit>()
    }

    /// Returns the name of the function that starts at `address`, or else its offset in the current function.
    pub fn address(&self, address: CodeAddress) -> String {
        let position = self.position(address);
        match self.bytecode.functions.binary_search_by_key(&position, |function| function.extent.start) {
            Ok(index) => self.program.functions[index].name.to_string(),
            Err(_) => format!("@{}", position - self.function.extent.start),
        }
    }

    /// Returns a global's text if it is a string literal, and else its name or its number.
    pub fn global(&self, id: GlobalId) -> String {
        let global = &self.program.image.globals[id.index()];
        match &global.constant {
            Some(Constant::Text(text)) => format!("{text:?}"),
            _ if global.name.is_empty() => format!("g{}", id.0),
            _ => global.name.clone(),
        }
    }
}
