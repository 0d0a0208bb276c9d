//! Rules (Rec), (Sel), (Modif), (Contr) and (Ext), and the sugar that stands for them.
//!
//! As in Figure 3, each operation unifies its record with a fresh variable of the kind that it needs.

use rekind_frontend::Span;
use rekind_frontend::syntax::{self, Ident, Update};

use super::Checker;
use crate::report::{Context, Site};
use crate::tree::{BinderRole, Definition, ExprId, ExprKind, Pattern, PatternId, PatternKind};
use crate::types::{Field, Label, RecordKind, Role, Type, TypeList, ensure_stack};

/// A typed expression, and the syntax that it came from unless the sugar made it up.
#[derive(Clone, Copy)]
pub struct Operand {
    pub expr: ExprId,
    pub source: Option<syntax::ExprId>,
}

impl From<ExprId> for Operand {
    fn from(expr: ExprId) -> Operand {
        Operand { expr, source: None }
    }
}

/// The names that `{r with …}` gives to its parts.
///
/// A record operation cannot fail, so every new value may be computed before the first is stored. The old record is
/// then no longer needed, and can be updated in place.
#[derive(Default)]
struct Temporaries {
    values: Vec<Definition>,
    records: Vec<Definition>,
    is_needed: bool,
}

impl<'a> Checker<'a> {
    pub(super) fn operand(&mut self, source: syntax::ExprId) -> Operand {
        Operand { expr: self.infer(source), source: Some(source) }
    }

    pub(super) fn site_of(&self, operand: Operand, context: Context<'a>) -> Site<'a> {
        match operand.source {
            Some(source) => self.site(source, context),
            None => Site { span: self.tree[operand.expr].span, expr: None, context },
        }
    }

    pub(super) fn field(&mut self, label: Ident, ty: Type, role: Role) -> (Label, Field) {
        (self.label(label.name), Field { ty, origin: self.store.origin(label.span, role) })
    }

    /// (Rec)
    pub(super) fn record(&mut self, written: &[syntax::Field<syntax::ExprId>], span: Span) -> (ExprKind, Type) {
        let (mut values, mut fields) = (Vec::new(), Vec::new());
        for field in written {
            let value = self.infer(field.value);
            let (label, field) = self.field(field.label, self.type_of(value), Role::Built);
            values.push((label, value));
            fields.push((label, field));
        }
        let origin = self.store.origin(span, Role::Built);
        (ExprKind::Record(values), self.store.closed(fields, origin))
    }

    /// Requires `record :: {{label: β}}`, and gives the field if that holds.
    fn has(&mut self, record: Operand, ident: Ident, role: Role) -> Option<(Label, Field)> {
        let ty = self.store.fresh();
        let (label, field) = self.field(ident, ty, role);
        let kinded = self.store.having(label, field);
        self.has_kind(record, kinded, ident.span, Context::Operation(label, role)).then_some((label, field))
    }

    fn has_kind(&mut self, record: Operand, kinded: Type, label: Span, context: Context<'a>) -> bool {
        let (ty, mut site) = (self.type_of(record.expr), self.site_of(record, context));
        if self.store.is_record(ty) {
            site.span = label;
        }
        self.unify(kinded, ty, site) && self.store.resolve(ty) != Type::ERROR
    }

    fn failed(&mut self, span: Span) -> ExprId {
        self.add(ExprKind::Error, Type::ERROR, span)
    }

    /// (Sel)
    pub(super) fn select(&mut self, record: Operand, label: Ident, span: Span) -> ExprId {
        let Some((label, field)) = self.has(record, label, Role::Read) else { return self.failed(span) };
        self.add(ExprKind::Select(record.expr, label), field.ty, span)
    }

    /// (Modif)
    pub(super) fn modify(&mut self, record: Operand, label: Ident, value: Operand, span: Span) -> ExprId {
        let Some((label, field)) = self.has(record, label, Role::Updated) else { return self.failed(span) };
        if !self.unify(field.ty, self.type_of(value.expr), self.site_of(value, Context::Update(label))) {
            return self.failed(span);
        }
        self.add(ExprKind::Modify(record.expr, label, value.expr), self.type_of(record.expr), span)
    }

    /// (Contr)
    pub(super) fn remove(&mut self, record: Operand, label: Ident, span: Span) -> ExprId {
        let Some((label, field)) = self.has(record, label, Role::Removed) else { return self.failed(span) };
        let redex = self.store.trace_redex(self.type_of(record.expr), '−', label, field.ty);
        let ty = self.store.contraction(self.type_of(record.expr), label, field.origin);
        self.store.trace_reduction(redex, ty);
        self.add(ExprKind::Remove(record.expr, label), ty, span)
    }

    /// (Ext). Under `--strict` the value's type enters the base's kind, so the occurs check is the side condition.
    pub(super) fn extend(&mut self, record: Operand, ident: Ident, value: Operand, span: Span) -> ExprId {
        let (label, field) = self.field(ident, self.type_of(value.expr), Role::Added);
        let kinded = self.store.lacking(label, field);
        if !self.has_kind(record, kinded, ident.span, Context::Operation(label, Role::Added)) {
            return self.failed(span);
        }
        let redex = self.store.trace_redex(self.type_of(record.expr), '+', label, field.ty);
        let ty = self.store.extension(self.type_of(record.expr), label, field);
        self.store.trace_reduction(redex, ty);
        self.add(ExprKind::Extend(record.expr, label, value.expr), ty, span)
    }

    /// `{...r, a = 1, b}`
    pub(super) fn spread(
        &mut self,
        record: syntax::ExprId,
        fields: &[syntax::Field<syntax::ExprId>],
        span: Span,
    ) -> ExprId {
        let mut record = self.operand(record);
        if fields.is_empty() {
            let kinded = self.store.fresh_record(RecordKind::default());
            self.has_kind(record, kinded, span, Context::Operand("..."));
        }
        let mut has_failed = false;
        for field in fields {
            let value = self.operand(field.value);
            let extended = self.extend(record, field.label, value, span);
            has_failed |= !self.goes_on(&mut record, extended);
        }
        if has_failed { self.failed(span) } else { record.expr }
    }

    /// Moves on to the result of one step of the sugar. After a wrong label, the next is tried on the same record.
    fn goes_on(&mut self, record: &mut Operand, result: ExprId) -> bool {
        let has_worked = self.type_of(result) != Type::ERROR;
        if has_worked || !self.store.is_record(self.type_of(record.expr)) {
            *record = result.into();
        }
        has_worked
    }

    /// `{r with a = 1, pos.x := 2}`
    pub(super) fn with(&mut self, record: syntax::ExprId, updates: &[Update], span: Span) -> ExprId {
        let is_needed = updates.len() > 1 || updates.iter().any(|update| update.path.len() > 1);
        let mut temporaries = Temporaries { is_needed, ..Temporaries::default() };
        let mut record = self.operand(record);
        if is_needed {
            record = self.named(record, "r", &mut temporaries.values);
        }
        let mut has_failed = false;
        for update in updates {
            let updated = self.update(record, &update.path, update, span, &mut temporaries);
            has_failed |= !self.goes_on(&mut record, updated);
        }
        let Temporaries { values: mut definitions, records, .. } = temporaries;
        definitions.extend(records);
        match definitions.is_empty() {
            _ if has_failed => self.failed(span),
            true => record.expr,
            false => self.add(ExprKind::Let(definitions, record.expr), self.type_of(record.expr), span),
        }
    }

    fn update(
        &mut self,
        mut record: Operand,
        path: &[Ident],
        update: &Update,
        span: Span,
        temporaries: &mut Temporaries,
    ) -> ExprId {
        let (label, deeper) = (path[0], &path[1..]);
        let mut inner = None;
        if !deeper.is_empty() {
            record = self.named(record, "r", &mut temporaries.records);
            let again = self.tree.add_expr(self.tree[record.expr].clone());
            let selected = self.select(Operand { expr: again, ..record }, label, label.span);
            if self.type_of(selected) == Type::ERROR {
                record = selected.into();
            }
            inner = Some(selected);
        }
        if update.replaces {
            record = self.remove(record, label, span).into();
        }
        let value = match inner {
            Some(inner) => ensure_stack(|| self.update(inner.into(), deeper, update, span, temporaries)).into(),
            None => {
                let value = self.operand(update.value);
                if temporaries.is_needed {
                    self.named(value, self.text(label.name), &mut temporaries.values)
                } else {
                    value
                }
            }
        };
        if update.replaces { self.extend(record, label, value, span) } else { self.modify(record, label, value, span) }
    }

    /// A monomorphic variable or a literal that stands for `value`.
    fn named(&mut self, value: Operand, name: &str, definitions: &mut Vec<Definition>) -> Operand {
        let crate::tree::Expr { ref kind, ty, span } = self.tree[value.expr];
        if matches!(kind, ExprKind::Literal(_))
            || matches!(kind, ExprKind::Variable(_, instance) if instance.is_empty())
        {
            return value;
        }
        let is_word = name.chars().all(|it| it.is_alphanumeric() || it == '_');
        let binder = self.binder(&format!("{}'", if is_word { name } else { "v" }), span, ty, BinderRole::Let);
        definitions.push(Definition::Value(binder, value.expr));
        Operand { expr: self.add(ExprKind::Variable(binder, TypeList::default()), ty, span), ..value }
    }

    /// `(.a.b)` is `fun r -> r.a.b`.
    pub(super) fn selector(&mut self, path: &[Ident], span: Span) -> (ExprKind, Type) {
        let (pattern, record) = self.parameter("r'", span);
        let body = path.iter().fold(record.expr, |record, &label| self.select(record.into(), label, span));
        (ExprKind::Function(vec![pattern], body), self.store.function(self.type_of(record.expr), self.type_of(body)))
    }

    /// A parameter that the sugar needs, and a use of it.
    pub(super) fn parameter(&mut self, name: &str, span: Span) -> (PatternId, Operand) {
        let ty = self.store.fresh();
        let binder = self.binder(name, span, ty, BinderRole::Pattern);
        let pattern = self.tree.add_pattern(Pattern { kind: PatternKind::Bind(binder, None), ty, span });
        (pattern, self.add(ExprKind::Variable(binder, TypeList::default()), ty, span).into())
    }
}
