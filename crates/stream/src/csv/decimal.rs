//! How a CSV file writes numbers: with a decimal point or a decimal comma, and perhaps with its
//! thousands grouped.
//!
//! Grouping is read only if the user has stated the mark. Where the mark is unknown, a number that
//! could mean two things is refused.
//!
//! ```text
//! cell       Point    Comma    Unknown   StatedPoint   StatedComma
//! 1.5        1.5               1.5       1.5
//! 1,5                 1.5      1.5                     1.5
//! 1.234      1.234                       1.234         1234
//! 1.234,5                                              1234.5
//! ```

use std::borrow::Cow;

use rekind_runtime::json::{Decimal, DecimalSeparator, NumberNotation};

/// How many digits stand between two marks that group thousands.
const GROUP_DIGITS: usize = 3;

/// What is known of how a file writes numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    /// Numbers are written as in `1.5`, and none has a comma.
    Point,
    /// Numbers are written as in `1,5`, and none has a point.
    Comma,
    /// Either mark is read, but not in `1.234` or `1,234`, where it may group thousands.
    Unknown,
    /// The user has said that numbers are written as in `1.5` or `1,234.5`.
    StatedPoint,
    /// The user has said that numbers are written as in `1,5` or `1.234,5`.
    StatedComma,
}

impl DecimalMark {
    /// Returns `Point` or `Comma` if the cell is a number that shows that mark beyond doubt.
    pub fn shown_by(cell: &str) -> Option<Self> {
        match unambiguous_separator(cell)? {
            DecimalSeparator::Point => Some(Self::Point),
            DecimalSeparator::Comma => Some(Self::Comma),
        }
    }
}

impl NumberNotation for DecimalMark {
    fn normalize<'a>(&self, cell: &'a str) -> Option<Cow<'a, str>> {
        match self {
            Self::Point => DecimalSeparator::Point.normalize(cell),
            Self::Comma => DecimalSeparator::Comma.normalize(cell),
            // Without a mark, a number reads the same in every notation.
            _ if !cell.contains(['.', ',']) => DecimalSeparator::Point.normalize(cell),
            Self::Unknown => unambiguous_separator(cell)?.normalize(cell),
            Self::StatedPoint => normalize_grouped(cell, ',', DecimalSeparator::Point),
            Self::StatedComma => normalize_grouped(cell, '.', DecimalSeparator::Comma),
        }
    }

    fn separator_for(&self, cell: &str) -> DecimalSeparator {
        match self {
            Self::Comma | Self::StatedComma => DecimalSeparator::Comma,
            Self::Unknown if cell.contains(',') => DecimalSeparator::Comma,
            Self::Unknown | Self::Point | Self::StatedPoint => DecimalSeparator::Point,
        }
    }

    fn advice(&self, cell: &str) -> Option<&'static str> {
        if Self::StatedPoint.normalize(cell).is_none() && Self::StatedComma.normalize(cell).is_none() {
            return None;
        }
        Some("say how the file writes numbers, with `--decimal comma` or `--decimal point`")
    }
}

/// Returns the decimal separator of a cell that is a number with a mark, unless that mark could
/// also group thousands.
fn unambiguous_separator(cell: &str) -> Option<DecimalSeparator> {
    let separator = if cell.contains(',') {
        DecimalSeparator::Comma
    } else if cell.contains('.') {
        DecimalSeparator::Point
    } else {
        return None;
    };
    let is_number = Decimal::parse_with(separator, cell).is_some();
    if is_number && !is_grouped(cell, separator.as_char()) { Some(separator) } else { None }
}

/// Normalises a number whose thousands may be grouped by `group_mark`.
fn normalize_grouped(cell: &str, group_mark: char, separator: DecimalSeparator) -> Option<Cow<'_, str>> {
    let (whole, fraction) = cell.split_once(separator.as_char()).unwrap_or((cell, ""));
    if !is_grouped(whole, group_mark) || fraction.contains(group_mark) {
        return separator.normalize(cell);
    }
    let ungrouped = cell.replace(group_mark, "");
    let normalized = separator.normalize(&ungrouped)?;
    Some(Cow::Owned(normalized.into_owned()))
}

/// Whether the whole part of a number has its thousands grouped by `group_mark`, as `-12,345` has.
fn is_grouped(whole: &str, group_mark: char) -> bool {
    let unsigned = whole.trim_start_matches(['-', '+']);
    let Some((first_group, later_groups)) = unsigned.split_once(group_mark) else { return false };
    (1..=GROUP_DIGITS).contains(&first_group.len())
        && !first_group.starts_with('0')
        && later_groups.split(group_mark).all(is_full_group)
}

fn is_full_group(group: &str) -> bool {
    group.len() == GROUP_DIGITS && group.bytes().all(|byte| byte.is_ascii_digit())
}
