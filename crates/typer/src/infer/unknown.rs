//! Messages for names that mean nothing, with the likely fix.

use rekind_frontend::syntax::{DeclarationKind, Ident, PatternKind};
use rekind_frontend::{Diagnostic, Name, Span};

use super::Checker;
use super::scope::{Namespace, Sort};
use crate::codes;
use crate::types::{Label, Node, Type};
use rekind_spelling::{NameKind, nearest};

/// What other languages call something, and what to write instead.
fn habit(name: &str, sort: Sort) -> Option<&'static str> {
    Some(match (sort, name) {
        (Sort::Value, "null" | "undefined" | "nil" | "none") | (Sort::Constructor, "Null" | "Nil" | "Nothing") => {
            "a value that may be missing is an `Option`: write `None`, and `Some x` for one that is there"
        }
        (Sort::Value, "not") => "negation is `!`, as in `!done`",
        (Sort::Value, "or") => "write `a || b`",
        (Sort::Value, "mod") => "the remainder is `a % b`",
        (Sort::Value, "return") => "a function's result is its body: leave `return` out",
        (Sort::Value, "console" | "print" | "println" | "print_endline" | "print_string" | "print_int" | "printf") => {
            "a program has no output but its result: `rekind run` prints the value of `main`"
        }
        (Sort::Value, "const" | "var" | "val" | "def") => "a name is defined with `let name = value`",
        (Sort::Value, "function" | "fn" | "lambda") => "a function is `fun x -> body`, or `let f x = body`",
        (Sort::Value, "for" | "while") => "there are no loops: use `List.map`, `List.fold`, `Int.fold` or `let rec`",
        (Sort::Value, "throw" | "raise" | "failwith" | "error") => "`fail \"message\"` stops the program",
        (Sort::Value, "select") => "keep some items with `List.filter`, and some events with `rekind filter`",
        (Sort::Value, "del" | "delete") => "remove a field with `record \\\\ label`",
        (Sort::Value, "float" | "float_of_int") => "convert with `Int.to_float`",
        (Sort::Value, "int_of_float" | "parseInt") => "see `Float.truncate`, `Float.round` and `Int.parse`",
        (Sort::Value, "string_of_int" | "string_of_float" | "tostring" | "toString" | "str") => {
            "`show x` gives a value's text, as does `\"\\(x)\"`"
        }
        (Sort::Value, "ref") => "nothing is mutable: pass the new value on, as `List.fold` does",
        (Sort::Value, "_") => "`_` stands only in patterns; a function of the missing part is `fun x -> …`",
        (Sort::Constructor, "True") => "write `true`",
        (Sort::Constructor, "False") => "write `false`",
        (Sort::Constructor, "Just") => "write `Some`",
        (Sort::Constructor, "Error") => "the constructors of `Result` are `Ok` and `Err`",
        (Sort::Type, "Number" | "Double") => "numbers are `Int` or `Float`",
        (Sort::Type, "Boolean") => "write `Bool`",
        (Sort::Type, "Maybe") => "write `Option`",
        (Sort::Type, "Unit" | "Void") => "the unit type is `{}`",
        (Sort::Type, "Num" | "Data") => "that is a kind, and stands after `where`: `a -> a where a :: Num`",
        _ => return None,
    })
}

/// The library's word for a function that other libraries name differently.
fn synonym(name: &str) -> &str {
    match name {
        "fold_left" | "foldl" | "reduce" | "fold_right" => "fold",
        "rev" => "reverse",
        "hd" | "first" => "head",
        "exists" | "some" => "any",
        "for_all" | "every" => "all",
        "mem" | "includes" => "contains",
        "len" | "size" | "count" => "length",
        "concat_map" => "flat_map",
        "flatten" | "flat" => "concat",
        "toUpperCase" | "uppercase_ascii" | "ascii_upcase" => "to_upper",
        "toLowerCase" | "lowercase_ascii" | "ascii_downcase" => "to_lower",
        "add" | "set" => "insert",
        _ => name,
    }
}

impl Sort {
    fn describe(self) -> (&'static str, &'static str) {
        match self {
            Sort::Value => (codes::UNKNOWN_NAME, "name"),
            Sort::Constructor => (codes::UNKNOWN_CONSTRUCTOR, "constructor"),
            Sort::Type => (codes::UNKNOWN_TYPE, "type"),
        }
    }

    fn names(self, space: &Namespace) -> Vec<Name> {
        match self {
            Sort::Value => space.values.keys().copied().collect(),
            Sort::Constructor => space.constructors.keys().copied().collect(),
            Sort::Type => space.types.keys().copied().collect(),
        }
    }
}

impl<'a> Checker<'a> {
    pub(super) fn unknown_name(&self, ident: Ident, sort: Sort) -> Diagnostic {
        let (name, (code, noun)) = (self.text(ident.name), sort.describe());
        let diagnostic = Diagnostic::error(code, ident.span, format!("unknown {noun} `{name}`"));
        if let Some(own) = self.defining.iter().rfind(|own| own.name == ident.name) {
            let diagnostic = diagnostic.also(own.span, "not in scope in its own definition");
            return match sort {
                Sort::Type => diagnostic.help("an alias cannot be recursive: declare a data type with `type`"),
                _ => diagnostic.help(format!("a function that calls itself needs `rec`: `let rec {name} …`")),
            };
        }
        if let Some(later) = self.declared_below(ident, sort) {
            let help = "a name is known only below its declaration: move it up, or join the two with `and`";
            return diagnostic.also(later, "declared here, further down").help(help);
        }
        if let Some(help) = habit(name, sort) {
            return diagnostic.help(help);
        }
        if sort == Sort::Value && !self.members_named(name).is_empty() {
            return diagnostic.help(format!("did you mean {}?", self.members_named(name).join(", or ")));
        }
        let spaces = [self.scopes.current, self.scopes.prelude];
        let candidates = |sort| spaces.into_iter().flat_map(move |space| self.visible_names(space, sort));
        match nearest(NameKind::Source, name, candidates(sort)) {
            Some(near) => diagnostic.help(format!("did you mean `{near}`?")),
            None if sort == Sort::Constructor && candidates(Sort::Type).any(|it| it == name) => {
                diagnostic.note(format!("`{name}` is a type, and cannot stand for a value"))
            }
            None if sort == Sort::Constructor => {
                diagnostic.note("a name with a capital is a constructor; variables start with a lower-case letter")
            }
            None => diagnostic,
        }
    }

    pub(super) fn unknown_member(&self, module: Ident, space: usize, ident: Ident, sort: Sort) -> Diagnostic {
        let (module, name, (code, noun)) = (self.text(module.name), self.text(ident.name), sort.describe());
        let diagnostic = Diagnostic::error(code, ident.span, format!("`{module}` has no {noun} `{name}`"));
        let names = self.visible_names(space, sort);
        let near =
            names.iter().copied().find(|&it| it == synonym(name)).or_else(|| nearest(NameKind::Source, name, names));
        match near {
            Some(near) => diagnostic.help(format!("did you mean `{module}.{near}`?")),
            None if self.visible_names(self.scopes.prelude, sort).contains(&name) => {
                diagnostic.help(format!("write `{name}`, without a module"))
            }
            None if name == "to_string" => diagnostic.help("`show x` gives a value's text"),
            None => diagnostic,
        }
    }

    pub(super) fn unknown_module(&self, module: Ident, member: Ident) -> Diagnostic {
        let name = self.text(module.name);
        let diagnostic = Diagnostic::error(codes::UNKNOWN_MODULE, module.span, format!("unknown module `{name}`"));
        let modules = self.scopes.library.keys().chain(self.scopes.spaces[self.scopes.current].modules.keys());
        let members = self.members_named(self.text(member.name));
        match nearest(NameKind::Source, name, modules.map(|&module| self.text(module))) {
            Some(near) => diagnostic.help(format!("did you mean `{near}`?")),
            None if !members.is_empty() => diagnostic.help(format!("did you mean {}?", members.join(" or "))),
            None => diagnostic.help(format!("a file becomes a module with `import \"file.rk\" as {name}`")),
        }
    }

    /// `List.length`, for `xs.length` where `xs` is a list.
    pub(super) fn library_function_for(&self, ty: Type, label: Label) -> Option<String> {
        let Node::Named(data, _) = self.store.node(ty) else { return None };
        let module = &self.store.data(data).name;
        let space = *self.scopes.library.get(&self.program.names.get(module)?)?;
        let (wanted, names) = (&**self.store.text(label), self.visible_names(space, Sort::Value));
        let name = [wanted, synonym(wanted)].into_iter().find(|name| names.contains(name))?;
        Some(format!("{module}.{name}"))
    }

    fn visible_names(&self, space: usize, sort: Sort) -> Vec<&'a str> {
        let names = sort.names(&self.scopes.spaces[space]).into_iter();
        names.filter(|&name| self.scopes.is_visible(self.program, space, name)).map(|name| self.text(name)).collect()
    }

    /// The members of other modules that have this name, quoted, the earliest modules first.
    fn members_named(&self, name: &str) -> Vec<String> {
        let imports = self.scopes.spaces[self.scopes.current].modules.iter();
        let imports = imports.filter_map(|(module, space)| Some((module, space.as_ref()?)));
        let mut members = Vec::new();
        for (&module, &space) in self.scopes.library.iter().chain(imports) {
            let names = self.visible_names(space, Sort::Value);
            if let Some(name) = [name, synonym(name)].into_iter().find(|name| names.contains(name)) {
                let module = self.text(module);
                members.push((module != "List", space, format!("`{module}.{name}`")));
            }
        }
        members.sort();
        members.into_iter().take(3).map(|member| member.2).collect()
    }

    fn declared_below(&self, ident: Ident, sort: Sort) -> Option<Span> {
        let declarations = &self.program.modules[self.module.0 as usize].declarations;
        let mut declared: Vec<Ident> = Vec::new();
        for declaration in declarations.iter().filter(|declaration| declaration.span.start > ident.span.start) {
            match (&declaration.kind, sort) {
                (DeclarationKind::Let(definition), Sort::Value) => {
                    for pattern in definition.bindings.iter().map(|binding| &self.syntax()[binding.pattern]) {
                        if let PatternKind::Variable(name) = pattern.kind {
                            declared.push(Ident { name, span: pattern.span });
                        }
                    }
                }
                (DeclarationKind::Types(types), Sort::Type) => declared.extend(types.iter().map(|data| data.name)),
                (DeclarationKind::Types(types), Sort::Constructor) => {
                    declared.extend(types.iter().flat_map(|data| &data.constructors).map(|it| it.name))
                }
                (DeclarationKind::Alias { name, .. }, Sort::Type) => declared.push(*name),
                _ => {}
            }
        }
        declared.into_iter().find(|other| other.name == ident.name).map(|other| other.span)
    }
}
