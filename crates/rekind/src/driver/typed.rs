//! A program after type inference, and its elaboration.

use std::collections::HashSet;

use rekind_frontend::Span;
use rekind_lowering::{OpenParameter, Request, indexed};
use rekind_runtime::Types;
use rekind_spelling::{NameKind, nearest};
use rekind_typer::{BinderId, Checked};

use super::ParsedProgram;
use crate::{Diagnostic, Error, ErrorKind, codes};

/// A parsed program, together with the types that were inferred for it.
pub struct TypedProgram<'a> {
    pub parsed: &'a ParsedProgram,
    pub checked: Checked,
    /// The errors and warnings, in source order. After [`TypedProgram::reject_errors`] there are only warnings.
    pub diagnostics: Vec<Diagnostic>,
}

impl TypedProgram<'_> {
    /// Fails with all the diagnostics if any of them is an error.
    pub fn reject_errors(self) -> Result<Self, Error> {
        if self.diagnostics.iter().any(Diagnostic::is_error) {
            return Err(Error::new(ErrorKind::Compile, self.diagnostics));
        }
        Ok(self)
    }

    /// Finds the top-level definition that `name` refers to at the end of the last entry.
    pub fn definition(&self, name: &str) -> Result<BinderId, Error> {
        match self.checked.lookup(&self.parsed.program, name) {
            Some(binder) => Ok(binder),
            None => Err(Error::compile(self.missing_definition(name))),
        }
    }

    /// Reports that nothing is called `name`. The report points at a definition with a similar name if there is one,
    /// and otherwise at the end of the last entry.
    fn missing_definition(&self, name: &str) -> Diagnostic {
        let sources = &self.parsed.program.sources;
        let diagnostic = Diagnostic::error(codes::NO_DEFINITION, format!("the program has no `{name}`"));

        let binders: Vec<_> = self.checked.definitions().into_iter().map(|id| &self.checked.tree[id]).collect();
        if let Some(similar_name) = nearest(NameKind::Definition, name, binders.iter().map(|binder| &*binder.name))
            && let Some(similar) = binders.iter().find(|binder| *binder.name == *similar_name)
        {
            return diagnostic.with_span(sources, similar.span, format!("did you mean `{similar_name}` to be it?"));
        }

        let entry = self.parsed.last_entry();
        let end = entry.declarations.last().map_or(0, |declaration| declaration.span.end);
        let end_of_entry = Span { file: entry.file, start: end, end };
        diagnostic.with_span(sources, end_of_entry, "").with_help(format!("define it: `let {name} = …`"))
    }

    /// Lists the definitions of the last entry in order, without those that the entry itself shadows.
    pub fn unshadowed_definitions(&self) -> Vec<BinderId> {
        let mut later_names = HashSet::new();
        let mut unshadowed = Vec::new();
        for binder in self.checked.definitions().into_iter().rev() {
            let is_last_of_its_name = later_names.insert(&self.checked.tree[binder].name);
            if is_last_of_its_name {
                unshadowed.push(binder);
            }
        }
        unshadowed.reverse();
        unshadowed
    }

    /// Returns the type scheme of a definition as the user would write it.
    pub fn scheme(&self, binder: BinderId) -> Result<String, Error> {
        self.checked.scheme_text(binder).map_err(|diagnostic| self.compile_error(*diagnostic))
    }

    /// Translates the program to the implementation calculus, with the entry points that `request` asks for.
    pub fn elaborate(&self, request: &Request) -> Result<indexed::Program, Error> {
        self.definition("main")?;
        rekind_lowering::elaborate(&self.parsed.program, &self.checked, request).map_err(|diagnostic| {
            match self.suggest_other_mode(request) {
                Some(help) => self.compile_error(diagnostic.help(help)),
                None => self.compile_error(*diagnostic),
            }
        })
    }

    /// Suggests `map` for a program that `slurp` has refused, if it is a function of one event.
    fn suggest_other_mode(&self, request: &Request) -> Option<&'static str> {
        let mode = if let Request::WithArguments(_, mode) = request { mode } else { request };
        let is_slurp = matches!(mode, Request::Slurp { .. });
        let for_map = in_mode(request, Request::Map { flatten: false });
        if is_slurp && rekind_lowering::elaborate(&self.parsed.program, &self.checked, &for_map).is_ok() {
            return Some("the program takes one event; to apply it to each, use `rekind map`");
        }
        None
    }

    /// Returns the type of the only parameter of `main`, with a hole for each type that the program leaves open.
    pub fn open_parameter(&self) -> Result<OpenParameter, Error> {
        rekind_lowering::open_parameter(&self.parsed.program, &self.checked)
            .map_err(|diagnostic| self.compile_error(*diagnostic))
    }

    /// Translates a program that will run in the heap of an earlier one to the implementation calculus. Its descriptors
    /// are added to the earlier program's `types`, so that those keep their ids. The program must define `main`.
    pub fn elaborate_onto(&self, request: &Request, types: Types) -> Result<indexed::Program, Error> {
        rekind_lowering::elaborate_onto(&self.parsed.program, &self.checked, request, types)
            .map_err(|diagnostic| self.compile_error(*diagnostic))
    }

    /// Turns a diagnostic that a pass has reported about this program into an error.
    pub fn compile_error(&self, diagnostic: rekind_frontend::Diagnostic) -> Error {
        Error::compile(Diagnostic::from_frontend(diagnostic, &self.parsed.program.sources))
    }
}

/// Returns the request `mode`, with the named arguments of `request` if that has any.
pub fn in_mode(request: &Request, mode: Request) -> Request {
    match request {
        Request::WithArguments(arguments, _) => Request::WithArguments(arguments.clone(), Box::new(mode)),
        _ => mode,
    }
}
