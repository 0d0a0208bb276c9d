//! Reads the arguments of `rekind run` by the types of `main`'s parameters.
//!
//! An argument for a `String` is taken as it stands. Any other argument is JSON, or `@path` for a file of JSON.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use rekind_runtime::host::{Store, Value};
use rekind_runtime::image::Signature;
use rekind_runtime::json::ReadError;
use rekind_runtime::{Type, TypeId, Types};

use crate::cli::exit::{EarlyExit, ExitStatus};
use crate::cli::json_argument::JsonArgument;
use crate::cli::stream::Advisor;
use crate::cli::{encoding, files};
use crate::driver::SiteTable;
use crate::{Diagnostic, codes};

/// The size of the largest file that an `@path` argument may name.
const MAX_ARGUMENT_FILE_BYTES: usize = 2 << 30;

/// The extensions of files that hold a stream of events, and not one JSON value.
const STREAM_EXTENSIONS: [&str; 4] = [".jsonl", ".ndjson", ".csv", ".tsv"];

/// Builds a value in `store` from each word of the command line. The words are for the last parameters of `main`.
pub fn read_arguments(
    store: &mut Store,
    words: &[OsString],
    main: &Signature,
    sites: &SiteTable,
    advisor: &Advisor,
) -> Result<Vec<Value>, EarlyExit> {
    let mut values = Vec::new();
    let first_parameter = main.parameters.len() - words.len();
    for (index, word) in words.iter().enumerate() {
        let parameter = first_parameter + index;
        let argument = Argument::new(index + 1, word, main.parameters[parameter])?;
        values.push(argument.read(store, sites, |json| advisor.help_for_argument(parameter, json))?);
    }
    Ok(values)
}

/// Lists the paths of the words that have the form `@path`.
pub fn argument_files(words: &[OsString]) -> Vec<PathBuf> {
    words.iter().filter_map(|word| word.to_str()?.strip_prefix('@')).map(PathBuf::from).collect()
}

/// One argument on the command line.
struct Argument<'a> {
    /// The position by which messages call the argument. The first is 1.
    number: usize,
    word: &'a str,
    /// The type of the parameter that the argument is for.
    type_id: TypeId,
}

impl<'a> Argument<'a> {
    fn new(number: usize, word: &'a OsStr, type_id: TypeId) -> Result<Argument<'a>, EarlyExit> {
        let Some(word) = word.to_str() else {
            let message = format!("argument {number} is not valid UTF-8");
            return Err(bad_input(Diagnostic::error(codes::INPUT_MALFORMED, message)));
        };
        Ok(Argument { number, word, type_id })
    }

    /// Returns the path, if the argument has the form `@path`.
    fn file_path(&self) -> Option<&'a str> {
        self.word.strip_prefix('@')
    }

    /// Reads the argument. If its JSON does not fit, `find_edit` may say how to change the program so that it does.
    fn read(
        &self,
        store: &mut Store,
        sites: &SiteTable,
        find_edit: impl Fn(&str) -> Option<String>,
    ) -> Result<Value, EarlyExit> {
        if self.type_id == TypeId::STRING {
            return store.string(self.word).map_err(|fault| sites.error_at_main(fault).into());
        }
        let json = match self.file_path() {
            Some(path) => read_argument_file(path)?,
            None => self.word.to_owned(),
        };
        store.read_json(self.type_id, &json).map_err(|error| {
            let help = match error {
                ReadError::Fault(_) => None,
                ReadError::Mismatch(_) => find_edit(&json),
                ReadError::Malformed(_) => self.help_for_malformed_json(store.types()),
            };
            let source_name = match self.file_path() {
                Some(path) => path.to_owned(),
                None => format!("<argument {}>", self.number),
            };
            let subject = format!("argument {}", self.number);
            JsonArgument { subject, source_name, json: &json }.explain_error(error, help, sites)
        })
    }

    /// Guesses what the user meant by an argument that is not JSON.
    fn help_for_malformed_json(&self, types: &Types) -> Option<String> {
        if let Some(path) = self.file_path() {
            if STREAM_EXTENSIONS.iter().any(|extension| path.ends_with(extension)) {
                return Some("`@` reads one JSON value; `rekind map` and `rekind fold` read JSON Lines and CSV".into());
            }
            return None;
        }
        let help = if Path::new(self.word).is_file() {
            format!("to read the file, write `@{}`", self.word)
        } else if self.type_id == TypeId::JSON {
            "the parameter's type is open, so it is read as JSON; to take text, annotate it: `(name : String)`".into()
        } else if let Type::Tags(_) = types.get(self.type_id) {
            r#"the parameter is a tag, which is written as JSON: '"Name"' or '{"Name": payload}'"#.into()
        } else {
            format!("the parameter is {}, which is written as JSON", types.describe(self.type_id))
        };
        Some(help)
    }
}

fn read_argument_file(path: &str) -> Result<String, EarlyExit> {
    let bytes = files::read_with_limit(Path::new(path), MAX_ARGUMENT_FILE_BYTES)
        .map_err(|error| EarlyExit::io_error(format!("read {path}"), &error))?;
    if bytes.len() > MAX_ARGUMENT_FILE_BYTES {
        let message = format!("{path} is larger than {} GiB", MAX_ARGUMENT_FILE_BYTES >> 30);
        let diagnostic = Diagnostic::error(codes::INPUT_MALFORMED, message)
            .with_help("`rekind fold` reads a file of any size, event by event");
        return Err(bad_input(diagnostic));
    }
    encoding::decode(path, bytes, codes::INPUT_MALFORMED).map_err(bad_input)
}

fn bad_input(diagnostic: Diagnostic) -> EarlyExit {
    EarlyExit::new(ExitStatus::BadInput, diagnostic)
}
