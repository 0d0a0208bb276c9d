//! Finds the top-level definitions to elaborate: all of the user's, and those of the library that they use.
//!
//! A definition can use only itself and those before it, so one pass from the last to the first finds them all.
//!
//! ```text
//! library    let a = 1        kept, because `c` uses it
//!            let b = 2        left out
//!            let c = a + 1    kept, because `main` uses it
//! user       let main = c     kept
//! ```

use rekind_frontend::ModuleId;
use rekind_typer::tree::{Definition, ExprKind, Tree};

use super::is_library_module;

/// Lists the definitions to elaborate, each with its module, in order of evaluation.
pub fn reachable_definitions<'t>(source: &rekind_frontend::Program, tree: &'t Tree) -> Vec<&'t (ModuleId, Definition)> {
    let mut is_used = vec![false; tree.binders.len()];
    let mut reachable = Vec::new();
    for candidate in tree.definitions.iter().rev() {
        let (module, definition) = candidate;
        let is_reachable = !is_library_module(source, *module)
            || tree.bound_by(definition).iter().any(|binder| is_used[binder.0 as usize]);
        if is_reachable {
            mark_used_binders(tree, definition, &mut is_used);
            reachable.push(candidate);
        }
    }
    reachable.reverse();
    reachable
}

fn mark_used_binders(tree: &Tree, definition: &Definition, is_used: &mut [bool]) {
    let mut worklist = definition.values();
    while let Some(expr) = worklist.pop() {
        match tree[expr].kind {
            ExprKind::Variable(binder, _) => is_used[binder.0 as usize] = true,
            _ => worklist.extend(tree.subterms(expr)),
        }
    }
}
