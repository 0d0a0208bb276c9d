//! Help for a program that is right, but was run with the wrong flags or in the wrong mode.
//!
//! ```text
//! the program needs   the event is        help
//!
//! tags                {"type":"buy"}      --tag type
//! a list              {"id":1}            rekind slurp
//! a string            {"id":1}            --from lines
//! anything            its own state       --merge
//! ```

use rekind_lowering::Request;
use rekind_runtime::json::{self, Json};
use rekind_spelling::excerpt;
use rekind_stream::{Flaw, Location, Misfit, Mode, Options, Probe, Problem, Sample, Shape};

use super::search::{Trials, Version};

/// The keys that hold the kind of an event by custom, in the order in which they are suggested for `--tag`.
const CUSTOMARY_TAG_KEYS: [&str; 6] = ["type", "kind", "event", "tag", "op", "action"];

/// Returns a flag or a mode under which the program, as it stands, gets past a misfit of the sample.
pub fn help_without_edit(
    trials: &Trials,
    program: &Version,
    options: &Options,
    problem: &Problem,
    sample: &Sample,
    misfit: &Misfit,
) -> Option<String> {
    let is_first_line = matches!(problem.location.as_deref(), Some(Location { line: 1, element: None, .. }));
    if is_first_line && are_states(program, sample) {
        return Some("if these are states that `--partial` wrote, use `--merge`".into());
    }
    let is_whole_event = misfit.path.is_empty();
    match &misfit.flaw {
        Flaw::NotOfShape(Shape::Tags(labels)) => tag_flag(program, options, sample, misfit, labels),
        Flaw::NotOfShape(Shape::Array) if is_whole_event && is_item_for_slurp(trials, program, options, sample) => {
            Some("the program takes a list; to give it all the events as one, use `rekind slurp`".into())
        }
        Flaw::NotOfShape(Shape::String) if is_whole_event && (is_first_line || misfit.is_csv) => {
            Some("to read each line as text, use `--from lines`".into())
        }
        _ => None,
    }
}

/// Whether the program is a `fold` that could merge the sample and all its neighbours.
fn are_states(program: &Version, sample: &Sample) -> bool {
    let Some(merge) = program.image.entries.iter().find(|entry| entry.name == "merge") else { return false };
    let mut probe = Probe::new(&program.image.types, merge.result, None);
    probe.is_state(sample) && sample.neighbours().iter().all(|neighbour| probe.is_state(neighbour))
}

/// Whether `slurp` would take the program, and the sample has the outer shape of an item of its list.
fn is_item_for_slurp(trials: &Trials, program: &Version, options: &Options, sample: &Sample) -> bool {
    if !matches!(options.mode, Mode::Map | Mode::Filter) {
        return false;
    }
    let Some(version) = trials.check_in_mode(program, Request::Slurp { flatten: options.flatten }) else {
        return false;
    };
    let options = Options { mode: Mode::Slurp, ..options.clone() };
    Probe::for_events(&version.image, &options).misfit(sample).is_none_or(|misfit| !misfit.path.is_empty())
}

/// Suggests `--tag` with a key under which the object that was found has one of `labels`, or with a customary key.
fn tag_flag(
    program: &Version,
    options: &Options,
    sample: &Sample,
    misfit: &Misfit,
    labels: &[String],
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
    let next = Probe::for_events(&program.image, &options).misfit(sample);
    if next.is_some_and(|next| next.path == misfit.path && next.flaw == misfit.flaw) {
        return None;
    }
    Some(format!("to take the tag from the key {}, use `--tag {}`", excerpt(&key), shell_word(&key)))
}

/// Quotes a word for the shell, if it needs that.
fn shell_word(word: &str) -> String {
    if !word.is_empty() && word.chars().all(|character| character.is_alphanumeric() || "_.@".contains(character)) {
        return word.into();
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}
