//! Rows of text cells into typed values. The type decides how a cell is read.

use std::borrow::Cow;

use super::mark;
use super::misfit::{Hint, Misfit, Mismatch, ReadError};
use super::number::Decimal;
use super::plan::{Plan, Role, Slots};
use super::read::{expectation, float, int, read_document, short_integer};
use super::string::{as_text, escape};
use crate::context::Context;
use crate::layout::{self, NONE, Origin, SOME_TAG};
use crate::object::{Object, Word};
use crate::types::{DataId, Type, TypeId};
use rekind_spelling::excerpt;

/// What is known of how a file writes numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    /// `1.5`, and nothing with a comma.
    Point,
    /// `1,5`, and nothing with a point.
    Comma,
    /// Either, but not `1.234` or `1,234`, where the mark may group thousands.
    Unknown,
    /// `1.5` or `1,234.5`, as the user has said.
    StatedPoint,
    /// `1,5` or `1.234,5`, as the user has said.
    StatedComma,
}

impl DecimalMark {
    /// The mark that a cell shows beyond doubt.
    pub fn shown_by(cell: &str) -> Option<Self> {
        let mark = if cell.contains(',') { (',', Self::Comma) } else { ('.', Self::Point) };
        (cell.contains(mark.0) && Decimal::parse_with(mark.0, cell).is_some() && ungroup(cell, mark.0, ' ').is_none())
            .then_some(mark.1)
    }

    fn is_comma_in(self, cell: &str) -> bool {
        matches!(self, Self::Comma | Self::StatedComma) || self == Self::Unknown && cell.contains(',')
    }

    /// The cell as a number with a decimal point, if it is one.
    fn normalize(self, cell: &str) -> Option<Cow<'_, str>> {
        let text = match self {
            _ if !cell.contains(['.', ',']) => cell.into(),
            Self::Point => cell.into(),
            Self::Comma if cell.contains('.') => return None,
            Self::Comma => cell.replace(',', ".").into(),
            Self::Unknown => return Self::shown_by(cell)?.normalize(cell),
            Self::StatedPoint => ungroup(cell, ',', '.').map_or(cell.into(), Cow::from),
            Self::StatedComma => {
                let ungrouped = ungroup(cell, '.', ',');
                return Some(Self::Comma.normalize(ungrouped.as_deref().unwrap_or(cell))?.into_owned().into());
            }
        };
        Decimal::parse(&text).is_some().then_some(text)
    }
}

/// A number whose thousands are grouped, without its grouping marks.
fn ungroup(number: &str, separator: char, point: char) -> Option<String> {
    let (whole, fraction) = number.split_once(point).unwrap_or((number, ""));
    let (first, groups) = whole.trim_start_matches(['-', '+']).split_once(separator)?;
    let is_group = |group: &str| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit());
    let is_grouped = (1..=3).contains(&first.len()) && !first.starts_with('0') && groups.split(separator).all(is_group);
    (is_grouped && !fraction.contains(separator)).then(|| number.replace(separator, ""))
}

pub fn read_cell(context: &mut Context, of: TypeId, cell: &str, decimal: DecimalMark) -> Result<Word, ReadError> {
    let trimmed = cell.trim();
    let hint = match *context.types.get(of) {
        Type::Json if decimal.is_comma_in(cell) => {
            return Ok(context.heap.new_text_from(Origin::CommaCell, cell)?);
        }
        Type::String | Type::Json => return Ok(context.heap.new_text_from(Origin::Cell, cell)?),
        Type::Data(DataId::OPTION, _) if cell.is_empty() => return Ok(NONE),
        Type::Data(DataId::OPTION, ref item) => {
            let item = item[0];
            let word = read_cell(context, item, cell, decimal)?;
            return Ok(context.heap.new_block(SOME_TAG, &[(word, context.types.rep(item).is_counted())])?);
        }
        _ if trimmed.is_empty() => Some(Hint::Null),
        Type::Int | Type::Float => match number(of, trimmed, decimal) {
            Ok(word) => return Ok(word),
            Err(hint) => hint,
        },
        Type::Bool if trimmed.eq_ignore_ascii_case("true") => return Ok(1),
        Type::Bool if trimmed.eq_ignore_ascii_case("false") => return Ok(0),
        Type::Bool => None,
        Type::Data(..) if !trimmed.starts_with('{') => {
            let mut name = Vec::new();
            escape(&mut name, trimmed);
            return read_document(context, of, as_text(&name));
        }
        _ => match read_document(context, of, trimmed) {
            Err(ReadError::Malformed(_)) => None,
            result => return result,
        },
    };
    let found = if trimmed.is_empty() { "an empty cell".into() } else { format!("the cell {}", excerpt(cell)) };
    Err(ReadError::Misfit(Misfit::new(0, Mismatch::Wrong { expected: expectation(context, of), found, hint })))
}

#[inline]
fn number(of: TypeId, cell: &str, decimal: DecimalMark) -> Result<Word, Option<Hint>> {
    if let Some(value) = short_integer(cell.as_bytes()) {
        return Ok(if of == TypeId::INT { value as Word } else { (value as f64).to_bits() });
    }
    let Some(text) = decimal.normalize(cell) else {
        let is_number =
            [DecimalMark::StatedPoint, DecimalMark::StatedComma].iter().any(|it| it.normalize(cell).is_some());
        return Err(is_number.then_some(Hint::DecimalMark));
    };
    Ok(match of {
        TypeId::INT => int(Decimal::parse(&text).ok_or(None)?)? as Word,
        _ => float(&text)?.to_bits(),
    })
}

/// The header of a table. It is checked against the type before any row is read.
#[derive(Debug, PartialEq, Eq)]
pub struct Columns {
    names: Vec<String>,
    /// Each name as JSON, after a comma and before a colon.
    keys: Vec<Vec<u8>>,
    /// The columns from this one on have no name. A delimiter at the end of each line makes one, which is empty.
    named: usize,
    decimal: DecimalMark,
}

impl Columns {
    pub fn new(names: Vec<String>, decimal: DecimalMark) -> Self {
        let key = |name: &String| {
            let mut key = vec![b','];
            escape(&mut key, name);
            key.push(b':');
            key
        };
        let named = names.iter().rposition(|name| !name.is_empty()).map_or(1, |last| last + 1);
        Self { named, keys: names.iter().map(key).collect(), names, decimal }
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    fn append(&self, column: usize, cell: &str, members: &mut Vec<u8>) {
        members.extend_from_slice(&self.keys[column]);
        escape(members, cell);
    }

    fn read(
        &self,
        context: &mut Context,
        of: TypeId,
        column: usize,
        cell: &str,
        site: Option<crate::Site>,
    ) -> Result<Word, ReadError> {
        read_cell(context, of, cell, self.decimal).map_err(|error| match error {
            ReadError::Misfit(misfit) => ReadError::Misfit(misfit.under_key(&self.names[column], site)),
            other => other,
        })
    }
}

/// Reads a row as a record, a `Map String v` or a `Json` object.
pub fn read_row<'a>(
    context: &mut Context,
    of: TypeId,
    columns: &Columns,
    cells: impl Iterator<Item = &'a str>,
) -> Result<Word, ReadError> {
    let cells = cells.take(columns.names.len()).enumerate();
    let cells = cells.filter(|(column, cell)| *column < columns.named || !cell.is_empty());
    let row = read_cells(context, of, columns, cells);
    context.plans.scratch.clear();
    row
}

fn read_cells<'a>(
    context: &mut Context,
    of: TypeId,
    columns: &Columns,
    mut cells: impl Iterator<Item = (usize, &'a str)>,
) -> Result<Word, ReadError> {
    match *context.types.get(of) {
        Type::Record(_) => {
            // SAFETY: the plan is not used after this call. The record is new, and can be dropped at any time.
            unsafe {
                let plan = context.plan(of);
                let record = plan.new_blank(&mut context.heap)?;
                let filled = fill(context, plan, Object::from_word(record), columns, cells);
                filled.map(|()| record).inspect_err(|_| context.heap.drop(record))
            }
        }
        Type::Json => {
            cells.for_each(|(column, cell)| columns.append(column, cell, &mut context.plans.scratch));
            let members = as_text(context.plans.scratch.get(1..).unwrap_or_default());
            Ok(context.heap.new_text_from(Origin::Row, &format!("{{{members}}}"))?)
        }
        Type::Map(TypeId::STRING, value) => {
            let (mut entries, counted) = (Vec::new(), context.types.rep(value).is_counted());
            let read = cells.try_for_each(|(column, cell)| {
                let value = columns.read(context, value, column, cell, None)?;
                entries.push([
                    (context.heap.new_text_from(Origin::Cell, &columns.names[column])?, true),
                    (value, counted),
                ]);
                Ok(())
            });
            // SAFETY: the entries were just built, with strings for keys.
            unsafe {
                let map = layout::collect_map(context, TypeId::STRING, entries)?;
                read.map(|()| map).inspect_err(|_| context.heap.drop(map))
            }
        }
        _ => {
            let mismatch = Mismatch::Wrong { expected: expectation(context, of), found: "a row".into(), hint: None };
            Err(ReadError::Misfit(Misfit::new(0, mismatch)))
        }
    }
}

/// # Safety
/// The record is a blank of the plan, and is the caller's.
unsafe fn fill<'a>(
    context: &mut Context,
    plan: &Plan,
    record: Object,
    columns: &Columns,
    cells: impl Iterator<Item = (usize, &'a str)>,
) -> Result<(), ReadError> {
    let (mut seen, mut required) = (Slots::default(), 0);
    for (column, cell) in cells {
        let name = &columns.names[column];
        match plan.role(name.as_bytes()) {
            Some(Role::Field(slot)) if seen.insert(slot) => {
                let field = &plan.fields[slot];
                required += usize::from(!field.is_optional);
                let word = columns.read(context, field.of, column, cell, field.site)?;
                // SAFETY: the record has this slot, which holds nothing yet.
                unsafe { record.set(slot, word) };
                if let Some(index) = field.mark.filter(|_| plan.keeps_remainder) {
                    context.plans.scratch.extend_from_slice(&mark(index, false));
                }
            }
            Some(Role::Unwanted(site)) => {
                return Err(ReadError::Misfit(Misfit::new(0, Mismatch::Unwanted).under_key(name, Some(site))));
            }
            None if plan.keeps_remainder => columns.append(column, cell, &mut context.plans.scratch),
            _ => {}
        }
    }
    if required < plan.required {
        return Err(ReadError::Misfit(super::read::missing(context, plan, seen, 0)));
    }
    if plan.keeps_remainder {
        plan.mark_missing(&mut seen, &mut context.plans.scratch);
    }
    if plan.has_remainder {
        let remainder = context.heap.new_text_from(Origin::Row, as_text(&context.plans.scratch))?;
        // SAFETY: the remainder's slot follows those of the fields.
        unsafe { record.set(plan.fields.len(), remainder) };
    }
    Ok(())
}
