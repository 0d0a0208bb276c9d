//! The keys by which the program and JSON know the columns of a CSV file.
//!
//! A column's key is its name, unless an earlier column has that name too. It then gets an *alias*: the name with the
//! first number after it that makes it unique. Written CSV has the names again.
//!
//! ```text
//! header   a,b,a     a,a,a_2     ,x,
//! keys     a,b,a_2   a,a_3,a_2   ,x,_2
//! ```

use std::collections::{HashMap, HashSet};

/// The aliases that the files of a run have been given. A later file keeps them where it can, so that its columns are
/// written under those of the earlier.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Aliases {
    /// For each name that has been repeated, the keys of its second column, its third, and so on.
    keys_by_name: HashMap<String, Vec<String>>,
    /// The name to write for each alias of the latest file.
    names_by_key: HashMap<String, String>,
}

impl Aliases {
    /// Returns a different key for each name in the header of the next file. If the program names a column by its
    /// alias, as `is_named_by_program` says, then the column is also written under it.
    pub fn assign_keys(&mut self, names: &[String], is_named_by_program: impl Fn(&str) -> bool) -> Vec<String> {
        self.names_by_key.clear();
        let mut taken: HashSet<String> = names.iter().cloned().collect();
        let mut repeats: HashMap<&str, Repeats> = HashMap::new();
        let mut keys = Vec::new();
        for name in names {
            let Some(repeats) = repeats.get_mut(name.as_str()) else {
                repeats.insert(name, Repeats { count: 0, last_number: 1 });
                keys.push(name.clone());
                continue;
            };

            let earlier_keys = self.keys_by_name.entry(name.clone()).or_default();
            let key = match earlier_keys.get(repeats.count) {
                Some(key) if !taken.contains(key) => key.clone(),
                _ => repeats.next_free_key(name, &taken),
            };
            if earlier_keys.len() == repeats.count {
                earlier_keys.push(key.clone());
            }
            repeats.count += 1;

            if !is_named_by_program(&key) {
                self.names_by_key.insert(key.clone(), name.clone());
            }
            taken.insert(key.clone());
            keys.push(key);
        }
        keys
    }

    /// Returns the name under which the column with this key is written to CSV.
    pub fn written_name<'a>(&'a self, key: &'a str) -> &'a str {
        self.names_by_key.get(key).map_or(key, String::as_str)
    }
}

/// The columns of one header, so far, that repeat the name of an earlier one.
struct Repeats {
    count: usize,
    /// The greatest number that has been tried after the name.
    last_number: usize,
}

impl Repeats {
    /// Returns the name followed by the next number with which it is not taken.
    fn next_free_key(&mut self, name: &str, taken: &HashSet<String>) -> String {
        loop {
            self.last_number += 1;
            let key = format!("{name}_{}", self.last_number);
            if !taken.contains(&key) {
                return key;
            }
        }
    }
}
