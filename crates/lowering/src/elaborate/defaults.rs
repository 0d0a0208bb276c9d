//! Closes the types at which a host calls `main`, since an entry takes no evidence.
//!
//! Input is decoded by its type, so whatever the program leaves open in that type needs a default. An open number is a
//! `Float`. An open record has the fields that the program names, and an opaque *remainder* for the other members of
//! the input object. An open type of tags has the tags that the program names, and a remainder as the payload of the
//! *unknown tag*, which stands for all others. Anything else that is open is `Json`.
//!
//! ```text
//! main        fun e -> (e.n * e.n, e.tag)
//! its input   a   where a :: {{n: b, tag: c}}, b :: Num
//! closed      {n: Float, tag: Json, ...: Remainder}
//! ```
//!
//! A host that knows more about its argument asks for the [`OpenParameter`], and chooses each of those types itself.

use std::sync::Arc;

use rekind_frontend::Diagnostic;
use rekind_runtime::types::{REMAINDER_LABEL, RemainderId, RemainderKind};
use rekind_runtime::{Site, TypeId, Types};
use rekind_typer::tree::Definition;
use rekind_typer::types::{Class, DataType, Field, Label, Node, Origin, Type};
use rustc_hash::{FxHashMap, FxHashSet};

use super::reachability::reachable_definitions;
use super::{Elaborator, Request};

/// The type of the only parameter of `main`, before anything is chosen for what the program leaves open in it.
pub struct OpenParameter {
    pub types: Types,
    /// The type, with a hole for each variable that is neither a record nor a type of tags.
    pub template: TypeId,
    /// The type of the result, with the same holes for numbers.
    pub result_template: TypeId,
    /// The class of the variable in each hole.
    pub classes: Vec<Class>,
}

/// All the fields that one record type, or type of tags, is known to have, in label order.
type KnownFields = Vec<(Label, Field)>;

/// The type variables in the types of some input.
#[derive(Default)]
struct OpenVariables {
    /// Every variable, in the order in which they were found.
    variables: Vec<Type>,
    /// For each variable of a record or of tags, the fields of each type that has it as its base.
    rows_by_base: FxHashMap<Type, Vec<KnownFields>>,
}

impl Elaborator<'_> {
    /// Binds each variable in the types of input. Those of the universal kind take the `choices` in turn, and their
    /// defaults when there are no more.
    pub(super) fn default_inputs(&mut self, inputs: &[Type], choices: &[TypeId]) {
        for (position, variable) in self.close_rows(inputs).into_iter().enumerate() {
            let ty = match choices.get(position).copied() {
                Some(TypeId::INT) => Type::INT,
                Some(TypeId::FLOAT) => Type::FLOAT,
                Some(TypeId::BOOL) => Type::BOOL,
                Some(TypeId::STRING) => Type::STRING,
                _ => Type::JSON,
            };
            // Only a variable of the class `Num` refuses a type, and its default is `Float`.
            if self.store.unify(variable, ty).is_err() {
                self.store.unify(variable, Type::FLOAT).expect("`Float` is in every class");
            }
        }
    }

    /// Tells the runtime which open parts of the events of a `slurp` need not be kept. By parametricity, a program can
    /// do nothing with a value whose type is a variable of no class, unless it returns it.
    pub(super) fn describe_unread_parts(&mut self, inputs: &[Type], events: Type, result: Type) {
        self.close_rows(inputs);
        let returned = self.open_variables(&[result]).variables;
        let mut unread = self.open_variables(&[events]).variables;
        unread.retain(|&variable| self.class(variable) == Class::Any && !returned.contains(&variable));
        if !unread.is_empty() {
            let events = self.store.find(events);
            let event = self.store.children(events)[0];
            self.output.types.unread_parts = Some(self.template_over(event, &unread));
        }
    }

    pub(super) fn open_parameter(mut self) -> Result<OpenParameter, Box<Diagnostic>> {
        let reachable = reachable_definitions(self.source, self.tree);
        let definitions: Vec<&Definition> = reachable.iter().map(|(_, definition)| definition).collect();
        let main = self.fit_main(&Request::Call { choices: Vec::new() }, &definitions)?;
        let parameter = main.inputs[0];
        let variables = self.close_rows(&main.inputs);
        let classes = variables.iter().map(|&variable| self.class(variable)).collect();
        let template = self.template_over(parameter, &variables);
        self.default_result(main.result());
        let result_template = self.template_over(main.result(), &variables);
        self.describe_data_types();
        Ok(OpenParameter { types: self.finish()?.types, template, result_template, classes })
    }

    /// Binds each variable of a record or of tags in the types of input to its default, and returns the others.
    pub(super) fn close_rows(&mut self, inputs: &[Type]) -> Vec<Type> {
        let open = self.open_variables(inputs);
        let mut others = Vec::new();
        for variable in open.variables {
            if let Some(rows) = open.rows_by_base.get(&variable) {
                let row = self.row_with_remainder(variable, rows);
                self.store.unify(variable, row).expect("a variable's default has its kind");
            } else {
                others.push(variable);
            }
        }
        others
    }

    fn open_variables(&mut self, inputs: &[Type]) -> OpenVariables {
        let mut open = OpenVariables::default();
        let mut seen = FxHashSet::default();
        let mut worklist = inputs.to_vec();
        while let Some(ty) = worklist.pop() {
            let ty = self.store.find(ty);
            if !seen.insert(ty) {
                continue;
            }
            if self.store.is_row(ty) {
                let fields = self.store.known_fields(ty);
                worklist.extend(fields.iter().map(|(_, field)| field.ty));
                if let (Some(base), _) = self.store.flatten(ty) {
                    let rows = open.rows_by_base.entry(base).or_default();
                    if rows.is_empty() {
                        open.variables.push(base);
                    }
                    rows.push(fields);
                }
            } else if let Node::Variable(_) = self.store.node(ty) {
                open.variables.push(ty);
            } else {
                worklist.extend(self.store.children(ty));
            }
        }
        open
    }

    /// Binds each variable of the result to `Json`, unless it is `Num`, a record or a type of tags. Such a variable,
    /// like the error type of `Ok x`, has no values. As `Json`, it fits whatever type a host expects there.
    pub(super) fn default_result(&mut self, result: Type) {
        let mut seen = FxHashSet::default();
        let mut worklist = vec![result];
        while let Some(ty) = worklist.pop() {
            let ty = self.store.find(ty);
            if !seen.insert(ty) {
                continue;
            }
            if self.store.is_row(ty) {
                worklist.extend(self.store.known_fields(ty).iter().map(|(_, field)| field.ty));
            } else if let Node::Variable(variable) = self.store.node(ty) {
                if variable.class != Class::Num {
                    self.store.unify(ty, Type::JSON).expect("`Json` is in every class but `Num`");
                }
            } else {
                worklist.extend(self.store.children(ty));
            }
        }
    }

    /// Makes the default of a record or a type of tags: the fields of its kind, and a remainder of a new opaque type.
    fn row_with_remainder(&mut self, variable: Type, rows: &[KnownFields]) -> Type {
        let sort = self.store.row_sort(variable).expect("the variable is the base of a row");
        let opaque = self.store.declare_data_type(DataType::opaque("Remainder", 0));
        let remainder = self.new_remainder(variable, rows);
        self.descriptors.input_remainders.insert(opaque, remainder);

        let mut fields = self.store.known_fields(variable);
        let remainder_field = Field { ty: self.store.named(opaque, &[]), origin: Origin::default() };
        let remainder_label = self.store.intern_label(REMAINDER_LABEL, "...");
        fields.push((remainder_label, remainder_field));
        self.store.closed_row(sort, fields, Origin::default())
    }

    /// Tells the runtime which members an input object must have and lack, or which tags it knows and refuses.
    /// `records` lists the fields of each type of input whose base is `variable`.
    pub(super) fn new_remainder(&mut self, variable: Type, records: &[KnownFields]) -> RemainderId {
        let mut remainder = RemainderKind { is_data: self.class(variable) == Class::Data, ..RemainderKind::default() };

        let mut records_with_label: FxHashMap<Label, usize> = FxHashMap::default();
        for &(label, field) in records.iter().flatten() {
            let count = records_with_label.entry(label).or_default();
            *count += 1;
            if *count == 1 {
                remainder.present.push(self.label_with_site(label, field));
            }
        }
        let kind = self.store.row_kind(variable).unwrap_or_default();
        for (label, field) in self.store.entries_of(kind.absent) {
            // The base lacks a label that every one of the records adds to it, but the input does not.
            let is_in_every_record = records_with_label.get(&label) == Some(&records.len());
            if !is_in_every_record {
                remainder.absent.push(self.label_with_site(label, field));
            }
        }

        let id = RemainderId(self.output.types.remainders.len() as u32);
        self.output.types.remainders.push(remainder);
        id
    }

    /// Whether a label is that of a record's remainder, or of the unknown tag.
    pub(super) fn is_remainder_label(&self, label: Label) -> bool {
        &**self.store.label_text(label) == REMAINDER_LABEL
    }

    /// Returns the text of a label, and the site in the user's code that asks for it to be present or absent.
    fn label_with_site(&mut self, label: Label, field: Field) -> (Arc<str>, Site) {
        let site = match self.store.locate(field.origin) {
            Some((span, _)) if self.is_in_user_code(span) => self.new_site(span),
            _ => Site::CALLER,
        };
        (self.store.label_text(label).clone(), site)
    }
}
