//! Rewrites that give an object a single owner at the point where it is updated, so that the update copies nothing.
//!
//! Counting alone finds an object shared for two needless reasons:
//!
//! - Its old version is read after the update. [`sink_updates`] and [`hoist_reads`] then swap the two.
//! - It still lies in a slot that is about to be overwritten. That slot is then emptied early: by [`move_elements`] or
//!   [`vacate`] in an array, by `vacate` in a table, and by [`move_fields`] or [`clear_fields`] in a record.
//!
//! In these passes an *update* is a statement that changes an object in place if it is unique, and otherwise copies it.
//! Code is *total* if it always ends and cannot fail, limits aside. Only total code moves, so no result or error
//! changes. What is updated and what holds it are only estimates, and a wrong one costs time and nothing else.

mod analysis;
mod clear_fields;
mod effects;
mod field_liveness;
mod group_reads;
mod hoist_reads;
mod loop_exits;
mod move_elements;
mod move_fields;
mod origins;
mod placeholder;
mod rebinding;
mod sink_updates;
mod speculation;
mod steps;
mod table_reads;
mod vacate;

use rekind_ir::pure::{Function, Program};
use rekind_ir::verify::debug_verify;
use rekind_ir::{Callee, Statement, ensure_stack};

use self::analysis::Analysis;
use self::effects::Effects;
use self::origins::Origins;
use self::placeholder::Globals;
pub use self::table_reads::hoist_table_reads;
use self::vacate::Containers;
use crate::table_writes;

/// Rewrites every function of a program.
pub fn prepare_updates(program: &mut Program) {
    let mut effects = Effects::new(&program.functions);
    let mut globals = Globals::new(&mut program.image.globals);
    for index in callees_first(&program.functions, |_| true) {
        let function = &mut program.functions[index];

        // Grouping comes first. It leaves one variable for each field, and takes the reads of a record's other fields
        // out of the way of an update.
        group_reads::group_reads(function);
        let origins = Origins::new(function, &effects);
        effects.summarize(index, function, &origins);

        if let Some(analysis) = Analysis::if_needed(function, &effects, origins) {
            run_passes(function, analysis, &effects, &mut globals);
        }
        debug_verify(function, "preparing updates in place");
    }
    table_writes::bypass_forwarders(&mut program.functions);
}

/// Runs the passes over one function. Each that changes it makes the analysis stale.
fn run_passes(function: &mut Function, mut analysis: Analysis, effects: &Effects, globals: &mut Globals) {
    // Sinking is free, whereas a hoisted read may need a bounds test of its own. So hoisting gets what sinking leaves.
    if sink_updates::sink_updates(function, &analysis, effects) {
        analysis = Analysis::new(function, effects);
    }
    if hoist_reads::hoist_reads(function, &analysis, effects, globals, |_| true) {
        analysis = Analysis::new(function, effects);
    }

    // Moving an element out is cheaper than storing a placeholder. But it leaves a hole, and an array with a hole
    // cannot give up a second element, so arrays that must do so are vacated first.
    let mut has_vacated = false;
    if vacate::vacate_entries(function, &analysis, effects, globals, Containers::ArraysWithSeveralWrites) {
        analysis = Analysis::new(function, effects);
        has_vacated = true;
    }
    if move_elements::move_elements_out(function) {
        analysis = Analysis::new(function, effects);
        has_vacated = true;
    }
    if vacate::vacate_entries(function, &analysis, effects, globals, Containers::All) {
        analysis = Analysis::new(function, effects);
        has_vacated = true;
    }

    // Records are last, because no read of a field may move once the field has been found dead. Most fields are dead
    // as soon as they are read, and clearing gets the others.
    if function.body.all_statements().any(analysis::names_a_field) {
        move_fields::move_fields_out(function, &analysis);
        clear_fields::clear_fields(function, &analysis, has_vacated);
    }
}

/// Returns the index of the callee of each direct call in a function.
fn callees(function: &Function) -> impl Iterator<Item = usize> {
    function.body.all_statements().filter_map(|statement| match statement.as_call()?.callee {
        Callee::Known(callee) => Some(callee.index()),
        Callee::Closure(_) => None,
    })
}

/// Returns the indices of the roots and of the functions that they reach by calls. Each comes after those that it
/// calls, unless they are mutually recursive.
fn callees_first(functions: &[Function], is_root: impl Fn(usize) -> bool) -> Vec<usize> {
    fn visit(functions: &[Function], index: usize, is_visited: &mut [bool], order: &mut Vec<usize>) {
        if is_visited[index] {
            return;
        }
        is_visited[index] = true;
        for callee in callees(&functions[index]) {
            ensure_stack(|| visit(functions, callee, is_visited, order));
        }
        order.push(index);
    }

    let mut is_visited = vec![false; functions.len()];
    let mut order = Vec::with_capacity(functions.len());
    for index in (0..functions.len()).filter(|&index| is_root(index)) {
        visit(functions, index, &mut is_visited, &mut order);
    }
    order
}
