//! Finds recursion through closures: functions that make a closure whose code leads back to them.
//!
//! Inlining such a closure where it is called makes another known closure, and so on without end.

use rekind_ir::ensure_stack;

/// For each node of a graph, whether it lies on a cycle with another. This is Tarjan's algorithm.
pub fn on_cycles(edges: &[Vec<usize>]) -> Vec<bool> {
    let (marks, on_cycle) = (vec![Mark::New; edges.len()], vec![false; edges.len()]);
    let mut search = Search { edges, marks, open: Vec::new(), on_cycle };
    (0..edges.len()).for_each(|node| _ = search.visit(node));
    search.on_cycle
}

#[derive(Clone, Copy)]
enum Mark {
    New,
    /// With its position among the open nodes.
    Open(usize),
    Closed,
}

struct Search<'a> {
    edges: &'a [Vec<usize>],
    marks: Vec<Mark>,
    /// The nodes whose component is not complete, in the order of their discovery.
    open: Vec<usize>,
    on_cycle: Vec<bool>,
}

impl Search<'_> {
    /// The position of the earliest open node that this one reaches.
    fn visit(&mut self, node: usize) -> usize {
        let own = match self.marks[node] {
            Mark::New => self.open.len(),
            Mark::Open(position) => return position,
            Mark::Closed => return usize::MAX,
        };
        self.marks[node] = Mark::Open(own);
        self.open.push(node);
        let earliest =
            self.edges[node].iter().fold(own, |earliest, &next| earliest.min(ensure_stack(|| self.visit(next))));
        if earliest == own {
            let is_cycle = self.open.len() - own > 1;
            for member in self.open.drain(own..) {
                (self.marks[member], self.on_cycle[member]) = (Mark::Closed, is_cycle);
            }
        }
        earliest
    }
}

#[test]
fn a_path_between_cycles_is_on_neither() {
    let edges = [vec![1], vec![0, 2], vec![3], vec![4], vec![5, 4], vec![3], vec![6]];
    assert_eq!(on_cycles(&edges), [true, true, false, true, true, true, false]);
}
