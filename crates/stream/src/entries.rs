//! The entries of a compiled program that a stream calls, and the check that their types can be read and written.

use rekind_runtime::image::Image;
use rekind_runtime::{Type, TypeId};

use crate::partial::check_state_type;
use crate::problem::{Cause, Problem};
use crate::{Mode, Options};

/// The entry that takes the events.
pub struct EventEntry {
    /// The position of the entry among those of the image.
    pub index: usize,
    pub event_type: TypeId,
}

impl EventEntry {
    pub fn find(image: &Image, options: &Options) -> Self {
        let name = match options.mode {
            Mode::Fold if options.reads_states && find_entry(image, "merge").is_some() => "merge",
            Mode::Fold | Mode::Scan => "step",
            Mode::Map | Mode::Filter | Mode::Slurp => "main",
        };
        let index = find_entry(image, name).expect("the program was compiled for this mode");
        let parameter = *image.entries[index].parameters.last().expect("the entry's last parameter is the input");
        let event_type = match image.types.get(parameter) {
            &Type::List(item) if options.mode == Mode::Slurp => item,
            _ => parameter,
        };
        Self { index, event_type }
    }
}

pub fn find_entry(image: &Image, name: &str) -> Option<usize> {
    image.entries.iter().rposition(|entry| entry.name == name)
}

/// Fails if the program reads or writes a function, or if its results are to be flattened but have no items.
pub fn check_types(image: &Image, options: &Options) -> Result<(), Problem> {
    check_state_type(image, options)?;
    let types = &image.types;
    let entry = EventEntry::find(image, options);
    let result_type = written_type(image, &entry, options.mode);
    let has_items = types.sequence_item(result_type).is_some()
        || types.option_item(result_type).is_some()
        || matches!(types.get(result_type), Type::Map(..));

    let message = if types.contains_function(entry.event_type) {
        format!("a function cannot be read, and the program's events are {}", types.describe(entry.event_type))
    } else if types.contains_function(result_type) {
        format!("a function cannot be written, and the program's results are {}", types.describe(result_type))
    } else if options.flatten && !has_items {
        let result = types.describe(result_type);
        format!("`--flatten` needs an Option, a List, an Array, a Set, a Map or a Dict, but the program gives {result}")
    } else {
        return Ok(());
    };
    Err(Problem::new(Cause::UnsupportedType, message))
}

/// Returns the type of the values that the program gives to be written, before any flattening.
fn written_type(image: &Image, entry: &EventEntry, mode: Mode) -> TypeId {
    let result_type = image.entries[entry.index].result;
    match (mode, image.types.get(result_type)) {
        // A step of a scan gives a pair of the new state and the results.
        (Mode::Scan, Type::Tuple(pair)) => pair[1],
        (Mode::Fold, _) => match find_entry(image, "finish") {
            Some(finish) => image.entries[finish].result,
            None => result_type,
        },
        _ => result_type,
    }
}
