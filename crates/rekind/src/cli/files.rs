//! Source files as editors save them, and imports.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use rekind_frontend::{Importer, MAX_SOURCE_BYTES, Source};

use super::options::Program;
use super::report::{Status, Stop, reason};
use crate::{Diagnostic, codes};

/// The name of a program that is given with `-e`.
const INLINE_NAME: &str = "<expression>";

/// The files of one program. Each has one name, by whichever path it is reached.
#[derive(Default)]
pub struct Files {
    /// By real path.
    sources: HashMap<PathBuf, Source>,
    /// By name: where its imports start from. For a source that is no file, that is the working directory.
    directories: HashMap<String, PathBuf>,
}

impl Files {
    pub fn open(&mut self, program: &Program) -> Result<Source, Stop> {
        let Some(path) = program.path.as_deref().map(Path::new) else {
            let bytes = program.source.clone().unwrap_or_default().into_encoded_bytes();
            return source(INLINE_NAME, bytes).map_err(|error| Stop::new(Status::Refused, error));
        };
        let name = path.to_string_lossy();
        let bytes = read(path, MAX_SOURCE_BYTES).map_err(|error| {
            let mut stop = Stop::file(format!("read {name}"), &error);
            if error.kind() == io::ErrorKind::NotFound && name.contains([' ', '(', '{']) {
                stop.diagnostics[0].notes.push("help: to give the program's text, put `-e` before it".into());
            }
            stop
        })?;
        let source = source(&name, bytes).map_err(|error| Stop::new(Status::Refused, error))?;
        if let Some(real) = path.canonicalize().ok().filter(|real| real.is_file()) {
            self.remember(real, &source);
        }
        Ok(source)
    }

    fn remember(&mut self, real: PathBuf, source: &Source) {
        self.directories.insert(source.name.to_string(), real.parent().unwrap_or(&real).to_owned());
        self.sources.insert(real, source.clone());
    }
}

impl Importer for Files {
    fn import(&mut self, from: &str, path: &str) -> Result<Source, String> {
        let path = self.directories.get(from).map_or_else(|| path.into(), |directory| directory.join(path));
        let real = path.canonicalize().map_err(|error| reason(&error))?;
        if let Some(source) = self.sources.get(&real) {
            return Ok(source.clone());
        }
        if !real.is_file() {
            return Err("it is not a regular file".into());
        }
        let here = std::env::current_dir().and_then(|here| here.canonicalize()).unwrap_or_default();
        let name = real.strip_prefix(here).unwrap_or(&real).to_string_lossy();
        let source =
            source(&name, read(&real, MAX_SOURCE_BYTES).map_err(|error| reason(&error))?).map_err(|error| {
                let line = error.location().map(|at| format!(" (line {})", at.line)).unwrap_or_default();
                format!("{}{line}", error.message)
            })?;
        self.remember(real, &source);
        Ok(source)
    }
}

/// Reads a file, or standard input for `-`, up to one byte past `limit`.
pub fn read(path: &Path, limit: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if path == "-" {
        io::stdin().take(limit as u64 + 1).read_to_end(&mut bytes)?;
    } else {
        let file = File::open(path)?;
        bytes.try_reserve(file.metadata()?.len().min(limit as u64) as usize + 1)?;
        file.take(limit as u64 + 1).read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}

fn source(name: &str, bytes: Vec<u8>) -> Result<Source, Diagnostic> {
    if bytes.len() > MAX_SOURCE_BYTES {
        let message = format!("{name} is larger than {} MiB", MAX_SOURCE_BYTES >> 20);
        return Err(Diagnostic::error(rekind_frontend::codes::TOO_LARGE, message));
    }
    decode(name, bytes, rekind_frontend::codes::ENCODING).map(|text| Source::new(name, text))
}

/// The text of an argument's file.
pub fn input(name: &str, bytes: Vec<u8>) -> Result<String, Stop> {
    decode(name, bytes, codes::INPUT_MALFORMED).map_err(|error| Stop::new(Status::BadInput, error))
}

/// UTF-8, or UTF-16 with a byte-order mark.
fn decode(name: &str, mut bytes: Vec<u8>, code: &'static str) -> Result<String, Diagnostic> {
    let fix = "save it as UTF-8";
    let wrong_at = |encoding: &str, text: String, at: usize| {
        Diagnostic::error(code, format!("{name} is not valid {encoding}"))
            .within(Source::new(name, text), at..at + 1, "this character is in another encoding")
            .help(fix)
    };
    let unit = match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err(Diagnostic::error(code, format!("{name} is in UTF-32")).help(fix));
        }
        [0xff, 0xfe, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] => u16::from_be_bytes,
        [0, _, ..] | [_, 0, ..] => {
            let message = format!("{name} is binary, or in UTF-16 without a byte-order mark");
            return Err(Diagnostic::error(code, message).help(fix));
        }
        [0x1f, 0x8b, ..] => {
            return Err(Diagnostic::error(code, format!("{name} is compressed")).help("unpack it first"));
        }
        _ => {
            bytes.drain(..if bytes.starts_with(b"\xef\xbb\xbf") { 3 } else { 0 });
            return String::from_utf8(bytes).map_err(|error| {
                let at = error.utf8_error().valid_up_to();
                let shown = &error.as_bytes()[..error.as_bytes().len().min(at + 200)];
                wrong_at("UTF-8", String::from_utf8_lossy(shown).into_owned(), at)
            });
        }
    };
    let (pairs, odd_byte) = bytes[2..].as_chunks::<2>();
    let units = pairs.iter().map(|&pair| unit(pair));
    let mut text = String::with_capacity(pairs.len());
    for character in char::decode_utf16(units).map(Result::ok).chain(odd_byte.iter().map(|_| None)) {
        match character {
            Some(character) => text.push(character),
            None => return Err(wrong_at("UTF-16", format!("{text}\u{fffd}"), text.len())),
        }
    }
    Ok(text)
}
