//! The edits that might make a program accept a value, by what is wrong with it. The likeliest come first.
//!
//! ```text
//! the program      the input      the edit
//!
//! e.a.b            {}             e.a?.b
//! e.nmae           {"name":1}     e.name
//! {...e, a = 1}    {"a":0}        {...e \\ a?, a = 1}
//! ```
//!
//! The edits for a value that is there, but is of another type, are in `values`.

mod values;

use rekind_frontend::Span;
use rekind_frontend::syntax::{BinaryOp, ExprKind, Part, PatternKind};
use rekind_runtime::json::{self, Json};
use rekind_spelling::{NameKind, is_near, label};
use rekind_stream::{Flaw, Misfit};

use super::draft::Splice;
use super::mentions::{Mention, Read, Usage, likely_sets, mentions_of};
use super::outline::{OPEN_DEFAULTS, Outline, distance};
use super::rewrite::{Conversion, Rewriter};

const TO_ALLOW: &str = "to allow for that";

/// This many of the nearest spreads, `match`es or annotations are edited.
const MAX_PLACES: usize = 8;

/// This many members of an object are searched for the key that was meant.
const MAX_MEMBERS_SEARCHED: usize = 1000;

/// A change of a program.
pub struct Edit {
    /// The start of the help, which says what the change is good for.
    pub purpose: String,
    pub splices: Vec<Splice>,
    /// Whether the change brings in a default, which the user may want to choose.
    pub has_default: bool,
}

/// Gathers the edits for one misfit.
struct Editor<'e, 'a> {
    outline: &'e Outline<'a>,
    misfit: &'e Misfit,
    /// The place that asked for the value.
    site: Span,
    mentions: &'e [Mention<'a>],
    examples: &'e [&'e str],
    edits: Vec<Edit>,
}

/// Lists the edits that might mend a misfit. `examples` are the JSON of events that the program accepts.
pub fn edits_for(outline: &Outline, misfit: &Misfit, site: Span, examples: &[&str]) -> Vec<Edit> {
    let mentions = misfit.field.as_ref().map(|field| mentions_of(outline, field, site)).unwrap_or_default();
    let mut editor = Editor { outline, misfit, site, mentions: &mentions, examples, edits: Vec::new() };
    match &misfit.flaw {
        Flaw::Null if misfit.item_depth > 0 => editor.convert("to leave out such items", Conversion::partial("□")),
        Flaw::Missing | Flaw::Null => {
            // A key that other events have is not misspelt.
            if examples.is_empty() {
                editor.read_other_key();
            }
            editor.make_optional();
        }
        Flaw::Forbidden => editor.remove_before_adding(),
        Flaw::UnknownTag(pattern) => {
            for (arm, has_default) in editor.new_arms() {
                editor.add(&format!("to accept `{pattern}` and any other tag"), vec![arm], has_default);
            }
        }
        Flaw::Fraction => editor.accept_fraction(),
        Flaw::TooLarge(shape) => editor.accept_large_number(shape),
        Flaw::NotOfShape(shape) => editor.accept_other_shape(shape),
        Flaw::Other => {}
    }
    editor.edits
}

/// Lists the edits that give a default to a column whose empty cell was compared with a number at `site`.
pub fn edits_for_empty_operand(outline: &Outline, column: &str, site: Span) -> Vec<Edit> {
    let mentions = mentions_of(outline, column, site);
    let is_compared = |mention: &Mention| {
        outline.expressions().any(|expr| match expr.kind {
            ExprKind::Binary { operator, operator_span, .. } => {
                is_comparison(operator) && distance(operator_span, site) == 0 && expr.span.contains(mention.label)
            }
            _ => false,
        })
    };
    if !mentions.iter().take(MAX_PLACES).any(is_compared) {
        return Vec::new();
    }
    let mut edits = Vec::new();
    for set in likely_sets(&mentions) {
        if let Some(splices) =
            (Rewriter { outline, mentions: &set, open_default: Some("0.0"), examples: &[] }).make_optional()
        {
            edits.push(Edit { purpose: "to allow for empty cells".into(), splices, has_default: true });
        }
    }
    edits
}

/// Returns the key of an object that a missing one may be a misspelling of.
pub fn similar_key(misfit: &Misfit) -> Option<String> {
    let field = misfit.field.as_deref().filter(|_| misfit.flaw == Flaw::Missing)?;
    let mut keys = json::keys(&misfit.found).take(MAX_MEMBERS_SEARCHED);
    keys.find(|key| is_near(NameKind::Key, field, key)).map(String::from)
}

impl Editor<'_, '_> {
    fn add(&mut self, purpose: &str, splices: Vec<Splice>, has_default: bool) {
        if !splices.is_empty() && !self.edits.iter().any(|edit| edit.splices == splices) {
            self.edits.push(Edit { purpose: purpose.into(), splices, has_default });
        }
    }

    /// Adds what `rewrite` makes of each likely set of mentions, first without a default and then with each.
    fn add_rewrites(&mut self, purpose: &str, rewrite: impl Fn(&Rewriter) -> Option<Vec<Splice>>) {
        for set in likely_sets(self.mentions) {
            let mut rewriter =
                Rewriter { outline: self.outline, mentions: &set, open_default: None, examples: self.examples };
            if let Some(splices) = rewrite(&rewriter) {
                self.add(purpose, splices.clone(), false);
                // Leaving an item out is better than a default, which would change a mean or a minimum.
                self.add(purpose, [splices, rewriter.leave_out_items()].concat(), false);
            }
            for open_default in OPEN_DEFAULTS {
                rewriter.open_default = Some(open_default);
                self.add(purpose, rewrite(&rewriter).unwrap_or_default(), true);
            }
        }
    }

    /// Adds the edits that convert the field, or else its items if that is where the value lies.
    fn convert(&mut self, purpose: &str, mut conversion: Conversion) {
        for _ in 0..self.misfit.item_depth {
            conversion = conversion.of_items();
        }
        self.add_rewrites(purpose, |rewriter| rewriter.convert(&conversion));
    }

    fn make_optional(&mut self) {
        self.add_rewrites(TO_ALLOW, |rewriter| rewriter.make_optional());
        let Some(nearest @ Mention { usage: Usage::Read(read), .. }) = self.mentions.first() else { return };
        if self.outline.is_tags(read.ty) {
            // The default is a new tag, for which a `match` may need an arm.
            let rewriter =
                Rewriter { outline: self.outline, mentions: &[nearest], open_default: Some(""), examples: &[] };
            let splices = rewriter.make_optional().unwrap_or_default();
            for (arm, _) in self.new_arms() {
                self.add(TO_ALLOW, [&splices[..], &[arm]].concat(), true);
            }
        }
        self.call_if_present(read);
    }

    /// Adds the edits that apply a function to a read only if the field is there, since a record has no plain default.
    fn call_if_present(&mut self, read: &Read) {
        for call in self.outline.expressions() {
            let ExprKind::Apply { function, ref arguments } = call.kind else { continue };
            if arguments.last().is_none_or(|&last| self.outline.tree[last].span != read.span) {
                continue;
            }
            let callee = self.outline.text(Span { end: read.span.start, ..call.span }).trim_end();
            let is_name = callee == self.outline.text(self.outline.tree[function].span);
            let callee = if is_name { callee.to_owned() } else { format!("({callee})") };
            let question = if read.tail.is_empty() { "" } else { "?" };
            let mapped = format!("Option.map {callee} {}{question}{}", read.head, read.tail);
            self.add(TO_ALLOW, vec![self.replace_expression(call.span, &mapped)], false);
            for open_default in OPEN_DEFAULTS {
                if let Some(default) = self.outline.default_of(self.outline.type_at(call.span), open_default) {
                    self.add(
                        TO_ALLOW,
                        vec![self.replace_expression(call.span, &format!("{mapped} ?? {default}"))],
                        true,
                    );
                }
            }
        }
    }

    fn replace_expression(&self, span: Span, text: &str) -> Splice {
        Splice::replace(span, if self.outline.is_delimited(span) { text.to_owned() } else { format!("({text})") })
    }

    /// Adds the edits that read a key of a similar spelling, or the same key in an object one level further down.
    fn read_other_key(&mut self) {
        let Misfit { flaw: Flaw::Missing, field: Some(field), found, .. } = self.misfit else { return };
        // A key that the program names was not meant by another name.
        let similar = similar_key(self.misfit).filter(|key| mentions_of(self.outline, key, self.site).is_empty());
        // In an array, the first item is searched.
        let has_field =
            |json: &str| Json::Text(json.trim_start_matches(['[', ' ', '\t', '\r', '\n'])).get(field).is_some();
        let mut members = json::raw_members(found).take(MAX_MEMBERS_SEARCHED);
        let path = if let Some(key) = similar {
            label(&key).into_owned()
        } else if let Some(parent) = members.find(|member| has_field(member.value)) {
            format!("{}.{}", label(&json::unescape_lossy(parent.key)), label(field))
        } else {
            return;
        };
        self.add_rewrites(&format!("the event has `{path}`; to read that"), |rewriter| Some(rewriter.rename(&path)));
    }

    /// Adds the edits that remove the field, if it is there, from a record that is extended.
    fn remove_before_adding(&mut self) {
        let Some(field) = &self.misfit.field else { return };
        let mut records = Vec::new();
        for expr in self.outline.expressions() {
            let gap = distance(expr.span, self.site);
            match &expr.kind {
                ExprKind::Spread { record, .. } | ExprKind::Extend { record, .. } => records.push((gap, *record)),
                ExprKind::Join(parts) => {
                    let spreads = parts.iter().filter(|part| matches!(part, Part::Spread(_)));
                    records.extend(spreads.map(|part| (gap, part.value())));
                }
                _ => {}
            }
        }
        records.sort();
        for (_, record) in records.into_iter().take(MAX_PLACES) {
            let removal = Splice::after(self.outline.tree[record].span, format!(" \\\\ {}?", label(field)));
            self.add("to replace it where it is present", vec![removal], false);
        }
    }

    /// Lists the ways to give a `match` on tags an arm for all others, each with whether that arm gives a default.
    fn new_arms(&self) -> Vec<(Splice, bool)> {
        let mut matches = Vec::new();
        for expr in self.outline.expressions() {
            if let ExprKind::Match { arms, .. } = &expr.kind
                && arms.iter().any(|arm| matches!(self.outline.tree[arm.pattern].kind, PatternKind::Tag { .. }))
            {
                matches.push(expr.span);
            }
        }
        matches.sort_by_key(|&span| distance(span, self.site));
        let mut arms = Vec::new();
        for span in matches.into_iter().take(MAX_PLACES) {
            let end = Span { start: span.end - "end".len() as u32, ..span };
            arms.push((Splice::before(end, "| other -> other "), false));
            for open_default in OPEN_DEFAULTS {
                if let Some(default) = self.outline.default_of(self.outline.type_at(span), open_default) {
                    arms.push((Splice::before(end, format!("| _ -> {default} ")), true));
                }
            }
        }
        arms
    }
}

fn is_comparison(operator: BinaryOp) -> bool {
    use BinaryOp::{Equal, Greater, GreaterEqual, Less, LessEqual, NotEqual};
    matches!(operator, Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual)
}
