//! Clones a function for the callers that need it to borrow more than its inferred signature says.
//!
//! A caller that still needs an argument after the call gains nothing by passing it as owned. The callee would find it
//! shared, and pay a dup and a drop at each step into it. Such a call goes instead to a clone that borrows the
//! argument.
//!
//! ```text
//! with one mirror           with clones
//! dup t
//! a = mirror(t)             a = mirror(t)       borrows t, and builds a new tree
//! b = mirror(t)             b = mirror#2(t)     owns t, and reuses its cells
//! ```
//!
//! Every function of the counted program is a clone of a source function for one signature. Clones are made on request,
//! so only those that the entries reach are counted and compiled.

use rekind_ir::pure::{End, Function, Op, Stmt};
use rekind_ir::{FunctionId, Ownership};
use rustc_hash::FxHashMap;

use super::signature::Signature;
use super::uses::variables_among;
use crate::Options;

/// The most clones that calls may request of one function, besides the one with the inferred signature.
const MAX_EXTRA_CLONES: usize = 2;
/// A function with more statements than this gets no extra clones.
const MAX_CLONED_STATEMENTS: usize = 400;

/// A function of the pure program, with the signature that it is to be counted for.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct FunctionClone {
    pub source: FunctionId,
    pub signature: Signature,
}

/// The clones that have been requested so far.
pub struct Clones<'p> {
    sources: &'p [Function],
    /// The policy for each source function.
    policies: Vec<ClonePolicy>,
    /// The clones in the order of their first requests. The position of each is its id in the counted program.
    requested: Vec<FunctionClone>,
    /// The inverse of `requested`.
    ids: FxHashMap<FunctionClone, FunctionId>,
    /// The position in `requested` of the first clone that is yet to be counted.
    next: usize,
}

/// What decides the clone that a call to one source function gets.
struct ClonePolicy {
    inferred: Signature,
    /// For each parameter, whether the function does more than store or return it, so that borrowing it saves
    /// something.
    is_worth_borrowing: Vec<bool>,
    extra_clones_left: usize,
}

impl<'p> Clones<'p> {
    /// Starts with no clones. `signatures` holds the inferred signature of each of `sources`.
    pub fn new(sources: &'p [Function], signatures: Vec<Signature>, options: Options) -> Self {
        let mut policies = Vec::with_capacity(sources.len());
        for (source, inferred) in sources.iter().zip(signatures) {
            let may_clone = options.optimize && source.body.all_statements().count() <= MAX_CLONED_STATEMENTS;
            policies.push(ClonePolicy {
                inferred,
                is_worth_borrowing: inspected_parameters(source),
                extra_clones_left: if may_clone { MAX_EXTRA_CLONES } else { 0 },
            });
        }
        Self { sources, policies, requested: Vec::new(), ids: FxHashMap::default(), next: 0 }
    }

    pub fn source(&self, id: FunctionId) -> &'p Function {
        &self.sources[id.index()]
    }

    /// Returns each requested clone once, in the order of their ids.
    pub fn next_to_count(&mut self) -> Option<FunctionClone> {
        let clone = self.requested.get(self.next)?.clone();
        self.next += 1;
        Some(clone)
    }

    /// Requests the clone of a uniform function that takes all its parameters with one ownership, and returns its id.
    pub fn request_uniform(&mut self, source: FunctionId, ownership: Ownership) -> FunctionId {
        let signature = vec![ownership; self.source(source).parameters.len()];
        self.request(FunctionClone { source, signature })
    }

    /// Requests the best clone for a call, and returns its id and its signature. `outlives_call` says of each argument
    /// whether the caller keeps it alive through the call in any case.
    pub fn request_for_call(&mut self, source: FunctionId, outlives_call: &[bool]) -> (FunctionId, Signature) {
        let policy = &mut self.policies[source.index()];
        let mut clone = FunctionClone { source, signature: policy.inferred.clone() };
        for (position, ownership) in clone.signature.iter_mut().enumerate() {
            if policy.is_worth_borrowing[position] && outlives_call[position] {
                *ownership = Ownership::Borrowed;
            }
        }
        let is_new_extra_clone = clone.signature != policy.inferred && !self.ids.contains_key(&clone);
        if is_new_extra_clone {
            if policy.extra_clones_left > 0 {
                policy.extra_clones_left -= 1;
            } else {
                clone.signature.clone_from(&policy.inferred);
            }
        }
        let signature = clone.signature.clone();
        (self.request(clone), signature)
    }

    fn request(&mut self, clone: FunctionClone) -> FunctionId {
        if let Some(&id) = self.ids.get(&clone) {
            return id;
        }
        let id = FunctionId(self.requested.len() as u32);
        self.requested.push(clone.clone());
        self.ids.insert(clone, id);
        id
    }
}

/// Returns for each parameter whether it starts a loop, or is an operand of a statement that does not just store its
/// operands or update them in place.
fn inspected_parameters(function: &Function) -> Vec<bool> {
    let mut is_inspected = vec![false; function.variables.len()];
    for block in function.body.blocks() {
        for statement in &block.statements {
            match statement {
                Stmt::Let(_, Op::Make(..) | Op::Unshare(..) | Op::Put(..) | Op::Modify(..) | Op::Insert(..)) => {}
                _ => statement.for_each_atom(|operand| {
                    if let Some(var) = operand.var() {
                        is_inspected[var.index()] = true;
                    }
                }),
            }
        }
        if let End::Loop(repeat) = &block.end {
            for var in variables_among(&repeat.arguments) {
                is_inspected[var.index()] = true;
            }
        }
    }
    function.parameters.iter().map(|parameter| is_inspected[parameter.index()]).collect()
}
