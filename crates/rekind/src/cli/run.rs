//! `rekind run`, which applies `main` to the arguments on the command line and prints its result.

mod arguments;
mod profile;
mod result;

use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use rekind_lowering::Request;
use rekind_oracle::TypeOracle;
use rekind_reference::Interpreter;
use rekind_runtime::host::{Instance, Statistics, Store, Value};
use rekind_runtime::image::Signature;
use rekind_runtime::{Type, TypeId, Types};

use self::arguments::{argument_files, read_arguments};
use self::profile::Profiler;
use self::result::{print_indented_json, print_result};
use super::exit::{EarlyExit, ExitStatus};
use super::files::load_program;
use super::named::{Arguments, help_for_omitted_flags};
use super::options::{EngineName, Flags, ResultFormat, RunCommand};
use super::output;
use super::report::Timings;
use super::stream::Advisor;
use crate::driver::{self, CompiledProgram, ParsedProgram, SiteTable};
use crate::{Diagnostic, Error, codes};

pub fn run(command: RunCommand, flags: &Flags) -> Result<(), EarlyExit> {
    if command.profile && flags.engine == Some(EngineName::Tree) {
        let error = EarlyExit::usage_error("`--profile` measures compiled code, and `--engine tree` compiles nothing");
        return Err(error.with_help("leave out `--engine tree`, or use `--engine vm`"));
    }
    let stated_format = if command.raw_output { Some(ResultFormat::Text) } else { command.output };
    let format = match (stated_format, command.pretty) {
        (None | Some(ResultFormat::Json), true) => ResultFormat::Json,
        (Some(_), true) => return Err(EarlyExit::usage_error("`--pretty` is for `--output json`")),
        (format, false) => format.unwrap_or(ResultFormat::Value),
    };
    let started = Instant::now();
    let (program, arguments) = command.program.split();
    let mut named = Arguments::new(command.named, &command.reading, flags);
    named.check_standard_input(&program, &argument_files(&arguments), "a positional argument")?;

    let mut parsed = load_program(&program)?;
    // The reference interpreter knows a label by its name in the program, which need not mention every argument.
    for name in named.names() {
        parsed.program.names.intern(name);
    }
    let request = named.add_to(Request::Run { arguments: arguments.len() }, &parsed, true)?;
    named.check_files()?;

    let invocation = Invocation {
        parsed: &parsed,
        advisor: Advisor::new(&parsed, &request, flags.strict),
        request,
        named,
        arguments,
        format,
        is_indented: command.pretty,
        is_profiled: command.profile,
        flags,
        started,
    };
    if flags.engine == Some(EngineName::Tree) { invocation.interpret() } else { invocation.compile_and_run() }
}

/// One use of `rekind run`.
struct Invocation<'a> {
    parsed: &'a ParsedProgram,
    request: Request,
    advisor: Advisor,
    named: Arguments<'a>,
    /// The positional arguments for `main`, as they were written on the command line.
    arguments: Vec<OsString>,
    format: ResultFormat,
    is_indented: bool,
    is_profiled: bool,
    flags: &'a Flags,
    started: Instant,
}

impl Invocation<'_> {
    /// Runs the program as native code or as bytecode.
    fn compile_and_run(&self) -> Result<(), EarlyExit> {
        let (compiled, mut profiler) = self.compile().map_err(|error| self.blame_surplus_arguments(error))?;
        self.flags.report(&compiled.warnings);
        self.flags.note_fallback(compiled.fallback);

        let image = compiled.engine.image();
        let main = &image.entries[driver::main_entry_point(image)];
        self.check_signature(&image.types, main, &compiled.sites)?;

        let mut instance = Instance::new(compiled.engine.clone(), self.flags.limits())
            .map_err(|fault| compiled.sites.error_at_main(fault))?;
        instance.replace_trace_sink(Some(output::trace_sink()));
        let compile_time = self.started.elapsed();
        let (mut instance, record) = self.read_named_arguments(instance, main, &compiled.sites, compile_time)?;

        let mut outcome = self.call_compiled_main(&compiled, &mut instance, record, profiler.as_mut());
        let timings = Timings::until_now(self.started, compile_time);
        if let Some(profiler) = profiler {
            profiler.print(&mut outcome, self.flags);
        }
        // The process is about to end, which frees the code of a large program faster than dropping it would.
        std::mem::forget(compiled);
        self.flags.finish_run(outcome, timings, || instance.finish())
    }

    /// Gives the instance the settings by which it reads, and builds the record of named arguments if there are any.
    fn read_named_arguments(
        &self,
        mut instance: Instance,
        main: &Signature,
        sites: &SiteTable,
        compile_time: Duration,
    ) -> Result<(Instance, Option<Value>), EarlyExit> {
        self.named.set_tag_field(&mut instance, main.parameters.last().copied().unwrap_or(TypeId::UNIT));
        if self.named.is_empty() {
            return Ok((instance, None));
        }
        match self.named.read(instance, main.parameters[0], sites, &self.advisor) {
            Ok((instance, record)) => Ok((instance, Some(record))),
            Err(exit) => Err(self.flags.abandon_run(exit, Timings::until_now(self.started, compile_time))),
        }
    }

    /// Reads the positional arguments, and returns them after the record of named arguments, if there is one.
    fn all_arguments(
        &self,
        store: &mut Store,
        record: Option<Value>,
        main: &Signature,
        sites: &SiteTable,
    ) -> Result<Vec<Value>, EarlyExit> {
        let positional = read_arguments(store, &self.arguments, main, sites, &self.advisor)
            .map_err(|exit| self.suggest_named_arguments(exit))?;
        Ok(record.into_iter().chain(positional).collect())
    }

    fn suggest_named_arguments(&self, exit: EarlyExit) -> EarlyExit {
        match help_for_omitted_flags(self.parsed, &self.request, self.flags) {
            Some(help) => exit.with_help(&help),
            None => exit,
        }
    }

    fn print(&self, store: &mut Store, result: &Value, sites: &SiteTable) -> Result<(), EarlyExit> {
        if self.is_indented {
            return print_indented_json(store.view(result), sites);
        }
        print_result(store, result, self.format, sites)
    }

    /// Compiles the program, together with a profiler if `--profile` asks for one.
    fn compile(&self) -> Result<(CompiledProgram, Option<Profiler>), Error> {
        let settings = self.flags.compiler_settings();
        if !self.is_profiled {
            return Ok((driver::compile(self.parsed, &self.request, settings)?, None));
        }
        let mut profiler = None;
        let compiled = driver::compile_instrumented(self.parsed, &self.request, settings, |program, sites| {
            profiler = Some(Profiler::attach(program, sites));
        })?;
        Ok((compiled, profiler))
    }

    /// Reads the arguments, calls `main`, and prints its result.
    fn call_compiled_main(
        &self,
        compiled: &CompiledProgram,
        instance: &mut Instance,
        record: Option<Value>,
        profiler: Option<&mut Profiler>,
    ) -> Result<(), EarlyExit> {
        let sites = &compiled.sites;
        let image = compiled.engine.image();
        let main = driver::main_entry_point(image);
        let arguments = self.all_arguments(&mut instance.store(), record, &image.entries[main], sites)?;
        let result = match profiler {
            Some(profiler) => profiler.measure(|| instance.call(main, arguments))?,
            None => instance.call(main, arguments),
        };
        let result = result.map_err(|failure| sites.error_at_site(&failure))?;
        self.print(&mut instance.store(), &result, sites)
    }

    /// Runs the program on the reference interpreter.
    ///
    /// The interpreter runs the syntax tree. The program is elaborated only to learn the types by which JSON is read
    /// and written, and the instance is only a store for the arguments and the result.
    fn interpret(&self) -> Result<(), EarlyExit> {
        let typed = self.parsed.check(self.flags.strict)?;
        let indexed = typed.elaborate(&self.request).map_err(|error| self.blame_surplus_arguments(error))?;
        self.flags.report(&typed.diagnostics);

        let main = &indexed.entries.last().expect("`main` is the last entry point").signature;
        let sites = SiteTable::new(self.parsed, indexed.sites);
        self.check_signature(&indexed.types, main, &sites)?;

        let mut instance = Instance::detached(indexed.types);
        instance.set_limits(self.flags.limits());
        let oracle = TypeOracle::new(&self.parsed.program, &typed.checked, &self.request);
        let mut interpreter = Interpreter::new(&self.parsed.program, self.flags.limits()).with_oracle(oracle);
        interpreter.set_trace_sink(output::trace_sink());
        let compile_time = self.started.elapsed();
        let (mut instance, record) = self.read_named_arguments(instance, main, &sites, compile_time)?;

        let outcome = self.call_interpreted_main(&mut interpreter, &mut instance.store(), record, main, &sites);
        let timings = Timings::until_now(self.started, compile_time);
        self.flags.finish_run(outcome, timings, || finish_interpreter(interpreter))
    }

    /// Reads the arguments into `store`, interprets `main`, and prints its result.
    fn call_interpreted_main(
        &self,
        interpreter: &mut Interpreter,
        store: &mut Store,
        record: Option<Value>,
        main: &Signature,
        sites: &SiteTable,
    ) -> Result<(), EarlyExit> {
        // A function cannot be copied to the store, so only the interpreter can show a result that holds one.
        let interpreter_shows_result =
            self.format == ResultFormat::Value || store.types().contains_function(main.result);

        let stored_arguments = self.all_arguments(store, record, main, sites)?;
        let arguments = stored_arguments.iter().map(|argument| interpreter.import(store.view(argument))).collect();
        let result = interpreter
            .run(arguments)
            .map_err(|failure| Error::from_fault(&failure.fault, &sites.sources, failure.span))?;

        if interpreter_shows_result {
            let text = interpreter.show(&result).map_err(|fault| sites.error_at_main(fault))?;
            return output::print(text + "\n");
        }
        let stored_result =
            interpreter.export_result(&result, store, main.result).map_err(|fault| sites.error_at_main(fault))?;
        self.print(store, &stored_result, sites)
    }

    /// Checks that the arguments can be read and the result can be printed. No function can be read, or written as
    /// JSON.
    fn check_signature(&self, types: &Types, main: &Signature, sites: &SiteTable) -> Result<(), EarlyExit> {
        let first_positional = main.parameters.len() - self.arguments.len();
        for (index, &parameter_type) in main.parameters[first_positional..].iter().enumerate() {
            if types.contains_function(parameter_type) {
                let described = types.describe(parameter_type);
                let message = format!("argument {} would be {described}, and no function can be read", index + 1);
                return Err(self.blame_surplus_arguments(Error::compile(not_data(message, sites))));
            }
        }

        let result_is_function = matches!(types.get(main.result), Type::Function(..));
        if self.format == ResultFormat::Json && types.contains_function(main.result) {
            let message = format!("JSON cannot hold a function, and the result is {}", types.describe(main.result));
            let mut diagnostic = not_data(message, sites);
            if result_is_function {
                diagnostic = diagnostic.with_help("give `main` all its arguments");
            }
            return Err(self.suggest_named_arguments(EarlyExit::new(ExitStatus::CompileError, diagnostic)));
        }

        if result_is_function && io::stderr().is_terminal() {
            self.flags.note("`main` is a function; its arguments follow the program, and `rekind type` lists them");
            if let Some(help) = help_for_omitted_flags(self.parsed, &self.request, self.flags) {
                self.flags.note(&help);
            }
        }
        Ok(())
    }

    /// Replaces a compile error with a usage error if the program is well typed but was given too many arguments.
    fn blame_surplus_arguments(&self, error: Error) -> EarlyExit {
        match self.diagnose_surplus_arguments() {
            Some(diagnostic) => EarlyExit::new(ExitStatus::Usage, diagnostic),
            None => error.into(),
        }
    }

    fn diagnose_surplus_arguments(&self) -> Option<Diagnostic> {
        let given = self.arguments.len();
        if given == 0 {
            return None;
        }
        let typed = self.parsed.check(self.flags.strict).ok()?;
        let main = typed.definition("main").ok()?;
        let arity = typed.checked.arity(main);
        if given <= arity {
            return None;
        }

        let noun = if arity == 1 { "argument" } else { "arguments" };
        let scheme = typed.scheme(main).ok()?;
        let diagnostic = Diagnostic::error(codes::USAGE, format!("`main` takes {arity} {noun}, and was given {given}"))
            .with_span(&self.parsed.program.sources, typed.checked.tree[main].span, "")
            .with_note(format!("its type is `{scheme}`"));
        Some(diagnostic)
    }
}

/// Reports, at `main`, that a function would have to be read or written.
fn not_data(message: String, sites: &SiteTable) -> Diagnostic {
    Diagnostic::error(codes::NOT_DATA, message).with_span(&sites.sources, sites.main_span(), "")
}

/// Drops the interpreter and returns its statistics. Any object that outlives the interpreter has leaked.
fn finish_interpreter(interpreter: Interpreter) -> Statistics {
    drop(interpreter);
    let usage = rekind_reference::heap_usage();
    Statistics {
        allocations: usage.allocations,
        peak_heap_bytes: usage.peak_bytes,
        leaked_objects: usage.live_objects as usize,
    }
}
