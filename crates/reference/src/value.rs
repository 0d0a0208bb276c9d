//! The interpreter's values. They are immutable, and each says what sort of value it is.

use std::rc::Rc;

use rekind_frontend::syntax::{BinaryOp, ExprId};
use rekind_frontend::{Name, Names, Span};
use rekind_runtime::json::{Json, NumberReading};
use rekind_runtime::primitive::Primitive;
use rekind_runtime::types::MapKind;

use crate::array::Array;
use crate::env::Env;
use crate::heap::{HeapObject, Shared};
use crate::map::SET_TYPE_NAME;
use crate::type_directed::{DirectedPrimitive, TypeContext, UseDependent};

/// A value of any type. Cloning it shares its heap object.
#[derive(Clone)]
pub enum Value {
    Int(i64),
    Float(f64),
    Bool(bool),
    String(Shared<Rc<str>>),
    /// A value of the type `Json`, kept as its text.
    Json(Shared<Rc<str>>),
    /// A `Json` that holds untyped text from input, such as a cell of CSV, and the way in which that spells numbers.
    Untyped(Shared<Rc<str>>, NumberReading),
    /// The empty list.
    Nil,
    Cons(Shared<Cons>),
    Tuple(Shared<Vec<Value>>),
    Record(Shared<Record>),
    Data(Shared<Data>),
    Tag(Shared<Tag>),
    /// A tag from input that the program does not name, kept as its JSON.
    UnknownTag(Shared<Rc<str>>),
    Array(Shared<Array>),
    Function(Shared<Function>),
}

/// A list that is not empty.
pub struct Cons {
    pub head: Value,
    pub tail: Value,
}

/// A record, which carries its labels.
#[derive(Clone, Default)]
pub struct Record {
    /// The fields, sorted in label order.
    pub fields: Vec<Field>,
    /// For a record that was read from a JSON object, the text of the members that the program does not name.
    pub remainder: Option<Rc<str>>,
}

/// One field of a record.
#[derive(Clone)]
pub struct Field {
    pub label: Name,
    pub value: Value,
}

/// A tag, which carries its label.
pub struct Tag {
    pub label: Name,
    /// The text of the label, by which tags are ordered.
    pub text: Box<str>,
    pub payload: Value,
}

/// A constructor of a data type.
#[derive(Clone, Copy)]
pub struct Constructor {
    pub name: Name,
    /// The constructor's position in the declaration of its type.
    pub tag: u32,
    pub arity: u32,
    /// Says so if the constructor belongs to the library's `Map` or `Dict`, whose structure is hidden from programs.
    pub map_kind: Option<MapKind>,
    /// Whether the constructor is that of the library's `Set`, which is shown by its elements.
    pub is_set: bool,
}

impl Constructor {
    /// Makes a constructor. `library_type` is the name of its type, if the library declares that.
    pub fn new(name: Name, tag: u32, arity: u32, library_type: Option<&str>) -> Constructor {
        let map_kind = MapKind::ALL.into_iter().find(|kind| library_type == Some(kind.name()));
        Constructor { name, tag, arity, map_kind, is_set: library_type == Some(SET_TYPE_NAME) }
    }
}

/// A value of a data type: a constructor with all its arguments.
pub struct Data {
    pub constructor: Constructor,
    pub arguments: Vec<Value>,
}

/// A function value.
#[derive(Clone)]
pub struct Function {
    pub kind: FunctionKind,
    /// For a library function, the place where the user's code named it. A failure inside it is reported there.
    pub named_at: Option<Span>,
}

/// The sorts of function value.
#[derive(Clone)]
pub enum FunctionKind {
    /// A `fun` with its environment. It may have been applied to some of its arguments.
    Closure {
        /// The `fun` expression.
        function: ExprId,
        /// How many of the parameters are already bound in `env`.
        bound_parameters: usize,
        env: Env,
    },
    /// A function that has no body in the syntax tree, with the arguments that it has been given so far.
    Builtin { builtin: Builtin, arguments: Vec<Value> },
    /// One use of `Json.decode` or `Json.encode`, which stands in this context.
    TypeDirected { primitive: DirectedPrimitive, context: TypeContext },
    /// A use-dependent definition, which is instantiated each time it is named: see [`crate::type_directed`]. This
    /// stands only in an environment or among the globals. It is never applied, and what it evaluates to need not be a
    /// function.
    UseDependent(UseDependent),
}

/// A function that has no body in the syntax tree.
#[derive(Clone, Copy)]
pub enum Builtin {
    /// A constructor that takes at least one argument.
    Constructor(Constructor),
    Primitive(&'static Primitive),
    /// The value of a selector expression, such as `(.a.b)`.
    Selector(ExprId),
    /// The value of the expression `expr`, which is an operator in parentheses, such as `(+)`.
    Section {
        operator: BinaryOp,
        expr: ExprId,
    },
    /// The operator `>>`, whose arguments are two functions and then the value for the first.
    Compose,
}

/// Functions that build values.
impl Value {
    pub(crate) fn string(text: impl Into<Rc<str>>) -> Value {
        Value::String(Shared::new(text.into()))
    }

    pub(crate) fn json(text: impl Into<Rc<str>>) -> Value {
        Value::Json(Shared::new(text.into()))
    }

    /// Returns the value if its type is `Json`.
    pub(crate) fn as_json(&self) -> Option<Json<'_>> {
        match self {
            Value::Json(text) => Some(Json::Text(text)),
            Value::Untyped(text, reading) => Some(Json::Untyped(text, *reading)),
            _ => None,
        }
    }

    pub(crate) fn cons(head: Value, tail: Value) -> Value {
        Value::Cons(Shared::new(Cons { head, tail }))
    }

    pub(crate) fn list(items: impl DoubleEndedIterator<Item = Value>) -> Value {
        let mut list = Value::Nil;
        for item in items.rev() {
            list = Value::cons(item, list);
        }
        list
    }

    pub(crate) fn tuple(items: Vec<Value>) -> Value {
        Value::Tuple(Shared::new(items))
    }

    pub(crate) fn record(record: Record) -> Value {
        Value::Record(Shared::new(record))
    }

    pub(crate) fn data(constructor: Constructor, arguments: Vec<Value>) -> Value {
        Value::Data(Shared::new(Data { constructor, arguments }))
    }

    pub(crate) fn tag(names: &Names, label: Name, payload: Value) -> Value {
        Value::Tag(Shared::new(Tag { label, text: names[label].into(), payload }))
    }

    pub(crate) fn array(array: Array) -> Value {
        Value::Array(Shared::new(array))
    }

    pub(crate) fn function(kind: FunctionKind, named_at: Option<Span>) -> Value {
        Value::Function(Shared::new(Function { kind, named_at }))
    }

    pub(crate) fn closure(function: ExprId, env: Env) -> Value {
        Value::function(FunctionKind::Closure { function, bound_parameters: 0, env }, None)
    }

    pub(crate) fn builtin(builtin: Builtin) -> Value {
        Value::function(FunctionKind::Builtin { builtin, arguments: Vec::new() }, None)
    }
}

/// Functions that take values apart. They rely on the program having been checked, and panic on a value of another
/// type.
impl Value {
    pub(crate) fn as_int(&self) -> i64 {
        let Value::Int(number) = self else { unreachable!("the value was checked to be an `Int`") };
        *number
    }

    pub(crate) fn as_float(&self) -> f64 {
        let Value::Float(number) = self else { unreachable!("the value was checked to be a `Float`") };
        *number
    }

    pub(crate) fn as_bool(&self) -> bool {
        let Value::Bool(truth) = self else { unreachable!("the value was checked to be a `Bool`") };
        *truth
    }

    pub(crate) fn as_str(&self) -> &str {
        let Value::String(text) = self else { unreachable!("the value was checked to be a `String`") };
        text
    }

    pub(crate) fn as_record(&self) -> &Record {
        let Value::Record(record) = self else { unreachable!("the value was checked to be a record") };
        record
    }

    pub(crate) fn as_array(&self) -> &Array {
        let Value::Array(array) = self else { unreachable!("the value was checked to be an `Array`") };
        array
    }

    /// Returns the argument of a `Some`, and `None` for the language's `None`.
    pub(crate) fn as_option(&self) -> Option<&Value> {
        let Value::Data(option) = self else { unreachable!("the value was checked to be an `Option`") };
        option.arguments.first()
    }

    /// Returns the items of a list, from the head on.
    pub(crate) fn list_items(&self) -> impl Iterator<Item = &Value> {
        let mut rest = self;
        std::iter::from_fn(move || {
            let Value::Cons(cons) = rest else { return None };
            rest = &cons.tail;
            Some(&cons.head)
        })
    }
}

impl Record {
    /// Returns the index in `fields` of the field with this label.
    pub fn position(&self, label: Name) -> usize {
        self.fields.iter().position(|field| field.label == label).expect("the record was checked to have the field")
    }

    pub fn get(&self, label: Name) -> &Value {
        &self.fields[self.position(label)].value
    }

    /// Returns the values of the fields, in label order.
    pub fn values(&self) -> impl Iterator<Item = &Value> {
        self.fields.iter().map(|field| &field.value)
    }
}

impl HeapObject for Cons {}

impl HeapObject for Function {}

impl HeapObject for Rc<str> {
    fn buffer_bytes(&self) -> usize {
        self.len()
    }
}

impl<T: 'static> HeapObject for Vec<T> {
    fn buffer_bytes(&self) -> usize {
        size_of_val(self.as_slice())
    }
}

impl HeapObject for Record {
    fn buffer_bytes(&self) -> usize {
        self.fields.buffer_bytes()
    }
}

impl HeapObject for Tag {
    fn buffer_bytes(&self) -> usize {
        self.text.len()
    }
}

impl HeapObject for Data {
    fn buffer_bytes(&self) -> usize {
        self.arguments.buffer_bytes()
    }
}
