//! The graph of closure flow analysis. A node stands for a set of values, and an edge leads from those to a [`Part`] of
//! theirs. Values that can meet in one variable are *unified*: their nodes become one, and so do the nodes of their
//! parts.
//!
//! ```text
//! p = new [f, x]                      p ─slot 0─► f
//! q = new [g, y]                      q ─slot 0─► g
//! jump L1(p) ... jump L1(q)           p and q are unified, and therefore f and g
//! ```

use rustc_hash::FxHashMap;

/// A set of values.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Node(usize);

/// A way to get from one value to another.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Part {
    /// A slot of a heap block. The tag and the size keep apart most heap blocks of different types.
    Slot { tag: u32, slot_count: u32, slot: u32 },
    /// Any slot, as that of an array or of a record of unknown shape. A node that has this part has no [`Part::Slot`].
    AnySlot,
    /// The first argument of a closure.
    Argument,
    /// What a closure gives for its first argument. If it waits for more, that is a partial application.
    Result,
}

/// A number of arguments that several closures wait for, or that several calls pass.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Arity {
    /// There are no such closures or calls.
    #[default]
    Unknown,
    Exactly(usize),
    Various,
}

impl Arity {
    fn join(self, other: Self) -> Self {
        if self == Self::Unknown || self == other {
            other
        } else if other == Self::Unknown {
            self
        } else {
            Self::Various
        }
    }
}

/// The arities that occur at one node.
#[derive(Clone, Copy, Default)]
pub struct Arities {
    /// What the closures wait for, with the partial applications that there may be.
    pub closures: Arity,
    /// What the calls pass. It is [`Arity::Various`] if an `apply` adapter may make or call one of the closures.
    pub calls: Arity,
}

/// A union-find forest of nodes.
#[derive(Default)]
pub struct Graph {
    parents: Vec<Node>,
    /// What is known of each node that is a root.
    facts: Vec<NodeFacts>,
    /// The pairs of nodes that are yet to be unified.
    worklist: Vec<(Node, Node)>,
}

#[derive(Default)]
struct NodeFacts {
    parts: FxHashMap<Part, Node>,
    arities: Arities,
}

impl Graph {
    pub fn new_node(&mut self) -> Node {
        let node = Node(self.parents.len());
        self.parents.push(node);
        self.facts.push(NodeFacts::default());
        node
    }

    /// Returns the node that stands for all those that have been unified with this one.
    pub fn root(&mut self, mut node: Node) -> Node {
        while self.parents[node.0] != node {
            let grandparent = self.parents[self.parents[node.0].0];
            self.parents[node.0] = grandparent;
            node = grandparent;
        }
        node
    }

    pub fn arities(&mut self, node: Node) -> Arities {
        let root = self.root(node);
        self.facts[root.0].arities
    }

    /// Records that a node has closures and calls of these arities.
    pub fn add_arities(&mut self, node: Node, added: Arities) {
        let root = self.root(node);
        let arities = &mut self.facts[root.0].arities;
        arities.closures = arities.closures.join(added.closures);
        arities.calls = arities.calls.join(added.calls);
    }

    /// Returns the node of a part of the values of `whole`.
    pub fn part(&mut self, whole: Node, part: Part) -> Node {
        let root = self.root(whole);
        if let Some(&known) = self.facts[root.0].parts.get(&part) {
            return known;
        }
        let node = self.new_node();
        self.add_edge(root, part, node);
        self.run_worklist();
        node
    }

    pub fn unify(&mut self, one: Node, other: Node) {
        self.worklist.push((one, other));
        self.run_worklist();
    }

    fn run_worklist(&mut self) {
        while let Some((one, other)) = self.worklist.pop() {
            let mut kept = self.root(one);
            let mut absorbed = self.root(other);
            if kept == absorbed {
                continue;
            }
            // Moving the fewer edges keeps the work nearly linear.
            if self.facts[kept.0].parts.len() < self.facts[absorbed.0].parts.len() {
                std::mem::swap(&mut kept, &mut absorbed);
            }
            self.parents[absorbed.0] = kept;
            let facts = std::mem::take(&mut self.facts[absorbed.0]);
            self.add_arities(kept, facts.arities);
            for (part, node) in facts.parts {
                self.add_edge(kept, part, node);
            }
        }
    }

    /// Adds an edge from a root. If it has one for the same values already, the two ends are queued to be unified.
    fn add_edge(&mut self, root: Node, mut part: Part, node: Node) {
        let parts = &mut self.facts[root.0].parts;
        if matches!(part, Part::Slot { .. }) && parts.contains_key(&Part::AnySlot) {
            part = Part::AnySlot;
        }
        if let Some(&known) = parts.get(&part) {
            self.worklist.push((known, node));
            return;
        }
        if part == Part::AnySlot {
            for (_, slot) in parts.extract_if(|part, _| matches!(part, Part::Slot { .. })) {
                self.worklist.push((slot, node));
            }
        }
        parts.insert(part, node);
    }
}
