//! The primitives of the `Regex` module, on regular expressions. Matching takes time linear in the text.

use std::cell::RefCell;
use std::sync::Arc;

use regex::{Captures, Regex};
use rekind_spelling::excerpt;
use rustc_hash::FxHashMap;

use super::argument::AvailableBytes;
use super::output::{ListOf, Output};
use crate::failure::Fault;
use crate::object::text::MAX_TEXT_BYTES;

/// The cache is emptied when it has this many entries, in case a program computes its regular expressions.
const MAX_CACHED_REGEXES: usize = 64;

/// The regular expressions that have been compiled, by their source.
#[derive(Default)]
pub struct RegexCache(RefCell<FxHashMap<Box<str>, Arc<Regex>>>);

impl RegexCache {
    /// Returns the compiled form of a regular expression, which is compiled now unless it is in the cache.
    fn compile(&self, source: &str) -> Result<Arc<Regex>, Fault> {
        let mut cache = self.0.borrow_mut();
        if let Some(regex) = cache.get(source) {
            return Ok(Arc::clone(regex));
        }
        let regex = Regex::new(source).map_err(|error| invalid_regex(source, &error))?;
        let regex = Arc::new(regex);
        if cache.len() == MAX_CACHED_REGEXES {
            cache.clear();
        }
        cache.insert(source.into(), Arc::clone(&regex));
        Ok(regex)
    }
}

fn invalid_regex(source: &str, error: &regex::Error) -> Fault {
    // The message for a syntax error quotes the source over several lines, and ends with the reason.
    let message = error.to_string();
    let reason = match message.rsplit_once("error: ") {
        Some((_, reason)) => reason,
        None => &message,
    };
    Fault::Library(format!("{} is not a regular expression: {reason}", excerpt(source)).into())
}

pub fn matches(regexes: &RegexCache, source: &str, text: &str) -> Result<bool, Fault> {
    Ok(regexes.compile(source)?.is_match(text))
}

pub fn find<'a>(regexes: &RegexCache, source: &str, text: &'a str) -> Result<Option<&'a str>, Fault> {
    let regex = regexes.compile(source)?;
    Ok(regex.find(text).map(|found| found.as_str()))
}

pub fn find_all<'a>(regexes: &RegexCache, source: &str, text: &'a str) -> Result<impl Output + use<'a>, Fault> {
    let regex = regexes.compile(source)?;
    let matches: Vec<&str> = regex.find_iter(text).map(|found| found.as_str()).collect();
    Ok(ListOf(matches.into_iter()))
}

/// Returns the groups of the first match, if there is a match.
pub fn captures<'a>(regexes: &RegexCache, source: &str, text: &'a str) -> Result<impl Output + use<'a>, Fault> {
    let regex = regexes.compile(source)?;
    Ok(regex.captures(text).map(group_texts))
}

/// Lists the text of each group, which is empty for a group that took no part in the match. Group 0,
/// the whole match, is left out.
fn group_texts(groups: Captures<'_>) -> impl Output {
    let texts = (1..groups.len()).map(move |index| groups.get(index).map_or("", |group| group.as_str()));
    ListOf(texts)
}

pub fn split<'a>(regexes: &RegexCache, source: &str, text: &'a str) -> Result<impl Output + use<'a>, Fault> {
    let regex = regexes.compile(source)?;
    let parts: Vec<&str> = regex.split(text).collect();
    Ok(ListOf(parts.into_iter()))
}

/// Replaces every match by `template`, in which `$1` or `${name}` stands for a group.
pub fn replace(
    regexes: &RegexCache,
    available: AvailableBytes,
    source: &str,
    template: &str,
    text: &str,
) -> Result<String, Fault> {
    let regex = regexes.compile(source)?;
    let max_bytes = available.0.min(MAX_TEXT_BYTES);
    let max_group_references = template.matches('$').count();
    let mut replaced = String::new();
    let mut previous_end = 0;
    for groups in regex.captures_iter(text) {
        // The result grows outside the heap, so the limit is checked here. No group is longer than the whole match.
        let whole_match = groups.get_match();
        let max_group_bytes = max_group_references.saturating_mul(whole_match.len());
        if replaced.len() + template.len() + max_group_bytes > max_bytes {
            return Err(Fault::Memory);
        }
        replaced.push_str(&text[previous_end..whole_match.start()]);
        groups.expand(template, &mut replaced);
        previous_end = whole_match.end();
    }
    replaced.push_str(&text[previous_end..]);
    Ok(replaced)
}
