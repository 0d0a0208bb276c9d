//! Makes closures return small records and tuples in registers, as the worker/wrapper transformation does for known
//! functions.
//!
//! All the closures of a class must return in the same way, and so must the two ends of a tail call, which would
//! otherwise take stack. Those rules sort the functions and the classes into *groups*. A group is unboxed if all that
//! it returns has one shape, and most of its callers only take the result apart.
//!
//! ```text
//! before                              after, once it is simplified
//!
//! fun next.code(n, x):                fun next.code(n, x):
//!   pair = new [x, n]                   return x, n
//!   return pair
//!
//! result = (closure f)(a)             first, second = (closure f)(a)
//! first = result[0]
//! ```

use std::rc::Rc;

use rekind_ir::pure::{Block, End, Function, Op, Stmt, atoms};
use rekind_ir::{Atom, Call, Callee, FunctionId, RepAtom, Shape, Statement, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use super::closure_flow::ClosureFlow;
use super::reachability::Reachable;
use super::worker_wrapper::{MAX_UNBOXED_SLOTS, return_slots};
use crate::uses::variables_among;

/// Unboxes the results of the groups for which that pays. Returns the functions that it has changed.
pub fn unbox_results(program: &mut Reachable, entries: &[FunctionId], flow: &ClosureFlow) -> Vec<FunctionId> {
    if flow.class_count() == 0 {
        return Vec::new();
    }
    let groups = Groups::new(program, entries, flow);
    let shapes = choose_shapes(program, entries, &groups);
    let mut changed = Vec::new();
    if shapes.is_empty() {
        return changed;
    }
    for (index, function) in program.functions.iter_mut().enumerate() {
        let id = FunctionId(index as u32);
        if rewrite_function(id, function, &groups, &shapes) {
            changed.push(id);
        }
    }
    changed
}

/// A number for each function, then one for each exact class, and lastly one for all other closures together. A group
/// is named by one of its members.
type Member = usize;

/// The partition of the members into groups, as a union-find forest.
struct Groups<'f> {
    flow: &'f ClosureFlow,
    function_count: usize,
    /// Once the partition is complete, each member's parent is its group.
    parents: Vec<Member>,
}

impl<'f> Groups<'f> {
    fn new(program: &Reachable, entries: &[FunctionId], flow: &'f ClosureFlow) -> Self {
        let function_count = program.functions.len();
        let member_count = function_count + flow.class_count() + 1;
        let mut groups = Self { flow, function_count, parents: (0..member_count).collect() };
        for code in &program.codes {
            let class = flow.class_of_code(code.function).map(|class| function_count + class.0);
            groups.unite(code.function.index(), class.unwrap_or(groups.inexact_closures()));
        }
        for (index, function) in program.functions.iter().enumerate() {
            let id = FunctionId(index as u32);
            // No function calls an entry, so an entry's tail call can become an ordinary one.
            if function.is_uniform && entries.contains(&id) {
                continue;
            }
            for call in function.body.blocks().filter_map(Block::tail_call) {
                groups.unite(index, groups.member_called(id, call));
            }
        }
        for member in 0..member_count {
            groups.parents[member] = groups.find(member);
        }
        groups
    }

    fn find(&mut self, mut member: Member) -> Member {
        while self.parents[member] != member {
            self.parents[member] = self.parents[self.parents[member]];
            member = self.parents[member];
        }
        member
    }

    fn unite(&mut self, one: Member, other: Member) {
        let one = self.find(one);
        self.parents[one] = self.find(other);
    }

    fn inexact_closures(&self) -> Member {
        self.parents.len() - 1
    }

    fn member_called(&self, caller: FunctionId, call: &Call) -> Member {
        match call.callee {
            Callee::Known(callee) => callee.index(),
            Callee::Closure(closure) => match self.flow.class_of_callee(caller, closure) {
                Some(class) => self.function_count + class.0,
                None => self.inexact_closures(),
            },
        }
    }

    fn of_function(&self, id: FunctionId) -> Member {
        self.parents[id.index()]
    }

    fn of_callee(&self, caller: FunctionId, call: &Call) -> Member {
        self.parents[self.member_called(caller, call)]
    }
}

/// What is known of the results of one group.
#[derive(Default)]
struct GroupFacts {
    /// The shape of the heap blocks that the group returns.
    shape: Option<Rc<Shape>>,
    /// Whether the group may return something else, or has a caller that cannot be changed.
    must_stay_boxed: bool,
    /// The number of calls whose result is only taken apart.
    unpacking_calls: usize,
    /// The number of calls whose result is needed whole.
    other_calls: usize,
}

impl GroupFacts {
    /// Records that the group returns a heap block of this shape, or a value of which nothing is known.
    fn add_returned(&mut self, shape: Option<&Rc<Shape>>) {
        match shape {
            Some(shape) if self.shape.as_ref().is_none_or(|other| other == shape) => self.shape = Some(shape.clone()),
            _ => self.must_stay_boxed = true,
        }
    }

    fn unboxed_shape(self) -> Option<Rc<Shape>> {
        let shape = self.shape?;
        let is_small = (1..=MAX_UNBOXED_SLOTS).contains(&shape.slots.len());
        let is_possible = shape.is_product && shape.is_static() && !self.must_stay_boxed;
        if is_possible && is_small && self.unpacking_calls > self.other_calls { Some(shape) } else { None }
    }
}

/// Returns the shape of the result of each group that is to be unboxed.
fn choose_shapes(program: &Reachable, entries: &[FunctionId], groups: &Groups) -> FxHashMap<Member, Rc<Shape>> {
    // Only the groups with closures are candidates. Known functions have their workers.
    let mut candidates: FxHashMap<Member, GroupFacts> = FxHashMap::default();
    for code in &program.codes {
        candidates.entry(groups.of_function(code.function)).or_default();
    }
    candidates.remove(&groups.parents[groups.inexact_closures()]);
    for &entry in entries {
        candidates.remove(&groups.of_function(entry));
    }
    for (index, function) in program.functions.iter().enumerate() {
        if function.results != [RepAtom::POINTER] {
            candidates.remove(&groups.parents[index]);
        }
    }
    if candidates.is_empty() {
        return FxHashMap::default();
    }

    for (index, function) in program.functions.iter().enumerate() {
        add_facts(FunctionId(index as u32), function, groups, &mut candidates);
    }
    candidates.into_iter().filter_map(|(group, facts)| Some((group, facts.unboxed_shape()?))).collect()
}

/// Adds to the candidates what one function returns, and what it does with the results of its calls.
fn add_facts(id: FunctionId, function: &Function, groups: &Groups, candidates: &mut FxHashMap<Member, GroupFacts>) {
    let own_group = groups.of_function(id);
    let mut shapes: FxHashMap<Atom, &Rc<Shape>> = FxHashMap::default();
    let mut call_results: FxHashMap<Var, Member> = FxHashMap::default();
    let mut unpacked = FxHashSet::default();
    let mut needed_whole = FxHashSet::default();
    let mut returned = Vec::new();
    for block in function.body.blocks() {
        for statement in &block.statements {
            match statement {
                Stmt::Let(_, Op::Field(heap_block, shape, _)) => {
                    shapes.insert(*heap_block, shape);
                    unpacked.extend(heap_block.var());
                    continue;
                }
                Stmt::Let(var, Op::Make(shape, ..)) => {
                    shapes.insert((*var).into(), shape);
                }
                Stmt::Call(call) => {
                    call_results.insert(call.results[0], groups.of_callee(id, call));
                }
                Stmt::Let(..) => {}
            }
            statement.for_each_use(&mut |var| {
                needed_whole.insert(var);
            });
        }
        match &block.end {
            End::Return(values) => returned.push(values[0]),
            end => needed_whole.extend(variables_among(end.atoms())),
        }
    }

    for value in returned {
        let comes_from_own_group = value.var().and_then(|var| call_results.get(&var)) == Some(&own_group);
        if !comes_from_own_group {
            needed_whole.extend(value.var());
            if let Some(facts) = candidates.get_mut(&own_group) {
                facts.add_returned(shapes.get(&value).copied());
            }
        }
    }
    for (result, group) in call_results {
        let Some(facts) = candidates.get_mut(&group) else { continue };
        if function.rep(result) != RepAtom::POINTER {
            facts.must_stay_boxed = true;
        } else if needed_whole.contains(&result) {
            facts.other_calls += 1;
        } else if unpacked.contains(&result) {
            facts.unpacking_calls += 1;
        }
    }
}

/// Makes a function build the result of each call to an unboxed group from its slots, and take its own result apart if
/// its own group is unboxed. The simplifier cancels most of that. Returns whether the function has changed.
fn rewrite_function(
    id: FunctionId,
    function: &mut Function,
    groups: &Groups,
    shapes: &FxHashMap<Member, Rc<Shape>>,
) -> bool {
    let own_shape = shapes.get(&groups.of_function(id));
    let mut changed = own_shape.is_some();
    let mut body = std::mem::take(&mut function.body);
    body.for_each_block_mut(|block| {
        for mut statement in std::mem::take(&mut block.statements) {
            let mut construction = None;
            if let Stmt::Call(call) = &mut statement
                && let Some(shape) = shapes.get(&groups.of_callee(id, call))
            {
                let heap_block = call.results[0];
                call.results = shape.slots.iter().map(|&rep| function.new_var(rep, None)).collect();
                construction = Some(Stmt::Let(heap_block, Op::Make(shape.clone(), atoms(&call.results), call.site)));
                changed = true;
            }
            block.statements.push(statement);
            block.statements.extend(construction);
        }
        if let Some(shape) = own_shape {
            return_slots(function, block, shape);
        }
    });
    function.body = body;
    if let Some(shape) = own_shape {
        function.results.clone_from(&shape.slots);
    }
    changed
}
