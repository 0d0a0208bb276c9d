//! Recognises the functions of the library that write one entry of a *table*, which is a `Map` or a `Dict`.
//!
//! Each takes its evidence, the key, the value if it has one, and lastly the table. It never fails, limits aside, and
//! does not look at the entry's old value. Reference counting relies on that to keep the value unique, so the optimiser
//! leaves these calls for it to find.

use rekind_ir::pure::{Function, Stmt, atoms};
use rekind_ir::{Call, Callee, FunctionId};

/// What happens to the entry.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TableWrite {
    Insert,
    Remove,
}

impl TableWrite {
    pub fn of(function: &Function) -> Option<Self> {
        if !function.in_library() || function.is_uniform {
            return None;
        }
        match &*function.name {
            "Map.insert" | "Dict.insert" => Some(Self::Insert),
            "Map.remove" | "Dict.remove" => Some(Self::Remove),
            _ => None,
        }
    }
}

/// Whether calls to a function must not be inlined.
pub fn must_stay_a_call(function: &Function) -> bool {
    match (TableWrite::of(function), &function.parameters[..]) {
        // A `Map` of numbers has no value to keep unique, and what its insertion expands to is evidently total.
        (Some(TableWrite::Insert), &[.., value, _table]) if &*function.name == "Map.insert" => {
            function.rep(value).may_be_counted()
        }
        (write, _) => write.is_some(),
    }
}

/// Where a write does nothing but pass its arguments on, makes its callers call that function themselves. This makes up
/// for the inlining that was held back.
pub fn bypass_forwarders(functions: &mut [Function]) {
    let targets: Vec<Option<FunctionId>> = functions.iter().map(forwarding_target).collect();
    if targets.iter().all(Option::is_none) {
        return;
    }
    for function in functions {
        function.body.for_each_block_mut(|block| {
            for statement in &mut block.statements {
                if let Stmt::Call(Call { callee: Callee::Known(callee), .. }) = statement {
                    *callee = targets[callee.index()].unwrap_or(*callee);
                }
            }
        });
    }
}

fn forwarding_target(function: &Function) -> Option<FunctionId> {
    TableWrite::of(function)?;
    let call = function.body.tail_call()?;
    let only_forwards = function.body.statements.len() == 1 && call.arguments == atoms(&function.parameters);
    match call.callee {
        Callee::Known(target) if only_forwards => Some(target),
        _ => None,
    }
}
