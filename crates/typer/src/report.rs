//! A failed unification in the user's words: why the two types met, where each came from, and the likely fix.

mod fields;
mod slips;

use rekind_frontend::syntax::{self, BinaryOp};
use rekind_frontend::{Diagnostic, Program, Span};

use crate::codes;
use crate::notation::{Notation, Style};
use crate::types::{Clash, Class, Failure, Label, Node, Origin, Role, Store, Type, Variable};

/// Why two types met.
#[derive(Clone, Copy, Debug)]
pub enum Context<'a> {
    /// `position` counts from 0, and is `usize::MAX` for the left of `|>`.
    Argument {
        function: Option<syntax::ExprId>,
        position: usize,
        fits_later: bool,
    },
    Condition,
    /// A branch, an arm or an item, against the first of them.
    Sibling(&'static str, syntax::ExprId),
    /// The operand of an operator that has one type for it.
    Operand(&'static str),
    /// A right operand, against the left one.
    Beside(BinaryOp, Span, Option<syntax::ExprId>),
    /// An operand, against an integer literal.
    ComparedWithInteger,
    /// The record of a selection, an update, an extension or a removal.
    Operation(Label, Role),
    /// A field's new value.
    Update(Label),
    /// A pattern's type is the expected one, and the matched value's the actual.
    Pattern(Option<Span>),
    /// A name in `p | q`, against its first binding.
    Alternative(&'a str, Span),
    Annotation(Span),
    Signature(&'a str, Span),
    /// A recursive function's body, against what its own calls return.
    Recursion(&'a str),
    /// An alias's argument.
    Alias(&'a str),
    /// A part of a written type or kind.
    Written,
    Host(&'a str),
}

/// Where and why an equation arose.
#[derive(Clone, Copy, Debug)]
pub struct Site<'a> {
    pub span: Span,
    /// The expression that has the actual type.
    pub expr: Option<syntax::ExprId>,
    pub context: Context<'a>,
}

pub struct Report<'a> {
    program: &'a Program,
    store: &'a Store,
    site: Site<'a>,
    notation: Notation,
}

/// "1 argument", "2 arguments"
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

impl<'a> Report<'a> {
    pub fn new(program: &'a Program, store: &'a Store, site: Site<'a>) -> Report<'a> {
        Report { program, store, site, notation: Notation::new(Style::Message) }
    }

    /// Keeps the names of a signature's variables for them.
    pub fn reserve<'n>(&mut self, names: impl Iterator<Item = &'n str>) {
        names.for_each(|name| self.notation.reserve(name));
    }

    pub fn failure(mut self, failure: &Failure, expected: Type, actual: Type) -> Diagnostic {
        let diagnostic = match failure.clash {
            Clash::Fields { expected, actual, ref conflicts } => self.conflicts(failure, expected, actual, conflicts),
            Clash::Mismatch { expected: inner, actual: found } => {
                self.mismatch(failure, (expected, actual), (inner, found))
            }
            Clash::Occurs { variable, ty } => self.infinite(variable, ty),
            Clash::Class { ty, class, origin } => self.outside_class(failure, ty, class, origin),
        };
        self.tidy(diagnostic)
    }

    /// A value of type `ty`, at `function`, is given the argument at this site.
    pub fn not_a_function(mut self, function: Span, ty: Type) -> Diagnostic {
        let Context::Argument { function: source, position, .. } = self.site.context else {
            unreachable!("only an argument is given to a function")
        };
        let (name, shown) = (self.name_of(source), self.show(ty));
        let diagnostic = match position {
            0 | usize::MAX => {
                let message = format!("{} is {shown}, not a function", name.unwrap_or("this".into()));
                Diagnostic::error(codes::NOT_A_FUNCTION, function, message)
                    .also(self.site.span, "but it is given this argument")
            }
            _ => {
                let name = name.unwrap_or("this function".into());
                let message = format!("{name} takes {}, but is given more", count(position, "argument"));
                Diagnostic::error(codes::NOT_A_FUNCTION, self.site.span, message)
                    .label("one too many")
                    .also(function, format!("its result is {shown}"))
            }
        };
        let help = self.call_slip(function, ty, position);
        self.tidy(help.into_iter().fold(diagnostic, Diagnostic::help))
    }

    fn mismatch(&mut self, failure: &Failure, (expected, actual): (Type, Type), inner: (Type, Type)) -> Diagnostic {
        let is_whole = (self.store.resolve(expected), self.store.resolve(actual)) == inner;
        let wants_record = self.store.record_kind(inner.0).is_some() && !self.store.is_record(inner.1);
        let rigid = self.rigid_name(inner.0).or(self.rigid_name(inner.1));
        let mut diagnostic = if let Some(path) = self.path(failure) {
            self.field_mismatch(failure, &path, inner)
        } else if wants_record && is_whole {
            self.not_a_record(inner)
        } else {
            let (wanted, found) = (self.show(expected), self.show(actual));
            let mut diagnostic = self.headline(&wanted, &found, actual);
            let (inner_wanted, inner_found) = (self.show(inner.0), self.show(inner.1));
            if wanted.len() + found.len() > 2 * (inner_wanted.len() + inner_found.len()) + 8 {
                diagnostic =
                    diagnostic.note(format!("they differ where one has {inner_wanted} and the other {inner_found}"));
            }
            diagnostic
        };
        if wants_record {
            diagnostic.code = codes::NOT_A_RECORD;
            if let Some(&(label, field)) = self.store.known_fields(inner.0).first() {
                diagnostic = self.origin(diagnostic, field.origin, label);
            }
        }
        if let (Node::Named(first, _), Node::Named(second, _)) = (self.store.node(inner.0), self.store.node(inner.1))
            && let [first, second] = [first, second].map(|data| self.store.data(data))
            && first.name == second.name
        {
            let declarations = first.span.into_iter().chain(second.span);
            let diagnostic = declarations.fold(diagnostic, |diagnostic, span| diagnostic.also(span, "declared here"));
            return diagnostic.note(format!("these are two different types with the name `{}`", first.name));
        }
        if let Some(name) = rigid {
            diagnostic.code = codes::SIGNATURE_TOO_GENERAL;
            diagnostic = diagnostic.note(format!("a signature promises that this works for every type `{name}`"));
        }
        self.mismatch_slips(failure, inner).into_iter().fold(diagnostic, Diagnostic::help)
    }

    fn headline(&mut self, wanted: &str, found: &str, actual: Type) -> Diagnostic {
        let (message, other) = match self.site.context {
            Context::Argument { function, position, .. } => {
                let place = match position {
                    usize::MAX => " from `|>`".into(),
                    0 => String::new(),
                    _ => format!(" as argument {}", position + 1),
                };
                let name = self.name_of(function).unwrap_or("this function".into());
                (format!("{name} expects {wanted}{place}, but is given {found}"), None)
            }
            Context::Condition => (format!("a condition must be {wanted}, but this is {found}"), None),
            Context::Sibling(noun, first) => (
                format!("this {noun} is {found}, but the first is {wanted}"),
                Some((self.program.tree[first].span, format!("this is {wanted}"))),
            ),
            Context::Operand(operator) => (format!("`{operator}` needs {wanted}, but this is {found}"), None),
            Context::Beside(BinaryOp::Cons, left, _) => {
                (format!("`::` needs {wanted} on its right, but this is {found}"), Some((left, "the item".into())))
            }
            Context::Beside(BinaryOp::Default, left, _) => (
                format!("the default is {found}, but the option holds {wanted}"),
                Some((left, format!("this holds {wanted}"))),
            ),
            Context::Beside(operator, left, _) => (
                format!("the two sides of `{}` differ: {wanted} and {found}", operator.symbol()),
                Some((left, format!("this is {wanted}"))),
            ),
            Context::Update(label) => {
                (format!("the field `{}` is {wanted}, but its new value is {found}", self.store.written(label)), None)
            }
            Context::Operation(label, Role::Added) if self.store.is_record(actual) => {
                (format!("`{}` cannot be added at this type", self.store.written(label)), None)
            }
            Context::Pattern(subject) => {
                let message = format!("this pattern matches {wanted}, but the value is {found}");
                let diagnostic = Diagnostic::error(codes::MISMATCH, self.site.span, message);
                return subject.into_iter().fold(diagnostic, |diagnostic, span| diagnostic.also(span, "the value"));
            }
            Context::Alternative(name, first) => (
                format!("`{name}` is {found} here, but {wanted} in the first alternative"),
                Some((first, format!("this is {wanted}"))),
            ),
            Context::Annotation(span) => {
                (format!("this is {found}, but its annotation says {wanted}"), Some((span, "the annotation".into())))
            }
            Context::Signature(name, span) => (
                format!("this is {found}, but the signature of `{name}` says {wanted}"),
                Some((span, "the signature".into())),
            ),
            Context::Recursion(name) => (format!("`{name}` gives {found}, but its recursive use needs {wanted}"), None),
            Context::Alias(name) => (format!("`{name}` needs {wanted}, but is given {found}"), None),
            Context::Host(what) => (format!("{what} needs {wanted}, but this is {found}"), None),
            Context::Operation(..) | Context::ComparedWithInteger | Context::Written => {
                (format!("expected {wanted}, but this is {found}"), None)
            }
        };
        let diagnostic = Diagnostic::error(codes::MISMATCH, self.site.span, message).label(format!("this is {found}"));
        other.into_iter().fold(diagnostic, |diagnostic, (span, text)| diagnostic.also(span, text))
    }

    fn infinite(&mut self, variable: Type, ty: Type) -> Diagnostic {
        let diagnostic =
            Diagnostic::error(codes::INFINITE_TYPE, self.site.span, "this would need a type that contains itself");
        if self.store.record_kind(variable).is_none() && !self.store.is_record(ty) {
            let (variable, shown) = (self.show(variable), self.show(ty));
            let diagnostic = diagnostic.note(format!("{variable} would have to be {shown}"));
            return match self.store.node(ty) {
                Node::Function(..) => diagnostic.help("a call may have an argument too few or too many"),
                _ => {
                    diagnostic.help("a value that nests to any depth needs a data type: `type Tree = Node (List Tree)`")
                }
            };
        }
        let diagnostic = diagnostic.note("a record would have to be of the same type as one of its own fields");
        match self.site.context {
            Context::Operation(_, Role::Added) if self.store.is_strict() => {
                diagnostic.note("under `--strict`, a record cannot be extended by a value that holds it")
            }
            _ => diagnostic
                .help("a record that nests to any depth needs a data type: `type Chain = End | Link {next: Chain}`"),
        }
    }

    fn outside_class(&mut self, failure: &Failure, ty: Type, class: Class, origin: Origin) -> Diagnostic {
        let shown = self.show(ty);
        let subject = self.path(failure).map_or("this".into(), |path| format!("the field `{path}`"));
        let reason = self.store.reason(origin).filter(|reason| self.is_users(reason.0));
        let asker = match (reason, self.site.context) {
            (Some((span, Role::Operator)), _) => {
                Some(format!("`{}`", self.program.sources.text(span).trim_matches(['(', ')'])))
            }
            (_, Context::Argument { function, .. }) => self.name_of(function),
            _ => None,
        };
        let (code, message) = match (class, self.site.context) {
            (Class::Num, Context::ComparedWithInteger) => {
                (codes::NOT_A_NUMBER, format!("this is {shown}, and cannot be compared with a number"))
            }
            (Class::Num, _) => match asker {
                Some(asker) => (codes::NOT_A_NUMBER, format!("{asker} needs a number, but {subject} is {shown}")),
                None => (codes::NOT_A_NUMBER, format!("a number is needed, but {subject} is {shown}")),
            },
            _ => (codes::NOT_DATA, format!("{subject} cannot be compared or shown, because of its type {shown}")),
        };
        let mut diagnostic = Diagnostic::error(code, self.site.span, message);
        if let Some((span, _)) = reason.filter(|reason| !self.is_operator_here(reason.0)) {
            diagnostic = diagnostic.also(span, if class == Class::Num { "needs a number" } else { "needs `Data`" });
        }
        if let Some(name) = self.rigid_name(ty) {
            diagnostic.code = codes::SIGNATURE_TOO_GENERAL;
            return diagnostic.help(format!("say so in the signature: `where {name} :: {class:?}`"));
        }
        if class == Class::Data {
            diagnostic = diagnostic.note(match self.store.node(ty) {
                Node::Function(..) => "only `Data` can: a type with no function inside".into(),
                _ => format!("only `Data` can, and a value of {shown} may hold a function"),
            });
        }
        self.class_slips(failure, ty, class, reason).into_iter().fold(diagnostic, Diagnostic::help)
    }

    /// Whether `span` is the operator whose operand this site is.
    fn is_operator_here(&self, span: Span) -> bool {
        let is_operand = matches!(self.site.context, Context::Operand(_) | Context::ComparedWithInteger);
        is_operand || span == self.site.span
    }

    fn show(&mut self, ty: Type) -> String {
        match self.store.node(ty) {
            Node::Variable(Variable { class: Class::Num, rigid: None, .. }) => "a number".into(),
            _ => format!("`{}`", self.notation.type_text(self.store, ty)),
        }
    }

    /// The name of a rigid variable, or of a record's rigid base.
    fn rigid_name(&self, ty: Type) -> Option<&'a str> {
        match self.store.node(self.store.flatten(ty).0?) {
            Node::Variable(Variable { rigid: Some(name), .. }) => Some(self.store.text(name)),
            _ => None,
        }
    }

    /// The quoted name of the function that an expression is or calls.
    fn name_of(&self, expr: Option<syntax::ExprId>) -> Option<String> {
        let expr = &self.program.tree[expr?];
        let text = self.program.sources.text(expr.span);
        match expr.kind {
            syntax::ExprKind::Variable(_) | syntax::ExprKind::Constructor(_) => Some(format!("`{text}`")),
            syntax::ExprKind::Apply { function, .. }
                if !matches!(self.program.tree[function].kind, syntax::ExprKind::Apply { .. }) =>
            {
                self.name_of(Some(function))
            }
            _ => None,
        }
    }

    /// `pos.x`, if the clash lies in a field.
    fn path(&self, failure: &Failure) -> Option<String> {
        let labels: Vec<&str> = failure.path.iter().rev().map(|step| self.store.written(step.0)).collect();
        match labels[..] {
            [] => None,
            [first, .., last] if labels.len() > 8 => Some(format!("{first}. … .{last}")),
            _ => Some(labels.join(".")),
        }
    }

    fn is_users(&self, span: Span) -> bool {
        self.program.modules.iter().any(|module| module.file == span.file && module.library.is_none())
    }

    /// Drops places in the library, and merges those that coincide.
    fn tidy(&self, mut diagnostic: Diagnostic) -> Diagnostic {
        for annotation in std::mem::take(&mut diagnostic.secondary) {
            if annotation.span == diagnostic.primary.span {
                if diagnostic.primary.text.is_empty() {
                    diagnostic.primary.text = annotation.text;
                }
            } else if self.is_users(annotation.span) && diagnostic.secondary.iter().all(|it| it.span != annotation.span)
            {
                diagnostic.secondary.push(annotation);
            }
        }
        diagnostic
    }
}
