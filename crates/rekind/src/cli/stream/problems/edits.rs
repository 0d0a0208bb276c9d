//! The edits that might make a program accept a value, by what is wrong with it. The likeliest come first.
//!
//! ```text
//! the program      the input      the edit
//!
//! e.a.b            {}             e.a?.b
//! e.nmae           {"name":1}     e.name
//! {...e, a = 1}    {"a":0}        {...e \\ a?, a = 1}
//! e.a * 2          {"a":0.5}      e.a * 2.0
//! e.a * 2          {"a":"7"}      (Int.parse "\(e.a)" ?? 0) * 2
//! ```

use std::iter;

use rekind_frontend::Span;
use rekind_frontend::syntax::{BinaryOp, ExprKind, Literal, Part, PatternKind};
use rekind_runtime::json::{self, Json};
use rekind_spelling::{NameKind, is_near, label, quoted};
use rekind_stream::{Flaw, Misfit, Shape};

use super::draft::Splice;
use super::mentions::{Mention, Usage, likely_sets, mentions_of};
use super::outline::{OPEN_DEFAULTS, Outline, distance};
use super::rewrite::{Conversion, Rewriter};

const TO_ALLOW: &str = "to allow for that";
const TO_READ_FLOAT: &str = "to read it as a Float";

/// Every combination of this many of the nearest integers of a program is tried as `Float`s.
const MAX_COMBINED_INTEGERS: usize = 6;

/// This many of the nearest spreads, or `match`es, are edited.
const MAX_PLACES: usize = 8;

/// This many members of an object are searched for the key that was meant.
const MAX_MEMBERS_SEARCHED: usize = 1000;

/// The ways to spell a `Bool` other than `true` and `false`.
const TRUTH_SPELLINGS: [(&str, &str); 8] =
    [("yes", "no"), ("Yes", "No"), ("YES", "NO"), ("y", "n"), ("Y", "N"), ("1", "0"), ("t", "f"), ("T", "F")];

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
    edits: Vec<Edit>,
}

/// Lists the edits that might mend a misfit. Another key is read in place of a missing one only if `may_rename`.
pub fn edits_for(outline: &Outline, misfit: &Misfit, site: Span, may_rename: bool) -> Vec<Edit> {
    let mentions = misfit.field.as_ref().map(|field| mentions_of(outline, field, site)).unwrap_or_default();
    let mut editor = Editor { outline, misfit, site, mentions: &mentions, edits: Vec::new() };
    match &misfit.flaw {
        Flaw::Null if misfit.item_depth > 0 => editor.convert("to leave out such items", Conversion::partial("□")),
        Flaw::Missing | Flaw::Null => {
            if may_rename {
                editor.read_other_key();
            }
            editor.make_optional();
        }
        Flaw::Forbidden => editor.remove_before_adding(),
        Flaw::UnknownTag(pattern) => editor.add_arm(&format!("to accept `{pattern}` and any other tag")),
        Flaw::Fraction => {
            editor.use_floats(TO_READ_FLOAT);
            editor.convert("to round it", Conversion::total("Float.round □"));
        }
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
        if let Some(splices) = (Rewriter { outline, mentions: &set, open_default: Some("0.0") }).make_optional() {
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
            for open_default in iter::once(None).chain(OPEN_DEFAULTS.map(Some)) {
                if let Some(splices) = rewrite(&Rewriter { outline: self.outline, mentions: &set, open_default }) {
                    self.add(purpose, splices, open_default.is_some());
                }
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

        // A record has no plain default, so a function that is given one is applied only if it is there.
        let Some(Mention { usage: Usage::Read(read), .. }) = self.mentions.first() else { return };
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
        let mut members = json::raw_members(found).take(MAX_MEMBERS_SEARCHED);
        let path = if let Some(key) = similar {
            label(&key).into_owned()
        } else if let Some(parent) = members.find(|member| Json::Text(member.value).get(field).is_some()) {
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

    /// Adds the edits that give a `match` on tags an arm for all others.
    fn add_arm(&mut self, purpose: &str) {
        let mut matches = Vec::new();
        for expr in self.outline.expressions() {
            if let ExprKind::Match { arms, .. } = &expr.kind
                && arms.iter().any(|arm| matches!(self.outline.tree[arm.pattern].kind, PatternKind::Tag { .. }))
            {
                matches.push(expr.span);
            }
        }
        matches.sort_by_key(|&span| distance(span, self.site));
        for span in matches.into_iter().take(MAX_PLACES) {
            let end = Span { start: span.end - "end".len() as u32, ..span };
            self.add(purpose, vec![Splice::before(end, "| other -> other ")], false);
            for open_default in OPEN_DEFAULTS {
                if let Some(default) = self.outline.default_of(self.outline.type_at(span), open_default) {
                    self.add(purpose, vec![Splice::before(end, format!("| _ -> {default} "))], true);
                }
            }
        }
    }

    /// Adds the edits that write `Float`s for some of the program's integers, with the fewest changes first.
    fn use_floats(&mut self, purpose: &str) {
        let mut changes = self.retypings("Int", "Float");
        let mut compared = Vec::new();
        for expr in self.outline.expressions() {
            match (&expr.kind, self.outline.text(expr.span)) {
                (ExprKind::Literal(Literal::Int(value)), _) => {
                    changes.push(Splice::replace(expr.span, format!("{value}.0")))
                }
                (ExprKind::Variable(_), "List.sum") => changes.push(Splice::replace(expr.span, "Float.sum")),
                (ExprKind::Apply { function, arguments }, _)
                    if self.outline.text(self.outline.tree[*function].span) == "Int.to_float" =>
                {
                    let is_plain = matches!(self.outline.tree[arguments[0]].kind, ExprKind::Select { .. });
                    if is_plain {
                        changes
                            .push(Splice::replace(expr.span, self.outline.text(self.outline.tree[arguments[0]].span)));
                    }
                }
                // An integer that is compared takes the type of the other side.
                (&ExprKind::Binary { operator, left, right, .. }, _) if is_comparison(operator) => {
                    compared.extend([left, right].map(|operand| self.outline.tree[operand].span));
                }
                _ => {}
            }
        }
        changes.retain(|change| !compared.contains(&change.span) || !change.text.ends_with(".0"));
        changes.sort_by_key(|change| distance(change.span, self.site));

        let nearest = &changes[..changes.len().min(MAX_COMBINED_INTEGERS)];
        let mut subsets: Vec<u32> = (1..1 << nearest.len()).collect();
        subsets.sort_by_key(|subset| subset.count_ones());
        for subset in subsets {
            let chosen = (0..nearest.len()).filter(|index| subset & (1 << index) != 0);
            self.add(purpose, chosen.map(|index| nearest[index].clone()).collect(), false);
        }
        self.add(purpose, changes, false);
    }

    /// Lists the splices that write the type `new` for one of the nearest annotations that are the type `old`.
    fn retypings(&self, old: &str, new: &str) -> Vec<Splice> {
        let mut spans: Vec<Span> = self.outline.annotations().map(|annotation| annotation.span).collect();
        spans.retain(|&span| self.outline.text(span) == old);
        spans.sort_by_key(|&span| distance(span, self.site));
        spans.into_iter().take(MAX_PLACES).map(|span| Splice::replace(span, new)).collect()
    }

    fn accept_large_number(&mut self, shape: &Shape) {
        let to_read_int = "a Float cannot hold it exactly; to read it as an Int";
        let to_round = "to round it to the nearest Float";
        let is_int = *shape == Shape::Int;
        if !is_int {
            for splice in self.retypings("Float", "Int") {
                self.add(to_read_int, vec![splice], false);
            }
            self.convert(to_read_int, Conversion::total("(□ : Int)"));
        }
        for splice in self.retypings(if is_int { "Int" } else { "Float" }, "Json") {
            self.add("to keep all its digits", vec![splice], false);
        }
        if is_int {
            self.use_floats(to_round);
        } else if self.misfit.found.trim_matches('"').parse::<f64>().is_ok_and(f64::is_finite) {
            self.convert(to_round, Conversion::partial(r#"Float.parse "\(□)""#));
        }
    }

    fn accept_other_shape(&mut self, shape: &Shape) {
        let found = &*self.misfit.found;
        let text = Json::Text(found).to_text();
        let is_number_in_string = !self.misfit.is_csv && text.parse::<f64>().is_ok_and(f64::is_finite);
        let truth = TRUTH_SPELLINGS.iter().find(|(yes, no)| text == *yes || text == *no).map(|(yes, _)| *yes);
        let in_string = "to read a number that may be in a string";
        match shape {
            Shape::Int if is_number_in_string && text.parse::<i64>().is_err() => return self.use_floats(TO_READ_FLOAT),
            Shape::Int if is_number_in_string => {
                return self.convert(in_string, Conversion::partial(r#"Int.parse "\(□)""#));
            }
            Shape::Float if is_number_in_string => {
                return self.convert(in_string, Conversion::partial(r#"Float.parse "\(□)""#));
            }
            Shape::String => return self.convert("to take any value as text", Conversion::total(r#""\(□)""#)),
            Shape::Bool if text == "true" || text == "false" => {
                return self.convert("to read it from a string too", Conversion::total(r#""\(□)" == "true""#));
            }
            Shape::Bool if let Some(yes) = truth => {
                let template = format!(r#"List.contains "\(□)" ["true", {}]"#, quoted(yes));
                return self.convert("to read that as a Bool", Conversion::total(template));
            }
            Shape::Object if found.starts_with('[') => {
                self.add_rewrites("to read each of its items", |rewriter| rewriter.select_from_items());
                self.convert("to read its first item", Conversion::partial("List.head □"));
            }
            Shape::Array => {
                if found.starts_with('{') {
                    self.convert("to take the values of the object", Conversion::total("Dict.values □"));
                }
                self.convert("to take it as a list of one item", Conversion::total("[□]"));
            }
            _ => {}
        }
        self.convert("to treat such a value as missing", Conversion::partial("Result.to_option (Json.decode □)"));
    }
}

fn is_comparison(operator: BinaryOp) -> bool {
    use BinaryOp::{Equal, Greater, GreaterEqual, Less, LessEqual, NotEqual};
    matches!(operator, Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual)
}
