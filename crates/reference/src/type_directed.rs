//! `Json.decode` and `Json.encode`, the two functions whose meaning depends on a type.
//!
//! The interpreter knows no types, so it asks an [`Oracle`] for the type at a use of one of them. The answer may depend
//! on how the definitions around that use were themselves used. Such a definition is *use-dependent*. It is evaluated
//! when it is named, in an environment that records a [`TypeContext`] for that use.
//!
//! ```text
//! let read json = Json.decode json                     `read` is use-dependent
//!                 ^ use 1
//! let main json = (read json : Result Int String)
//!                  ^ use 2
//!
//! enter(use 2, top level, top level)  ==>  context 1
//! type_at(use 1, context 1)           ==>  Int
//! ```
//!
//! If its right side does work, a use-dependent definition is *shared*. It is then evaluated where it stands, in the
//! context of its first use, and at most once in each other context. The *invariant parts* of its right side, which do
//! not depend on the context, are evaluated at most once in all.

use std::cell::RefCell;
use std::rc::Rc;

use rekind_frontend::Span;
use rekind_frontend::syntax::{Definition, ExprId};
use rekind_runtime::host::Store;
use rekind_runtime::json::{self, Json, ReadError, WriteError};
use rekind_runtime::{Fault, TypeId};
use rustc_hash::FxHashMap;

use crate::declaration::named_exprs;
use crate::env::{Env, NamedExpr};
use crate::eval::{Frame, State};
use crate::interpreter::Interpreter;
use crate::primitive::PreludeConstructor;
use crate::value::{Builtin, FunctionKind, Value};

/// The oracle's number for the types of the variables in scope. Equal types have the same number, and the default is
/// the context of the top level.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct TypeContext(pub usize);

/// Answers the interpreter's questions about types.
pub trait Oracle {
    /// Whether the name that is bound at `binder` is use-dependent.
    fn is_use_dependent(&self, binder: Span) -> bool;

    /// Whether the use-dependent definition of the name at `binder` is shared.
    fn is_shared(&self, binder: Span) -> bool;

    /// If the expression at `expr` is an invariant part of a shared definition, returns the span of that one's name.
    fn definition_of_part(&self, expr: Span) -> Option<Span>;

    /// Returns the context for the right side of a use-dependent definition. `place` is a use of its name, or the name
    /// of a shared definition itself, or `None` for the host's use of `main`.
    fn enter(&mut self, place: Option<Span>, at_use: TypeContext, at_definition: TypeContext) -> TypeContext;

    /// Returns the type for the `Json.decode` or `Json.encode` at `span`, and a store that knows this type.
    fn type_at(&mut self, span: Span, context: TypeContext) -> (Store<'_>, TypeId);
}

/// What the name of a use-dependent definition is bound to.
#[derive(Clone)]
pub struct UseDependent {
    /// The right side of the definition.
    expr: ExprId,
    /// All the functions of the definition if it is a `let rec`, and otherwise none.
    recursive_group: Rc<[NamedExpr]>,
    /// The environment in which the definition stands.
    env: Env,
    /// What has been computed so far, if the definition is shared.
    evaluations: Option<Rc<Evaluations>>,
}

/// The values that have been computed for a shared definition.
pub struct Evaluations {
    /// The span of the definition's name.
    pub binder: Span,
    pub instances: RefCell<FxHashMap<TypeContext, Value>>,
    pub parts: RefCell<FxHashMap<ExprId, Value>>,
}

/// A primitive whose meaning depends on a type.
#[derive(Clone, Copy)]
pub enum DirectedPrimitive {
    JsonDecode,
    JsonEncode,
}

impl DirectedPrimitive {
    fn from_name(name: &str) -> Option<DirectedPrimitive> {
        match name {
            "Json.decode" => Some(DirectedPrimitive::JsonDecode),
            "Json.encode" => Some(DirectedPrimitive::JsonEncode),
            _ => None,
        }
    }
}

/// Whether the meaning of the primitive of this name depends on a type.
pub fn is_type_directed(primitive_name: &str) -> bool {
    DirectedPrimitive::from_name(primitive_name).is_some()
}

/// Returns `outer` with each of some names bound to its use-dependent right side.
fn bind_names(
    names: &[NamedExpr],
    recursive_group: &Rc<[NamedExpr]>,
    evaluations: Option<&Rc<Evaluations>>,
    outer: &Env,
) -> Env {
    let mut env = outer.clone();
    for &NamedExpr { name, expr } in names {
        let recursive_group = recursive_group.clone();
        let definition = UseDependent { expr, recursive_group, env: outer.clone(), evaluations: evaluations.cloned() };
        env = env.with_variable(name, Value::function(FunctionKind::UseDependent(definition), None));
    }
    env
}

/// The result of decoding or encoding, which the program gets as an `Ok` or an `Err`.
enum Conversion {
    Succeeded(Value),
    Failed { message: String },
}

impl<'a> Interpreter<'a> {
    /// Whether some name of a definition is use-dependent. Without an oracle, none is.
    pub(crate) fn is_use_dependent(&self, definition: &Definition) -> bool {
        let Some(oracle) = &self.oracle else { return false };
        let oracle = oracle.borrow();
        definition.bindings.iter().any(|binding| oracle.is_use_dependent(self.program.tree[binding.pattern].span))
    }

    fn oracle(&self) -> &RefCell<Box<dyn Oracle + 'a>> {
        self.oracle.as_ref().expect("a program that names a type-directed primitive is given an oracle")
    }

    /// Returns `outer` with the names of a use-dependent definition. Their values wait to be
    /// [instantiated](Self::instantiate).
    pub(crate) fn bind_use_dependent(&self, definition: &Definition, outer: &Env) -> Env {
        let names = named_exprs(&self.program.tree, definition);
        let recursive_group = if definition.is_recursive { names.clone().into() } else { Rc::default() };
        let binder = self.program.tree[definition.bindings[0].pattern].span;
        let mut evaluations = None;
        if self.oracle().borrow().is_shared(binder) {
            evaluations =
                Some(Rc::new(Evaluations { binder, instances: RefCell::default(), parts: RefCell::default() }));
        }
        bind_names(&names, &recursive_group, evaluations.as_ref(), outer)
    }

    /// If a use-dependent definition is shared, returns the state that evaluates it where it stands. `env` is the
    /// result of [`Self::bind_use_dependent`].
    pub(crate) fn evaluate_in_place(&mut self, definition: &Definition, env: &Env) -> Option<State> {
        let binder = self.program.tree[definition.bindings[0].pattern].span;
        if !self.oracle().borrow().is_shared(binder) {
            return None;
        }
        let (_, value) = env.variables().next().expect("the definition's name is the innermost variable");
        Some(self.instantiate(value.clone(), Some(binder), env))
    }

    /// Returns the machine's state after a name has been looked up and found to have `value`. The name stands at
    /// `place`, where the environment is `env_at_use`. The host's use of `main` has no place.
    ///
    /// A use-dependent definition is now evaluated for this use, and a type-directed primitive is made to remember the
    /// use. Any other value is returned as it is.
    pub(crate) fn instantiate(&mut self, value: Value, place: Option<Span>, env_at_use: &Env) -> State {
        let Value::Function(function) = &value else { return State::Return(value) };
        match &function.kind {
            FunctionKind::UseDependent(definition) => self.instantiate_definition(definition, place, env_at_use),
            FunctionKind::Builtin { builtin: Builtin::Primitive(primitive), .. } => {
                let Some(primitive) = DirectedPrimitive::from_name(primitive.name) else { return State::Return(value) };
                let context = env_at_use.type_context();
                State::Return(Value::function(FunctionKind::TypeDirected { primitive, context }, place))
            }
            _ => State::Return(value),
        }
    }

    fn instantiate_definition(&mut self, definition: &UseDependent, place: Option<Span>, env_at_use: &Env) -> State {
        let UseDependent { expr, recursive_group, env, evaluations } = definition;
        let context = self.oracle().borrow_mut().enter(place, env_at_use.type_context(), env.type_context());
        if let Some(evaluations) = evaluations {
            if let Some(value) = evaluations.instances.borrow().get(&context) {
                return State::Return(value.clone());
            }
            self.frames.push(Frame::Instance { evaluations: evaluations.clone(), context });
        }
        let env = bind_names(recursive_group, recursive_group, None, env);
        State::Eval(*expr, env.with_types(context, evaluations.as_ref()))
    }

    /// If `expr` is an invariant part that has been evaluated, returns its value. If it is one that has not, this
    /// pushes the frame that will keep its value.
    pub(crate) fn recall_part(&mut self, expr: ExprId, env: &Env) -> Option<Value> {
        let evaluations = env.evaluations_of(*self.invariant_parts.get(&expr)?)?;
        let known = evaluations.parts.borrow().get(&expr).cloned();
        if known.is_none() {
            self.frames.push(Frame::InvariantPart { evaluations, expr });
        }
        known
    }

    /// Calls the `Json.decode` or `Json.encode` that was named at `span`, in this context.
    pub(crate) fn call_type_directed(
        &self,
        primitive: DirectedPrimitive,
        span: Span,
        context: TypeContext,
        argument: &Value,
    ) -> Result<Value, Fault> {
        let mut oracle = self.oracle().borrow_mut();
        let (mut store, type_id) = oracle.type_at(span, context);

        let mark = store.mark();
        let conversion = match primitive {
            DirectedPrimitive::JsonDecode => self.decode(&mut store, type_id, argument)?,
            DirectedPrimitive::JsonEncode => {
                self.pay_for_export(argument, &self.fuel)?;
                encode(&mut store, type_id, argument)?
            }
        };
        store.release_since(mark);

        let result = match conversion {
            Conversion::Succeeded(value) => self.prelude_data(PreludeConstructor::Ok, vec![value]),
            Conversion::Failed { message } => self.prelude_data(PreludeConstructor::Err, vec![Value::string(message)]),
        };
        Ok(result)
    }

    /// Reads a `Json` as a value of the type `type_id`.
    fn decode(&self, store: &mut Store, type_id: TypeId, json: &Value) -> Result<Conversion, Fault> {
        let json = json.as_json().expect("the argument of `Json.decode` was checked to be a `Json`");
        let text = json.source();
        self.fuel.consume_for_parsing(text)?;
        let outcome = match json {
            Json::Text(_) => store.read_json(type_id, text),
            Json::Untyped(_, reading) => store.read_untyped(type_id, text, &reading),
        };
        match outcome {
            Ok(decoded) => Ok(Conversion::Succeeded(self.import(store.view(&decoded)))),
            Err(ReadError::Fault(fault)) => Err(fault),
            Err(error) => Ok(Conversion::Failed { message: error.describe_in(text) }),
        }
    }
}

/// Writes a value of the type `type_id` as a `Json`.
fn encode(store: &mut Store, type_id: TypeId, value: &Value) -> Result<Conversion, Fault> {
    let exported = value.export(store, type_id)?;
    let mut bytes = Vec::new();
    match store.view(&exported).write_json(&mut bytes) {
        Ok(()) => {}
        Err(WriteError::TooLong) => return Err(Fault::Memory),
        Err(error) => return Ok(Conversion::Failed { message: error.to_string() }),
    }
    // The text is valid JSON, but it may be nested more deeply than a `Json` can be.
    let conversion = match json::parse(&String::from_utf8_lossy(&bytes)) {
        Ok(text) => Conversion::Succeeded(Value::json(text)),
        Err(error) => Conversion::Failed { message: error.problem.to_string() },
    };
    Ok(conversion)
}
