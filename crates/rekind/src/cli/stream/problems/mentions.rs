//! The places at which a program names a field.
//!
//! The label alone does not say which record a mention is about: in `s.n + e.n`, only one is about the event. So the
//! mentions are grouped by how they are spelt, and the likely unions of those groups are tried in turn.

use rekind_frontend::Span;
use rekind_frontend::syntax::{
    Change, Expr, ExprKind, Ident, Part, Pattern, PatternId, PatternKind, RowSort, Step, TypeKind, Update,
};
use rekind_typer::types::Type;
use rustc_hash::{FxHashMap, FxHashSet};

use super::outline::{Outline, distance};

/// Besides the group that is nearest to the place that asked for the field, this many are tried one by one.
const MAX_OTHER_GROUPS: usize = 4;

/// A field with more mentions than this is not rewritten, since no short help could say how.
const MAX_MENTIONS: usize = 100;

/// The parameter that a selector such as `(.a)` gets when it is written out as a function.
pub const SELECTOR_PARAMETER: &str = "x";

/// One place at which a program names a field.
pub struct Mention<'a> {
    pub label: Span,
    /// The spelling of the path to the field, as in `e.addr`.
    group: String,
    pub usage: Usage<'a>,
}

/// What a program does with a field.
pub enum Usage<'a> {
    Read(Read<'a>),
    /// `e \\ a`.
    Remove,
    /// `{e with a = 1}`. The label is at `position` in the update's path.
    Update {
        whole: &'a Expr,
        record: Span,
        update: &'a Update,
        position: usize,
    },
    /// `{a}` or `{a = name}` as a pattern, or `let name = e.a`, with the reads of the variable that it binds.
    Bind {
        variable: Span,
        reads: Vec<Read<'a>>,
    },
    /// The type `{a: Int}`, with the place of the field's type.
    Declare(Span),
}

/// A whole path that goes through a field, or that starts at a variable which holds one.
pub struct Read<'a> {
    pub span: Span,
    /// The path as far as the field: `e.addr` in `e.addr?.city`.
    pub head: String,
    /// The rest of the path: `?.city`.
    pub tail: &'a str,
    /// The type of the value at the end of the path.
    pub ty: Type,
    pub is_selector: bool,
    /// The label that the path gives to a field of a record, as `e.a` does in `{e.a}`.
    pub implied_label: Option<&'a str>,
}

/// A path that is no part of a longer one.
struct WholePath<'a> {
    span: Span,
    /// The expression that the path starts from. A selector has none.
    root: Option<&'a Expr>,
    labels: Vec<Ident>,
    implied_label: Option<&'a str>,
}

impl<'a> WholePath<'a> {
    /// Returns the path as a read of the value that ends at the offset `head_end`.
    fn read(&self, outline: &Outline<'a>, head_end: u32) -> Read<'a> {
        let head = outline.text(Span { end: head_end, ..self.span });
        let tail = outline.text(Span { start: head_end, ..self.span });
        let WholePath { span, implied_label, .. } = *self;
        if self.root.is_some() {
            return Read {
                span,
                head: head.into(),
                tail,
                ty: outline.type_at(span),
                is_selector: false,
                implied_label,
            };
        }
        let head = format!("{SELECTOR_PARAMETER}{}", head.trim_start_matches(['(', ' ']));
        let tail = tail.trim_end_matches([')', ' ']);
        Read { span, head, tail, ty: outline.result_type_at(span), is_selector: true, implied_label }
    }
}

/// Lists the mentions of a field, with those nearest to `site` first.
pub fn mentions_of<'a>(outline: &Outline<'a>, field: &str, site: Span) -> Vec<Mention<'a>> {
    let mut finder = Finder { outline, field, paths: &whole_paths(outline), mentions: Vec::new() };
    finder.add_reads();
    for expr in outline.expressions() {
        finder.add_from_expression(expr);
    }
    for pattern in outline.patterns() {
        if let PatternKind::Record { fields, .. } = &pattern.kind
            && let Some(bound) = fields.iter().find(|bound| finder.is_field(&bound.label))
        {
            finder.add_binding(bound.label, bound.value);
        }
    }
    for annotation in outline.annotations() {
        if let TypeKind::Row { sort: RowSort::Record, fields, .. }
        | TypeKind::Extension { sort: RowSort::Record, fields, .. }
        | TypeKind::Contraction { sort: RowSort::Record, fields, .. } = &annotation.kind
            && let Some(declared) = fields.iter().find(|declared| finder.is_field(&declared.label))
        {
            finder.add(annotation.span, declared.label, Usage::Declare(outline.tree[declared.value].span));
        }
    }
    if finder.mentions.len() > MAX_MENTIONS {
        return Vec::new();
    }
    finder.mentions.sort_by_key(|mention| distance(mention.label, site));
    finder.mentions
}

/// Gathers the mentions of one field.
struct Finder<'f, 'a> {
    outline: &'f Outline<'a>,
    field: &'f str,
    paths: &'f [WholePath<'a>],
    mentions: Vec<Mention<'a>>,
}

impl<'a> Finder<'_, 'a> {
    fn is_field(&self, label: &Ident) -> bool {
        self.outline.name(label.name) == self.field
    }

    /// Adds a mention, in the group of the paths that lead from the text at `record` to the field.
    fn add(&mut self, record: Span, label: Ident, usage: Usage<'a>) {
        let group = format!("{}.{}", self.outline.text(record), self.outline.text(label.span));
        self.mentions.push(Mention { label: label.span, group, usage });
    }

    fn add_reads(&mut self) {
        for path in self.paths {
            for label in &path.labels {
                if !self.is_field(label) {
                    continue;
                }
                let read = path.read(self.outline, label.span.end);
                let group = read.head.replace('?', "");
                self.mentions.push(Mention { label: label.span, group, usage: Usage::Read(read) });
            }
        }
    }

    fn add_from_expression(&mut self, expr: &'a Expr) {
        let tree = self.outline.tree;
        match &expr.kind {
            ExprKind::Remove { record, label, is_optional: false } if self.is_field(label) => {
                self.add(tree[*record].span, *label, Usage::Remove);
            }
            ExprKind::With { record, changes } => {
                let record = tree[*record].span;
                for change in changes {
                    let Change::Field(update) = change else { continue };
                    let Some(position) = update.path.iter().position(|label| self.is_field(label)) else { continue };
                    self.add(record, update.path[position], Usage::Update { whole: expr, record, update, position });
                }
            }
            ExprKind::Let { definitions, .. } => {
                for binding in definitions.iter().flat_map(|definition| &definition.bindings) {
                    if let ExprKind::Select { label, .. } = tree[binding.value].kind
                        && self.is_field(&label)
                    {
                        self.add_binding(label, binding.pattern);
                    }
                }
            }
            _ => {}
        }
    }

    /// Adds the mention that binds the field to a pattern, if that is a variable. Its reads are found by their spelling.
    fn add_binding(&mut self, label: Ident, pattern: PatternId) {
        if self.mentions.len() > MAX_MENTIONS {
            return;
        }
        let outline = self.outline;
        let Pattern { kind: PatternKind::Variable(_), span: variable } = outline.tree[pattern] else { return };
        let scope = Span { start: variable.end.max(label.span.end), ..outline.declaration_around(variable) };
        let mut reads = Vec::new();
        for path in self.paths {
            if let Some(root) = path.root
                && scope.contains(root.span)
                && outline.text(root.span) == outline.text(variable)
            {
                reads.push(path.read(outline, root.span.end));
            }
        }
        self.add(variable, label, Usage::Bind { variable, reads });
    }
}

/// Lists the sets of mentions that may be all those of one record's field, with the likeliest first.
pub fn likely_sets<'m, 'a>(mentions: &'m [Mention<'a>]) -> Vec<Vec<&'m Mention<'a>>> {
    let Some(nearest) = mentions.first() else { return Vec::new() };
    let mut other_groups: Vec<&str> = Vec::new();
    for Mention { group, .. } in mentions {
        if *group != nearest.group && !other_groups.contains(&&**group) && other_groups.len() < MAX_OTHER_GROUPS {
            other_groups.push(group);
        }
    }
    let in_groups = |is_in: &dyn Fn(&str) -> bool| mentions.iter().filter(|mention| is_in(&mention.group)).collect();
    let mut sets = vec![in_groups(&|group| group == nearest.group), in_groups(&|_| true), vec![nearest]];
    for other in other_groups {
        sets.push(in_groups(&|group| group == nearest.group || group == other));
        sets.push(in_groups(&|group| group == other));
        sets.push(in_groups(&|group| group != other));
    }
    sets
}

fn whole_paths<'a>(outline: &Outline<'a>) -> Vec<WholePath<'a>> {
    let implied_labels = implied_labels(outline);
    let mut paths = Vec::new();
    let mut beginnings = FxHashSet::default();
    for expr in outline.expressions() {
        let mut labels = Vec::new();
        let root = match &expr.kind {
            ExprKind::Selector(selected) => {
                labels.extend(selected);
                None
            }
            ExprKind::OptionalSelector(steps) => {
                labels.extend(selected_labels(steps));
                None
            }
            ExprKind::Variable(_) | ExprKind::Select { .. } | ExprKind::OptionalPath { .. } => {
                beginnings.extend(shorter_path(outline, expr).map(|(shorter, _)| shorter.span));
                Some(expr)
            }
            _ => continue,
        };
        let implied_label = implied_labels.get(&expr.span).copied();
        paths.push(WholePath { span: expr.span, root, labels, implied_label });
    }
    paths.retain(|path| !beginnings.contains(&path.span));

    for path in &mut paths {
        while let Some((shorter, labels)) = path.root.and_then(|root| shorter_path(outline, root)) {
            path.labels.extend(labels);
            path.root = Some(shorter);
        }
    }
    paths
}

/// Splits a path into what it selects from, and the labels that it selects.
fn shorter_path<'a>(outline: &Outline<'a>, expr: &Expr) -> Option<(&'a Expr, Vec<Ident>)> {
    match &expr.kind {
        ExprKind::Select { record, label } => Some((&outline.tree[*record], vec![*label])),
        ExprKind::OptionalPath { option, steps } => Some((&outline.tree[*option], selected_labels(steps))),
        _ => None,
    }
}

fn selected_labels(steps: &[Step]) -> Vec<Ident> {
    let mut labels = Vec::new();
    for step in steps {
        if let Step::Select(label) = step {
            labels.push(*label);
        }
    }
    labels
}

/// Finds the fields that are written as a value alone, and returns the label of each by the span of its value.
fn implied_labels<'a>(outline: &Outline<'a>) -> FxHashMap<Span, &'a str> {
    let mut fields = Vec::new();
    for expr in outline.expressions() {
        match &expr.kind {
            ExprKind::Record(own) | ExprKind::Spread { fields: own, .. } => fields.extend(own),
            ExprKind::Join(parts) => {
                for part in parts {
                    if let Part::Field(field) = part {
                        fields.push(field);
                    }
                }
            }
            _ => {}
        }
    }
    let spans = fields.into_iter().map(|field| (outline.tree[field.value].span, field.label.span));
    spans.filter(|(value, label)| value.contains(*label)).map(|(value, label)| (value, outline.text(label))).collect()
}
