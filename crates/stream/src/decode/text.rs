//! Reads a whole input as one text.

use std::io::Read;

use rekind_runtime::Fault;

use super::{Decoded, decode};
use crate::problem::{Location, Problem};
use crate::{Input, Options};

impl Input {
    /// Returns all the text of the input. It is decompressed and decoded as events are, and has no byte-order mark.
    /// Nothing else is changed. A text that is longer than the memory limit is not read to its end.
    pub fn read_text(self, options: &Options) -> Result<String, Problem> {
        let Input { name, open, .. } = self;
        let cannot_read = |error| Problem::cannot_read(&name, &error);
        let Decoded { reader, encoding, .. } =
            decode(open().map_err(cannot_read)?, options.encoding).map_err(cannot_read)?;

        let max_bytes = options.limits.memory;
        let mut bytes = Vec::new();
        reader.take((max_bytes as u64).saturating_add(1)).read_to_end(&mut bytes).map_err(cannot_read)?;
        if bytes.len() > max_bytes {
            return Err(Fault::Memory.into());
        }

        String::from_utf8(bytes).map_err(|error| {
            let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
            let line = valid.iter().filter(|&&byte| byte == b'\n').count() as u64 + 1;
            let mut problem = Problem::malformed(format!("the text is not valid {}", encoding.name()))
                .with_help("name its encoding, as in `--encoding windows-1252`");
            problem.location = Some(Box::new(Location { input: name, line, element: None }));
            problem
        })
    }
}
