//! A program: the library, a file, and all that the file imports.

use crate::syntax::{Declaration, Scheme, Tree};
use crate::{Diagnostic, FileId, Name, Names, Source, Sources, Span};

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
    pub comments: Vec<Span>,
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
    let _ = (entry, library, importer);
    unimplemented!("the parser")
}

impl Program {
    /// Parses a scheme, such as a primitive's, into this program's tree.
    pub fn parse_scheme(&mut self, text: &str) -> Result<Scheme, Vec<Diagnostic>> {
        let _ = text;
        unimplemented!("the parser")
    }
}
