//! Decides which parameters a function owns and which it only borrows.
//!
//! Borrowing saves a dup and a drop. But a value that is to be updated in place must be owned all
//! the way down from the record that holds it, and a call that has to be a tail call can leave
//! nothing to drop after it. Demands spread along a graph of all the program's variables.

use rustc_hash::{FxHashMap, FxHashSet};

use rekind_ir::pure::{Block, End, Function, Loop, Op, Stmt};
use rekind_ir::{Atom, Call, Callee, FunctionId, JumpLabel, Shape, Statement, Var, ensure_stack};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Demand {
    Read,
    /// It is stored or returned.
    Kept,
    /// It may be updated in place, or its cell reused.
    Unique,
}

#[derive(Clone, Copy)]
enum Edge {
    Same,
    /// Only `Unique` spreads.
    Holder,
    /// Any demand makes the other `Kept`.
    Passed,
}

struct Graph<'p> {
    functions: &'p [Function],
    /// The node of each function's first variable.
    offsets: Vec<usize>,
    edges: FxHashMap<usize, Vec<(usize, Edge)>>,
    raised: Vec<(usize, Demand)>,
    /// For each parameter that another function passes: whether each such argument is new and used only there.
    is_always_fresh: FxHashMap<usize, bool>,
    has_bounded_tail: Vec<Option<bool>>,
}

/// For each function, whether it owns each parameter.
pub fn infer_ownership(functions: &[Function]) -> Vec<Vec<bool>> {
    let mut offsets = vec![0];
    functions.iter().for_each(|function| offsets.push(offsets[offsets.len() - 1] + function.variables.len()));
    let mut demands = vec![Demand::Read; offsets[functions.len()]];
    let has_bounded_tail = vec![None; functions.len()];
    let mut graph = Graph {
        functions,
        offsets,
        edges: FxHashMap::default(),
        raised: Vec::new(),
        is_always_fresh: FxHashMap::default(),
        has_bounded_tail,
    };
    (0..functions.len()).for_each(|id| graph.add_function(FunctionId(id as u32)));
    // Freeing a value while walking it is faster than walking it twice.
    graph
        .raised
        .extend(graph.is_always_fresh.iter().filter(|(_, fresh)| **fresh).map(|(&node, _)| (node, Demand::Kept)));
    while let Some((node, demand)) = graph.raised.pop() {
        if demand <= demands[node] {
            continue;
        }
        demands[node] = demand;
        graph.raised.extend(graph.edges.get(&node).into_iter().flatten().filter_map(|&(other, edge)| match edge {
            Edge::Same => Some((other, demand)),
            Edge::Holder => (demand == Demand::Unique).then_some((other, demand)),
            Edge::Passed => Some((other, Demand::Kept)),
        }));
    }
    let owned = |(function, offset): (&Function, &usize)| {
        function.parameters.iter().map(|var| demands[offset + var.index()] > Demand::Read).collect()
    };
    functions.iter().zip(&graph.offsets).map(owned).collect()
}

/// The block or array that each variable is read from.
pub fn holders(function: &Function) -> Vec<Option<Var>> {
    let mut holders = vec![None; function.variables.len()];
    for statement in function.body.all_statements() {
        match statement {
            Stmt::Let(var, Op::Field(base, ..)) => holders[var.index()] = base.var(),
            Stmt::Let(var, Op::Select(place)) => holders[var.index()] = place.base.var(),
            _ => {}
        }
    }
    holders
}

/// For each parameter of a loop, the different parts of it that the next round may get, or `None`
/// if that may get something else.
pub fn descents(repeat: &Loop, holders: &[Option<Var>]) -> Vec<Option<FxHashSet<Var>>> {
    let mut descents = vec![Some(FxHashSet::default()); repeat.parameters.len()];
    for block in repeat.body.blocks().filter(|block| matches!(block.end, End::Jump(label, _) if label == repeat.label))
    {
        for ((parts, &parameter), argument) in descents.iter_mut().zip(&repeat.parameters).zip(block.end.atoms()) {
            match (parts.as_mut(), argument.var()) {
                (Some(parts), Some(part)) if lineage(part, holders).any(|holder| holder == parameter) => {
                    _ = parts.insert(part)
                }
                (_, Some(_)) => *parts = None,
                (_, None) => {}
            }
        }
    }
    descents
}

/// The trees that a loop only searches. They are kept until it ends, since taking a shared tree
/// apart on the way down costs a dup and a drop at each level.
pub fn searched(repeat: &Loop, holders: &[Option<Var>]) -> Vec<Var> {
    let may_go_on = |block: &&Block| !matches!(block.end, End::Return(_) | End::Unreachable);
    let calls = repeat
        .body
        .blocks()
        .filter(may_go_on)
        .any(|block| block.statements.iter().any(|statement| statement.as_call().is_some()));
    let is_tree = |(parts, &parameter): (Option<FxHashSet<Var>>, &Var)| {
        parts.is_some_and(|parts| parts.iter().filter(|&&part| part != parameter).count() > 1)
    };
    let trees = descents(repeat, holders).into_iter().zip(&repeat.parameters).map(is_tree);
    trees
        .zip(&repeat.arguments)
        .filter_map(|(is_tree, root)| root.var().filter(|_| is_tree && !calls && !rebuilds(repeat)))
        .collect()
}

fn rebuilds(repeat: &Loop) -> bool {
    let mut made = repeat.body.all_statements().filter_map(|statement| match statement {
        Stmt::Let(_, Op::Make(shape, ..)) => Some(shape),
        _ => None,
    });
    let is_read = |shape: &Shape| {
        repeat
            .body
            .all_statements()
            .any(|statement| matches!(statement, Stmt::Let(_, Op::Field(_, read, _)) if **read == *shape))
    };
    made.any(|shape| is_read(shape))
}

fn lineage(var: Var, holders: &[Option<Var>]) -> impl Iterator<Item = Var> {
    std::iter::successors(Some(var), |var| holders[var.index()])
}

/// What the rules need to know of one function.
struct Local<'f> {
    id: FunctionId,
    holders: Vec<Option<Var>>,
    globals: FxHashSet<Var>,
    fresh: FxHashSet<Var>,
    /// The number of slots of each block that it builds, and whether that is a record or a tuple.
    built: FxHashSet<(usize, bool)>,
    targets: FxHashMap<JumpLabel, &'f [Var]>,
}

impl<'f> Local<'f> {
    fn of(id: FunctionId, function: &'f Function) -> Self {
        let mut local = Self {
            id,
            holders: holders(function),
            globals: FxHashSet::default(),
            fresh: FxHashSet::default(),
            built: FxHashSet::default(),
            targets: FxHashMap::default(),
        };
        let mut uses = vec![0u32; function.variables.len()];
        for block in function.body.blocks() {
            for statement in &block.statements {
                statement.for_each_use(&mut |var| uses[var.index()] += 1);
                match statement {
                    Stmt::Let(var, Op::Global(_)) => _ = local.globals.insert(*var),
                    Stmt::Let(_, Op::Field(..) | Op::Select(_)) => {}
                    _ => local.fresh.extend(statement.definitions()),
                }
                if let Stmt::Let(_, Op::Make(shape, ..)) = statement {
                    local.built.insert((shape.slots.len(), shape.sole));
                }
            }
            block.end.atoms().iter().filter_map(|atom| atom.var()).for_each(|var| uses[var.index()] += 1);
            local.targets.extend(block.end.declaration());
            if let End::Join(join) = &block.end {
                local.fresh.extend(&join.parameters);
            }
        }
        local.fresh.retain(|var| uses[var.index()] == 1);
        local
    }
}

impl Graph<'_> {
    fn node(&self, function: FunctionId, var: Var) -> usize {
        self.offsets[function.index()] + var.index()
    }

    fn demand(&mut self, local: &Local, atom: Atom, demand: Demand) {
        self.raised.extend(atom.var().map(|var| (self.node(local.id, var), demand)));
    }

    fn connect(&mut self, from: usize, local: &Local, to: Atom, edge: Edge) {
        if let Some(to) = to.var().filter(|&var| self.functions[local.id.index()].rep(var).may_be_counted()) {
            let to = self.node(local.id, to);
            self.edges.entry(from).or_default().push((to, edge));
        }
    }

    fn add_function(&mut self, id: FunctionId) {
        let function = &self.functions[id.index()];
        let local = Local::of(id, function);
        if function.uniform {
            function.parameters.iter().for_each(|&parameter| self.demand(&local, parameter.into(), Demand::Kept));
        }
        for block in function.body.blocks() {
            for statement in &block.statements {
                match statement {
                    Stmt::Let(var, op) => self.add_operation(&local, *var, op),
                    Stmt::Call(call) => self.add_call(&local, call),
                }
            }
            let target = block.end.target().map(|label| local.targets[&label]);
            for (&parameter, &argument) in target.into_iter().flatten().zip(block.end.atoms()) {
                self.connect(self.node(id, parameter), &local, argument, Edge::Same);
            }
            if let End::Return(values) = &block.end {
                values.iter().for_each(|&value| self.demand(&local, value, Demand::Kept));
            }
            if let Some(call @ Call { callee: Callee::Known(callee), .. }) = block.tail_call()
                && !self.has_bounded_tail(*callee)
            {
                self.add_needed_tail_call(&local, *callee, call);
            }
        }
    }

    fn add_operation(&mut self, local: &Local, var: Var, op: &Op) {
        let result = self.node(local.id, var);
        let store = |this: &mut Self, value: Atom| {
            this.demand(local, value, Demand::Kept);
            this.connect(result, local, value, Edge::Holder);
        };
        match op {
            Op::Field(base, shape, _) if local.built.contains(&(shape.slots.len(), shape.sole)) => {
                self.demand(local, *base, Demand::Unique)
            }
            Op::Field(base, ..) => self.connect(result, local, *base, Edge::Holder),
            Op::Select(place) | Op::Steal(place) => self.connect(result, local, place.base, Edge::Holder),
            Op::Make(_, slots, _) => slots.iter().for_each(|&slot| store(self, slot)),
            Op::SetGlobal(_, value) => store(self, *value),
            Op::Modify(place, value, ..) | Op::Insert(place, value, ..) | Op::Put(place, value) => {
                self.demand(local, place.base, Demand::Unique);
                store(self, *value);
            }
            Op::Delete(place, _) | Op::Take(place) => self.demand(local, place.base, Demand::Unique),
            Op::Unshare(array, _) | Op::Retag(array, _) => self.demand(local, *array, Demand::Unique),
            Op::Native(native, arguments, _) => {
                let consumed =
                    arguments.iter().enumerate().filter(|(position, _)| native.consumes >> position & 1 != 0);
                consumed.for_each(|(_, &argument)| self.demand(local, argument, Demand::Unique));
            }
            _ => {}
        }
    }

    fn add_call(&mut self, local: &Local, call: &Call) {
        match call.callee {
            Callee::Closure(_) => call.arguments.iter().for_each(|&atom| self.demand(local, atom, Demand::Unique)),
            Callee::Known(callee) => {
                for (&parameter, &argument) in self.functions[callee.index()].parameters.iter().zip(&call.arguments) {
                    let parameter = self.node(callee, parameter);
                    self.connect(parameter, local, argument, Edge::Same);
                    if let Some(var) = argument.var().filter(|_| callee != local.id) {
                        *self.is_always_fresh.entry(parameter).or_insert(true) &= local.fresh.contains(&var);
                    }
                }
            }
        }
    }

    /// The callee may borrow only what outlives the caller.
    fn add_needed_tail_call(&mut self, local: &Local, callee: FunctionId, call: &Call) {
        for (&parameter, argument) in self.functions[callee.index()].parameters.iter().zip(&call.arguments) {
            let Some(root) = argument.var().and_then(|var| lineage(var, &local.holders).last()) else {
                continue;
            };
            let parameter = self.node(callee, parameter);
            if self.functions[local.id.index()].parameters.contains(&root) {
                self.edges.entry(self.node(local.id, root)).or_default().push((parameter, Edge::Passed));
            } else if !local.globals.contains(&root) {
                self.raised.push((parameter, Demand::Kept));
            }
        }
    }

    /// Whether every chain of tail calls from the function is known and finite. A call to such a
    /// function need not be a tail call.
    fn has_bounded_tail(&mut self, id: FunctionId) -> bool {
        if let Some(known) = self.has_bounded_tail[id.index()] {
            return known;
        }
        self.has_bounded_tail[id.index()] = Some(false);
        let mut tail_calls = self.functions[id.index()].body.blocks().filter_map(|block| block.tail_call());
        let bounded = tail_calls
            .all(|call| matches!(call.callee, Callee::Known(callee) if ensure_stack(|| self.has_bounded_tail(callee))));
        *self.has_bounded_tail[id.index()].insert(bounded)
    }
}
