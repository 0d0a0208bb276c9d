//! The type at which a use of a name stands once its enclosing definitions are instantiated. The reference interpreter
//! has no evidence, and asks for this where a primitive is directed by type.

use rekind_runtime::{TypeId, Types};
use rekind_typer::Checked;
use rekind_typer::tree::{ExprId, ExprKind};
use rekind_typer::types::Class;

use super::evidence::Parameters;
use super::{Elaborator, Request};
use crate::indexed::ParamId;

/// Describes the first `Data` variable of the scheme that `uses[0]` instantiates. Each further use is that of the polymorphic
/// definition around the one before. Around the last there is at most `main`, as `request` uses it.
pub fn describe_use(
    source: &rekind_frontend::Program,
    checked: &Checked,
    request: &Request,
    uses: &[ExprId],
) -> (Types, TypeId) {
    let main = checked.lookup(source, "main").expect("the program has been elaborated for this request");
    let mut elaborator = Elaborator::new(source, checked, Types::default(), checked.tree[main].span);
    let mut calls = elaborator.instantiate_main(Some(main), request).expect("likewise");
    let instances = uses.iter().rev().map(|&expr| match checked.tree[expr].kind {
        ExprKind::Variable(binder, instance) => (binder, checked.store.list(instance).to_vec()),
        _ => unreachable!("a use is a variable"),
    });
    // From the outside in, each use passes the descriptors that the engines would. A parameter is a place in `passed`.
    let (mut passed, mut first) = (Vec::new(), 0);
    for (binder, instance) in [(main, calls.remove(0).instance)].into_iter().chain(instances) {
        let variables = checked.store.list(checked.tree[binder].scheme.variables).iter().copied();
        let described: Vec<_> = variables.zip(instance).filter(|pair| elaborator.class(pair.0) != Class::Any).collect();
        first = passed.len();
        for &(_, ty) in &described {
            let term = elaborator.descriptor(ty);
            let arguments: Vec<TypeId> = term.arguments.iter().map(|it| passed[it.0 as usize]).collect();
            passed.push(elaborator.output.types.instantiate(term.template, &arguments));
        }
        for (place, (variable, _)) in (first as u32..).zip(described) {
            elaborator.evidence.in_scope.insert(variable, Parameters::describing(ParamId(place)));
        }
    }
    let described = passed[first];
    elaborator.declare_data_types();
    elaborator.list_labels();
    (elaborator.output.types, described)
}
