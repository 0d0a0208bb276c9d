//! The uses of each polymorphic name, and the flow of types along them.
//!
//! A use gives a type to each variable of a scheme. That type may mention the variables of the definition in which the
//! use stands, which get their types from the uses of that definition in turn.
//!
//! ```text
//! let get text = … Json.decode …       Json.decode is used at a, in `get`
//! let pair = (get "1", get "2")        get is used at b and at c, in `pair`
//! let main = fst pair + 1              pair is used at Int and at an open variable, in no polymorphic definition
//!
//! what flows from the variable of Json.decode:   a, b, c and the open variable
//! ```

use rekind_runtime::primitive::PRIMITIVES;
use rekind_typer::tree::{BinderId, BinderRole, Definition, ExprId, ExprKind, Tree};
use rekind_typer::types::{Store, Type};
use rustc_hash::{FxHashMap, FxHashSet};

use super::roles::is_decoding;
use crate::elaborate::entries::MainInstance;

/// The innermost polymorphic definition whose right side contains some place, if there is one.
pub type Scope = Option<BinderId>;

/// One use of a polymorphic name.
pub struct Use {
    /// The variable in the tree, or `None` for the host's use of `main`.
    pub expr: Option<ExprId>,
    /// The type for each variable of the scheme. It is empty at a recursive use, where they stand for themselves.
    pub instance: Vec<Type>,
    pub scope: Scope,
    /// The type of what the program takes from the value: that of `x.a.b` for a use `x` in that place.
    pub selected: Type,
    /// Whether the use stands in the name's own recursive group.
    pub is_recursive: bool,
}

/// The polymorphic definitions of a program, and their uses.
#[derive(Default)]
pub struct Uses {
    /// The polymorphic definitions in the order in which they start.
    pub definitions: Vec<BinderId>,
    /// The scope in which each of them stands.
    scopes: FxHashMap<BinderId, Scope>,
    /// The uses of each polymorphic definition and primitive, in source order.
    by_binder: FxHashMap<BinderId, Vec<Use>>,
    /// For each quantified variable, the names whose schemes have it, and its position there. Only the members of a
    /// recursive group have variables in common.
    owners: FxHashMap<Type, Vec<(BinderId, usize)>>,
}

/// A step of the walk that collects the uses.
enum Task<'t> {
    Definition(&'t Definition, Scope),
    /// The right side of a name.
    Value(BinderId, ExprId, Scope),
    Expr(ExprId, Scope),
    /// The end of the right sides of a recursive group.
    EndOfGroup(&'t [(BinderId, ExprId)]),
}

impl Uses {
    pub fn collect(tree: &Tree, store: &Store, definitions: &[&Definition], main: Option<&MainInstance>) -> Self {
        let mut uses = Self::default();
        let mut open_members = FxHashSet::default();
        let mut tasks: Vec<Task> =
            definitions.iter().rev().map(|definition| Task::Definition(definition, None)).collect();
        while let Some(task) = tasks.pop() {
            match task {
                Task::Definition(&Definition::Value(binder, value), scope) => {
                    tasks.push(Task::Value(binder, value, scope));
                }
                Task::Definition(Definition::Recursive(members), scope) => {
                    open_members.extend(members.iter().map(|&(binder, _)| binder));
                    tasks.push(Task::EndOfGroup(members));
                    tasks.extend(members.iter().rev().map(|&(binder, value)| Task::Value(binder, value, scope)));
                }
                Task::Definition(&Definition::Destructure(_, value), scope) => tasks.push(Task::Expr(value, scope)),
                Task::EndOfGroup(members) => {
                    for (binder, _) in members {
                        open_members.remove(binder);
                    }
                }
                Task::Value(binder, value, scope) if tree[binder].scheme.variables.is_empty() => {
                    tasks.push(Task::Expr(value, scope));
                }
                Task::Value(binder, value, scope) => {
                    uses.definitions.push(binder);
                    uses.scopes.insert(binder, scope);
                    uses.add_owner(tree, store, binder);
                    tasks.push(Task::Expr(value, Some(binder)));
                }
                Task::Expr(outermost, scope) => {
                    let mut expr = outermost;
                    while let ExprKind::Select(record, _) = tree[expr].kind {
                        expr = record;
                    }
                    match tree[expr].kind {
                        ExprKind::Variable(binder, instance) => {
                            let instance = store.type_list(instance).to_vec();
                            let selected = tree[outermost].ty;
                            let is_recursive = open_members.contains(&binder);
                            uses.add(
                                tree,
                                store,
                                binder,
                                Use { expr: Some(expr), instance, scope, selected, is_recursive },
                            );
                        }
                        ExprKind::Let(ref definitions, body) => {
                            tasks.push(Task::Expr(body, scope));
                            tasks
                                .extend(definitions.iter().rev().map(|definition| Task::Definition(definition, scope)));
                        }
                        _ => tasks.extend(tree.subterms(expr).into_iter().rev().map(|part| Task::Expr(part, scope))),
                    }
                }
            }
        }
        if let Some(main) = main {
            let instance = store.type_list(main.instance).to_vec();
            uses.add(
                tree,
                store,
                main.binder,
                Use { expr: None, instance, scope: None, selected: main.ty, is_recursive: false },
            );
        }
        uses
    }

    fn add(&mut self, tree: &Tree, store: &Store, binder: BinderId, new_use: Use) {
        if tree[binder].scheme.variables.is_empty() {
            return;
        }
        if matches!(tree[binder].role, BinderRole::Primitive(_)) && !self.by_binder.contains_key(&binder) {
            self.add_owner(tree, store, binder);
        }
        self.by_binder.entry(binder).or_default().push(new_use);
    }

    fn add_owner(&mut self, tree: &Tree, store: &Store, binder: BinderId) {
        for (position, &variable) in store.type_list(tree[binder].scheme.variables).iter().enumerate() {
            self.owners.entry(variable).or_default().push((binder, position));
        }
    }

    pub fn of(&self, binder: BinderId) -> &[Use] {
        self.by_binder.get(&binder).map_or(&[], Vec::as_slice)
    }

    /// Lists the polymorphic names that have a use, in no particular order.
    pub fn used_names(&self) -> impl Iterator<Item = BinderId> {
        self.by_binder.keys().copied()
    }

    /// Returns the scope in which a polymorphic definition stands.
    pub fn scope_of(&self, definition: BinderId) -> Scope {
        self.scopes[&definition]
    }

    /// Returns a name whose scheme quantifies a variable, or `None` if the variable is open.
    pub fn owner(&self, variable: Type) -> Option<BinderId> {
        self.owners.get(&variable).map(|owners| owners[0].0)
    }

    /// Finds the variables, quantified or open, that decide what is decoded.
    pub fn decoded_variables(&self, tree: &Tree, store: &Store) -> FxHashSet<Type> {
        self.variables_reaching(tree, store, is_decoding, |_, _, _| true)
    }

    /// Finds the variables, quantified or open, that decide the types at which the chosen primitives are used.
    /// `lets_through` may stop the flow from a name to one variable in the instance of a use.
    pub fn variables_reaching(
        &self,
        tree: &Tree,
        store: &Store,
        is_chosen: impl Fn(&str) -> bool,
        lets_through: impl FnMut(BinderId, &Use, Type) -> bool,
    ) -> FxHashSet<Type> {
        let mut variables = Vec::new();
        for binder in self.used_names() {
            if let BinderRole::Primitive(position) = tree[binder].role
                && is_chosen(PRIMITIVES[position].name)
            {
                variables.extend(store.type_list(tree[binder].scheme.variables));
            }
        }
        self.variables_deciding(store, variables, lets_through)
    }

    /// Finds the variables, quantified or open, that decide the types of some `variables`, which are among them.
    /// `lets_through` is as for [`Self::variables_reaching`].
    pub fn variables_deciding(
        &self,
        store: &Store,
        variables: Vec<Type>,
        mut lets_through: impl FnMut(BinderId, &Use, Type) -> bool,
    ) -> FxHashSet<Type> {
        let mut worklist = variables;
        let mut reaching: FxHashSet<Type> = worklist.iter().copied().collect();
        while let Some(variable) = worklist.pop() {
            let Some(owners) = self.owners.get(&variable) else { continue };
            for &(binder, position) in owners {
                for one_use in self.of(binder) {
                    let Some(&ty) = one_use.instance.get(position) else { continue };
                    for found in store.variables_in(&[ty]) {
                        if lets_through(binder, one_use, found) && reaching.insert(found) {
                            worklist.push(found);
                        }
                    }
                }
            }
        }
        reaching
    }
}
