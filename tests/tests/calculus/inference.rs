//! Inference is principal, the default discipline contains the strict one, and printed schemes mean what they say.

use crate::model::{Kinds, Substitution, Type};
use crate::terms::{Generator, Value};

/// A value of each type in `Int`, `Bool`, and the records over `a` and `b` of `Int`, `Bool`, `{}` and `{a: Int}`.
fn universe() -> Vec<Value<'static>> {
    let small =
        [Value::Int(0), Value::Bool(true), Value::Record([].into()), Value::Record([("a", Value::Int(0))].into())];
    let field = |label| small.iter().map(move |value| Some((label, value.clone()))).chain([None]);
    let records =
        field("a").flat_map(|a| field("b").map(move |b| Value::Record(a.clone().into_iter().chain(b).collect())));
    records.chain([Value::Int(0), Value::Bool(true)]).collect()
}

fn scheme(source: &str, strict: bool) -> Option<(Kinds, Type)> {
    let (program, checked) = super::infer(source, strict)?;
    let mut kinds = Kinds::default();
    let ty = kinds.read(&checked.store, checked.tree[checked.lookup(&program, "main")?].scheme.body);
    Some((kinds, ty))
}

/// The result type that a scheme gives at ground parameter types, if it has such an instance.
fn result_at((kinds, ty): &(Kinds, Type), first: &Type, second: &Type) -> Option<Type> {
    let (Type::Arrow(parameter, rest), mut substitution) = (ty, Substitution::new()) else { panic!("a function") };
    let Type::Arrow(next, result) = &**rest else { panic!("a function of two parameters") };
    (kinds.matches(parameter, first, &mut substitution) && kinds.matches(next, second, &mut substitution))
        .then(|| result.under(&substitution))
}

#[test]
fn the_instances_of_a_scheme_are_the_typings_that_brute_force_finds() {
    let universe: Vec<_> = universe().into_iter().map(|value| (value.ty(), value)).collect();
    let typable = super::for_seeds(1500, |dice| {
        let depth = dice.between(1, 3);
        let term = Generator::new(dice, &["a", "b"], false).term(depth);
        let (scheme, mut is_typable) = (scheme(&format!("λr.λs. {term}"), false), false);
        for ((first, r), (second, s)) in universe.iter().flat_map(|r| universe.iter().map(move |s| (r, s))) {
            let found = term.run(&vec![("r", r.clone()), ("s", s.clone())]).map(|result| result.ty());
            let inferred = scheme.as_ref().and_then(|scheme| result_at(scheme, first, second));
            assert_eq!(inferred, found, "{term} with r: {first:?} and s: {second:?}");
            is_typable |= found.is_some();
        }
        is_typable
    });
    assert!((0.4..0.9).contains(&typable), "{typable}");
}

#[test]
fn what_strict_accepts_the_default_accepts() {
    let only_default = super::for_seeds(10_000, |dice| {
        let depth = dice.between(2, 4);
        let term = format!("λr.λs. {}", Generator::new(dice, &["a", "b", "c"], true).term(depth));
        let Some((program, checked)) = super::infer(&term, true) else { return super::infer(&term, false).is_some() };
        let scheme = checked.scheme_text(checked.lookup(&program, "main").expect("main")).expect("it is short");
        assert!(super::infer(&format!("let main : {scheme} = {term}"), false).is_some(), "{term} : {scheme}");
        false
    });
    assert!(only_default > 0.02, "{only_default}");
}

#[test]
fn a_printed_scheme_is_its_own_signature() {
    let accepted = super::for_seeds(10_000, |dice| {
        let (strict, depth) = (dice.percent(50), dice.between(2, 4));
        let term = format!("λr.λs. {}", Generator::new(dice, &["a", "b", "c"], true).term(depth));
        let printed = |source: &str| {
            let (program, checked) = super::infer(source, strict)?;
            checked.scheme_text(checked.lookup(&program, "main")?).ok()
        };
        let Some(scheme) = printed(&term) else { return false };
        let again = printed(&format!("let main : {scheme} = {term}")).unwrap_or_else(|| panic!("{term} : {scheme}"));
        let both_ways =
            format!("let first : {scheme} = {term}\nlet second : {again} = first\nlet main : {scheme} = second");
        assert!(printed(&both_ways).is_some(), "{both_ways}, strict: {strict}");
        true
    });
    assert!(accepted > 0.25, "{accepted}");
}
