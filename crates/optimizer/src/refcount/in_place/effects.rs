//! Says of a statement whether it is total, and which objects it updates. For a call, a summary of the callee answers.
//!
//! ```text
//! fun log(line, s):
//!   text = s[1]
//!   longer = concat(text, line)      updates text, which is a part of s, so a call of log updates s
//!   t = new [line, longer]
//!   return t                         nothing can fail, so the call is total
//! ```

use rekind_ir::pure::{Block, End, Function, Loop, Op, Stmt};
use rekind_ir::{Atom, Call, Callee, FunctionId, Ownership, Var};
use rekind_runtime::native::Effect;

use super::origins::Origins;
use crate::table_writes::TableWrite;
use crate::uses::{next_iteration_arguments, variables_among};

/// The start of the name of the function that rebuilds the path to an entry of a `Map`, and of its clones.
const MAP_UPDATE_PREFIX: &str = "Map._put";
/// The qualified name of an internal function of the library contains this.
const INTERNAL_NAME_MARK: &str = "._";

/// What a statement may do to an operand.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum UpdateKind {
    /// It updates an array, a text or a table that is the operand or lies inside it. A copy could be of any size.
    Collection,
    /// It edits a record by index.
    Record,
    /// It passes the operand, or a part of it, to a closure.
    Unknown,
}

/// Some of a function's first 64 parameters, by position.
#[derive(Clone, Copy, Default)]
struct ParameterSet(u64);

impl ParameterSet {
    /// Returns the parameters that hold any of `vars`.
    fn holding(vars: Vec<Var>, function: &Function, origins: &Origins) -> Self {
        let mut set = Self::default();
        if vars.is_empty() {
            return set;
        }
        let is_holder = origins.flag_holders(vars);
        for (position, parameter) in function.parameters.iter().enumerate() {
            if is_holder[parameter.index()] {
                set.insert(position);
            }
        }
        set
    }

    fn insert(&mut self, position: usize) {
        if position < u64::BITS as usize {
            self.0 |= 1 << position;
        }
    }

    /// Returns the variables that a call passes for these parameters.
    fn arguments(self, call: &Call) -> impl Iterator<Item = Var> {
        let arguments = call.arguments.iter().take(u64::BITS as usize).enumerate();
        arguments.filter(move |(position, _)| (self.0 >> position) & 1 != 0).filter_map(|(_, argument)| argument.var())
    }
}

/// What is known of a function. The default claims nothing.
#[derive(Clone, Copy, Default)]
struct Summary {
    is_total: bool,
    updated: ParameterSet,
    passed_to_closures: ParameterSet,
    /// The parameters that a result may be, or be a part of.
    returned: ParameterSet,
    table_write: Option<TableWrite>,
    /// Whether the function is internal to the library, and so may trust its arguments.
    is_internal: bool,
}

/// The summaries of a program's functions.
pub struct Effects {
    summaries: Vec<Summary>,
}

impl Effects {
    /// Starts with summaries that only say which functions write to a table.
    pub fn new(functions: &[Function]) -> Self {
        let summary = |function| Summary { table_write: TableWrite::of(function), ..Summary::default() };
        Self { summaries: functions.iter().map(summary).collect() }
    }

    /// Completes the summary of the function at `index`.
    pub fn summarize(&mut self, index: usize, function: &Function, origins: &Origins) {
        let mut updated = Vec::new();
        let mut passed_to_closures = Vec::new();
        let mut returned = Vec::new();
        for block in function.body.blocks() {
            for statement in &block.statements {
                self.for_each_update(statement, |var, kind| match kind {
                    UpdateKind::Collection => updated.push(var),
                    UpdateKind::Unknown => passed_to_closures.push(var),
                    UpdateKind::Record => {}
                });
            }
            if let End::Return(values) = &block.end {
                returned.extend(variables_among(values).filter(|&var| function.rep(var).may_be_counted()));
            }
        }

        // The library's recursions all end, so its calls to itself are taken to be total.
        self.summaries[index].is_total = function.in_library();
        let table_write = self.summaries[index].table_write;
        let mut summary = Summary {
            is_total: table_write.is_some() || self.is_total_block(&function.body, origins),
            updated: ParameterSet::holding(updated, function, origins),
            passed_to_closures: ParameterSet::holding(passed_to_closures, function, origins),
            returned: ParameterSet::holding(returned, function, origins),
            table_write,
            is_internal: function.in_library() && function.name.contains(INTERNAL_NAME_MARK),
        };
        if table_write.is_some() || function.name.starts_with(MAP_UPDATE_PREFIX) {
            summary.updated.insert(function.parameters.len() - 1);
            summary.returned = ParameterSet::default();
        }
        if table_write.is_some() {
            summary.passed_to_closures = ParameterSet::default();
        }
        self.summaries[index] = summary;
    }

    fn summary(&self, function: FunctionId) -> &Summary {
        &self.summaries[function.index()]
    }

    pub fn is_total(&self, statement: &Stmt) -> bool {
        match statement {
            Stmt::Let(_, Op::Take(_) | Op::Put(..) | Op::Retag(..)) => true,
            Stmt::Let(_, op) => !op.has_effect(),
            Stmt::Call(Call { callee: Callee::Known(callee), .. }) => self.summary(*callee).is_total,
            Stmt::Call(_) => false,
        }
    }

    /// Whether a statement calls a function that is safe for any numbers that it may be given.
    pub fn checks_its_arguments(&self, statement: &Stmt) -> bool {
        match statement {
            Stmt::Let(_, Op::Native(native, ..)) => !native.name.contains(INTERNAL_NAME_MARK),
            Stmt::Let(..) => false,
            Stmt::Call(call) => matches!(call.callee, Callee::Known(callee) if !self.summary(callee).is_internal),
        }
    }

    pub fn is_total_block(&self, body: &Block, origins: &Origins) -> bool {
        body.blocks().all(|block| {
            let ends = match &block.end {
                End::Loop(the_loop) => always_descends(the_loop, origins),
                _ => true,
            };
            ends && block.statements.iter().all(|statement| self.is_total(statement))
        })
    }

    /// Visits the operands that a statement may update.
    pub fn for_each_update(&self, statement: &Stmt, mut visit: impl FnMut(Var, UpdateKind)) {
        match statement {
            Stmt::Let(_, Op::Unshare(Atom::Var(array), _)) => visit(*array, UpdateKind::Collection),
            Stmt::Let(_, Op::Modify(place, ..) | Op::Insert(place, ..) | Op::Delete(place, _)) => {
                if let Some(record) = place.base.var() {
                    visit(record, UpdateKind::Record);
                }
            }
            Stmt::Let(_, Op::Native(native, arguments, _)) if native.effect <= Effect::MayHitLimit => {
                // The object that a native function updates is the last that it owns. It only stores the others.
                let is_owned = |&position: &usize| Ownership::of_native_parameter(native, position) == Ownership::Owned;
                if let Some(var) = (0..arguments.len()).rfind(is_owned).and_then(|position| arguments[position].var()) {
                    visit(var, UpdateKind::Collection);
                }
            }
            Stmt::Let(..) => {}
            Stmt::Call(call @ Call { callee: Callee::Known(callee), .. }) => {
                for var in self.summary(*callee).updated.arguments(call) {
                    visit(var, UpdateKind::Collection);
                }
                for var in self.summary(*callee).passed_to_closures.arguments(call) {
                    visit(var, UpdateKind::Unknown);
                }
            }
            Stmt::Call(call) => {
                // A closure may update what it captures, as well as its arguments.
                if let Callee::Closure(Atom::Var(closure)) = call.callee {
                    visit(closure, UpdateKind::Unknown);
                }
                for var in variables_among(&call.arguments) {
                    visit(var, UpdateKind::Unknown);
                }
            }
        }
    }

    /// Returns the arguments that a result of a call may be, or be a part of.
    pub fn returned_arguments(&self, call: &Call) -> impl Iterator<Item = Var> {
        let returned = match call.callee {
            Callee::Known(callee) => self.summary(callee).returned,
            Callee::Closure(_) => ParameterSet(u64::MAX),
        };
        returned.arguments(call)
    }

    /// Returns what a call does to a table, if it writes one entry.
    pub fn table_write(&self, call: &Call) -> Option<TableWrite> {
        match call.callee {
            Callee::Known(callee) => self.summary(callee).table_write,
            Callee::Closure(_) => None,
        }
    }
}

/// Whether every iteration passes on a proper part of one parameter. Data is finite, so such a loop ends.
fn always_descends(the_loop: &Loop, origins: &Origins) -> bool {
    let jumps: Vec<&[Atom]> = next_iteration_arguments(the_loop).collect();
    the_loop.parameters.iter().enumerate().any(|(position, &parameter)| {
        jumps.iter().all(|arguments| {
            arguments[position].var().is_some_and(|next| origins.ancestors(next).any(|outer| outer == parameter))
        })
    })
}
