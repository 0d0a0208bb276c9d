//! Runs the command.

use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_rekind-under-test");

/// Every engine, at every level that it has.
pub const ENGINES: [&[&str]; 5] = [
    &["--engine", "tree"],
    &["--engine", "vm", "-O0"],
    &["--engine", "vm"],
    &["--engine", "jit", "-O0"],
    &["--engine", "jit"],
];

pub const COMPILED_ENGINES: [&[&str]; 2] = [&["--engine", "vm"], &["--engine", "jit"]];

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// The files of a folder of the repository whose names have this extension, in order.
pub fn files_in(folder: &str, extension: &str) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(repository().join(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut paths: Vec<_> = paths.filter(|path| path.extension().is_some_and(|own| own == extension)).collect();
    paths.sort();
    paths
}

#[derive(Debug, PartialEq, Eq)]
pub struct Outcome {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Outcome {
    pub fn of(command: &mut Command, input: &[u8]) -> Outcome {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        let output = std::thread::scope(|threads| {
            // The command need not read all its input.
            threads.spawn(move || drop(stdin.write_all(input)));
            child.wait_with_output().unwrap()
        });
        let (out, err) = (String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap());
        let status = output.status.code().unwrap_or_else(|| panic!("{command:?} ended with {}: {err}", output.status));
        Outcome { status, out, err }
    }

    /// Asserts success and this line of output.
    #[track_caller]
    pub fn prints(&self, line: &str) {
        assert_eq!((self.status, self.out.strip_suffix('\n')), (0, Some(line)), "{}", self.err);
    }

    /// Asserts this status, no output, and a message that holds each of the parts.
    #[track_caller]
    pub fn stops(&self, status: i32, parts: &[&str]) {
        assert_eq!((self.status, self.out.as_str()), (status, ""), "{}", self.err);
        parts.iter().for_each(|part| assert!(self.err.contains(part), "no {part:?} in:\n{}", self.err));
    }

    /// Standard error, as lines of JSON.
    pub fn messages(&self) -> Vec<serde_json::Value> {
        self.err.lines().map(|line| serde_json::from_str(line).unwrap_or_else(|_| panic!("not JSON: {line}"))).collect()
    }
}

pub fn rekind(arguments: &[impl AsRef<OsStr>]) -> Outcome {
    Outcome::of(Command::new(BINARY).args(arguments).current_dir(repository()), b"")
}

/// Runs with `--stats` on every engine. Gives the outcome if they all have the same and none leaks.
pub fn on_every_engine(arguments: &[&str]) -> Result<Outcome, String> {
    let mut outcomes = Vec::new();
    for engine in ENGINES {
        let mut outcome = rekind(&[&["--stats"], engine, arguments].concat());
        let last_line = outcome.err.trim_end().rfind('\n').map_or(0, |end| end + 1);
        let statistics = serde_json::from_str::<serde_json::Value>(&outcome.err.split_off(last_line));
        if !statistics.is_ok_and(|statistics| statistics["leaked_objects"] == 0) {
            return Err(format!("{engine:?} leaks, or does not run: {outcome:?}"));
        }
        if let Some(first) = outcomes.first().filter(|first| **first != outcome) {
            return Err(format!("{engine:?} gives {outcome:?}, but {:?} gives {first:?}", ENGINES[0]));
        }
        outcomes.push(outcome);
    }
    Ok(outcomes.swap_remove(0))
}

/// A temporary folder to run the command in.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Folder {
        Folder(TempDir::new().unwrap())
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn with(self, name: &str, content: impl AsRef<[u8]>) -> Folder {
        let path = self.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
        self
    }

    pub fn rekind(&self, arguments: &[&str]) -> Outcome {
        self.pipe("", arguments)
    }

    pub fn pipe(&self, input: &str, arguments: &[&str]) -> Outcome {
        Outcome::of(Command::new(BINARY).args(arguments).current_dir(self.path()), input.as_bytes())
    }
}
