//! Values and environments.

use std::rc::Rc;

use rekind_frontend::syntax::ExprId;
use rekind_frontend::{Name, Span};
use rekind_runtime::primitive::Primitive;

use crate::array::Array;
use crate::ledger::{Object, Shared};

#[derive(Clone)]
pub enum Value {
    Int(i64),
    Float(f64),
    Bool(bool),
    String(Shared<Rc<str>>),
    /// JSON text.
    Json(Shared<Rc<str>>),
    Nil,
    Cons(Shared<Cons>),
    Tuple(Shared<Vec<Value>>),
    Record(Shared<Record>),
    Data(Shared<Data>),
    Array(Shared<Array>),
    Function(Shared<Function>),
}

pub struct Cons {
    pub head: Value,
    pub tail: Value,
}

#[derive(Clone, Default)]
pub struct Record {
    /// In label order.
    pub fields: Vec<(Name, Value)>,
    /// The members of an input's JSON object that the program does not name.
    pub remainder: Option<Rc<str>>,
}

#[derive(Clone, Copy)]
pub struct Constructor {
    pub name: Name,
    /// Its position in the declaration.
    pub tag: u32,
    pub arity: u32,
    /// It belongs to the tree behind `Map`, whose shape is hidden.
    pub is_map: bool,
}

pub struct Data {
    pub constructor: Constructor,
    pub arguments: Vec<Value>,
}

#[derive(Clone)]
pub struct Function {
    pub code: Code,
    /// For a library function, where the user's code named it.
    pub named_at: Option<Span>,
}

#[derive(Clone)]
pub enum Code {
    /// A generic definition, which each use evaluates. For a `let rec`, `group` has all its functions.
    Generic {
        value: ExprId,
        group: Box<[(Name, ExprId)]>,
        env: Env,
    },
    /// A primitive that a type directs. `used` remembers where it was named.
    Directed {
        primitive: &'static Primitive,
        used: Env,
    },
    /// A `fun` whose first `bound` parameters are already in `env`.
    Closure {
        function: ExprId,
        bound: usize,
        env: Env,
    },
    Builtin {
        builtin: Builtin,
        arguments: Vec<Value>,
    },
}

#[derive(Clone, Copy)]
pub enum Builtin {
    Constructor(Constructor),
    Primitive(&'static Primitive),
    /// `(+)` or `(.a)`
    Section(ExprId),
}

/// The local variables, innermost first.
#[derive(Clone, Default)]
pub struct Env(Option<Shared<Scope>>);

pub enum Scope {
    /// A generic definition is being evaluated for the use at `span`, where the variables were `user`.
    Use {
        span: Span,
        user: Env,
        outer: Env,
    },
    Variable {
        name: Name,
        value: Value,
        outer: Env,
    },
    /// The functions of a `let rec`. Their closures are made on demand, so that none holds itself.
    Recursive {
        functions: Box<[(Name, ExprId)]>,
        outer: Env,
    },
}

impl Env {
    pub fn with(self, name: Name, value: Value) -> Env {
        Env(Some(Shared::new(Scope::Variable { name, value, outer: self })))
    }

    pub fn with_recursive(self, functions: Box<[(Name, ExprId)]>) -> Env {
        Env(Some(Shared::new(Scope::Recursive { functions, outer: self })))
    }

    pub fn with_use(self, span: Span, user: Env) -> Env {
        Env(Some(Shared::new(Scope::Use { span, user, outer: self })))
    }

    /// The use that the innermost generic definition is evaluated for, then that of the one around it, and so on.
    pub fn uses(&self) -> impl Iterator<Item = Span> {
        let mut env = self;
        std::iter::from_fn(move || {
            loop {
                match &**env.0.as_ref()? {
                    Scope::Variable { outer, .. } | Scope::Recursive { outer, .. } => env = outer,
                    Scope::Use { span, user, .. } => {
                        env = user;
                        return Some(*span);
                    }
                }
            }
        })
    }

    /// The variables that a pattern has bound.
    pub fn variables(&self) -> impl Iterator<Item = (Name, &Value)> {
        let mut env = self;
        std::iter::from_fn(move || {
            let Scope::Variable { name, value, outer } = &**env.0.as_ref()? else { return None };
            env = outer;
            Some((*name, value))
        })
    }

    pub fn get(&self, wanted: Name) -> Option<Value> {
        let mut env = self;
        loop {
            env = match &**env.0.as_ref()? {
                Scope::Variable { name, value, .. } if *name == wanted => return Some(value.clone()),
                Scope::Variable { outer, .. } | Scope::Use { outer, .. } => outer,
                Scope::Recursive { functions, outer } => match functions.iter().find(|(name, _)| *name == wanted) {
                    Some(&(_, function)) => return Some(Value::closure(function, env.clone())),
                    None => outer,
                },
            };
        }
    }
}

/// The accessors rely on the program having been checked.
impl Value {
    pub(crate) fn string(text: impl Into<Rc<str>>) -> Value {
        Value::String(Shared::new(text.into()))
    }

    pub(crate) fn cons(head: Value, tail: Value) -> Value {
        Value::Cons(Shared::new(Cons { head, tail }))
    }

    pub(crate) fn list(items: impl DoubleEndedIterator<Item = Value>) -> Value {
        items.rfold(Value::Nil, |tail, head| Value::cons(head, tail))
    }

    pub(crate) fn function(code: Code) -> Value {
        Value::Function(Shared::new(Function { code, named_at: None }))
    }

    pub(crate) fn closure(function: ExprId, env: Env) -> Value {
        Value::function(Code::Closure { function, bound: 0, env })
    }

    pub(crate) fn builtin(builtin: Builtin) -> Value {
        Value::function(Code::Builtin { builtin, arguments: Vec::new() })
    }

    pub(crate) fn data(constructor: Constructor, arguments: Vec<Value>) -> Value {
        Value::Data(Shared::new(Data { constructor, arguments }))
    }

    pub(crate) fn int(&self) -> i64 {
        let Value::Int(value) = self else { unreachable!("checked to be an Int") };
        *value
    }

    pub(crate) fn float(&self) -> f64 {
        let Value::Float(value) = self else { unreachable!("checked to be a Float") };
        *value
    }

    pub(crate) fn bool(&self) -> bool {
        let Value::Bool(value) = self else { unreachable!("checked to be a Bool") };
        *value
    }

    pub(crate) fn str(&self) -> &str {
        let Value::String(text) = self else { unreachable!("checked to be a String") };
        text
    }

    pub(crate) fn record(&self) -> &Record {
        let Value::Record(record) = self else { unreachable!("checked to be a record") };
        record
    }

    pub(crate) fn array(&self) -> &Array {
        let Value::Array(array) = self else { unreachable!("checked to be an Array") };
        array
    }

    /// The items of a list.
    pub(crate) fn items(&self) -> impl Iterator<Item = &Value> {
        let mut rest = self;
        std::iter::from_fn(move || {
            let Value::Cons(cell) = rest else { return None };
            rest = &cell.tail;
            Some(&cell.head)
        })
    }

    /// The keys and values of a map, in key order.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (&Value, &Value)> {
        let (mut next, mut above) = (self, Vec::new());
        std::iter::from_fn(move || {
            while let Value::Data(node) = next
                && let [_size, key, value, left, right] = &node.arguments[..]
            {
                above.push((key, value, right));
                next = left;
            }
            let (key, value, right) = above.pop()?;
            next = right;
            Some((key, value))
        })
    }
}

impl Record {
    pub fn position(&self, label: Name) -> usize {
        self.fields.iter().position(|field| field.0 == label).expect("checked to have the field")
    }

    pub fn get(&self, label: Name) -> &Value {
        &self.fields[self.position(label)].1
    }
}

impl Object for Cons {}

impl Object for Scope {}

impl Object for Function {}

impl Object for Rc<str> {
    fn buffer_bytes(&self) -> usize {
        self.len()
    }
}

impl<T: 'static> Object for Vec<T> {
    fn buffer_bytes(&self) -> usize {
        size_of_val(&self[..])
    }
}

impl Object for Record {
    fn buffer_bytes(&self) -> usize {
        self.fields.buffer_bytes()
    }
}

impl Object for Data {
    fn buffer_bytes(&self) -> usize {
        self.arguments.buffer_bytes()
    }
}
