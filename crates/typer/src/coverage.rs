//! Which values a list of patterns misses, and which of them no value reaches.
//!
//! This is Maranget's usefulness ("Warnings for pattern matching", 2007), for all rows in one walk: the matrix is
//! split on the constructors of its first column until a row matches whatever is left. Where some constructor is named
//! by no row, its branch alone decides about the wildcard rows and the missed case, which prunes the others.

use rekind_frontend::syntax::Literal;
use rekind_frontend::{Name, Names};
use rustc_hash::FxHashMap;

use crate::tree::{PatternId, PatternKind, Tree};
use crate::types::{DataId, Label, Store, ensure_stack};

/// The problem is NP-hard, so one `match` gets this many steps.
pub const MAX_STEPS: usize = 40_000_000;

/// The longest example, in bytes.
const MAX_EXAMPLE: usize = 200;

pub struct Coverage {
    /// A pattern for values that no row matches.
    pub missed: Option<String>,
    pub unreachable: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Head {
    Constructor(DataId, u32),
    Bool(bool),
    Int(i64),
    Text(Name),
    Tuple(usize),
    Record,
}

/// One column of a row, linked to those after it. `None` is a wildcard.
#[derive(Clone, Copy)]
struct Cell {
    pattern: Option<PatternId>,
    next: u32,
    /// This column and the later ones match anything.
    is_wild: bool,
}

#[derive(Clone, Copy)]
struct Row {
    arm: u32,
    cells: u32,
    /// Whether it is this branch that decides if the row can be reached.
    is_relevant: bool,
}

/// A missed value's columns, last first, each with whether it needs brackets. Those left out are `_`.
type Example = Vec<(String, bool)>;

struct Walk<'a> {
    names: &'a Names,
    store: &'a Store,
    tree: &'a Tree,
    arms: &'a [(PatternId, bool)],
    cells: Vec<Cell>,
    is_reached: Vec<bool>,
    steps: usize,
}

/// Each arm is a pattern and whether it has a guard. `None` if that takes too long.
pub fn check(names: &Names, store: &Store, tree: &Tree, arms: &[(PatternId, bool)]) -> Option<Coverage> {
    let end = Cell { pattern: None, next: 0, is_wild: true };
    let mut walk = Walk { names, store, tree, arms, cells: vec![end], is_reached: vec![false; arms.len()], steps: 0 };
    let rows =
        (0..arms.len()).map(|arm| Row { arm: arm as u32, cells: walk.push(Some(arms[arm].0), 0), is_relevant: true });
    let rows = rows.collect();
    let missed = walk.explore(rows, true).map(|mut example| take(&mut example).0);
    let unreachable = (0..arms.len()).filter(|&arm| !walk.is_reached[arm]).collect();
    (walk.steps <= MAX_STEPS).then_some(Coverage { missed, unreachable })
}

fn take(example: &mut Example) -> (String, bool) {
    example.pop().unwrap_or_else(|| ("_".into(), false))
}

impl Walk<'_> {
    fn push(&mut self, mut pattern: Option<PatternId>, next: u32) -> u32 {
        while let Some(id) = pattern {
            match self.tree[id].kind {
                PatternKind::Any => pattern = None,
                PatternKind::Bind(_, inner) => pattern = inner,
                _ => break,
            }
        }
        self.steps += 2;
        self.cells.push(Cell { pattern, next, is_wild: pattern.is_none() && self.cells[next as usize].is_wild });
        self.cells.len() as u32 - 1
    }

    fn explore(&mut self, mut rows: Vec<Row>, wants_example: bool) -> Option<Example> {
        self.steps += rows.len() + 1;
        if self.steps > MAX_STEPS {
            return None;
        }
        let is_wild = |row: &Row| self.cells[row.cells as usize].is_wild;
        let takes_all = rows.iter().position(|row| is_wild(row) && !self.arms[row.arm as usize].1);
        rows.truncate(takes_all.map_or(rows.len(), |index| index + 1));
        let wants_example = wants_example && takes_all.is_none();
        let leading = rows.iter().take_while(|row| is_wild(row)).count();
        for row in rows.drain(..leading) {
            self.is_reached[row.arm as usize] = true;
        }
        if !wants_example {
            let last = rows.iter().rposition(|row| row.is_relevant && !self.is_reached[row.arm as usize])?;
            rows.truncate(last + 1);
        }
        if rows.is_empty() {
            return Some(Example::new());
        }
        let used = self.cells.len();
        let example = ensure_stack(|| self.split(rows, wants_example));
        self.cells.truncate(used);
        example
    }

    fn split(&mut self, rows: Vec<Row>, wants_example: bool) -> Option<Example> {
        let rows = self.without_alternatives(rows);
        let (mut heads, mut groups, mut wild) = (Vec::new(), FxHashMap::<Head, Vec<usize>>::default(), Vec::new());
        for (index, row) in rows.iter().enumerate() {
            match self.cells[row.cells as usize].pattern.map(|pattern| self.head(pattern)) {
                None => wild.push(index),
                Some(head) => {
                    let group = groups.entry(head).or_default();
                    heads.extend(group.is_empty().then_some(head));
                    group.push(index);
                }
            }
        }
        let unnamed = self.unnamed(heads.first().copied(), &groups);
        let mut example = None;
        for head in heads {
            let mut members = groups.remove(&head).unwrap_or_default();
            members.extend(&wild);
            members.sort_unstable();
            let members: Vec<Row> = members.into_iter().map(|index| rows[index]).collect();
            let wants_example = wants_example && unnamed.is_none() && example.is_none();
            example = self.specialize(head, members, unnamed.is_none(), wants_example).or(example);
            if self.steps > MAX_STEPS {
                return None;
            }
        }
        let Some(unnamed) = unnamed else { return example };
        let others =
            wild.into_iter().map(|index| Row { cells: self.cells[rows[index].cells as usize].next, ..rows[index] });
        let others = others.collect();
        drop(rows);
        let mut example = self.explore(others, wants_example)?;
        example.push(unnamed);
        Some(example)
    }

    fn without_alternatives(&mut self, mut rows: Vec<Row>) -> Vec<Row> {
        let mut plain = Vec::with_capacity(rows.len());
        rows.reverse();
        while let Some(row) = rows.pop() {
            let Cell { pattern, next, .. } = self.cells[row.cells as usize];
            match pattern.map(|pattern| &self.tree[pattern].kind) {
                Some(PatternKind::Or(alternatives)) if self.steps <= MAX_STEPS => {
                    rows.extend(alternatives.iter().rev().map(|&it| Row { cells: self.push(Some(it), next), ..row }))
                }
                Some(PatternKind::Or(_)) => {}
                _ => plain.push(row),
            }
        }
        plain
    }

    fn head(&self, pattern: PatternId) -> Head {
        match self.tree[pattern].kind {
            PatternKind::Constructor(data, tag, _) => Head::Constructor(data, tag),
            PatternKind::Literal(Literal::Bool(value)) => Head::Bool(value),
            PatternKind::Literal(Literal::Int(value)) => Head::Int(value),
            PatternKind::Literal(Literal::String(text)) => Head::Text(text),
            PatternKind::Tuple(ref items) => Head::Tuple(items.len()),
            _ => Head::Record,
        }
    }

    /// A value of the column's type that no row names, unless the rows name them all.
    fn unnamed(&mut self, first: Option<Head>, named: &FxHashMap<Head, Vec<usize>>) -> Option<(String, bool)> {
        let is_free = |head: Head| !named.contains_key(&head);
        let text = match first {
            None => "_".into(),
            Some(Head::Tuple(_) | Head::Record) => return None,
            Some(Head::Bool(_)) => [true, false].into_iter().find(|&value| is_free(Head::Bool(value)))?.to_string(),
            Some(Head::Int(_)) => (0..).find(|&value| is_free(Head::Int(value)))?.to_string(),
            Some(Head::Text(_)) if self.names.get("").is_none_or(|empty| is_free(Head::Text(empty))) => "\"\"".into(),
            Some(Head::Text(_)) => "_".into(),
            Some(Head::Constructor(data, _)) => {
                let tags = 0..self.store.data(data).constructors.len() as u32;
                let head = tags.map(|tag| Head::Constructor(data, tag)).find(|&head| is_free(head))?;
                return Some(self.show(head, &[], &mut Example::new()));
            }
        };
        Some((text, false))
    }

    /// Explores the values with this head. `rows` are those that name it or are wild in the first column.
    fn specialize(
        &mut self,
        head: Head,
        mut rows: Vec<Row>,
        decides_wild: bool,
        wants_example: bool,
    ) -> Option<Example> {
        let tree = self.tree;
        let mut labels: Vec<Label> = Vec::new();
        for pattern in rows.iter().filter_map(|row| self.cells[row.cells as usize].pattern) {
            if let PatternKind::Record { fields, .. } = &tree[pattern].kind {
                labels.extend(fields.iter().map(|field| field.0));
            }
        }
        labels.sort_by(|&left, &right| self.store.compare_labels(left, right));
        labels.dedup();
        let used = self.cells.len();
        let arity = self.arity(head, &labels);
        for row in &mut rows {
            if self.steps > MAX_STEPS {
                return None;
            }
            let Cell { pattern, next, .. } = self.cells[row.cells as usize];
            row.is_relevant &= decides_wild || pattern.is_some();
            row.cells = match pattern.map(|pattern| &tree[pattern].kind) {
                Some(PatternKind::Tuple(items) | PatternKind::Constructor(_, _, items)) => {
                    items.iter().rev().fold(next, |next, &item| self.push(Some(item), next))
                }
                Some(PatternKind::Record { fields, .. }) => {
                    let mut fields = fields.iter().rev().peekable();
                    let columns = labels.iter().rev().map(|&label| fields.next_if(|field| field.0 == label));
                    columns.fold(next, |next, field| self.push(field.map(|field| field.1), next))
                }
                _ => (0..arity).fold(next, |next, _| self.push(None, next)),
            };
        }
        let example = self.explore(rows, wants_example);
        self.cells.truncate(used);
        let mut example = example?;
        let shown = self.show(head, &labels, &mut example);
        example.push(shown);
        Some(example)
    }

    fn arity(&self, head: Head, labels: &[Label]) -> usize {
        match head {
            Head::Constructor(data, tag) => self.store.data(data).constructors[tag as usize].arguments.len(),
            Head::Tuple(length) => length,
            _ => labels.len(),
        }
    }

    /// Takes the arguments of `head` off an example, and writes the whole as a pattern.
    fn show(&self, head: Head, labels: &[Label], example: &mut Example) -> (String, bool) {
        let parts: Vec<_> = (0..self.arity(head, labels)).map(|_| take(example)).collect();
        let bracketed = |(text, needs): &(String, bool)| if *needs { format!("({text})") } else { text.clone() };
        let (mut text, needs_brackets) = match head {
            Head::Constructor(DataId::LIST, 1) => match parts[1].0.strip_prefix('[').filter(|_| !parts[1].1) {
                Some("]") => (format!("[{}]", parts[0].0), false),
                Some(rest) => (format!("[{}, {rest}", parts[0].0), false),
                None => (format!("{} :: {}", bracketed(&parts[0]), parts[1].0), true),
            },
            Head::Constructor(data, tag) => {
                let data = self.store.data(data);
                let qualifier = data.qualifier.as_ref().map_or(String::new(), |module| format!("{module}."));
                let words = [format!("{qualifier}{}", data.constructors[tag as usize].name)];
                (words.into_iter().chain(parts.iter().map(bracketed)).collect::<Vec<_>>().join(" "), !parts.is_empty())
            }
            Head::Bool(value) => (value.to_string(), false),
            Head::Int(value) => (value.to_string(), value < 0),
            Head::Text(text) => (self.names.quoted(text), false),
            Head::Tuple(_) => (format!("({})", parts.into_iter().map(|it| it.0).collect::<Vec<_>>().join(", ")), false),
            Head::Record => {
                let fields = labels.iter().zip(parts).filter(|(_, part)| part.0 != "_");
                let fields = fields.map(|(&label, part)| format!("{} = {}, ", self.store.written(label), part.0));
                (format!("{{{}...}}", fields.collect::<String>()), false)
            }
        };
        if text.len() > MAX_EXAMPLE {
            text.truncate(text.floor_char_boundary(MAX_EXAMPLE));
            text.push('…');
        }
        (text, needs_brackets)
    }
}
