//! Runs the `rekind` command as a child process, and asserts on what it prints.

use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;

/// The path of the command under test.
pub const BINARY: &str = env!("CARGO_BIN_EXE_rekind-under-test");

/// The flags that select the reference interpreter, which walks the tree and has no levels of optimisation.
pub const REFERENCE_ENGINE: &[&str] = &["--engine", "tree"];
const VM: &[&str] = &["--engine", "vm"];
const VM_UNOPTIMIZED: &[&str] = &["--engine", "vm", "-O0"];
const JIT: &[&str] = &["--engine", JIT_NAME];
const JIT_UNOPTIMIZED: &[&str] = &["--engine", JIT_NAME, "-O0"];
/// On a machine without the JIT, the VM is asked for by name, so that no note says that it stands in.
const JIT_NAME: &str = if rekind_jit::is_supported() { "jit" } else { "vm" };

/// The flags for every engine, at every level of optimisation that it has.
pub const ENGINES: [&[&str]; 5] = [REFERENCE_ENGINE, VM_UNOPTIMIZED, VM, JIT_UNOPTIMIZED, JIT];

/// The flags for the VM and the JIT, with and without optimisation.
pub const COMPILED_ENGINES: [&[&str]; 4] = [VM_UNOPTIMIZED, VM, JIT_UNOPTIMIZED, JIT];

/// The flags for the VM and the JIT, with optimisation.
pub const OPTIMIZING_ENGINES: [&[&str]; 2] = [VM, JIT];

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// Reads a text file by its path from the root of the repository.
pub fn read_from_repository(path: &str) -> String {
    std::fs::read_to_string(repository().join(path)).unwrap()
}

/// Returns the files in a folder of the repository whose names have this extension, in order.
pub fn files_in(folder: &str, extension: &str) -> Vec<PathBuf> {
    let mut paths = Vec::new();
    for entry in std::fs::read_dir(repository().join(folder)).unwrap() {
        let path = entry.unwrap().path();
        if path.extension() == Some(OsStr::new(extension)) {
            paths.push(path);
        }
    }
    paths.sort();
    paths
}

/// Joins `item(0)` to `item(count - 1)` with a separator. The tests write large programs with this.
pub fn join_numbered(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(separator)
}

/// The exit status, standard output and standard error of a process that has ended.
#[derive(Debug, PartialEq, Eq)]
pub struct Outcome {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Outcome {
    /// Runs a command to its end with this standard input. Panics if a signal ends it.
    pub fn from_command(command: &mut Command, input: &[u8]) -> Outcome {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        let output = std::thread::scope(|scope| {
            // Another thread writes, so that a full pipe cannot block both processes. The write may fail, since the
            // command need not read all its input.
            scope.spawn(move || drop(stdin.write_all(input)));
            child.wait_with_output().unwrap()
        });
        let out = String::from_utf8(output.stdout).unwrap();
        let err = String::from_utf8(output.stderr).unwrap();
        let status = output.status.code().unwrap_or_else(|| panic!("{command:?} ended with {}: {err}", output.status));
        Outcome { status, out, err }
    }

    /// Returns the outcome of a run that succeeds with this output and no message.
    pub fn success(out: &str) -> Outcome {
        Outcome { status: 0, out: out.into(), err: String::new() }
    }

    /// Asserts success, and that the output is this text and a final newline.
    #[track_caller]
    pub fn prints(&self, text: &str) {
        assert_eq!((self.status, self.out.strip_suffix('\n')), (0, Some(text)), "{}", self.err);
    }

    /// Asserts this status, no output, and a message that contains each of the parts.
    ///
    /// The statuses are 1 for an error in the program, 2 for wrong usage or a file that cannot be read or written,
    /// 3 for a failure at run time, and 4 for input that is malformed or does not fit.
    #[track_caller]
    pub fn stops(&self, status: i32, parts: &[&str]) {
        assert_eq!((self.status, self.out.as_str()), (status, ""), "{}", self.err);
        for part in parts {
            assert!(self.err.contains(part), "no {part:?} in:\n{}", self.err);
        }
    }

    /// Counts the errors on standard error, which must be in the format for people.
    pub fn error_count(&self) -> usize {
        self.err.matches("error[").count()
    }

    /// Parses each line of standard error as JSON.
    pub fn messages(&self) -> Vec<serde_json::Value> {
        self.err.lines().map(|line| serde_json::from_str(line).unwrap_or_else(|_| panic!("not JSON: {line}"))).collect()
    }
}

/// Returns the command under test. If it was built for another machine, `REKIND_TEST_EMULATOR` names what runs it.
fn command() -> Command {
    let Some(emulator) = std::env::var_os("REKIND_TEST_EMULATOR") else { return Command::new(BINARY) };
    let mut command = Command::new(emulator);
    command.arg(BINARY);
    command
}

/// Runs the command at the root of the repository, with no input.
pub fn rekind(arguments: &[impl AsRef<OsStr>]) -> Outcome {
    Outcome::from_command(command().args(arguments).current_dir(repository()), b"")
}

/// Runs the command with `--stats` on every engine. Returns the outcome, without its statistics, if all the engines
/// agree on it and none leaks. Otherwise it describes what went wrong.
pub fn on_every_engine(arguments: &[&str]) -> Result<Outcome, String> {
    let expected = run_without_leaks(REFERENCE_ENGINE, arguments)?;
    for engine in COMPILED_ENGINES {
        let outcome = run_without_leaks(engine, arguments)?;
        if outcome != expected {
            return Err(format!("{engine:?} gives {outcome:?}, but {REFERENCE_ENGINE:?} gives {expected:?}"));
        }
    }
    Ok(expected)
}

fn run_without_leaks(engine: &[&str], arguments: &[&str]) -> Result<Outcome, String> {
    let mut outcome = rekind(&[&["--stats"], engine, arguments].concat());
    // The statistics are the last line of standard error.
    let last_line_start = outcome.err.trim_end().rfind('\n').map_or(0, |newline| newline + 1);
    let last_line = outcome.err.split_off(last_line_start);
    match serde_json::from_str::<serde_json::Value>(&last_line) {
        Ok(statistics) if statistics["leaked_objects"] == 0 => Ok(outcome),
        _ => Err(format!("{engine:?} leaks, or does not run: {outcome:?}")),
    }
}

/// Asserts that `check` finds exactly one error in each program. Returns the programs with their messages, as the text
/// of a snapshot.
#[track_caller]
pub fn single_error_transcript(programs: &[&str]) -> String {
    let mut transcript = String::new();
    for program in programs {
        let outcome = rekind(&["check", "-e", program]);
        assert_eq!((outcome.status, outcome.error_count()), (1, 1), "{program}\n{}", outcome.err);
        transcript += &format!("===\n{program}\n---\n{}\n", outcome.err);
    }
    transcript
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

    /// Adds a file, and any folders that its name passes through.
    pub fn with(self, name: &str, content: impl AsRef<[u8]>) -> Folder {
        let path = self.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
        self
    }

    /// Runs the command in this folder, with no input.
    pub fn rekind(&self, arguments: &[&str]) -> Outcome {
        self.pipe("", arguments)
    }

    /// Runs the command in this folder, with this standard input.
    pub fn pipe(&self, input: &str, arguments: &[&str]) -> Outcome {
        Outcome::from_command(command().args(arguments).current_dir(self.path()), input.as_bytes())
    }
}
