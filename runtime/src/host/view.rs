//! Reading a value that the host owns. This is the safe face of `inspect`.

mod json;

use std::borrow::Cow;
use std::marker::PhantomData;
use std::ptr::NonNull;
use std::sync::Arc;

use super::labels::FieldRole;
use super::tape::Tokens;
use crate::context::Context;
use crate::failure::Fault;
use crate::inspect::{self, TypedValue, inspect};
use crate::json::{Json, RecordMember, RecordMembers, UnknownTag};
use crate::layout::{self, Origin};
use crate::object::text::Text;
use crate::object::{Object, Word};
use crate::show;
use crate::types::{Fields, MapKind, Type, TypeId};

/// A borrowed value, or a part of one. Its store is borrowed too, so nothing in the heap changes.
#[derive(Clone, Copy)]
pub struct View<'a> {
    context: SharedContext<'a>,
    value: TypedValue,
}

/// The context of a borrowed store, which all views of one value share. A view uses it only within
/// a method, and changes it only by adding descriptors and record plans.
#[derive(Clone, Copy)]
struct SharedContext<'a> {
    pointer: NonNull<Context>,
    borrow: PhantomData<&'a mut Context>,
}

impl<'a> SharedContext<'a> {
    /// Runs `action`, which must not call a method of any view, on the context.
    #[inline(always)]
    fn with<T>(mut self, action: impl FnOnce(&mut Context) -> T) -> T {
        // SAFETY: views stay on one thread and `action` reaches none, so this is the only reference.
        action(unsafe { self.pointer.as_mut() })
    }

    /// Returns a view of a part of the borrowed value.
    #[inline(always)]
    fn view(self, part: TypedValue) -> View<'a> {
        View { context: self, value: part }
    }

    #[inline(always)]
    fn parts(self, parts: inspect::Parts<'a>) -> Parts<'a> {
        Parts { context: self, parts }
    }
}

/// The outermost level of a value.
pub enum Form<'a> {
    Int(i64),
    Float(f64),
    Bool(bool),
    String(Text<'a>),
    Json(Json<'a>),
    /// The text of a record's remainder, which [`remainder_members`](crate::json::remainder_members) takes apart.
    Remainder(&'a str),
    Function,
    Tuple(Parts<'a>),
    /// A record's labels, and the values of its fields in the same order. A remainder is the last field.
    Record(&'a Fields, Parts<'a>),
    /// A value of a data type. `Option` and `Result` are data types too, but a `Set` has its own form.
    Constructor {
        name: &'a str,
        tag: u32,
        arguments: Parts<'a>,
    },
    /// A tag that its type names. `index` is the position of its case in the descriptor.
    Tag {
        label: &'a str,
        index: u32,
        payload: View<'a>,
    },
    /// A tag from input that its type does not name. The remainder holds its text, and so its tape and its origin.
    UnknownTag {
        tag: UnknownTag<'a>,
        remainder: View<'a>,
    },
    List(Parts<'a>),
    Array(Parts<'a>),
    Set(Elements<'a>),
    /// A `Map` or a `Dict`.
    Map(Entries<'a>),
}

impl<'a> View<'a> {
    /// # Safety
    /// The word is a value of its type that lives for `'a`.
    #[inline(always)]
    pub(super) unsafe fn new(context: &'a mut Context, value: TypedValue) -> Self {
        Self { context: SharedContext { pointer: context.into(), borrow: PhantomData }, value }
    }

    #[inline]
    pub fn type_id(self) -> TypeId {
        self.value.type_id
    }

    /// Returns the outermost level of the value. The commonest types are handled inline.
    #[inline(always)]
    pub fn form(self) -> Form<'a> {
        let word = self.value.word;
        match self.type_id() {
            TypeId::INT => Form::Int(word as i64),
            TypeId::FLOAT => Form::Float(f64::from_bits(word)),
            TypeId::BOOL => Form::Bool(word != 0),
            // SAFETY: a `String` is a text, and this one lives for `'a`.
            TypeId::STRING => Form::String(unsafe { layout::string(word) }),
            _ => self.form_by_descriptor(),
        }
    }

    fn form_by_descriptor(self) -> Form<'a> {
        let shared = self.context;
        // SAFETY: the value lives for `'a`, and the table of descriptors is borrowed with the store for as long.
        match shared.with(|context| unsafe { inspect(&mut context.types, self.value) }) {
            inspect::Form::Int(number) => Form::Int(number),
            inspect::Form::Float(number) => Form::Float(number),
            inspect::Form::Bool(truth) => Form::Bool(truth),
            inspect::Form::String(text) => Form::String(text),
            inspect::Form::Json(json) => Form::Json(json),
            inspect::Form::Remainder(text) => Form::Remainder(text),
            inspect::Form::Function => Form::Function,
            inspect::Form::Tuple(items) => Form::Tuple(shared.parts(items)),
            inspect::Form::Record(fields, values) => Form::Record(fields, shared.parts(values)),
            inspect::Form::Constructor { data, tag, arguments } => {
                let name = shared.with(|context| &raw const *context.types.constructor_name(data, tag));
                // SAFETY: the name lies in an allocation that the table neither moves nor frees.
                Form::Constructor { name: unsafe { &*name }, tag, arguments: shared.parts(arguments) }
            }
            inspect::Form::Tag { label, index, payload, .. } => {
                Form::Tag { label, index, payload: shared.view(payload) }
            }
            inspect::Form::UnknownTag(tag, remainder) => Form::UnknownTag { tag, remainder: shared.view(remainder) },
            inspect::Form::Set(elements) => Form::Set(Elements { context: shared, elements }),
            inspect::Form::List(items) => Form::List(shared.parts(items)),
            inspect::Form::Array(items) => Form::Array(shared.parts(items)),
            inspect::Form::Map(entries) => Form::Map(Entries { context: shared, entries }),
        }
    }

    /// Returns the item of a `Some`. For `None`, and for a value that is not an `Option`, it returns `None`.
    #[inline]
    pub fn some_item(self) -> Option<Self> {
        // SAFETY: the value is live and of its type.
        let item = self.context.with(|context| unsafe { inspect::some_item(&context.types, self.value) })?;
        Some(self.context.view(item))
    }

    /// Whether the value is the `None` of an `Option`.
    #[inline]
    pub fn is_none(self) -> bool {
        self.value.word == layout::NONE
            && self.context.with(|context| context.types.option_item(self.type_id()).is_some())
    }

    /// Returns the text of a `String`, or of a `Json` that holds untyped text.
    #[inline]
    pub fn as_text(self) -> Option<Text<'a>> {
        match self.type_id() {
            // SAFETY: a `String` is a text, and this one lives for `'a`.
            TypeId::STRING => Some(unsafe { layout::string(self.value.word) }),
            // SAFETY: the word is a `Json` that lives for `'a`.
            TypeId::JSON => match unsafe { Json::from_word(self.value.word) } {
                Json::Untyped(text, _) => Some(text.into()),
                Json::Text(_) => None,
            },
            _ => None,
        }
    }

    /// Returns the tape that a host has attached to a `Json` or a remainder. For any other value it is empty.
    #[inline]
    pub fn tape(self) -> Tokens<'a> {
        if !self.is_json_or_remainder() {
            return Tokens::default();
        }
        // SAFETY: the value is a text that lives for `'a`, and only the store attaches a tape, which is whole tokens.
        unsafe { Tokens::new(Object::from_word(self.value.word).tape_bytes()) }
    }

    /// Returns the value as a record, if it is one.
    #[inline]
    pub fn as_record(self) -> Option<Record<'a>> {
        self.context.with(|context| {
            let Type::Record(fields) = context.types.get(self.type_id()) else { return None };
            let named_count = context.types.split_remainder(fields).0.len();
            // SAFETY: the labels lie in an allocation that the table neither moves nor frees.
            let fields = unsafe { &*Arc::as_ptr(fields) };
            Some(Record { context: self.context, type_id: self.type_id(), fields, named_count, block: self.value.word })
        })
    }

    /// Returns where a `String`, a `Json` or a remainder came from. The origin of any other value is ordinary.
    #[inline]
    pub fn origin(self) -> Origin {
        if self.type_id() != TypeId::STRING && !self.is_json_or_remainder() {
            return Origin::Ordinary;
        }
        // SAFETY: a value of each of those types is a text, and this one is live.
        unsafe { layout::origin(self.value.word) }
    }

    #[inline]
    fn is_json_or_remainder(self) -> bool {
        self.context.with(|context| matches!(context.types.get(self.type_id()), Type::Json | Type::Remainder(_)))
    }

    /// Returns the members of a record in the order in which its JSON has them, or `None` if the
    /// value is not a record.
    #[inline]
    pub fn members(self) -> Option<Members<'a>> {
        self.context.with(|context| {
            let Type::Record(_) = context.types.get(self.type_id()) else { return None };
            // SAFETY: the value is a record, and both it and the context are borrowed for `'a`.
            let members = unsafe { RecordMembers::new(context, self.value) };
            Some(Members { context: self.context, members })
        })
    }

    /// Returns the limit on the length of the value as a text, which is the memory limit.
    #[inline]
    pub fn max_text_bytes(self) -> usize {
        self.context.with(|context| context.limits().memory)
    }

    /// Returns the value as source text. It fails if that is longer than the memory limit.
    pub fn show(self) -> Result<String, Fault> {
        self.context.with(|context| {
            let max_bytes = context.limits().memory;
            // SAFETY: the value is live and of its type.
            unsafe { show::value(context, self.value, max_bytes) }
        })
    }
}

/// A borrowed record, whose fields can be read in any order.
#[derive(Clone, Copy)]
pub struct Record<'a> {
    context: SharedContext<'a>,
    type_id: TypeId,
    /// The labels and the types of all the slots. A remainder is the last.
    fields: &'a Fields,
    named_count: usize,
    block: Word,
}

impl<'a> Record<'a> {
    /// Returns the fields that the program names, in label order.
    #[inline(always)]
    pub fn named_fields(&self) -> &'a Fields {
        &self.fields[..self.named_count]
    }

    /// Returns the index of the named field that has the name of a host's field.
    #[inline(always)]
    pub fn index_of(&self, name: &'static str) -> Option<usize> {
        match self.context.with(|context| context.host.field_roles.find(&context.types, self.type_id, name)) {
            FieldRole::Named { index, .. } => Some(index as usize),
            FieldRole::Unnamed | FieldRole::Forbidden => None,
        }
    }

    /// Returns the value of the field with this index, which must exist.
    #[inline(always)]
    pub fn field(&self, index: usize) -> View<'a> {
        let (_, type_id) = self.fields[index];
        // SAFETY: the record is live, and has a slot for each of its fields.
        self.context.view(TypedValue { type_id, word: unsafe { layout::slot(self.block, index) } })
    }

    #[inline(always)]
    pub fn remainder(&self) -> Option<View<'a>> {
        if self.named_count < self.fields.len() { Some(self.field(self.named_count)) } else { None }
    }
}

/// An iterator over the fields, arguments or items of a value, in order.
pub struct Parts<'a> {
    context: SharedContext<'a>,
    parts: inspect::Parts<'a>,
}

impl<'a> Iterator for Parts<'a> {
    type Item = View<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<View<'a>> {
        let part = self.parts.next()?;
        Some(self.context.view(part))
    }
}

/// An iterator over the elements of a set, in ascending order.
pub struct Elements<'a> {
    context: SharedContext<'a>,
    elements: inspect::Elements,
}

impl<'a> Iterator for Elements<'a> {
    type Item = View<'a>;

    #[inline]
    fn next(&mut self) -> Option<View<'a>> {
        let element = self.elements.next()?;
        Some(self.context.view(element))
    }
}

/// An iterator over the keys and values of a `Map` in key order, or of a `Dict` in the order of insertion.
pub struct Entries<'a> {
    context: SharedContext<'a>,
    entries: inspect::Entries,
}

impl Entries<'_> {
    #[inline]
    pub fn kind(&self) -> MapKind {
        self.entries.kind()
    }

    #[inline]
    pub fn key_type(&self) -> TypeId {
        self.entries.key_type()
    }
}

impl<'a> Iterator for Entries<'a> {
    type Item = (View<'a>, View<'a>);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let entry = self.entries.next()?;
        Some((self.context.view(entry.key), self.context.view(entry.value)))
    }
}

/// One field of a record, or several members of its remainder.
pub enum Member<'a> {
    Field {
        label: &'a str,
        value: View<'a>,
    },
    /// A run of members that the program does not name, which [`raw_members`](crate::json::raw_members) takes apart.
    Unnamed {
        json: Cow<'a, str>,
        origin: Origin,
    },
}

/// An iterator over the members of a record in the order of output.
pub struct Members<'a> {
    context: SharedContext<'a>,
    members: RecordMembers<'a>,
}

impl<'a> Iterator for Members<'a> {
    type Item = Member<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Member<'a>> {
        let member = match self.members.next()? {
            RecordMember::Field(field, value) => {
                Member::Field { label: field.key.name(), value: self.context.view(value) }
            }
            RecordMember::Unnamed(json) => Member::Unnamed { json, origin: self.members.remainder_origin() },
        };
        Some(member)
    }
}
