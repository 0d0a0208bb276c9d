//! The search for a version of the program that accepts a sample of the input.
//!
//! Each edit is checked and elaborated, which gives the type at which it reads its input, and the sample is read at
//! that type. No version is ever run. If the sample then fails at another place, the search goes on from there.
//!
//! ```text
//! e.a + e.b                       {}    `a` is missing
//!   e.a? + e.b                          does not check
//!   (e.a ?? 0.0) + e.b                  `b` is missing
//!     (e.a ?? 0.0) + (e.b ?? 0.0)       fits, and becomes the help
//! ```
//!
//! An edit is also dropped if it refuses a neighbour of the sample that the program accepted before.

use rekind_frontend::Span;
use rekind_lowering::Request;
use rekind_runtime::Site;
use rekind_runtime::image::Image;
use rekind_stream::{Flaw, Misfit, Probe, Sample};
use rekind_typer::Checked;

use super::draft::Draft;
use super::edits::{Edit, edits_for, edits_for_empty_operand, similar_key};
use super::outline::Outline;
use crate::driver::{ParsedProgram, in_mode};

/// The work that one search may do, in steps of the type checker.
const MAX_WORK: u64 = 20_000_000;

/// Each trial counts as this much further work, which allows 400 at most, and each byte of its source as this much.
const WORK_PER_TRIAL: u64 = 50_000;
const WORK_PER_BYTE: u64 = 20;

/// The most edits that one help combines.
const MAX_EDITS: usize = 16;

/// A version of the program that checks.
pub struct Version {
    draft: Draft,
    parsed: ParsedProgram,
    checked: Checked,
    /// The types and the entries of the program. It has no code.
    pub image: Image,
    /// The span of each site.
    sites: Vec<Span>,
}

impl Version {
    fn outline(&self) -> Outline<'_> {
        Outline::new(&self.parsed.program, &self.checked)
    }

    fn span(&self, site: Option<Site>) -> Span {
        self.sites[site.unwrap_or(Site::CALLER).0 as usize]
    }
}

/// Checks versions of a program until it has done [`MAX_WORK`].
pub struct Trials {
    request: Request,
    is_strict: bool,
    work: u64,
}

impl Trials {
    pub fn new(request: Request, is_strict: bool) -> Trials {
        Trials { request, is_strict, work: 0 }
    }

    /// Checks a version again, for another mode with the same named arguments.
    pub fn check_in_mode(&self, version: &Version, mode: Request) -> Option<Version> {
        Trials::new(in_mode(&self.request, mode), self.is_strict).check(version.draft.clone())
    }

    pub fn check(&mut self, draft: Draft) -> Option<Version> {
        self.work += WORK_PER_TRIAL + WORK_PER_BYTE * draft.byte_count() as u64;
        if self.work > MAX_WORK {
            return None;
        }
        let parsed = draft.parse();
        let checked = parsed.check_without_help(self.is_strict)?;
        self.work += checked.store.steps();
        if checked.has_errors() {
            return None;
        }
        let program = rekind_lowering::elaborate(&parsed.program, &checked, &self.request).ok()?;
        let entries = program.entries.into_iter().map(|entry| entry.signature).collect();
        let image = Image { types: program.types, globals: Vec::new(), shares_globals: false, entries };
        Some(Version { draft, parsed, checked, image, sites: program.sites })
    }
}

/// One search for a help.
pub struct Search<'a> {
    trials: Trials,
    original: &'a Version,
    sample: &'a Sample,
    /// Makes the probe that reads the sample for a version, unless that version is of no use.
    make_probe: &'a dyn Fn(&Image) -> Option<Probe>,
    /// The neighbours of the sample that the original accepts.
    neighbours: Vec<Sample>,
    /// The path and the flaw of each misfit that the edits so far have mended.
    mended: Vec<(String, Flaw)>,
    edits: Vec<Edit>,
}

impl<'a> Search<'a> {
    pub fn new(
        trials: Trials,
        original: &'a Version,
        sample: &'a Sample,
        make_probe: &'a dyn Fn(&Image) -> Option<Probe>,
    ) -> Search<'a> {
        let mut neighbours = sample.neighbours();
        if let Some(mut probe) = make_probe(&original.image) {
            neighbours.retain(|neighbour| probe.misfit(neighbour).is_none());
        }
        Search { trials, original, sample, make_probe, neighbours, mended: Vec::new(), edits: Vec::new() }
    }

    /// Returns the help for a misfit of the sample with the original program.
    pub fn help_for_misfit(mut self, misfit: Misfit) -> Option<String> {
        // The problem with a header has a help already for each column that is spelt almost right.
        if self.sample.is_header() && similar_key(&misfit).is_some() {
            return None;
        }
        let draft = self.mend(self.original, misfit)?;
        self.describe(&draft)
    }

    /// Returns the help for a row that fits, but whose empty cell was compared with a number at `site`.
    pub fn help_for_empty_operand(mut self, site: Site) -> Option<String> {
        let outline = self.original.outline();
        let site = self.original.span(Some(site));
        let columns = self.sample.empty_columns();
        let edits = columns.iter().flat_map(|column| edits_for_empty_operand(&outline, column, site)).collect();
        let draft = self.try_edits(self.original, edits)?;
        self.describe(&draft)
    }

    fn mend(&mut self, version: &Version, misfit: Misfit) -> Option<Draft> {
        let identity = (misfit.path.clone(), misfit.flaw.clone());
        if self.mended.contains(&identity) || self.edits.len() == MAX_EDITS {
            return None;
        }
        let examples: Vec<&str> = self.neighbours.iter().filter_map(Sample::json).collect();
        let edits = edits_for(&version.outline(), &misfit, version.span(misfit.site), &examples);
        self.mended.push(identity);
        let draft = self.try_edits(version, edits);
        self.mended.pop();
        draft
    }

    /// Returns the first draft that accepts the sample, of those that start with one of the edits.
    fn try_edits(&mut self, version: &Version, edits: Vec<Edit>) -> Option<Draft> {
        let shown_options = version.outline().count_shown_options();
        for edit in edits {
            let Some(draft) = version.draft.edited(&version.parsed.program.sources, &edit.splices) else { continue };
            let Some(edited) = self.trials.check(draft) else { continue };
            let Some(mut probe) = (self.make_probe)(&edited.image) else { continue };
            if edited.outline().count_shown_options() > shown_options
                || self.neighbours.iter().any(|neighbour| probe.misfit(neighbour).is_some())
            {
                continue;
            }
            self.edits.push(edit);
            let Some(misfit) = probe.misfit(self.sample) else { return Some(edited.draft) };
            if let Some(draft) = self.mend(&edited, misfit) {
                return Some(draft);
            }
            self.edits.pop();
        }
        None
    }

    fn describe(&self, draft: &Draft) -> Option<String> {
        let changes = draft.describe_changes(&self.original.draft)?;
        let purpose = &self.edits.first()?.purpose;
        let has_default = self.edits.iter().any(|edit| edit.has_default);
        let choice = if has_default { ", with the default that you want" } else { "" };
        Some(format!("{purpose}, write {changes}{choice}"))
    }
}
