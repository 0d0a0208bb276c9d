//! Building, selecting from and editing records, in the paper's forms and in the sugar.

use std::rc::Rc;

use super::generator::{Generator, Place};
use super::shapes::MAX_WEIGHT;
use super::tree::Node;
use super::types::{Fields, Type};

/// A record is made from another only if they differ in so few labels.
const MAX_EDITS: usize = 5;

fn differences<'a>(from: &'a Fields, to: &'a Fields) -> Vec<&'a Rc<str>> {
    let added = to.keys().filter(|label| !from.contains_key(*label));
    from.keys().filter(|label| from.get(*label) != to.get(*label)).chain(added).collect()
}

fn fields_of(ty: &Type) -> (Option<usize>, Fields) {
    let Type::Record(row, fields) = ty else { unreachable!("only records are edited") };
    (*row, Fields::clone(fields))
}

impl Generator {
    pub fn record(&mut self, row: Option<usize>, fields: &Rc<Fields>, size: usize) -> Node {
        let is_near = |ty: &Type| matches!(ty, Type::Record(base, others) if *base == row && differences(others, fields).len() <= MAX_EDITS);
        let wants_edit = row.is_some() || fields.len() > 6 || size > 0 && self.dice.percent(50);
        let start = if wants_edit { self.take_place(|_, ty| is_near(ty)) } else { None };
        match start.or_else(|| row.map(|row| self.witness(row))) {
            Some(start) => self.convert(Node::text(start.text), &fields_of(&start.ty).1, fields, size),
            None if size > 1 && self.dice.percent(25) => self.record_by_detour(fields, size),
            None => {
                let mut order: Vec<_> = fields.iter().collect();
                self.dice.shuffle(&mut order);
                let values = order
                    .into_iter()
                    .map(|(label, ty)| Node::new(format!("{label} = $"), [self.part(ty, size, fields.len())]));
                Node::new("{$}", [Node::joined(", ", values)])
            }
        }
    }

    /// Builds a record that differs a little, and edits it.
    fn record_by_detour(&mut self, fields: &Fields, size: usize) -> Node {
        let mut other = fields.clone();
        if let Some(label) = self.dice.pick_any(fields.keys()) {
            other.remove(label);
        }
        other.extend(self.some_fields(0, 2, 1));
        let start = self.part(&Type::Record(None, other.clone().into()), size, 2);
        self.convert(start, &other, fields, size / 2)
    }

    fn convert(&mut self, mut record: Node, from: &Fields, to: &Fields, size: usize) -> Node {
        let mut labels = differences(from, to);
        self.dice.shuffle(&mut labels);
        for label in &labels {
            let value = to.get(*label).map(|ty| self.part(ty, size, labels.len()));
            record = self.edit(record, label, from.contains_key(*label), value);
        }
        record
    }

    /// Removes, adds or replaces one field.
    fn edit(&mut self, record: Node, label: &str, is_present: bool, value: Option<Node>) -> Node {
        let forms: &[&str] = match (is_present, &value) {
            (_, None) => &["($ \\\\ @)"],
            (false, _) => &["{...$, @ = $}", "{...$, @ = $}", "(extend($, @, $))"],
            (true, _) => &["{$ with @ := $}", "{$ with @ := $}", "{...$ \\\\ @, @ = $}"],
        };
        Node::new(self.dice.pick(forms).replace('@', label), [record].into_iter().chain(value))
    }

    /// A chain of edits, and the type that it ends in.
    pub fn edit_freely(&mut self, start: Place, size: usize) -> (Node, Type) {
        let (row, mut fields) = fields_of(&start.ty);
        let mut record = Node::text(&start.text);
        let count = self.dice.between(1, 4);
        for _ in 0..count {
            let present = self.dice.pick_any(fields.keys().cloned()).filter(|_| self.dice.percent(60));
            let label = present.or_else(|| self.label_outside(&fields)).unwrap_or_else(|| self.label());
            let old = fields.remove(&label);
            self.universe.require_absent(row, [label.clone()]);
            record = match (&old, self.dice.below(4)) {
                (Some(_), 0 | 1) => self.edit(record, &label, true, None),
                (Some(ty), 2) => {
                    fields.insert(label.clone(), ty.clone());
                    Node::new(format!("(modify($, {label}, $))"), [record, self.part(ty, size, count)])
                }
                _ => {
                    let keeps_itself = self.dice.percent(5) && start.ty.weight() < MAX_WEIGHT / 4;
                    let ty = if keeps_itself { start.ty.clone() } else { self.any_type(1) };
                    let value = self.part(&ty, size, count);
                    fields.insert(label.clone(), ty);
                    self.edit(record, &label, old.is_some(), Some(value))
                }
            };
        }
        (record, Type::Record(row, fields.into()))
    }

    /// `{r with ..}`, mostly with new values made from the old ones, at any depth.
    pub fn update(&mut self, record: Place, size: usize) -> Node {
        self.scoped(|this| {
            if this.dice.percent(50) {
                this.introduce(record.clone());
            }
            let count = this.dice.between(1, 3);
            let mut updates = Vec::new();
            for index in 0..count {
                let (mut path, mut ty) = (Vec::new(), record.ty.clone());
                while let Type::Record(_, fields) = ty.clone()
                    && (path.is_empty() || this.dice.percent(60))
                    && let Some(label) = this.field_to_update(&fields)
                {
                    ty = fields[&label].clone();
                    path.push(label);
                }
                let (path, size) = (path.join("."), this.share(size, count));
                let old = Place { text: format!("{}.{path}", record.text), ty: ty.clone() };
                let value = if this.dice.percent(70) { this.transform(old, size) } else { this.expression(&ty, size) };
                let sign = if this.dice.percent(10) { ":=" } else { "=" };
                let update = Node::new(format!("{}{path} {sign} $", if index == 0 { "" } else { ", " }), [value]);
                updates.push(if index == 0 { update } else { update.optional() });
            }
            Node::new(format!("{{{} with $}}", record.text), [Node::joined("", updates)])
        })
    }

    /// Favours the fields that hold objects.
    fn field_to_update(&mut self, fields: &Fields) -> Option<Rc<str>> {
        let objects = fields.iter().filter(|(_, ty)| !matches!(ty, Type::Int | Type::Float | Type::Bool));
        let object = self.dice.pick_any(objects.map(|(label, _)| label)).filter(|_| self.dice.percent(60));
        object.or_else(|| self.dice.pick_any(fields.keys())).cloned()
    }

    /// A field of a record that is computed for the purpose.
    pub fn select(&mut self, ty: &Type, size: usize) -> Option<Node> {
        if ty.weight() > MAX_WEIGHT {
            return None;
        }
        let known = self.variables.iter().map(|variable| &variable.place.ty).chain(&self.favourites);
        let holders = known.filter(|record| matches!(record, Type::Record(..)) && record.parts().contains(&ty));
        let record = self.dice.pick_any(holders.cloned()).unwrap_or_else(|| {
            let mut fields = self.some_fields(0, 3, 1);
            fields.insert(self.label(), ty.clone());
            Type::Record(None, fields.into())
        });
        let label = self.dice.pick_any(fields_of(&record).1.into_iter().filter(|(_, other)| other == ty))?.0;
        let form = self.dice.pick(&["($).@", "($).@", "((.@) $)"]);
        Some(Node::new(form.replace('@', &label), [self.part(&record, size, 1)]))
    }

    pub fn simplest_record(&self, row: Option<usize>, fields: &Fields) -> String {
        let field = |label: &Rc<str>| format!("{label} = {}", self.simplest(&fields[label]));
        let Some(start) = row.map(|row| self.witness(row)) else {
            return format!("{{{}}}", fields.keys().map(field).collect::<Vec<_>>().join(", "));
        };
        let from = fields_of(&start.ty).1;
        differences(&from, fields).into_iter().fold(start.text, |record, label| {
            let record = if from.contains_key(label) { format!("({record} \\\\ {label})") } else { record };
            if fields.contains_key(label) { format!("{{...{record}, {}}}", field(label)) } else { record }
        })
    }
}
