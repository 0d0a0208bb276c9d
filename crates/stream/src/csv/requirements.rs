//! What the type of a program's events asks of the header of a CSV file.
//!
//! Every row has the columns of the header, so a missing column is reported once, before any row is read.
//!
//! ```text
//! program   fun r -> {...r, total = r.price * (r.qty ?? 1)}
//!
//! price     required
//! qty       optional
//! total     must be absent
//! ```

use std::sync::Arc;

use rekind_runtime::{Site, Type, TypeId, Types};
use rekind_spelling::{NameKind, excerpt, is_near, is_respelling, label};

use crate::problem::{Cause, Problem};

/// The number of missing columns for which a similar name is sought in the header.
const MAX_SUGGESTIONS: usize = 10;

/// The number of names that a message lists before it only counts the rest.
const MAX_LISTED_NAMES: usize = 100;

/// The columns that the program mentions. There are none unless its events are records.
#[derive(Default)]
pub struct ColumnRequirements {
    columns: Vec<Requirement>,
}

/// What the program asks of one column.
struct Requirement {
    name: Arc<str>,
    presence: Presence,
    /// The place in the program that mentions the column, if it is known.
    site: Option<Site>,
}

/// Whether a header must, may or must not have a column.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Presence {
    Required,
    /// The field is an `Option`, which is `None` if there is no such column.
    Optional,
    /// The program adds a field with this name.
    Absent,
}

impl Requirement {
    fn problem(&self, cause: Cause, message: String) -> Problem {
        Problem::new(cause, message).with_site(self.site)
    }

    fn count_in(&self, names: &[String]) -> usize {
        names.iter().filter(|name| **name == *self.name).count()
    }
}

impl ColumnRequirements {
    pub fn new(types: &Types, event_type: TypeId) -> Self {
        let Type::Record(fields) = types.get(event_type) else { return Self::default() };
        let (named_fields, remainder) = types.split_remainder(fields);
        let (present_labels, absent_labels) = match remainder {
            Some(remainder) => {
                let kind = types.remainder(remainder);
                (&kind.present[..], &kind.absent[..])
            }
            None => Default::default(),
        };

        let mut columns = Vec::new();
        for (name, field_type) in named_fields {
            let is_optional = types.option_item(*field_type).is_some();
            let presence = if is_optional { Presence::Optional } else { Presence::Required };
            let mention = present_labels.iter().chain(absent_labels).find(|(label, _)| label == name);
            columns.push(Requirement { name: name.clone(), presence, site: mention.map(|(_, site)| *site) });
        }
        for (name, site) in absent_labels {
            if !named_fields.iter().any(|(label, _)| label == name) {
                columns.push(Requirement { name: name.clone(), presence: Presence::Absent, site: Some(*site) });
            }
        }
        Self { columns }
    }

    /// Whether a row names every required column, and at least one column that the program reads.
    pub fn are_named_by(&self, cells: &[String]) -> bool {
        let mut names_any = false;
        for column in &self.columns {
            let is_named = column.count_in(cells) > 0;
            match column.presence {
                Presence::Required if !is_named => return false,
                Presence::Required | Presence::Optional if is_named => names_any = true,
                _ => {}
            }
        }
        names_any
    }

    /// Fails unless rows under a header with these names can fit the program's type. Returns a note for each optional
    /// column that the header lacks.
    pub fn check(&self, names: &[String]) -> Result<Vec<String>, Problem> {
        let mut missing_columns = Vec::new();
        let mut notes = Vec::new();
        for column in &self.columns {
            let name = label(&column.name);
            match (column.presence, column.count_in(names)) {
                (Presence::Absent, 0) | (Presence::Required | Presence::Optional, 1) => {}
                (Presence::Absent, _) => {
                    let message = format!("column `{name}` must be absent, since the program adds it");
                    return Err(column.problem(Cause::Mismatch, message));
                }
                (Presence::Required, 0) => missing_columns.push(column),
                (Presence::Optional, 0) => {
                    // A column that differs only in case or spacing was surely meant, so `None` would hide a mistake.
                    if self.unmentioned_names(names).any(|other| is_respelling(&column.name, other)) {
                        missing_columns.push(column);
                    } else {
                        notes.push(format!("there is no column `{name}`, so it is `None` in every row"));
                    }
                }
                (Presence::Required | Presence::Optional, _) => {
                    return Err(column.problem(Cause::Malformed, format!("the header repeats the column `{name}`")));
                }
            }
        }
        if missing_columns.is_empty() { Ok(notes) } else { Err(self.describe_missing(&missing_columns, names)) }
    }

    /// Describes a header that lacks one or more columns, and suggests which of its names may have been meant.
    fn describe_missing(&self, missing_columns: &[&Requirement], names: &[String]) -> Problem {
        let missing_list = join_names(missing_columns.iter().map(|column| format!("`{}`", label(&column.name))));
        let header_list = join_names(names.iter().map(|name| excerpt(name)));
        let mut problem = missing_columns[0]
            .problem(Cause::Mismatch, format!("the header has no column {missing_list}"))
            .with_note(format!("it has {header_list}"));

        for column in missing_columns.iter().take(MAX_SUGGESTIONS) {
            problem = problem.with_optional_help(self.suggest_similar_name(&column.name, names));
        }
        if names.len() == 1 {
            problem = problem.with_help("if that is several columns, name their `--delimiter`");
        }
        problem
    }

    fn suggest_similar_name(&self, missing_name: &str, names: &[String]) -> Option<String> {
        let similar = self.unmentioned_names(names).find(|name| is_near(NameKind::Key, missing_name, name))?;
        let relation =
            if is_respelling(missing_name, similar) { "differs only in case or spacing" } else { "is close" };
        Some(format!("{} {relation}; the program can name it `.{}`", excerpt(similar), label(similar)))
    }

    /// Returns the names in a header that the program does not mention.
    fn unmentioned_names<'a>(&self, names: &'a [String]) -> impl Iterator<Item = &'a str> {
        names.iter().map(String::as_str).filter(|&name| self.columns.iter().all(|column| *column.name != *name))
    }
}

/// Joins names with commas. Past [`MAX_LISTED_NAMES`], it says only how many more there are.
fn join_names(names: impl ExactSizeIterator<Item = String>) -> String {
    let unlisted_count = names.len().saturating_sub(MAX_LISTED_NAMES);
    let listed_names: Vec<String> = names.take(MAX_LISTED_NAMES).collect();
    let list = listed_names.join(", ");
    if unlisted_count > 0 { format!("{list} and {unlisted_count} more") } else { list }
}
