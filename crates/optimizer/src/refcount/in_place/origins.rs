//! Finds the *holders* of a variable: the other variables whose value may be the same object, or contain it. An object
//! is shared for as long as one of its holders is live.
//!
//! ```text
//! loop L1(node) from (m):          node is held by m, and by left from the iteration before
//!   ...
//!   left = node[3]
//!   jump L1(left)
//!   ...
//!   value = node[2]                value is held by node, and so by left and by m
//! ```

use rekind_ir::pure::{Function, Op, Place, Stmt};
use rekind_ir::{Atom, Var};

use super::effects::Effects;
use crate::table_writes::TableWrite;

/// The most holders or ancestors of one variable that are looked at. The nearest come first.
const MAX_HOLDERS: usize = 48;

/// A variable that may keep another's value alive.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Holder {
    pub var: Var,
    /// Whether the value lies inside the holder's, rather than being the same.
    pub is_container: bool,
}

/// An entry in the list of the variables that one variable gets its value from.
#[derive(Clone, Copy)]
struct Edge {
    holder: Holder,
    /// The next entry, as an index into [`Origins::edges`].
    next: Option<u32>,
}

/// Where the values of a function's counted variables come from.
pub struct Origins {
    /// The start of each variable's list of edges.
    first_edges: Vec<Option<u32>>,
    edges: Vec<Edge>,
    /// For each variable that is read from a slot, the object and the slot's index.
    reads: Vec<Option<(Var, Atom)>>,
}

impl Origins {
    pub fn new(function: &Function, effects: &Effects) -> Self {
        let count = function.variables.len();
        let mut origins = Self { first_edges: vec![None; count], edges: Vec::new(), reads: vec![None; count] };
        let mut jump_parameters: Vec<&[Var]> = vec![&[]; function.label_count as usize];
        for block in function.body.blocks() {
            for statement in &block.statements {
                origins.add_statement(function, statement, effects);
            }
            if let Some((label, parameters)) = block.end.declaration() {
                jump_parameters[label.index()] = parameters;
            }
            if let Some(label) = block.end.target() {
                for (&parameter, argument) in jump_parameters[label.index()].iter().zip(block.end.atoms()) {
                    if let Some(var) = argument.var() {
                        origins.add_edge(function, parameter, Holder { var, is_container: false });
                    }
                }
            }
        }
        origins
    }

    fn add_statement(&mut self, function: &Function, statement: &Stmt, effects: &Effects) {
        match *statement {
            Stmt::Let(var, Op::Field(Atom::Var(base), _, slot)) => {
                self.add_read(function, var, base, Atom::Int(slot.into()));
            }
            Stmt::Let(var, Op::Select(Place { base: Atom::Var(base), index, .. })) => {
                self.add_read(function, var, base, index);
            }
            // What is later read from a wrapper such as `Some x` is `x`.
            Stmt::Let(var, Op::Make(ref shape, ref slots, _)) if !shape.is_product && !shape.is_closure => {
                if let [Atom::Var(content)] = slots[..] {
                    self.add_edge(function, var, Holder { var: content, is_container: false });
                }
            }
            Stmt::Let(array, Op::Put(_, Atom::Var(value))) => {
                self.add_edge(function, value, Holder { var: array, is_container: true });
            }
            Stmt::Let(..) => {}
            Stmt::Call(ref call) => {
                if effects.table_write(call) == Some(TableWrite::Insert)
                    && let (&[.., Atom::Var(value), _], &[table]) = (&call.arguments[..], &call.results[..])
                {
                    self.add_edge(function, value, Holder { var: table, is_container: true });
                }
                for argument in effects.returned_arguments(call) {
                    for &result in &call.results {
                        self.add_edge(function, result, Holder { var: argument, is_container: true });
                    }
                }
            }
        }
    }

    fn add_read(&mut self, function: &Function, var: Var, base: Var, index: Atom) {
        self.reads[var.index()] = Some((base, index));
        self.add_edge(function, var, Holder { var: base, is_container: true });
    }

    fn add_edge(&mut self, function: &Function, var: Var, holder: Holder) {
        if function.rep(var).may_be_counted() && function.rep(holder.var).may_be_counted() {
            let next = self.first_edges[var.index()].replace(self.edges.len() as u32);
            self.edges.push(Edge { holder, next });
        }
    }

    pub fn direct_holders(&self, var: Var) -> impl Iterator<Item = Holder> {
        let edge_at = |index: Option<u32>| index.map(|index| self.edges[index as usize]);
        std::iter::successors(edge_at(self.first_edges[var.index()]), move |edge| edge_at(edge.next))
            .map(|edge| edge.holder)
    }

    /// Returns the object that a variable is read from, and the index of the slot.
    pub fn read(&self, var: Var) -> Option<(Var, Atom)> {
        self.reads[var.index()]
    }

    /// Returns the object that a variable is read from, the one that this is read from, and so on. Unlike the other
    /// holders, these are certain to contain it.
    pub fn ancestors(&self, var: Var) -> impl Iterator<Item = Var> {
        let parent = |var: &Var| self.read(*var).map(|(base, _)| base);
        std::iter::successors(parent(&var), parent).take(MAX_HOLDERS)
    }

    /// Returns `var` and then its holders, nearest first. The search passes only through those of which `exists` holds.
    pub fn self_and_holders(&self, var: Var, exists: impl Fn(Var) -> bool) -> Vec<Holder> {
        let mut holders = vec![Holder { var, is_container: false }];
        let mut visited = 0;
        while let Some(&inner) = holders.get(visited) {
            visited += 1;
            for direct in self.direct_holders(inner.var).take(MAX_HOLDERS) {
                let holder = Holder { var: direct.var, is_container: inner.is_container || direct.is_container };
                if holders.len() < MAX_HOLDERS && exists(holder.var) && !holders.contains(&holder) {
                    holders.push(holder);
                }
            }
        }
        holders
    }

    /// Says for each variable whether it is one of `vars` or holds one.
    pub fn flag_holders(&self, vars: Vec<Var>) -> Vec<bool> {
        let mut is_holder = vec![false; self.first_edges.len()];
        let mut worklist = vars;
        while let Some(var) = worklist.pop() {
            if !is_holder[var.index()] {
                is_holder[var.index()] = true;
                worklist.extend(self.direct_holders(var).map(|holder| holder.var));
            }
        }
        is_holder
    }
}
