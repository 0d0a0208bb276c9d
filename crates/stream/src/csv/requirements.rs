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

use rekind_runtime::types::Fields;
use rekind_runtime::{Site, Type, TypeId, Types};
use rekind_spelling::{NameKind, excerpt, is_near, is_respelling, label};

use super::keys::Aliases;
use crate::problem::{Cause, Problem};
use crate::{HeaderPosition, Options};

/// The number of missing columns for which a similar name is sought in the header.
const MAX_SUGGESTIONS: usize = 10;

/// The number of names that a message lists before it only counts the rest.
const MAX_LISTED_NAMES: usize = 100;

/// The columns that the program mentions. There are none unless its events are records, or tags
/// with a tag field.
#[derive(Default)]
pub struct ColumnRequirements {
    columns: Vec<Requirement>,
    /// If the events are maps, this says how the program reads every cell.
    map_cells: Option<CellType>,
}

/// What the type of a field or of a map's values makes of a cell.
#[derive(Clone, Copy)]
struct CellType {
    is_number: bool,
    may_be_empty: bool,
}

impl CellType {
    fn new(types: &Types, type_id: TypeId) -> Self {
        let item_type = types.option_item(type_id);
        Self {
            is_number: matches!(item_type.unwrap_or(type_id), TypeId::INT | TypeId::FLOAT),
            may_be_empty: item_type.is_some() || matches!(type_id, TypeId::STRING | TypeId::JSON),
        }
    }
}

/// What the program asks of one column.
struct Requirement {
    name: Arc<str>,
    presence: Presence,
    /// Whether the program reads the cells as numbers.
    is_number: bool,
    /// The place in the program that mentions the column, if it is known.
    site: Option<Site>,
}

/// Whether a header must, may or must not have a column.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Presence {
    Required,
    /// The field is an `Option`, which is `None` if there is no such column.
    Optional,
    /// Only some kinds of events have the field, so each row is checked when its kind is known.
    ByKind,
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
        let fields = match types.get(event_type) {
            Type::Record(fields) => fields,
            &Type::Map(_, _, value_type) => {
                return Self { columns: Vec::new(), map_cells: Some(CellType::new(types, value_type)) };
            }
            Type::Tags(cases) if let Some(field) = &types.tag_field => {
                return Self::of_kinds(types, field.name(), cases);
            }
            _ => return Self::default(),
        };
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
            let is_number = CellType::new(types, *field_type).is_number;
            columns.push(Requirement { name: name.clone(), presence, is_number, site: mention.map(|(_, site)| *site) });
        }
        for (name, site) in absent_labels {
            if !named_fields.iter().any(|(label, _)| label == name) {
                columns.push(Requirement {
                    name: name.clone(),
                    presence: Presence::Absent,
                    is_number: false,
                    site: Some(*site),
                });
            }
        }
        Self { columns, map_cells: None }
    }

    /// Makes the requirements of events whose kind is a tag in the column `tag_field`.
    fn of_kinds(types: &Types, tag_field: &str, cases: &Fields) -> Self {
        let tag_column =
            Requirement { name: tag_field.into(), presence: Presence::Required, is_number: false, site: None };
        let mut columns = vec![tag_column];
        for &(_, payload_type) in cases {
            let payload_type = types.option_item(payload_type).unwrap_or(payload_type);
            if !matches!(types.get(payload_type), Type::Record(_)) {
                continue;
            }
            for column in Self::new(types, payload_type).columns {
                match columns.iter_mut().find(|known| known.name == column.name) {
                    _ if column.presence == Presence::Absent => {}
                    Some(known) => known.is_number |= column.is_number,
                    None => columns.push(Requirement { presence: Presence::ByKind, ..column }),
                }
            }
        }
        Self { columns, map_cells: None }
    }

    /// Whether the program fails on a header that lacks some column.
    pub fn needs_a_column(&self) -> bool {
        self.columns.iter().any(|column| column.presence == Presence::Required)
    }

    pub fn mentions(&self, key: &str) -> bool {
        self.columns.iter().any(|column| *column.name == *key)
    }

    /// Whether the program reads the column with this key as an `Int` or a `Float`.
    pub fn is_number(&self, key: &str) -> bool {
        match self.map_cells {
            Some(cells) => cells.is_number,
            None => self.columns.iter().any(|column| column.is_number && *column.name == *key),
        }
    }

    /// Whether a column that the program does not mention may have empty cells.
    pub fn accepts_empty_cells(&self) -> bool {
        self.map_cells.is_none_or(|cells| cells.may_be_empty)
    }

    /// Whether a row names every required column, and at least one column that the program reads.
    pub fn are_named_by(&self, cells: &[String]) -> bool {
        if self.columns.is_empty() {
            return false;
        }
        let keys = Aliases::default().assign_keys(cells, |_| true);
        let mut names_any = false;
        for column in &self.columns {
            let is_named = column.count_in(&keys) > 0;
            match column.presence {
                Presence::Required if !is_named => return false,
                Presence::Required | Presence::Optional if is_named => names_any = true,
                _ => {}
            }
        }
        names_any
    }

    /// Fails unless rows under a header with these names and keys can fit the program's type. Returns a note for each
    /// optional column that the header lacks.
    pub fn check(&self, names: &[String], keys: &[String], options: &Options) -> Result<Vec<String>, Problem> {
        let mut missing_columns = Vec::new();
        let mut notes = Vec::new();
        for column in &self.columns {
            let name = label(&column.name);
            match (column.presence, column.count_in(names).max(column.count_in(keys))) {
                (Presence::Absent, 0) | (Presence::Required | Presence::Optional, 1) | (Presence::ByKind, 0 | 1) => {}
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
                (Presence::Required | Presence::Optional | Presence::ByKind, _) => {
                    let problem = column.problem(Cause::Malformed, format!("the header repeats the column `{name}`"));
                    return Err(
                        problem.with_help("to rename the columns, give `--columns` together with `--header-row`")
                    );
                }
            }
        }
        if missing_columns.is_empty() {
            Ok(notes)
        } else {
            Err(self.describe_missing(&missing_columns, names, options))
        }
    }

    /// Describes a header that lacks one or more columns, and suggests which of its names may have been meant.
    fn describe_missing(&self, missing_columns: &[&Requirement], names: &[String], options: &Options) -> Problem {
        let missing_list = join_names(missing_columns.iter().map(|column| format!("`{}`", label(&column.name))));
        let header_list = join_names(names.iter().map(|name| excerpt(name)));
        let mut problem = missing_columns[0]
            .problem(Cause::Mismatch, format!("the header has no column {missing_list}"))
            .with_note(format!("it has {header_list}"));

        let notes_before = problem.notes.len();
        for column in missing_columns.iter().take(MAX_SUGGESTIONS) {
            problem = problem.with_optional_help(self.suggest_similar_name(&column.name, names));
        }
        let may_be_no_header = problem.notes.len() == notes_before && !names.iter().any(|name| self.mentions(name));
        if may_be_no_header && options.header == HeaderPosition::Detected {
            problem = problem.with_help(
                "if that is not the header, name its line with `--header-row`; \
                 if the file has none, use `--no-header` or name its `--columns`",
            );
        } else if options.header == HeaderPosition::Absent && options.column_names.is_none() {
            problem = problem.with_help("`--columns` gives the columns other names");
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
        names.iter().map(String::as_str).filter(|name| !self.mentions(name))
    }
}

/// Joins names with commas. Past [`MAX_LISTED_NAMES`], it says only how many more there are.
fn join_names(names: impl ExactSizeIterator<Item = String>) -> String {
    let unlisted_count = names.len().saturating_sub(MAX_LISTED_NAMES);
    let listed_names: Vec<String> = names.take(MAX_LISTED_NAMES).collect();
    let list = listed_names.join(", ");
    if unlisted_count > 0 { format!("{list} and {unlisted_count} more") } else { list }
}
