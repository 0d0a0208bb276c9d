//! The rules for records: (Rec), (Sel), (Modif), (Contr) and (Ext).
//!
//! As in Figure 3, each operation unifies the type `χ` of its record with a fresh variable of the kind that it needs.
//!
//! ```text
//! rule      term                 kind of the variable       type of the term
//! (Sel)     r.l                  {{l: β ||}}                β
//! (Modif)   modify(r, l, v)      {{l: β ||}}, with v : β    χ
//! (Contr)   r \\ l               {{l: β ||}}                |χ − {l: β}|
//! (Ext)     extend(r, l, v)      {{|| l: τ}}, with v : τ    |χ + {l: τ}|
//! ```

use rekind_frontend::Span;
use rekind_frontend::syntax::{self, Ident};

use super::Checker;
use super::equations::Operand;
use crate::report::Context;
use crate::tree::{ExprId, ExprKind};
use crate::types::{Edit, Field, Label, Role, Type};

impl Checker<'_> {
    /// Rule (Rec): a record has the closed type of its fields.
    pub(super) fn infer_record(&mut self, fields: &[syntax::Field<syntax::ExprId>], span: Span) -> ExprId {
        let mut values = Vec::new();
        let mut field_types = Vec::new();
        for field in fields {
            let value = self.infer(field.value);
            let (label, field) = self.new_field(field.label, self.type_of(value), Role::Built);
            values.push((label, value));
            field_types.push((label, field));
        }
        let origin = self.store.new_origin(span, Role::Built);
        let ty = self.store.closed_record(field_types, origin);
        self.add_expr(ExprKind::Record(values), ty, span)
    }

    /// Rule (Sel), for `record.label`.
    pub(super) fn infer_select(&mut self, record: Operand, label: Ident, span: Span) -> ExprId {
        let Some((label, field)) = self.expect_field(record, label, Role::Read) else {
            return self.add_error_expr(span);
        };
        self.add_expr(ExprKind::Select(record.expr, label), field.ty, span)
    }

    /// Rule (Modif), for `modify(record, label, value)`.
    pub(super) fn infer_modify(&mut self, record: Operand, label: Ident, value: Operand, span: Span) -> ExprId {
        let Some((label, field)) = self.expect_field(record, label, Role::Updated) else {
            return self.add_error_expr(span);
        };
        if !self.expect_type(field.ty, value, Context::NewFieldValue(label)) {
            return self.add_error_expr(span);
        }
        self.add_expr(ExprKind::Modify(record.expr, label, value.expr), self.type_of(record.expr), span)
    }

    /// Rule (Contr), for `record \\ label`.
    pub(super) fn infer_remove(&mut self, record: Operand, label: Ident, span: Span) -> ExprId {
        let Some((label, field)) = self.expect_field(record, label, Role::Removed) else {
            return self.add_error_expr(span);
        };
        let record_type = self.type_of(record.expr);
        let redex = self.store.trace_redex(record_type, Edit::Contraction, label, field.ty);
        let ty = self.store.contraction(record_type, label, field.origin);
        self.store.trace_reduction(redex, ty);
        self.add_expr(ExprKind::Remove(record.expr, label), ty, span)
    }

    /// Rule (Ext), for `extend(record, label, value)`.
    ///
    /// The paper's side condition says that the value's type must not mention the record's base. Under `--strict` that
    /// type enters the kind of the base, so the occurs check enforces the condition.
    pub(super) fn infer_extend(&mut self, record: Operand, label: Ident, value: Operand, span: Span) -> ExprId {
        let label_span = label.span;
        let (label, field) = self.new_field(label, self.type_of(value.expr), Role::Added);
        let kinded_variable = self.store.fresh_lacking(label, field);
        if !self.expect_kind(record, kinded_variable, label_span, Context::RecordOperation(label, Role::Added)) {
            return self.add_error_expr(span);
        }
        let record_type = self.type_of(record.expr);
        let redex = self.store.trace_redex(record_type, Edit::Extension, label, field.ty);
        let ty = self.store.extension(record_type, label, field);
        self.store.trace_reduction(redex, ty);
        self.add_expr(ExprKind::Extend(record.expr, label, value.expr), ty, span)
    }

    /// Requires `record :: {{label: β}}` for a fresh `β`. Returns that field if the record has it.
    fn expect_field(&mut self, record: Operand, label: Ident, role: Role) -> Option<(Label, Field)> {
        let label_span = label.span;
        let field_type = self.store.fresh();
        let (label, field) = self.new_field(label, field_type, role);
        let kinded_variable = self.store.fresh_having(label, field);
        if !self.expect_kind(record, kinded_variable, label_span, Context::RecordOperation(label, role)) {
            return None;
        }
        Some((label, field))
    }

    /// Unifies the type of `record` with a fresh variable of a record kind. Returns whether that succeeds and the type
    /// is not the error type. A failure is reported at `label_span`, or at the operand if that is no record at all.
    pub(super) fn expect_kind(
        &mut self,
        record: Operand,
        kinded_variable: Type,
        label_span: Span,
        context: Context,
    ) -> bool {
        let ty = self.type_of(record.expr);
        let mut blame = self.blame(record, context);
        if self.store.is_record(ty) {
            blame.span = label_span;
        }
        self.unify(kinded_variable, ty, blame) && !self.store.is_error(ty)
    }
}
