//! The stable codes of the errors that are neither the parser's nor the type checker's.

pub const USAGE: &str = "E0601";
pub const FILE: &str = "E0602";

pub const INPUT_MISFIT: &str = "E0701";
pub const INPUT_MALFORMED: &str = "E0702";

pub const NO_DEFINITION: &str = "E0801";
pub const NOT_DATA: &str = "E0802";
pub const NO_NATIVE_CODE: &str = "E0803";
pub const HOST_MISMATCH: &str = "E0804";

pub const OVERFLOW: &str = "E0901";
pub const DIVISION_BY_ZERO: &str = "E0902";
pub const FAILED: &str = "E0903";
pub const LIBRARY: &str = "E0904";
pub const STACK: &str = "E0905";
pub const MEMORY: &str = "E0906";
pub const FUEL: &str = "E0907";
pub const UNWRITABLE: &str = "E0908";
pub const INTERRUPTED: &str = "E0909";
