//! Chooses the help for input that is malformed or does not fit: a flag, another mode, an edit, or else skipping.

use rekind_lowering::{ARGUMENTS_ENTRY, Request};
use rekind_runtime::image::Image;
use rekind_runtime::{Type, TypeId};
use rekind_stream::{Cause, Options, Probe, Problem, Sample};

use super::draft::Draft;
use super::invocation::help_without_edit;
use super::search::{Search, Trials};
use crate::Error;
use crate::diagnostic::HELP_PREFIX;
use crate::driver::{ParsedProgram, on_compiler_stack};

const SKIP_HELP: &str = "to pass over such events, use `--on-error skip`";

/// What is needed to try other versions of a program on its input. It does no work until a problem is reported.
#[derive(Clone)]
pub struct Advisor {
    draft: Draft,
    request: Request,
    is_strict: bool,
}

/// An [`Advisor`] for the events of a job.
#[derive(Clone)]
pub struct JobAdvisor {
    advisor: Advisor,
    options: Options,
}

impl Advisor {
    pub fn new(parsed: &ParsedProgram, request: &Request, is_strict: bool) -> Advisor {
        Advisor { draft: Draft::of(parsed), request: request.clone(), is_strict }
    }

    pub fn for_job(self, options: &Options) -> JobAdvisor {
        JobAdvisor { advisor: self, options: options.clone() }
    }

    /// Returns an edit after which `main` accepts `json` as the argument at `index`.
    pub fn help_for_argument(&self, index: usize, json: &str) -> Option<String> {
        self.find_edit(&Sample::of_json(json), &|image| {
            Some(Probe::new(&image.types, *image.entries.last()?.parameters.get(index)?, None))
        })
    }

    /// Returns an edit after which `main` accepts `json` as the `--argjson` called `name`.
    pub fn help_for_named(&self, name: &str, json: &str, options: &Options) -> Option<String> {
        self.find_edit(&Sample::of_json(json), &|image| {
            Some(Probe::new(&image.types, named_type(image, name)?, options.tag_field.clone()))
        })
    }

    /// Gives a problem with the `--slurpfile` called `name` the help of an edit, if one is found.
    pub fn advise_side_file(&self, name: &str, mut problem: Problem, options: &Options) -> Problem {
        let Some(sample) = problem.sample.take().filter(|sample| may_improve(&problem, sample)) else { return problem };
        let make_probe = |image: &Image| {
            let list_type = named_type(image, name)?;
            let list_type = image.types.option_item(list_type).unwrap_or(list_type);
            Some(Probe::new(&image.types, image.types.sequence_item(list_type)?, options.tag_field.clone()))
        };
        if let Some(help) = self.find_edit(&sample, &make_probe) {
            replace_help(&mut problem, &sample, &help);
        }
        problem
    }

    fn find_edit(&self, sample: &Sample, make_probe: &dyn Fn(&Image) -> Option<Probe>) -> Option<String> {
        on_deep_stack(|| {
            let mut trials = Trials::new(self.request.clone(), self.is_strict);
            let original = trials.check(self.draft.clone())?;
            let misfit = make_probe(&original.image)?.misfit(sample)?;
            Search::new(trials, &original, sample, make_probe).help_for_misfit(misfit)
        })
    }
}

impl JobAdvisor {
    /// Gives a problem the best help that can be found.
    pub fn advise(&self, mut problem: Problem) -> Problem {
        let Some(sample) = problem.sample.take().filter(|sample| may_improve(&problem, sample)) else { return problem };
        if problem.cause == Cause::Mismatch
            && let Some(help) = on_deep_stack(|| self.find_help(&problem, &sample))
        {
            replace_help(&mut problem, &sample, &help);
        } else if !sample.is_header() && !self.options.skip_errors && !self.options.reads_states {
            suggest_skipping(&mut problem);
        }
        problem
    }

    fn find_help(&self, problem: &Problem, sample: &Sample) -> Option<String> {
        let JobAdvisor { advisor, options } = self;
        let mut trials = Trials::new(advisor.request.clone(), advisor.is_strict);
        let original = trials.check(advisor.draft.clone())?;
        let make_probe = |image: &Image| {
            // `--flatten` must still take the items of a list, and not the list out of an `Option`.
            let flattens_other_level = options.flatten && gives_option(image) != gives_option(&original.image);
            if flattens_other_level { None } else { Some(Probe::for_events(image, options)) }
        };

        let Some(misfit) = Probe::for_events(&original.image, options).misfit(sample) else {
            return Search::new(trials, &original, sample, &make_probe).help_for_empty_operand(problem.site?);
        };
        help_without_edit(&trials, &original, options, problem, sample, &misfit)
            .or_else(|| Search::new(trials, &original, sample, &make_probe).help_for_misfit(misfit))
    }
}

fn is_help(note: &str) -> bool {
    note.starts_with(HELP_PREFIX)
}

/// Whether better help is worth seeking. The readers name a flag for an event only if it lets reading go further.
fn may_improve(problem: &Problem, sample: &Sample) -> bool {
    sample.is_header() || !problem.notes.iter().any(|note| is_help(note) && note.contains("`--"))
}

/// Puts a help in place of the others. Those for a header stay, since no trial can tell whether it is the real one.
fn replace_help(problem: &mut Problem, sample: &Sample, help: &str) {
    if !sample.is_header() {
        problem.notes.retain(|note| !is_help(note));
    }
    problem.notes.push(format!("{HELP_PREFIX}{help}"));
}

fn suggest_skipping(problem: &mut Problem) {
    match problem.notes.iter_mut().rfind(|note| is_help(note)) {
        None => problem.notes.push(format!("{HELP_PREFIX}{SKIP_HELP}")),
        // A question such as "did you mean …?" has found the likely cause. Other help is only general.
        Some(help) if problem.cause == Cause::Mismatch && !help.ends_with('?') => {
            help.push_str(&format!("; or else, {SKIP_HELP}"));
        }
        Some(_) => {}
    }
}

/// Returns the type of a named argument. A stream has an entry for their record, and a run takes it first.
fn named_type(image: &Image, name: &str) -> Option<TypeId> {
    let entry = image.entries.iter().find(|entry| entry.name == ARGUMENTS_ENTRY).or(image.entries.last())?;
    let Type::Record(fields) = image.types.get(*entry.parameters.first()?) else { return None };
    fields.iter().find(|(label, _)| **label == *name).map(|(_, type_id)| *type_id)
}

/// Whether what a program writes, or in a `fold` what it writes at the end, is an `Option`.
fn gives_option(image: &Image) -> bool {
    image.entries.last().is_some_and(|entry| image.types.option_item(entry.result).is_some())
}

/// Runs a search on the compiler's stack, since a skipped event is reported on the thread of a worker.
fn on_deep_stack(search: impl FnOnce() -> Option<String>) -> Option<String> {
    on_compiler_stack(|| Ok::<_, Error>(search())).ok()?
}
