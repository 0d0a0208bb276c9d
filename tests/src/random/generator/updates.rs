//! Sequences of reads and writes on one container, which the optimiser may reorder to keep updates in place.
//!
//! A sequence makes an array, a table or a wide record, and takes random actions on it with a few keys that may be
//! equal. It mostly uses each version of the container once, and sometimes reads an old one.
//!
//! ```text
//! (let c1 = Map.from_list [(0, "a"), (1, v1), (2, "")] in
//!  let k2 = Int.bit_and 7 3 in
//!  let e3 = Map.get k2 c1 ?? "" in
//!  let c4 = Map.insert k2 (e3 ++ "b") c1 in
//!  let n5 = Map.size c1 in ...)
//! ```

use super::Generator;
use super::expressions::{fail_if, opaque};
use super::scope::AccessPath;
use crate::random::tree::Node;
use crate::random::types::{Type, TypeConstructor};

/// The modules that have the functions of `Map`.
const TABLES: &[&str] = &["Map", "Dict"];
/// The number of entries that a container starts with. It is a power of two.
const ENTRY_COUNT: usize = 4;
/// The number of keys that a sequence uses.
const KEY_COUNT: usize = 3;
/// So many further fields make a record too wide for its shape to be known.
const PADDING_FIELDS: usize = 130;
const MAX_ACTIONS: usize = 7;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Container {
    Array,
    Table(&'static str),
    WideRecord,
}

#[derive(Clone, Copy)]
enum Action {
    /// Binds the value of an entry.
    Read,
    /// Binds a value that is made from one that was read.
    Change,
    /// Stores a value under its key, or under another.
    Write,
    /// Reads, changes and writes one entry.
    Replace,
    /// Computes a number from the container or from a value, either of which may be an old one.
    Measure,
}

const ACTION_WEIGHTS: &[(Action, usize)] =
    &[(Action::Read, 3), (Action::Change, 2), (Action::Write, 3), (Action::Replace, 3), (Action::Measure, 3)];

/// A variable that holds the value of an entry, and the key that it was read with.
#[derive(Clone)]
struct Value {
    name: String,
    key: String,
}

/// The sequence that is being written.
struct Sequence {
    container: Container,
    element_type: Type,
    keys: Vec<String>,
    /// The variable of each version of the container, oldest first.
    versions: Vec<String>,
    values: Vec<Value>,
    /// The variables on which the result is to depend.
    results: Vec<AccessPath>,
    bindings: Vec<Node>,
}

impl Sequence {
    fn latest(&self) -> &str {
        self.versions.last().expect("a sequence starts with a container")
    }

    fn bind(&mut self, name: &str, value: Node) {
        self.bindings.push(Node::new(format!("let {name} = $ in\n    "), [value]).optional());
    }
}

impl Generator {
    /// Writes a sequence of updates, around an expression of the given type that depends on its outcome.
    pub(super) fn update_sequence(&mut self, ty: &Type, size: usize) -> Node {
        let mut sequence = self.start_sequence(size);
        for _ in 0..self.rng.between(2, MAX_ACTIONS) {
            match self.rng.pick_weighted(ACTION_WEIGHTS) {
                Action::Read => self.read_entry(&mut sequence, size),
                Action::Change => self.change_value(&mut sequence, size),
                Action::Write => self.write_entry(&mut sequence, size),
                Action::Replace => {
                    self.read_entry(&mut sequence, size);
                    self.change_value(&mut sequence, size);
                    self.write_entry(&mut sequence, size);
                }
                Action::Measure => self.measure(&mut sequence, size),
            }
        }

        let latest = sequence.latest();
        let values = match sequence.container {
            Container::Array => format!("Array.to_list {latest}"),
            Container::Table(table) => format!("{table}.values {latest}"),
            Container::WideRecord => format!("[{latest}.k0, {latest}.k1, {latest}.k2, {latest}.k3]"),
        };
        let outcome = AccessPath::new(self.fresh_name("v"), &Type::list(sequence.element_type.clone()));
        sequence.bind(&outcome.text, Node::text(values));
        sequence.results.push(outcome);

        let mut body = self.subexpression(ty, size, MAX_ACTIONS);
        for result in &sequence.results {
            body = self.depend_on(result, body, ty);
        }
        Node::new("($$)", [Node::concat(sequence.bindings), body])
    }

    fn start_sequence(&mut self, size: usize) -> Sequence {
        let table = Container::Table(self.rng.pick(TABLES));
        let container = self.rng.pick_weighted(&[(Container::Array, 3), (table, 3), (Container::WideRecord, 1)]);
        let element_type = match self.rng.below(6) {
            0 => Type::Int,
            1 | 2 => Type::String,
            3 | 4 => TypeConstructor::Array.apply([Type::Int]),
            _ => self.any_type(1),
        };
        let mut entries = Vec::new();
        for index in 0..ENTRY_COUNT {
            let template = match container {
                Container::Array => "$".to_string(),
                Container::Table(_) => format!("({index}, $)"),
                Container::WideRecord => format!("k{index} = $"),
            };
            entries.push(Node::new(template, [self.subexpression(&element_type, size, 4 * MAX_ACTIONS)]));
        }
        let template = match container {
            Container::Array => "(Array.from_list [$])".to_string(),
            Container::Table(table) => format!("({table}.from_list [$])"),
            Container::WideRecord => {
                let padding: String = (0..PADDING_FIELDS).map(|field| format!(", w{field} = 0")).collect();
                format!("{{${padding}}}")
            }
        };
        let initial = Node::new(template, [Node::joined(", ", entries)]);

        let mut sequence = Sequence {
            container,
            element_type,
            keys: Vec::new(),
            versions: vec![self.fresh_name("c")],
            values: Vec::new(),
            results: Vec::new(),
            bindings: Vec::new(),
        };
        let name = sequence.latest().to_string();
        sequence.bind(&name, if self.rng.percent(50) { opaque(initial) } else { initial });
        for _ in 0..KEY_COUNT {
            let key = self.new_key(&mut sequence, size);
            sequence.keys.push(key);
        }
        sequence
    }

    /// Returns the text of a key. One for a table may be missing, and one for an array may be out of bounds if the
    /// program risks failure.
    fn new_key(&mut self, sequence: &mut Sequence, size: usize) -> String {
        if sequence.container == Container::WideRecord {
            return format!("k{}", self.rng.below(ENTRY_COUNT));
        }
        let may_be_missing = sequence.container != Container::Array || self.risks_failure();
        let bound = if may_be_missing { 2 * ENTRY_COUNT } else { ENTRY_COUNT };
        let number = opaque(self.subexpression(&Type::Int, size, 4 * MAX_ACTIONS));
        let name = self.fresh_name("k");
        sequence.bind(&name, Node::new(format!("Int.bit_and $ {}", bound - 1), [number]));
        // A key with arithmetic is computed where it is used, which may be after an update.
        match self.rng.below(5) {
            0 => format!("(({name} + 1) % {bound})"),
            1 => format!("({name} % (zero + {bound}))"),
            _ => name,
        }
    }

    /// Returns the latest version of the container, or now and then an older one.
    fn any_version(&mut self, sequence: &Sequence, percent_old: usize) -> String {
        let old = self.rng.pick_sometimes(sequence.versions.iter().rev().skip(1).take(2), percent_old);
        old.map_or(sequence.latest(), String::as_str).to_string()
    }

    fn read_entry(&mut self, sequence: &mut Sequence, size: usize) {
        let key = self.rng.pick(&sequence.keys);
        let version = self.any_version(sequence, 25);
        let with_default = |generator: &mut Self, module: &str| {
            let default = generator.subexpression(&sequence.element_type, size, 4 * MAX_ACTIONS);
            Node::new(format!("{module}.get {key} {version} ?? $"), [default])
        };
        let read = match sequence.container {
            Container::Array if self.rng.percent(75) => Node::text(format!("Array.at {key} {version}")),
            Container::Array => with_default(self, "Array"),
            Container::Table(table) => with_default(self, table),
            Container::WideRecord if self.rng.percent(50) => Node::text(format!("{version}.{key}")),
            Container::WideRecord => Node::text(format!("match {version} with | {{{key} = x, ...}} -> x end")),
        };
        let name = self.fresh_name("e");
        sequence.bind(&name, read);
        sequence.values.push(Value { name, key });
    }

    /// Takes one of the values, mostly the latest. It sometimes stays available, and is then shared.
    fn take_value(&mut self, sequence: &mut Sequence) -> Option<Value> {
        let index = self.rng.pick_recent(0..sequence.values.len())?;
        Some(if self.rng.percent(20) { sequence.values[index].clone() } else { sequence.values.remove(index) })
    }

    fn change_value(&mut self, sequence: &mut Sequence, size: usize) {
        let Some(Value { name: old, key }) = self.take_value(sequence) else { return };
        let changed = self.changed_value(&AccessPath::new(old, &sequence.element_type), size);
        let name = self.fresh_name("e");
        sequence.bind(&name, changed);
        sequence.values.push(Value { name, key });
    }

    /// Writes an update of a value, which may happen on one branch only, or in a loop, and may fail.
    fn changed_value(&mut self, old: &AccessPath, size: usize) -> Node {
        let size = self.part_size(size, MAX_ACTIONS);
        let text = &old.text;
        let changed = match old.ty.parts()[..] {
            [element] if old.ty.is_array() => {
                let template = match self.rng.below(3) {
                    0 => format!("(Int.fold (fun a _ -> Array.push $ a) {text} 0 (zero + 2))"),
                    _ => format!("(Array.push $ {text})"),
                };
                Node::new(template, [self.subexpression(element, size, 2)])
            }
            _ => self.transform(old, size),
        };
        if self.risks_failure() {
            let condition = self.subexpression(&Type::Bool, size, 2);
            return fail_if(condition, Node::text(format!("\"{text}\"")), changed);
        }
        if self.rng.percent(20) {
            return Node::new(format!("(if $ then $ else {text})"), [self.any_condition(size), changed]);
        }
        changed
    }

    fn any_condition(&mut self, size: usize) -> Node {
        opaque(self.subexpression(&Type::Bool, size, 4 * MAX_ACTIONS))
    }

    fn write_entry(&mut self, sequence: &mut Sequence, size: usize) {
        let Some(Value { name: value, mut key }) = self.take_value(sequence) else { return };
        if self.rng.percent(20) {
            key = self.rng.pick(&sequence.keys);
        }
        let version = self.any_version(sequence, 5);
        let mut write = self.write_form(sequence, &key, &value, &version, size);
        if self.rng.percent(25) {
            let other = match self.rng.below(2) {
                0 => Node::text(&version),
                _ => self.write_form(sequence, &key, &value, &version, size),
            };
            write = Node::new("if $ then $ else $", [self.any_condition(size), write, other]);
        }
        let name = self.fresh_name("c");
        sequence.bind(&name, write);
        sequence.versions.push(name);
    }

    fn write_form(&mut self, sequence: &Sequence, key: &str, value: &str, version: &str, size: usize) -> Node {
        let is_plain = self.rng.percent(75);
        Node::text(match sequence.container {
            Container::Array if is_plain => format!("Array.set {key} {value} {version}"),
            Container::Array => {
                let old = AccessPath::new(self.fresh_name("e"), &sequence.element_type);
                let template = format!("Array.update {key} (fun {} -> $) {version}", old.text);
                return Node::new(template, [self.changed_value(&old, size)]);
            }
            Container::Table(table) if is_plain => format!("{table}.insert {key} {value} {version}"),
            Container::Table(table) if self.rng.percent(50) => format!("{table}.remove {key} {version}"),
            Container::Table(table) => format!("{table}.update {key} (fun old -> old ?? {value}) {version}"),
            Container::WideRecord if is_plain => format!("{{{version} with {key} = {value}}}"),
            Container::WideRecord => format!(r"{{...{version} \\ {key}, {key} = {value}}}"),
        })
    }

    fn measure(&mut self, sequence: &mut Sequence, size: usize) {
        let version = self.any_version(sequence, 70);
        if self.rng.percent(50) {
            self.read_entry(sequence, size);
        }
        let number = match (self.rng.pick_sometimes(&sequence.values, 60), sequence.container) {
            (Some(value), _) => self.checksum(&AccessPath::new(&value.name, &sequence.element_type), 1),
            (None, Container::Array) if self.rng.percent(50) => Node::text(format!("Array.length {version}")),
            (None, Container::Array) => Node::text(format!("Array.fold (fun n _ -> n + 1) 0 {version}")),
            (None, Container::Table(table)) => Node::text(format!("{table}.size {version}")),
            (None, Container::WideRecord) => Node::text(format!("{version}.w0")),
        };
        let result = AccessPath::new(self.fresh_name("n"), &Type::Int);
        sequence.bind(&result.text, number);
        sequence.results.push(result);
    }
}
