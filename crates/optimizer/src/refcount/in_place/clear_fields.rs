//! Empties a field of a record of unknown shape just before the value that it holds is updated.
//!
//! [`move_fields`](super::move_fields) deals with a field that is dead as soon as it has been read. This pass deals
//! with one that dies later, as on one arm of a switch, and with a value that has been stored in the record rather than
//! read from it. It adds a move whose result is unused. That is sound wherever the field is dead, whatever it holds, so
//! the value and the field are matched by the label alone.
//!
//! ```text
//! before                          after
//! t = s with [I_xs] = xs          t = s with [I_xs] = xs
//! ys = grow(xs)                   unused = steal(t, I_xs)
//! u = t with [I_xs] = ys          ys = grow(xs)
//!                                 u = t with [I_xs] = ys
//! ```

use rekind_ir::pure::{Function, Op, Place, Stmt};
use rekind_ir::{Atom, RepAtom, Var};
use rustc_hash::FxHashMap;

use super::analysis::{Analysis, Position, Update, positioned_statements};
use super::field_liveness::FieldLiveness;
use crate::block_tree::for_each_numbered_block_mut;
use crate::uses::variables_among;

/// So many of the fields with the right label are tried on each side of an update.
const MAX_NEARBY_FIELDS: usize = 8;
/// The most earlier versions of an edited record that are tried.
const MAX_VERSIONS: usize = 4;

/// Adds the moves to a function. `has_vacated` says whether an entry of an array or a table has been vacated in it.
pub fn clear_fields(function: &mut Function, analysis: &Analysis, has_vacated: bool) {
    let fields = Fields::new(function, analysis, has_vacated);
    if fields.labels.is_empty() {
        return;
    }
    let liveness = FieldLiveness::new(function, analysis);
    let mut clearings: FxHashMap<Position, Vec<Field>> = FxHashMap::default();
    // The position at which each field of each record was last cleared.
    let mut cleared: FxHashMap<(Var, u32), Position> = FxHashMap::default();
    for update in &analysis.updates {
        // The outermost record goes first, since an inner one must be unique to give up its field.
        for holder in analysis.holders(update).into_iter().rev() {
            let Some(&label) = fields.labels.get(&holder.var) else { continue };
            for (record, field) in fields.live_records(label, update, analysis) {
                let is_cleared = cleared
                    .get(&(record, label))
                    .is_some_and(|earlier| analysis.tree.contains(earlier.block, update.position.block));
                if !is_cleared && liveness.is_dead(record, label, update.position) {
                    cleared.insert((record, label), update.position);
                    clearings.entry(update.position).or_default().push(field);
                }
            }
        }
    }
    if !clearings.is_empty() {
        insert_moves(function, clearings);
    }
}

/// A field of one record, and the representation of its value.
#[derive(Clone, Copy)]
struct Field {
    place: Place,
    rep: RepAtom,
}

impl Field {
    /// Returns the same field of a record that has the same layout.
    fn of(self, record: Atom) -> Self {
        Self { place: Place { base: record, ..self.place }, ..self }
    }
}

/// The fields with counted values that a function names.
#[derive(Default)]
struct Fields {
    /// For each value that may still lie in a field, the field's label.
    labels: FxHashMap<Var, u32>,
    /// The fields with each label, in the order of the statements that they are known from.
    by_label: FxHashMap<u32, Vec<(Position, Field)>>,
}

impl Fields {
    fn new(function: &Function, analysis: &Analysis, has_vacated: bool) -> Self {
        let mut fields = Self::default();
        // A modification moves no field, so its operand and its result have the same layout.
        let mut previous_versions: FxHashMap<Atom, Atom> = FxHashMap::default();
        for (position, statement) in positioned_statements(&function.body) {
            let Stmt::Let(result, op) = statement else { continue };
            let read = |place| Field { place, rep: function.rep(*result) };
            match *op {
                Op::Select(place) => fields.add(read(place), Some(*result), position),
                // A record that was shared has kept the value that was to be moved.
                Op::MoveField(place) if fields.may_be_shared(place.base, analysis, has_vacated) => {
                    fields.add(read(place), Some(*result), position);
                }
                Op::Modify(place, value, rep, _) | Op::Insert(place, value, rep, _) => {
                    let field = Field { place, rep };
                    if matches!(op, Op::Modify(..)) {
                        let previous = |version: &Atom| previous_versions.get(version).copied();
                        for version in std::iter::successors(Some(place.base), previous).take(MAX_VERSIONS) {
                            fields.add(field.of(version), None, position);
                        }
                        previous_versions.insert((*result).into(), place.base);
                    }
                    if is_used_after(value, position, analysis) {
                        fields.add(field.of((*result).into()), value.var(), position);
                    }
                }
                _ => {}
            }
        }
        fields
    }

    /// Whether a record may still lie in a field, or in an entry that is vacated later.
    fn may_be_shared(&self, record: Atom, analysis: &Analysis, has_vacated: bool) -> bool {
        let holders = record.var().map_or(Vec::new(), |var| analysis.origins.self_and_holders(var, |_| true));
        holders.iter().any(|holder| self.labels.contains_key(&holder.var) || (has_vacated && holder.is_container))
    }

    /// Notes a field, and the variable that has its value if there is one.
    fn add(&mut self, field: Field, value: Option<Var>, position: Position) {
        if let Some(label) = field.place.label
            && field.rep.may_be_counted()
        {
            self.by_label.entry(label).or_default().push((position, field));
            self.labels.extend(value.map(|var| (var, label)));
        }
    }

    /// Returns the records with a field of this label that are in scope at an update and are used after it.
    fn live_records(&self, label: u32, update: &Update, analysis: &Analysis) -> Vec<(Var, Field)> {
        let fields = &self.by_label[&label];
        let middle = fields.partition_point(|&(position, _)| position < update.position);
        let nearby = &fields[middle.saturating_sub(MAX_NEARBY_FIELDS)..fields.len().min(middle + MAX_NEARBY_FIELDS)];
        let mut records: Vec<(Var, Field)> = Vec::new();
        for &(_, field) in nearby {
            let operands = [field.place.base, field.place.index, field.rep.evidence()];
            if let Some(record) = field.place.base.var()
                && record != update.object
                && analysis.last_use(record) > Some(update.position)
                && variables_among(&operands).all(|var| analysis.is_in_scope(var, update.position))
                && !records.iter().any(|&(other, _)| other == record)
            {
                records.push((record, field));
            }
        }
        records
    }
}

fn is_used_after(value: Atom, position: Position, analysis: &Analysis) -> bool {
    value.var().is_some_and(|var| analysis.last_use(var) > Some(position))
}

fn insert_moves(function: &mut Function, mut clearings: FxHashMap<Position, Vec<Field>>) {
    let mut body = std::mem::take(&mut function.body);
    for_each_numbered_block_mut(&mut body, |block, number| {
        for (index, statement) in std::mem::take(&mut block.statements).into_iter().enumerate() {
            for Field { place, rep } in
                clearings.remove(&Position { block: number, statement: index }).unwrap_or_default()
            {
                // The field may be empty already, and then holds an immediate.
                let rep = if rep == RepAtom::POINTER { RepAtom::MIXED } else { rep };
                block.statements.push(Stmt::Let(function.new_var(rep, None), Op::MoveField(place)));
            }
            block.statements.push(statement);
        }
    });
    function.body = body;
}
