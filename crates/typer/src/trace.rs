//! The checker's own steps in the paper's notation, for `explain`.
//!
//! A variable keeps its name when the store rebases it: after `α := γ + {l: β}`, the trace goes on writing `α`, and
//! writes `γ` as `α − {l: β}`. The rule that a step is said to be is the one that Figure 2 has for the equation as it
//! is written here.

use rekind_frontend::Span;
use rustc_hash::FxHashSet;

use crate::notation::{Notation, Style};
use crate::presentation::{Extensible, Row, row};
use crate::types::{Clash, Class, Label, Node, Scheme, Store, Type, TypeList};

/// The trace stops after this many lines. A long one counts for as many as it would fill.
pub const MAX_TRACE_LINES: usize = 20_000;

/// Steps deeper than this are not indented further.
const MAX_INDENT: usize = 24;

#[derive(Clone, Debug)]
pub(crate) struct Trace {
    notation: Notation,
    text: String,
    lines: usize,
    depth: usize,
}

/// A named base before a step: its variable, its name, and the fields that the name stands for besides.
pub(crate) struct Base(Type, String, Row);

/// What the bases of a record equation were, and which of them lives on.
pub(crate) struct RecordStep {
    replaced: Vec<Base>,
    kept: Option<Base>,
}

impl Trace {
    pub fn new() -> Trace {
        Trace { notation: Notation::new(Style::Paper), text: String::new(), lines: 0, depth: 0 }
    }

    fn line(&mut self, text: &str) {
        if self.lines >= MAX_TRACE_LINES {
            return;
        }
        self.lines += 1 + text.len() / 120;
        if !text.is_empty() {
            self.text.extend(std::iter::repeat_n("  ", self.depth.min(MAX_INDENT)));
        }
        self.text.push_str(text);
        self.text.push('\n');
        if self.lines >= MAX_TRACE_LINES {
            self.text.push_str(&format!("(the trace stops here, at its limit of {MAX_TRACE_LINES} lines)\n"));
        }
    }

    fn ty(&mut self, store: &Store, ty: Type) -> String {
        self.notation.type_text(store, ty)
    }

    /// The kinds, other than the universal one, of the type printed last.
    fn kinds(&mut self, store: &Store) -> Vec<String> {
        let kinds = self.notation.kinds(store, |_| true).into_iter().filter(|(_, kinds)| !kinds.is_empty());
        kinds.map(|(name, kinds)| format!("{name} :: {}", kinds.join(" ∧ "))).collect()
    }

    fn equation(&mut self, store: &Store, left: Type, right: Type, rule: &str) {
        let (mut kinds, mut sides) = (Vec::new(), Vec::new());
        for side in [left, right] {
            sides.push(self.ty(store, side));
            kinds.extend(self.kinds(store).into_iter().filter(|kind| !kinds.contains(kind)).collect::<Vec<_>>());
        }
        let kinds = if kinds.is_empty() { String::new() } else { format!("   where {}", kinds.join(", ")) };
        self.line(&format!("{} ≐ {}{kinds}", sides[0], sides[1]));
        if !rule.is_empty() {
            self.line(&format!("  by rule {rule}"));
        }
    }

    /// Finishes the last line with the substitution, and adds the kinds that hold after it.
    fn outcome(&mut self, store: &Store, substitution: Vec<String>, result: Type) {
        if !substitution.is_empty() && self.lines < MAX_TRACE_LINES {
            self.text.pop();
            self.text.push_str(&format!(": {}\n", substitution.join(", ")));
        }
        self.ty(store, result);
        let kinds = self.kinds(store);
        if !kinds.is_empty() {
            self.line(&format!("  now {}", kinds.join(", ")));
        }
    }

    fn base(&mut self, store: &Store, variable: Type) -> Base {
        let fields = self.notation.presentation.base_fields(variable).to_vec();
        Base(variable, self.notation.name(store, variable), fields)
    }

    /// What a base has become: its new variable, if any, and all its fields.
    fn expand(store: &Store, Base(variable, _, extra): &Base) -> (Option<Type>, Row) {
        let (base, fields) = store.flatten(*variable);
        let mut fields = row(fields);
        fields.extend(extra);
        fields.sort_by(|left, right| store.compare_labels(left.0, right.0));
        (base, fields)
    }

    /// Hands a base's name on to the variable that it now rests on.
    fn inherit(&mut self, store: &Store, base: &Base) {
        if let (Some(variable), fields) = Trace::expand(store, base) {
            self.notation.names.insert(variable, base.1.clone());
            self.notation.presentation.bases.insert(variable, fields);
        }
    }

    /// `α := τ`
    fn replacement(&mut self, store: &Store, base: &Base) -> String {
        let (variable, fields) = Trace::expand(store, base);
        let extensible = self.notation.presentation.over_base(store, variable, fields);
        format!("{} := {}", base.1, self.notation.extensible_text(store, &extensible))
    }

    /// Gives up the names whose kinds could no longer be written, and says what they have become.
    fn settle(&mut self, store: &Store) -> Vec<String> {
        let bases = &mut self.notation.presentation.bases;
        bases.retain(|&variable, fields| store.resolve(variable) == variable && !fields.is_empty());
        let mut variables: Vec<Type> = bases.keys().copied().collect();
        variables.sort();
        let mut lost = Vec::new();
        for variable in variables {
            let presentation = &self.notation.presentation;
            if !presentation.can_rebase(store, variable, &presentation.bases[&variable]) {
                lost.push(self.base(store, variable));
                self.notation.names.remove(&variable);
                self.notation.presentation.bases.remove(&variable);
            }
        }
        lost.iter().map(|base| self.replacement(store, base)).collect()
    }
}

/// The rule of Figure 2 for two record types, and whether the left or the right base outlives it.
fn classify(left: &Extensible, right: &Extensible) -> (&'static str, Option<usize>) {
    let shared = |one: &Row, other: &Row| {
        let labels: FxHashSet<Label> = other.iter().map(|field| field.0).collect();
        one.iter().filter(|field| labels.contains(&field.0)).count()
    };
    let matching = shared(&left.removed, &right.removed) + shared(&left.added, &right.added);
    let edits = |side: &Extensible| side.removed.len() + side.added.len();
    match (left.base, right.base) {
        (None, None) => ("v", None),
        (Some(_), None) | (None, Some(_)) if edits(if left.base.is_some() { left } else { right }) == 0 => ("iv", None),
        (Some(_), None) | (None, Some(_)) => ("iv (repaired: for an extensible type against a record type)", None),
        _ if left.base == right.base => (if matching == 0 { "i" } else { "viii" }, None),
        _ => match (matching > 0, edits(left) > matching, edits(right) > matching) {
            (false, false, false) => ("iii", Some(1)),
            (true, false, false) => ("viii, then iii", Some(1)),
            (false, true, true) => ("ix (repaired)", None),
            (true, true, true) => ("viii, then ix (repaired)", None),
            (false, is_left_edited, _) => ("vii (repaired)", Some(usize::from(!is_left_edited))),
            (true, is_left_edited, _) => ("viii, then vii (repaired)", Some(usize::from(!is_left_edited))),
        },
    }
}

impl Store {
    fn traced<R>(&mut self, write: impl FnOnce(&mut Trace, &Store) -> R) -> Option<R> {
        let mut trace = self.trace.take_if(|trace| trace.lines < MAX_TRACE_LINES)?;
        let result = write(&mut trace, self);
        self.trace = Some(trace);
        Some(result)
    }

    pub(crate) fn take_explanation(&mut self) -> String {
        self.trace.take().map_or(String::new(), |trace| format!("{}\n", trace.text.trim_end()))
    }

    /// Indents what `steps` traces.
    pub(crate) fn nested<R>(&mut self, steps: impl FnOnce(&mut Store) -> R) -> R {
        self.trace_indent(1);
        let result = steps(self);
        self.trace_indent(-1);
        result
    }

    pub(crate) fn trace_indent(&mut self, change: isize) {
        if let Some(trace) = &mut self.trace {
            trace.depth = trace.depth.saturating_add_signed(change);
        }
    }

    pub(crate) fn trace_line(&mut self, text: impl FnOnce() -> String) {
        self.traced(|trace, _| trace.line(&text()));
    }

    /// `text : τ`
    pub(crate) fn trace_typing(&mut self, text: impl FnOnce() -> String, ty: Type) {
        self.traced(|trace, store| {
            let line = format!("{} : {}", text(), trace.ty(store, ty));
            trace.line(&line);
        });
    }

    /// Presents a fresh instance as its scheme is presented.
    pub(crate) fn trace_instance(&mut self, ty: Type, variables: TypeList) {
        if !variables.is_empty() {
            self.traced(|trace, store| trace.notation.choose_bases(store, ty));
        }
    }

    /// `Cls`, with each variable after those that its kind mentions.
    pub(crate) fn trace_closure(&mut self, name: &str, scheme: Scheme) {
        self.traced(|trace, store| {
            let body = trace.ty(store, scheme.body);
            let quantified = store.list(scheme.variables);
            let mut kinds = trace.notation.kinds(store, |variable| quantified.contains(&variable));
            let mut prefix = String::new();
            while !kinds.is_empty() {
                let waits = |kind: &String| {
                    kind.split(|c: char| !c.is_alphanumeric()).any(|word| kinds.iter().any(|(name, _)| name == word))
                };
                let ready = kinds.iter().position(|(_, kinds)| !kinds.iter().any(waits)).unwrap_or(0);
                let (name, kinds) = kinds.remove(ready);
                prefix += &format!("∀{name}::{}. ", if kinds.is_empty() { "U".into() } else { kinds.join(" ∧ ") });
            }
            trace.line(&format!("(Gen) {name} : {prefix}{body}"));
        });
    }

    pub(crate) fn trace_class(&mut self, ty: Type, class: Class) {
        self.traced(|trace, store| {
            let line = format!("{} :: {class:?}", trace.ty(store, ty));
            trace.line(&line);
        });
    }

    pub(crate) fn trace_rule(&mut self, left: Type, right: Type, rule: &str) {
        self.traced(|trace, store| trace.equation(store, left, right, rule));
    }

    pub(crate) fn trace_binding(&mut self, variable: Type, ty: Type) {
        self.traced(|trace, store| {
            let mut substitution = trace.settle(store);
            substitution.insert(0, format!("{} := {}", trace.notation.name(store, variable), trace.ty(store, ty)));
            trace.outcome(store, substitution, ty);
        });
    }

    /// `χ ± {l: τ}` before it is reduced.
    pub(crate) fn trace_redex(&mut self, record: Type, sign: char, label: Label, field: Type) -> Option<String> {
        self.traced(|trace, store| {
            format!("{} {sign} {{{}: {}}}", trace.ty(store, record), store.written(label), trace.ty(store, field))
        })
    }

    pub(crate) fn trace_reduction(&mut self, redex: Option<String>, normal_form: Type) {
        self.traced(|trace, store| {
            let normal_form = trace.ty(store, normal_form);
            if let Some(redex) = redex.filter(|redex| *redex != normal_form) {
                trace.line(&format!("{redex} reduces to {normal_form}"));
            }
        });
    }

    pub(crate) fn trace_rebase(&mut self, variable: Type) {
        self.traced(|trace, store| {
            let base = trace.base(store, variable);
            trace.inherit(store, &base);
        });
    }

    pub(crate) fn trace_records(&mut self, left: Type, right: Type) -> Option<(RecordStep, Type)> {
        self.traced(|trace, store| {
            let sides = [left, right].map(|side| trace.notation.presentation.extensible(store, side));
            let (rule, survivor) = classify(&sides[0], &sides[1]);
            trace.equation(store, left, right, rule);
            let mut step = RecordStep { replaced: Vec::new(), kept: None };
            for (index, side) in sides.iter().enumerate().filter(|_| sides[0].base != sides[1].base) {
                match side.base.map(|variable| trace.base(store, variable)) {
                    base if survivor == Some(index) => step.kept = base,
                    base => step.replaced.extend(base),
                }
            }
            (step, left)
        })
    }

    pub(crate) fn trace_bases(&mut self, step: Option<(RecordStep, Type)>) {
        let Some((step, result)) = step else { return };
        self.traced(|trace, store| {
            match &step.kept {
                Some(base) => trace.inherit(store, base),
                // Rule ix rests both sides on a fresh variable.
                None => {
                    if let (Some(variable), _) = store.flatten(result)
                        && !step.replaced.is_empty()
                    {
                        trace.notation.names.remove(&variable);
                        trace.notation.presentation.bases.remove(&variable);
                    }
                }
            }
            let lost = trace.settle(store);
            let replaced = step.replaced.iter().map(|base| trace.replacement(store, base));
            let substitution = replaced.chain(lost).collect();
            trace.outcome(store, substitution, result);
        });
    }

    /// The names as they are, to go back to if a unification fails.
    pub(crate) fn trace_bookmark(&mut self) -> Option<crate::presentation::Presentation> {
        self.traced(|trace, _| trace.notation.presentation.clone())
    }

    pub(crate) fn trace_failure(&mut self, bookmark: Option<crate::presentation::Presentation>, clash: &Clash) {
        self.traced(|trace, store| {
            trace.notation.presentation = bookmark.unwrap_or_default();
            let reason = match clash {
                Clash::Mismatch { .. } => "no rule applies".into(),
                Clash::Fields { conflicts, .. } => {
                    let labels: Vec<&str> = conflicts.iter().take(8).map(|it| store.written(it.label)).collect();
                    format!("one side has {} and the other does not", labels.join(", "))
                }
                Clash::Occurs { variable, ty }
                    if store.is_record(*variable) || matches!(store.node(*ty), Node::Variable(_)) =>
                {
                    "a variable would occur in its own type or kind (repaired: the check goes through kinds)".into()
                }
                Clash::Occurs { .. } => "a variable would occur in its own type".into(),
                Clash::Class { ty, class, .. } => format!("{} is not {class:?}", trace.ty(store, *ty)),
            };
            trace.line(&format!("  fails: {reason}"));
        });
    }
}

/// The source of a term on one line, cut short in the middle.
pub(crate) fn excerpt(sources: &rekind_frontend::Sources, span: Span) -> String {
    const EDGE: usize = 32;
    let text = sources.text(span);
    let one_line = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ").replace(char::is_control, "�");
    if text.len() <= 2 * EDGE + 8 {
        return one_line(text);
    }
    let (head, tail) = (text.floor_char_boundary(EDGE), text.ceil_char_boundary(text.len() - EDGE));
    format!("{} … {}", one_line(&text[..head]), one_line(&text[tail..]))
}
