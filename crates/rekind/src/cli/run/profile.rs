//! `rekind run --profile`, which finds the lines that take the time and the updates that copy.
//!
//! The program is compiled as usual, and is then [instrumented](rekind_ir::instrument) to keep its current line and its
//! counts of copies in a [`Profile`]. While it runs, another thread samples the current line.

mod lines;
mod report;
mod sampler;

use rekind_ir::counted;
use rekind_ir::instrument::instrument;
use rekind_runtime::Site;
use rekind_runtime::profile::Profile;

use self::lines::LineTable;
use self::report::Report;
use self::sampler::Samples;
use crate::cli::exit::EarlyExit;
use crate::cli::options::{Flags, MessageFormat};
use crate::cli::output::eprint_line;
use crate::driver::SiteTable;

/// Measures one run of a program that was compiled together with it.
pub struct Profiler {
    profile: &'static Profile,
    lines: LineTable,
    /// The samples of the run, or `None` if the program has not started.
    samples: Option<Samples>,
}

impl Profiler {
    /// Instruments a program, and returns the profiler that reads its marks and probes.
    pub fn attach(program: &mut counted::Program, sites: &SiteTable) -> Profiler {
        let lines = LineTable::new(sites);
        let main_line = lines.by_site()[Site::CALLER.0 as usize];
        let profile = Box::leak(Box::new(Profile::new(lines.count(), main_line)));
        instrument(program, profile, lines.by_site());
        Profiler { profile, lines, samples: None }
    }

    /// Takes samples while `run` runs the program.
    pub fn measure<T>(&mut self, run: impl FnOnce() -> T) -> Result<T, EarlyExit> {
        let (result, samples) = sampler::sample_while(self.profile, run)
            .map_err(|error| EarlyExit::io_error("start the profiler's thread", &error))?;
        self.samples = Some(samples);
        Ok(result)
    }

    /// Prints the profile on standard error, if the program has run. A failure of the run is reported first, and is
    /// then not left to the caller.
    pub fn print(&self, outcome: &mut Result<(), EarlyExit>, flags: &Flags) {
        let Some(samples) = &self.samples else { return };
        flags.report_failure(outcome);
        let report = Report::new(self.profile, samples, &self.lines);
        match flags.message_format {
            MessageFormat::Human => eprint_line(report.to_text()),
            MessageFormat::Json => eprint_line(report.to_json()),
        }
    }
}
