//! The limit on the nesting of a value that is converted. There is one because `serde` recurses on the host's stack.

use super::mismatch::Mismatch;

/// The most structs, sequences, maps and variants that may lie around another.
const MAX_LEVELS: u16 = 256;

/// The most options and newtypes that may lie around a value. They are no levels, but a type can recur through them.
const MAX_WRAPPERS: u16 = 4 * MAX_LEVELS;

/// How deep a part lies within the whole value.
#[derive(Clone, Copy, Default)]
pub struct Depth {
    levels: u16,
    wrappers: u16,
}

impl Depth {
    /// Returns the depth of the parts of a struct, a sequence, a map or a variant that lies at this depth.
    #[inline(always)]
    pub fn nested(self) -> Result<Depth, Mismatch> {
        if self.levels > MAX_LEVELS {
            return Err(too_deep());
        }
        Ok(Depth { levels: self.levels + 1, ..self })
    }

    /// Returns the depth of the content of an option or a newtype that lies at this depth.
    #[inline(always)]
    pub fn wrapped(self) -> Result<Depth, Mismatch> {
        if self.wrappers == MAX_WRAPPERS {
            return Err(too_deep());
        }
        Ok(Depth { wrappers: self.wrappers + 1, ..self })
    }
}

#[cold]
fn too_deep() -> Mismatch {
    Mismatch::new(format!("the value is nested more than {MAX_LEVELS} levels deep"))
}
