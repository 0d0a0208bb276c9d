//! A program: the library, a file, and all that the file imports.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::layout::Suspicion;
use crate::syntax::{Declaration, DeclarationKind, Ident, Scheme, Tree};
use crate::{Diagnostic, FileId, MAX_SOURCE_BYTES, Name, Names, Source, Sources, Span, codes, parser};

/// A position in [`Program::modules`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ModuleId(pub u32);

#[derive(Clone, Debug)]
pub struct Module {
    pub file: FileId,
    /// The name of a library module (`List`), and `None` for the user's. The first library module is the prelude.
    pub library: Option<Name>,
    /// A file that is one expression `e` reads as `let main = e`.
    pub declarations: Vec<Declaration>,
    /// The file is one expression, so `main` is not the user's word.
    pub is_expression: bool,
    /// A syntax error made the parser pass over text that may have declared names, so an unknown name, or a missing
    /// `main`, is not worth a report.
    pub is_incomplete: bool,
    /// It is an entry and no import, so it starts from the scope at the end of the entry before it, if there is one.
    pub continues: bool,
    /// Its first syntax error is that the text ends, so more lines may mend it.
    pub is_unfinished: bool,
    pub comments: Vec<Span>,
    pub(crate) suspicions: Vec<Suspicion>,
}

#[derive(Clone, Debug, Default)]
pub struct Program {
    pub sources: Sources,
    pub names: Names,
    pub tree: Tree,
    /// In dependency order: the library, then the imports, each once, and the entry last.
    pub modules: Vec<Module>,
}

/// Finds the text of imports.
pub trait Importer {
    /// The source that `path` means in the source named `from`, or why there is none. Sources of one name are one
    /// module.
    fn import(&mut self, from: &str, path: &str) -> Result<Source, String>;
}

/// Refuses every import.
pub struct NoImports;

impl Importer for NoImports {
    fn import(&mut self, _: &str, _: &str) -> Result<Source, String> {
        Err("no imports are available here".into())
    }
}

/// Parses the library's `(name, text)` modules, `entry`, and all that it imports. There is always a program, whatever
/// the errors.
pub fn load(entry: Source, library: &[(&str, &str)], importer: &mut dyn Importer) -> (Program, Vec<Diagnostic>) {
    let (mut program, mut errors) = Program::with_library(library);
    errors.extend(program.add(entry, importer));
    (program, errors)
}

impl Program {
    /// A program of the library's `(name, text)` modules alone.
    pub fn with_library(library: &[(&str, &str)]) -> (Program, Vec<Diagnostic>) {
        let (mut program, mut errors) = (Program::default(), Vec::new());
        for &(name, text) in library {
            let module = program.parse(Source::new(format!("<library>/{name}.rk"), text), &mut errors);
            program.modules.push(Module { library: Some(program.names.intern(name)), ..module });
        }
        (program, errors)
    }

    /// Appends the modules that `entry` imports, and then its own, which sees the names of the earlier entries.
    pub fn add(&mut self, entry: Source, importer: &mut dyn Importer) -> Vec<Diagnostic> {
        let mut loader =
            Loader { program: self, importer, loaded: FxHashMap::default(), open: Vec::new(), errors: Vec::new() };
        let id = loader.module(entry);
        loader.program.modules[id.0 as usize].continues = true;
        loader.errors
    }

    /// Parses a scheme, such as a primitive's, into this program's tree.
    pub fn parse_scheme(&mut self, text: &str) -> Result<Scheme, Vec<Diagnostic>> {
        let file = self.sources.add(Source::new("<scheme>", text));
        parser::parse_scheme(text, file, &mut self.names, &mut self.tree)
    }

    /// Where text parsed, but not as its layout suggests, replaces the type errors that came of it with their cause.
    pub fn blame_layout(&self, diagnostics: &mut Vec<Diagnostic>) {
        for suspicion in self.modules.iter().flat_map(|module| &module.suspicions).take(crate::MAX_SYNTAX_ERRORS) {
            if let Some(first) = diagnostics.iter().position(|error| suspicion.explains(error)) {
                diagnostics.retain(|error| !suspicion.explains(error));
                diagnostics.insert(first, suspicion.diagnostic.clone());
            }
        }
    }

    fn parse(&mut self, source: Source, errors: &mut Vec<Diagnostic>) -> Module {
        let is_too_large = source.text.len() > MAX_SOURCE_BYTES;
        let source = if is_too_large { Source::new(source.name, "") } else { source };
        let file = self.sources.add(source.clone());
        let (mut module, found) = parser::parse_module(&source.text, file, &mut self.names, &mut self.tree);
        errors.extend(found);
        if is_too_large {
            let message = format!("this source is larger than {} MiB", MAX_SOURCE_BYTES >> 20);
            errors.push(Diagnostic::error(codes::TOO_LARGE, Span { file, start: 0, end: 0 }, message));
            module.is_incomplete = true;
        }
        module
    }
}

struct Loader<'a> {
    program: &'a mut Program,
    importer: &'a mut dyn Importer,
    loaded: FxHashMap<Arc<str>, ModuleId>,
    /// The modules whose imports are being loaded, the entry first.
    open: Vec<Arc<str>>,
    errors: Vec<Diagnostic>,
}

impl Loader<'_> {
    fn module(&mut self, source: Source) -> ModuleId {
        let name = source.name.clone();
        let mut module = self.program.parse(source, &mut self.errors);
        self.open.push(name.clone());
        for declaration in &mut module.declarations {
            if let DeclarationKind::Import { path, module, .. } = &mut declaration.kind {
                *module = self.import(&name, *path).map_err(|error| self.errors.push(*error)).ok();
            }
        }
        self.open.pop();
        let id = ModuleId(self.program.modules.len() as u32);
        self.program.modules.push(module);
        self.loaded.insert(name, id);
        id
    }

    fn import(&mut self, from: &str, path: Ident) -> Result<ModuleId, Box<Diagnostic>> {
        let source = self.importer.import(from, &self.program.names[path.name]).map_err(|reason| {
            let message =
                format!("cannot import {}: {reason}", crate::abridged_to(&self.program.names.quoted(path.name), 200));
            Diagnostic::error(codes::IMPORT_NOT_FOUND, path.span, message)
        })?;
        if let Some(&id) = self.loaded.get(&source.name) {
            return Ok(id);
        }
        if let Some(first) = self.open.iter().position(|open| *open == source.name) {
            let cycle = format!("{} imports {}", self.open[first..].join(" imports "), source.name);
            let error = Diagnostic::error(codes::IMPORT_CYCLE, path.span, "this import makes a cycle");
            return Err(error.note(cycle).help("move what both files need into a third").into());
        }
        if self.open.len() == crate::MAX_NESTING {
            let message = format!("imports are nested more than {} deep", crate::MAX_NESTING);
            return Err(Diagnostic::error(codes::TOO_LARGE, path.span, message).into());
        }
        Ok(stacker::maybe_grow(64 << 10, 1 << 20, || self.module(source)))
    }
}
