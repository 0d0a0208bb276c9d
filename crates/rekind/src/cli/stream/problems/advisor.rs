//! Chooses the help for input that is malformed or does not fit: a flag, another mode, an edit, or else skipping.

use rekind_lowering::Request;
use rekind_runtime::image::Image;
use rekind_runtime::json::{self, Json};
use rekind_spelling::excerpt;
use rekind_stream::{Cause, Flaw, Location, Misfit, Mode, Options, Probe, Problem, Sample, Shape};

use super::draft::Draft;
use super::edits::similar_key;
use super::search::{Search, Trials, Version};
use crate::Error;
use crate::diagnostic::HELP_PREFIX;
use crate::driver::{ParsedProgram, on_compiler_stack};

const SKIP_HELP: &str = "to pass over such events, use `--on-error skip`";

/// The keys that hold the kind of an event by custom, in the order in which they are suggested for `--tag`.
const CUSTOMARY_TAG_KEYS: [&str; 6] = ["type", "kind", "event", "tag", "op", "action"];

/// What is needed to try other versions of a program on its input. It does no work until a problem is reported.
#[derive(Clone)]
pub struct Advisor {
    draft: Draft,
    request: Request,
    is_strict: bool,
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
        let sample = Sample::of_json(json);
        let make_probe =
            |image: &Image| Some(Probe::new(image.types.clone(), *image.entries.last()?.parameters.get(index)?));
        on_deep_stack(|| {
            let (trials, original) = self.check_original(&self.request)?;
            let misfit = make_probe(&original.image)?.misfit(&sample)?;
            Search::new(trials, &original, &sample, &make_probe).help_for_misfit(misfit)
        })
    }

    /// Checks the program as it stands, for a request. It also returns the trials that are left for a search.
    fn check_original(&self, request: &Request) -> Option<(Trials, Version)> {
        let mut trials = Trials::new(request.clone(), self.is_strict);
        let original = trials.check(self.draft.clone())?;
        Some((trials, original))
    }
}

/// An [`Advisor`] for the events of a job.
#[derive(Clone)]
pub struct JobAdvisor {
    advisor: Advisor,
    options: Options,
}

impl JobAdvisor {
    /// Gives a problem the best help that can be found.
    pub fn advise(&self, mut problem: Problem) -> Problem {
        let options = &self.options;
        let Some(sample) = problem.sample.take() else { return problem };
        let is_help = |note: &String| note.starts_with(HELP_PREFIX);
        // The readers name a flag only if it lets reading go further.
        let names_flag = problem.notes.iter().any(|note| is_help(note) && note.contains("`--"));
        if names_flag && !sample.is_header() {
            return problem;
        }

        let checked_help = match problem.cause {
            Cause::Mismatch => on_deep_stack(|| self.help_for_event(&problem, &sample)),
            _ => None,
        };
        if let Some(help) = checked_help {
            problem.notes.retain(|note| !is_help(note) || sample.is_header());
            problem.notes.push(format!("{HELP_PREFIX}{help}"));
        } else if !sample.is_header() && !options.skip_errors && !options.reads_states {
            match problem.notes.iter_mut().rfind(|note| is_help(note)) {
                None => problem.notes.push(format!("{HELP_PREFIX}{SKIP_HELP}")),
                // A question such as "did you mean …?" has found the likely cause. Other help is only general.
                Some(help) if problem.cause == Cause::Mismatch && !help.ends_with('?') => {
                    help.push_str(&format!("; or else, {SKIP_HELP}"));
                }
                Some(_) => {}
            }
        }
        problem
    }

    fn help_for_event(&self, problem: &Problem, sample: &Sample) -> Option<String> {
        let options = &self.options;
        let (trials, original) = self.advisor.check_original(&self.advisor.request)?;
        let make_probe = |image: &Image| {
            // `--flatten` must still take the items of a list, and not the list out of an `Option`.
            let flattens_other_level = options.flatten && gives_option(image) != gives_option(&original.image);
            if flattens_other_level { None } else { Some(Probe::for_events(image, options)) }
        };

        let Some(misfit) = Probe::for_events(&original.image, options).misfit(sample) else {
            return Search::new(trials, &original, sample, &make_probe).help_for_empty_operand(problem.site?);
        };
        if sample.is_header() && similar_key(&misfit).is_some() {
            // The problem has a help for each column that is spelt almost right.
            return None;
        }
        let is_first_line = matches!(problem.location.as_deref(), Some(Location { line: 1, element: None, .. }));
        let is_whole_event = misfit.path.is_empty();
        let other_way = match &misfit.flaw {
            Flaw::NotOfShape(Shape::Tags(labels)) => tag_flag(&original, sample, &misfit, labels, options),
            Flaw::NotOfShape(Shape::Array) if is_whole_event => self.slurp_mode(sample),
            Flaw::NotOfShape(Shape::String) if is_whole_event && (is_first_line || misfit.is_csv) => {
                Some("to read each line as text, use `--from lines`".into())
            }
            _ => None,
        };
        other_way.or_else(|| Search::new(trials, &original, sample, &make_probe).help_for_misfit(misfit))
    }

    /// Suggests `slurp` for a program that needs a list, if the sample could be an item of that list.
    fn slurp_mode(&self, sample: &Sample) -> Option<String> {
        let options = &self.options;
        if !matches!(options.mode, Mode::Map | Mode::Filter) {
            return None;
        }
        let request = Request::Slurp { flatten: options.flatten };
        let (_, version) = self.advisor.check_original(&request)?;
        let options = Options { mode: Mode::Slurp, ..options.clone() };
        if Probe::for_events(&version.image, &options).misfit(sample).is_some_and(|misfit| misfit.path.is_empty()) {
            return None;
        }
        Some("the program takes a list; to give it all the events as one, use `rekind slurp`".into())
    }
}

/// Suggests `--tag` with a key under which the object that was found has one of `labels`, or with a customary key.
fn tag_flag(
    version: &Version,
    sample: &Sample,
    misfit: &Misfit,
    labels: &[String],
    options: &Options,
) -> Option<String> {
    if !misfit.found.starts_with('{') {
        return None;
    }
    let object = Json::Text(&misfit.found);
    let is_label =
        |json: &str| json.starts_with('"') && labels.iter().any(|label| *label == json::unescape_lossy(json));
    let key = match json::raw_members(&misfit.found).find(|member| is_label(member.value)) {
        Some(member) => json::unescape_lossy(member.key).into_owned(),
        None => {
            CUSTOMARY_TAG_KEYS.iter().find(|key| object.get(key).is_some_and(|json| json.starts_with('"')))?.to_string()
        }
    };

    let options = Options { tag_field: Some(key.as_str().into()), ..options.clone() };
    let next = Probe::for_events(&version.image, &options).misfit(sample);
    if next.is_some_and(|next| next.path == misfit.path && next.flaw == misfit.flaw) {
        return None;
    }
    Some(format!("to take the tag from the key {}, use `--tag {}`", excerpt(&key), shell_word(&key)))
}

/// Whether what a program writes, or in a `fold` what it writes at the end, is an `Option`.
fn gives_option(image: &Image) -> bool {
    image.entries.last().is_some_and(|entry| image.types.option_item(entry.result).is_some())
}

/// Quotes a word for the shell, if it needs that.
fn shell_word(word: &str) -> String {
    if !word.is_empty() && word.chars().all(|character| character.is_alphanumeric() || "_.@".contains(character)) {
        return word.into();
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}

/// Runs a search on the compiler's stack, since a skipped event is reported on the thread of a worker.
fn on_deep_stack(search: impl FnOnce() -> Option<String>) -> Option<String> {
    on_compiler_stack(|| Ok::<_, Error>(search())).ok()?
}
