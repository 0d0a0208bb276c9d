//! The search for the name that a misspelled one was meant to be.
//!
//! Names are compared by their edit distance, in which swapping two neighbouring characters is one edit. What is
//! ignored before comparing, and how many edits are forgiven, depends on the [`NameKind`].
//!
//! ```text
//! wanted     candidates            nearest as a `Source` name
//!
//! lenght     height, length        length      one swap
//! toUpper    to_lower, to_upper    to_upper    no edit, once case and `_` are ignored
//! xs         ys                    none        a name this short is forgiven no edit
//! ```

/// Longer names in a program are never suggested, since an edit distance takes quadratic time.
const MAX_SOURCE_NAME_BYTES: usize = 99;
/// Names in a program whose lengths differ by more bytes than this are not compared.
const MAX_LENGTH_DIFFERENCE: usize = 6;
/// A name in a program is forgiven at most this many edits, however long it is.
const MAX_SOURCE_NAME_EDITS: usize = 3;
/// Longer keys and column names are never compared, since an edit distance takes quadratic time.
const MAX_KEY_BYTES: usize = 199;

/// What a name stands for, which decides how close a suggestion has to be. The number of edits that are forgiven is a
/// fraction of the length of the wanted name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NameKind {
    /// A variable, constructor, module or label in a program. Case and word separators are ignored. A third of the
    /// characters may be edited, and three at most. A name is never suggested for itself.
    Source,
    /// A top-level definition that the command or a host asks for. A third of the bytes may be edited, rounded up.
    Definition,
    /// A field of a host's struct. Case is ignored. A third of the characters may be edited, rounded up.
    HostField,
    /// A JSON key or a CSV column. Any [respelling](is_respelling) matches. Otherwise a quarter of the bytes may be
    /// edited.
    Key,
}

/// Finds the candidate that `wanted` is most likely a misspelling of.
pub fn nearest<'a>(kind: NameKind, wanted: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let mut best: Option<(usize, &str)> = None;
    for candidate in candidates {
        let Some(distance) = distance_if_near(kind, wanted, candidate) else { continue };
        let is_better = match best {
            None => true,
            // Scopes list their names in no fixed order, so the text breaks a tie. Elsewhere the first candidate wins.
            Some(best) if kind == NameKind::Source => (distance, candidate) < best,
            Some((least, _)) => distance < least,
        };
        if is_better {
            best = Some((distance, candidate));
        }
    }
    best.map(|(_, candidate)| candidate)
}

/// Whether `candidate` is close enough to be suggested for `wanted`.
pub fn is_near(kind: NameKind, wanted: &str, candidate: &str) -> bool {
    distance_if_near(kind, wanted, candidate).is_some()
}

/// Whether two keys differ only in case, spacing and punctuation, as `Unit Price` and `unit_price` do.
pub fn is_respelling(left: &str, right: &str) -> bool {
    if left.len().max(right.len()) > MAX_KEY_BYTES {
        return false;
    }
    let letters = letters_and_digits(left);
    !letters.is_empty() && letters == letters_and_digits(right)
}

/// Counts the edits between two names, unless there are too many for a suggestion.
fn distance_if_near(kind: NameKind, wanted: &str, candidate: &str) -> Option<usize> {
    match kind {
        NameKind::Source => {
            if candidate == wanted
                || candidate.len() > MAX_SOURCE_NAME_BYTES
                || candidate.len().abs_diff(wanted.len()) > MAX_LENGTH_DIFFERENCE
            {
                return None;
            }
            let max_edits = (wanted.chars().count() / 3).min(MAX_SOURCE_NAME_EDITS);
            distance_within(max_edits, &without_separators(wanted), &without_separators(candidate))
        }
        NameKind::Definition => distance_within(wanted.len().div_ceil(3), wanted, candidate),
        NameKind::HostField => {
            let max_edits = wanted.chars().count().div_ceil(3);
            distance_within(max_edits, &wanted.to_lowercase(), &candidate.to_lowercase())
        }
        NameKind::Key if is_respelling(wanted, candidate) => Some(0),
        NameKind::Key if wanted.len().max(candidate.len()) > MAX_KEY_BYTES => None,
        NameKind::Key => distance_within(wanted.len() / 4, wanted, candidate),
    }
}

/// Returns the edit distance between two texts, if it is at most `max_edits`.
fn distance_within(max_edits: usize, left: &str, right: &str) -> Option<usize> {
    let distance = strsim::osa_distance(left, right);
    if distance <= max_edits { Some(distance) } else { None }
}

/// Puts a name in lower case and removes what separates its words.
fn without_separators(name: &str) -> String {
    name.to_lowercase().replace(['_', '-', ' '], "")
}

/// Puts a name in lower case and keeps only its letters and digits.
fn letters_and_digits(name: &str) -> String {
    name.chars().filter(|character| character.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nearest_candidate_wins() {
        assert_eq!(nearest(NameKind::Source, "lenght", ["height", "length"]), Some("length"));
        assert_eq!(nearest(NameKind::Source, "toUpper", ["to_lower", "to_upper"]), Some("to_upper"));
        assert_eq!(nearest(NameKind::HostField, "QTY", ["city", "qty"]), Some("qty"));
    }

    #[test]
    fn a_tie_goes_to_the_least_source_name_and_otherwise_to_the_first() {
        assert_eq!(nearest(NameKind::Source, "mait", ["main", "mail"]), Some("mail"));
        assert_eq!(nearest(NameKind::Definition, "mait", ["main", "mail"]), Some("main"));
    }

    #[test]
    fn a_distant_name_is_not_suggested() {
        assert_eq!(nearest(NameKind::Source, "xs", ["ys"]), None);
        assert_eq!(nearest(NameKind::Definition, "main", ["total"]), None);
        assert!(!is_near(NameKind::Key, "qty", "qtz"));
    }

    #[test]
    fn a_key_may_differ_in_case_and_punctuation() {
        assert!(is_near(NameKind::Key, "unit_price", "Unit Price ($)"));
        assert!(!is_respelling("-", "+"));
    }
}
