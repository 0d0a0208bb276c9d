//! Finding the delimiter and the header of a CSV file, and checking them against the program.

use std::sync::Arc;

use rekind_runtime::json::Decimal;
use rekind_runtime::{Site, Type, TypeId, Types};
use rekind_spelling::{NameKind, excerpt, is_near, is_respelling, label};

use crate::csv::{Cells, Columns, DecimalMark, Dialect, Split};
use crate::problem::{Cause, Problem};
use crate::{InputFormat, Options};

const DELIMITERS: &[u8] = b",;\t|";
/// The header is one of this many rows that are not empty.
const SAMPLE_ROWS: usize = 50;

#[derive(Debug, PartialEq, Eq)]
pub struct Header {
    pub dialect: Dialect,
    pub columns: Columns,
    /// The header as it stands in the file.
    pub line: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Need {
    Required,
    Optional,
    Absent,
}

/// The columns that the program mentions.
pub struct Needs(Vec<(Arc<str>, Need, Option<Site>)>);

pub struct Found {
    pub header: Header,
    /// Where the header starts, and where the line after it does.
    pub start: usize,
    pub next: usize,
    pub titles: usize,
    pub empty_rows: usize,
    /// Another delimiter that fits just as well.
    pub rival: Option<u8>,
}

struct SampleRow {
    start: usize,
    end: usize,
    next: usize,
    /// `None` if its quoting is broken.
    cells: Option<Vec<String>>,
    empty_rows_above: usize,
}

impl SampleRow {
    fn cells(&self) -> &[String] {
        self.cells.as_deref().unwrap_or_default()
    }

    fn filled(&self) -> usize {
        self.cells().iter().filter(|cell| !cell.is_empty()).count()
    }
}

/// The start of a file, as one delimiter splits it.
struct Reading {
    dialect: Dialect,
    rows: Vec<SampleRow>,
    header: usize,
    has_needs: bool,
}

impl Reading {
    fn new(dialect: Dialect, text: &str, from: usize, is_last: bool, needs: &Needs) -> Option<Self> {
        let (mut rows, mut cells, mut start, mut empty_rows_above) = (Vec::new(), Cells::default(), from, 0);
        while start < text.len() && rows.len() < SAMPLE_ROWS {
            let rest = &text[start..];
            let (end, next, cells) = match cells.split(dialect, rest.as_bytes(), is_last) {
                Split::Row { next, .. } if cells.are_empty() => {
                    (start, empty_rows_above) = (start + next, empty_rows_above + 1);
                    continue;
                }
                Split::Row { end, next } => (end, next, Some(cells.of(rest).map(String::from).collect())),
                Split::Broken(_) => match rest.find(['\n', '\r']).or(is_last.then(|| rest.len() - 1)) {
                    Some(end) => (0, end + 1 + usize::from(rest.as_bytes()[end..].starts_with(b"\r\n")), None),
                    None => break,
                },
                Split::Unfinished => break,
            };
            rows.push(SampleRow { start, end: start + end, next: start + next, cells, empty_rows_above });
            start += next;
        }
        let named =
            (0..rows.len()).find(|&index| needs.are_met_by(rows[index].cells()) && could_be_titles(&rows, index));
        let header = named.or_else(|| header_by_shape(&rows)).unwrap_or(0);
        (!rows.is_empty()).then_some(Self { dialect, rows, header, has_needs: named.is_some() })
    }

    fn width(&self) -> usize {
        self.rows[self.header].cells().len()
    }

    fn body(&self) -> &[SampleRow] {
        &self.rows[self.header + 1..]
    }

    fn fitting_rows(&self) -> usize {
        self.body().iter().filter(|row| row.cells().len() == self.width()).count()
    }

    /// The greater, the likelier.
    fn merit(&self) -> impl Ord + use<> {
        let mostly_fits = self.width() > 1 && self.fitting_rows() * 2 >= self.body().len();
        let header = std::cmp::Reverse(self.rows[self.header].start);
        // A header of one cell shows no delimiter, so then the first one stands.
        (self.has_needs, mostly_fits, header, (self.width() > 1).then(|| (self.fitting_rows(), self.width())))
    }
}

/// Whether the rows above `header` have too few cells to be a header or data themselves.
fn could_be_titles(rows: &[SampleRow], header: usize) -> bool {
    let is_set_apart = header > 0 && rows[header].empty_rows_above > rows[header - 1].empty_rows_above;
    is_set_apart || rows[..header].iter().all(|row| row.filled() < rows[header].filled().max(2))
}

/// The first row that is no title, when the program names no column to look for. A title is a
/// line of one cell, or a narrower row with an empty one between it and the header.
fn header_by_shape(rows: &[SampleRow]) -> Option<usize> {
    let is_lone = |row: &SampleRow| row.cells().iter().skip(1).all(String::is_empty);
    (0..rows.len()).find(|&index| {
        let (row, above) = (&rows[index], &rows[..index]);
        let is_title = |title: &SampleRow| {
            is_lone(title) || title.filled() < row.filled() && title.empty_rows_above < row.empty_rows_above
        };
        let is_numeric = |cell: &String| Decimal::parse(cell).is_some();
        let fits_the_next = rows.get(index + 1).is_none_or(|next| next.cells().len() == row.cells().len());
        let is_names = index == 0 || !row.cells().iter().any(is_numeric) || row.empty_rows_above > 0;
        !is_lone(row) && fits_the_next && is_names && above.iter().all(is_title)
    })
}

/// The header of the file that starts with `text`, or `None` if that is too little to tell by.
pub fn find(text: &str, is_last: bool, format: InputFormat, options: &Options, needs: &Needs) -> Option<Found> {
    // Excel's way to declare a delimiter.
    let declared = match text.as_bytes() {
        [b's', b'e', b'p', b'=', delimiter @ ..=127, b'\r' | b'\n', ..] => Some(*delimiter),
        _ => None,
    };
    let stated = options.delimiter.or(declared).or((format == InputFormat::Tsv).then_some(b'\t'));
    let from = if declared.is_some() { "sep=;".len() } else { 0 };
    let delimiters = stated.as_ref().map_or(DELIMITERS, std::slice::from_ref);
    let dialects = delimiters.iter().map(|&delimiter| Dialect { delimiter, keep_spaces: options.keep_spaces });
    let mut readings: Vec<_> = dialects.filter_map(|it| Reading::new(it, text, from, is_last, needs)).collect();
    readings.sort_by_key(|reading| std::cmp::Reverse(reading.merit()));
    let best = readings.first()?;
    let is_plain = best.has_needs || best.fitting_rows() > usize::from(best.width() < 2) * 2;
    if !(is_last || is_plain && !best.body().is_empty() || best.rows.len() == SAMPLE_ROWS) {
        return None;
    }
    let row = &best.rows[best.header];
    let decimal = options.decimal.unwrap_or_else(|| decimal_mark(best.dialect, &text[row.next.min(text.len())..]));
    let names = row.cells().to_vec();
    Some(Found {
        header: Header {
            dialect: best.dialect,
            columns: Columns::new(names, decimal),
            line: text[row.start..row.end].into(),
        },
        start: row.start,
        next: row.next,
        titles: best.header,
        empty_rows: row.empty_rows_above - usize::from(declared.is_some() && row.empty_rows_above > 0),
        rival: readings
            .get(1)
            .filter(|it| best.width() > 1 && it.merit() == best.merit())
            .map(|it| it.dialect.delimiter),
    })
}

/// What the first rows show of how numbers are written. Semicolons alone are reason for doubt.
fn decimal_mark(dialect: Dialect, mut rows: &str) -> DecimalMark {
    let (mut cells, mut has_point, mut has_comma) = (Cells::default(), false, false);
    for _ in 0..if dialect.delimiter == b',' { 0 } else { 1000 } {
        let Split::Row { next, .. } = cells.split(dialect, rows.as_bytes(), false) else { break };
        for mark in cells.of(rows).filter_map(DecimalMark::shown_by) {
            *(if mark == DecimalMark::Comma { &mut has_comma } else { &mut has_point }) = true;
        }
        rows = &rows[next..];
    }
    match (has_point, has_comma) {
        (false, true) => DecimalMark::Comma,
        (true, false) => DecimalMark::Point,
        (false, false) if dialect.delimiter != b';' => DecimalMark::Point,
        _ => DecimalMark::Unknown,
    }
}

impl Needs {
    pub fn new(types: &Types, event: TypeId) -> Self {
        let Type::Record(fields) = types.get(event) else { return Self(Vec::new()) };
        let (named, remainder) = types.split_remainder(fields);
        let kind = remainder.map(|id| types.remainder(id));
        let places = || kind.iter().flat_map(|kind| kind.present.iter().chain(&kind.absent));
        let site = |label: &Arc<str>| places().find(|place| place.0 == *label).map(|place| place.1);
        let need = |of| if types.option_item(of).is_some() { Need::Optional } else { Need::Required };
        let fields = named.iter().map(|(label, of)| (label.clone(), need(*of), site(label)));
        let absent = kind.iter().flat_map(|kind| &kind.absent).filter(|it| named.iter().all(|field| field.0 != it.0));
        Self(fields.chain(absent.map(|(label, site)| (label.clone(), Need::Absent, Some(*site)))).collect())
    }

    /// Whether a row has every required name, and some name at all.
    fn are_met_by(&self, cells: &[String]) -> bool {
        let has = |label: &str| cells.iter().any(|cell| cell == label);
        self.0.iter().all(|(label, need, _)| *need != Need::Required || has(label))
            && self.0.iter().any(|(label, need, _)| *need != Need::Absent && has(label))
    }

    /// Fails unless every row under this header can fit. Gives a note for each optional column that is not there.
    pub fn check(&self, names: &[String]) -> Result<Vec<String>, Problem> {
        let count = |label: &str| names.iter().filter(|name| *name == label).count();
        let is_unclaimed = |name: &&String| self.0.iter().all(|need| *need.0 != ***name);
        let (mut missing, mut notes) = (Vec::new(), Vec::new());
        for (name, need, site) in &self.0 {
            let fails = |cause, message| Err(Problem { site: *site, ..Problem::new(cause, message) });
            let is_respelled = || names.iter().filter(is_unclaimed).any(|other| is_respelling(name, other));
            match (need, count(name)) {
                (Need::Absent, 1..) => {
                    return fails(
                        Cause::Misfit,
                        format!("column `{}` must be absent, since the program adds it", label(name)),
                    );
                }
                (Need::Optional, 0) if !is_respelled() => {
                    notes.push(format!("there is no column `{}`, so it is `None` in every row", label(name)));
                }
                (Need::Required | Need::Optional, 0) => missing.push((name, *site)),
                (_, 2..) => return fails(Cause::Malformed, format!("the header repeats the column `{}`", label(name))),
                _ => {}
            }
        }
        let Some(&(_, site)) = missing.first() else { return Ok(notes) };
        let wanted = listed(missing.iter().map(|(name, _)| format!("`{}`", label(name))));
        let mut problem = Problem { site, ..Problem::new(Cause::Misfit, format!("the header has no column {wanted}")) }
            .note(format!("it has {}", listed(names.iter().map(|name| excerpt(name)))));
        for (name, _) in missing.iter().take(10) {
            if let Some(other) = names.iter().filter(is_unclaimed).find(|other| is_near(NameKind::Key, name, other)) {
                let how = if is_respelling(name, other) { "differs only in case or spacing" } else { "is close" };
                problem =
                    problem.help(format!("{} {how}; the program can name it `.{}`", excerpt(other), label(other)));
            }
        }
        Err(if names.len() == 1 {
            problem.help("if that is several columns, name their `--delimiter`")
        } else {
            problem
        })
    }
}

fn listed(items: impl ExactSizeIterator<Item = String>) -> String {
    const SHOWN: usize = 100;
    let more = items.len().saturating_sub(SHOWN);
    let list = items.take(SHOWN).collect::<Vec<_>>().join(", ");
    if more > 0 { format!("{list} and {more} more") } else { list }
}
