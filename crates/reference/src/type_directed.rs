//! `Json.decode` and `Json.encode`, the two functions whose meaning depends on a type.
//!
//! The interpreter knows no types, so it asks an [`Oracle`] for the type at a use of one of them. The answer may depend
//! on how the definitions around that use were themselves used. Such a definition is *use-dependent*. It is not
//! evaluated where it stands but each time it is named, in an environment that records the use. The question to the
//! oracle is the chain of these uses.
//!
//! ```text
//! let read json = Json.decode json                  `read` is use-dependent
//!                 ^ use 1
//! let main json = (read json : Result Int String)
//!                  ^ use 2
//!
//! type_at([use 1, use 2])  ==>  Int
//! ```

use rekind_frontend::Span;
use rekind_frontend::syntax::Definition;
use rekind_runtime::host::Store;
use rekind_runtime::json::{self, ReadError, WriteError};
use rekind_runtime::{Fault, TypeId};

use crate::declaration::named_exprs;
use crate::env::Env;
use crate::eval::State;
use crate::interpreter::Interpreter;
use crate::primitive::PreludeConstructor;
use crate::value::{Builtin, FunctionKind, Value};

/// Answers the interpreter's questions about types.
pub trait Oracle {
    /// Whether the definition that binds the name at `binder` is use-dependent.
    fn is_use_dependent(&self, binder: Span) -> bool;

    /// Returns the type that is decoded or encoded at `uses[0]`, and a store that knows this type. `uses[0]` names
    /// `Json.decode` or `Json.encode`. The other uses are those of the use-dependent definitions around it, innermost
    /// first.
    fn type_at(&mut self, uses: Vec<Span>) -> (Store<'_>, TypeId);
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

/// Returns the machine's state after a name has been looked up and found to have `value`. The name stands at `span`,
/// where the environment is `env_at_use`.
///
/// A use-dependent definition is now evaluated for this use, and a type-directed primitive is made to remember the use.
/// Any other value is returned as it is.
pub(crate) fn instantiate(value: Value, span: Span, env_at_use: Env) -> State {
    let Value::Function(function) = &value else { return State::Return(value) };
    match &function.kind {
        FunctionKind::UseDependent { expr, recursive_group, env } => {
            let env = env.clone().with_use(span, env_at_use).with_recursive(recursive_group.clone());
            State::Eval(*expr, env)
        }
        FunctionKind::Builtin { builtin: Builtin::Primitive(primitive), .. } => {
            let Some(primitive) = DirectedPrimitive::from_name(primitive.name) else { return State::Return(value) };
            let uses = Env::default().with_use(span, env_at_use);
            State::Return(Value::function(FunctionKind::TypeDirected { primitive, uses }, Some(span)))
        }
        _ => State::Return(value),
    }
}

/// The result of decoding or encoding, which the program gets as an `Ok` or an `Err`.
enum Conversion {
    Succeeded(Value),
    Failed { message: String },
}

impl Interpreter<'_> {
    /// Whether a definition is use-dependent. Without an oracle, none is.
    pub(crate) fn is_use_dependent(&self, definition: &Definition) -> bool {
        let Some(oracle) = &self.oracle else { return false };
        let binder = self.program.tree[definition.bindings[0].pattern].span;
        oracle.borrow().is_use_dependent(binder)
    }

    /// Returns `outer` with the names of a use-dependent definition. Their values wait to be
    /// [instantiated](instantiate).
    pub(crate) fn bind_use_dependent(&self, definition: &Definition, outer: &Env) -> Env {
        let bindings = named_exprs(&self.program.tree, definition);
        let mut env = outer.clone();
        for binding in &bindings {
            let recursive_group = if definition.is_recursive { bindings.clone() } else { Box::default() };
            let use_dependent = FunctionKind::UseDependent { expr: binding.expr, recursive_group, env: outer.clone() };
            env = env.with_variable(binding.name, Value::function(use_dependent, None));
        }
        env
    }

    /// Calls `Json.decode` or `Json.encode`. `uses` records where the primitive was named.
    pub(crate) fn call_type_directed(
        &self,
        primitive: DirectedPrimitive,
        uses: &Env,
        argument: &Value,
    ) -> Result<Value, Fault> {
        let oracle = self.oracle.as_ref().expect("a program that names a type-directed primitive is given an oracle");
        let mut oracle = oracle.borrow_mut();
        let (mut store, type_id) = oracle.type_at(uses.use_chain());

        let mark = store.mark();
        let conversion = match primitive {
            DirectedPrimitive::JsonDecode => self.decode(&mut store, type_id, argument)?,
            DirectedPrimitive::JsonEncode => encode(&mut store, type_id, argument)?,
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
        let Value::Json(text) = json else { unreachable!("the argument of `Json.decode` was checked to be a `Json`") };
        match store.read_json(type_id, text) {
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
