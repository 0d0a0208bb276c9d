//! Decides which parameters each function owns and which it borrows.
//!
//! Borrowing saves a dup in the caller and a drop in the callee, so every parameter starts as borrowed. It becomes
//! owned if the function stores or returns it, or may update it in place. A value that is updated in place must be
//! owned all the way down from the record that holds it. A call that has to be a tail call can leave nothing to drop
//! after it, so its callee must own whatever the caller owns. Lastly, a parameter is owned if every caller would drop
//! the argument straight after the call.
//!
//! Each use puts a [`Demand`] on a variable. Demands spread along a graph of all the program's variables, to a
//! fixpoint.
//!
//! ```text
//! fun first(p):             fun wrap(p):              fun swap(p):
//!   a = p[0]                  q = new tag 1 [p]         a = p[0]
//!   b = checked a + 1         return q                  b = p[1]
//!   return b                                            q = new [b, a]
//!                                                       return q
//!
//! p is only read,           p is stored,              the cell of p may be reused,
//! so it is borrowed         so it is owned            so it is owned
//! ```

use rekind_ir::pure::{Block, End, Function, Op, Stmt};
use rekind_ir::{Atom, Call, Callee, FunctionId, JumpLabel, Ownership, Shape, Statement, Var, ensure_stack};
use rustc_hash::{FxHashMap, FxHashSet};

use super::projections::Projections;
use super::signature::BorrowSignature;
use crate::uses::count_uses;

/// Returns the borrow signature of each function.
pub fn infer_signatures(functions: &[Function]) -> Vec<BorrowSignature> {
    let mut graph = DemandGraph::new(functions);
    for index in 0..functions.len() {
        graph.add_function(FunctionId(index as u32));
    }
    graph.demand_parameters_that_get_temporaries();
    graph.propagate();
    (0..functions.len()).map(|index| graph.signature(FunctionId(index as u32))).collect()
}

/// What the uses of a variable ask of it. Each demand includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Demand {
    /// The value is only read.
    Borrowed,
    /// The variable should have a reference of its own, as when the value is stored or returned.
    Owned,
    /// The variable should have the only reference, since the value may be updated in place or have its cell reused.
    Unique,
}

/// How a demand on one variable spreads to another.
#[derive(Clone, Copy)]
enum Edge {
    /// Every demand spreads unchanged. This leads from a parameter to an argument.
    Flow,
    /// Only [`Demand::Unique`] spreads. This leads from a slot's value to the object that it is read from, and from the
    /// result of a store to the value that is stored.
    Containment,
    /// Every demand spreads as [`Demand::Owned`]. This leads from a caller's parameter to the parameter of a tail
    /// call's callee that gets it, or a part of it.
    TailCall,
}

/// A variable of some function. The variables of all functions are numbered in one sequence.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Node(usize);

/// The variables of the whole program, the demands on them, and the edges along which those spread.
struct DemandGraph<'p> {
    functions: &'p [Function],
    /// The number of the node of each function's first variable.
    first_nodes: Vec<usize>,
    /// The strongest demand that has reached each node.
    demands: Vec<Demand>,
    edges: FxHashMap<Node, Vec<(Node, Edge)>>,
    /// The demands that are yet to be applied.
    worklist: Vec<(Node, Demand)>,
    /// For each parameter that another function passes a variable to, whether every such variable is a temporary.
    gets_only_temporaries: FxHashMap<Node, bool>,
    /// The memo table of [`Self::has_bounded_tail_calls`], by function.
    bounded_tail_calls: Vec<Option<bool>>,
}

impl<'p> DemandGraph<'p> {
    fn new(functions: &'p [Function]) -> Self {
        let mut first_nodes = Vec::with_capacity(functions.len());
        let mut node_count = 0;
        for function in functions {
            first_nodes.push(node_count);
            node_count += function.variables.len();
        }
        Self {
            functions,
            first_nodes,
            demands: vec![Demand::Borrowed; node_count],
            edges: FxHashMap::default(),
            worklist: Vec::new(),
            gets_only_temporaries: FxHashMap::default(),
            bounded_tail_calls: vec![None; functions.len()],
        }
    }

    fn node(&self, function: FunctionId, var: Var) -> Node {
        Node(self.first_nodes[function.index()] + var.index())
    }

    /// Puts a demand on an operand, unless that is a constant.
    fn demand(&mut self, facts: &FunctionFacts, operand: Atom, demand: Demand) {
        if let Some(var) = operand.var() {
            self.worklist.push((self.node(facts.id, var), demand));
        }
    }

    /// Lets the demands on `from` spread to an operand, if that may be counted.
    fn connect(&mut self, facts: &FunctionFacts, from: Node, operand: Atom, edge: Edge) {
        if let Some(var) = operand.var()
            && facts.function.rep(var).may_be_counted()
        {
            self.add_edge(from, self.node(facts.id, var), edge);
        }
    }

    fn add_edge(&mut self, from: Node, to: Node, edge: Edge) {
        self.edges.entry(from).or_default().push((to, edge));
    }

    fn add_function(&mut self, id: FunctionId) {
        let function = &self.functions[id.index()];
        let facts = FunctionFacts::new(id, function);
        if function.is_uniform {
            for &parameter in &function.parameters {
                self.demand(&facts, parameter.into(), Demand::Owned);
            }
        }
        for block in function.body.blocks() {
            for statement in &block.statements {
                match statement {
                    Stmt::Let(var, op) => self.add_operation(&facts, *var, op),
                    Stmt::Call(call) => self.add_call(&facts, call),
                }
            }
            self.add_end(&facts, block);
        }
    }

    fn add_operation(&mut self, facts: &FunctionFacts, var: Var, op: &Op) {
        let result = self.node(facts.id, var);
        match op {
            Op::Field(base, shape, _) if facts.could_reuse_cell(shape) => self.demand(facts, *base, Demand::Unique),
            Op::Field(base, ..) => self.connect(facts, result, *base, Edge::Containment),
            Op::Select(place) | Op::MoveField(place) => self.connect(facts, result, place.base, Edge::Containment),
            Op::Make(_, slots, _) => {
                for &value in slots {
                    self.add_store(facts, result, value);
                }
            }
            Op::SetGlobal(_, value) => self.add_store(facts, result, *value),
            Op::Modify(place, value, ..) | Op::Insert(place, value, ..) | Op::Put(place, value) => {
                self.demand(facts, place.base, Demand::Unique);
                self.add_store(facts, result, *value);
            }
            Op::Delete(place, _) | Op::Take(place) => self.demand(facts, place.base, Demand::Unique),
            Op::Unshare(array, _) | Op::Retag(array, _) => self.demand(facts, *array, Demand::Unique),
            Op::Native(native, arguments, _) => {
                for (position, &argument) in arguments.iter().enumerate() {
                    if Ownership::of_native_parameter(native, position) == Ownership::Owned {
                        self.demand(facts, argument, Demand::Unique);
                    }
                }
            }
            _ => {}
        }
    }

    /// Adds the demands of storing `value` in `container`.
    fn add_store(&mut self, facts: &FunctionFacts, container: Node, value: Atom) {
        self.demand(facts, value, Demand::Owned);
        self.connect(facts, container, value, Edge::Containment);
    }

    fn add_call(&mut self, facts: &FunctionFacts, call: &Call) {
        let Callee::Known(callee) = call.callee else {
            // An unknown function may update any of its arguments in place.
            for &argument in &call.arguments {
                self.demand(facts, argument, Demand::Unique);
            }
            return;
        };
        for (&parameter, &argument) in self.functions[callee.index()].parameters.iter().zip(&call.arguments) {
            let parameter = self.node(callee, parameter);
            self.connect(facts, parameter, argument, Edge::Flow);
            if let Some(var) = argument.var()
                && callee != facts.id
            {
                let gets_only_temporaries = self.gets_only_temporaries.entry(parameter).or_insert(true);
                if !facts.temporaries.contains(&var) {
                    *gets_only_temporaries = false;
                }
            }
        }
    }

    fn add_end(&mut self, facts: &FunctionFacts, block: &Block) {
        if let Some(label) = block.end.target() {
            for (&parameter, &argument) in facts.jump_parameters[&label].iter().zip(block.end.atoms()) {
                self.connect(facts, self.node(facts.id, parameter), argument, Edge::Flow);
            }
        }
        if let End::Return(values) = &block.end {
            for &value in values {
                self.demand(facts, value, Demand::Owned);
            }
        }
        if let Some(call) = block.tail_call()
            && let Callee::Known(callee) = call.callee
            && !self.has_bounded_tail_calls(callee)
        {
            self.add_required_tail_call(facts, callee, &call.arguments);
        }
    }

    /// Adds the demands of a call that must stay a tail call. The callee may borrow only what outlives the caller: a
    /// global, a borrowed parameter of the caller, or a part of either.
    fn add_required_tail_call(&mut self, facts: &FunctionFacts, callee: FunctionId, arguments: &[Atom]) {
        for (&parameter, argument) in self.functions[callee.index()].parameters.iter().zip(arguments) {
            let Some(var) = argument.var() else { continue };
            let root = facts.projections.root(var);
            let parameter = self.node(callee, parameter);
            if facts.function.parameters.contains(&root) {
                self.add_edge(self.node(facts.id, root), parameter, Edge::TailCall);
            } else if !facts.globals.contains(&root) {
                self.worklist.push((parameter, Demand::Owned));
            }
        }
    }

    /// Whether every chain of tail calls from a function is known and finite. A call to such a function takes bounded
    /// stack even if a drop follows it, and so need not stay a tail call.
    ///
    /// The optimiser's summaries answer a similar question, but for functions that are not yet in their final form.
    fn has_bounded_tail_calls(&mut self, id: FunctionId) -> bool {
        if let Some(is_bounded) = self.bounded_tail_calls[id.index()] {
            return is_bounded;
        }
        // A chain that comes back to this function is a cycle, and finds this answer.
        self.bounded_tail_calls[id.index()] = Some(false);
        for block in self.functions[id.index()].body.blocks() {
            let Some(call) = block.tail_call() else { continue };
            let Callee::Known(callee) = call.callee else { return false };
            if !ensure_stack(|| self.has_bounded_tail_calls(callee)) {
                return false;
            }
        }
        self.bounded_tail_calls[id.index()] = Some(true);
        true
    }

    /// Makes a parameter owned if its callers would drop the argument straight after every call. Freeing a value while
    /// walking it is faster than walking it twice.
    fn demand_parameters_that_get_temporaries(&mut self) {
        for (&parameter, &gets_only_temporaries) in &self.gets_only_temporaries {
            if gets_only_temporaries {
                self.worklist.push((parameter, Demand::Owned));
            }
        }
    }

    /// Spreads demands along the edges until none grows.
    fn propagate(&mut self) {
        while let Some((node, demand)) = self.worklist.pop() {
            if demand <= self.demands[node.0] {
                continue;
            }
            self.demands[node.0] = demand;
            let Some(edges) = self.edges.get(&node) else { continue };
            for &(successor, edge) in edges {
                match edge {
                    Edge::Flow => self.worklist.push((successor, demand)),
                    Edge::Containment if demand == Demand::Unique => self.worklist.push((successor, demand)),
                    Edge::Containment => {}
                    Edge::TailCall => self.worklist.push((successor, Demand::Owned)),
                }
            }
        }
    }

    fn signature(&self, id: FunctionId) -> BorrowSignature {
        let parameters = self.functions[id.index()].parameters.iter();
        parameters
            .map(|&parameter| match self.demands[self.node(id, parameter).0] {
                Demand::Borrowed => Ownership::Borrowed,
                Demand::Owned | Demand::Unique => Ownership::Owned,
            })
            .collect()
    }
}

/// Heap blocks of one class are likely to be built in each other's cells.
#[derive(PartialEq, Eq, Hash)]
struct ReuseClass {
    slots: usize,
    is_constructor: bool,
}

impl ReuseClass {
    fn of(shape: &Shape) -> Self {
        Self { slots: shape.slots.len(), is_constructor: !shape.is_product && !shape.is_closure }
    }
}

/// What the rules of inference need to know about one function.
struct FunctionFacts<'f> {
    id: FunctionId,
    function: &'f Function,
    projections: Projections,
    /// The variables that hold the value of a global.
    globals: FxHashSet<Var>,
    /// The variables that are used once and hold a new value: the parameter of a join, or the result of a call or of an
    /// operation other than a read from an object or a global.
    temporaries: FxHashSet<Var>,
    /// The classes of the heap blocks that the function builds.
    built_classes: FxHashSet<ReuseClass>,
    /// The parameters of each join and loop.
    jump_parameters: FxHashMap<JumpLabel, &'f [Var]>,
}

impl<'f> FunctionFacts<'f> {
    fn new(id: FunctionId, function: &'f Function) -> Self {
        let mut facts = Self {
            id,
            function,
            projections: Projections::new(function),
            globals: FxHashSet::default(),
            temporaries: FxHashSet::default(),
            built_classes: FxHashSet::default(),
            jump_parameters: FxHashMap::default(),
        };
        for block in function.body.blocks() {
            for statement in &block.statements {
                facts.add_statement(statement);
            }
            if let Some((label, parameters)) = block.end.declaration() {
                facts.jump_parameters.insert(label, parameters);
            }
            if let End::Join(join) = &block.end {
                facts.temporaries.extend(&join.parameters);
            }
        }
        let use_counts = count_uses(function);
        facts.temporaries.retain(|var| use_counts[var.index()] == 1);
        facts
    }

    fn add_statement(&mut self, statement: &Stmt) {
        match statement {
            Stmt::Let(var, Op::Global(_)) => {
                self.globals.insert(*var);
            }
            Stmt::Let(_, Op::Field(..) | Op::Select(_)) => {}
            Stmt::Let(var, Op::Make(shape, ..)) => {
                self.temporaries.insert(*var);
                self.built_classes.insert(ReuseClass::of(shape));
            }
            _ => self.temporaries.extend(statement.definitions()),
        }
    }

    /// Whether the function builds a heap block that is likely to take the cell of one with this shape.
    fn could_reuse_cell(&self, shape: &Shape) -> bool {
        self.built_classes.contains(&ReuseClass::of(shape))
    }
}
