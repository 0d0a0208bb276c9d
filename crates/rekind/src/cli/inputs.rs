//! The files that a stream command reads, and how far it has got with them.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use rekind_frontend::FileId;
use rekind_stream::{Input, InputFormat, Reader};
use same_file::Handle;

use super::report::Stop;
use crate::driver::Syntax;

/// A run that is over sooner shows no progress bar.
const PATIENCE: Duration = Duration::from_millis(300);
/// With this much to read, it shows one from the start.
const LONG_INPUT_BYTES: u64 = 32 << 20;

struct Found {
    /// `None` for standard input.
    path: Option<PathBuf>,
    format: InputFormat,
    /// Known only of a regular file.
    length: Option<u64>,
}

impl Found {
    fn name(&self) -> String {
        self.path.as_ref().map_or("<stdin>".into(), |path| path.display().to_string())
    }

    /// Only a regular file is opened for this: opening a pipe may wait, or end it.
    fn is(&self, other: &Handle) -> bool {
        self.length.is_some()
            && self.path.as_ref().map_or_else(Handle::stdin, Handle::from_path).is_ok_and(|it| it == *other)
    }
}

pub struct Inputs(Vec<Found>);

impl Inputs {
    /// Checks every file before any is read, and opens each only in its turn.
    pub fn find(paths: &[PathBuf], stated: Option<InputFormat>) -> Result<Inputs, Stop> {
        let standard = [PathBuf::from("-")];
        let found = if paths.is_empty() { &standard } else { paths }.iter().map(|path| {
            let format = stated.unwrap_or_else(|| format_by_name(path));
            let path = Some(path.clone()).filter(|path| path != "-");
            let metadata = match &path {
                None => Handle::stdin().and_then(|stdin| stdin.as_file().metadata()).ok(),
                Some(path) => {
                    Some(readable(path).map_err(|error| Stop::file(format!("read {}", path.display()), &error))?)
                }
            };
            Ok(Found { path, format, length: metadata.filter(fs::Metadata::is_file).map(|it| it.len()) })
        });
        let inputs = Inputs(found.collect::<Result<_, Stop>>()?);
        match Handle::stdout().ok().and_then(|output| inputs.0.iter().find(|input| input.is(&output))) {
            Some(input) => Err(Stop::usage(format!("the output goes to {}, which is also an input", input.name()))),
            None => Ok(inputs),
        }
    }

    pub fn create_rejects(&self, path: &Path, syntax: &Syntax) -> Result<File, Stop> {
        let is_file = |path: &Path| path.is_file();
        if let Some(rejects) = Some(path).filter(|path| is_file(path)).and_then(|path| Handle::from_path(path).ok()) {
            let sources = &syntax.program.sources;
            let programs = (0..sources.count() as u32).map(|file| Path::new(&*sources[FileId(file)].name));
            let is_program = programs.filter(|it| is_file(it)).flat_map(Handle::from_path).any(|it| it == rejects);
            let is_output = Handle::stdout().is_ok_and(|output| output == rejects);
            let uses = [
                (self.0.iter().any(|it| it.is(&rejects)), "an input"),
                (is_program, "the program"),
                (is_output, "the output"),
            ];
            if let Some((_, what)) = uses.into_iter().find(|(is_used, _)| *is_used) {
                return Err(Stop::usage(format!("`--rejects` would overwrite {}, which is {what}", path.display())));
            }
        }
        File::create(path).map_err(|error| Stop::file(format!("write {}", path.display()), &error))
    }

    pub fn progress(&self) -> Progress {
        let total: Option<u64> = self.0.iter().map(|input| input.length).sum();
        let bar = total.filter(|_| io::stderr().is_terminal()).map(|total| {
            let style =
                ProgressStyle::with_template("{wide_bar} {bytes}/{total_bytes} {eta}").expect("a valid template");
            ProgressBar::with_draw_target(Some(total), ProgressDrawTarget::hidden()).with_style(style)
        });
        Progress(bar)
    }

    pub fn into_stream(self, progress: &Progress) -> Vec<Input> {
        let input = |found: Found| {
            let (name, progress) = (found.name(), progress.clone());
            let open = move || {
                let inner: Reader = match found.path {
                    Some(path) => Box::new(File::open(path)?),
                    None => Box::new(io::stdin()),
                };
                Ok(Box::new(progress.around(inner)) as Reader)
            };
            Input { name, format: found.format, is_live: found.length.is_none(), open: Box::new(open) }
        };
        self.0.into_iter().map(input).collect()
    }
}

fn readable(path: &Path) -> io::Result<fs::Metadata> {
    match fs::metadata(path)? {
        metadata if metadata.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
        metadata if metadata.is_file() => File::open(path).map(|_| metadata),
        metadata => Ok(metadata),
    }
}

fn format_by_name(path: &Path) -> InputFormat {
    let name = path.to_string_lossy().to_ascii_lowercase();
    match name.trim_end_matches(".gz").rsplit_once('.').map(|(_, extension)| extension) {
        Some("json") => InputFormat::JsonOrLines,
        Some("csv") => InputFormat::Csv,
        Some("tsv" | "tab") => InputFormat::Tsv,
        _ => InputFormat::JsonLines,
    }
}

/// A progress bar, if there is a terminal to show it on and a length to measure by.
#[derive(Clone)]
pub struct Progress(Option<ProgressBar>);

impl Progress {
    /// Hides the bar while something else is written.
    pub fn suspend<T>(&self, write: impl FnOnce() -> T) -> T {
        match &self.0 {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }

    pub fn clear(&self) {
        self.0.iter().for_each(ProgressBar::finish_and_clear);
    }

    /// A reader that moves the bar on, or standard output that keeps clear of it.
    pub fn around<T>(&self, inner: T) -> Watched<T> {
        Watched { inner, progress: self.clone() }
    }
}

pub struct Watched<T> {
    inner: T,
    progress: Progress,
}

impl Read for Watched<Reader> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        if let Some(bar) = &self.progress.0 {
            if bar.is_hidden() && (bar.elapsed() > PATIENCE || bar.length() >= Some(LONG_INPUT_BYTES)) {
                bar.set_draw_target(ProgressDrawTarget::stderr());
            }
            bar.inc(count as u64);
        }
        Ok(count)
    }
}

impl Write for Watched<io::Stdout> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let shares_terminal = self.progress.0.is_some() && self.inner.is_terminal();
        let mut write = || self.inner.write_all(bytes).map(|()| bytes.len());
        if shares_terminal { self.progress.suspend(write) } else { write() }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}
