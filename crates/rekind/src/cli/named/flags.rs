//! The flags that give named arguments, as `clap` parses them.
//!
//! The last use of a name counts, whichever of the four flags it has. `clap`'s derived parser does not keep the order
//! of different flags, so this one is written out.

use std::ffi::OsString;
use std::path::Path;

use clap::error::ErrorKind;
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches, ValueHint};
use rekind_lowering::ArgumentKind;

use crate::cli::options::unescape_number;

/// One of the flags that give a named argument.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flag {
    Arg,
    ArgJson,
    SlurpFile,
    RawFile,
}

impl Flag {
    const ALL: [Flag; 4] = [Flag::Arg, Flag::ArgJson, Flag::SlurpFile, Flag::RawFile];

    pub fn name(self) -> &'static str {
        match self {
            Flag::Arg => "arg",
            Flag::ArgJson => "argjson",
            Flag::SlurpFile => "slurpfile",
            Flag::RawFile => "rawfile",
        }
    }

    pub fn kind(self) -> ArgumentKind {
        match self {
            Flag::Arg | Flag::RawFile => ArgumentKind::Text,
            Flag::ArgJson => ArgumentKind::Json,
            Flag::SlurpFile => ArgumentKind::Events,
        }
    }

    fn value_name(self) -> &'static str {
        match self {
            Flag::Arg => "TEXT",
            Flag::ArgJson => "JSON",
            Flag::SlurpFile | Flag::RawFile => "FILE",
        }
    }

    fn takes_file(self) -> bool {
        matches!(self, Flag::SlurpFile | Flag::RawFile)
    }

    /// Shows how the flag gives the argument `name`, as in `--arg who TEXT`.
    pub fn usage(self, name: &str) -> String {
        format!("--{} {} {}", self.name(), rekind_spelling::label(name), self.value_name())
    }

    fn definition(self) -> Arg {
        let help = match self {
            Flag::Arg => "The field NAME is this String",
            Flag::ArgJson => "The field NAME is this JSON, read by its type",
            Flag::SlurpFile => "The field NAME is the List of this file's events; - is standard input",
            Flag::RawFile => "The field NAME is this file's text; - is standard input",
        };
        Arg::new(self.name())
            .long(self.name())
            .help(help)
            .help_heading("Named arguments, which main first takes as one record")
            .action(ArgAction::Append)
            .num_args(2)
            .value_names(["NAME", self.value_name()])
            .value_parser(clap::value_parser!(OsString))
            .value_hint(if self.takes_file() { ValueHint::FilePath } else { ValueHint::Other })
            .allow_hyphen_values(true)
    }
}

/// One argument, as the command line gives it.
pub struct NamedArgument {
    pub flag: Flag,
    pub name: String,
    pub value: OsString,
}

impl NamedArgument {
    /// Returns the path of the argument's file, if it has one.
    pub fn path(&self) -> Option<&Path> {
        if self.flag.takes_file() { Some(Path::new(&self.value)) } else { None }
    }

    /// Returns the words by which messages call the argument, such as `--arg who`.
    pub fn title(&self) -> String {
        format!("--{} {}", self.flag.name(), rekind_spelling::label(&self.name))
    }
}

/// The named arguments of a command line, in order, and without those whose name is given again.
pub struct NamedFlags(pub Vec<NamedArgument>);

impl Args for NamedFlags {
    fn augment_args(command: Command) -> Command {
        command.args(Flag::ALL.map(Flag::definition))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for NamedFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut by_position = Vec::new();
        for flag in Flag::ALL {
            let words: Vec<&OsString> = matches.get_many(flag.name()).unwrap_or_default().collect();
            let positions = matches.indices_of(flag.name()).unwrap_or_default().step_by(2);
            for (&[name, value], position) in words.as_chunks::<2>().0.iter().zip(positions) {
                let Ok(name) = unescape_number(name.clone()).into_string() else {
                    let message = format!("a NAME of `--{}` is not valid UTF-8", flag.name());
                    return Err(clap::Error::raw(ErrorKind::InvalidUtf8, message));
                };
                by_position.push((position, NamedArgument { flag, name, value: unescape_number(value.clone()) }));
            }
        }
        by_position.sort_by_key(|&(position, _)| position);

        let mut arguments: Vec<NamedArgument> = Vec::new();
        for (_, argument) in by_position {
            arguments.retain(|earlier| earlier.name != argument.name);
            arguments.push(argument);
        }
        Ok(NamedFlags(arguments))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}
