//! What a host gives a program: functions, imports and limits.

use std::fmt;
use std::sync::Arc;

use rekind_frontend::syntax::TypeKind;
use rekind_frontend::{Importer, KEYWORDS, Source};
use rekind_runtime::host::{HostFunction, Store};
use rekind_runtime::{Fault, Limits};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::mismatch::Mismatch;
use super::probe::HostType;
use super::program::{Program, Shared};
use super::{deserialize, serialize};
use crate::driver::{self, Settings, Syntax};
use crate::{Diagnostic, Error, ErrorKind, codes};

/// Checks a program, with the defaults of [`Compiler::new`].
///
/// ```
/// let double = rekind::compile("let double n = n * 2")?.function::<i64, i64>("double")?;
/// assert_eq!(double.call(&21)?, 42);
/// # Ok::<(), rekind::Error>(())
/// ```
pub fn compile(source: &str) -> Result<Program, Error> {
    Compiler::new().compile("<source>", source)
}

type Imports = dyn Fn(&str) -> Option<String> + Send + Sync;

/// Compiles programs with the host's functions, imports and limits.
///
/// ```
/// let compiler = rekind::Compiler::new().fuel(1_000_000).max_memory(16 << 20);
/// let program = compiler.compile("rules.rk", "let limit = 40 + 2")?;
/// assert_eq!(program.function::<(), i64>("limit")?.call(&())?, 42);
/// # Ok::<(), rekind::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Compiler {
    functions: Vec<Registered>,
    imports: Option<Arc<Imports>>,
    limits: Limits,
    native: bool,
}

#[derive(Clone)]
struct Registered {
    name: String,
    signature: String,
    parameter: HostType,
    call: HostFunction,
}

impl Compiler {
    /// No host functions and no imports; 1 GiB of heap, 512 MiB of stack, and no limit on fuel. It makes native code
    /// where Cranelift supports the machine, and bytecode elsewhere.
    pub fn new() -> Compiler {
        let limits = Limits { memory: 1 << 30, ..Limits::default() };
        Compiler { functions: Vec::new(), imports: None, limits, native: rekind_jit::is_supported() }
    }

    /// Gives programs the function `Host.name`, of the type `signature`.
    ///
    /// Several parameters arrive as one tuple. The function must be pure: the same arguments give the same result. To
    /// report a failure, return a `Result`. A panic becomes an [`Error`] of the call that led to it.
    ///
    /// ```
    /// let compiler = rekind::Compiler::new()
    ///     .function("vat", "String -> Float", |country: String| if country == "PT" { 0.25 } else { 0.0 })
    ///     .function("clamp", "Int -> Int -> Int -> Int", |(low, high, n): (i64, i64, i64)| n.max(low).min(high));
    /// let program = compiler.compile("tax.rk", r#"let main n = (Host.vat "PT", Host.clamp 0 10 n)"#)?;
    /// assert_eq!(program.function::<i64, (f64, i64)>("main")?.call(&99)?, (0.25, 10));
    /// # Ok::<(), rekind::Error>(())
    /// ```
    pub fn function<A: DeserializeOwned, R: Serialize>(
        mut self,
        name: &str,
        signature: &str,
        function: impl Fn(A) -> R + Send + Sync + 'static,
    ) -> Compiler {
        let own_name = name.to_owned();
        let call: HostFunction = Arc::new(move |store: &mut Store, argument, result| {
            let fault = |part: &str, mismatch: Mismatch| match mismatch.limit() {
                Some(limit) => limit.clone(),
                None => Fault::Library(format!("the {part} of `Host.{own_name}` does not fit: {mismatch}").into()),
            };
            let value = function(deserialize::read(store.view(&argument)).map_err(|it| fault("argument", it))?);
            serialize::Builder::new(store, &[], &mut Vec::new()).build(&value, result).map_err(|it| fault("result", it))
        });
        self.functions.retain(|earlier| earlier.name != name);
        self.functions.push(Registered {
            name: name.into(),
            signature: signature.into(),
            parameter: HostType::of::<A>(),
            call,
        });
        self
    }

    /// Supplies the text of imports. `source` is asked for a path that is joined to the importing file's and holds
    /// no `..`, and gives `None` if there is no such file. Rekind itself opens none.
    ///
    /// ```
    /// let compiler = rekind::Compiler::new().imports(|path| match path {
    ///     "rules/rates.rk" => Some("let discount = 0.25".into()),
    ///     _ => None,
    /// });
    /// let program = compiler.compile("rules/main.rk", r#"import "rates.rk" as Rates let main = Rates.discount"#)?;
    /// assert_eq!(program.function::<(), f64>("main")?.call(&())?, 0.25);
    /// # Ok::<(), rekind::Error>(())
    /// ```
    pub fn imports(self, source: impl Fn(&str) -> Option<String> + Send + Sync + 'static) -> Compiler {
        Compiler { imports: Some(Arc::new(source)), ..self }
    }

    /// Limits the heap of each call, in bytes. The argument and the program's top-level values count.
    ///
    /// ```
    /// let program = rekind::Compiler::new().max_memory(1 << 20).compile("big.rk", "fun n -> List.range 0 n")?;
    /// let error = program.function::<i64, Vec<i64>>("main")?.call(&1_000_000).unwrap_err();
    /// assert_eq!(error.kind(), rekind::ErrorKind::Limit);
    /// # Ok::<(), rekind::Error>(())
    /// ```
    pub fn max_memory(mut self, bytes: usize) -> Compiler {
        self.limits.memory = bytes;
        self
    }

    /// Limits the stack of each call, in bytes. A program has a stack of its own, and never uses up its caller's.
    ///
    /// ```
    /// let source = "let rec depth n = if n == 0 then 0 else max 0 (depth (n - 1)) + 1";
    /// let depth = rekind::Compiler::new().max_stack(64 << 10).compile("deep.rk", source)?.function::<i64, i64>("depth")?;
    /// assert_eq!(depth.call(&1_000_000).unwrap_err().kind(), rekind::ErrorKind::Limit);
    /// assert_eq!(depth.call(&10)?, 10);
    /// # Ok::<(), rekind::Error>(())
    /// ```
    pub fn max_stack(mut self, bytes: usize) -> Compiler {
        self.limits.stack = bytes;
        self
    }

    /// Limits each call to about this many steps: calls, rounds of loops, and work inside the library.
    ///
    /// ```
    /// let program = rekind::Compiler::new().fuel(10_000).compile("spin.rk", "let rec spin n = spin (n * 1) + 1")?;
    /// let error = program.function::<i64, i64>("spin")?.call(&1).unwrap_err();
    /// assert_eq!(error.kind(), rekind::ErrorKind::Limit);
    /// # Ok::<(), rekind::Error>(())
    /// ```
    pub fn fuel(mut self, steps: u64) -> Compiler {
        self.limits.fuel = Some(steps);
        self
    }

    /// Runs programs on the bytecode VM, for a process that may not make memory executable.
    ///
    /// ```
    /// let program = rekind::Compiler::new().bytecode().compile("sum.rk", "List.sum")?;
    /// assert_eq!(program.function::<Vec<i64>, i64>("main")?.call(&vec![1, 2, 3])?, 6);
    /// # Ok::<(), rekind::Error>(())
    /// ```
    pub fn bytecode(self) -> Compiler {
        Compiler { native: false, ..self }
    }

    /// Parses and checks `source`, which messages call `name`, and all that it imports.
    ///
    /// ```
    /// let error = rekind::Compiler::new().compile("rules.rk", "let main = 1 + true").unwrap_err();
    /// assert!(error.to_string().contains("rules.rk:1:"));
    /// ```
    pub fn compile(&self, name: &str, source: &str) -> Result<Program, Error> {
        driver::on_deep_stack(|| {
            let definitions = self.functions.iter().enumerate().map(|(index, function)| function.definition(index));
            let (definitions, arities): (String, Vec<usize>) = definitions.collect::<Result<_, Error>>()?;
            let host_module = [("Host", definitions.as_str())];
            let library = Syntax::library(if self.functions.is_empty() { &[] } else { &host_module });
            for (function, arity) in self.functions.iter().zip(arities) {
                super::program::check_host_function(&library, &function.name, arity, &function.parameter)?;
            }
            let syntax = library.with(Source::new(name, source), &mut HostImports(self.imports.as_deref()));
            let fuel = self.limits.fuel.is_some();
            let settings =
                Settings { strict: false, optimize: true, fuel, native: self.native, count_allocations: false };
            let warnings = syntax.check(settings.strict)?.diagnostics;
            let functions = self.functions.iter().map(|function| function.call.clone()).collect();
            Ok(Program(Arc::new(Shared { syntax, settings, limits: self.limits, functions, warnings })))
        })
    }
}

impl Default for Compiler {
    fn default() -> Compiler {
        Compiler::new()
    }
}

impl fmt::Debug for Compiler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Compiler").field("limits", &self.limits).finish_non_exhaustive()
    }
}

impl Registered {
    /// Its line in the module `Host`, and how many parameters it has.
    fn definition(&self, index: usize) -> Result<(String, usize), Error> {
        let Registered { name, signature, .. } = self;
        let wrong =
            |message: String| Error::new(ErrorKind::Mismatch, [Diagnostic::error(codes::HOST_MISMATCH, message)]);
        let is_word = name.chars().all(|c| c.is_alphanumeric() && c != 'λ' || c == '_');
        if !is_word || !name.starts_with(char::is_lowercase) || KEYWORDS.contains(&name.as_str()) {
            return Err(wrong(format!("a host function is named like a variable, and {name:?} is not")));
        }
        let mut scratch = rekind_frontend::Program::default();
        let scheme = scratch.parse_scheme(signature).map_err(|errors| {
            Error::new(ErrorKind::Compile, errors.into_iter().map(|error| Diagnostic::new(error, &scratch.sources)))
        })?;
        let (mut parameters, mut rest) = (Vec::new(), scheme.body);
        while let TypeKind::Function { result, .. } = scratch.tree[rest].kind {
            parameters.push(format!("x{}", parameters.len()));
            rest = result;
        }
        if parameters.is_empty() {
            return Err(wrong(format!(
                "the signature of `Host.{name}` is no function; one without input takes `{{}}`"
            )));
        }
        let (curried, tuple) = (parameters.join(" "), parameters.join(", "));
        Ok((format!("let {name} : {signature}\n  = fun {curried} -> _host {index} ({tuple})\n"), parameters.len()))
    }
}

struct HostImports<'a>(Option<&'a Imports>);

impl Importer for HostImports<'_> {
    fn import(&mut self, from: &str, path: &str) -> Result<Source, String> {
        let source = self.0.ok_or("the host supplies no imports")?;
        if path.starts_with('/') || path.contains(['\\', ':']) {
            return Err("a path is relative, and its parts are separated by `/`".into());
        }
        let mut parts: Vec<&str> = from.split('/').collect();
        parts.pop();
        for part in path.split('/') {
            match part {
                "" | "." => {}
                ".." => drop(
                    parts
                        .pop()
                        .filter(|part| !matches!(*part, "" | "." | ".."))
                        .ok_or("it leads outside the host's files")?,
                ),
                _ => parts.push(part),
            }
        }
        let name = parts.join("/");
        source(&name).map(|text| Source::new(name.as_str(), text)).ok_or_else(|| format!("the host has no {name:?}"))
    }
}
