//! The programs that the benchmarks of record operations run, as source text. The crate knows nothing of the compiler.
//!
//! The script `compare`, beside this crate, times whole programs against other languages.

#![forbid(unsafe_code)]

/// How many records a program works on. They are made at run time and kept in an array, so each operation must read or
/// produce a record in memory.
pub const RECORD_COUNT: usize = 64;

/// The value of the field that [`Operation::Extend`] adds.
const ADDED_VALUE: i64 = 7;

/// A record operation, for which there is a program that does little else.
#[derive(Clone, Copy, Debug)]
pub enum Operation {
    Select,
    Modify,
    Extend,
    Remove,
}

/// The pieces of source in which the programs of the operations differ.
struct Fragments {
    /// The body of `operate r`, which does the operation once.
    operation: String,
    /// The state before the first round.
    initial_state: &'static str,
    /// An expression that applies `operate` to every record, and gives the state that follows `state`.
    round: String,
    /// A function from the last state to the checksum.
    finish: String,
}

impl Operation {
    pub const ALL: [Self; 4] = [Self::Select, Self::Modify, Self::Extend, Self::Remove];

    /// Returns a program whose `main rounds` does the operation `rounds * RECORD_COUNT` times, in a polymorphic
    /// function, on the middle field of records of `width` integers. Its result is [`Self::checksum`].
    ///
    /// The program makes two arrays: the records of `whole` have the middle field, and those of `short` lack it.
    /// `Modify` works on unshared records, and so in place. `Extend` and `Remove` leave their argument alive, so each
    /// builds a record, and the record that it replaces is freed.
    pub fn program(self, width: usize) -> String {
        // The suffix makes this label sort between two of the numbered ones.
        let middle = format!("f{:03}x", width / 2);
        let other_fields: Vec<String> = (1..width).map(|index| format!("f{index:03} = i + {index}")).collect();
        let other_fields = other_fields.join(", ");
        let Fragments { operation, initial_state, round, finish } = self.fragments(&middle);
        format!(
            "let operate r = {operation}
             let main rounds =
               let whole = Array.init {RECORD_COUNT} (fun i -> {{{other_fields}, {middle} = i}}) in
               let short = Array.init {RECORD_COUNT} (fun i -> {{{other_fields}}}) in
               Int.fold (fun state _ -> {round}) {initial_state} 0 rounds |> {finish}"
        )
    }

    /// Returns the operation's own pieces of its program, given the label of the middle field.
    fn fragments(self, middle: &str) -> Fragments {
        match self {
            Self::Select => Fragments {
                operation: format!("r.{middle}"),
                initial_state: "0",
                round: "Array.fold (fun sum r -> sum + operate r) state whole".into(),
                finish: "identity".into(),
            },
            Self::Modify => Fragments {
                operation: format!("{{r with {middle} = r.{middle} + 1}}"),
                initial_state: "whole",
                round: "Array.map operate state".into(),
                finish: sum_of_field(middle),
            },
            Self::Extend => Fragments {
                operation: format!("{{...r, {middle} = {ADDED_VALUE}}}"),
                initial_state: "whole",
                round: overwrite_state_from("short"),
                finish: sum_of_field(middle),
            },
            Self::Remove => Fragments {
                operation: format!(r"r \\ {middle}"),
                initial_state: "short",
                round: overwrite_state_from("whole"),
                finish: sum_of_field("f001"),
            },
        }
    }

    /// Returns the result that the operation's program must give for `rounds`, which must be at least 1.
    pub fn checksum(self, rounds: i64) -> i64 {
        let record_count = RECORD_COUNT as i64;
        let sum_of_indices = record_count * (record_count - 1) / 2;
        match self {
            Self::Select => rounds * sum_of_indices,
            Self::Modify => sum_of_indices + rounds * record_count,
            Self::Extend => ADDED_VALUE * record_count,
            Self::Remove => sum_of_indices + record_count,
        }
    }
}

/// Returns an expression that sets each element of `state` to the result of `operate` on the same element of `array`.
fn overwrite_state_from(array: &str) -> String {
    format!("Int.fold (fun all i -> Array.set i (operate (Array.at i {array})) all) state 0 {RECORD_COUNT}")
}

/// Returns a function that adds up one field over an array of records.
fn sum_of_field(label: &str) -> String {
    format!("Array.fold (fun sum r -> sum + r.{label}) 0")
}
