//! Environments, which hold the local variables. The top-level names are in [`crate::globals`].

use rekind_frontend::syntax::ExprId;
use rekind_frontend::{Name, Span};

use crate::heap::{HeapObject, Shared};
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
    /// A scope that binds nothing. It records that a use-dependent definition is being evaluated for its use at `span`,
    /// where the environment was `env_at_use`. See [`crate::type_directed`].
    Use { span: Span, env_at_use: Env, outer: Env },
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

    /// Returns the environment with a record of the use at `span`, where the environment was `env_at_use`.
    pub fn with_use(self, span: Span, env_at_use: Env) -> Env {
        Env::starting_with(Scope::Use { span, env_at_use, outer: self })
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
                Scope::Use { outer, .. } => env = outer,
            }
        }
        None
    }

    /// Returns the names and values of an environment that has only variables, innermost first.
    pub fn variables(&self) -> impl Iterator<Item = (Name, &Value)> {
        let mut env = self;
        std::iter::from_fn(move || {
            let Scope::Variable { name, value, outer } = env.innermost_scope()? else { return None };
            env = outer;
            Some((*name, value))
        })
    }

    /// Returns the uses for which use-dependent definitions are being evaluated. The first is the innermost one that
    /// this environment records, and each of the others is the use of the definition that contains the one before.
    pub fn use_chain(&self) -> Vec<Span> {
        let mut chain = Vec::new();
        let mut env = self;
        while let Some(scope) = env.innermost_scope() {
            match scope {
                Scope::Variable { outer, .. } | Scope::Recursive { outer, .. } => env = outer,
                Scope::Use { span, env_at_use, .. } => {
                    chain.push(*span);
                    env = env_at_use;
                }
            }
        }
        chain
    }
}
