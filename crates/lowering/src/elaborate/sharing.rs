//! Shares the evaluations of a polymorphic definition that is not a value.
//!
//! An index abstraction delays its body, and `let` generalises any expression. Left alone, the expression would not be
//! evaluated where it stands, and would be evaluated again at every use. That would change the meaning of one that
//! fails or loops, and the cost of any other.
//!
//! To keep the meaning, such a *shared definition* is followed by one evaluation for each instance that its uses need,
//! or for the default instance if they need none. To keep the cost, a use whose evidence is not in scope at the
//! definition goes through a memo table. Below, `cell()` makes the table and `once` is a use that goes through it.
//!
//! ```text
//! let get = identity (fun r -> r.b)        get = λI_b. identity (λr. r[I_b])
//!                                          get@memo = cell()
//!                                          get@1 = get 1
//! let via r = get r                        via = λI_b. λr. once(get@memo, get I_b) r
//! let main = get {a = 1, b = 2}            main = get@1 [1, 2]
//! ```
//!
//! A *small value*, such as a function, `[]` or a partial application, cannot fail or loop and is cheap to build. It is
//! not shared, but built anew at each use.

use rekind_frontend::syntax::BinaryOp;
use rekind_runtime::Site;
use rekind_typer::tree::{BinderId, ExprId, ExprKind};
use rustc_hash::FxHashMap;

use super::Elaborator;
use super::bindings::ElaboratedDefinition;
use crate::indexed::{self, Binding, Evidence, Expr, IndexAbstraction, ParamId, RepTerm, Term, VarId, Variable};

/// A small value has at most this many nodes.
const MAX_SMALL_VALUE_NODES: usize = 32;

/// Which definitions are shared, and what is needed to decide that for later ones.
#[derive(Default)]
pub struct Sharing {
    /// The shared definitions whose scope is being elaborated.
    definitions: FxHashMap<BinderId, SharedDefinition>,
    /// The number of nodes that each use of a polymorphic small value builds.
    small_value_sizes: FxHashMap<BinderId, usize>,
    /// The number of parameters of each name that is bound to a function.
    arities: FxHashMap<BinderId, usize>,
}

/// A shared definition, and the evaluations of it that the uses so far need.
struct SharedDefinition {
    /// The variable that is bound to the index abstraction.
    variable: VarId,
    /// The definition's own first parameter. Neither it nor any later one is in scope where the definition stands.
    first_parameter: ParamId,
    /// The variable that holds the value of each instance.
    instances: FxHashMap<Vec<Evidence>, VarId>,
    /// The variable that holds the memo table, once a use needs one.
    memo_table: Option<VarId>,
    site: Site,
}

impl Sharing {
    pub fn is_shared(&self, binder: BinderId) -> bool {
        self.definitions.contains_key(&binder)
    }

    pub fn note_arity(&mut self, binder: BinderId, arity: usize) {
        self.arities.insert(binder, arity);
    }
}

impl Elaborator<'_> {
    /// Decides whether `binder = value`, which has been elaborated to `abstraction`, is a shared definition.
    pub(super) fn plan_sharing(&mut self, binder: BinderId, value: ExprId, abstraction: &IndexAbstraction) {
        // A definition that takes no evidence is evaluated where it stands in any case.
        let Some(&first_parameter) = abstraction.evidence.first() else { return };
        if let Some(size) = self.small_value_size(value) {
            self.sharing.small_value_sizes.insert(binder, size);
            return;
        }
        let shared = SharedDefinition {
            variable: abstraction.variable,
            first_parameter,
            instances: FxHashMap::default(),
            memo_table: None,
            site: abstraction.value.site,
        };
        self.sharing.definitions.insert(binder, shared);
    }

    /// Counts the nodes of a small value. Returns `None` if the expression is too large, or may fail or loop.
    fn small_value_size(&self, value: ExprId) -> Option<usize> {
        let mut size = 0;
        let mut worklist = vec![value];
        while let Some(expr) = worklist.pop() {
            match self.tree[expr].kind {
                ExprKind::Literal(_) | ExprKind::Constructor(..) | ExprKind::Function(..) => size += 1,
                // A use of another small value builds all the nodes of that one.
                ExprKind::Variable(binder, _) => size += self.sharing.small_value_sizes.get(&binder).unwrap_or(&1),
                ExprKind::Apply(head, ref arguments) if self.may_run_code(head, arguments.len()) => return None,
                ExprKind::Apply(..)
                | ExprKind::Binary(BinaryOp::Cons, ..)
                | ExprKind::Tuple(_)
                | ExprKind::List(_)
                | ExprKind::Record(_) => {
                    size += 1;
                    worklist.extend(self.tree.subterms(expr));
                }
                _ => return None,
            }
            if size > MAX_SMALL_VALUE_NODES {
                return None;
            }
        }
        Some(size)
    }

    /// Whether applying `head` to so many arguments may do more than construct data or a partial application.
    fn may_run_code(&self, head: ExprId, argument_count: usize) -> bool {
        match self.tree[head].kind {
            ExprKind::Constructor(..) => false,
            ExprKind::Variable(binder, _) => {
                let known_arity = match self.primitive_of(binder) {
                    Some(primitive) => Some(primitive.arity),
                    None => self.sharing.arities.get(&binder).copied(),
                };
                known_arity.is_none_or(|arity| argument_count >= arity)
            }
            _ => true,
        }
    }

    /// Elaborates a use of a shared definition at the instance that has this evidence and this representation.
    pub(super) fn use_shared_definition(&mut self, binder: BinderId, evidence: Vec<Evidence>, rep: RepTerm) -> Term {
        let newest_parameter = self.newest_parameter(&evidence);
        let shared = self.sharing.definitions.get_mut(&binder).expect("the definition is shared");
        let variable = shared.variable;

        let is_in_scope_at_definition = newest_parameter.is_none_or(|newest| newest < shared.first_parameter);
        if is_in_scope_at_definition {
            let number = shared.instances.len() + 1;
            let instance = shared
                .instances
                .entry(evidence)
                .or_insert_with(|| derived_variable(&mut self.output, variable, &number.to_string(), rep));
            Term::Variable(*instance, Vec::new())
        } else {
            let table = shared
                .memo_table
                .get_or_insert_with(|| derived_variable(&mut self.output, variable, "memo", RepTerm::POINTER));
            Term::Memoized { table: *table, variable, evidence }
        }
    }

    /// Returns the newest of the parameters that some evidence mentions, or `None` if the evidence is constant.
    fn newest_parameter(&self, evidence: &[Evidence]) -> Option<ParamId> {
        let newest_of_each = evidence.iter().filter_map(|argument| match argument {
            Evidence::Index(index) => index.parameter,
            Evidence::Rep(rep) => rep.parameter(),
            Evidence::Descriptor(descriptor) => descriptor.arguments.iter().copied().max(),
            Evidence::Layout(layout) => self.layouts.newest_parameter(*layout),
        });
        newest_of_each.max()
    }

    /// Returns the bindings of some definitions, with each shared definition followed by its evaluations. The whole
    /// scope of the definitions must have been elaborated.
    pub(super) fn add_shared_instances(&mut self, definitions: Vec<ElaboratedDefinition>) -> Vec<Binding> {
        let mut bindings = Vec::with_capacity(definitions.len());
        for definition in definitions {
            bindings.push(definition.binding);
            if let Some(binder) = definition.shared_binder {
                bindings.extend(self.evaluations(binder));
            }
        }
        bindings
    }

    /// Binds the instances and the memo table of a shared definition, in the order in which they were first needed.
    fn evaluations(&mut self, binder: BinderId) -> Vec<Binding> {
        let shared = self.sharing.definitions.remove(&binder).expect("the definition is shared");
        let mut terms = Vec::new();
        if shared.instances.is_empty() {
            terms.push(self.default_instance(binder, shared.variable));
        }
        for (evidence, instance) in shared.instances {
            terms.push((instance, Term::Variable(shared.variable, evidence)));
        }
        if let Some(table) = shared.memo_table {
            terms.push((table, Term::NewMemoTable));
        }
        terms.sort_by_key(|(variable, _)| *variable);

        let mut bindings = Vec::with_capacity(terms.len());
        for (variable, term) in terms {
            let value = Expr { term, rep: self.output.variable(variable).rep, site: shared.site };
            bindings.push(Binding::monomorphic(variable, value));
        }
        bindings
    }

    /// Returns a variable for the default instance of a shared definition, and the term that evaluates that instance.
    fn default_instance(&mut self, binder: BinderId, variable: VarId) -> (VarId, Term) {
        // The scheme's variables have no evidence outside the definition, so here they stand for their defaults.
        let quantified = self.quantified[&binder].clone();
        let evidence = self.with_empty_layout_cache(|elaborator| elaborator.evidence_arguments(&quantified, &[]));
        let rep = self.rep(self.tree[binder].scheme.body);
        let instance = derived_variable(&mut self.output, variable, "default", rep);
        (instance, Term::Variable(variable, evidence))
    }
}

/// Makes a variable that is named after another, as `f@1` is after `f`.
fn derived_variable(program: &mut indexed::Program, original: VarId, suffix: &str, rep: RepTerm) -> VarId {
    let original = program.variable(original);
    let name = format!("{}@{suffix}", original.name).into();
    program.add_variable(Variable { name, rep, in_library: original.in_library })
}
