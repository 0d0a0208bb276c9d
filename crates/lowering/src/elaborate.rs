//! Elaboration: from the typed tree to the implementation calculus, by Ohori's compilation to index passing.
//!
//! Each polymorphic definition abstracts over the evidence that its scheme asks for, and each use supplies the evidence
//! of its instance. Labels become indices on the way, and the remaining sugar goes.
//!
//! ```text
//! let f r = extend(r, a, 1).m          f = λI_a. λI_m. λr. insert(r, I_a, 1)[I_m + 1]
//! let main = f {k = 0, m = 5}          main = f 0 1 [0, 5]
//! ```
//!
//! A type variable that no enclosing scheme quantifies was never determined, and stands for its default. Only
//! `Json.decode` can make a value of such a type, so the defaults are those of input: `Float` for `Num`, `Json` for
//! `Data`, and for a record kind its least record, with a remainder if it is `Data`. A kind of tags gives its least
//! type, with the unknown tag if it is decoded. Any other variable is `{}`.
//!
//! The theory is in [`indices`], which computes `I(l, τ)`, in [`evidence`], which gives a scheme its parameters, and in
//! [`bindings`], which has index abstraction and index application.

mod applications;
mod arguments;
mod bindings;
mod defaults;
mod descriptors;
mod directed_uses;
mod entries;
mod evidence;
mod indices;
mod joins;
mod label_order;
mod layouts;
mod open_sums;
mod operators;
mod patterns;
mod reachability;
mod sharing;
mod tags;
mod terms;
mod variables;

use std::rc::Rc;

use rekind_frontend::{Diagnostic, ModuleId, Span};
use rekind_runtime::object::MAX_SLOTS;
use rekind_runtime::{Site, Types};
use rekind_typer::tree::{BinderId, Definition, Tree};
use rekind_typer::types::{Class, DataId, Label, Node, Store, SumId, SumList, Type};
use rekind_typer::{Checked, codes};
use rustc_hash::FxHashMap;

pub use self::arguments::{ARGUMENTS_ENTRY, ArgumentField, ArgumentKind, NamedArguments, OpenArguments};
use self::bindings::ElaboratedDefinition;
pub use self::defaults::OpenParameter;
use self::descriptors::Descriptors;
pub use self::directed_uses::DirectedUses;
use self::entries::MainInstance;
pub use self::entries::Request;
use self::evidence::{QuantifiedVariable, VariableEvidence};
use self::layouts::Layouts;
use self::reachability::reachable_definitions;
use self::sharing::Sharing;
use self::tags::Tags;
use crate::indexed::{self, ParamId, VarId};

/// Elaborates a program that has no errors. It fails if `main` does not fit the request, or if the program exceeds a
/// limit.
///
/// A primitive is found by its position, so the checker must have been given the runtime's primitives in their order.
pub fn elaborate(
    source: &rekind_frontend::Program,
    checked: &Checked,
    request: &Request,
) -> Result<indexed::Program, Box<Diagnostic>> {
    Elaborator::new(source, checked, Types::default()).program(request)
}

/// Elaborates a program as [`elaborate`] does, but as one of a [`Session`](crate::Session). It adds its descriptors to
/// `types`, whose ids stay valid.
pub fn elaborate_onto(
    source: &rekind_frontend::Program,
    checked: &Checked,
    request: &Request,
    types: Types,
) -> Result<indexed::Program, Box<Diagnostic>> {
    let mut elaborator = Elaborator::new(source, checked, types);
    elaborator.sharing.is_in_session = true;
    elaborator.has_extensible_tables = true;
    elaborator.program(request)
}

/// Returns the type of the argument that `main` takes under [`Request::Call`], with a hole for each choice.
pub fn open_parameter(source: &rekind_frontend::Program, checked: &Checked) -> Result<OpenParameter, Box<Diagnostic>> {
    Elaborator::new(source, checked, Types::default()).open_parameter()
}

/// Returns the types of the input that `main` takes under a [`Request::WithArguments`], with a hole for each choice.
pub fn open_arguments(
    source: &rekind_frontend::Program,
    checked: &Checked,
    request: &Request,
) -> Result<OpenArguments, Box<Diagnostic>> {
    Elaborator::new(source, checked, Types::default()).open_arguments(request)
}

/// The state of the elaboration of one program.
struct Elaborator<'a> {
    source: &'a rekind_frontend::Program,
    tree: &'a Tree,
    main: Option<BinderId>,
    /// The sums of the instance of `main` that the host calls.
    main_sums: SumList,
    /// The prelude's `Option`, unless the program has no prelude.
    option_type: Option<DataId>,
    /// A copy of the typer's store, since a request unifies and defaults type variables.
    store: Store,
    output: indexed::Program,
    /// The variable of each binder of the tree, once it has been met.
    variables: Vec<Option<VarId>>,
    /// What each polymorphic definition abstracts over.
    quantified: FxHashMap<BinderId, Rc<[QuantifiedVariable]>>,
    /// The evidence of each type variable that an enclosing definition quantifies.
    evidence_in_scope: FxHashMap<Type, VariableEvidence>,
    /// The evidence parameter of each sum of an enclosing definition.
    splits_in_scope: FxHashMap<SumId, ParamId>,
    layouts: Layouts,
    tags: Tags,
    /// Whether more may be added to the tables of the output once values have been made by them. No choice may then
    /// rest on having seen every use of a tag.
    has_extensible_tables: bool,
    descriptors: Descriptors,
    sharing: Sharing,
    /// One copy of the text of each label, for all the terms that mention it.
    label_texts: FxHashMap<Label, Rc<str>>,
    /// Whether the definition being elaborated belongs to the standard library.
    in_library: bool,
    /// The report of the first limit that the program has exceeded. Elaboration goes on, and fails at the end.
    limit_error: Option<Box<Diagnostic>>,
}

impl<'a> Elaborator<'a> {
    fn new(source: &'a rekind_frontend::Program, checked: &'a Checked, types: Types) -> Self {
        let main = checked.lookup(source, "main");
        let main_span = match main {
            Some(main) => checked.tree[main].span,
            None => start_of_main_module(source),
        };
        Self {
            source,
            tree: &checked.tree,
            main,
            main_sums: SumList::default(),
            option_type: checked.prelude_type(source, "Option"),
            store: checked.store.clone(),
            output: indexed::Program {
                bindings: Vec::new(),
                entries: Vec::new(),
                variables: Vec::new(),
                parameters: Vec::new(),
                layouts: Vec::new(),
                tags: Vec::new(),
                shared: FxHashMap::default(),
                types,
                sites: vec![main_span],
            },
            variables: vec![None; checked.tree.binders.len()],
            quantified: FxHashMap::default(),
            evidence_in_scope: FxHashMap::default(),
            splits_in_scope: FxHashMap::default(),
            layouts: Layouts::default(),
            tags: Tags::default(),
            has_extensible_tables: false,
            descriptors: Descriptors::new(source, checked),
            sharing: Sharing::default(),
            label_texts: FxHashMap::default(),
            in_library: false,
            limit_error: None,
        }
    }

    fn program(mut self, request: &Request) -> Result<indexed::Program, Box<Diagnostic>> {
        let reachable = reachable_definitions(self.source, self.tree);
        let main_instance = self.bind_open_variables(request, &reachable)?;
        let definitions = self.top_level_definitions(reachable);
        let mut application = None;
        if let Some(main_instance) = main_instance {
            application = self.add_entries(&main_instance);
        }
        // Whether a shared definition needs a memo table is known only now that every use has been seen.
        self.output.bindings = self.add_shared_instances(definitions);
        self.output.bindings.extend(application);
        // Which data types the descriptors mention is known only now that every descriptor has been made.
        self.describe_data_types();
        self.note_label_order();
        self.finish()
    }

    /// Binds the type variables that the request determines, and then those that let uses share an instance. Returns
    /// the instance of `main`, if the request has entries.
    fn bind_open_variables(
        &mut self,
        request: &Request,
        reachable: &[&(ModuleId, Definition)],
    ) -> Result<Option<MainInstance>, Box<Diagnostic>> {
        let definitions: Vec<&Definition> = reachable.iter().map(|(_, definition)| definition).collect();
        let main_instance = self.instantiate_main(request, &definitions)?;
        self.plan_sharing(&definitions, main_instance.as_ref());
        Ok(main_instance)
    }

    fn top_level_definitions(&mut self, definitions: Vec<&(ModuleId, Definition)>) -> Vec<ElaboratedDefinition> {
        let mut elaborated = Vec::new();
        for (module, definition) in definitions {
            self.in_library = is_library_module(self.source, *module);
            elaborated.push(self.definition(definition));
            self.qualify_names(*module, definition);
        }
        self.in_library = false;
        elaborated
    }

    fn finish(mut self) -> Result<indexed::Program, Box<Diagnostic>> {
        self.lay_out_tags();
        if self.store.is_exhausted() {
            self.report_limit(self.main_span(), "the types of this program are too large to compile".into());
        }
        match self.limit_error {
            Some(error) => Err(error),
            None => Ok(self.output),
        }
    }

    /// Makes a site for a span. The library has no sites of its own: its failures are reported at the user's call.
    fn new_site(&mut self, span: Span) -> Site {
        if self.in_library {
            return Site::CALLER;
        }
        let site = Site(self.output.sites.len() as u32);
        self.output.sites.push(span);
        site
    }

    /// Returns the span of the name `main`, or the start of the main module if there is no such name.
    fn main_span(&self) -> Span {
        self.output.sites[0]
    }

    /// Returns the span of the latest site, which is where to report a problem that has no span of its own.
    fn latest_span(&self) -> Span {
        *self.output.sites.last().expect("the site of `main` is always there")
    }

    fn is_in_user_code(&self, span: Span) -> bool {
        self.source.modules.iter().rev().any(|module| module.file == span.file && module.library_name.is_none())
    }

    /// Returns the class of a type variable. For any other type it returns [`Class::Any`].
    fn class(&self, ty: Type) -> Class {
        match self.store.node(ty) {
            Node::Variable(variable) => variable.class,
            _ => Class::Any,
        }
    }

    /// Reports a record or a tuple that has more slots than a heap block can.
    fn check_width(&mut self, width: usize, span: Span) {
        if width > MAX_SLOTS {
            self.report_limit(span, format!("this has {width} parts, and a record or a tuple may have {MAX_SLOTS}"));
        }
    }

    /// Reports that the program exceeds a limit, unless it has exceeded one already.
    fn report_limit(&mut self, span: Span, message: String) {
        if self.limit_error.is_none() {
            self.limit_error = Some(Box::new(Diagnostic::error(codes::TOO_LARGE_TO_COMPILE, span, message)));
        }
    }
}

fn is_library_module(source: &rekind_frontend::Program, module: ModuleId) -> bool {
    source.modules[module.0 as usize].library_name.is_some()
}

fn start_of_main_module(source: &rekind_frontend::Program) -> Span {
    let file = source.modules.last().map(|module| module.file).unwrap_or_default();
    Span { file, start: 0, end: 0 }
}
