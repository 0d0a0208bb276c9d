//! Types, kinds and schemes as text.

use std::fmt::Write;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::presentation::{Extensible, Presentation, row};
use crate::types::{Class, Label, Node, Store, Type, Variable, ensure_stack};

/// The most bytes in which a scheme is printed.
pub const MAX_SCHEME_TEXT: usize = 8 << 20;

/// In a message, the fields shown of one record.
const MESSAGE_FIELDS: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// As a signature is written.
    Source,
    /// Short, for errors: an open record is `{x: Int, ...}`, and a `Num` variable is `number`.
    Message,
    /// With the paper's symbols.
    Paper,
}

/// What may stand at a place without brackets.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Place {
    Anywhere,
    Parameter,
    Argument,
}

/// Prints types, and keeps the names that it has given to their variables.
#[derive(Clone, Debug)]
pub struct Notation {
    style: Style,
    pub(crate) presentation: Presentation,
    pub(crate) names: FxHashMap<Type, String>,
    /// The variables that the last text mentions, in order.
    mentioned: Vec<Type>,
    is_mentioned: FxHashSet<Type>,
    reserved: FxHashSet<String>,
    count: usize,
    text: String,
    limit: usize,
}

impl Notation {
    pub fn new(style: Style) -> Notation {
        Notation {
            style,
            presentation: Presentation::default(),
            names: FxHashMap::default(),
            mentioned: Vec::new(),
            is_mentioned: FxHashSet::default(),
            reserved: FxHashSet::default(),
            count: 0,
            text: String::new(),
            limit: match style {
                Style::Source => MAX_SCHEME_TEXT,
                Style::Message => 160,
                Style::Paper => 2000,
            },
        }
    }

    /// A scheme as it can be pasted back as a signature, unless it is longer than [`MAX_SCHEME_TEXT`].
    pub fn scheme_text(store: &Store, body: Type) -> Option<String> {
        let mut notation = Notation::new(Style::Source);
        notation.presentation = Presentation::of(store, body);
        let text = notation.with_kinds(store, body, |_| true);
        (text.len() <= MAX_SCHEME_TEXT).then_some(text)
    }

    /// Cuts each text short at about this many bytes.
    pub fn limit(&mut self, bytes: usize) {
        self.limit = bytes;
    }

    /// Keeps a name, such as a rigid variable's, from being given out.
    pub fn reserve(&mut self, name: &str) {
        self.reserved.insert(name.into());
    }

    /// Presents the variables of `ty` that have no name yet as its scheme would.
    pub fn choose_bases(&mut self, store: &Store, ty: Type) {
        self.presentation.choose(store, ty, |variable| !self.names.contains_key(&variable));
    }

    pub fn type_text(&mut self, store: &Store, ty: Type) -> String {
        self.forget_mentions();
        self.ty(store, ty, Place::Anywhere);
        std::mem::take(&mut self.text)
    }

    /// `ty where a :: κ, …`, for the variables that are `wanted`.
    pub fn with_kinds(&mut self, store: &Store, ty: Type, wanted: impl Fn(Type) -> bool) -> String {
        let mut text = self.type_text(store, ty);
        let entries = self.kinds(store, wanted);
        let entries = entries.iter().flat_map(|(name, kinds)| kinds.iter().map(move |kind| (name, kind)));
        for (index, (name, kind)) in entries.enumerate() {
            _ = write!(text, "{} {name} :: {kind}", if index == 0 { " where" } else { "," });
        }
        text
    }

    /// The name and the kinds of each `wanted` variable that is essentially free in the last type printed.
    pub fn kinds(&mut self, store: &Store, wanted: impl Fn(Type) -> bool) -> Vec<(String, Vec<String>)> {
        let (mut entries, mut index, mut length) = (Vec::new(), 0, 0);
        while let Some(&variable) = self.mentioned.get(index).filter(|_| length <= self.limit) {
            index += 1;
            if !wanted(variable) {
                continue;
            }
            let mut kinds = Vec::new();
            if let Some((present, absent)) = self.presentation.kind(store, variable) {
                self.record_kind(store, &present, &absent);
                length += self.text.len();
                kinds.push(std::mem::take(&mut self.text));
            }
            if let Node::Variable(Variable { class: class @ (Class::Data | Class::Num), .. }) = store.node(variable) {
                kinds.push(format!("{class:?}"));
            }
            entries.push((self.name(store, variable), kinds));
        }
        entries
    }

    /// `α − C + E`
    pub(crate) fn extensible_text(&mut self, store: &Store, extensible: &Extensible) -> String {
        self.forget_mentions();
        self.extensible(store, extensible, Place::Anywhere);
        std::mem::take(&mut self.text)
    }

    pub fn name(&mut self, store: &Store, variable: Type) -> String {
        if let Some(name) = self.names.get(&variable) {
            return name.clone();
        }
        let name = match store.node(variable) {
            Node::Variable(Variable { rigid: Some(name), .. }) if self.style == Style::Message => {
                store.text(name).to_string()
            }
            _ => self.next_name(),
        };
        self.names.insert(variable, name.clone());
        name
    }

    fn next_name(&mut self) -> String {
        loop {
            let (round, letter) = (self.count / 26, char::from(b'a' + (self.count % 26) as u8));
            self.count += 1;
            let name = match (self.style, round) {
                (Style::Paper, _) => format!("α{}", self.count),
                (_, 0) => letter.to_string(),
                _ => format!("{letter}{round}"),
            };
            if !self.reserved.contains(&name) {
                return name;
            }
        }
    }

    fn forget_mentions(&mut self) {
        self.mentioned.clear();
        self.is_mentioned.clear();
    }

    /// Writes `…` and says so, if the text has reached its limit.
    fn is_full(&mut self) -> bool {
        let is_full = self.text.len() > self.limit;
        if is_full && !self.text.ends_with('…') {
            self.text.push('…');
        }
        is_full
    }

    fn ty(&mut self, store: &Store, ty: Type, place: Place) {
        if self.is_full() {
            return;
        }
        let ty = store.resolve(ty);
        ensure_stack(|| match store.node(ty) {
            _ if store.is_record(ty) && self.style == Style::Message => self.open_record(store, ty),
            _ if store.is_record(ty) => self.extensible(store, &self.presentation.extensible(store, ty), place),
            Node::Variable(Variable { class: Class::Num, rigid: None, .. }) if self.style == Style::Message => {
                self.text.push_str("number")
            }
            Node::Variable(_) => self.variable(store, ty),
            Node::Error | Node::Link(_) | Node::Record(_) => self.text.push('_'),
            Node::Named(data, arguments) => self.bracketed(place == Place::Argument && !arguments.is_empty(), |this| {
                let data = store.data(data);
                if let Some(qualifier) = &data.qualifier {
                    _ = write!(this.text, "{qualifier}.");
                }
                this.text.push_str(&data.name);
                this.each(store.list(arguments), " ", " ", |this, &argument| this.ty(store, argument, Place::Argument));
            }),
            Node::Tuple(items) => self.bracketed(true, |this| {
                this.each(store.list(items), "", ", ", |this, &item| this.ty(store, item, Place::Anywhere));
            }),
            Node::Function(parameter, result) => self.bracketed(place >= Place::Parameter, |this| {
                this.ty(store, parameter, Place::Parameter);
                if !this.is_full() {
                    this.text.push_str(if this.style == Style::Paper { " → " } else { " -> " });
                    this.ty(store, result, Place::Anywhere);
                }
            }),
        })
    }

    fn variable(&mut self, store: &Store, variable: Type) {
        if variable == Type::ERROR {
            return self.text.push('_');
        }
        let name = self.name(store, variable);
        self.text.push_str(&name);
        if self.is_mentioned.insert(variable) {
            self.mentioned.push(variable);
        }
    }

    fn extensible(&mut self, store: &Store, Extensible { base, removed, added }: &Extensible, place: Place) {
        let Some(base) = *base else { return self.braced(store, "{", added) };
        self.bracketed(place == Place::Argument && removed.len() + added.len() > 0, |this| {
            this.variable(store, base);
            if !removed.is_empty() {
                this.braced(store, if this.style == Style::Paper { " − {" } else { " - {" }, removed);
            }
            if !added.is_empty() {
                this.braced(store, " + {", added);
            }
        });
    }

    fn open_record(&mut self, store: &Store, ty: Type) {
        let (base, _) = store.flatten(ty);
        let fields = row(store.known_fields(ty));
        let shown = if fields.len() > MESSAGE_FIELDS + 1 { MESSAGE_FIELDS } else { fields.len() };
        self.text.push('{');
        self.fields(store, &fields[..shown], true);
        if shown < fields.len() {
            _ = write!(self.text, ", and {} more", fields.len() - shown);
        }
        if let Some(base) = base {
            self.text.push_str(if fields.is_empty() { "..." } else { ", ..." });
            if let Node::Variable(Variable { rigid: Some(_), .. }) = store.node(base) {
                self.variable(store, base);
            }
        }
        self.text.push('}');
    }

    fn record_kind(&mut self, store: &Store, present: &[(Label, Type)], absent: &[(Label, Type)]) {
        self.text.push_str("{{");
        self.fields(store, present, true);
        if !absent.is_empty() || self.style == Style::Paper {
            self.text.push_str(if present.is_empty() { "||" } else { " ||" });
            self.text.push_str(if absent.is_empty() { "" } else { " " });
            self.fields(store, absent, store.is_strict());
        }
        self.text.push_str("}}");
    }

    fn braced(&mut self, store: &Store, opening: &str, fields: &[(Label, Type)]) {
        self.text.push_str(opening);
        self.fields(store, fields, true);
        self.text.push('}');
    }

    fn fields(&mut self, store: &Store, fields: &[(Label, Type)], with_types: bool) {
        self.each(fields, "", ", ", |this, &(label, ty)| {
            this.text.push_str(store.written(label));
            if with_types {
                this.text.push_str(": ");
                this.ty(store, ty, Place::Anywhere);
            }
        });
    }

    fn each<T>(&mut self, items: &[T], before: &str, between: &str, mut write: impl FnMut(&mut Self, &T)) {
        for (index, item) in items.iter().enumerate() {
            if self.text.ends_with('…') && self.is_full() {
                return;
            }
            self.text.push_str(if index == 0 { before } else { between });
            if !self.is_full() {
                write(self, item);
            }
        }
    }

    fn bracketed(&mut self, needed: bool, write: impl FnOnce(&mut Self)) {
        self.text.push_str(if needed { "(" } else { "" });
        write(self);
        self.text.push_str(if needed { ")" } else { "" });
    }
}
