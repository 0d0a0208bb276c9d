//! What names mean: the type assignment `Γ`, and the types, constructors and modules beside it.

use rekind_frontend::syntax::{Ident, Path};
use rekind_frontend::{Diagnostic, ModuleId, Name, Program, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Checker;
use crate::codes;
use crate::tree::{BinderId, BinderRole};
use crate::types::{DataId, Scheme, Type};

#[derive(Clone, Debug)]
pub enum TypeName {
    Data(DataId),
    /// The parameters are parts of the scheme, and carry the kinds that the body implies.
    Alias {
        parameters: Vec<Type>,
        body: Type,
        scheme: Scheme,
    },
}

#[derive(Clone, Debug, Default)]
pub struct Namespace {
    pub values: FxHashMap<Name, BinderId>,
    pub constructors: FxHashMap<Name, (DataId, u32)>,
    pub types: FxHashMap<Name, TypeName>,
    /// `None` for an import that failed.
    pub modules: FxHashMap<Name, Option<usize>>,
    pub is_library: bool,
    pub is_incomplete: bool,
}

/// One namespace for each module, then one for each module that has only primitives.
pub struct Scopes {
    pub spaces: Vec<Namespace>,
    pub current: usize,
    /// Holds the built-in types and the primitives without a module, if there is no library.
    pub prelude: usize,
    pub library: FxHashMap<Name, usize>,
    /// What each local name hid, to be restored when it goes out of scope.
    hidden: Vec<(Name, Option<BinderId>)>,
    /// The namespace of each primitive whose scheme nothing has needed yet.
    unread: FxHashMap<BinderId, usize>,
    /// The prelude's constructors that only the library sees.
    private: FxHashSet<Name>,
}

/// Which sort of name a path is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sort {
    Value,
    Constructor,
    Type,
}

impl Scopes {
    pub fn new(program: &Program) -> Scopes {
        let (mut spaces, mut library) = (Vec::new(), FxHashMap::default());
        for (index, module) in program.modules.iter().enumerate() {
            let (is_library, is_incomplete) = (module.library.is_some(), module.is_incomplete);
            spaces.push(Namespace { is_library, is_incomplete, ..Namespace::default() });
            library.extend(module.library.filter(|_| index > 0).map(|name| (name, index)));
        }
        let prelude = if spaces.first().is_some_and(|space| space.is_library) { 0 } else { spaces.len() };
        spaces.push(Namespace { is_library: true, ..Namespace::default() });
        let private = ["MapTip", "MapBin"].iter().filter_map(|name| program.names.get(name)).collect();
        Scopes { spaces, current: 0, prelude, library, hidden: Vec::new(), unread: FxHashMap::default(), private }
    }

    /// The values of the last module, and the data types of the prelude.
    pub fn finish(&mut self) -> (FxHashMap<Name, BinderId>, FxHashMap<Name, DataId>) {
        let types = self.spaces[self.prelude].types.iter().filter_map(|(&name, meaning)| match meaning {
            TypeName::Data(data) => Some((name, *data)),
            TypeName::Alias { .. } => None,
        });
        let types = types.collect();
        (std::mem::take(&mut self.here().values), types)
    }

    pub fn here(&mut self) -> &mut Namespace {
        &mut self.spaces[self.current]
    }

    pub fn enter_module(&mut self, program: &Program, module: ModuleId) {
        self.current = module.0 as usize;
        self.hidden.clear();
        let earlier = &program.modules[..self.current];
        if program.modules[self.current].continues
            && let Some(previous) = earlier.iter().rposition(|module| module.continues)
        {
            let is_incomplete = self.here().is_incomplete;
            *self.here() = Namespace { is_incomplete, ..std::mem::take(&mut self.spaces[previous]) };
        }
    }

    pub fn bind(&mut self, name: Name, binder: BinderId) {
        let hidden = self.here().values.insert(name, binder);
        self.hidden.push((name, hidden));
    }

    /// A point to [`leave`](Self::leave) to.
    pub fn mark(&self) -> usize {
        self.hidden.len()
    }

    pub fn leave(&mut self, mark: usize) {
        for (name, hidden) in self.hidden.drain(mark..).rev() {
            let values = &mut self.spaces[self.current].values;
            match hidden {
                Some(binder) => values.insert(name, binder),
                None => values.remove(&name),
            };
        }
    }

    /// Whether the current module may name `name` of the namespace `space`.
    pub fn is_visible(&self, program: &Program, space: usize, name: Name) -> bool {
        let is_private = program.names[name].starts_with('_') || space == self.prelude && self.private.contains(&name);
        !is_private || space == self.current || self.spaces[space].is_library && self.spaces[self.current].is_library
    }

    pub fn module(&self, name: Name) -> Option<Option<usize>> {
        self.spaces[self.current].modules.get(&name).copied().or_else(|| self.library.get(&name).map(|&it| Some(it)))
    }
}

impl Checker<'_> {
    pub(super) fn declare_primitives(&mut self) {
        for data in DataId::BUILT_IN {
            if let Some(name) = self.program.names.get(&self.store.data(data).name) {
                self.scopes.spaces[self.scopes.prelude].types.insert(name, TypeName::Data(data));
            }
        }
        for (index, primitive) in self.primitives.iter().enumerate() {
            let (name, span) = (self.text(primitive.name), primitive.scheme.span);
            let (space, name) = match primitive.module {
                None => (self.scopes.prelude, name.to_string()),
                Some(module) => {
                    let spaces = &mut self.scopes.spaces;
                    let space = *self.scopes.library.entry(module).or_insert_with(|| {
                        spaces.push(Namespace { is_library: true, ..Namespace::default() });
                        spaces.len() - 1
                    });
                    (space, [self.text(module), name].join("."))
                }
            };
            let binder = self.binder(&name, span, Type::ERROR, BinderRole::Primitive(index));
            self.scopes.spaces[space].values.insert(primitive.name, binder);
            self.scopes.unread.insert(binder, space);
        }
    }

    /// `Γ(x)`. A primitive's scheme is read at its first use, when the types that it names have been declared.
    pub(super) fn scheme_of(&mut self, binder: BinderId) -> Scheme {
        if let BinderRole::Primitive(index) = self.tree[binder].role
            && let Some(space) = self.scopes.unread.remove(&binder)
        {
            let user = std::mem::replace(&mut self.scopes.current, space);
            self.tree.binders[binder.0 as usize].scheme = self.signature(&self.primitives[index].scheme).scheme;
            self.scopes.current = user;
        }
        self.promised.get(&binder).copied().unwrap_or(self.tree[binder].scheme)
    }

    pub(super) fn value(&mut self, path: Path) -> Option<BinderId> {
        self.resolve(path, Sort::Value, |space, name| space.values.get(&name).copied())
    }

    pub(super) fn constructor(&mut self, path: Path) -> Option<(DataId, u32)> {
        self.resolve(path, Sort::Constructor, |space, name| space.constructors.get(&name).copied())
    }

    pub(super) fn type_name(&mut self, path: Path) -> Option<TypeName> {
        self.resolve(path, Sort::Type, |space, name| space.types.get(&name).cloned())
    }

    /// Looks a path up, or reports it.
    fn resolve<T>(&mut self, path: Path, sort: Sort, get: impl Fn(&Namespace, Name) -> Option<T>) -> Option<T> {
        let Ident { name, span } = path.name;
        let scopes = &self.scopes;
        let Some(module) = path.module else {
            let found = get(&scopes.spaces[scopes.current], name).or_else(|| {
                get(&scopes.spaces[scopes.prelude], name)
                    .filter(|_| scopes.is_visible(self.program, scopes.prelude, name))
            });
            if found.is_none() && !self.is_incomplete() && self.is_first_report(None, name) {
                self.emit(self.unknown_name(path.name, sort));
            }
            return found;
        };
        let Some(space) = scopes.module(module.name) else {
            if !self.is_incomplete() && self.is_first_report(Some(module.name), module.name) {
                self.emit(self.unknown_module(module, path.name));
            }
            return None;
        };
        let space = space?;
        let found = get(&scopes.spaces[space], name);
        let is_visible = scopes.is_visible(self.program, space, name);
        if found.is_some() && is_visible {
            return found;
        }
        let Namespace { is_library, is_incomplete, .. } = scopes.spaces[space];
        if found.is_some() && !is_library {
            let message = format!("`{}` is private to `{}`", self.text(name), self.text(module.name));
            let diagnostic = Diagnostic::error(codes::PRIVATE_NAME, span, message);
            self.emit(diagnostic.note("a name that starts with `_` is visible only in its own file"));
        } else if !is_incomplete && self.is_first_report(Some(module.name), name) {
            self.emit(self.unknown_member(module, space, path.name, sort));
        }
        None
    }

    fn is_first_report(&mut self, module: Option<Name>, name: Name) -> bool {
        !self.has_stopped && self.reported.insert((module, name))
    }

    /// Reports each name that stands a second time.
    pub(super) fn check_distinct(&mut self, names: impl IntoIterator<Item = Ident>, what: &str) {
        let mut seen: FxHashMap<Name, Span> = FxHashMap::default();
        for ident in names {
            if let Some(first) = seen.insert(ident.name, ident.span) {
                self.duplicate(ident, first, what);
            }
        }
    }

    pub(super) fn duplicate(&mut self, ident: Ident, first: Span, what: &str) {
        let message = format!("`{}` stands twice {what}", self.text(ident.name));
        let diagnostic = Diagnostic::error(codes::DUPLICATE_NAME, ident.span, message);
        self.emit(diagnostic.label("again here").also(first, "first here").help("rename one of them"));
    }
}
