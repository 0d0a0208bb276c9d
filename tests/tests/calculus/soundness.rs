//! Inference is sound: its typed tree is a derivation by Figure 1, as repaired.

use std::collections::BTreeSet;

use rekind_frontend::syntax::Literal;
use rekind_typer::Checked;
use rekind_typer::tree::{BinderId, Definition, ExprId, ExprKind, PatternKind};
use rekind_typer::types::{self, Label};

use crate::model::{Kind, Kinds, Substitution, Type, Variable};
use crate::terms::Generator;

struct Derivation<'a> {
    checked: &'a Checked,
    kinds: Kinds,
    /// `Γ`: each name with its quantified variables and its type.
    assumptions: Vec<(BinderId, Vec<Variable>, Type)>,
}

impl Derivation<'_> {
    fn read(&mut self, ty: types::Type) -> Type {
        self.kinds.read(&self.checked.store, ty)
    }

    fn label(&self, label: Label) -> String {
        self.checked.store.text(label).to_string()
    }

    /// (Gen): no quantified variable is essentially free in `Γ`.
    fn generalize(&mut self, definition: &Definition) {
        let Definition::Value(binder, value) = *definition else { panic!("the paper has only `let`") };
        let (ty, scheme) = (self.derive(value), self.checked.tree[binder].scheme);
        assert_eq!(ty, self.read(scheme.body));
        let quantified = self.checked.store.list(scheme.variables).to_vec();
        for (_, bound, assumed) in &self.assumptions {
            let mut free = BTreeSet::new();
            self.kinds.essentially_free(assumed, &mut free);
            assert!(
                quantified.iter().all(|it| bound.contains(it) || !free.contains(it)),
                "(Gen) takes a variable of Γ"
            );
        }
        self.assumptions.push((binder, quantified, ty));
    }

    /// The type that the rules give an expression, which must be the one that the tree has.
    fn derive(&mut self, expr: ExprId) -> Type {
        let Checked { tree, store, .. } = self.checked;
        let (claimed, scope) = (self.read(tree[expr].ty), self.assumptions.len());
        let derived = match tree[expr].kind {
            ExprKind::Literal(Literal::Int(_)) => Type::base("Int"),
            ExprKind::Literal(Literal::Bool(_)) => Type::base("Bool"),
            ExprKind::Variable(binder, instance) => {
                let (_, quantified, ty) =
                    self.assumptions.iter().find(|it| it.0 == binder).expect("it is in scope").clone();
                assert_eq!(quantified.len(), instance.len());
                let instance: Substitution =
                    quantified.into_iter().zip(store.list(instance).iter().map(|&it| self.read(it))).collect();
                assert!(self.kinds.respect(&instance, &self.kinds), "(Var) does not respect the kinds");
                ty.under(&instance)
            }
            ExprKind::Function(ref parameters, body) => {
                let PatternKind::Bind(binder, None) = tree[parameters[0]].kind else { panic!("a parameter is a name") };
                let parameter = self.read(tree[parameters[0]].ty);
                self.assumptions.push((binder, Vec::new(), parameter.clone()));
                Type::arrow(parameter, self.derive(body))
            }
            ExprKind::Apply(function, ref arguments) => {
                arguments.iter().fold(self.derive(function), |function, &argument| {
                    let Type::Arrow(parameter, result) = function else { panic!("(App) of {function:?}") };
                    assert_eq!(*parameter, self.derive(argument));
                    *result
                })
            }
            ExprKind::Let(ref definitions, body) => {
                definitions.iter().for_each(|definition| self.generalize(definition));
                self.derive(body)
            }
            ExprKind::If(condition, then, otherwise) => {
                assert_eq!((self.derive(condition), self.derive(then)), (Type::base("Bool"), claimed.clone()));
                self.derive(otherwise)
            }
            ExprKind::Record(ref fields) => {
                Type::Record(None, fields.iter().map(|it| (self.label(it.0), self.derive(it.1))).collect())
            }
            ExprKind::Select(record, label) => {
                let record = self.derive(record);
                assert!(self.kinds.holds(&record, &Kind::having(&self.label(label), claimed.clone())), "(Sel)");
                claimed.clone()
            }
            ExprKind::Modify(record, label, value) => {
                let (record, value) = (self.derive(record), self.derive(value));
                assert!(self.kinds.holds(&record, &Kind::having(&self.label(label), value)), "(Modif)");
                record
            }
            ExprKind::Remove(record, label) => {
                let (base, mut fields) = self.derive(record).parts();
                assert!(fields.remove(&self.label(label)).is_some(), "(Contr)");
                Type::record(base, fields)
            }
            ExprKind::Extend(record, label, value) => {
                let (record, label, value) = (self.derive(record), self.label(label), self.derive(value));
                let absent = [(label.clone(), store.is_strict().then(|| value.clone()))].into();
                assert!(self.kinds.holds(&record, &Kind { absent, ..Kind::default() }), "(Ext)");
                let ((base, mut fields), mut free) = (record.parts(), BTreeSet::new());
                self.kinds.essentially_free(&value, &mut free);
                assert!(
                    !store.is_strict() || base.is_none_or(|base| !free.contains(&base)),
                    "the side condition of (Ext)"
                );
                fields.insert(label, value);
                Type::record(base, fields)
            }
            ref other => panic!("{other:?} is not a term of the paper"),
        };
        self.assumptions.truncate(scope);
        assert_eq!(derived, claimed);
        claimed
    }
}

#[test]
fn every_typed_tree_is_a_derivation() {
    let accepted = super::for_seeds(20_000, |dice| {
        let (strict, depth) = (dice.percent(50), dice.between(2, 5));
        let source = format!("λr.λs. {}", Generator::new(dice, &["a", "b", "c", "d"], true).term(depth));
        let Some((_, checked)) = super::infer(&source, strict) else { return false };
        let derive = || {
            Derivation { checked: &checked, kinds: Kinds::default(), assumptions: Vec::new() }
                .generalize(&checked.tree.definitions[0].1)
        };
        assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(derive)).is_ok(), "{source}, strict: {strict}");
        true
    });
    assert!(accepted > 0.25, "{accepted}");
}
