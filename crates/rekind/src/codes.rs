//! The stable codes of the errors that come from neither the parser nor the type checker.
//!
//! Every code has an entry in `docs/errors.md`.

// These errors are in the use of the command.
pub const USAGE: &str = "E0601";
pub const FILE: &str = "E0602";

// These errors are in the input of a program.
pub const INPUT_MISMATCH: &str = "E0701";
pub const INPUT_MALFORMED: &str = "E0702";

// These errors mean that a well-typed program cannot be used in the way that was asked for.
pub const NO_DEFINITION: &str = "E0801";
pub const NOT_DATA: &str = "E0802";
pub const NO_NATIVE_CODE: &str = "E0803";
pub const HOST_MISMATCH: &str = "E0804";

// These errors happen at run time.
pub const OVERFLOW: &str = "E0901";
pub const DIVISION_BY_ZERO: &str = "E0902";
pub const FAIL_CALLED: &str = "E0903";
pub const LIBRARY_FAILURE: &str = "E0904";
pub const STACK_OVERFLOW: &str = "E0905";
pub const OUT_OF_MEMORY: &str = "E0906";
pub const OUT_OF_FUEL: &str = "E0907";
pub const UNWRITABLE_RESULT: &str = "E0908";
pub const INTERRUPTED: &str = "E0909";
