//! Environments, which hold the local variables. The top-level names are in [`crate::globals`].

use std::rc::{Rc, Weak};

use rekind_frontend::syntax::ExprId;
use rekind_frontend::{Name, Span};

use crate::heap::{HeapObject, Shared};
use crate::type_directed::{Evaluations, TypeContext};
use crate::value::Value;

/// The local variables, as an immutable linked list of scopes, innermost first. The default has none.
#[derive(Clone, Default)]
pub struct Env(Option<Shared<Scope>>);

/// One link of an environment. Its `outer` is the rest of the environment.
enum Scope {
    /// One variable.
    Variable { name: Name, value: Value, outer: Env },
    /// The functions of a `let rec`. Their closures are made each time they are looked up, since a closure that was
    /// stored here would be part of a cycle, and would never be freed.
    Recursive { functions: Box<[NamedExpr]>, outer: Env },
    /// A scope that binds nothing. It records the context in which a use-dependent definition is being evaluated: see
    /// [`crate::type_directed`]. If that is shared, its evaluations hold closures over this scope, so the reference to
    /// them is weak.
    Types { context: TypeContext, evaluations: Weak<Evaluations>, outer: Env },
}

impl HeapObject for Scope {}

/// A name, and the expression that a `let` binds it to.
#[derive(Clone, Copy)]
pub struct NamedExpr {
    pub name: Name,
    pub expr: ExprId,
}

impl Env {
    /// Returns the environment with one more variable.
    pub fn with_variable(self, name: Name, value: Value) -> Env {
        Env::starting_with(Scope::Variable { name, value, outer: self })
    }

    /// Returns the environment with the functions of a `let rec`.
    pub fn with_recursive(self, functions: Box<[NamedExpr]>) -> Env {
        Env::starting_with(Scope::Recursive { functions, outer: self })
    }

    /// Returns the environment for the right side of a use-dependent definition, which has `evaluations` if it is
    /// shared.
    pub fn with_types(self, context: TypeContext, evaluations: Option<&Rc<Evaluations>>) -> Env {
        let evaluations = evaluations.map(Rc::downgrade).unwrap_or_default();
        Env::starting_with(Scope::Types { context, evaluations, outer: self })
    }

    fn starting_with(scope: Scope) -> Env {
        Env(Some(Shared::new(scope)))
    }

    fn innermost_scope(&self) -> Option<&Scope> {
        self.0.as_deref()
    }

    /// Returns the value of the innermost variable of this name, if there is one.
    pub fn lookup(&self, wanted: Name) -> Option<Value> {
        let mut env = self;
        while let Some(scope) = env.innermost_scope() {
            match scope {
                Scope::Variable { name, value, outer } => {
                    if *name == wanted {
                        return Some(value.clone());
                    }
                    env = outer;
                }
                Scope::Recursive { functions, outer } => {
                    if let Some(function) = functions.iter().find(|function| function.name == wanted) {
                        return Some(Value::closure(function.expr, env.clone()));
                    }
                    env = outer;
                }
                Scope::Types { outer, .. } => env = outer,
            }
        }
        None
    }

    /// Returns the names and values of the variables, innermost first, as far as the first scope of another sort.
    pub fn variables(&self) -> impl Iterator<Item = (Name, &Value)> {
        let mut env = self;
        std::iter::from_fn(move || {
            let Scope::Variable { name, value, outer } = env.innermost_scope()? else { return None };
            env = outer;
            Some((*name, value))
        })
    }

    /// Returns the context of the innermost use-dependent definition, or else that of the top level.
    pub fn type_context(&self) -> TypeContext {
        let mut env = self;
        while let Some(scope) = env.innermost_scope() {
            match scope {
                Scope::Variable { outer, .. } | Scope::Recursive { outer, .. } => env = outer,
                Scope::Types { context, .. } => return *context,
            }
        }
        TypeContext::default()
    }

    /// Returns the evaluations of the enclosing shared definition whose name is at `binder`, unless they are gone.
    pub fn evaluations_of(&self, binder: Span) -> Option<Rc<Evaluations>> {
        let mut env = self;
        while let Some(scope) = env.innermost_scope() {
            if let Scope::Types { evaluations, .. } = scope
                && let Some(evaluations) = evaluations.upgrade()
                && evaluations.binder == binder
            {
                return Some(evaluations);
            }
            let (Scope::Variable { outer, .. } | Scope::Recursive { outer, .. } | Scope::Types { outer, .. }) = scope;
            env = outer;
        }
        None
    }
}
