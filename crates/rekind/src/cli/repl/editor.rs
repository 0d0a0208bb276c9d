//! Reads the REPL's entries from a terminal, with line editing, completion and history.

use std::path::PathBuf;
use std::{env, fs, io};

use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::error::ReadlineError;
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::history::FileHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{CompletionType, Config, Context, Editor, Helper};

use super::complete::complete;
use super::entry::{Command, Entry};
use crate::cli::exit::EarlyExit;
use crate::cli::output;
use crate::driver::ParsedProgram;

const MAX_HISTORY_ENTRIES: usize = 1000;

/// The line editor. The REPL works without a lasting history, so any failure to load or save the history is ignored.
pub struct LineEditor {
    editor: Editor<EditorHooks, FileHistory>,
}

impl LineEditor {
    pub fn new() -> Result<LineEditor, EarlyExit> {
        let config = Config::builder()
            .completion_type(CompletionType::List)
            .max_history_size(MAX_HISTORY_ENTRIES)
            .map_err(terminal_error)?
            .build();
        let mut editor = Editor::with_config(config).map_err(terminal_error)?;
        if let Some(path) = history_path() {
            let _ = editor.load_history(&path);
        }
        Ok(LineEditor { editor })
    }

    /// Prompts for an entry, and returns `None` after Ctrl-D. An entry that is cancelled with Ctrl-C is returned as
    /// empty. Completion offers the names that `program` defines.
    pub fn read_entry(&mut self, program: &ParsedProgram) -> Result<Option<String>, EarlyExit> {
        self.editor.set_helper(Some(EditorHooks { program: program.clone() }));
        let entry = match self.editor.readline("> ") {
            Ok(entry) => entry,
            Err(ReadlineError::Interrupted) => String::new(),
            Err(ReadlineError::Eof) => return Ok(None),
            Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
                output::eprint_line("error: that input is not valid UTF-8");
                String::new()
            }
            Err(error) => return Err(terminal_error(error)),
        };
        self.add_to_history(entry.trim_end());
        Ok(Some(entry))
    }

    /// Adds an entry to the history and appends it to the history file, unless the editor ignores it as empty or
    /// repeated.
    fn add_to_history(&mut self, entry: &str) {
        let was_added = self.editor.add_history_entry(entry).unwrap_or(false);
        if was_added && let Some(path) = history_path() {
            if let Some(directory) = path.parent() {
                let _ = fs::create_dir_all(directory);
            }
            let _ = self.editor.append_history(&path);
        }
    }
}

fn terminal_error(error: ReadlineError) -> EarlyExit {
    EarlyExit::io_error("read from the terminal", &io::Error::other(error))
}

/// Returns the path of the history file. `$REKIND_HISTORY` overrides it, and turns the file off if it is empty.
fn history_path() -> Option<PathBuf> {
    match env::var_os("REKIND_HISTORY") {
        Some(path) if path.is_empty() => None,
        Some(path) => Some(PathBuf::from(path)),
        None => Some(state_directory()?.join("rekind/history")),
    }
}

/// Returns the directory in which programs keep the user's state, by the XDG Base Directory Specification.
fn state_directory() -> Option<PathBuf> {
    if let Some(directory) = env::var_os("XDG_STATE_HOME").map(PathBuf::from)
        && directory.is_absolute()
    {
        return Some(directory);
    }
    Some(env::home_dir()?.join(".local/state"))
}

/// The callbacks through which the editor asks how a word can be completed, and whether Enter ends the entry.
struct EditorHooks {
    /// The entries so far, whose names are offered.
    program: ParsedProgram,
}

impl Completer for EditorHooks {
    type Candidate = Pair;

    fn complete(&self, line: &str, cursor: usize, _context: &Context) -> rustyline::Result<(usize, Vec<Pair>)> {
        let before_cursor = &line[..cursor];
        let is_load = matches!(Entry::parse(line), Entry::Command { command: Command::Load, .. });
        if is_load && before_cursor.contains(' ') {
            return FilenameCompleter::new().complete_path(line, cursor);
        }
        let completions = complete(&self.program, before_cursor);
        let pairs = completions.candidates.into_iter().map(|name| Pair { display: name.clone(), replacement: name });
        Ok((completions.word_start, pairs.collect()))
    }
}

impl Validator for EditorHooks {
    /// Asks for another line if the entry is unfinished, unless the user has ended it with an empty line.
    fn validate(&self, context: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        let text = context.input();
        let ends_in_empty_line = text.trim_end_matches([' ', '\t']).ends_with('\n');
        if !ends_in_empty_line && Entry::parse(text).is_unfinished() {
            return Ok(ValidationResult::Incomplete);
        }
        Ok(ValidationResult::Valid(None))
    }
}

impl Hinter for EditorHooks {
    type Hint = String;
}

impl Highlighter for EditorHooks {}

impl Helper for EditorHooks {}
