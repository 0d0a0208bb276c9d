//! Notes the order in which the user's code writes labels.
//!
//! A record's slots are in label order, but output lists its fields as the program wrote them: `{b = 1, a = 2}` is the
//! vector `[2, 1]`, and is still written with `b` first. The runtime finds that order in its table of descriptors.

use std::sync::Arc;

use rekind_typer::tree::ExprKind;

use super::Elaborator;

impl Elaborator<'_> {
    pub(super) fn note_label_order(&mut self) {
        self.output.types.literals = self.labels_of_record_literals();
        self.output.types.extensions = self.labels_of_extensions();
    }

    /// Lists the labels of each record literal as it is written, with the literals in source order.
    fn labels_of_record_literals(&self) -> Vec<Vec<Arc<str>>> {
        let mut literals = Vec::new();
        for expr in &self.tree.exprs {
            if let ExprKind::Record(fields) = &expr.kind
                && self.is_in_user_code(expr.span)
            {
                let labels = fields.iter().map(|&(label, _)| self.store.label_text(label).clone()).collect();
                literals.push((expr.span, labels));
            }
        }
        literals.sort_by_key(|(span, _)| *span);
        literals.into_iter().map(|(_, labels)| labels).collect()
    }

    /// Lists the label that each `extend` adds, in the source order of the added values.
    fn labels_of_extensions(&self) -> Vec<Arc<str>> {
        let mut extensions = Vec::new();
        for expr in &self.tree.exprs {
            if let ExprKind::Extend(_, label, value) = expr.kind
                && self.is_in_user_code(expr.span)
            {
                extensions.push((self.tree[value].span, label));
            }
        }
        extensions.sort_by_key(|(span, _)| *span);
        extensions.into_iter().map(|(_, label)| self.store.label_text(label).clone()).collect()
    }
}
