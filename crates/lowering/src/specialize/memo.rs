//! Translates memoised uses, which evaluate a polymorphic definition at most once for the same evidence.
//!
//! The key of the memo table is a heap block of the evidence. The value is stored in a box, so that it can have any
//! representation and can be told from the immediate that stands for a miss.
//!
//! ```text
//! once(table, get I_b)        key = new [I_b, rep_b]
//!                             found = memo_find(table, key)
//!                             on a hit:    found[0]
//!                             on a miss:   value = get(I_b, rep_b)
//!                                          memo_add(table, key, new tag 1 [value])
//!                                          value
//! ```

use std::rc::Rc;

use rekind_ir::pure::{End, Op, Switch};
use rekind_ir::{Atom, Callee, Case, Family, RepAtom, Shape};
use rekind_runtime::object::{CONS_TAG, NIL};
use rekind_runtime::{Site, builtin};

use super::evidence::evidence_words;
use super::instances::Strategy;
use super::translator::Translator;
use crate::indexed::{Evidence, VarId};

// The result of a look-up is switched on as if it were a list: a miss is `[]`, and a box has the tag of a cons.
const LOOKUP_FAMILY: Family = Family::LIST;
const MISS_WORD: i64 = NIL as i64;
const BOX_TAG: u32 = CONS_TAG;

impl Translator<'_, '_> {
    pub(super) fn new_memo_table(&mut self, site: Site) -> Atom {
        self.emit(RepAtom::POINTER, Op::Native(&builtin::MEMO_NEW, Vec::new(), site))
    }

    /// Returns the value of `variable` applied to `evidence`, from `table` if it is there.
    pub(super) fn memoized(
        &mut self,
        table: VarId,
        variable: VarId,
        evidence: &[Evidence],
        rep: RepAtom,
        site: Site,
    ) -> Atom {
        let definition = self.specializer.definitions.named(variable).expect("a memoised variable takes evidence");
        let table = self.read_variable(table);
        let evidence = self.evidence(evidence, site);
        let key = self.make_evidence_vector(evidence_words(&evidence), site);
        let found = self.emit(RepAtom::MIXED, Op::Native(&builtin::MEMO_FIND, vec![table, key], site));

        let box_shape = Rc::new(Shape { tag: BOX_TAG, is_product: false, slots: vec![rep] });
        self.join_branches(rep, |translator, destination| {
            let hit = translator.value_block(destination, |translator| translator.read_slot(found, &box_shape, 0));
            let miss = translator.value_block(destination, |translator| {
                // The key holds no layouts, so what is stored under it must come from the generic instance.
                let call = translator.begin_call(definition, evidence, Strategy::PassEvidence);
                let value = translator.emit_call(rep, Callee::Known(call.function), call.arguments, site);
                let boxed = translator.emit(RepAtom::MIXED, Op::Make(box_shape, vec![value], site));
                translator.emit(RepAtom::INT, Op::Native(&builtin::MEMO_ADD, vec![table, key, boxed], site));
                value
            });
            let cases = vec![(Case::Word(MISS_WORD), miss), (Case::Tag(BOX_TAG), hit)];
            End::Switch(Box::new(Switch { value: found, family: Some(LOOKUP_FAMILY), cases, default: None }))
        })
    }
}
