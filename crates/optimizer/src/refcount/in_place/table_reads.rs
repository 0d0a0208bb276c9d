//! Hoists the reads of an old table before the program is optimised, while each is still one call.
//!
//! Once a lookup has been inlined, its branches merge with those of the code that uses its result, and it can no longer
//! move. An update that is total can still sink below them then. So this is only for the updates that may fail.
//!
//! ```text
//! before                              after
//! next = Dict.update(k, f, d)         old = Dict.get(k, d)
//! old = Dict.get(k, d)                next = Dict.update(k, f, d)
//! ```

use rekind_ir::pure::{Function, Program};
use rekind_ir::verify::debug_verify;

use super::analysis::Analysis;
use super::effects::{Effects, UpdateKind};
use super::origins::Origins;
use super::placeholder::Globals;
use super::{callees, callees_first, group_reads, hoist_reads};

/// The functions of the library that read a table in less than linear time.
const TABLE_READS: [&str; 6] = ["Map.get", "Map.contains", "Map.size", "Dict.get", "Dict.contains", "Dict.size"];

/// Rewrites the functions that read a table after another call.
pub fn hoist_table_reads(program: &mut Program) {
    let is_candidate = find_candidates(&program.functions);
    let mut effects = Effects::new(&program.functions);
    let mut globals = Globals::new(&mut program.image.globals);
    for index in callees_first(&program.functions, |index| is_candidate[index]) {
        let function = &mut program.functions[index];
        effects.summarize(index, function, &Origins::new(function, &effects));
        if is_candidate[index] && has_update_that_may_fail(function, &effects) {
            group_reads::group_reads(function);
            let analysis = Analysis::new(function, &effects);
            hoist_reads::hoist_reads(function, &analysis, &effects, &mut globals, |update| !update.is_total);
            debug_verify(function, "hoisting the reads of tables");
        }
    }
}

/// Says for each function whether it is the user's, and reads a table after its first call. It may do so itself, or
/// through a function that does.
fn find_candidates(functions: &[Function]) -> Vec<bool> {
    let is_read: Vec<bool> =
        functions.iter().map(|function| function.in_library() && TABLE_READS.contains(&&*function.name)).collect();
    if !is_read.contains(&true) {
        return is_read;
    }
    let calls_read: Vec<bool> =
        functions.iter().map(|function| callees(function).any(|index| is_read[index])).collect();
    let reads_late = |function| callees(function).skip(1).any(|index| is_read[index] || calls_read[index]);
    functions.iter().map(|function| !function.in_library() && reads_late(function)).collect()
}

fn has_update_that_may_fail(function: &Function, effects: &Effects) -> bool {
    let mut is_found = false;
    for statement in function.body.all_statements().filter(|statement| !effects.is_total(statement)) {
        effects.for_each_update(statement, |_, kind| is_found |= kind == UpdateKind::Collection);
    }
    is_found
}
