//! The programs that the benchmarks run. `compare`, beside this crate, times whole programs against other languages.

#![forbid(unsafe_code)]

/// A record operation, and a program that does little else.
#[derive(Clone, Copy, Debug)]
pub enum Operation {
    Select,
    Modify,
    Extend,
    Remove,
}

/// How many records a program works on. They are made at run time and kept in an array, so each
/// operation must read or produce a record in memory.
pub const RECORDS: usize = 64;

impl Operation {
    pub const ALL: [Self; 4] = [Self::Select, Self::Modify, Self::Extend, Self::Remove];

    /// `main rounds` does the operation `rounds * RECORDS` times, in a polymorphic function, on the
    /// middle field of records of `width` integers. It gives [`Self::checksum`].
    ///
    /// `modify` works on unshared records, so in place. `extend` and `remove` leave their argument
    /// alive, so each builds a record, and the one that it replaces is freed.
    pub fn program(self, width: usize) -> String {
        let others: Vec<String> = (1..width).map(|index| format!("f{index:03} = i + {index}")).collect();
        let (others, middle) = (others.join(", "), format!("f{:03}x", width / 2));
        let records =
            |name: &str, more: &str| format!("let {name} = Array.init {RECORDS} (fun i -> {{{others}{more}}})");
        let (whole, short) = (records("whole", &format!(", {middle} = i")), records("short", ""));
        let each = |result: &str, of: &str| {
            format!("Int.fold (fun all i -> Array.set i (operate (Array.at i {of})) all) {result} 0 {RECORDS}")
        };
        let sum = |label: &str| format!("Array.fold (fun sum r -> sum + r.{label}) 0");
        let (operate, start, round, finish) = match self {
            Self::Select => (
                format!("r.{middle}"),
                "0",
                "Array.fold (fun sum r -> sum + operate r) state whole".into(),
                "identity".into(),
            ),
            Self::Modify => (
                format!("{{r with {middle} = r.{middle} + 1}}"),
                "whole",
                "Array.map operate state".into(),
                sum(&middle),
            ),
            Self::Extend => (format!("{{...r, {middle} = 7}}"), "whole", each("state", "short"), sum(&middle)),
            Self::Remove => (format!("r \\\\ {middle}"), "short", each("state", "whole"), sum("f001")),
        };
        format!(
            "let operate r = {operate}
             let main rounds =
               {whole} in
               {short} in
               Int.fold (fun state _ -> {round}) {start} 0 rounds |> {finish}"
        )
    }

    /// For one round or more.
    pub fn checksum(self, rounds: i64) -> i64 {
        let records = RECORDS as i64;
        let indices = records * (records - 1) / 2;
        match self {
            Self::Select => rounds * indices,
            Self::Modify => indices + rounds * records,
            Self::Extend => 7 * records,
            Self::Remove => indices + records,
        }
    }
}
