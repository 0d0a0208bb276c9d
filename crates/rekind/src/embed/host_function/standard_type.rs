//! Recognises the types of Rust's standard library by their names.
//!
//! A type that has only `Serialize` shows its shape to nobody who lacks a value of it. But the standard types are
//! known to serialise in fixed ways, and [`type_name`] tells which of them a type is made of:
//!
//! ```text
//! name         core::option::Option<(&str, alloc::vec::Vec<shop::Order>)>
//! recognised   Option(Tuple([String, Sequence(Unknown)]))
//! ```
//!
//! Rust does not promise the form of these names. So each is compared with the name that the same compiler gives to the
//! known type, and whatever is not understood is [`StandardType::Unknown`], which is never refused.

use std::any::type_name;
use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap, HashSet, LinkedList, VecDeque};
use std::rc::Rc;
use std::sync::Arc;

/// The shape of a Rust type, as far as it is made of standard types.
#[derive(Clone, Debug, PartialEq)]
pub enum StandardType {
    /// Any other type, such as a struct or an enum of the host.
    Unknown,
    Int,
    Float,
    Bool,
    /// A string or a `char`.
    String,
    Unit,
    Option(Box<StandardType>),
    Result(Box<StandardType>, Box<StandardType>),
    /// A `Vec`, a slice, an array, a set or the like.
    Sequence(Box<StandardType>),
    Tuple(Vec<StandardType>),
    /// A map, with the type of its keys and the type of its values.
    Map(Box<StandardType>, Box<StandardType>),
}

/// Lists the names of some types.
macro_rules! names {
    ($($known:ty),*) => {
        [$(type_name::<$known>()),*]
    };
}

impl StandardType {
    pub fn of<T>() -> StandardType {
        let name = type_name::<T>();
        // The arrow of a function type and a constant such as `'>'` would be taken for brackets.
        if name.contains("->") || name.split('\'').skip(1).any(|after_quote| !after_quote.starts_with('_')) {
            return StandardType::Unknown;
        }
        recognise(name)
    }

    /// Names the type for a message, as in "the host gives an integer".
    pub fn describe(&self) -> &'static str {
        match self {
            StandardType::Unknown => "a value",
            StandardType::Int => "an integer",
            StandardType::Float => "a float",
            StandardType::Bool => "a bool",
            StandardType::String => "a string",
            StandardType::Unit => "`()`",
            StandardType::Option(_) => "an Option",
            StandardType::Result(..) => "a Result",
            StandardType::Sequence(_) => "a sequence",
            StandardType::Tuple(_) => "a tuple",
            StandardType::Map(..) => "a map",
        }
    }
}

fn recognise(name: &str) -> StandardType {
    if let Some(referent) = name.strip_prefix('&') {
        return recognise(referent.strip_prefix("mut ").unwrap_or(referent));
    }
    if let Some(items) = name.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')) {
        let items: Vec<StandardType> = split_list(items).into_iter().map(recognise).collect();
        return if items.is_empty() { StandardType::Unit } else { StandardType::Tuple(items) };
    }
    if let Some(content) = name.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
        return match split_list(content)[..] {
            [item] | [item, _] => StandardType::Sequence(Box::new(recognise(item))),
            _ => StandardType::Unknown,
        };
    }
    match name.strip_suffix('>').and_then(|rest| rest.split_once('<')) {
        Some((path, arguments)) => recognise_generic(path, &split_list(arguments)),
        None => recognise_scalar(name),
    }
}

fn recognise_scalar(name: &str) -> StandardType {
    if names![i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize].contains(&name) {
        StandardType::Int
    } else if names![f32, f64].contains(&name) {
        StandardType::Float
    } else if names![String, str, char].contains(&name) {
        StandardType::String
    } else if name == type_name::<bool>() {
        StandardType::Bool
    } else {
        StandardType::Unknown
    }
}

/// Recognises `path<arguments>`. Further arguments than those that matter, such as a hasher, are ignored.
fn recognise_generic(path: &str, arguments: &[&str]) -> StandardType {
    let is_among = |instances: &[&str]| {
        instances.iter().any(|instance| instance.strip_prefix(path).is_some_and(|rest| rest.starts_with('<')))
    };
    let argument = |index: usize| Box::new(arguments.get(index).map_or(StandardType::Unknown, |name| recognise(name)));

    if is_among(&names![Option<()>]) {
        StandardType::Option(argument(0))
    } else if is_among(&names![Result<(), ()>]) {
        StandardType::Result(argument(0), argument(1))
    } else if is_among(&names![Vec<()>, VecDeque<()>, LinkedList<()>, BinaryHeap<()>, BTreeSet<()>, HashSet<()>]) {
        StandardType::Sequence(argument(0))
    } else if is_among(&names![BTreeMap<(), ()>, HashMap<(), ()>]) {
        StandardType::Map(argument(0), argument(1))
    } else if is_among(&names![Box<()>, Rc<()>, Arc<()>, Cow<()>]) {
        *argument(0)
    } else {
        StandardType::Unknown
    }
}

/// Splits a list at each comma or semicolon that is outside brackets. Lifetimes are left out.
fn split_list(list: &str) -> Vec<&str> {
    let mut depth = 0;
    let is_separator = |character| {
        match character {
            '<' | '(' | '[' => depth += 1,
            '>' | ')' | ']' => depth -= 1,
            _ => {}
        }
        depth == 0 && matches!(character, ',' | ';')
    };
    list.split(is_separator).map(str::trim).filter(|item| !item.is_empty() && !item.starts_with('\'')).collect()
}

#[cfg(test)]
mod tests {
    use std::marker::PhantomData;

    use super::StandardType::{Float, Int, Map, Sequence, Tuple, Unit, Unknown};
    use super::*;

    #[test]
    fn standard_types_are_recognised_through_pointers_and_lifetimes() {
        let text = || Box::new(StandardType::String);
        assert_eq!(StandardType::of::<&mut Box<Cow<str>>>(), StandardType::String);
        assert_eq!(StandardType::of::<((u8,), ())>(), Tuple(vec![Tuple(vec![Int]), Unit]));
        assert_eq!(StandardType::of::<Arc<[[f32; 2]]>>(), Sequence(Box::new(Sequence(Box::new(Float)))));
        assert_eq!(StandardType::of::<HashMap<char, &str, ()>>(), Map(text(), text()));
    }

    #[test]
    fn other_types_are_unknown_whatever_they_are_called() {
        struct Vec<T>(PhantomData<T>);
        struct Marked<const MARK: char>;
        assert_eq!(StandardType::of::<Vec<i64>>(), Unknown);
        assert_eq!(StandardType::of::<(Vec<(i64, bool)>, f64)>(), Tuple(vec![Unknown, Float]));
        assert_eq!(StandardType::of::<(Vec<fn() -> i64>, f64)>(), Unknown);
        assert_eq!(StandardType::of::<(Marked<'>'>, f64)>(), Unknown);
    }
}
