//! Rewrites the mentions of a field, so that the field is read as an `Option`, converted or renamed.
//!
//! ```text
//! mention              optional                   with a default                converted by `"\(_)"`
//!
//! e.a.b                e.a?.b                     e.a?.b ?? 0
//! {e.a}                {e.a?}                     {a = e.a ?? 0}                {a = "\(e.a)"}
//! (.a)                 (.a?)                      (fun x -> x.a ?? 0)           (fun x -> "\(x.a)")
//! fun {a} -> a         fun {a = (a : Option t)}   fun {a} -> a ?? 0             fun {a} -> "\(a)"
//! e \\ a               e \\ a?
//! {e with a = 1}       {e with a = Some 1}
//! {a: Int}             {a: Option Int}                                          {a: Json}
//! ```

use rekind_frontend::Span;
use rekind_frontend::syntax::{Expr, ExprKind, Update};
use rekind_runtime::json::Json;

use super::draft::Splice;
use super::mentions::{Mention, Read, SELECTOR_PARAMETER, Usage};
use super::outline::Outline;

/// What stands for the converted value in the template of a [`Conversion`].
const HOLE: &str = "□";

/// An expression that makes what the program needs from what the input has.
#[derive(Clone)]
pub struct Conversion {
    template: String,
    /// Whether the expression gives an `Option`.
    is_partial: bool,
}

impl Conversion {
    /// Makes a conversion from a template, which has a [`HOLE`].
    pub fn total(template: impl Into<String>) -> Conversion {
        Conversion { template: template.into(), is_partial: false }
    }

    pub fn partial(template: impl Into<String>) -> Conversion {
        Conversion { template: template.into(), is_partial: true }
    }

    /// Returns the conversion of a list that converts each item, and leaves out those that give `None`.
    pub fn of_items(&self) -> Conversion {
        self.passed_to(if self.is_partial { "List.filter_map" } else { "List.map" })
    }

    fn inside_option(&self) -> Conversion {
        self.passed_to(if self.is_partial { "Option.and_then" } else { "Option.map" })
    }

    fn passed_to(&self, function: &str) -> Conversion {
        match self.template.strip_suffix(HOLE).map(str::trim_end) {
            Some("") => Conversion::total(format!("{function} identity {HOLE}")),
            Some(name) if !name.contains(' ') => Conversion::total(format!("{function} {name} {HOLE}")),
            _ => Conversion::total(format!("{function} (fun v -> {}) {HOLE}", self.apply("v"))),
        }
    }

    fn apply(&self, value: &str) -> String {
        self.template.replace(HOLE, value)
    }
}

/// The new text of a read, by how tightly it holds together.
enum Rewritten {
    Path(String),
    /// An expression in brackets or quotes.
    Atom(String),
    Compound(String),
}

/// Makes the splices for one set of mentions.
pub struct Rewriter<'r, 'a> {
    pub outline: &'r Outline<'a>,
    pub mentions: &'r [&'r Mention<'a>],
    /// If what has become an `Option` is to be given a default, this is the one for a value of open type.
    pub open_default: Option<&'static str>,
    /// The JSON of events that the program accepts. What they have at a path decides its default, if its type is open.
    pub examples: &'r [&'r str],
}

impl Rewriter<'_, '_> {
    /// Reads the field as an `Option`.
    pub fn make_optional(&self) -> Option<Vec<Splice>> {
        let mut splices = Vec::new();
        for mention in self.mentions {
            match &mention.usage {
                Usage::Read(read) => splices.push(self.splice(read, self.optional_read(read)?)),
                Usage::Remove => splices.push(Splice::after(mention.label, "?")),
                &Usage::Declare(field_type) => {
                    let text = self.outline.text(field_type);
                    let is_atom = !text.contains(' ') || text.starts_with('{');
                    let option = if is_atom { format!("Option {text}") } else { format!("Option ({text})") };
                    splices.push(Splice::replace(field_type, option));
                }
                &Usage::Update { whole, record, update, position } => {
                    splices.extend(self.optional_update(whole, record, update, position)?);
                }
                Usage::Bind { variable, reads } => {
                    // A `?` can follow a variable only if a label follows it.
                    let is_changed = |read: &&Read| self.open_default.is_some() || !read.tail.is_empty();
                    for read in reads.iter().filter(is_changed) {
                        splices.push(self.splice(read, self.optional_read(read)?));
                    }
                    if !reads.iter().any(|read| is_changed(&read)) {
                        let pattern = format!("({} : Option t)", self.outline.text(*variable));
                        splices.push(self.replace_pattern(mention.label, *variable, pattern));
                    }
                }
            }
        }
        Some(splices)
    }

    /// Passes the field through a conversion wherever it is read.
    pub fn convert(&self, conversion: &Conversion) -> Option<Vec<Splice>> {
        let mut splices = Vec::new();
        for mention in self.mentions {
            match &mention.usage {
                Usage::Read(read) => splices.push(self.splice(read, self.converted_read(read, conversion)?)),
                Usage::Bind { reads, .. } => {
                    for read in reads {
                        splices.push(self.splice(read, self.converted_read(read, conversion)?));
                    }
                }
                Usage::Update { update, .. } => splices.extend(self.allow_new_type(update)),
                Usage::Declare(field_type) => splices.push(Splice::replace(*field_type, "Json")),
                Usage::Remove => {}
            }
        }
        Some(splices)
    }

    /// Takes the rest of each path from every item of the field, which is a list.
    pub fn select_from_items(&self) -> Option<Vec<Splice>> {
        let mut splices = Vec::new();
        for mention in self.mentions {
            let Usage::Read(read @ Read { head, tail, .. }) = &mention.usage else { return None };
            splices.push(self.splice(read, Rewritten::Compound(format!("List.map ({tail}) {head}"))));
        }
        Some(splices)
    }

    /// Writes `List.filter_map` for each `List.map` whose function is a selector among the mentions.
    pub fn leave_out_items(&self) -> Vec<Splice> {
        let mut splices = Vec::new();
        for call in self.outline.expressions() {
            let ExprKind::Apply { function, ref arguments } = call.kind else { continue };
            let function = self.outline.tree[function].span;
            let argument = &self.outline.tree[arguments[0]];
            if self.outline.text(function) == "List.map"
                && matches!(argument.kind, ExprKind::Selector(_))
                && self.mentions.iter().any(|mention| argument.span.contains(mention.label))
            {
                splices.push(Splice::replace(function, "List.filter_map"));
            }
        }
        splices
    }

    /// Writes another label, or a path, in place of the field's.
    pub fn rename(&self, path: &str) -> Vec<Splice> {
        let rename = |mention: &&Mention| match mention.usage {
            Usage::Bind { variable, .. } if variable == mention.label => Splice::before(variable, format!("{path} = ")),
            _ => Splice::replace(mention.label, path),
        };
        self.mentions.iter().map(rename).collect()
    }

    fn optional_read(&self, read: &Read) -> Option<Rewritten> {
        let Read { head, tail, .. } = read;
        if tail.starts_with('?') {
            return Some(Rewritten::Path(format!("{head}{tail}")));
        }
        if head.contains("?.") || tail.contains('?') {
            return Some(Rewritten::Path(format!("{head}?{tail}")));
        }
        if self.outline.is_option(read.ty) && !tail.is_empty() {
            return Some(Rewritten::Path(format!("{head}?{tail}?")));
        }
        match self.open_default {
            None => Some(Rewritten::Path(format!("{head}?{tail}"))),
            Some(_) if tail.is_empty() => self.with_default(read, head.clone()),
            Some(_) => self.with_default(read, format!("{head}?{tail}")),
        }
    }

    fn converted_read(&self, read: &Read, conversion: &Conversion) -> Option<Rewritten> {
        let Read { head, tail, .. } = read;
        if matches!(*tail, "" | "?") && self.outline.is_option(read.ty) {
            return Some(Rewritten::Compound(conversion.inside_option().apply(&format!("{head}{tail}"))));
        }
        let converted = conversion.apply(head);
        match (conversion.is_partial, tail.is_empty()) {
            (false, true) if converted.starts_with(['(', '[', '"']) => Some(Rewritten::Atom(converted)),
            (false, true) => Some(Rewritten::Compound(converted)),
            (false, false) => None,
            (true, true) => self.with_default(read, converted),
            (true, false) => self.with_default(read, format!("({converted})?{tail}")),
        }
    }

    /// Gives a default to the option that replaces a read, if defaults are wanted.
    fn with_default(&self, read: &Read, option: String) -> Option<Rewritten> {
        let Some(open_default) = self.open_default else { return Some(Rewritten::Compound(option)) };
        let default = self.outline.default_of(read.ty, self.default_by_example(read).unwrap_or(open_default))?;
        Some(Rewritten::Compound(format!("{option} ?? {default}")))
    }

    /// Returns a default of the type that the examples have at a path, if that starts from the event.
    fn default_by_example(&self, read: &Read) -> Option<&'static str> {
        if self.outline.is_open_number(read.ty) {
            return None;
        }
        let path = format!("{}{}", read.head, read.tail).replace('?', "");
        let value_in = |example| path.split('.').skip(1).try_fold(example, |json, key| Json::Text(json).get(key));
        let values: Vec<&str> = self.examples.iter().copied().filter_map(value_in).collect();
        match values.first()?.as_bytes().first()? {
            b'"' => Some("\"\""),
            b't' | b'f' => Some("false"),
            b'-' | b'0'..=b'9' if values.iter().all(|value| value.parse::<i64>().is_ok()) => Some("0"),
            b'-' | b'0'..=b'9' => Some("0.0"),
            _ => None,
        }
    }

    /// Fits the new text of a read into its place.
    fn splice(&self, read: &Read, rewritten: Rewritten) -> Splice {
        let text = match (rewritten, read.implied_label) {
            (Rewritten::Path(path), _) if read.is_selector => format!("({})", &path[SELECTOR_PARAMETER.len()..]),
            (Rewritten::Path(path), _) => path,
            (Rewritten::Atom(text) | Rewritten::Compound(text), _) if read.is_selector => {
                format!("(fun {SELECTOR_PARAMETER} -> {text})")
            }
            (Rewritten::Atom(text) | Rewritten::Compound(text), Some(label)) => format!("{label} = {text}"),
            (Rewritten::Compound(text), None) if !self.outline.is_delimited(read.span) => format!("({text})"),
            (Rewritten::Atom(text) | Rewritten::Compound(text), None) => text,
        };
        Splice::replace(read.span, text)
    }

    fn replace_pattern(&self, label: Span, variable: Span, pattern: String) -> Splice {
        if variable == label {
            return Splice::after(label, format!(" = {pattern}"));
        }
        Splice::replace(variable, pattern)
    }

    /// Makes an update accept a record that lacks the label at `position` in its path.
    fn optional_update(&self, whole: &Expr, record: Span, update: &Update, position: usize) -> Option<Vec<Splice>> {
        let value = &self.outline.tree[update.value];
        let label = update.path[position].span;
        let label_text = self.outline.text(label);
        if let Some(next) = update.path.get(position + 1) {
            // `a.b = 1` becomes `a = Option.map (fun a -> {a with b = 1}) e.a`.
            let old = format!("{}.{}", self.outline.text(record), self.outline.text(update.path[0].span.to(label)));
            let dot = Span { start: label.end, end: next.span.start, ..label };
            let opening = format!(" = Option.map (fun {SELECTOR_PARAMETER} -> {{{SELECTOR_PARAMETER} with ");
            return Some(vec![Splice::replace(dot, opening), Splice::after(value.span, format!("}}) {old}"))]);
        }

        let is_read = |mention: &&Mention| matches!(mention.usage, Usage::Read(_));
        if self.mentions.iter().any(is_read) {
            // The read makes the field an `Option`, so the update need only let its type change.
            return Some(Vec::from_iter(self.allow_new_type(update)));
        }
        if !update.is_replacement {
            let is_atom = matches!(value.kind, ExprKind::Literal(_)) && !self.outline.text(value.span).starts_with('-');
            if is_atom {
                return Some(vec![Splice::before(value.span, "Some ")]);
            }
            return Some(vec![Splice::before(value.span, "Some ("), Splice::after(value.span, ")")]);
        }
        let is_only_change = matches!(&whole.kind, ExprKind::With { changes, .. } if changes.len() == 1);
        if !is_only_change || position > 0 {
            return None;
        }
        let opening = format!("{{...{} \\\\ {label_text}?, {label_text} =", self.outline.text(record));
        Some(vec![Splice::replace(whole.span.to(self.assignment_sign(update)?), opening)])
    }

    /// Turns the `=` of an update into `:=`.
    fn allow_new_type(&self, update: &Update) -> Option<Splice> {
        Some(Splice::replace(self.assignment_sign(update)?, ":="))
    }

    /// Finds the `=` or the `:=` of an update. One that is only a label has none.
    fn assignment_sign(&self, update: &Update) -> Option<Span> {
        let label = update.path.last()?.span;
        let gap = Span { start: label.end, end: self.outline.tree[update.value].span.start.max(label.end), ..label };
        let text = self.outline.text(gap);
        Some(Span {
            start: gap.start + text.find([':', '='])? as u32,
            end: gap.start + text.find('=')? as u32 + 1,
            ..gap
        })
    }
}
