//! `Json.decode` and `Json.encode`, the two functions whose meaning depends on a type.
//!
//! The interpreter knows no types, so it asks an [`Oracle`]. The answer may depend on how the definitions around the
//! question were used. Such a definition is *generic*: it is evaluated at each use, in an environment that remembers
//! the use.

use rekind_frontend::Span;
use rekind_runtime::host::Store;
use rekind_runtime::json::{self, ReadError, WriteError};
use rekind_runtime::{Fault, TypeId};

use crate::eval::Interpreter;
use crate::ledger::Shared;
use crate::value::{Env, Value};

pub trait Oracle {
    /// Whether the definition that binds the name at `binder` is generic.
    fn is_generic(&self, binder: Span) -> bool;

    /// The type that `uses[0]`, which names one of the two functions, decodes or encodes, and a store that knows it.
    /// The other uses are those of the generic definitions around it, innermost first.
    fn type_at(&mut self, uses: Vec<Span>) -> (Store<'_>, TypeId);
}

pub fn is_directed(primitive: &str) -> bool {
    matches!(primitive, "Json.decode" | "Json.encode")
}

impl Interpreter<'_> {
    /// `used` remembers where the primitive was named.
    pub(crate) fn directed(&self, primitive: &str, used: &Env, argument: &Value) -> Result<Value, Fault> {
        let mut oracle = self.oracle.as_ref().expect("the interpreter was given an oracle").borrow_mut();
        let (mut store, of) = oracle.type_at(used.uses().collect());
        let mark = store.mark();
        let outcome = match argument {
            Value::Json(text) if primitive == "Json.decode" => match store.read_json(of, text) {
                Ok(value) => Ok(self.import(store.view(&value))),
                Err(ReadError::Fault(fault)) => return Err(fault),
                Err(error) => Err(error.describe_in(text)),
            },
            _ => {
                let (value, mut bytes) = (argument.export(&mut store, of)?, Vec::new());
                match store.view(&value).write_json(&mut bytes) {
                    Ok(()) => json::parse(&String::from_utf8_lossy(&bytes))
                        .map(|text| Value::Json(Shared::new(text.into())))
                        .map_err(|deep| deep.problem.to_string()),
                    Err(WriteError::TooLong) => return Err(Fault::Memory),
                    Err(error) => Err(error.to_string()),
                }
            }
        };
        store.release_since(mark);
        Ok(match outcome {
            Ok(value) => Value::data(self.constructor("Ok"), vec![value]),
            Err(message) => Value::data(self.constructor("Err"), vec![Value::string(message)]),
        })
    }
}
