//! Cuts the library down to the definitions that a program needs, so that it does not pay for checking the others.
//!
//! A definition uses only primitives, itself and those before it, so one pass from the last to the first finds them all. Any word
//! in a definition counts as a use. A local variable with the name of a function costs a little time, and no more.
//!
//! ```text
//! let rec _count n xs = …            kept, because `length` mentions it
//! let length xs = _count 0 xs        kept, because the program names `List.length`
//! let is_empty xs = …                left out
//! ```

use memchr::memmem;
use rustc_hash::FxHashSet;

use super::MODULES;

/// One top-level `let` of a library module.
struct Definition {
    name: &'static str,
    /// The source from the definition's `let` to the end of the module.
    text_onwards: &'static str,
}

/// Returns the name and a shortened source of each module that is needed for some names, which are given as pairs such
/// as `("List", "map")`. A module of which only primitives are needed has an empty source. The prelude is never
/// among them.
pub fn select<'a>(names: impl IntoIterator<Item = (&'a str, &'a str)>) -> Vec<(&'static str, String)> {
    let mut needed: FxHashSet<(&str, &str)> = names.into_iter().collect();
    let mut selected = Vec::new();
    for &(module, source) in MODULES[1..].iter().rev() {
        if !needed.iter().any(|&(owner, _)| owner == module) {
            continue;
        }
        let mut kept = Vec::new();
        for definition in definitions_from_last(source) {
            if needed.contains(&(module, definition.name)) {
                let text = definition.text();
                needed.extend(mentioned_names(module, text));
                kept.push(text);
            }
        }
        kept.reverse();
        selected.push((module, kept.concat()));
    }
    // A definition may also use the primitives of a later module, which the pass above has gone by.
    for &(module, _) in &MODULES[1..] {
        let is_selected = selected.iter().any(|&(name, _)| name == module);
        if !is_selected && needed.iter().any(|&(owner, _)| owner == module) {
            selected.push((module, String::new()));
        }
    }
    selected
}

impl Definition {
    /// Returns the definition's own lines.
    fn text(&self) -> &'static str {
        let mut lines = self.text_onwards.split_inclusive('\n');
        let first_length = lines.next().map_or(0, str::len);
        let further_length: usize = lines.take_while(|line| line.starts_with(' ')).map(str::len).sum();
        &self.text_onwards[..first_length + further_length]
    }
}

/// Returns the definitions of a module in reverse order. The module's first line is a comment.
fn definitions_from_last(source: &'static str) -> impl Iterator<Item = Definition> {
    let line_breaks: Vec<usize> = memmem::find_iter(source.as_bytes(), "\nlet ").collect();
    line_breaks.into_iter().rev().map(|line_break| {
        let text_onwards = &source[line_break + 1..];
        let binding = text_onwards.strip_prefix("let rec ").unwrap_or(&text_onwards["let ".len()..]);
        let name_length = binding.bytes().take_while(|&byte| byte != b' ').count();
        Definition { name: &binding[..name_length], text_onwards }
    })
}

/// Returns the words of a definition of `module`, each with the module in which it would be looked up.
fn mentioned_names<'a>(module: &'a str, text: &'a str) -> impl Iterator<Item = (&'a str, &'a str)> {
    let is_in_path = |character: char| character.is_ascii_alphanumeric() || matches!(character, '_' | '.');
    let paths = text.split(move |character| !is_in_path(character)).filter(|path| !path.is_empty());
    paths.map(move |path| path.split_once('.').unwrap_or((module, path)))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Lists the definitions that are selected for one name.
    fn selected_for(module: &str, name: &str) -> Vec<String> {
        let mut names = Vec::new();
        for (module, source) in select([(module, name)]) {
            for line in source.lines().filter(|line| line.starts_with("let ")) {
                let name = line.split(' ').find(|word| !["let", "rec"].contains(word)).unwrap();
                names.push(format!("{module}.{name}"));
            }
        }
        names
    }

    #[test]
    fn keeps_what_a_name_uses_and_nothing_else() {
        assert_eq!(selected_for("List", "length"), ["List._count", "List.length"]);
        assert_eq!(selected_for("Set", "size"), ["Set.size", "Map.size"]);
        assert_eq!(selected_for("String", "length"), [""; 0]);
        assert_eq!(selected_for("Geometry", "length"), [""; 0]);
    }

    #[test]
    fn selects_a_later_module_for_its_primitives() {
        assert!(select([("List", "sort_by")]).contains(&("Array", String::new())));
    }
}
