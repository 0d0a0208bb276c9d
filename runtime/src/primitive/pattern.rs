//! The `Regex` module. Matching takes time linear in the text.

use std::cell::RefCell;
use std::sync::Arc;

use regex::Regex;
use rustc_hash::FxHashMap;

use super::plain::{Each, Output, Room};
use crate::failure::Fault;
use crate::heap::MAX_TEXT_BYTES;

/// The cache is emptied at this size, in case a program computes its patterns.
const MAX_PATTERNS: usize = 64;

/// Compiled regular expressions, by their source.
#[derive(Default)]
pub struct Patterns(RefCell<FxHashMap<Box<str>, Arc<Regex>>>);

impl Patterns {
    fn get(&self, source: &str) -> Result<Arc<Regex>, Fault> {
        let mut cache = self.0.borrow_mut();
        if let Some(regex) = cache.get(source) {
            return Ok(regex.clone());
        }
        let regex = Arc::new(Regex::new(source).map_err(|error| {
            let message = error.to_string();
            let reason = message.rsplit_once("error: ").map_or(&*message, |(_, reason)| reason);
            Fault::Library(format!("{} is not a regular expression: {reason}", rekind_spelling::excerpt(source)).into())
        })?);
        if cache.len() == MAX_PATTERNS {
            cache.clear();
        }
        cache.insert(source.into(), regex.clone());
        Ok(regex)
    }
}

pub fn matches(patterns: &Patterns, pattern: &str, text: &str) -> Result<bool, Fault> {
    Ok(patterns.get(pattern)?.is_match(text))
}

pub fn find<'a>(patterns: &Patterns, pattern: &str, text: &'a str) -> Result<Option<&'a str>, Fault> {
    Ok(patterns.get(pattern)?.find(text).map(|found| found.as_str()))
}

pub fn find_all<'a>(patterns: &Patterns, pattern: &str, text: &'a str) -> Result<impl Output + use<'a>, Fault> {
    let found: Vec<&str> = patterns.get(pattern)?.find_iter(text).map(|found| found.as_str()).collect();
    Ok(Each(found.into_iter()))
}

pub fn captures<'a>(patterns: &Patterns, pattern: &str, text: &'a str) -> Result<impl Output + use<'a>, Fault> {
    let groups = patterns.get(pattern)?.captures(text);
    Ok(groups.map(|groups| Each((1..groups.len()).map(move |group| groups.get(group).map_or("", |it| it.as_str())))))
}

pub fn split<'a>(patterns: &Patterns, pattern: &str, text: &'a str) -> Result<impl Output + use<'a>, Fault> {
    let parts: Vec<&str> = patterns.get(pattern)?.split(text).collect();
    Ok(Each(parts.into_iter()))
}

pub fn replace(patterns: &Patterns, room: Room, pattern: &str, with: &str, text: &str) -> Result<String, Fault> {
    let (mut out, mut end) = (String::new(), 0);
    let references = with.matches('$').count();
    for groups in patterns.get(pattern)?.captures_iter(text) {
        let whole = groups.get_match();
        if out.len() + with.len() + references.saturating_mul(whole.len()) > room.0.min(MAX_TEXT_BYTES) {
            return Err(Fault::Memory);
        }
        out.push_str(&text[end..whole.start()]);
        groups.expand(with, &mut out);
        end = whole.end();
    }
    out.push_str(&text[end..]);
    Ok(out)
}
