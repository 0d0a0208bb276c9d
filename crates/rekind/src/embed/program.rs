//! A checked program, and the binding of its definitions to the host's types.
//!
//! To bind `f`, an entry `let main (x : T) = f x` is added to the program, where `T` says what the host's type decides.
//! That `main` is then compiled as for `rekind run`.

use std::fmt;
use std::sync::Arc;

use rekind_frontend::{NoImports, Source, Span};
use rekind_lowering::Request;
use rekind_runtime::host::HostFunction;
use rekind_runtime::image::Signature;
use rekind_runtime::{Limits, Types};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::fit::{Annotator, Fit};
use super::function::Function;
use super::mismatch::Mismatch;
use super::probe::HostType;
use crate::driver::{self, Settings, Sites, Syntax};
use crate::{Diagnostic, Error, ErrorKind, codes};

const ONE_ARGUMENT: Request = Request::Run { arguments: 1 };

/// A program that has been checked. It is `Send + Sync`, and cheap to clone.
///
/// ```
/// let program = rekind::compile("let redact e = e \\\\ card")?;
/// assert_eq!(program.scheme("redact")?, "a -> a - {card: b} where a :: {{card: b}}");
/// # Ok::<(), rekind::Error>(())
/// ```
#[derive(Clone)]
pub struct Program(pub(super) Arc<Shared>);

pub(super) struct Shared {
    pub syntax: Syntax,
    pub settings: Settings,
    pub limits: Limits,
    pub functions: Vec<HostFunction>,
    pub warnings: Vec<Diagnostic>,
}

impl Program {
    /// Makes code for the top-level definition `name` at the host's types, and evaluates the top-level values.
    ///
    /// `A` is the argument: a tuple for several, and `()` for a definition that is no function. A program that is one
    /// expression is named `main`.
    ///
    /// The shapes of `A` and `R` are learned from their `Deserialize`, and a mismatch is reported here. A part whose
    /// shape depends on its value, such as a `serde_json::Value`, is checked at each call instead.
    ///
    /// ```
    /// #[derive(serde::Serialize, serde::Deserialize)]
    /// struct Order { price: f64, quantity: i64 }
    ///
    /// let program = rekind::compile("let scale by order = order.price * by  let count order = order.qty")?;
    /// let scale = program.function::<(f64, Order), f64>("scale")?;
    /// assert_eq!(scale.call(&(2.0, Order { price: 1.5, quantity: 1 }))?, 3.0);
    ///
    /// let error = program.function::<Order, i64>("count").unwrap_err();
    /// assert!(error.to_string().contains("field `qty`"));
    /// # Ok::<(), rekind::Error>(())
    /// ```
    pub fn function<A, R>(&self, name: &str) -> Result<Function<A, R>, Error>
    where
        A: Serialize + DeserializeOwned,
        R: DeserializeOwned,
    {
        Function::new(self.bind(name, &HostType::of::<A>(), &HostType::of::<R>())?)
    }

    /// As [`function`](Program::function), for one argument whose type has no `Deserialize`, such as one that borrows.
    /// The argument is checked at each call, and a number whose type the program leaves open is a `Float`.
    ///
    /// ```
    /// #[derive(serde::Serialize)]
    /// struct User<'a> { name: &'a str }
    ///
    /// let greet = rekind::compile(r#"fun user -> "Hello, " ++ user.name"#)?.dynamic_function::<User, String>("main")?;
    /// assert_eq!(greet.call(&User { name: "you" })?, "Hello, you");
    /// # Ok::<(), rekind::Error>(())
    /// ```
    pub fn dynamic_function<A, R>(&self, name: &str) -> Result<Function<A, R>, Error>
    where
        A: Serialize + ?Sized,
        R: DeserializeOwned,
    {
        Function::new(self.bind(name, &HostType::Unknown, &HostType::of::<R>())?)
    }

    /// The inferred scheme of a top-level definition, as `rekind type` prints it.
    ///
    /// ```
    /// assert_eq!(rekind::compile("(.name)")?.scheme("main")?, "a -> b where a :: {{name: b}}");
    /// # Ok::<(), rekind::Error>(())
    /// ```
    pub fn scheme(&self, name: &str) -> Result<String, Error> {
        driver::on_deep_stack(|| {
            let typed = self.0.syntax.check(self.0.settings.strict)?;
            typed.scheme(typed.definition(name)?)
        })
    }

    /// What the checker found suspect, but accepted.
    ///
    /// ```
    /// let program = rekind::compile("fun n -> match n with | _ -> 0 | 1 -> 1 end")?;
    /// assert_eq!(program.warnings().len(), 1);
    /// # Ok::<(), rekind::Error>(())
    /// ```
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.0.warnings
    }

    fn bind(&self, name: &str, argument: &HostType, result: &HostType) -> Result<Bound, Error> {
        driver::on_deep_stack(|| {
            let Shared { syntax, settings, limits, functions, .. } = &*self.0;
            let typed = syntax.check(settings.strict)?;
            let binder = typed.definition(name).map_err(|error| Error::new(ErrorKind::Mismatch, error.diagnostics))?;
            let span = typed.checked.tree[binder].span;
            let target =
                Target { name: name.into(), scheme: typed.scheme(binder)?, sites: Sites::new(syntax, vec![span]) };
            let count = match (argument, typed.checked.arity(binder)) {
                (HostType::Struct(fields), 0) if fields.is_empty() => 0,
                (_, 0) => {
                    return Err(target.mismatch("argument", &Mismatch::new("it is no function, so it takes `()`")));
                }
                (HostType::Tuple(items), arity) if (2..=arity).contains(&items.len()) => items.len(),
                _ => 1,
            };
            let entry = Entry { syntax, callee: name, count };
            let annotation = entry.annotation(argument).map_err(|failure| target.explain(failure))?;
            let compiled = driver::compile(&entry.syntax(&annotation), &ONE_ARGUMENT, *settings)?;

            let image = compiled.engine.image();
            let signature = image.entries.last().expect("`main` is an entry");
            let mut types = image.types.clone();
            if types.holds_function(signature.parameters[0]) || types.holds_function(signature.result) {
                let problem = Mismatch::new("no function can pass between the host and the program");
                let problem = problem.with_help(Some("give every argument, several as a tuple".into()));
                return Err(target.mismatch("type", &problem));
            }
            let mut fit = Fit::new(&mut types);
            fit.argument(argument, signature.parameters[0]).map_err(|it| target.mismatch("argument", &it))?;
            fit.result(result, signature.result).map_err(|it| target.mismatch("result", &it))?;

            // The added entry is not the user's, so a failure in it is placed at the definition.
            let is_added = |site: &Span| site.file.0 as usize >= syntax.program.sources.count();
            let spans = compiled.sites.spans.iter().map(|site| if is_added(site) { span } else { *site });
            let target = Target { sites: Sites::new(syntax, spans.collect()), ..target };
            Ok(Bound { engine: compiled.engine, target, limits: *limits, functions: functions.clone() })
        })
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = &self.0.syntax.program.sources[self.0.syntax.entry().file].name;
        f.debug_tuple("Program").field(name).finish()
    }
}

/// A definition that has been compiled at the host's types.
pub(super) struct Bound {
    pub engine: Arc<dyn rekind_runtime::Engine>,
    pub target: Target,
    pub limits: Limits,
    pub functions: Vec<HostFunction>,
}

/// What errors say about the definition.
pub(super) struct Target {
    pub name: String,
    scheme: String,
    /// The first is the definition's.
    pub sites: Sites,
}

impl Target {
    pub fn mismatch(&self, part: &str, mismatch: &Mismatch) -> Error {
        if let Some(limit) = mismatch.limit() {
            return self.sites.fault(limit.clone());
        }
        let error =
            Diagnostic::error(codes::HOST_MISMATCH, format!("the {part} of `{}` does not fit: {mismatch}", self.name))
                .at(&self.sites.sources, self.sites.spans[0], "")
                .note(format!("its type is `{}`", self.scheme));
        Error::new(ErrorKind::Mismatch, [mismatch.help().into_iter().fold(error, Diagnostic::help)])
    }

    fn explain(&self, failure: Unfit) -> Error {
        match failure {
            Unfit::Argument(mismatch) => self.mismatch("argument", &mismatch),
            Unfit::Refused(error) => error,
        }
    }
}

enum Unfit {
    Argument(Mismatch),
    Refused(Error),
}

/// The entry that applies `callee` to `count` arguments, which it takes as one.
struct Entry<'a> {
    syntax: &'a Syntax,
    callee: &'a str,
    count: usize,
}

impl Entry<'_> {
    fn syntax(&self, annotation: &str) -> Syntax {
        // No name of the program's can be shadowed, unless it is the callee's own with something added.
        let names: Vec<String> =
            (0..self.count).map(|index| format!("{}'{index}", self.callee.replace("Host.", ""))).collect();
        let pattern = if names.is_empty() { "{}".into() } else { format!("({})", names.join(", ")) };
        let text = format!("let main ({pattern} : {annotation}) = {} {}", self.callee, names.join(" "));
        self.syntax.clone().with(Source::new("<binding>", text), &mut NoImports)
    }

    fn signature(&self, annotation: &str) -> Result<(Types, Signature), Error> {
        let mut indexed = self.syntax(annotation).check(false)?.elaborate(&ONE_ARGUMENT)?;
        Ok((indexed.types, indexed.entries.pop().expect("`main` is an entry").signature))
    }

    /// The annotation with which the parameter takes the host's type, as far as the program leaves it open.
    fn annotation(&self, argument: &HostType) -> Result<String, Unfit> {
        let (mut types, signature) = self.signature("t").map_err(Unfit::Refused)?;
        let parameter = signature.parameters[0];
        Fit::new(&mut types).argument(argument, parameter).map_err(Unfit::Argument)?;
        let mut annotate = |limit| {
            let mut annotator = Annotator::new(&mut types, limit);
            (annotator.annotation(argument, parameter), annotator.decisions)
        };
        let (annotation, mut decisions) = annotate(usize::MAX);
        let is_accepted = |annotation: &str| self.syntax(annotation).check(false).is_ok();
        if decisions.is_empty() {
            return Ok("t".into());
        }
        if is_accepted(&annotation) {
            return Ok(annotation);
        }
        let accepted = (1..decisions.len()).take_while(|&limit| is_accepted(&annotate(limit).0)).count();
        Err(Unfit::Argument(decisions.swap_remove(accepted)))
    }
}

/// Checks that the parameters in a host function's signature can be read as the type that its closure takes.
pub(super) fn check_host_function(
    library: &Syntax,
    name: &str,
    count: usize,
    parameter: &HostType,
) -> Result<(), Error> {
    let (mut types, signature) = Entry { syntax: library, callee: &format!("Host.{name}"), count }.signature("t")?;
    Fit::new(&mut types).result(parameter, signature.parameters[0]).map_err(|mismatch| {
        let message = format!("the argument of `Host.{name}` does not fit: {mismatch}");
        Error::new(ErrorKind::Mismatch, [Diagnostic::error(codes::HOST_MISMATCH, message)])
    })
}
