//! The syntax and the types of the user's part of a program, as the modules that make edits need them.

use rekind_frontend::syntax::{self, Expr, ExprKind, Pattern, Segment, Tree};
use rekind_frontend::{FileId, Name, Program, Span};
use rekind_typer::Checked;
use rekind_typer::types::{Class, Node, Type};
use rustc_hash::{FxHashMap, FxHashSet};

/// An expression that follows one of these and precedes one of [`CLOSERS`] needs no parentheses.
const OPENERS: [&str; 6] = ["(", "[", ",", " =", ":=", "->"];
const CLOSERS: [&str; 7] = [")", "]", "}", ",", "| ", "in ", "let "];

/// The defaults that are tried, in this order, for a value whose type the program leaves open.
pub const OPEN_DEFAULTS: [&str; 5] = ["\"\"", "0", "0.0", "false", "[]"];

/// A program that checks.
pub struct Outline<'a> {
    program: &'a Program,
    checked: &'a Checked,
    pub tree: &'a Tree,
    user_files: FxHashSet<FileId>,
    /// The type of the outermost expression at each place.
    types: FxHashMap<Span, Type>,
}

impl<'a> Outline<'a> {
    pub fn new(program: &'a Program, checked: &'a Checked) -> Self {
        let user_modules = program.modules.iter().filter(|module| module.library_name.is_none());
        let user_files = user_modules.map(|module| module.file).collect();
        let mut types: FxHashMap<Span, Type> = checked.tree.exprs.iter().map(|expr| (expr.span, expr.ty)).collect();
        // The typed tree has no node for the `?` of `e.a?`, which only asks that `e.a` be an option.
        for expr in &program.tree.exprs {
            if let ExprKind::OptionalPath { option, .. } = expr.kind
                && let Some(&ty) = types.get(&program.tree[option].span)
            {
                types.entry(expr.span).or_insert(ty);
            }
        }
        Outline { program, checked, tree: &program.tree, user_files, types }
    }

    pub fn expressions(&self) -> impl Iterator<Item = &'a Expr> {
        self.tree.exprs.iter().filter(|expr| self.user_files.contains(&expr.span.file))
    }

    pub fn patterns(&self) -> impl Iterator<Item = &'a Pattern> {
        self.tree.patterns.iter().filter(|pattern| self.user_files.contains(&pattern.span.file))
    }

    /// Lists the types that the user has written.
    pub fn annotations(&self) -> impl Iterator<Item = &'a syntax::Type> {
        self.tree.types.iter().filter(|annotation| self.user_files.contains(&annotation.span.file))
    }

    pub fn text(&self, span: Span) -> &'a str {
        self.program.sources.text(span)
    }

    pub fn name(&self, name: Name) -> &'a str {
        &self.program.names[name]
    }

    /// Returns the span of the top-level declaration that holds a place.
    pub fn declaration_around(&self, span: Span) -> Span {
        let declarations = self.program.modules.iter().flat_map(|module| &module.declarations);
        declarations.map(|declaration| declaration.span).find(|outer| outer.contains(span)).unwrap_or(span)
    }

    /// Whether any expression can stand at a place without parentheses.
    pub fn is_delimited(&self, span: Span) -> bool {
        let text = &self.program.sources[span.file].text;
        let before = text[..span.start as usize].trim_end();
        let after = text[span.end as usize..].trim_start();
        OPENERS.iter().any(|opener| before.ends_with(opener))
            && (after.is_empty() || CLOSERS.iter().any(|closer| after.starts_with(closer)))
    }

    pub fn type_at(&self, span: Span) -> Type {
        self.types.get(&span).copied().unwrap_or(Type::ERROR)
    }

    /// Returns the type of what the function at a place gives.
    pub fn result_type_at(&self, span: Span) -> Type {
        match self.checked.store.node(self.type_at(span)) {
            Node::Function(_, result) => result,
            _ => Type::ERROR,
        }
    }

    /// Whether a type is a variable that stands for `Int` or `Float`.
    pub fn is_open_number(&self, ty: Type) -> bool {
        matches!(self.checked.store.node(ty), Node::Variable(variable) if variable.class == Class::Num)
    }

    pub fn is_tags(&self, ty: Type) -> bool {
        self.checked.store.is_tags(ty)
    }

    pub fn is_option(&self, ty: Type) -> bool {
        let option = self.checked.prelude_type(self.program, "Option");
        matches!(self.checked.store.node(ty), Node::Named(data, _) if Some(data) == option)
    }

    /// Returns the source of a plain value of a type. If the type is open, that is `open_default`.
    pub fn default_of(&self, ty: Type, open_default: &'static str) -> Option<&'static str> {
        let store = &self.checked.store;
        match store.node(ty) {
            // A number that is left open is read as a `Float`, and `0` would make it an `Int`.
            _ if self.is_open_number(ty) && open_default != "0" => Some("0.0"),
            Node::Variable(variable) if variable.is_flexible_and_universal() => Some(open_default),
            Node::Named(data, _) => match &*store.data_type(data).name {
                "Int" => Some("0"),
                "Float" => Some("0.0"),
                "Bool" => Some("false"),
                "String" => Some("\"\""),
                "List" => Some("[]"),
                "Array" => Some("Array.from_list []"),
                "Map" => Some("Map.empty"),
                "Dict" => Some("Dict.empty"),
                "Set" => Some("Set.empty"),
                "Option" => Some("None"),
                _ => None,
            },
            _ if store.is_tags(ty) => Some("#none"),
            _ => None,
        }
    }

    /// Counts the options that the program turns into text. An edit must add none, or it would write `Some 1` for `1`.
    pub fn count_shown_options(&self) -> usize {
        let mut shown = Vec::new();
        for expr in self.expressions() {
            match &expr.kind {
                ExprKind::Interpolation(segments) => {
                    for segment in segments {
                        if let Segment::Insert(value) = *segment {
                            shown.push(self.type_at(self.tree[value].span));
                        }
                    }
                }
                ExprKind::Variable(_) if self.text(expr.span) == "show" => {
                    shown.extend(self.checked.store.uncurry(self.type_at(expr.span)).0);
                }
                _ => {}
            }
        }
        shown.into_iter().filter(|&ty| self.is_option(ty)).count()
    }
}

/// Counts the bytes between two places.
pub fn distance(first: Span, second: Span) -> u32 {
    if first.file != second.file {
        return u32::MAX;
    }
    first.start.max(second.start).saturating_sub(first.end.min(second.end))
}
