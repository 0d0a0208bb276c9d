//! Named arguments: the record that `main` takes first if the host has any.
//!
//! The record has each field that the program names, and each argument that its type has room for. A host that calls
//! `main` once passes the record to the entry. For a stream, `main` is applied to it by a last top-level binding, so
//! that whatever `main` does before it takes an event is done once, by the initialiser.
//!
//! ```text
//! main        fun {who} e -> e.name == who
//! bindings    applied_main = main (_host 0 0)
//! entries     arguments(record) = 0
//!             main(e) = applied_main e
//! ```
//!
//! The host function 0 supplies the record. The entry `arguments` is never called: its signature tells the host the
//! record's type.
//!
//! An argument that is missing, or does not fit its field, is not an error here. The host finds those in the
//! [`OpenArguments`], and words them in its own terms.

use rekind_frontend::syntax::BinaryOp;
use rekind_frontend::{Diagnostic, Span};
use rekind_runtime::image::Signature;
use rekind_runtime::{TypeId, Types, primitive};
use rekind_typer::tree::{Definition, ExprKind};
use rekind_typer::types::{Class, DataId, Field, Label, Origin, Type};
use rustc_hash::FxHashSet;

use super::entries::MainInstance;
use super::reachability::reachable_definitions;
use super::sharing::uses::Uses;
use super::{Elaborator, Request};
use crate::indexed::{Binding, Entry, Evidence, Expr, Term, VarId};

/// The name of the entry whose only parameter has the type of the record.
pub const ARGUMENTS_ENTRY: &str = "arguments";

const EXPECTATION: &str = "with named arguments, `main` first takes one record of them, as in `fun {who} -> …`";

/// The arguments that a host has for `main`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct NamedArguments {
    /// The name and the kind of each argument. The names are distinct.
    pub given: Vec<(String, ArgumentKind)>,
    /// A type for each hole of the [`OpenArguments`], as in [`Request::Call`]. Without any, the defaults apply.
    pub choices: Vec<TypeId>,
}

/// What a host can make of an argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ArgumentKind {
    /// A `String`, or an `Option` of one.
    Text,
    /// A value of any type.
    Json,
    /// A `List` of any type, or an `Option` of one.
    Events,
}

/// The types of all the input of `main`, before anything is chosen for what the program leaves open in them.
pub struct OpenArguments {
    pub types: Types,
    /// The fields of the record, in label order.
    pub fields: Vec<ArgumentField>,
    /// The templates for the other input: the events, or the positional arguments.
    pub other_inputs: Vec<TypeId>,
    /// The class of the variable in each hole of the templates.
    pub classes: Vec<Class>,
}

/// One field of the record of arguments.
pub struct ArgumentField {
    pub name: String,
    /// The type, with a hole for each variable that is neither a record nor a type of tags.
    pub template: TypeId,
    /// The place in the user's code that asks for the field, or else the name `main`.
    pub span: Span,
    /// Whether the program leaves the field's type open, and compares it with a part of some other input.
    pub is_compared_with_input: bool,
    /// The place of a `<`, or of one of its kin, whose operands have the field's type, if that is open.
    pub ordering: Option<Span>,
}

impl Elaborator<'_> {
    /// Makes `main` a function of a record, and returns the types of that record and of the result.
    pub(super) fn take_arguments(&mut self, main_type: Type, requester: &str) -> Result<(Type, Type), Box<Diagnostic>> {
        let record = self.store.fresh_record(Default::default());
        let result = self.store.fresh();
        let needed = self.store.function(record, result);
        let span = self.main_span();
        rekind_typer::unify_with_host(self.source, &mut self.store, requester, span, needed, main_type)
            .map_err(|error| error.note(EXPECTATION))?;
        Ok((record, result))
    }

    /// Closes the type of the record, if it is open, with the arguments that the program does not name.
    pub(super) fn close_argument_record(&mut self, record: Type, arguments: &NamedArguments) {
        if self.store.base_of(record).is_none() {
            return;
        }
        let named = self.store.known_fields(record);
        let mut fields = named.clone();
        for (name, _) in &arguments.given {
            let label = self.argument_label(name);
            let is_excluded = self.store.is_known_to_lack(record, label) || self.is_remainder_label(label);
            if !is_excluded && !self.store.has_label(&named, label) {
                fields.push((label, Field { ty: self.store.fresh(), origin: Origin::default() }));
            }
        }
        let closed = self.store.closed_record(fields, Origin::default());
        self.store.unify(record, closed).expect("the record has the fields of its kind, and none that it must lack");
    }

    /// Gives each field the type that the kind of its argument needs, where the program allows for that.
    pub(super) fn bind_argument_kinds(&mut self, record: Type, arguments: &NamedArguments) {
        let fields = self.store.known_fields(record);
        for (name, kind) in &arguments.given {
            let label = self.argument_label(name);
            let Some(&(_, field)) = fields.iter().find(|&&(other, _)| other == label) else { continue };
            let needed = match kind {
                ArgumentKind::Text => Type::STRING,
                ArgumentKind::Json => continue,
                ArgumentKind::Events => {
                    let event = self.store.fresh();
                    self.store.named(DataId::LIST, &[event])
                }
            };
            if self.store.unify(needed, field.ty).is_err()
                && let Some(option) = self.option_type
            {
                let optional = self.store.named(option, &[needed]);
                // If this fails too, the argument does not fit, which is for the host to report.
                _ = self.store.unify(optional, field.ty);
            }
        }
    }

    fn argument_label(&mut self, name: &str) -> Label {
        self.store.intern_label(name, &rekind_spelling::label(name))
    }

    /// Makes the binding that applies `main` to the record, and returns it with its variable.
    pub(super) fn apply_main(&mut self, main: &MainInstance, record: Type) -> (VarId, Binding) {
        let function = self.main_expr(main);
        let site = function.site;

        let host = primitive::find("_host").expect("the runtime has this primitive");
        let evidence =
            vec![Evidence::Descriptor(self.descriptor(Type::INT)), Evidence::Descriptor(self.descriptor(record))];
        let callee = Expr { term: Term::Primitive(host, evidence), rep: function.rep, site };
        let function_index = Expr { term: Term::Int(0), rep: self.rep(Type::INT), site };
        let unused_argument = Expr { term: Term::Int(0), rep: self.rep(Type::INT), site };
        let call = Term::Apply(Box::new(callee), vec![function_index, unused_argument]);
        let arguments = Expr { term: call, rep: self.rep(record), site };

        let rep = self.rep(main.called_type);
        let variable = self.new_variable("applied_main", rep);
        let value = Expr { term: Term::Apply(Box::new(function), vec![arguments]), rep, site };
        (variable, Binding::monomorphic(variable, value))
    }

    pub(super) fn arguments_entry(&mut self, record: Type) -> Entry {
        let rep = self.rep(record);
        let parameter = self.new_variable("input", rep);
        let parameters = vec![self.descriptor(record).template];
        let signature = Signature { name: ARGUMENTS_ENTRY.into(), parameters, result: TypeId::INT };
        let body = Expr { term: Term::Int(0), rep: self.rep(Type::INT), site: self.new_site(self.main_span()) };
        Entry { signature, parameters: vec![parameter], body }
    }

    pub(super) fn open_arguments(mut self, request: &Request) -> Result<OpenArguments, Box<Diagnostic>> {
        let reachable = reachable_definitions(self.source, self.tree);
        let definitions: Vec<&Definition> = reachable.iter().map(|(_, definition)| definition).collect();
        let main = self.fit_main(request, &definitions)?;
        let record = main.arguments.expect("the request has named arguments");
        let other_inputs: Vec<Type> = main.inputs.iter().copied().filter(|&input| input != record).collect();

        // How the program uses an open field can be seen only before the kind of its argument closes it.
        let labelled = self.store.known_fields(record);
        let uses = Uses::collect(self.tree, &self.store, &definitions, Some(&main));
        let mut fields = Vec::new();
        for &(label, field) in &labelled {
            let mut others = other_inputs.clone();
            others.extend(labelled.iter().filter(|&&(other, _)| other != label).map(|(_, other)| other.ty));
            fields.push(self.argument_field(label, field, &others, &uses));
        }

        self.constrain_inputs(request, &main);
        let variables = self.close_rows(&main.inputs);
        for (described, (_, field)) in fields.iter_mut().zip(labelled) {
            described.template = self.template_over(field.ty, &variables);
        }
        let other_inputs = other_inputs.into_iter().map(|input| self.template_over(input, &variables)).collect();
        let classes = variables.iter().map(|&variable| self.class(variable)).collect();
        self.describe_data_types();
        Ok(OpenArguments { types: self.finish()?.types, fields, other_inputs, classes })
    }

    /// Describes a field, all but its template. `others` are the types of the other input.
    fn argument_field(&mut self, label: Label, field: Field, others: &[Type], uses: &Uses) -> ArgumentField {
        let span = match self.store.locate(field.origin) {
            Some((span, _)) if self.is_in_user_code(span) => span,
            _ => self.main_span(),
        };
        let mut compared: FxHashSet<Type> = self.store.variables_in(&[field.ty]).into_iter().collect();
        compared.retain(|&variable| self.class(variable) == Class::Data);
        ArgumentField {
            name: self.store.label_text(label).to_string(),
            template: TypeId::JSON,
            span,
            is_compared_with_input: self.store.variables_in(others).iter().any(|other| compared.contains(other)),
            ordering: self.find_ordering(&compared, uses),
        }
    }

    /// Finds a `<`, or one of its kin, in the user's code whose operands' type depends on one of the `variables`.
    fn find_ordering(&self, variables: &FxHashSet<Type>, uses: &Uses) -> Option<Span> {
        if variables.is_empty() {
            return None;
        }
        for expr in &self.tree.exprs {
            let ExprKind::Binary(operator, span, left, _) = expr.kind else { continue };
            let is_ordering =
                matches!(operator, BinaryOp::Less | BinaryOp::LessEqual | BinaryOp::Greater | BinaryOp::GreaterEqual);
            if is_ordering && self.is_in_user_code(span) {
                let operand_variables = self.store.variables_in(&[self.tree[left].ty]);
                if !uses.variables_deciding(&self.store, operand_variables, |_, _, _| true).is_disjoint(variables) {
                    return Some(span);
                }
            }
        }
        None
    }
}
