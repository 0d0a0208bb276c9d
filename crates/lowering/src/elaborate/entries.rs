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

use super::Elaborator;
use crate::indexed::{Entry, Expr, Term};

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
}

impl Request {
    /// Names who makes the request, for the message that `main` does not fit it.
    fn requester(&self) -> &'static str {
        match self {
            Self::Definitions | Self::Run { .. } | Self::Call { .. } => "this run",
            Self::Map { .. } => "`map`",
            Self::Filter => "`filter`",
            Self::Slurp { .. } => "`slurp`",
            Self::Fold { .. } => "`fold`",
            Self::Scan => "`scan`",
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
    /// The types of the values that the host reads from input.
    pub inputs: Vec<Type>,
    entries: Vec<EntryType>,
}

impl MainInstance {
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

        let result = main_instance.result();
        if request.flattens() {
            self.default_to_list(result);
        }
        let choices = if let Request::Call { choices } = request { choices.as_slice() } else { &[] };
        self.default_inputs(&main_instance.inputs, choices);
        if let Request::Run { .. } | Request::Call { .. } = request {
            self.default_result(result);
        }
        Ok(Some(main_instance))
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
        let Interface { entries, inputs } = self.interface(request, ty);
        let needed = self.needed_type(&entries);
        rekind_typer::unify_with_host(self.source, &mut self.store, request.requester(), span, needed, ty)
            .map_err(|error| error.note(request.expectation()))?;

        self.main_sums = self.store.instance_sums(instance);
        let main = MainInstance { binder, instance, ty, inputs, entries };
        self.close_sums(definitions, Some(&main))?;
        Ok(main)
    }

    fn interface(&mut self, request: &Request, main_type: Type) -> Interface {
        let event = self.store.fresh();
        let state = self.store.fresh();
        let output = self.store.fresh();
        let (step_result, finish_result) = match *request {
            Request::Definitions => unreachable!("a request for the definitions has no entries"),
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

    pub(super) fn entries(&mut self, main: &MainInstance) -> Vec<Entry> {
        main.entries.iter().map(|entry| self.entry(main, entry)).collect()
    }

    fn entry(&mut self, main: &MainInstance, entry: &EntryType) -> Entry {
        let mut body = self.entry_callee(main, entry);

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

    /// Makes the expression that an entry applies to its parameters: `main`, or one of its fields.
    fn entry_callee(&mut self, main: &MainInstance, entry: &EntryType) -> Expr {
        let site = self.new_site(self.tree[main.binder].span);
        let rep = self.rep(main.ty);
        let callee_type = self.curried_type(entry);
        let main_expr = Expr { term: self.index_application(main.binder, main.instance), rep, site };
        if entry.kind == EntryKind::Main {
            return main_expr;
        }
        let label = self.entry_label(entry.kind);
        let position = self.field_position(label, main.ty);
        Expr { term: Term::Select(Box::new(main_expr), position), rep: self.rep(callee_type), site }
    }
}
