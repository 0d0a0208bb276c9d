//! The claim: inference is sound. Whatever type it finds can be derived by the typing rules of Figure 1, as repaired.
//!
//! The checker leaves a tree that has a type at every expression and an instance at every variable. The test reads that
//! tree as a derivation. At each node it applies the rule for that construct, asserts the rule's premises, and compares
//! the rule's conclusion with the type in the tree. Nothing is unified.
//!
//! ```text
//! K, Γ ⊢ M : τ'     K ⊩ τ' :: {{l: τ}}         derive the type τ' of M, and assert that it has the kind
//! ------------------------------------ (Sel)
//!            K, Γ ⊢ M.l : τ                    where τ is the type that the tree gives M.l
//! ```

use std::panic::{AssertUnwindSafe, catch_unwind};

use rekind_frontend::syntax::Literal;
use rekind_typer::Checked;
use rekind_typer::tree::{BinderId, Definition, ExprId, ExprKind, PatternKind};
use rekind_typer::types::{self, Label};

use crate::generator::{Order, random_term};
use crate::model::{Kind, KindAssignment, Substitution, Type, Variable};
use crate::{Discipline, for_seeds, infer};

/// An entry `x : ∀ quantified. ty` of the type assignment `Γ`.
#[derive(Clone)]
struct Assumption {
    binder: BinderId,
    quantified: Vec<Variable>,
    ty: Type,
}

/// The state of a walk that checks a typed tree against the rules. Its methods panic where a rule does not apply.
struct Derivation<'a> {
    checked: &'a Checked,
    /// The kind assignment `K`, which grows as types are read.
    kinds: KindAssignment,
    /// The type assignment `Γ`.
    assumptions: Vec<Assumption>,
}

impl Derivation<'_> {
    /// Returns the type that the rules give an expression, which must be the one that the tree claims for it.
    fn derive(&mut self, expr: ExprId) -> Type {
        let Checked { tree, store, .. } = self.checked;
        let claimed = self.read(tree[expr].ty);
        let outer_assumption_count = self.assumptions.len();
        let derived = match tree[expr].kind {
            ExprKind::Literal(Literal::Int(_)) => Type::base("Int"),
            ExprKind::Literal(Literal::Bool(_)) => Type::base("Bool"),
            ExprKind::Variable(binder, instance) => self.instantiate(binder, store.type_list(instance)),
            ExprKind::Function(ref parameters, body) => {
                let pattern = &tree[parameters[0]];
                let PatternKind::Bind(binder, None) = pattern.kind else { panic!("a parameter is a name") };
                let parameter = self.read(pattern.ty);
                self.assumptions.push(Assumption { binder, quantified: Vec::new(), ty: parameter.clone() });
                Type::arrow(parameter, self.derive(body))
            }
            ExprKind::Apply(function, ref arguments) => {
                let mut applied = self.derive(function);
                for &argument in arguments {
                    let Type::Arrow(parameter, result) = applied else { panic!("(App) of {applied:?}") };
                    assert_eq!(*parameter, self.derive(argument));
                    applied = *result;
                }
                applied
            }
            ExprKind::Let(ref definitions, body) => {
                for definition in definitions {
                    self.generalize(definition);
                }
                self.derive(body)
            }
            ExprKind::If(condition, then, otherwise) => {
                assert_eq!(self.derive(condition), Type::base("Bool"));
                assert_eq!(self.derive(then), claimed);
                self.derive(otherwise)
            }
            ExprKind::Record(ref fields) => {
                let fields = fields.iter().map(|&(label, value)| (self.label_text(label), self.derive(value)));
                Type::Record(None, fields.collect())
            }
            ExprKind::Select(record, label) => {
                let record = self.derive(record);
                let kind = Kind::having(&self.label_text(label), claimed.clone());
                assert!(self.kinds.has_kind(&record, &kind), "(Sel)");
                claimed.clone()
            }
            ExprKind::Modify(record, label, value) => {
                let record = self.derive(record);
                let kind = Kind::having(&self.label_text(label), self.derive(value));
                assert!(self.kinds.has_kind(&record, &kind), "(Modif)");
                record
            }
            ExprKind::Remove(record, label) => {
                // The checker has rebased the record's type, so the removed field is always among the added ones.
                let (base, mut fields) = self.derive(record).base_and_fields();
                let removed = fields.remove(&self.label_text(label));
                assert!(removed.is_some(), "(Contr)");
                Type::record(base, fields)
            }
            ExprKind::Extend(record, label, value) => self.derive_extension(record, label, value),
            ref other => panic!("{other:?} is not a term of the paper"),
        };
        self.assumptions.truncate(outer_assumption_count);
        assert_eq!(derived, claimed);
        claimed
    }

    /// (Var): the types given for the quantified variables of a name must respect their kinds.
    fn instantiate(&mut self, binder: BinderId, instance: &[types::Type]) -> Type {
        let assumption = self.assumptions.iter().find(|assumption| assumption.binder == binder);
        let Assumption { quantified, ty, .. } = assumption.expect("a name is used within its scope").clone();
        assert_eq!(quantified.len(), instance.len());
        let mut substitution = Substitution::new();
        for (variable, &argument) in quantified.into_iter().zip(instance) {
            substitution.insert(variable, self.read(argument));
        }
        assert!(self.kinds.respects(&substitution, &self.kinds), "(Var) does not respect the kinds");
        ty.substitute(&substitution)
    }

    /// (Gen): no quantified variable may be essentially free in `Γ`. The definition is then added to `Γ`.
    fn generalize(&mut self, definition: &Definition) {
        let Definition::Value(binder, value) = *definition else { panic!("the paper has only `let`") };
        let ty = self.derive(value);
        let scheme = self.checked.tree[binder].scheme;
        assert_eq!(ty, self.read(scheme.body));
        let quantified = self.checked.store.type_list(scheme.variables).to_vec();
        for assumption in &self.assumptions {
            let mut free = self.kinds.essentially_free(&assumption.ty);
            free.retain(|variable| !assumption.quantified.contains(variable));
            assert!(quantified.iter().all(|variable| !free.contains(variable)), "(Gen) takes a variable of Γ");
        }
        self.assumptions.push(Assumption { binder, quantified, ty });
    }

    /// (Ext): the record must lack the label. Under `--strict`, the base of its type must also not be essentially free
    /// in the type of the new field.
    fn derive_extension(&mut self, record: ExprId, label: Label, value: ExprId) -> Type {
        let store = &self.checked.store;
        let record = self.derive(record);
        let label = self.label_text(label);
        let value = self.derive(value);
        let kind = Kind::lacking([(label.clone(), value.clone())].into(), store);
        assert!(self.kinds.has_kind(&record, &kind), "(Ext)");

        let (base, mut fields) = record.base_and_fields();
        if store.is_strict()
            && let Some(base) = base
        {
            assert!(!self.kinds.essentially_free(&value).contains(&base), "the side condition of (Ext)");
        }
        fields.insert(label, value);
        Type::record(base, fields)
    }

    fn read(&mut self, ty: types::Type) -> Type {
        self.kinds.read(&self.checked.store, ty)
    }

    fn label_text(&self, label: Label) -> String {
        self.checked.store.label_text(label).to_string()
    }
}

#[test]
fn every_typed_tree_is_a_derivation() {
    let accepted_share = for_seeds(20_000, |rng| {
        let discipline = Discipline::random(rng, 50);
        let depth = rng.between(2, 5);
        let source = format!("λr.λs. {}", random_term(rng, &["a", "b", "c", "d"], Order::Higher, depth));
        let Some((_, checked)) = infer(&source, discipline) else { return false };

        let (_, main) = &checked.tree.definitions[0];
        let mut derivation =
            Derivation { checked: &checked, kinds: KindAssignment::default(), assumptions: Vec::new() };
        // A rule that does not apply panics. The panic is caught so that the failure can show the program.
        let outcome = catch_unwind(AssertUnwindSafe(|| derivation.generalize(main)));
        assert!(outcome.is_ok(), "{source}, discipline: {discipline:?}");
        true
    });
    assert!(accepted_share > 0.25, "{accepted_share}");
}
