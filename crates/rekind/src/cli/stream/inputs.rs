//! The files that a stream subcommand reads, and the checks that it does not write over any of them.

use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};

use rekind_frontend::FileId;
use rekind_stream::{Input, InputFormat, Reader};
use same_file::Handle;

use super::progress::Progress;
use crate::cli::exit::EarlyExit;
use crate::cli::files::STDIN_PATH;
use crate::driver::ParsedProgram;

/// The inputs of a run, in order. All of them are checked before any is read, but each is opened only in its turn.
pub struct Inputs(Vec<InputFile>);

impl Inputs {
    /// Checks that every input can be read, and that none is also the output. Without any paths, standard input is
    /// read. Without a `stated_format`, the format of each file is guessed from its name.
    pub fn check(paths: &[PathBuf], stated_format: Option<InputFormat>) -> Result<Inputs, EarlyExit> {
        let mut files = Vec::new();
        for path in paths {
            files.push(InputFile::check(path, stated_format)?);
        }
        if paths.is_empty() {
            files.push(InputFile::check(Path::new(STDIN_PATH), stated_format)?);
        }

        if let Ok(stdout) = Handle::stdout()
            && let Some(file) = files.iter().find(|file| file.is_same_file(&stdout))
        {
            let message = format!("the output goes to {}, which is also an input", file.name());
            return Err(EarlyExit::usage_error(message));
        }
        Ok(Inputs(files))
    }

    /// Creates the file for `--rejects`, unless that would overwrite a file that the run uses.
    pub fn create_rejects_file(&self, path: &Path, parsed: &ParsedProgram) -> Result<File, EarlyExit> {
        if let Some(existing) = regular_file_handle(path)
            && let Some(role) = self.role_in_run(&existing, parsed)
        {
            let message = format!("`--rejects` would overwrite {}, which is {role}", path.display());
            return Err(EarlyExit::usage_error(message));
        }
        File::create(path).map_err(|error| EarlyExit::io_error(format!("write {}", path.display()), &error))
    }

    /// Says, in the words of a message, what the run uses a file for. It returns `None` if the run does not use the
    /// file.
    fn role_in_run(&self, file: &Handle, parsed: &ParsedProgram) -> Option<&'static str> {
        if self.0.iter().any(|input| input.is_same_file(file)) {
            Some("an input")
        } else if is_source_file(file, parsed) {
            Some("the program")
        } else if Handle::stdout().is_ok_and(|stdout| stdout == *file) {
            Some("the output")
        } else {
            None
        }
    }

    /// Returns the total size of the inputs, which is known only if all of them are regular files.
    pub fn total_bytes(&self) -> Option<u64> {
        self.0.iter().map(|file| file.size).sum()
    }

    /// Hands the inputs over to `rekind_stream`. Reading them advances `progress`.
    pub fn into_job_inputs(self, progress: &Progress) -> Vec<Input> {
        self.0.into_iter().map(|file| file.into_job_input(progress.clone())).collect()
    }
}

/// One input, which has been checked but not opened.
struct InputFile {
    origin: Origin,
    format: InputFormat,
    /// The size in bytes of a regular file. It is `None` for a pipe, a terminal or a device.
    size: Option<u64>,
}

/// The place that an input is read from.
enum Origin {
    Stdin,
    Path(PathBuf),
}

impl InputFile {
    fn check(path: &Path, stated_format: Option<InputFormat>) -> Result<InputFile, EarlyExit> {
        let format = stated_format.unwrap_or_else(|| guess_format(path));
        if path == STDIN_PATH {
            return Ok(InputFile { origin: Origin::Stdin, format, size: stdin_size() });
        }
        let metadata =
            check_readable(path).map_err(|error| EarlyExit::io_error(format!("read {}", path.display()), &error))?;
        Ok(InputFile { origin: Origin::Path(path.to_owned()), format, size: regular_file_size(&metadata) })
    }

    /// Returns the name by which messages call the input.
    fn name(&self) -> String {
        match &self.origin {
            Origin::Stdin => "<stdin>".into(),
            Origin::Path(path) => path.display().to_string(),
        }
    }

    fn is_regular_file(&self) -> bool {
        self.size.is_some()
    }

    /// Whether this input is a regular file, and the same file as `other`.
    fn is_same_file(&self, other: &Handle) -> bool {
        // Getting a handle opens the file. Opening a pipe may block, and closing it again may end it.
        if !self.is_regular_file() {
            return false;
        }
        let handle = match &self.origin {
            Origin::Stdin => Handle::stdin(),
            Origin::Path(path) => Handle::from_path(path),
        };
        handle.is_ok_and(|handle| handle == *other)
    }

    fn into_job_input(self, progress: Progress) -> Input {
        Input {
            name: self.name(),
            format: self.format,
            is_live: !self.is_regular_file(),
            open: Box::new(move || Ok(progress.track(self.origin.open()?))),
        }
    }
}

impl Origin {
    fn open(self) -> io::Result<Reader> {
        match self {
            Origin::Stdin => Ok(Box::new(io::stdin())),
            Origin::Path(path) => Ok(Box::new(File::open(path)?)),
        }
    }
}

/// Checks that `path` can be read, as far as that is possible without opening a pipe or a device.
fn check_readable(path: &Path) -> io::Result<Metadata> {
    let metadata = fs::metadata(path)?;
    if metadata.is_dir() {
        return Err(io::ErrorKind::IsADirectory.into());
    }
    if metadata.is_file() {
        File::open(path)?;
    }
    Ok(metadata)
}

fn regular_file_size(metadata: &Metadata) -> Option<u64> {
    if metadata.is_file() { Some(metadata.len()) } else { None }
}

/// Returns the size of standard input, if it has been redirected from a regular file.
fn stdin_size() -> Option<u64> {
    let stdin = Handle::stdin().ok()?;
    let metadata = stdin.as_file().metadata().ok()?;
    regular_file_size(&metadata)
}

fn regular_file_handle(path: &Path) -> Option<Handle> {
    if path.is_file() { Handle::from_path(path).ok() } else { None }
}

/// Whether `file` is the program's own file or one of its imports.
fn is_source_file(file: &Handle, parsed: &ParsedProgram) -> bool {
    let sources = &parsed.program.sources;
    (0..sources.count() as u32).any(|index| {
        let path = Path::new(&*sources[FileId(index)].name);
        regular_file_handle(path).is_some_and(|source_file| source_file == *file)
    })
}

/// Guesses a file's format from its extension, looking past a `.gz` or a `.zst`.
pub fn guess_format(path: &Path) -> InputFormat {
    let name = path.to_string_lossy().to_ascii_lowercase();
    match name.trim_end_matches(".gz").trim_end_matches(".zst").rsplit_once('.') {
        Some((_, "json")) => InputFormat::JsonOrLines,
        Some((_, "csv")) => InputFormat::Csv,
        Some((_, "tsv" | "tab")) => InputFormat::Tsv,
        Some((_, "jsonl" | "ndjson")) => InputFormat::JsonLines,
        _ => InputFormat::Unknown,
    }
}
