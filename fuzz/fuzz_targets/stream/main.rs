//! Fuzzes the readers and writers of streams with any bytes, whose events pass through typed programs.
//!
//! The first byte of the fuzzer's data chooses one of the [`PROPERTIES`], the next eight choose the options and the
//! program, and the rest is the input. Besides, nothing may panic or leak, and the JSON parser must accept just what
//! `serde_json` accepts. The vector instructions need long inputs, which `-len_control=0` gives from the start:
//!
//! ```sh
//! cargo fuzz run --sanitizer none stream -- -dict=fuzz/stream.dict -max_len=1024 -len_control=0 -max_total_time=600
//! ```

#![no_main]

mod case;
mod modes;
mod outputs;
mod readers;

use libfuzzer_sys::fuzz_target;

use crate::case::{Case, Choices};

const PROPERTIES: [fn(&Case, &mut Choices); 11] = [
    readers::check_chunks,
    readers::check_tag_field,
    readers::check_text,
    modes::check_slurp,
    modes::check_side_file,
    modes::check_parallel_fold,
    modes::check_states,
    outputs::check_json_array,
    outputs::check_limit,
    outputs::check_dotted,
    outputs::check_infer,
];

fuzz_target!(|data: &[u8]| {
    let Some((&property, rest)) = data.split_first() else { return };
    let Some((&choice_bytes, input)) = rest.split_first_chunk() else { return };
    if let Ok(text) = std::str::from_utf8(input) {
        readers::check_json_parser(text);
    }

    let mut choices = Choices(u64::from_le_bytes(choice_bytes));
    let case = Case::new(input.to_vec(), &mut choices);
    PROPERTIES[usize::from(property) % PROPERTIES.len()](&case, &mut choices);
});
