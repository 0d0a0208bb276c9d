//! The edits that make a program accept a value of another type than it expects.
//!
//! ```text
//! the program      the input      the edit
//!
//! e.a * 2          {"a":0.5}      e.a * 2.0
//! e.a * 2          {"a":"7"}      (Int.parse "\(e.a)" ?? 0) * 2
//! e.a ++ "!"       {"a":7}        "\(e.a)" ++ "!"
//! e.a.b            {"a":[]}       List.map (.b) e.a
//! ```

use rekind_frontend::Span;
use rekind_frontend::syntax::{ExprKind, Literal};
use rekind_runtime::json::Json;
use rekind_spelling::quoted;
use rekind_stream::Shape;

use super::{Conversion, Editor, MAX_PLACES, Splice, distance, is_comparison};

const TO_READ_FLOAT: &str = "to read it as a Float";

/// Longer text beside a number is not taken for its unit.
const MAX_UNIT_BYTES: usize = 4;

/// Every combination of this many of the nearest integers of a program is tried as `Float`s.
const MAX_COMBINED_INTEGERS: usize = 6;

/// The ways to spell a `Bool` other than `true` and `false`.
const TRUTH_SPELLINGS: [(&str, &str); 8] =
    [("yes", "no"), ("Yes", "No"), ("YES", "NO"), ("y", "n"), ("Y", "N"), ("1", "0"), ("t", "f"), ("T", "F")];

impl Editor<'_, '_> {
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

    pub(super) fn accept_fraction(&mut self) {
        self.use_floats(TO_READ_FLOAT);
        self.convert("to round it", Conversion::total("Float.round □"));
    }

    pub(super) fn accept_large_number(&mut self, shape: &Shape) {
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

    pub(super) fn accept_other_shape(&mut self, shape: &Shape) {
        let found = &*self.misfit.found;
        let text = Json::Text(found).to_text();
        let truth = TRUTH_SPELLINGS.iter().find(|(yes, no)| text == *yes || text == *no).map(|(yes, _)| *yes);
        match shape {
            // A value that says what it means must not be replaced by a default, so these cases return.
            Shape::Int | Shape::Float if let Some((number, unit)) = number_and_unit(&text) => {
                return self.parse_number(shape, number, unit);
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
                let as_one_item = "to take it as a list of one item";
                if found.starts_with('{') {
                    self.convert("to take the values of the object", Conversion::total("Dict.values □"));
                }
                self.convert(as_one_item, Conversion::total("[□]"));
                if found.starts_with('"') {
                    self.convert(as_one_item, Conversion::total(r#"Result.with_default ["\(□)"] (Json.decode □)"#));
                }
            }
            _ => {}
        }
        self.convert("to treat such a value as missing", Conversion::partial("Result.to_option (Json.decode □)"));
    }

    /// Adds the edits that parse a number from text, in which a `unit` may stand beside it.
    fn parse_number(&mut self, shape: &Shape, number: &str, unit: &str) {
        if *shape == Shape::Int && number.parse::<i64>().is_err() {
            // The text is parsed in the next step of the search, once the program wants a `Float`.
            return self.use_floats(TO_READ_FLOAT);
        }
        let parse = if *shape == Shape::Int { "Int.parse" } else { "Float.parse" };
        if unit.is_empty() {
            let conversion = Conversion::partial(format!(r#"{parse} "\(□)""#));
            return self.convert("to read a number that may be in a string", conversion);
        }
        let conversion = Conversion::partial(format!(r#"{parse} (String.replace {} "" "\(□)")"#, quoted(unit)));
        self.convert(&format!("to read the number without its {}", quoted(unit)), conversion);
    }
}

/// Splits text such as `7`, `$4.50` or `12 ms` into its number, and the few characters before or after that.
fn number_and_unit(text: &str) -> Option<(&str, &str)> {
    let is_in_unit = |character: char| !character.is_ascii_digit() && !"+-.[]{}".contains(character);
    let number = text.trim_matches(is_in_unit);
    let unit = text.strip_prefix(number).or_else(|| text.strip_suffix(number))?;
    let is_number = number.parse::<f64>().is_ok_and(f64::is_finite);
    if is_number && unit.len() <= MAX_UNIT_BYTES { Some((number, unit)) } else { None }
}
