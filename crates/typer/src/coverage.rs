//! Match coverage: a value that a list of patterns misses, and the patterns that no value reaches.
//!
//! This is Maranget's usefulness algorithm ("Warnings for pattern matching", 2007), run for all arms in one search. The
//! arms form a matrix, with a row for each arm and a column for each part of the value that is still to be examined.
//! The search splits the matrix on the head constructors of its first column:
//!
//! - For each head that some row names, the *specialised* matrix has the rows with that head or a wildcard there. The
//!   head's arguments take the place of the first column.
//! - If the type has a head that no row names, the *default* matrix has the rows with a wildcard, less that column.
//!
//! When the first row is all wildcards, its arm is reachable. When no row is left, the heads chosen on the way make up
//! a *witness*: a value that no arm matches.
//!
//! ```text
//! match x with              split on Some, then on true:
//! | Some true -> 1            row 1 has no columns left, so arm 1 is reached
//! | None -> 2                 false is not named, and its default matrix is empty: the witness is `Some false`
//! | None -> 3               split on None:
//! end                         row 2 matches all that is left, so arm 2 is reached and arm 3 is not
//! ```
//!
//! Where there is a default matrix, it alone decides whether the wildcard rows are reachable and whether there is a
//! witness. That prunes the search of the specialised matrices.

mod witness;

use rekind_frontend::syntax::Literal;
use rekind_frontend::{Name, Names};
use rustc_hash::FxHashMap;

use self::witness::{Witness, WitnessPattern};
use crate::tree::{PatternId, PatternKind, Tree};
use crate::types::{DataId, Label, Store, ensure_stack};

/// The most steps that one `match` may take. There must be a limit, because the problem is NP-hard.
pub const MAX_STEPS: usize = 40_000_000;

/// The steps that are charged for adding a column to a row.
const CONS_COST: usize = 2;

/// What coverage needs to know of an arm.
#[derive(Clone, Copy)]
pub struct ArmPattern {
    pub pattern: PatternId,
    /// An arm with a guard covers nothing, since the guard may be false.
    pub has_guard: bool,
}

/// The findings about a list of arms.
pub struct Coverage {
    /// A pattern for some values that no arm matches, if there are any.
    pub missed: Option<String>,
    /// The indices of the arms that no value reaches.
    pub unreachable: Vec<usize>,
}

/// Checks a list of arms. Returns `None` if that takes more than [`MAX_STEPS`] steps.
pub fn check(names: &Names, store: &Store, tree: &Tree, arms: &[ArmPattern]) -> Option<Coverage> {
    let mut search =
        Search { names, store, tree, arms, conses: vec![Cons::EMPTY], is_reached: vec![false; arms.len()], steps: 0 };
    let mut rows = Vec::with_capacity(arms.len());
    for (index, arm) in arms.iter().enumerate() {
        let columns = search.prepend(Some(arm.pattern), Columns::EMPTY);
        rows.push(Row { arm: index as u32, columns, is_relevant: true });
    }
    let witness = search.explore(rows, Goal::ArmsAndWitness);
    if search.is_out_of_steps() {
        return None;
    }
    let missed = witness.map(Witness::into_text);
    let unreachable = (0..arms.len()).filter(|&arm| !search.is_reached[arm]).collect();
    Some(Coverage { missed, unreachable })
}

/// The outermost constructor of a pattern.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Head {
    /// The constructor of a data type that has this tag.
    Constructor(DataId, u32),
    Bool(bool),
    Int(i64),
    String(Name),
    /// A tuple with this many items.
    Tuple(usize),
    /// A record. Its arguments are the fields that any row of the matrix names.
    Record,
}

/// The patterns of a row, as a linked list in [`Search::conses`]. A row shares its later columns with the row that it
/// was derived from.
#[derive(Clone, Copy)]
struct Columns(u32);

impl Columns {
    const EMPTY: Columns = Columns(0);
}

/// The first column of a row, and the link to the others.
#[derive(Clone, Copy)]
struct Cons {
    /// The pattern without any names around it, or `None` for a wildcard.
    pattern: Option<PatternId>,
    tail: Columns,
    /// Whether this column and all later ones are wildcards.
    is_all_wildcards: bool,
}

impl Cons {
    /// The cons that stands for [`Columns::EMPTY`]. A row without columns matches everything.
    const EMPTY: Cons = Cons { pattern: None, tail: Columns::EMPTY, is_all_wildcards: true };
}

/// A row of the matrix.
#[derive(Clone, Copy)]
struct Row {
    /// The index of the arm that the row comes from. An or-pattern gives one arm several rows.
    arm: u32,
    columns: Columns,
    /// Whether this branch of the search has to find out if the row is reachable. If not, a default matrix does, and
    /// the row is here only because it hides later ones.
    is_relevant: bool,
}

/// What a branch of the search looks for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Goal {
    /// It looks only for reachable arms, and returns no witness.
    Arms,
    ArmsAndWitness,
}

/// The rows of a matrix, as indices grouped by the head of their first column.
#[derive(Default)]
struct Partition {
    /// The heads, in order of first appearance.
    heads: Vec<Head>,
    rows_by_head: FxHashMap<Head, Vec<usize>>,
    wildcard_rows: Vec<usize>,
}

/// The state of the search for one list of arms.
struct Search<'a> {
    names: &'a Names,
    store: &'a Store,
    tree: &'a Tree,
    arms: &'a [ArmPattern],
    /// The columns of all rows. It is a stack: each branch of the search pops what it has pushed.
    conses: Vec<Cons>,
    /// For each arm, whether some value is known to reach it.
    is_reached: Vec<bool>,
    steps: usize,
}

impl Search<'_> {
    /// Marks the reachable arms of a matrix. Returns a witness if the goal asks for one and the matrix misses a value.
    fn explore(&mut self, mut rows: Vec<Row>, mut goal: Goal) -> Option<Witness> {
        self.steps += rows.len() + 1;
        if self.is_out_of_steps() {
            return None;
        }
        // No value gets past a row that matches everything and has no guard.
        if let Some(catch_all) = rows.iter().position(|row| self.is_catch_all(row)) {
            rows.truncate(catch_all + 1);
            goal = Goal::Arms;
        }
        let leading_wildcard_rows = rows.iter().take_while(|row| self.first_column(row).is_all_wildcards).count();
        for row in rows.drain(..leading_wildcard_rows) {
            self.is_reached[row.arm as usize] = true;
        }
        if goal == Goal::Arms {
            // The rows after the last undecided one cannot change any answer.
            let last_undecided = rows.iter().rposition(|row| row.is_relevant && !self.is_reached[row.arm as usize])?;
            rows.truncate(last_undecided + 1);
        }
        if rows.is_empty() {
            return Some(Witness::default());
        }
        let cons_count = self.conses.len();
        let witness = ensure_stack(|| self.split(rows, goal));
        self.conses.truncate(cons_count);
        witness
    }

    /// Explores each specialised matrix, and then the default matrix if there is one.
    fn split(&mut self, rows: Vec<Row>, goal: Goal) -> Option<Witness> {
        let rows = self.expand_or_patterns(rows);
        let partition = self.partition(&rows);
        let unnamed_head = self.unnamed_head(&partition);
        let Partition { heads, mut rows_by_head, wildcard_rows } = partition;
        let has_default = unnamed_head.is_some();

        let mut witness = None;
        for head in heads {
            let mut indices = rows_by_head.remove(&head).unwrap_or_default();
            indices.extend(&wildcard_rows);
            indices.sort_unstable();
            let mut matching_rows: Vec<Row> = indices.into_iter().map(|index| rows[index]).collect();
            if has_default {
                self.mark_wildcard_rows_irrelevant(&mut matching_rows);
            }
            let head_goal = if has_default || witness.is_some() { Goal::Arms } else { goal };
            if let Some(found) = self.explore_specialized(head, matching_rows, head_goal) {
                witness = Some(found);
            }
            if self.is_out_of_steps() {
                return None;
            }
        }

        let Some(unnamed_head) = unnamed_head else { return witness };
        let default_rows = wildcard_rows.into_iter().map(|index| self.without_first_column(rows[index])).collect();
        // The recursion is as deep as a row is long, so the old matrix must not stay allocated during it.
        drop(rows);
        let mut witness = self.explore(default_rows, goal)?;
        witness.push_first(unnamed_head);
        Some(witness)
    }

    /// Replaces each row whose first column is `p | q` by a row for `p` and a row for `q`.
    fn expand_or_patterns(&mut self, rows: Vec<Row>) -> Vec<Row> {
        let mut expanded = Vec::with_capacity(rows.len());
        let mut worklist = rows;
        worklist.reverse();
        while let Some(row) = worklist.pop() {
            let Cons { pattern, tail, .. } = self.first_column(&row);
            let Some(PatternKind::Or(alternatives)) = pattern.map(|pattern| &self.tree[pattern].kind) else {
                expanded.push(row);
                continue;
            };
            if self.is_out_of_steps() {
                continue;
            }
            for &alternative in alternatives.iter().rev() {
                worklist.push(Row { columns: self.prepend(Some(alternative), tail), ..row });
            }
        }
        expanded
    }

    fn partition(&self, rows: &[Row]) -> Partition {
        let mut partition = Partition::default();
        for (index, row) in rows.iter().enumerate() {
            let Some(pattern) = self.first_column(row).pattern else {
                partition.wildcard_rows.push(index);
                continue;
            };
            let head = self.head(pattern);
            let group = partition.rows_by_head.entry(head).or_default();
            if group.is_empty() {
                partition.heads.push(head);
            }
            group.push(index);
        }
        partition
    }

    /// Returns the head of a pattern that is not a wildcard, a name or an or-pattern. The parser rejects a `Float`
    /// as a pattern.
    fn head(&self, pattern: PatternId) -> Head {
        match self.tree[pattern].kind {
            PatternKind::Constructor(data, tag, _) => Head::Constructor(data, tag),
            PatternKind::Literal(Literal::Bool(value)) => Head::Bool(value),
            PatternKind::Literal(Literal::Int(value)) => Head::Int(value),
            PatternKind::Literal(Literal::String(text)) => Head::String(text),
            PatternKind::Tuple(ref items) => Head::Tuple(items.len()),
            _ => Head::Record,
        }
    }

    /// Returns a pattern for values of the first column whose head no row names, unless the rows name every head.
    fn unnamed_head(&self, partition: &Partition) -> Option<WitnessPattern> {
        let Some(&named_head) = partition.heads.first() else { return Some(WitnessPattern::wildcard()) };
        let is_unnamed = |head: &Head| !partition.rows_by_head.contains_key(head);
        let head = match named_head {
            Head::Tuple(_) | Head::Record => return None,
            Head::Bool(_) => [Head::Bool(true), Head::Bool(false)].into_iter().find(is_unnamed)?,
            Head::Int(_) => (0..).map(Head::Int).find(is_unnamed)?,
            Head::Constructor(data, _) => {
                let tags = 0..self.store.data_type(data).constructors.len() as u32;
                tags.map(|tag| Head::Constructor(data, tag)).find(is_unnamed)?
            }
            Head::String(_) => {
                let is_empty_unnamed = self.names.get("").is_none_or(|empty| is_unnamed(&Head::String(empty)));
                return Some(if is_empty_unnamed {
                    WitnessPattern::empty_string()
                } else {
                    WitnessPattern::wildcard()
                });
            }
        };
        Some(self.apply_head(head, &[], &mut Witness::default()))
    }

    fn mark_wildcard_rows_irrelevant(&self, rows: &mut [Row]) {
        for row in rows {
            if self.first_column(row).pattern.is_none() {
                row.is_relevant = false;
            }
        }
    }

    /// Explores the specialised matrix for `head`. Each of `rows` has that head or a wildcard in its first column.
    fn explore_specialized(&mut self, head: Head, mut rows: Vec<Row>, goal: Goal) -> Option<Witness> {
        let labels = self.named_labels(&rows);
        let arity = self.arity(head, &labels);
        let cons_count = self.conses.len();
        for row in &mut rows {
            if self.is_out_of_steps() {
                return None;
            }
            row.columns = self.specialize(self.first_column(row), arity, &labels);
        }
        let witness = self.explore(rows, goal);
        self.conses.truncate(cons_count);
        let mut witness = witness?;
        let pattern = self.apply_head(head, &labels, &mut witness);
        witness.push_first(pattern);
        Some(witness)
    }

    /// Replaces the first column of a row by a column for each argument of its head. A wildcard gives `arity`
    /// wildcards, and a record pattern gives a wildcard for each of `labels` that it does not name.
    fn specialize(&mut self, first: Cons, arity: usize, labels: &[Label]) -> Columns {
        let mut columns = first.tail;
        match first.pattern.map(|pattern| &self.tree[pattern].kind) {
            Some(PatternKind::Tuple(arguments) | PatternKind::Constructor(_, _, arguments)) => {
                for &argument in arguments.iter().rev() {
                    columns = self.prepend(Some(argument), columns);
                }
            }
            Some(PatternKind::Record { fields, .. }) => {
                let mut fields = fields.iter().rev().peekable();
                for label in labels.iter().rev() {
                    let field = fields.next_if(|(field_label, _)| field_label == label);
                    columns = self.prepend(field.map(|&(_, pattern)| pattern), columns);
                }
            }
            _ => {
                for _ in 0..arity {
                    columns = self.prepend(None, columns);
                }
            }
        }
        columns
    }

    /// Returns the labels that the record patterns in the first column name between them, in label order.
    fn named_labels(&self, rows: &[Row]) -> Vec<Label> {
        let mut labels = Vec::new();
        for row in rows {
            if let Some(pattern) = self.first_column(row).pattern
                && let PatternKind::Record { fields, .. } = &self.tree[pattern].kind
            {
                labels.extend(fields.iter().map(|&(label, _)| label));
            }
        }
        labels.sort_by(|&left, &right| self.store.compare_labels(left, right));
        labels.dedup();
        labels
    }

    /// Returns the number of arguments of a head. Those of a record are its `labels`.
    fn arity(&self, head: Head, labels: &[Label]) -> usize {
        match head {
            Head::Constructor(data, tag) => self.store.constructor(data, tag).arguments.len(),
            Head::Tuple(length) => length,
            Head::Record => labels.len(),
            Head::Bool(_) | Head::Int(_) | Head::String(_) => 0,
        }
    }

    /// Puts a column before `tail`. The names in `x` and `p as x` make no difference to coverage, and are dropped.
    fn prepend(&mut self, mut pattern: Option<PatternId>, tail: Columns) -> Columns {
        while let Some(id) = pattern {
            match self.tree[id].kind {
                PatternKind::Any => pattern = None,
                PatternKind::Bind(_, inner) => pattern = inner,
                _ => break,
            }
        }
        self.steps += CONS_COST;
        let is_all_wildcards = pattern.is_none() && self.conses[tail.0 as usize].is_all_wildcards;
        let columns = Columns(self.conses.len() as u32);
        self.conses.push(Cons { pattern, tail, is_all_wildcards });
        columns
    }

    fn first_column(&self, row: &Row) -> Cons {
        self.conses[row.columns.0 as usize]
    }

    fn without_first_column(&self, row: Row) -> Row {
        Row { columns: self.first_column(&row).tail, ..row }
    }

    fn is_catch_all(&self, row: &Row) -> bool {
        self.first_column(row).is_all_wildcards && !self.arms[row.arm as usize].has_guard
    }

    fn is_out_of_steps(&self) -> bool {
        self.steps > MAX_STEPS
    }
}
