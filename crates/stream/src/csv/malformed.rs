//! The problems with rows that cannot be read. Each suggests only flags under which its row would be read.

use super::delimiter_flag;
use super::header::Header;
use super::sample::comment_marker;
use super::split::Cells;
use crate::problem::Problem;
use crate::{HeaderPosition, Options};

pub const NO_QUOTES_HELP: &str = "if a quote is an ordinary character in this file, use `--no-quotes`";

/// The delimiters that are suggested for a file of one column, where any will do that its cells do not hold.
const SPARE_DELIMITERS: &[u8] = b"\t;|";

/// Describes a row whose quoting is broken, given its first line.
pub fn broken_quoting(header: &Header, line: &[u8], reason: &str) -> Problem {
    let problem = Problem::malformed(format!("malformed CSV: {reason}"));
    let problem = problem.with_optional_help(comment_help(header, line));
    if fits_without_quotes(header, line) {
        problem.with_help(NO_QUOTES_HELP)
    } else {
        problem.with_help("a cell that holds a quote must be in quotes, with the quotes inside it doubled")
    }
}

/// Describes a row that has been split from `text` into more or fewer cells than there are columns.
pub fn wrong_cell_count(header: &Header, text: &str, cells: &Cells, options: &Options) -> Problem {
    let cell_count = cells.count();
    let column_count = header.columns.len();
    let plural = if cell_count == 1 { "" } else { "s" };
    let model = match (options.header, &options.column_names) {
        (_, Some(_)) => "`--columns` names",
        (HeaderPosition::Absent, None) => "the first row has",
        _ => "the header has",
    };
    let problem =
        Problem::malformed(format!("malformed CSV: the row has {cell_count} cell{plural}, but {model} {column_count}"));

    let first_line = text.split(['\n', '\r']).next().unwrap_or_default().as_bytes();
    if let Some(help) = comment_help(header, first_line) {
        return problem.with_help(help);
    }
    if cells.has_quoted_cell && fits_without_quotes(header, first_line) {
        return problem.with_help(NO_QUOTES_HELP);
    }
    if cell_count < column_count {
        return problem;
    }

    let spare_delimiter = SPARE_DELIMITERS.iter().find(|delimiter| !text.as_bytes().contains(delimiter));
    let problem = match spare_delimiter {
        Some(&delimiter) if column_count == 1 => {
            problem.with_help(format!("if the file has one column, use {}", delimiter_flag(delimiter)))
        }
        _ if header.dialect.has_quotes => {
            problem.with_help("a cell that holds the delimiter needs quotes; `--delimiter` names another")
        }
        _ => problem,
    };
    if options.header == HeaderPosition::Detected {
        problem.with_help("if a title was taken for the header, name the header's line with `--header-row`")
    } else {
        problem
    }
}

fn fits_without_quotes(header: &Header, line: &[u8]) -> bool {
    header.dialect.count_cells_without_quotes(line) == header.columns.len()
}

fn comment_help(header: &Header, line: &[u8]) -> Option<String> {
    let marker = comment_marker(line).filter(|_| header.dialect.comment.is_none())?;
    Some(format!("if the line is a comment, use `--comment '{marker}'`"))
}
