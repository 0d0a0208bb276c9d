//! Translates look-ups in memo tables, by which an expression is evaluated at most once for the same key.
//!
//! A key is a heap block of some words of evidence, or of none. The value is stored in a box, so that it can have any
//! representation and can be told from the immediate that stands for a miss.
//!
//! ```text
//! once(table, f x)            key = new []
//!                             found = memo_find(table, key)
//!                             on a hit:    found[0]
//!                             on a miss:   value = f(x)
//!                                          memo_add(table, key, new tag 1 [value])
//!                                          value
//! ```

use std::rc::Rc;

use rekind_ir::pure::{End, Op, Switch};
use rekind_ir::{Atom, Case, Family, RepAtom, Shape};
use rekind_runtime::object::{CONS_TAG, NIL};
use rekind_runtime::{Site, builtin};

use super::translator::Translator;
use crate::indexed::VarId;

// The result of a look-up is switched on as if it were a list: a miss is `[]`, and a box has the tag of a cons.
const LOOKUP_FAMILY: Family = Family::LIST;
const MISS_WORD: i64 = NIL as i64;
const BOX_TAG: u32 = CONS_TAG;

impl Translator<'_, '_> {
    pub(super) fn new_memo_table(&mut self, site: Site) -> Atom {
        self.emit(RepAtom::POINTER, Op::Native(&builtin::MEMO_NEW, Vec::new(), site))
    }

    /// Returns the value that `table` has for a key. If it has none, `compute` gives one, which is added.
    pub(super) fn memoized(
        &mut self,
        table: VarId,
        key: Vec<Atom>,
        rep: RepAtom,
        site: Site,
        compute: impl FnOnce(&mut Self) -> Atom,
    ) -> Atom {
        let table = self.read_variable(table);
        let key = self.make_evidence_vector(key, site);
        let found = self.emit(RepAtom::MIXED, Op::Native(&builtin::MEMO_FIND, vec![table, key], site));

        let box_shape = Rc::new(Shape { tag: BOX_TAG, is_product: false, is_closure: false, slots: vec![rep] });
        self.join_branches(rep, |translator, destination| {
            let hit = translator.value_block(destination, |translator| translator.read_slot(found, &box_shape, 0));
            let miss = translator.value_block(destination, |translator| {
                let value = compute(translator);
                let boxed = translator.emit(RepAtom::MIXED, Op::Make(box_shape, vec![value], site));
                translator.emit(RepAtom::INT, Op::Native(&builtin::MEMO_ADD, vec![table, key, boxed], site));
                value
            });
            let cases = vec![(Case::Word(MISS_WORD), miss), (Case::Tag(BOX_TAG), hit)];
            End::Switch(Box::new(Switch { value: found, family: Some(LOOKUP_FAMILY), cases, default: None }))
        })
    }
}
