//! Entries, from a line editor or from a pipe.

use std::io::{self, BufRead, BufReader, Read, Stdin};
use std::path::PathBuf;

use rekind_frontend::{MAX_SOURCE_BYTES, NoImports, Source};
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Editor};

use super::complete::Assistant;
use crate::cli::report::{self, Stop};
use crate::driver::Syntax;

pub enum Input {
    Terminal(Box<Editor<Assistant, FileHistory>>),
    Piped {
        reader: BufReader<Stdin>,
        /// A line that turned out to start the next entry.
        pending: Option<String>,
    },
}

impl Input {
    pub fn terminal() -> Result<Input, Stop> {
        let config = Config::builder().completion_type(CompletionType::List).max_history_size(1000);
        let mut editor = config.and_then(|config| Editor::with_config(config.build())).map_err(unreadable)?;
        // There is none on the first day.
        let _ = history_path().map(|path| editor.load_history(&path));
        Ok(Input::Terminal(Box::new(editor)))
    }

    pub fn piped() -> Input {
        Input::Piped { reader: BufReader::with_capacity(1 << 20, io::stdin()), pending: None }
    }

    /// The next entry, or `None` at the end. Completion offers the names of `syntax`.
    pub fn next(&mut self, syntax: &Syntax) -> Result<Option<String>, Stop> {
        loop {
            let entry = match self {
                Input::Terminal(editor) => edit(editor, syntax)?,
                Input::Piped { reader, pending } => {
                    read(reader, pending).map_err(|it| Stop::file("read the input", &it))?
                }
            };
            match entry {
                Some(entry) if entry.lines().all(is_blank) => {}
                entry => return Ok(entry),
            }
        }
    }
}

fn is_blank(line: &str) -> bool {
    line.trim().is_empty() || line.trim().starts_with("//")
}

fn unreadable(error: ReadlineError) -> Stop {
    Stop::file("read from the terminal", &io::Error::other(error))
}

/// `$REKIND_HISTORY`, where empty means none, or else a file among the user's state.
fn history_path() -> Option<PathBuf> {
    let variable = |name| std::env::var_os(name).map(PathBuf::from);
    let state = || {
        variable("XDG_STATE_HOME")
            .filter(|path| path.is_absolute())
            .or_else(|| Some(std::env::home_dir()?.join(".local/state")))
    };
    variable("REKIND_HISTORY").or_else(|| Some(state()?.join("rekind/history"))).filter(|path| path != "")
}

fn edit(editor: &mut Editor<Assistant, FileHistory>, syntax: &Syntax) -> Result<Option<String>, Stop> {
    editor.set_helper(Some(Assistant::new(syntax.clone())));
    let entry = match editor.readline("> ") {
        Ok(entry) => entry,
        Err(ReadlineError::Interrupted) => String::new(),
        Err(ReadlineError::Eof) => return Ok(None),
        Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
            report::say("error: that input is not valid UTF-8");
            String::new()
        }
        Err(error) => return Err(unreadable(error)),
    };
    // The REPL works as well without a history that lasts.
    if let (Ok(true), Some(path)) = (editor.add_history_entry(entry.trim_end()), history_path()) {
        let _ = path.parent().map(std::fs::create_dir_all);
        let _ = editor.append_history(&path);
    }
    Ok(Some(entry))
}

/// Whether more lines could make the entry whole.
pub fn is_unfinished(entry: &str) -> bool {
    let (program, _) = rekind_frontend::load(Source::new("", super::source_of(entry)), &[], &mut NoImports);
    program.modules[0].is_unfinished
}

/// Reads an entry as a file would lay it out. It waits for a line only if the entry is unfinished, so that a program
/// can hold a conversation through the pipe.
fn read(reader: &mut BufReader<Stdin>, pending: &mut Option<String>) -> io::Result<Option<String>> {
    let Some(mut entry) = pending.take().map_or_else(|| line(reader), |first| Ok(Some(first)))? else {
        return Ok(None);
    };
    loop {
        let mut arrived = reader.buffer().split(|&byte| byte == b'\n').map(String::from_utf8_lossy);
        let goes_on = arrived.find(|next| !is_blank(next)).is_some_and(|next| continues(&entry, &next));
        if !goes_on && !is_unfinished(&entry) {
            return Ok(Some(entry));
        }
        match line(reader)? {
            Some(next) if goes_on || !starts_anew(&entry, &next) => entry += &next,
            next => {
                *pending = next;
                return Ok(Some(entry));
            }
        }
    }
}

fn line(reader: &mut BufReader<Stdin>) -> io::Result<Option<String>> {
    let mut bytes = Vec::new();
    reader.by_ref().take(MAX_SOURCE_BYTES as u64).read_until(b'\n', &mut bytes)?;
    if bytes.len() == MAX_SOURCE_BYTES {
        return Err(io::Error::other(format!("a line is longer than {} MiB", MAX_SOURCE_BYTES >> 20)));
    }
    Ok(match String::from_utf8(bytes) {
        Ok(line) => (!line.is_empty()).then(|| line.trim_start_matches('\u{feff}').to_owned()),
        Err(_) => {
            report::say("error: a line that is not valid UTF-8 is passed over");
            Some("\n".into())
        }
    })
}

/// Whether a line belongs to the entry above it, even if that is whole.
fn continues(entry: &str, line: &str) -> bool {
    let depth = |text: &str| text.len() - text.trim_start().len();
    let word = super::first_word(line).0;
    let is_open = !is_blank(entry) && !super::source_of(entry).is_empty() && !word.starts_with(':');
    is_open
        && (depth(line) > depth(entry)
            || word.starts_with('|')
            || matches!(word, "and" | "in" | "then" | "else" | "end"))
}

/// Whether a line cannot be meant for the unfinished entry above it.
fn starts_anew(entry: &str, line: &str) -> bool {
    match super::first_word(line).0 {
        "" | "type" | "import" => true,
        "let" => !entry.split_whitespace().last().into_iter().chain(line.split_whitespace()).any(|word| word == "in"),
        word => word.starts_with(':') && !word.starts_with("::"),
    }
}
