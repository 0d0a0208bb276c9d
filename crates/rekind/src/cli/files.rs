//! Reads a program and its imports from the file system.

use std::collections::HashMap;
use std::env;
use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use rekind_frontend::{Importer, MAX_SOURCE_BYTES, Source};
use rekind_runtime::allocator;

use super::encoding;
use super::exit::{EarlyExit, ExitStatus, describe_io_error};
use super::options::ProgramSource;
use crate::Diagnostic;
use crate::driver::ParsedProgram;

/// The path that stands for standard input.
pub const STDIN_PATH: &str = "-";

/// The name by which messages call a program that is given with `-e`.
const INLINE_SOURCE_NAME: &str = "<expression>";

/// Compiling a program of this size takes so much memory that page faults would be a tenth of its time.
const MIN_BYTES_FOR_HUGE_PAGES: usize = 64 << 10;

/// Reads and parses the program that the command line names, together with its imports and the library.
pub fn load_program(program: &ProgramSource) -> Result<ParsedProgram, EarlyExit> {
    let mut files = SourceFiles::default();
    let entry = match &program.path {
        Some(path) => files.open_entry(Path::new(path))?,
        None => inline_source(program.source.as_deref().unwrap_or_default())?,
    };
    let parsed = ParsedProgram::library().with_entry(entry, &mut files);
    let file_bytes: usize = files.sources_by_canonical_path.values().map(|source| source.text.len()).sum();
    if file_bytes >= MIN_BYTES_FOR_HUGE_PAGES {
        allocator::prefer_huge_pages();
    }
    Ok(parsed)
}

fn inline_source(text: &OsStr) -> Result<Source, EarlyExit> {
    decode_source(INLINE_SOURCE_NAME, text.as_encoded_bytes().to_vec())
        .map_err(|diagnostic| EarlyExit::new(ExitStatus::CompileError, diagnostic))
}

/// The files of one program.
///
/// The front end takes sources of the same name to be the same module. So each file gets one name, by whichever path or
/// link it is reached.
#[derive(Default)]
pub struct SourceFiles {
    sources_by_canonical_path: HashMap<PathBuf, Source>,
    /// The directory that the imports of each file are relative to. A source that is not a regular file is not listed,
    /// and its imports are relative to the working directory.
    directories_by_name: HashMap<String, PathBuf>,
}

impl SourceFiles {
    /// Reads a file that the user has named directly. Messages call it by the path as the user wrote it.
    pub fn open_entry(&mut self, path: &Path) -> Result<Source, EarlyExit> {
        let name = path.to_string_lossy();
        let bytes = read_with_limit(path, MAX_SOURCE_BYTES).map_err(|error| unreadable_entry(&name, &error))?;
        let source =
            decode_source(&name, bytes).map_err(|diagnostic| EarlyExit::new(ExitStatus::CompileError, diagnostic))?;
        if let Ok(canonical_path) = path.canonicalize()
            && canonical_path.is_file()
        {
            self.register(canonical_path, &source);
        }
        Ok(source)
    }

    fn register(&mut self, canonical_path: PathBuf, source: &Source) {
        let directory = canonical_path.parent().unwrap_or(&canonical_path);
        self.directories_by_name.insert(source.name.to_string(), directory.to_owned());
        self.sources_by_canonical_path.insert(canonical_path, source.clone());
    }
}

impl Importer for SourceFiles {
    fn import(&mut self, from: &str, path: &str) -> Result<Source, String> {
        let path = match self.directories_by_name.get(from) {
            Some(directory) => directory.join(path),
            None => PathBuf::from(path),
        };
        let canonical_path = path.canonicalize().map_err(|error| describe_io_error(&error))?;
        if let Some(source) = self.sources_by_canonical_path.get(&canonical_path) {
            return Ok(source.clone());
        }
        if !canonical_path.is_file() {
            return Err("it is not a regular file".into());
        }

        let name = name_of_import(&canonical_path);
        let bytes = read_with_limit(&canonical_path, MAX_SOURCE_BYTES).map_err(|error| describe_io_error(&error))?;
        let source = decode_source(&name, bytes).map_err(|diagnostic| match diagnostic.location() {
            Some(location) => format!("{} (line {})", diagnostic.message(), location.line),
            None => diagnostic.message().to_owned(),
        })?;
        self.register(canonical_path, &source);
        Ok(source)
    }
}

/// Names an imported file by its path, which is relative to the working directory if the file lies within that.
fn name_of_import(canonical_path: &Path) -> String {
    let working_directory = env::current_dir().and_then(|directory| directory.canonicalize()).unwrap_or_default();
    let shortened = canonical_path.strip_prefix(working_directory).unwrap_or(canonical_path);
    shortened.to_string_lossy().into_owned()
}

/// Reports that the program's file cannot be read.
fn unreadable_entry(name: &str, error: &io::Error) -> EarlyExit {
    let exit = EarlyExit::io_error(format!("read {name}"), error);
    let looks_like_source_text = name.contains([' ', '(', '{']);
    if error.kind() == io::ErrorKind::NotFound && looks_like_source_text {
        return exit.with_help("to give the program's text, put `-e` before it");
    }
    exit
}

/// Reads a file, or standard input for `-`. It reads up to one byte more than `max_bytes`, so that the caller can tell
/// that the file is too large.
pub fn read_with_limit(path: &Path, max_bytes: usize) -> io::Result<Vec<u8>> {
    let read_limit = max_bytes as u64 + 1;
    let mut bytes = Vec::new();
    if path == STDIN_PATH {
        io::stdin().take(read_limit).read_to_end(&mut bytes)?;
    } else {
        let file = File::open(path)?;
        let expected_length = file.metadata()?.len().min(max_bytes as u64) as usize;
        bytes.try_reserve(expected_length + 1)?;
        file.take(read_limit).read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}

fn decode_source(name: &str, bytes: Vec<u8>) -> Result<Source, Diagnostic> {
    if bytes.len() > MAX_SOURCE_BYTES {
        let message = format!("{name} is larger than {} MiB", MAX_SOURCE_BYTES >> 20);
        return Err(Diagnostic::error(rekind_frontend::codes::TOO_LARGE, message));
    }
    let text = encoding::decode(name, bytes, rekind_frontend::codes::ENCODING)?;
    Ok(Source::new(name, text))
}
