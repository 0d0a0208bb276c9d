//! The type at which a use of a name stands once its enclosing definitions are instantiated. The reference interpreter
//! has no evidence, and asks for this where a primitive is directed by type.

use rekind_runtime::{TypeId, Types};
use rekind_typer::Checked;
use rekind_typer::tree::{ExprId, ExprKind};

use super::{Elaborator, Request};

/// Describes the first variable of the scheme that `uses[0]` instantiates. Each further use is that of the polymorphic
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
    let store = &mut elaborator.store;
    let instances = uses.iter().map(|&expr| match checked.tree[expr].kind {
        ExprKind::Variable(binder, instance) => (checked.tree[binder].scheme, store.list(instance).to_vec()),
        _ => unreachable!("a use is a variable"),
    });
    let instances: Vec<_> = instances.chain([(checked.tree[main].scheme, calls.remove(0).instance)]).collect();

    // All are copied at once, so that a variable is the same copy in its own scheme and in the inner instances.
    let pairs = instances.iter().flat_map(|(scheme, instance)| store.list(scheme.variables).iter().zip(instance));
    let mut parts: Vec<_> = pairs.flat_map(|(&variable, &instance)| [variable, instance]).collect();
    store.instantiate_with(instances[0].0, &mut parts);
    for pair in parts.chunks(2) {
        // This fails only for `main` if the program uses it too, and then that use counts.
        _ = store.unify(pair[0], pair[1]);
    }
    let described = elaborator.descriptor(parts[0]).template;
    elaborator.declare_data_types();
    elaborator.list_labels();
    (elaborator.output.types, described)
}
