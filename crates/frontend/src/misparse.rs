//! Text that parses, but probably not as its author meant.
//!
//! ```text
//! written               parsed as                    probably meant
//!
//! let x = 1             let x = 1 x + 1              let x = 1 in x + 1
//! x + 1
//!
//! List.map .name xs     (List.map.name) xs           List.map (.name) xs
//! ```
//!
//! The parser cannot refuse such text, since layout has no meaning and the program may be right. So it records a
//! [`LikelyMisparse`]. If the type checker then finds errors in that text, the misparse is reported in their place.

use crate::{Diagnostic, Span};

/// A piece of text whose layout disagrees with the way in which it was parsed.
#[derive(Clone, Debug)]
pub(crate) struct LikelyMisparse {
    /// The text in which the misparse would cause type errors.
    pub affected: Span,
    /// The syntax error to report if there are such type errors.
    pub diagnostic: Diagnostic,
}

impl LikelyMisparse {
    /// Removes the errors that this misparse explains, and puts its own diagnostic where the first of them was.
    pub fn replace_errors(&self, diagnostics: &mut Vec<Diagnostic>) {
        let Some(first) = diagnostics.iter().position(|diagnostic| self.explains(diagnostic)) else { return };
        diagnostics.retain(|diagnostic| !self.explains(diagnostic));
        diagnostics.insert(first, self.diagnostic.clone());
    }

    fn explains(&self, diagnostic: &Diagnostic) -> bool {
        diagnostic.is_error() && diagnostic.primary.span.overlaps(self.affected)
    }
}
