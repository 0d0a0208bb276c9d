//! Reduction converges and preserves kinds, and the checker's normal form is the one that it reaches.

use std::collections::BTreeMap;

use rekind_tests::random::Dice;
use rekind_typer::presentation::Presentation;
use rekind_typer::types::{Field, Knowledge, Label, Origin, RecordKind, Store, Type};

const LABELS: [&str; 4] = ["a", "b", "c", "d"];

/// `+ {label: ty}` or `− {label: ty}`
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Edit {
    adds: bool,
    label: &'static str,
    ty: Type,
}

/// Each label's type if it is present.
type View = BTreeMap<&'static str, Option<Type>>;

/// A closed record or a variable, with its most informative kind, and the edits on it.
#[derive(Clone, Debug, PartialEq)]
struct Extensible {
    is_closed: bool,
    base: View,
    edits: Vec<Edit>,
}

impl Extensible {
    /// Kinding rules iv and v.
    fn kind(&self) -> View {
        let mut view = self.base.clone();
        for &Edit { adds, label, ty } in &self.edits {
            assert_eq!(view.insert(label, adds.then_some(ty)), Some((!adds).then_some(ty)), "ill-kinded: {self:?}");
        }
        view
    }

    /// Applies one of the rewrite rules that apply, at random.
    fn reduce(&mut self, dice: &mut Dice) -> bool {
        let edits = &self.edits;
        let next_of_label =
            |index: usize| (index + 1..edits.len()).find(|&later| edits[later].label == edits[index].label);
        let pairs = (0..edits.len()).filter_map(|index| Some((index, next_of_label(index)?)));
        let cancelling = pairs.filter(|&(first, second)| edits[first].ty == edits[second].ty).map(Some);
        match dice.pick_any(cancelling.chain((self.is_closed && !edits.is_empty()).then_some(None))) {
            None => return false,
            // Rules iii and iv.
            Some(Some((first, second))) => _ = (self.edits.remove(second), self.edits.remove(first)),
            // Rules i and ii.
            Some(None) => {
                let Edit { adds, label, ty } = self.edits.remove(0);
                self.base.insert(label, adds.then_some(ty));
            }
        }
        true
    }

    fn normal_form(&self, dice: &mut Dice) -> Extensible {
        let mut reduct = self.clone();
        while reduct.reduce(dice) {
            assert_eq!(reduct.kind(), self.kind(), "{self:?}");
        }
        reduct.edits.sort();
        reduct
    }
}

/// Under `strict`, each label keeps one type, which is given too.
fn extensible(dice: &mut Dice, strict: bool) -> (Extensible, BTreeMap<&'static str, Type>) {
    let types: BTreeMap<_, _> = LABELS.map(|label| (label, dice.pick(&[Type::INT, Type::BOOL]))).into();
    let base = LABELS.map(|label| (label, dice.percent(50).then_some(types[label]))).into();
    let mut ty = Extensible { is_closed: dice.percent(30), base, edits: Vec::new() };
    for _ in 0..dice.below(10) {
        let label = dice.pick(&LABELS);
        let added = if strict { types[label] } else { dice.pick(&[Type::INT, Type::BOOL]) };
        let held = ty.kind()[label];
        ty.edits.push(Edit { adds: held.is_none(), label, ty: held.unwrap_or(added) });
    }
    (ty, types)
}

fn entry(store: &mut Store, label: &str, ty: Type) -> (Label, Field) {
    (store.label(label, label), Field { ty, origin: Origin::default() })
}

#[test]
fn reduction_converges_and_preserves_kinds() {
    let reducible = super::for_seeds(4000, |dice| {
        let strict = dice.percent(50);
        let (ty, types) = extensible(dice, strict);
        let normal = ty.normal_form(dice);
        assert_eq!(normal, ty.normal_form(dice), "{ty:?}");

        let mut store = Store::new(strict, u64::MAX);
        let (mut present, mut absent) = (Vec::new(), Vec::new());
        for (label, held) in &ty.base {
            let field = entry(&mut store, label, if strict || held.is_some() { types[label] } else { Type::UNIT });
            if held.is_some() { &mut present } else { &mut absent }.push(field);
        }
        let kind = RecordKind { present: store.fields_from(present.clone()), absent: store.fields_from(absent) };
        let base = if ty.is_closed { store.closed(present, Origin::default()) } else { store.fresh_record(kind) };
        let result = ty.edits.iter().fold(base, |record, edit| match entry(&mut store, edit.label, edit.ty) {
            (label, field) if edit.adds => store.extension(record, label, field),
            (label, field) => store.contraction(record, label, field.origin),
        });

        let record = store.normalize(result).expect("it is a record");
        for (text, held) in ty.kind() {
            let label = store.label(text, text);
            match store.knowledge(record, label) {
                Knowledge::Has(field) => assert_eq!(Some(field.ty), held, "{text} of {ty:?}"),
                Knowledge::Lacks(_) => assert_eq!(None, held, "{text} of {ty:?}"),
                Knowledge::Unknown => panic!("{text} of {ty:?} is forgotten"),
            }
        }
        if !ty.is_closed {
            let function = store.function(base, result);
            let shown = Presentation::of(&store, function).extensible(&store, result);
            let edits = shown.removed.iter().map(|it| (false, it)).chain(shown.added.iter().map(|it| (true, it)));
            let edits = edits.map(|(adds, &(label, ty))| (adds, &**store.text(label), ty));
            assert!(edits.eq(normal.edits.iter().map(|edit| (edit.adds, edit.label, edit.ty))), "{ty:?} is {shown:?}");
        }
        normal.edits.len() < ty.edits.len()
    });
    assert!(reducible > 0.5, "{reducible}");
}
