//! Multiversioning: counts a function again for the callers that need it to borrow more than its inferred borrow
//! signature says.
//!
//! A caller that still needs an argument after the call gains nothing by passing it as owned. The callee would find it
//! shared, and pay a dup and a drop at each step into it. Such a call goes instead to a version that borrows the
//! argument.
//!
//! ```text
//! with one mirror           with versions
//! dup t
//! a = mirror(t)             a = mirror(t)       borrows t, and builds a new tree
//! b = mirror(t)             b = mirror#2(t)     owns t, and reuses its cells
//! ```
//!
//! Every function of the counted program is a *version*: a source function, counted for one borrow signature. Versions
//! are made on request, so only those that the entries reach are counted and compiled.

use rekind_ir::pure::{End, Function, Op, Stmt};
use rekind_ir::{Convention, FunctionId, Ownership};
use rustc_hash::FxHashMap;

use super::signature::BorrowSignature;
use crate::Options;
use crate::uses::variables_among;

/// The most versions that calls may request of one function, besides the one with the inferred signature.
const MAX_EXTRA_VERSIONS: usize = 2;
/// A function with more statements than this gets no extra versions.
const MAX_MULTIVERSIONED_STATEMENTS: usize = 400;

/// A function of the pure program, with the borrow signature that it is to be counted for.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Version {
    pub source: FunctionId,
    pub signature: BorrowSignature,
}

/// The versions that have been requested so far.
pub struct Versions<'p> {
    sources: &'p [Function],
    /// The policy for each source function.
    policies: Vec<VersionPolicy>,
    /// The versions in the order of their first requests. The position of each is its id in the counted program.
    requested: Vec<Version>,
    /// The inverse of `requested`.
    ids: FxHashMap<Version, FunctionId>,
    /// The position in `requested` of the first version that is yet to be counted.
    next: usize,
}

/// What decides the version that a call to one source function gets.
struct VersionPolicy {
    inferred: BorrowSignature,
    /// For each parameter, whether the function does more than store or return it, so that borrowing it saves
    /// something.
    is_worth_borrowing: Vec<bool>,
    extra_versions_left: usize,
}

impl<'p> Versions<'p> {
    /// Starts with no versions. `signatures` holds the inferred signature of each of `sources`.
    pub fn new(sources: &'p [Function], signatures: Vec<BorrowSignature>, options: Options) -> Self {
        let mut policies = Vec::with_capacity(sources.len());
        for (source, inferred) in sources.iter().zip(signatures) {
            let may_have_extra_versions =
                options.optimize && source.body.all_statements().count() <= MAX_MULTIVERSIONED_STATEMENTS;
            policies.push(VersionPolicy {
                inferred,
                is_worth_borrowing: parameters_worth_borrowing(source),
                extra_versions_left: if may_have_extra_versions { MAX_EXTRA_VERSIONS } else { 0 },
            });
        }
        Self { sources, policies, requested: Vec::new(), ids: FxHashMap::default(), next: 0 }
    }

    pub fn source(&self, id: FunctionId) -> &'p Function {
        &self.sources[id.index()]
    }

    /// Returns each requested version once, in the order of their ids.
    pub fn next_to_count(&mut self) -> Option<Version> {
        let version = self.requested.get(self.next)?.clone();
        self.next += 1;
        Some(version)
    }

    /// Requests the version of a uniform function that follows a convention, and returns its id.
    pub fn request_uniform(&mut self, source: FunctionId, convention: Convention) -> FunctionId {
        let positions = 0..self.source(source).parameters.len();
        let signature = positions.map(|position| convention.ownership(position)).collect();
        self.request(Version { source, signature })
    }

    /// Requests the best version for a call, and returns its id and its signature. `outlives_call` says of each
    /// argument whether the caller keeps it alive through the call in any case.
    pub fn request_for_call(&mut self, source: FunctionId, outlives_call: &[bool]) -> (FunctionId, BorrowSignature) {
        let policy = &mut self.policies[source.index()];
        let mut version = Version { source, signature: policy.inferred.clone() };
        for (position, ownership) in version.signature.iter_mut().enumerate() {
            if policy.is_worth_borrowing[position] && outlives_call[position] {
                *ownership = Ownership::Borrowed;
            }
        }
        let is_new_extra_version = version.signature != policy.inferred && !self.ids.contains_key(&version);
        if is_new_extra_version {
            if policy.extra_versions_left > 0 {
                policy.extra_versions_left -= 1;
            } else {
                version.signature.clone_from(&policy.inferred);
            }
        }
        let signature = version.signature.clone();
        (self.request(version), signature)
    }

    fn request(&mut self, version: Version) -> FunctionId {
        if let Some(&id) = self.ids.get(&version) {
            return id;
        }
        let id = FunctionId(self.requested.len() as u32);
        self.requested.push(version.clone());
        self.ids.insert(version, id);
        id
    }
}

/// Returns for each parameter whether borrowing it saves something. That is so if it starts a loop, or is an operand of
/// a statement that does not just store its operands or update them in place.
fn parameters_worth_borrowing(function: &Function) -> Vec<bool> {
    let mut is_worth_borrowing = vec![false; function.variables.len()];
    for block in function.body.blocks() {
        for statement in &block.statements {
            match statement {
                Stmt::Let(_, Op::Make(..) | Op::Unshare(..) | Op::Put(..) | Op::Modify(..) | Op::Insert(..)) => {}
                _ => statement.for_each_atom(|operand| {
                    if let Some(var) = operand.var() {
                        is_worth_borrowing[var.index()] = true;
                    }
                }),
            }
        }
        if let End::Loop(the_loop) = &block.end {
            for var in variables_among(&the_loop.arguments) {
                is_worth_borrowing[var.index()] = true;
            }
        }
    }
    function.parameters.iter().map(|parameter| is_worth_borrowing[parameter.index()]).collect()
}
