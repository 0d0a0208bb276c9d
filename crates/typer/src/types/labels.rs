//! Labels, which are interned, and their total order.

use std::cmp::Ordering;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Store;

/// The name of a record's field. It is not `Ord`, because label order goes by the text: see [`Store::compare_labels`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Label(u32);

impl Label {
    /// A label without a spelling, which fills the node of the empty [`Fields`](super::Fields) and is never read.
    pub(super) const PLACEHOLDER: Label = Label(u32::MAX);
}

/// The text of one label.
#[derive(Clone, Debug)]
struct Spelling {
    /// The first eight bytes of the text as a big-endian number, which is enough to decide most comparisons.
    prefix: u64,
    text: Arc<str>,
    /// The label as source code writes it.
    source: Arc<str>,
}

/// Every label of a store.
#[derive(Clone, Debug, Default)]
pub(super) struct LabelTable {
    /// The spelling of each label, by its id.
    spellings: Vec<Spelling>,
    by_text: FxHashMap<Arc<str>, Label>,
}

impl Store {
    /// Returns the label with this text, which source code writes as `source`.
    pub fn intern_label(&mut self, text: &str, source: &str) -> Label {
        if let Some(&label) = self.labels.by_text.get(text) {
            return label;
        }
        let prefix = prefix_of(text);
        let text: Arc<str> = text.into();
        let source = if *source == *text { Arc::clone(&text) } else { source.into() };
        let label = Label(self.labels.spellings.len() as u32);
        self.labels.spellings.push(Spelling { prefix, text: Arc::clone(&text), source });
        self.labels.by_text.insert(text, label);
        label
    }

    /// Returns the text of a label, without quotes.
    pub fn label_text(&self, label: Label) -> &Arc<str> {
        &self.spelling(label).text
    }

    /// Returns a label as source code writes it, which is in quotes if it is not an identifier.
    pub fn label_source(&self, label: Label) -> &str {
        &self.spelling(label).source
    }

    /// Compares two labels in label order, which is the byte order of their text.
    pub fn compare_labels(&self, left: Label, right: Label) -> Ordering {
        if left == right {
            return Ordering::Equal;
        }
        let left = self.spelling(left);
        let right = self.spelling(right);
        left.prefix.cmp(&right.prefix).then_with(|| left.text.cmp(&right.text))
    }

    /// Sorts labelled items into label order.
    pub fn sort_by_label<T>(&self, items: &mut [(Label, T)]) {
        items.sort_by(|(left, _), (right, _)| self.compare_labels(*left, *right));
    }

    /// Whether items that are in label order include one with this label.
    pub fn has_label<T>(&self, sorted: &[(Label, T)], label: Label) -> bool {
        sorted.binary_search_by(|(other, _)| self.compare_labels(*other, label)).is_ok()
    }

    fn spelling(&self, label: Label) -> &Spelling {
        &self.labels.spellings[label.0 as usize]
    }
}

/// Returns the first eight bytes of `text`, padded with zeros, as a big-endian number.
fn prefix_of(text: &str) -> u64 {
    let mut prefix = [0; size_of::<u64>()];
    let length = text.len().min(prefix.len());
    prefix[..length].copy_from_slice(&text.as_bytes()[..length]);
    u64::from_be_bytes(prefix)
}
