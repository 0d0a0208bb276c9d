//! Values as source text, directed by descriptors and without recursion.

use std::borrow::Cow;
use std::fmt::Write;

use rekind_spelling::{label, push_quoted};

use crate::failure::Fault;
use crate::json::{self, Json};
use crate::layout::{self, Entries, Items};
use crate::object::{Object, Word};
use crate::types::{Type, TypeId, Types};

enum Task {
    Value(TypeId, Word),
    /// A constructor's argument, after a space and in brackets where it needs them.
    Argument(TypeId, Word),
    Text(&'static str),
    Owned(Box<str>),
    /// The slots of a record or a tuple from this one on.
    Slots(TypeId, Word, usize),
    /// What follows the first item of a list, or the first entry of a map.
    Items(TypeId, Items),
    Entries([TypeId; 2], Box<Entries>),
    /// The elements of an array from this one on.
    Elements(TypeId, Word, usize),
}

struct Printer<'a> {
    types: &'a mut Types,
    out: String,
    tasks: Vec<Task>,
}

/// Prints a value, or fails once the text is longer than `limit`.
///
/// # Safety
/// `word` is a live value of the type `of`.
pub(crate) unsafe fn value(types: &mut Types, of: TypeId, word: Word, limit: usize) -> Result<String, Fault> {
    let mut printer = Printer { types, out: String::new(), tasks: vec![Task::Value(of, word)] };
    while let Some(task) = printer.tasks.pop() {
        // SAFETY: each task holds a part of the value, with its type.
        unsafe { printer.perform(task) };
        if printer.out.len() > limit {
            return Err(Fault::Memory);
        }
    }
    Ok(printer.out)
}

/// Every method requires that its words are live values of the types that go with them.
impl Printer<'_> {
    unsafe fn perform(&mut self, task: Task) {
        // SAFETY: each value is read as its type says.
        unsafe {
            match task {
                Task::Value(of, word) => self.value(of, word),
                Task::Argument(of, word) if self.needs_brackets(of, word) => {
                    self.out.push_str(" (");
                    self.tasks.extend([Task::Text(")"), Task::Value(of, word)]);
                }
                Task::Argument(of, word) => {
                    self.out.push(' ');
                    self.value(of, word);
                }
                Task::Text(text) => self.out.push_str(text),
                Task::Owned(text) => self.out.push_str(&text),
                Task::Slots(of, block, index) => self.slots(of, block, index),
                Task::Items(of, items) => self.items(", ", of, items),
                Task::Entries(of, entries) => self.entries(", (", of, entries),
                Task::Elements(of, array, index) => {
                    if let Some(&element) = Object::from_word(array).elements().get(index) {
                        self.out.push_str(if index == 0 { "" } else { ", " });
                        self.tasks.extend([Task::Elements(of, array, index + 1), Task::Value(of, element)]);
                    }
                }
            }
        }
    }

    unsafe fn needs_brackets(&mut self, of: TypeId, word: Word) -> bool {
        match self.types.get(of) {
            Type::Int => (word as i64) < 0,
            Type::Float => f64::from_bits(word).is_sign_negative() && !f64::from_bits(word).is_nan(),
            Type::Array(_) | Type::Map(..) => true,
            Type::Data(..) => self.types.expand(of).rep.is_counted() && !crate::object::is_immediate(word),
            // SAFETY: the word is a `Json`.
            Type::Json => unsafe { Json::at(word) }.to_json().starts_with('-'),
            _ => false,
        }
    }

    unsafe fn value(&mut self, of: TypeId, word: Word) {
        // SAFETY: the value is read as its type says.
        unsafe {
            match *self.types.get(of) {
                Type::Int => self.out.push_str(itoa::Buffer::new().format(word as i64)),
                Type::Float => write!(self.out, "{:?}", f64::from_bits(word)).expect("a string takes any text"),
                Type::Bool => self.out.push_str(if word != 0 { "true" } else { "false" }),
                Type::String => push_quoted(&mut self.out, layout::text(word)),
                Type::Json => self.out.push_str(&Json::at(word).to_json()),
                Type::Tuple(_) => self.open("(", Task::Slots(of, word, 0), ")"),
                Type::Record(ref fields) => match fields.last().map(|field| self.types.get(field.1)) {
                    Some(Type::Remainder(_)) => self.event(&fields.clone(), Object::from_word(word)),
                    _ => self.open("{", Task::Slots(of, word, 0), "}"),
                },
                Type::Array(item) => self.open("Array.from_list [", Task::Elements(item, word, 0), "]"),
                Type::List(item) => {
                    self.open("[", Task::Text(""), "]");
                    self.items("", item, Items::new(word));
                }
                Type::Map(key, value) => {
                    self.open("Map.from_list [", Task::Text(""), "]");
                    self.entries("(", [key, value], Box::new(Entries::new(word)));
                }
                Type::Data(data, _) => {
                    let tag = layout::tag(word, self.types.expand(of).rep);
                    self.out.push_str(&self.types.data_type(data).constructors[tag as usize].name);
                    let arguments = self.types.arguments(of, tag).iter().enumerate().rev();
                    self.tasks
                        .extend(arguments.map(|(index, &it)| Task::Argument(it, Object::from_word(word).get(index))));
                }
                Type::Function(..) => self.out.push_str("<fun>"),
                Type::Remainder(_) | Type::Parameter(_) | Type::Edited { .. } => self.out.push_str("..."),
            }
        }
    }

    fn open(&mut self, opening: &str, inside: Task, closing: &'static str) {
        self.out.push_str(opening);
        self.tasks.extend([Task::Text(closing), inside]);
    }

    unsafe fn slots(&mut self, of: TypeId, block: Word, index: usize) {
        let Some(part) = self.types.slot(of, 0, index) else { return };
        self.out.push_str(if index == 0 { "" } else { ", " });
        if let Type::Record(fields) = self.types.get(of) {
            self.out.extend([&*label(&fields[index].0), " = "]);
        }
        // SAFETY: the block has this slot.
        let word = unsafe { Object::from_word(block).get(index) };
        self.tasks.extend([Task::Slots(of, block, index + 1), Task::Value(part, word)]);
    }

    fn items(&mut self, before: &str, of: TypeId, mut items: Items) {
        if let Some(item) = items.next() {
            self.out.push_str(before);
            self.tasks.extend([Task::Items(of, items), Task::Value(of, item)]);
        }
    }

    fn entries(&mut self, before: &str, of: [TypeId; 2], mut entries: Box<Entries>) {
        if let Some([key, value]) = entries.next() {
            self.out.push_str(before);
            self.tasks.extend([Task::Entries(of, entries), Task::Text(")"), Task::Value(of[1], value)]);
            self.tasks.extend([Task::Text(", "), Task::Value(of[0], key)]);
        }
    }

    /// A record whose last field is a remainder, whose members take their places among the others.
    unsafe fn event(&mut self, fields: &[(std::sync::Arc<str>, TypeId)], record: Object) {
        let named = fields.len() - 1;
        // SAFETY: the record has a slot for each field, and a remainder is a text.
        let (slot, remainder) = unsafe { (|index| record.get(index), layout::text(record.get(named))) };
        let members = json::remainder_members(remainder).into_iter();
        let mut all: Vec<_> = members.map(|(key, value)| (key, Task::Owned(value.into()))).collect();
        all.extend((0..named).map(|index| (Cow::from(&*fields[index].0), Task::Value(fields[index].1, slot(index)))));
        all.sort_by(|a, b| a.0.cmp(&b.0));
        self.open("{", Task::Text(""), "}");
        for (index, (key, value)) in all.into_iter().enumerate().rev() {
            let before = format!("{}{} = ", if index == 0 { "" } else { ", " }, label(&key));
            self.tasks.extend([value, Task::Owned(before.into())]);
        }
    }
}
