//! A parsed program, and type inference on it.

mod library;

use std::mem;

use rekind_frontend::{Importer, Module, Source};
use rekind_typer::Primitive;

use super::TypedProgram;
use super::repair::{FaultyProgram, suggest_repairs};
use crate::{Diagnostic, Error};

/// The syntax trees of the library, and of the entries that have been added after it.
///
/// An *entry* is a source that is compiled directly and not imported: the user's file, or one input of the REPL. Each
/// entry sees the names that the entries before it define.
#[derive(Clone)]
pub struct ParsedProgram {
    pub program: rekind_frontend::Program,
    /// The declarations of the primitives, whose schemes have been parsed into the tree of `program`.
    primitives: Vec<Primitive>,
    /// The errors in syntax and imports. Parsing always gives a tree, so they are reported with the type errors.
    syntax_errors: Vec<rekind_frontend::Diagnostic>,
    /// Whether all of the library has been parsed, and not only what the entries need.
    has_whole_library: bool,
}

impl ParsedProgram {
    /// Parses one more entry and the modules that it imports.
    pub fn with_entry(mut self, entry: Source, importer: &mut dyn Importer) -> ParsedProgram {
        let errors = self.program.add_entry(entry, importer);
        self.syntax_errors.extend(errors);
        self.with_needed_library()
    }

    /// Returns the entry that was added last, or the last module of the library if there is no entry yet.
    pub fn last_entry(&self) -> &Module {
        self.program.modules.last().expect("a program has at least the modules of the library")
    }

    /// Infers the program's types, and fails if there is any syntax error or type error.
    pub fn check(&self, strict: bool) -> Result<TypedProgram<'_>, Error> {
        self.infer(rekind_typer::Options { strict, trace: false }).reject_errors()
    }

    /// Infers the types of a program that has no syntax error, and seeks no better help for its type errors.
    pub fn check_without_help(&self, strict: bool) -> Option<rekind_typer::Checked> {
        if self.syntax_errors.iter().any(rekind_frontend::Diagnostic::is_error) {
            return None;
        }
        Some(rekind_typer::check(&self.program, &self.primitives, rekind_typer::Options { strict, trace: false }))
    }

    /// Infers as many types as it can. Any errors are left among the diagnostics of the result.
    pub fn infer(&self, options: rekind_typer::Options) -> TypedProgram<'_> {
        let mut checked = rekind_typer::check(&self.program, &self.primitives, options);
        // Better help is not worth more passes over a program that has used up the type checker's budget.
        let is_too_large = checked.diagnostics.iter().any(|error| error.code == rekind_typer::codes::TYPES_TOO_LARGE);
        let options = rekind_typer::Options { trace: false, ..options };
        let diagnostics = if !self.has_whole_library && checked.has_errors() && !is_too_large {
            // The help for an error may suggest a function of any module.
            self.clone().with_whole_library().infer(options).diagnostics
        } else {
            let mut type_errors = mem::take(&mut checked.diagnostics);
            // Where misleading indentation caused type errors, the cause is reported in their place.
            self.program.replace_errors_from_misparses(&mut type_errors);
            if self.syntax_errors.is_empty() && !is_too_large {
                let faulty =
                    FaultyProgram { program: &self.program, primitives: &self.primitives, options, checked: &checked };
                suggest_repairs(faulty, &mut type_errors);
            }
            self.with_syntax_errors(type_errors)
        };
        TypedProgram { parsed: self, checked, diagnostics }
    }

    /// Joins the type checker's diagnostics with the syntax errors, in source order.
    fn with_syntax_errors(&self, type_errors: Vec<rekind_frontend::Diagnostic>) -> Vec<Diagnostic> {
        let mut diagnostics = self.syntax_errors.clone();
        diagnostics.extend(type_errors);
        self.sort_in_source_order(&mut diagnostics);

        let sources = &self.program.sources;
        diagnostics.into_iter().map(|diagnostic| Diagnostic::from_frontend(diagnostic, sources)).collect()
    }

    /// Sorts diagnostics by module, with a module's imports before it, and then by position.
    fn sort_in_source_order(&self, diagnostics: &mut [rekind_frontend::Diagnostic]) {
        let mut module_index_by_file = vec![0; self.program.sources.count()];
        for (index, module) in self.program.modules.iter().enumerate() {
            module_index_by_file[module.file.0 as usize] = index;
        }
        diagnostics.sort_by_key(|diagnostic| {
            let span = diagnostic.primary.span;
            (module_index_by_file[span.file.0 as usize], span.start)
        });
    }
}
