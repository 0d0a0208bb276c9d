//! Labels, and their total order.

use std::cmp::Ordering;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Store;

/// It has no `Ord`: see [`Store::compare_labels`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Label(u32);

impl Label {
    pub(super) const NONE: Label = Label(u32::MAX);
}

#[derive(Clone, Debug)]
struct Spelling {
    /// The first eight bytes, big-endian, which settle most comparisons.
    prefix: u64,
    text: Arc<str>,
    written: Arc<str>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Labels {
    spellings: Vec<Spelling>,
    ids: FxHashMap<Arc<str>, Label>,
}

impl Store {
    /// The label with this text, which source code writes as `written`.
    pub fn label(&mut self, text: &str, written: &str) -> Label {
        if let Some(&label) = self.labels.ids.get(text) {
            return label;
        }
        let mut prefix = [0; 8];
        prefix.iter_mut().zip(text.bytes()).for_each(|(slot, byte)| *slot = byte);
        let shared: Arc<str> = text.into();
        let written = if written == text { shared.clone() } else { written.into() };
        let label = Label(self.labels.spellings.len() as u32);
        self.labels.spellings.push(Spelling { prefix: u64::from_be_bytes(prefix), text: shared.clone(), written });
        self.labels.ids.insert(shared, label);
        label
    }

    pub fn text(&self, label: Label) -> &Arc<str> {
        &self.spelling(label).text
    }

    /// As in source code: quoted where it is no identifier.
    pub fn written(&self, label: Label) -> &str {
        &self.spelling(label).written
    }

    /// Label order: the byte order of the text.
    pub fn compare_labels(&self, left: Label, right: Label) -> Ordering {
        if left == right {
            return Ordering::Equal;
        }
        let (left, right) = (self.spelling(left), self.spelling(right));
        left.prefix.cmp(&right.prefix).then_with(|| left.text.cmp(&right.text))
    }

    fn spelling(&self, label: Label) -> &Spelling {
        &self.labels.spellings[label.0 as usize]
    }
}
