//! The `main` that is added to a program in order to call one of its definitions.
//!
//! The driver compiles only `main`, and the host always passes one value. So a definition is called through a generated
//! entry that takes all the arguments as one tuple. This is the wrapper for `scale` with two arguments:
//!
//! ```text
//! let main (scale'0, scale'1) = scale scale'0 scale'1
//! ```

use rekind_frontend::{NoImports, Source};
use rekind_lowering::Request;
use rekind_runtime::{TypeId, Types};

use crate::Error;
use crate::driver::ParsedProgram;

/// A wrapper that applies the definition `callee` of `program` to `argument_count` arguments.
pub struct Wrapper<'a> {
    pub program: &'a ParsedProgram,
    /// Whether the program is type-checked in the strict discipline.
    pub strict: bool,
    /// The name of a top-level definition, or the qualified name of a host function.
    pub callee: &'a str,
    /// The number of arguments. If it is zero, the wrapper takes `{}` and returns the callee's value.
    pub argument_count: usize,
}

impl Wrapper<'_> {
    /// Returns the program with the wrapper as its last entry.
    pub fn parse(&self) -> ParsedProgram {
        // Each parameter is named after the callee, with a suffix, so that none of them can shadow the callee.
        let stem = self.callee.replace("Host.", "");
        let parameters: Vec<String> = (0..self.argument_count).map(|index| format!("{stem}'{index}")).collect();
        let pattern = if parameters.is_empty() { "{}".to_owned() } else { format!("({})", parameters.join(", ")) };
        let text = format!("let main {pattern} = {} {}", self.callee, parameters.join(" "));
        self.program.clone().with_entry(Source::new("<binding>", text), &mut NoImports)
    }

    /// Returns a table of descriptors, and in it the type of the wrapper's parameter.
    /// In that type, a number that the program leaves open is a `Float`, and any other open type is `Json`.
    pub fn unannotated_parameter_type(&self) -> Result<(Types, TypeId), Error> {
        let parsed = self.parse();
        let indexed = parsed.check(self.strict)?.elaborate(&Request::Run { arguments: 1 })?;
        let main = indexed.entries.last().expect("`main` is the last entry point");
        let parameter_type = main.signature.parameters[0];
        Ok((indexed.types, parameter_type))
    }
}
