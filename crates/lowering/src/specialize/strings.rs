//! Translates the concatenation of strings.
//!
//! `concat` appends to its first operand in place if that is unique, so a string that is built up in a loop is not
//! copied at each step. A literal is never unique, so appending to one gains nothing.
//!
//! ```text
//! s ++ t                 concat(s, t)
//! s ++ t ++ u            concat(s, concat_all(new [t, u]))
//! "a" ++ t ++ u          concat_all(new ["a", t, u])
//! ```

use rekind_ir::pure::Op;
use rekind_ir::{Atom, RepAtom};
use rekind_runtime::{Site, builtin};

use super::records::SlotValue;
use super::translator::Translator;
use crate::indexed::{Expr, Term};

/// The most parts that are joined at once. Thousands of values that are live together would swamp the register
/// allocator.
const MAX_JOINED_PARTS: usize = 64;

impl<'p> Translator<'_, 'p> {
    pub(super) fn concatenation(&mut self, parts: &'p [Expr], site: Site) -> Atom {
        let mut chunks = parts.chunks(MAX_JOINED_PARTS);
        let Some(first_chunk) = chunks.next() else { return self.string_literal("") };
        let mut joined = self.join_parts(first_chunk, site);
        for chunk in chunks {
            let suffix = self.join_parts(chunk, site);
            joined = self.emit_concat(joined, suffix, site);
        }
        joined
    }

    /// Evaluates one part or more, and then joins them.
    fn join_parts(&mut self, parts: &'p [Expr], site: Site) -> Atom {
        let mut values = self.slot_values(parts);
        let starts_with_literal = matches!(parts[0].term, Term::Text(_));
        match values[..] {
            [only] => only.value,
            [first, second] => self.emit_concat(first.value, second.value, site),
            _ if starts_with_literal => self.emit_concat_all(values, site),
            _ => {
                let first = values.remove(0);
                let suffix = self.emit_concat_all(values, site);
                self.emit_concat(first.value, suffix, site)
            }
        }
    }

    fn emit_concat(&mut self, prefix: Atom, suffix: Atom, site: Site) -> Atom {
        self.emit(RepAtom::MIXED, Op::Native(&builtin::CONCAT, vec![prefix, suffix], site))
    }

    fn emit_concat_all(&mut self, parts: Vec<SlotValue>, site: Site) -> Atom {
        let vector = self.make_vector(parts, site);
        self.emit(RepAtom::MIXED, Op::Native(&builtin::CONCAT_ALL, vec![vector], site))
    }
}
