//! What a host asks of `main`: its instance, the defaults of what is read from input, and the entries to call.

use std::sync::Arc;

use rekind_frontend::Diagnostic;
use rekind_runtime::Site;
use rekind_runtime::image::Signature;
use rekind_runtime::types::{REMAINDER_LABEL, Remainder, RemainderId};
use rekind_typer::codes;
use rekind_typer::tree::BinderId;
use rekind_typer::types::{Class, DataId, DataType, Field, Label, Node, Origin, Type};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Elaborator;
use crate::indexed::{Entry, Expr, Term};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Request {
    /// The definitions alone, with no entry. It needs no `main`.
    Definitions,
    /// The entry `main`, of so many arguments.
    Run {
        arguments: usize,
    },
    /// The entry `main`, of an event. With `flatten`, a result of open type is a list.
    Map {
        flatten: bool,
    },
    Filter,
    /// The entries `init` and `step`, and `finish` if `main` has one.
    Fold {
        flatten: bool,
    },
    Scan,
}

/// An entry to be: `main`, or one of its fields, applied to its parameters.
pub struct Call {
    main: BinderId,
    pub instance: Vec<Type>,
    whole: Type,
    part: Part,
}

struct Part {
    name: &'static str,
    parameters: Vec<Type>,
    result: Type,
}

impl Elaborator<'_> {
    pub(super) fn instantiate_main(
        &mut self,
        main: Option<BinderId>,
        request: &Request,
    ) -> Result<Vec<Call>, Box<Diagnostic>> {
        let place = self.output.sites[0];
        let main = match (main, request) {
            (_, Request::Definitions) => return Ok(Vec::new()),
            (None, _) => {
                return Err(Diagnostic::error(codes::UNKNOWN_NAME, place, "the program defines no `main`").into());
            }
            (Some(main), _) => main,
        };
        let (whole, instance) = self.store.instantiate(self.tree[main].scheme);
        let has_finish = self.store.known_fields(whole).iter().any(|field| &**self.store.text(field.0) == "finish");
        let (parts, inputs) = self.parts(request, has_finish);
        let needed = match &parts[..] {
            [only] => self.curried(only),
            _ => {
                let fields = parts.iter().map(|part| {
                    (
                        self.store.label(part.name, part.name),
                        Field { ty: self.curried(part), origin: Origin::default() },
                    )
                });
                let fields = fields.collect();
                self.store.closed(fields, Origin::default())
            }
        };
        let (who, shape) = request.describe();
        rekind_typer::fit(self.source, &mut self.store, who, place, needed, whole)
            .map_err(|error| error.note(shape))?;
        if let (Request::Map { flatten: true } | Request::Fold { flatten: true }, Some(last)) = (request, parts.last())
        {
            let item = self.store.fresh();
            let list = self.store.named(DataId::LIST, &[item]);
            // A result that is no list is the host's to accept or refuse.
            _ = self.store.unify(list, last.result);
        }
        self.default_inputs(inputs);
        if let Request::Run { .. } = request {
            self.default_result(parts[0].result);
        }
        let instance = self.store.list(instance).to_vec();
        Ok(parts.into_iter().map(|part| Call { main, instance: instance.clone(), whole, part }).collect())
    }

    /// The entries of a request, and the types that it reads from input.
    fn parts(&mut self, request: &Request, has_finish: bool) -> (Vec<Part>, Vec<Type>) {
        let [event, state, output] = [(); 3].map(|_| self.store.fresh());
        let main = |parameters: Vec<Type>, result| {
            (vec![Part { name: "main", parameters: parameters.clone(), result }], parameters)
        };
        let (stepped, finished) = match *request {
            Request::Definitions => return (Vec::new(), Vec::new()),
            Request::Run { arguments } => return main((0..arguments).map(|_| self.store.fresh()).collect(), output),
            Request::Map { .. } => return main(vec![event], output),
            Request::Filter => return main(vec![event], Type::BOOL),
            Request::Fold { .. } => (state, output),
            Request::Scan => {
                let outputs = self.store.named(DataId::LIST, &[output]);
                (self.store.tuple(&[state, outputs]), outputs)
            }
        };
        let mut parts = vec![
            Part { name: "init", parameters: Vec::new(), result: state },
            Part { name: "step", parameters: vec![state, event], result: stepped },
        ];
        parts.extend(has_finish.then(|| Part { name: "finish", parameters: vec![state], result: finished }));
        (parts, vec![event])
    }

    fn curried(&mut self, part: &Part) -> Type {
        part.parameters.iter().rev().fold(part.result, |result, &parameter| self.store.function(parameter, result))
    }

    /// Closes the types of input: an open number is a `Float`, an open record has its named fields and an opaque
    /// remainder, and anything else that is open is `Json`.
    fn default_inputs(&mut self, mut pending: Vec<Type>) {
        let (mut seen, mut variables) = (FxHashSet::default(), Vec::new());
        // For each record variable, the fields of each type that rests on it.
        let mut records: FxHashMap<Type, Vec<Vec<(Label, Field)>>> = FxHashMap::default();
        while let Some(ty) = pending.pop() {
            let ty = self.store.find(ty);
            if !seen.insert(ty) {
                continue;
            }
            if self.store.is_record(ty) {
                let fields = self.store.known_fields(ty);
                pending.extend(fields.iter().map(|field| field.1.ty));
                if let (Some(base), _) = self.store.flatten(ty) {
                    variables.extend((!records.contains_key(&base)).then_some(base));
                    records.entry(base).or_default().push(fields);
                }
            } else if let Node::Variable(_) = self.store.node(ty) {
                variables.push(ty);
            } else {
                pending.extend(self.store.children(ty));
            }
        }
        for variable in variables {
            let default = match records.get(&variable) {
                Some(occurrences) => self.with_remainder(variable, occurrences),
                None if self.class(variable) == Class::Num => Type::FLOAT,
                None => Type::JSON,
            };
            self.store.unify(variable, default).expect("a variable's default has its kind");
        }
    }

    /// A variable of no kind that only the result mentions, as the error of `Ok x`, has no values.
    /// As `Json`, it fits whatever type a host expects there.
    fn default_result(&mut self, result: Type) {
        let (mut pending, mut seen) = (vec![result], FxHashSet::default());
        while let Some(ty) = pending.pop() {
            let ty = self.store.find(ty);
            match self.store.node(ty) {
                _ if !seen.insert(ty) => {}
                _ if self.store.is_record(ty) => pending.extend(self.store.known_fields(ty).iter().map(|it| it.1.ty)),
                Node::Variable(_) if self.class(ty) == Class::Num => {}
                Node::Variable(_) => self.store.unify(ty, Type::JSON).expect("`Json` is in every other kind"),
                _ => pending.extend(self.store.children(ty)),
            }
        }
    }

    fn with_remainder(&mut self, variable: Type, occurrences: &[Vec<(Label, Field)>]) -> Type {
        let (opaque, remainder) =
            (self.store.declare(DataType::opaque("Remainder", 0)), self.remainder(variable, occurrences));
        self.descriptors.remainders.insert(opaque, remainder);
        let mut fields = self.store.known_fields(variable);
        let field = Field { ty: self.store.named(opaque, &[]), origin: Origin::default() };
        fields.push((self.store.label(REMAINDER_LABEL, "..."), field));
        self.store.closed(fields, Origin::default())
    }

    /// What input must have and lack, given the fields of each of its types that rest on `variable`.
    pub(super) fn remainder(&mut self, variable: Type, occurrences: &[Vec<(Label, Field)>]) -> RemainderId {
        let kind = self.store.record_kind(variable).unwrap_or_default();
        let mut counts: FxHashMap<Label, usize> = FxHashMap::default();
        let mut remainder = Remainder { is_data: self.class(variable) == Class::Data, ..Remainder::default() };
        for &(label, field) in occurrences.iter().flatten() {
            if *counts.entry(label).and_modify(|count| *count += 1).or_insert(1) == 1 {
                remainder.present.push(self.demand(label, field));
            }
        }
        for (label, field) in self.store.entries_of(kind.absent) {
            if counts.get(&label) != Some(&occurrences.len()) {
                remainder.absent.push(self.demand(label, field));
            }
        }
        self.output.types.remainders.push(remainder);
        RemainderId(self.output.types.remainders.len() as u32 - 1)
    }

    /// A label, and the place that asked for it.
    fn demand(&mut self, label: Label, field: Field) -> (Arc<str>, Site) {
        let reason = self.store.reason(field.origin).filter(|reason| self.is_users(reason.0));
        (self.store.text(label).clone(), reason.map_or(Site::CALLER, |reason| self.site(reason.0)))
    }

    pub(super) fn entry(&mut self, Call { main, instance, whole, part }: Call) -> Entry {
        let (site, rep, function) = (self.site(self.tree[main].span), self.rep(whole), self.curried(&part));
        let mut body = Expr { term: self.occurrence(main, &instance, rep), rep, site };
        if part.name != "main" {
            let label = self.store.label(part.name, part.name);
            body = Expr { term: Term::Select(Box::new(body), self.slot(whole, label)), rep: self.rep(function), site };
        }
        let (mut parameters, mut types) = (Vec::new(), Vec::new());
        for &parameter in &part.parameters {
            let rep = self.rep(parameter);
            parameters.push(self.temporary("input", rep));
            types.push(self.descriptor(parameter).template);
        }
        if !parameters.is_empty() {
            let arguments = parameters.iter().map(|&parameter| self.read(parameter, site)).collect();
            body = Expr { term: Term::Apply(Box::new(body), arguments), rep: self.rep(part.result), site };
        }
        let signature =
            Signature { name: part.name.into(), parameters: types, result: self.descriptor(part.result).template };
        Entry { signature, parameters, body }
    }
}

impl Request {
    /// Who asks, and for what.
    fn describe(&self) -> (&'static str, &'static str) {
        match self {
            Request::Definitions | Request::Run { .. } => ("this run", "`main` needs a parameter for each argument"),
            Request::Map { .. } => {
                ("`map`", "the program of `map` is a function of one event, as in `fun e -> e.name`")
            }
            Request::Filter => {
                ("`filter`", "the program of `filter` says if an event passes, as in `fun e -> e.n > 0`")
            }
            Request::Fold { .. } => {
                ("`fold`", "the program of `fold` is `{init: s, step: s -> a -> s}`, and may have `finish: s -> b`")
            }
            Request::Scan => (
                "`scan`",
                "the program of `scan` is `{init: s, step: s -> a -> (s, List b)}`, and may have `finish: s -> List b`",
            ),
        }
    }
}
