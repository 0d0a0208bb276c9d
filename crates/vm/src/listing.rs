//! Bytecode as text.

use std::fmt::Write;
use std::ops::Range;

use rekind_ir::GlobalId;
use rekind_ir::counted::Program;
use rekind_runtime::image::Constant;

use crate::Routine;
use crate::encoding::{Cursor, Pc};
use crate::opcodes::disassemble;

/// What gives operands their names, within one function.
pub struct Listing<'a> {
    program: &'a Program,
    code: &'a [u32],
    routines: &'a [Routine],
    function: Range<usize>,
}

/// Lists the user's functions. `code` and `routines` are what `program` assembles to.
pub fn list(program: &Program, code: &[u32], routines: &[Routine]) -> String {
    let functions = program.functions.iter().zip(routines).filter(|(function, _)| !function.in_library());
    let listings = functions.map(|(function, routine)| {
        let parameters = function.parameters.iter().enumerate().map(|(index, parameter)| {
            match &function.variables[parameter.index()].name {
                Some(name) => format!("r{index} = {name}"),
                None => format!("r{index}"),
            }
        });
        let parameters = parameters.collect::<Vec<_>>().join(", ");
        let listing = Listing { program, code, routines, function: routine.code.clone() };
        format!("{}({parameters}), frame of {}\n{}", function.name, routine.registers, listing.instructions())
    });
    listings.collect::<Vec<_>>().join("\n")
}

impl Listing<'_> {
    fn instructions(&self) -> String {
        let mut text = String::new();
        let mut cursor = Cursor(self.code.as_ptr().wrapping_add(self.function.start));
        while self.position(cursor.0) < self.function.end {
            let offset = self.position(cursor.0) - self.function.start;
            // SAFETY: a function is a sequence of whole instructions.
            let (mnemonic, mut operands) = unsafe { disassemble(&mut cursor, self) };
            operands.retain(|operand| !operand.is_empty());
            let line = format!("{offset:6}  {mnemonic:<15}{}", operands.join(", "));
            writeln!(text, "{}", line.trim_end()).expect("a string takes any text");
        }
        text
    }

    fn position(&self, address: Pc) -> usize {
        (address.addr() - self.code.as_ptr().addr()) / size_of::<u32>()
    }

    /// A function's name, or an offset in the current one.
    pub fn address(&self, address: Pc) -> String {
        let position = self.position(address);
        match self.routines.binary_search_by_key(&position, |routine| routine.code.start) {
            Ok(index) => self.program.functions[index].name.to_string(),
            Err(_) => format!("@{}", position - self.function.start),
        }
    }

    pub fn global(&self, id: GlobalId) -> String {
        let global = &self.program.image.globals[id.index()];
        match &global.constant {
            Some(Constant::Text(text)) => format!("{text:?}"),
            _ if global.name.is_empty() => format!("g{}", id.0),
            _ => global.name.clone(),
        }
    }
}
