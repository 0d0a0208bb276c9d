//! Named arguments: `--arg`, `--argjson`, `--slurpfile` and `--rawfile`, which make up one record that `main` takes
//! first.
//!
//! ```text
//! rekind filter -e 'fun {who, ids} e -> …' --arg who Ana --argjson ids '[1, 2]'
//!
//! the record     {ids = [1, 2], who = "Ana"}
//! ```
//!
//! Before the program is compiled, [`check`] compares the [`flags`] with the type of `main`, and [`survey`] chooses the
//! types at which CSV is compared with JSON. Afterwards, [`read`] builds the record, and [`csv_flags`] says
//! which flags apply to its files.

mod check;
mod csv_flags;
mod flags;
mod parameter;
mod read;
mod survey;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rekind_lowering::{NamedArguments, OpenArguments, Request};
use rekind_runtime::TypeId;
use rekind_runtime::host::Instance;
use rekind_stream::{InputFormat, Mode, Options, OutputFormat, Problem};

use self::csv_flags::CsvRole;
use self::flags::NamedArgument;
pub use self::flags::NamedFlags;
pub use self::parameter::help_for_omitted_flags;
use super::exit::EarlyExit;
use super::files::STDIN_PATH;
use super::options::{Flags, ProgramSource};
use super::reading::ReadingFlags;
use super::stream::{guess_format, side_input};
use crate::diagnostic::HELP_PREFIX;
use crate::driver::ParsedProgram;

/// The paths by which standard input is read.
const STDIN_PATHS: [&str; 3] = [STDIN_PATH, "/dev/stdin", "/dev/fd/0"];

/// The named arguments of one command, with all that decides how they are read.
pub struct Arguments<'a> {
    given: Vec<NamedArgument>,
    flags: &'a Flags,
    /// The format that `--from` states.
    stated_format: Option<InputFormat>,
    /// The options by which files are read, apart from what `csv_role` takes from them.
    options: Options,
    csv_role: CsvRole,
    /// The formats of the rest of the program's input: its events, or its positional arguments.
    other_formats: Vec<InputFormat>,
    /// Whether the input is the states of a fold, and nothing says in which format their events were.
    assumes_json_events: bool,
    /// The bytes of the files that the survey has read, by the names of their arguments.
    surveyed_files: HashMap<String, Arc<[u8]>>,
    mismatch_help: MismatchHelp,
}

/// Help for input that lacks a type which an argument has given to what the program left open. Each entry has the
/// words by which the mismatch is known, and its help.
#[derive(Clone, Default)]
pub struct MismatchHelp(Vec<(String, String)>);

impl MismatchHelp {
    fn add(&mut self, expected_type: &str, help: String) {
        self.0.push((format!("expected {expected_type}"), help));
    }

    /// Returns a problem with the help that applies to it.
    pub fn add_to(&self, mut problem: Problem) -> Problem {
        for (words, help) in &self.0 {
            if problem.message.contains(words) {
                problem.notes.insert(0, format!("{HELP_PREFIX}{help}"));
            }
        }
        problem
    }
}

impl<'a> Arguments<'a> {
    /// Takes the arguments of `rekind run`.
    pub fn new(named: NamedFlags, reading: &ReadingFlags, flags: &'a Flags) -> Arguments<'a> {
        Arguments {
            given: named.0,
            flags,
            stated_format: reading.format(),
            options: reading.apply_to(Options { limits: flags.limits(), ..Options::new(Mode::Slurp) }),
            csv_role: CsvRole::Nothing,
            other_formats: vec![InputFormat::Json],
            assumes_json_events: false,
            surveyed_files: HashMap::new(),
            mismatch_help: MismatchHelp::default(),
        }
    }

    /// Makes these the arguments of a stream whose events come from `paths`.
    pub fn beside_events(mut self, paths: &[PathBuf], job: &Options) -> Arguments<'a> {
        self.other_formats =
            paths.iter().map(|path| self.stated_format.unwrap_or_else(|| guess_format(path))).collect();
        if self.other_formats.iter().any(|format| format.is_csv()) {
            self.csv_role = CsvRole::Events;
        } else if matches!(job.output_format, Some(OutputFormat::Csv | OutputFormat::Tsv)) {
            self.csv_role = CsvRole::Output;
        }
        self.assumes_json_events = job.reads_states && self.stated_format.is_none();
        self
    }

    pub fn is_empty(&self) -> bool {
        self.given.is_empty()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.given.iter().map(|argument| argument.name.as_str())
    }

    /// Lists the files of `--slurpfile` and `--rawfile`.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.given.iter().filter_map(NamedArgument::path)
    }

    /// Checks that each file can be read and is not the output, whether the program uses it or not.
    pub fn check_files(&self) -> Result<(), EarlyExit> {
        for path in self.paths() {
            side_input(path, self.format_of(path))?;
        }
        Ok(())
    }

    /// Makes an instance follow `--tag`. The tags of `input_type` are then written as objects, as they were read.
    pub fn set_tag_field(&self, instance: &mut Instance, input_type: TypeId) {
        instance.store().set_tag_field(self.options.tag_field.clone(), input_type);
    }

    /// Frees the files that are still in memory, and returns the help for the events.
    pub fn into_mismatch_help(self) -> MismatchHelp {
        self.mismatch_help
    }

    fn find(&self, name: &str) -> Option<&NamedArgument> {
        self.given.iter().find(|argument| argument.name == name)
    }

    /// Fails if an argument reads standard input, and so does something else: the program, another argument, or one of
    /// the `other_paths`, which messages call `other_reader`.
    pub fn check_standard_input(
        &self,
        program: &ProgramSource,
        other_paths: &[PathBuf],
        other_reader: &str,
    ) -> Result<(), EarlyExit> {
        let mut readers = Vec::new();
        for argument in &self.given {
            if argument.path().is_some_and(is_standard_input) {
                readers.push(format!("`{}`", argument.title()));
            }
        }
        if readers.is_empty() {
            return Ok(());
        }
        if program.path.as_ref().is_some_and(|path| is_standard_input(Path::new(path))) {
            readers.push("the program".into());
        }
        if other_paths.iter().any(|path| is_standard_input(path)) {
            readers.push(other_reader.into());
        }
        let [first, second, ..] = &readers[..] else { return Ok(()) };
        let error = EarlyExit::usage_error(format!("standard input is wanted twice: for {first}, and for {second}"));
        Err(error.with_help("name a file for one of them"))
    }

    /// Checks the arguments against the program, and returns the request for a `main` that takes them before it does
    /// what `request` asks. Without `may_read`, no file is read to choose a type.
    pub fn add_to(&mut self, request: Request, parsed: &ParsedProgram, may_read: bool) -> Result<Request, EarlyExit> {
        if self.is_empty() {
            return Ok(request);
        }
        let typed = parsed.check(self.flags.strict).map_err(|error| self.explain_unknown_names(error, &request))?;
        self.check_parameter(&typed, &request)?;

        let given = self.given.iter().map(|argument| (argument.name.clone(), argument.flag.kind())).collect();
        let mut named = NamedArguments { given, choices: Vec::new() };
        let open_request = Request::WithArguments(named.clone(), Box::new(request.clone()));
        let mut open: OpenArguments = rekind_lowering::open_arguments(&parsed.program, &typed.checked, &open_request)
            .map_err(|diagnostic| typed.compile_error(*diagnostic))?;

        self.check_fields(&mut open, &parsed.program.sources)?;
        if may_read {
            named.choices = self.choose_types(&mut open)?;
        }
        Ok(Request::WithArguments(named, Box::new(request)))
    }

    /// Returns the format of a `--slurpfile`. Its own name comes before `--from`, which is given for the events.
    fn format_of(&self, path: &Path) -> InputFormat {
        match guess_format(path) {
            InputFormat::Unknown => self.stated_format.unwrap_or(InputFormat::Unknown),
            format => format,
        }
    }
}

fn is_standard_input(path: &Path) -> bool {
    STDIN_PATHS.iter().any(|stdin| path == *stdin)
}
