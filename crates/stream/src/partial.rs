//! The states of a `fold`, which `--partial` writes and `--merge` reads.
//!
//! A state is JSON that is written and read by its type, and that carries the value exactly. Users store states, so
//! the format may grow but not change. `docs/states.md` defines it.
//!
//! ```text
//! value                              state
//! {n = 2, sum = 3.0}                 {"n":2,"sum":3.0}
//! (Some None, 1.0 / 0.0)             [{"$some":null},"Infinity"]
//! the cell 007, of open type         {"$cell":"007"}
//! ```
//!
//! | module | job |
//! |---|---|
//! | `marks` | the keys that start with `$`, which say what ordinary JSON cannot |
//! | `write` | a state from a value |
//! | `events` | a worker's steps through the states of an input |
//! | `read` | a value from a state |
//! | `cursor` | the tokens of a state, at any depth of nesting |
//! | `error` | why a state could not be read |

mod cursor;
mod error;
mod events;
mod marks;
mod read;
mod write;

use rekind_runtime::Fault;
use rekind_runtime::image::Image;

pub use self::read::read_state;
use self::write::write_state;
use crate::Options;
use crate::entries::find_entry;
use crate::problem::{Cause, Problem};
use crate::worker::Worker;

/// The limit on the length of a state in gibibytes, as messages give it.
const MAX_STATE_GIB: usize = 2;

/// The limit on the length of a state. It is the same for writing and for reading.
const MAX_STATE_BYTES: usize = MAX_STATE_GIB << 30;

/// Fails if the options ask for states that the program cannot write or cannot merge.
pub fn check_state_type(image: &Image, options: &Options) -> Result<(), Problem> {
    if !options.writes_state && !options.reads_states {
        return Ok(());
    }
    if options.reads_states && find_entry(image, "merge").is_none() {
        let message = "`--merge` combines states with the program's `merge`, but it has none";
        let help = "add `merge = fun a b -> ...` beside `init` and `step`; for a sum, that is `merge = (+)`";
        return Err(Problem::new(Cause::UnsupportedType, message).with_help(help));
    }
    let init = find_entry(image, "init").expect("the program was compiled as a fold");
    let state_type = image.entries[init].result;
    if image.types.contains_function(state_type) {
        let action = if options.writes_state { "written" } else { "read" };
        let message =
            format!("a function cannot be {action}, and the program's state is {}", image.types.describe(state_type));
        return Err(Problem::new(Cause::UnsupportedType, message));
    }
    Ok(())
}

impl Worker {
    /// Puts the last state of a `fold` in the worker's output, as one line.
    pub fn format_state(&mut self) -> Result<(), Problem> {
        let Some(state) = self.evaluator.take_state() else { return Ok(()) };
        // A value may share its parts, so its text can be far larger than the heap.
        let max_bytes = MAX_STATE_BYTES.min(self.options.limits.memory);
        let mut store = self.evaluator.instance.store();
        let text = write_state(&mut store, &state, max_bytes);
        store.release(state);
        match text {
            Some(text) => {
                self.output.bytes = text;
                self.output.bytes.push(b'\n');
                Ok(())
            }
            None if max_bytes < MAX_STATE_BYTES => Err(Fault::Memory.into()),
            None => Err(too_long(Cause::Unwritable)),
        }
    }
}

fn too_long(cause: Cause) -> Problem {
    Problem::new(cause, format!("a state is longer than the limit of {MAX_STATE_GIB} GiB"))
}
