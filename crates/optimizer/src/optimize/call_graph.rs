//! The call graph of the original program, and its strongly connected components.
//!
//! A function has an edge to each other function that it calls or makes a closure of. The cycles therefore include
//! recursion through closures, where a function makes a closure whose code leads back to it. Inlining such a closure
//! where it is called makes another known closure, and so on without end, so the simplifier has to be warned of it.
//!
//! ```text
//! let rec from n = Stream n (fun u -> from (n + 1))
//! let main n = from n
//!
//! main -> from <-> from.fun         from and from.fun are on a cycle, and main is not
//! ```

use rekind_ir::ensure_stack;
use rekind_ir::pure::{Function, Stmt};

/// A graph whose nodes are the indices of functions.
pub struct CallGraph {
    /// For each function, the other functions that it names, once for each time that it does.
    successors: Vec<Vec<usize>>,
}

impl CallGraph {
    pub fn new(functions: &[Function]) -> Self {
        let mut successors = Vec::with_capacity(functions.len());
        for (node, function) in functions.iter().enumerate() {
            let mut others = Vec::new();
            for named in function.body.all_statements().filter_map(Stmt::function) {
                if named.index() != node {
                    others.push(named.index());
                }
            }
            successors.push(others);
        }
        Self { successors }
    }

    /// Returns, for each function, the number of times that other functions name it.
    pub fn use_counts(&self) -> Vec<usize> {
        let mut counts = vec![0; self.successors.len()];
        for &node in self.successors.iter().flatten() {
            counts[node] += 1;
        }
        counts
    }

    /// Returns, for each function, whether its strongly connected component has another member.
    pub fn find_cycles(&self) -> Vec<bool> {
        let node_count = self.successors.len();
        let mut search = ComponentSearch {
            successors: &self.successors,
            states: vec![NodeState::Unvisited; node_count],
            stack: Vec::new(),
            is_on_cycle: vec![false; node_count],
        };
        for node in 0..node_count {
            search.visit(node);
        }
        search.is_on_cycle
    }
}

/// The state of Tarjan's algorithm for strongly connected components. A node's position on the stack serves as its
/// index.
struct ComponentSearch<'g> {
    successors: &'g [Vec<usize>],
    states: Vec<NodeState>,
    /// The visited nodes whose component is not yet complete, in the order of their discovery.
    stack: Vec<usize>,
    is_on_cycle: Vec<bool>,
}

/// How far the search has got with a node.
#[derive(Clone, Copy)]
enum NodeState {
    Unvisited,
    OnStack { position: usize },
    InCompleteComponent,
}

impl ComponentSearch<'_> {
    /// Searches from a node, and returns its low link: the lowest position on the stack that it is known to reach.
    /// A node whose component was complete before the call has none.
    fn visit(&mut self, node: usize) -> Option<usize> {
        match self.states[node] {
            NodeState::Unvisited => {}
            NodeState::OnStack { position } => return Some(position),
            NodeState::InCompleteComponent => return None,
        }
        let position = self.stack.len();
        self.states[node] = NodeState::OnStack { position };
        self.stack.push(node);

        let mut low_link = position;
        for &successor in &self.successors[node] {
            if let Some(reached) = ensure_stack(|| self.visit(successor)) {
                low_link = low_link.min(reached);
            }
        }
        if low_link == position {
            self.pop_component(position);
        }
        Some(low_link)
    }

    /// Completes the component that consists of the nodes from `root_position` to the top of the stack.
    fn pop_component(&mut self, root_position: usize) {
        let member_count = self.stack.len() - root_position;
        for member in self.stack.drain(root_position..) {
            self.states[member] = NodeState::InCompleteComponent;
            self.is_on_cycle[member] = member_count > 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::CallGraph;

    #[test]
    fn a_path_between_cycles_is_on_neither() {
        let successors = vec![vec![1], vec![0, 2], vec![3], vec![4], vec![5, 4], vec![3], vec![6]];
        assert_eq!(CallGraph { successors }.find_cycles(), [true, true, false, true, true, true, false]);
    }
}
