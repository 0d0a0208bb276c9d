//! Lambda lifting: finds the definitions that become functions, and what each needs from its surroundings.
//!
//! Every lambda is lifted to a function of its own, and so is every binding that takes evidence. The variables and the
//! evidence that are free in it are its *captures*, and become extra parameters. Top-level names are never captured.
//!
//! A named function is not captured either. Whoever uses it captures what it captures, and passes that along. So a
//! recursive function never captures itself, and the heap has no cycles.
//!
//! ```text
//! f = λn.                                  fun f(n):        return twice(n, 1)
//!   let add = λx. x + n in                 fun add(n, x):   return checked x + n
//!   let twice = λy. add (add y) in         fun twice(n, y): return add(n, add(n, y))
//!   twice 1
//! ```
//!
//! This module only analyses. [`free_variables`] walks the program once and finds what is free in each definition, and
//! [`LiftedDefinitions::captures`] replaces the named functions among those by their captures. The functions themselves
//! are made by [`instances`](super::instances).

mod free_variables;

use std::collections::BTreeSet;
use std::rc::Rc;

use rekind_ir::ensure_stack;
use rekind_runtime::Site;
use rustc_hash::FxHashMap;

use crate::indexed::{Expr, ParamId, Program, Term, VarId};

/// Identifies a [`LiftedDefinition`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DefinitionId(usize);

/// Identifies a group of definitions that all have the same captures: a recursive group, or one definition alone.
#[derive(Clone, Copy)]
struct GroupId(usize);

/// A definition that becomes a function: `name = λevidence. λparameters. body`. Either list may be empty.
#[derive(Clone)]
pub struct LiftedDefinition<'p> {
    pub name: Rc<str>,
    pub evidence: &'p [ParamId],
    pub parameters: &'p [VarId],
    pub body: &'p Expr,
    /// The site of the lambda, or of the body if there are no parameters.
    pub site: Site,
    /// An estimate of the code that an instance emits: the number of terms and patterns in the body, with those of the
    /// inner definitions, and a fixed amount for each function.
    pub size: usize,
    group: GroupId,
}

/// Some variables and evidence parameters. Captures are passed in the order of these sets.
#[derive(Default)]
pub struct Captures {
    pub variables: BTreeSet<VarId>,
    pub evidence: BTreeSet<ParamId>,
}

impl Captures {
    fn include(&mut self, other: &Self) {
        self.variables.extend(&other.variables);
        self.evidence.extend(&other.evidence);
    }
}

/// What is known of the captures of one group.
enum GroupCaptures {
    /// What is free in the group, including the names of other lifted definitions.
    Free(Captures),
    /// The captures, in which each of those names has been replaced by what its definition captures.
    Resolved(Rc<Captures>),
}

/// All the lifted definitions of a program.
pub struct LiftedDefinitions<'p> {
    program: &'p Program,
    definitions: Vec<LiftedDefinition<'p>>,
    groups: Vec<GroupCaptures>,
    named: FxHashMap<VarId, DefinitionId>,
    /// The lambdas that no binding names, by the address of their expression.
    anonymous: FxHashMap<*const Expr, DefinitionId>,
    /// The size of the whole program, measured as that of a definition is.
    program_size: usize,
}

/// Whether a value binding becomes a function, and so is not evaluated where it stands.
pub fn is_lifted(evidence: &[ParamId], value: &Expr) -> bool {
    !evidence.is_empty() || matches!(value.term, Term::Lambda(..))
}

impl<'p> LiftedDefinitions<'p> {
    pub fn collect(program: &'p Program) -> Self {
        let mut definitions = Self {
            program,
            definitions: Vec::new(),
            groups: Vec::new(),
            named: FxHashMap::default(),
            anonymous: FxHashMap::default(),
            program_size: 0,
        };
        free_variables::add_definitions(&mut definitions);
        definitions
    }

    pub fn program_size(&self) -> usize {
        self.program_size
    }

    pub fn get(&self, id: DefinitionId) -> &LiftedDefinition<'p> {
        &self.definitions[id.0]
    }

    /// Returns the definition that a variable names, or `None` if the variable holds an ordinary value.
    pub fn named(&self, variable: VarId) -> Option<DefinitionId> {
        self.named.get(&variable).copied()
    }

    /// Returns the definition of a lambda that no binding names.
    pub fn anonymous(&self, lambda: &Expr) -> DefinitionId {
        self.anonymous[&std::ptr::from_ref(lambda)]
    }

    /// Returns what a definition captures. This is worked out when it is first needed.
    pub fn captures(&mut self, id: DefinitionId) -> Rc<Captures> {
        let GroupId(group) = self.get(id).group;
        let free = match &mut self.groups[group] {
            GroupCaptures::Resolved(captures) => return captures.clone(),
            GroupCaptures::Free(free) => std::mem::take(free),
        };
        let captures = Rc::new(self.resolve(free));
        self.groups[group] = GroupCaptures::Resolved(captures.clone());
        captures
    }

    /// Turns what is free in a group into its captures. The recursion ends, because the names of a group are free only
    /// in the groups that lie inside it or come after it.
    fn resolve(&mut self, free: Captures) -> Captures {
        let mut captures = Captures { variables: BTreeSet::new(), evidence: free.evidence };
        for variable in free.variables {
            if let Some(definition) = self.named(variable) {
                let indirect = ensure_stack(|| self.captures(definition));
                captures.include(&indirect);
                continue;
            }
            captures.variables.insert(variable);
            // The parameter that the variable becomes needs its representation.
            if let Some(parameter) = self.program.variable(variable).rep.parameter() {
                captures.evidence.insert(parameter);
            }
        }
        captures
    }
}
