//! Entries: the functions through which a host calls `main`.
//!
//! A host's [`Request`] says which type it needs `main` to have. That type is unified with an instance of the scheme of
//! `main`, and [`defaults`](super::defaults) closes what is still open. Each entry then applies `main`, or one of its
//! fields, to the entry's parameters.
//!
//! ```text
//! request     type of `main`                      entries
//! Filter      e -> Bool                           main(e) = main e
//! Fold        {init: s, step: s -> e -> s}        init() = main[0]
//!                                                 step(s, e) = main[1] s e
//! ```

use rekind_frontend::Diagnostic;
use rekind_runtime::TypeId;
use rekind_runtime::image::Signature;
use rekind_typer::codes;
use rekind_typer::tree::{BinderId, Definition};
use rekind_typer::types::{DataId, Field, Label, Origin, Type, TypeList};

use super::{Elaborator, NamedArguments};
use crate::indexed::{Binding, Entry, Expr, Term, VarId};

/// What a host wants to do with a program, which decides the type of `main` and the entries.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Request {
    /// The definitions alone, with no entry. The program needs no `main`.
    Definitions,
    /// The entry `main`, which takes so many arguments.
    Run { arguments: usize },
    /// The entry `main`, which takes one argument. `choices` has a type for each variable of the
    /// [`OpenParameter`](super::OpenParameter), within its class: `Int`, `Float`, `Bool`, `String` or `Json`.
    Call { choices: Vec<TypeId> },
    /// The entry `main`, which takes an event. With `flatten`, a result whose type is open is a list.
    Map { flatten: bool },
    /// The entry `main`, which takes an event and returns a `Bool`.
    Filter,
    /// The entry `main`, which takes a list of events. With `flatten`, a result whose type is open is a list.
    Slurp { flatten: bool },
    /// The entries `init` and `step`, and `merge` and `finish` if `main` has those fields. With `flatten`, a final
    /// result whose type is open is a list.
    Fold { flatten: bool },
    /// The entries `init` and `step`, and `finish` if `main` has that field. `step` returns a list of outputs beside
    /// the state, and `finish` returns one too.
    Scan,
    /// What a request for a run or a stream asks for, of a `main` that first takes a record of
    /// [named arguments](super::arguments). The entry of a run takes that record before its other arguments.
    WithArguments(NamedArguments, Box<Request>),
}

impl Request {
    fn arguments(&self) -> Option<&NamedArguments> {
        match self {
            Self::WithArguments(arguments, _) => Some(arguments),
            _ => None,
        }
    }

    /// Returns what is asked of `main` once it has any named arguments.
    fn without_arguments(&self) -> &Request {
        match self {
            Self::WithArguments(_, request) => request,
            _ => self,
        }
    }

    /// Names who makes the request, for the message that `main` does not fit it.
    fn requester(&self) -> &'static str {
        match self {
            Self::Definitions | Self::Run { .. } | Self::Call { .. } => "this run",
            Self::Map { .. } => "`map`",
            Self::Filter => "`filter`",
            Self::Slurp { .. } => "`slurp`",
            Self::Fold { .. } => "`fold`",
            Self::Scan => "`scan`",
            Self::WithArguments(_, request) => request.requester(),
        }
    }

    /// Says what `main` should look like, for a note on the message that it does not fit.
    fn expectation(&self) -> &'static str {
        match self {
            Self::Definitions | Self::Run { .. } | Self::Call { .. } => "`main` needs a parameter for each argument",
            Self::Map { .. } => "the program of `map` is a function of one event, as in `fun e -> e.name`",
            Self::Filter => "the program of `filter` says if an event passes, as in `fun e -> e.n > 0`",
            Self::Slurp { .. } => "the program of `slurp` is a function of the list of events, as in `List.length`",
            Self::Fold { .. } => {
                "the program of `fold` is `{init: s, step: s -> a -> s}`, and may have `merge: s -> s -> s` and \
                 `finish: s -> b`"
            }
            Self::Scan => {
                "the program of `scan` is `{init: s, step: s -> a -> (s, List b)}`, and may have `finish: s -> List b`"
            }
            Self::WithArguments(_, request) => request.expectation(),
        }
    }

    fn flattens(&self) -> bool {
        matches!(self, Self::Map { flatten: true } | Self::Slurp { flatten: true } | Self::Fold { flatten: true })
    }
}

/// `main` at the instance of its scheme that a request needs.
pub struct MainInstance {
    pub binder: BinderId,
    /// The type for each variable of the scheme.
    pub instance: TypeList,
    /// The type of `main` at this instance.
    pub ty: Type,
    /// The type of the record of named arguments, if `main` takes one.
    pub arguments: Option<Type>,
    /// The type of what the entries call: that of `main`, or of its result for the named arguments of a stream.
    pub called_type: Type,
    /// The types of the values that the host reads from input.
    pub inputs: Vec<Type>,
    entries: Vec<EntryType>,
}

impl MainInstance {
    /// Returns the type of the record to which the initialiser applies `main`, if it does.
    fn initializer_arguments(&self) -> Option<Type> {
        self.arguments.filter(|_| self.called_type != self.ty)
    }

    /// Returns the result type of the last entry.
    pub(super) fn result(&self) -> Type {
        self.entries.last().expect("an interface has an entry").result
    }
}

/// What a request asks of `main`, in terms of fresh type variables.
struct Interface {
    entries: Vec<EntryType>,
    /// The types of the values that the host reads from input.
    inputs: Vec<Type>,
}

/// The parameter types and the result type of one entry.
struct EntryType {
    kind: EntryKind,
    parameters: Vec<Type>,
    result: Type,
}

/// What an entry calls: `main` itself, or one of the fields of a `main` that is a record.
#[derive(Clone, Copy, PartialEq, Eq)]
enum EntryKind {
    Main,
    Init,
    Step,
    Merge,
    Finish,
}

impl EntryKind {
    /// Returns the name of the entry. For a field of `main`, it is also the field's label.
    fn name(self) -> &'static str {
        match self {
            Self::Main => "main",
            Self::Init => "init",
            Self::Step => "step",
            Self::Merge => "merge",
            Self::Finish => "finish",
        }
    }
}

impl Interface {
    /// Makes the interface of a `main` that the host calls directly, with arguments that it reads from input.
    fn function(parameters: Vec<Type>, result: Type) -> Self {
        let inputs = parameters.clone();
        Self { entries: vec![EntryType { kind: EntryKind::Main, parameters, result }], inputs }
    }
}

impl Elaborator<'_> {
    /// Finds the instance of `main` that a request needs. Returns `None` if the request has no entries.
    pub(super) fn instantiate_main(
        &mut self,
        request: &Request,
        definitions: &[&Definition],
    ) -> Result<Option<MainInstance>, Box<Diagnostic>> {
        if *request == Request::Definitions {
            self.close_sums(definitions, None)?;
            return Ok(None);
        }
        let main_instance = self.fit_main(request, definitions)?;
        self.constrain_inputs(request, &main_instance);
        if let Request::Slurp { .. } = request.without_arguments() {
            let events = main_instance.entries[0].parameters[0];
            self.describe_unread_parts(&main_instance.inputs, events, main_instance.result());
        }

        let choices = match request {
            Request::Call { choices } | Request::WithArguments(NamedArguments { choices, .. }, _) => choices.as_slice(),
            _ => &[],
        };
        self.default_inputs(&main_instance.inputs, choices);
        if let Request::Run { .. } | Request::Call { .. } = request.without_arguments() {
            self.default_result(main_instance.result());
        }
        Ok(Some(main_instance))
    }

    /// Binds the variables that the request prefers to have some type, although it can do with another.
    pub(super) fn constrain_inputs(&mut self, request: &Request, main: &MainInstance) {
        if let (Some(arguments), Some(record)) = (request.arguments(), main.arguments) {
            self.bind_argument_kinds(record, arguments);
        }
        if request.without_arguments().flattens() {
            self.default_to_list(main.result());
        }
    }

    /// Unifies an instance of `main` with the type that a request needs, and closes the sums that this leaves open in
    /// it and in the `definitions`.
    pub(super) fn fit_main(
        &mut self,
        request: &Request,
        definitions: &[&Definition],
    ) -> Result<MainInstance, Box<Diagnostic>> {
        let span = self.main_span();
        let Some(binder) = self.main else {
            return Err(Diagnostic::error(codes::UNKNOWN_NAME, span, "the program defines no `main`").into());
        };

        let (ty, instance) = self.store.instantiate(self.tree[binder].scheme);
        let mut arguments = None;
        let mut called_type = ty;
        if request.arguments().is_some() {
            let (record, result) = self.take_arguments(ty, request.requester())?;
            arguments = Some(record);
            called_type = result;
        }
        let Interface { mut entries, mut inputs } = self.interface(request.without_arguments(), called_type);
        let needed = self.needed_type(&entries);
        rekind_typer::unify_with_host(self.source, &mut self.store, request.requester(), span, needed, called_type)
            .map_err(|error| error.note(request.expectation()))?;

        if let (Some(named), Some(record)) = (request.arguments(), arguments) {
            self.close_argument_record(record, named);
            inputs.push(record);
            if let Request::Run { .. } = request.without_arguments() {
                entries[0].parameters.insert(0, record);
                called_type = ty;
            }
        }

        self.main_sums = self.store.instance_sums(instance);
        let main = MainInstance { binder, instance, ty, arguments, called_type, inputs, entries };
        self.close_sums(definitions, Some(&main))?;
        Ok(main)
    }

    fn interface(&mut self, request: &Request, main_type: Type) -> Interface {
        let event = self.store.fresh();
        let state = self.store.fresh();
        let output = self.store.fresh();
        let (step_result, finish_result) = match *request {
            Request::Definitions => unreachable!("a request for the definitions has no entries"),
            Request::WithArguments(..) => unreachable!("`main` takes only one record of named arguments"),
            Request::Run { arguments } => {
                let parameters = (0..arguments).map(|_| self.store.fresh()).collect();
                return Interface::function(parameters, output);
            }
            Request::Call { .. } | Request::Map { .. } => return Interface::function(vec![event], output),
            Request::Filter => return Interface::function(vec![event], Type::BOOL),
            Request::Slurp { .. } => {
                let events = self.store.named(DataId::LIST, &[event]);
                return Interface::function(vec![events], output);
            }
            Request::Fold { .. } => (state, output),
            Request::Scan => {
                let outputs = self.store.named(DataId::LIST, &[output]);
                (self.store.tuple(&[state, outputs]), outputs)
            }
        };

        let mut entries = vec![
            EntryType { kind: EntryKind::Init, parameters: Vec::new(), result: state },
            EntryType { kind: EntryKind::Step, parameters: vec![state, event], result: step_result },
        ];
        if matches!(request, Request::Fold { .. }) && self.has_field_for(main_type, EntryKind::Merge) {
            entries.push(EntryType { kind: EntryKind::Merge, parameters: vec![state, state], result: state });
        }
        if self.has_field_for(main_type, EntryKind::Finish) {
            entries.push(EntryType { kind: EntryKind::Finish, parameters: vec![state], result: finish_result });
        }
        Interface { entries, inputs: vec![event] }
    }

    fn has_field_for(&self, main_type: Type, kind: EntryKind) -> bool {
        self.store.known_fields(main_type).iter().any(|&(label, _)| &**self.store.label_text(label) == kind.name())
    }

    fn entry_label(&mut self, kind: EntryKind) -> Label {
        self.store.intern_label(kind.name(), kind.name())
    }

    /// Returns the type that `main` must have: that of the only entry, or a record with a field for each entry.
    fn needed_type(&mut self, entries: &[EntryType]) -> Type {
        if let [only] = entries {
            return self.curried_type(only);
        }
        let mut fields = Vec::new();
        for entry in entries {
            let label = self.entry_label(entry.kind);
            let ty = self.curried_type(entry);
            fields.push((label, Field { ty, origin: Origin::default() }));
        }
        self.store.closed_record(fields, Origin::default())
    }

    fn curried_type(&mut self, entry: &EntryType) -> Type {
        let mut ty = entry.result;
        for &parameter in entry.parameters.iter().rev() {
            ty = self.store.function(parameter, ty);
        }
        ty
    }

    /// Makes a result whose type is still open a list.
    fn default_to_list(&mut self, result: Type) {
        let item = self.store.fresh();
        let list = self.store.named(DataId::LIST, &[item]);
        // This fails if the result is known not to be a list, which is for the host to accept or refuse.
        _ = self.store.unify(list, result);
    }

    /// Adds the entries to the output. If they need `main` applied to its named arguments, it returns the binding that
    /// does so, which must follow all the others.
    pub(super) fn add_entries(&mut self, main: &MainInstance) -> Option<Binding> {
        let mut application = None;
        if let Some(record) = main.initializer_arguments() {
            application = Some(self.apply_main(main, record));
            let entry = self.arguments_entry(record);
            self.output.entries.push(entry);
        }
        let (applied_main, binding) = application.unzip();
        for entry_type in &main.entries {
            let entry = self.entry(main, applied_main, entry_type);
            self.output.entries.push(entry);
        }
        binding
    }

    fn entry(&mut self, main: &MainInstance, applied_main: Option<VarId>, entry: &EntryType) -> Entry {
        let mut body = self.entry_callee(main, applied_main, entry);

        let mut parameters = Vec::new();
        let mut parameter_descriptors = Vec::new();
        for &ty in &entry.parameters {
            let rep = self.rep(ty);
            parameters.push(self.new_variable("input", rep));
            parameter_descriptors.push(self.descriptor(ty).template);
        }
        if !parameters.is_empty() {
            let site = body.site;
            let arguments = parameters.iter().map(|&parameter| self.variable_expr(parameter, site)).collect();
            body = Expr { term: Term::Apply(Box::new(body), arguments), rep: self.rep(entry.result), site };
        }

        let result = self.descriptor(entry.result).template;
        let signature = Signature { name: entry.kind.name().into(), parameters: parameter_descriptors, result };
        Entry { signature, parameters, body }
    }

    /// Makes the expression that an entry applies to its parameters: `main`, or one of its fields. If there is an
    /// `applied_main`, that takes the place of `main`.
    fn entry_callee(&mut self, main: &MainInstance, applied_main: Option<VarId>, entry: &EntryType) -> Expr {
        let main_expr = match applied_main {
            Some(variable) => {
                let site = self.new_site(self.main_span());
                self.variable_expr(variable, site)
            }
            None => self.main_expr(main),
        };
        let site = main_expr.site;
        let callee_type = self.curried_type(entry);
        if entry.kind == EntryKind::Main {
            return main_expr;
        }
        let label = self.entry_label(entry.kind);
        let position = self.field_position(label, main.called_type);
        Expr { term: Term::Select(Box::new(main_expr), position), rep: self.rep(callee_type), site }
    }

    pub(super) fn main_expr(&mut self, main: &MainInstance) -> Expr {
        let site = self.new_site(self.tree[main.binder].span);
        let rep = self.rep(main.ty);
        Expr { term: self.index_application(main.binder, main.instance), rep, site }
    }
}
