//! The library module `Host`, which is generated as source text for each program.
//!
//! Each definition in it passes its parameters as one tuple to the primitive `_host`, with the index of the Rust
//! function to call. If `clamp` is the second function that the host has registered, its definition is:
//!
//! ```text
//! let clamp : Int -> Int -> Int -> Int
//!   = fun x0 x1 x2 -> _host 1 (x0, x1, x2)
//! ```
//!
//! The name is checked to be an identifier and the signature to be a scheme, so neither can add code to the module.
//!
//! The module is checked again with every pass over the program. So it holds only the functions that the program
//! mentions, and those whose signatures need the type checker.

use std::sync::Arc;

use rekind_frontend::syntax::{ExprKind, Path};
use rekind_frontend::{Importer, KEYWORDS, Severity, Source, Span};
use rekind_runtime::Types;
use rekind_spelling::is_identifier;
use rustc_hash::FxHashMap;

use super::signature::{Signature, SignatureReader};
use super::{MODULE_NAME, RegisteredFunction, Registry, qualify};
use crate::driver::ParsedProgram;
use crate::{Diagnostic, Error, ErrorKind, codes};

/// The host's functions as one program sees them. Their names are valid, and their signatures parse.
pub struct HostModule {
    pub(super) registry: Arc<Registry>,
    /// The signature of each function, at its index.
    signatures: Vec<Signature>,
    pub(super) mentions: Vec<Mention>,
    /// The warnings about results that do not fit their signatures.
    pub warnings: Vec<Diagnostic>,
}

/// A place where the program says `Host.name`.
pub(super) struct Mention {
    /// The index of the function.
    pub function: usize,
    pub span: Span,
}

impl HostModule {
    /// Checks the name of each function, and its Rust types against its signature.
    pub fn new(registry: Arc<Registry>) -> Result<HostModule, Error> {
        let mut signatures: Vec<Signature> = Vec::with_capacity(registry.functions.len());
        let mut warnings = Vec::new();
        let mut reader = None;
        let mut index_by_text: FxHashMap<&str, usize> = FxHashMap::default();
        index_by_text.reserve(registry.functions.len());

        for (index, function) in registry.functions.iter().enumerate() {
            function.check_name()?;
            let reader = reader.get_or_insert_with(SignatureReader::new);
            let first_with_text = *index_by_text.entry(&function.signature).or_insert(index);
            let signature = match signatures.get(first_with_text) {
                // If the type checker has to judge the text, it is enough that it does so for the first function.
                Some(earlier) => Signature { needs_type_checker: false, ..earlier.clone() },
                None => function.read_signature(reader)?,
            };
            function.check_types(&signature, &mut reader.types, &mut warnings)?;
            signatures.push(signature);
        }
        Ok(HostModule { registry, signatures, mentions: Vec::new(), warnings })
    }

    /// Parses a program together with the library, and with as much of this module as it needs.
    pub fn parse_program(&mut self, entry: Source, importer: &mut dyn Importer) -> ParsedProgram {
        if self.signatures.is_empty() {
            return ParsedProgram::library().with_entry(entry, importer);
        }
        let parsed = ParsedProgram::library_with(&[(MODULE_NAME, "")]).with_entry(entry, importer);
        self.mentions = self.find_mentions(&parsed.program);

        let mut is_needed: Vec<bool> = self.signatures.iter().map(|signature| signature.needs_type_checker).collect();
        for mention in &self.mentions {
            is_needed[mention.function] = true;
        }
        parsed.with_library_text(MODULE_NAME, &self.text(|index| is_needed[index]))
    }

    /// Improves the `error` that checking `parsed` gave. Its help may suggest any host function, so the program is
    /// checked again with all of them.
    pub fn explain_error(&self, error: Error, parsed: &ParsedProgram, strict: bool) -> Error {
        if self.signatures.is_empty() {
            return error;
        }
        let complete = parsed.clone().with_library_text(MODULE_NAME, &self.text(|_| true));
        complete.check(strict).err().unwrap_or(error)
    }

    fn find_mentions(&self, program: &rekind_frontend::Program) -> Vec<Mention> {
        let mut mentions = Vec::new();
        for expr in &program.tree.exprs {
            if let ExprKind::Variable(Path { module: Some(module), name }) = expr.kind
                && &program.names[module.name] == MODULE_NAME
                && let Some(&function) = self.registry.index_by_name.get(&program.names[name.name])
            {
                mentions.push(Mention { function, span: module.span.to(name.span) });
            }
        }
        mentions
    }

    /// Writes the definitions of the functions whose indices `is_included` selects.
    fn text(&self, is_included: impl Fn(usize) -> bool) -> String {
        let mut text = String::new();
        for (index, (function, signature)) in self.registry.functions.iter().zip(&self.signatures).enumerate() {
            if is_included(index) {
                text.push_str(&function.definition(index, signature));
            }
        }
        text
    }
}

impl RegisteredFunction {
    /// Checks that the name starts with a lower-case letter and is an identifier, without primes and not a keyword.
    fn check_name(&self) -> Result<(), Error> {
        let name = &*self.name;
        let is_variable = is_identifier(name) && name.starts_with(char::is_lowercase) && !KEYWORDS.contains(&name);
        if !is_variable || name.contains('\'') {
            let message = format!("a host function is named like a variable, and {name:?} is not");
            return Err(Error::mismatch(Diagnostic::error(codes::HOST_MISMATCH, message)));
        }
        Ok(())
    }

    /// Reads the signature, which must have a parameter.
    fn read_signature(&self, reader: &mut SignatureReader) -> Result<Signature, Error> {
        let signature = reader.read(&self.signature).map_err(|errors| {
            let mut diagnostics = Vec::new();
            for error in errors {
                let mut diagnostic = Diagnostic::from_frontend(error, &reader.scratch.sources);
                for place in &mut diagnostic.places {
                    place.source.name = self.signature_source().name;
                }
                diagnostics.push(diagnostic);
            }
            Error::new(ErrorKind::Compile, diagnostics)
        })?;
        if signature.arity == 0 {
            let name = qualify(&self.name);
            let message = format!("the signature of `{name}` is no function; one without input takes `{{}}`");
            let diagnostic = Diagnostic::error(codes::HOST_MISMATCH, message);
            return Err(Error::mismatch(self.at_signature(diagnostic, &signature)));
        }
        Ok(signature)
    }

    /// Checks the Rust types against the signature, whose descriptors are in `types`.
    ///
    /// Unless the function is strict, a result that does not fit gets only a warning. The program may never call the
    /// function, or the values that it really returns may all fit.
    fn check_types(
        &self,
        signature: &Signature,
        types: &mut Types,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<(), Error> {
        if let Err(misfit) = self.check_argument(types, signature.parameter_type) {
            return Err(Error::mismatch(self.at_signature(misfit.to_diagnostic(&self.name), signature)));
        }
        if let Err(misfit) = self.check_result(types, signature.result_type) {
            let diagnostic = self.at_signature(misfit.to_diagnostic(&self.name), signature);
            if self.is_strict() {
                return Err(Error::mismatch(diagnostic));
            }
            warnings.push(Diagnostic { severity: Severity::Warning, ..diagnostic });
        }
        Ok(())
    }

    fn at_signature(&self, diagnostic: Diagnostic, signature: &Signature) -> Diagnostic {
        diagnostic.with_range(self.signature_source(), signature.range.clone(), "")
    }

    /// Returns the signature as a source at which a diagnostic can point.
    fn signature_source(&self) -> Source {
        Source::new(format!("<signature of {}>", qualify(&self.name)), self.signature.clone())
    }

    /// Writes the function's definition. `index` is its position among the host's functions.
    fn definition(&self, index: usize, signature: &Signature) -> String {
        let scheme = &self.signature[signature.range.clone()];
        let parameters: Vec<String> = (0..signature.arity).map(|position| format!("x{position}")).collect();
        let curried = parameters.join(" ");
        let tuple = parameters.join(", ");
        format!("let {} : {scheme}\n  = fun {curried} -> _host {index} ({tuple})\n", self.name)
    }
}
