//! The user's source files, edited in memory, and the words that tell the user about the edits.

use std::sync::Arc;

use rekind_frontend::syntax::DeclarationKind;
use rekind_frontend::{Importer, Source, Sources, Span};
use rustc_hash::FxHashMap;

use crate::driver::ParsedProgram;

/// A changed line is quoted whole if it has at most this many characters. Otherwise only what differs is quoted.
const MAX_WHOLE_LINE_CHARS: usize = 160;

/// A help that would be longer than this is not given.
const MAX_DESCRIPTION_BYTES: usize = 600;

/// A replacement of some text within one line.
#[derive(Clone, PartialEq, Eq)]
pub struct Splice {
    pub span: Span,
    pub text: String,
}

impl Splice {
    pub fn replace(span: Span, text: impl Into<String>) -> Splice {
        Splice { span, text: text.into() }
    }

    pub fn before(span: Span, text: impl Into<String>) -> Splice {
        Splice::replace(Span { end: span.start, ..span }, text)
    }

    pub fn after(span: Span, text: impl Into<String>) -> Splice {
        Splice::replace(Span { start: span.end, ..span }, text)
    }
}

/// A version of the user's program. All versions have the same files, with the same numbers of lines.
#[derive(Clone)]
pub struct Draft {
    /// The imported files, and then the entry.
    files: Vec<Source>,
    /// The name of the file that each import stands for, by the importing file's name and the path as written.
    imports: Arc<FxHashMap<(String, String), Arc<str>>>,
}

impl Draft {
    pub fn of(parsed: &ParsedProgram) -> Draft {
        let program = &parsed.program;
        let mut files = Vec::new();
        let mut imports = FxHashMap::default();
        for module in program.modules.iter().filter(|module| module.library_name.is_none()) {
            let source = &program.sources[module.file];
            for declaration in &module.declarations {
                if let DeclarationKind::Import { path, module: Some(imported), .. } = declaration.kind {
                    let name = program.sources[program.modules[imported.0 as usize].file].name.clone();
                    imports.insert((source.name.to_string(), program.names[path.name].to_owned()), name);
                }
            }
            files.push(source.clone());
        }
        Draft { files, imports: Arc::new(imports) }
    }

    pub fn byte_count(&self) -> usize {
        self.files.iter().map(|file| file.text.len()).sum()
    }

    pub fn parse(&self) -> ParsedProgram {
        let entry = self.files.last().expect("a program has an entry");
        ParsedProgram::library().with_entry(entry.clone(), &mut self.clone())
    }

    /// Applies splices whose spans refer to `sources`, which this draft was parsed to. It fails if two of them overlap,
    /// or if one would change the number of lines.
    pub fn edited(&self, sources: &Sources, splices: &[Splice]) -> Option<Draft> {
        let mut splices = splices.to_vec();
        splices.sort_by_key(|splice| splice.span);
        let mut draft = self.clone();
        for file in &mut draft.files {
            let mut text = String::new();
            let mut copied = 0;
            for splice in splices.iter().filter(|splice| sources[splice.span.file].name == file.name) {
                if sources.text(splice.span).contains(['\n', '\r']) || splice.text.contains(['\n', '\r']) {
                    return None;
                }
                text.push_str(file.text.get(copied..splice.span.start as usize)?);
                text.push_str(&splice.text);
                copied = splice.span.end as usize;
            }
            text.push_str(&file.text[copied..]);
            *file = Source::new(file.name.clone(), text);
        }
        Some(draft)
    }

    /// Says what to write in order to turn `original` into this draft, unless that would take too many words.
    pub fn describe_changes(&self, original: &Draft) -> Option<String> {
        let mut changes = Vec::new();
        for (old_file, new_file) in original.files.iter().zip(&self.files) {
            let is_one_line = self.files.len() == 1 && !old_file.text.trim().contains(['\n', '\r']);
            let mut offset = 0;
            for (old, new) in old_file.text.split(['\n', '\r']).zip(new_file.text.split(['\n', '\r'])) {
                if old != new {
                    let mut change = quote_change(old.trim(), new.trim());
                    if !is_one_line {
                        change.push_str(&format!(" on line {}", old_file.position(offset as u32).line));
                    }
                    if self.files.len() > 1 {
                        change.push_str(&format!(" of {}", old_file.name));
                    }
                    changes.push(change);
                }
                offset += old.len() + 1;
            }
        }
        let description = changes.join(", and ");
        if description.len() <= MAX_DESCRIPTION_BYTES { Some(description) } else { None }
    }
}

impl Importer for Draft {
    fn import(&mut self, from: &str, path: &str) -> Result<Source, String> {
        let name = self.imports.get(&(from.to_owned(), path.to_owned()));
        let file = self.files.iter().find(|file| Some(&file.name) == name);
        file.cloned().ok_or_else(|| "the program did not import it before".into())
    }
}

/// Quotes the new text of a line or, if that is long, the words that have changed and what they replace.
fn quote_change(old: &str, new: &str) -> String {
    if new.chars().count() <= MAX_WHOLE_LINE_CHARS {
        return format!("`{new}`");
    }
    let old_words: Vec<&str> = old.split(' ').collect();
    let new_words: Vec<&str> = new.split(' ').collect();
    // At least one word of each is left, so that an insertion has something to replace.
    let most = old_words.len().min(new_words.len()) - 1;
    let pairs = old_words.iter().zip(&new_words);
    let first = pairs.take(most).take_while(|(old, new)| old == new).count();
    let pairs_from_end = old_words.iter().rev().zip(new_words.iter().rev());
    let last = pairs_from_end.take(most - first).take_while(|(old, new)| old == new).count();
    let middle = |words: &[&str]| words[first..words.len() - last].join(" ");
    format!("`{}` for `{}`", middle(&new_words), middle(&old_words))
}
