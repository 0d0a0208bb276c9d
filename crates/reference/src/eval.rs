//! Evaluation, as a machine with an explicit stack: a call in tail position leaves no frame, and deep recursion meets a
//! limit rather than the end of the host's stack.

use std::cell::RefCell;

use rekind_frontend::syntax::{
    BinaryOp, DeclarationKind, Definition, ExprId, ExprKind, Literal, Path, PatternKind, Segment,
};
use rekind_frontend::{Module, Name, Program, Span};
use rekind_runtime::primitive::Patterns;
use rekind_runtime::{Fault, Limits};

use crate::directed::{Oracle, is_directed};
use crate::globals::Globals;
use crate::ledger::{self, Shared};
use crate::pattern::bind;
use crate::value::{Builtin, Code, Constructor, Env, Function, Value};

/// What a frame counts for against the stack limit.
const FRAME_BYTES: usize = 64;

#[derive(Debug)]
pub struct Failure {
    pub fault: Fault,
    /// In the user's source.
    pub span: Span,
}

pub struct Interpreter<'a> {
    pub(crate) program: &'a Program,
    pub(crate) globals: Globals<'a>,
    pub(crate) regexes: Patterns,
    pub(crate) oracle: Option<RefCell<Box<dyn Oracle + 'a>>>,
    limits: Limits,
    /// The value of each expression that names a global or is a string, once it has been evaluated.
    constants: Vec<Option<Value>>,
    frames: Vec<Frame>,
    /// The values that [`Frame::Operand`]s have gathered.
    operands: Vec<Value>,
    /// How many frames are the library's [`Frame::Tail`]s, which are as many as a list is long, and count as heap.
    library_tails: usize,
    /// Where the user's code named the library function that it entered last.
    caller: Span,
}

enum State {
    Eval(ExprId, Env),
    Return(Value),
}

/// What is left to do with the value being computed.
enum Frame {
    /// It is operand `index` of `expr`, which needs them all.
    Operand { expr: ExprId, index: u32, env: Env },
    /// It is the first part of `expr`, and decides what else is evaluated.
    Decide { expr: ExprId, env: Env },
    /// It is a function, for argument `index` of `expr`.
    Argument { expr: ExprId, index: u32, env: Env },
    /// It is the argument of this function.
    Call(Value),
    /// It is a function, for this argument.
    Pipe(Value),
    /// It is the value of definition `index` of `expr`.
    Define { expr: ExprId, index: u32, env: Env },
    /// It is the guard of arm `index` of `expr`. The scrutinee is the last operand.
    Guard { expr: ExprId, index: u32, env: Env },
    /// It is the tail of a list with this head, in the library.
    Tail(Value),
}

impl<'a> Interpreter<'a> {
    /// The program must be free of errors, and start with the library.
    pub fn new(program: &'a Program, limits: Limits) -> Interpreter<'a> {
        let last = program.modules.last().and_then(|module| module.declarations.last());
        Interpreter {
            program,
            globals: Globals::new(program),
            regexes: Patterns::default(),
            oracle: None,
            limits,
            constants: vec![None; program.tree.exprs.len()],
            frames: Vec::new(),
            operands: Vec::new(),
            library_tails: 0,
            caller: last.map(|declaration| declaration.span).unwrap_or_default(),
        }
    }

    /// Only a program that names `Json.decode` or `Json.encode` needs one.
    pub fn with_oracle(self, oracle: impl Oracle + 'a) -> Interpreter<'a> {
        Interpreter { oracle: Some(RefCell::new(Box::new(oracle))), ..self }
    }

    /// Evaluates every declaration, and applies the last module's `main` to the arguments.
    pub fn run(&mut self, arguments: Vec<Value>) -> Result<Value, Failure> {
        let program = self.program;
        program.modules.iter().try_for_each(|module| self.declare(module))?;
        let main = program.modules.last().zip(program.names.get("main"));
        let main =
            main.and_then(|(entry, main)| self.globals.exported(entry.file, main)).expect("checked to have a main");
        let main = self.finish(instantiate(main, self.caller, Env::default()))?;
        arguments.into_iter().try_fold(main, |function, argument| {
            self.frames.push(Frame::Call(function));
            self.finish(State::Return(argument))
        })
    }

    fn declare(&mut self, module: &'a Module) -> Result<(), Failure> {
        for declaration in &module.declarations {
            let span = declaration.span;
            match &declaration.kind {
                DeclarationKind::Let(definition) if let Some(env) = self.with_generic(definition, &Env::default()) => {
                    env.variables()
                        .for_each(|(name, value)| self.globals.define(span.file, name, span.end, value.clone()));
                }
                DeclarationKind::Let(definition) if definition.recursive => {
                    for (name, function) in self.functions(definition) {
                        self.globals.define(span.file, name, span.start, Value::closure(function, Env::default()));
                    }
                }
                DeclarationKind::Let(definition) => {
                    let binding = &definition.bindings[0];
                    let value = self.finish(State::Eval(binding.value, Env::default()))?;
                    let env = bind(self.program, binding.pattern, &value, Env::default()).expect("checked not to fail");
                    for (name, value) in env.variables() {
                        self.globals.define(span.file, name, span.end, value.clone());
                    }
                }
                DeclarationKind::Types(types) => {
                    for data in types {
                        let is_map = module.library.is_some() && self.program.names[data.name.name] == *"Map";
                        for (tag, case) in (0..).zip(&data.constructors) {
                            let (name, arity) = (case.name.name, case.arguments.len() as u32);
                            let constructor = Constructor { name, tag, arity, is_map };
                            let value = match arity {
                                0 => Value::data(constructor, Vec::new()),
                                _ => Value::builtin(Builtin::Constructor(constructor)),
                            };
                            self.globals.define(span.file, name, span.end, value);
                        }
                    }
                }
                DeclarationKind::Import { alias, module: Some(imported), .. } => {
                    self.globals.import(*alias, self.program.modules[imported.0 as usize].file);
                }
                DeclarationKind::Import { .. } | DeclarationKind::Alias { .. } => {}
            }
        }
        Ok(())
    }

    /// `env` with the names of a definition, if that is generic.
    fn with_generic(&self, definition: &Definition, env: &Env) -> Option<Env> {
        let members = self
            .oracle
            .as_ref()?
            .borrow()
            .is_generic(self.program.tree[definition.bindings[0].pattern].span)
            .then(|| self.functions(definition))?;
        let group = if definition.recursive { members.clone() } else { Box::default() };
        let generic = |value| Value::function(Code::Generic { value, group: group.clone(), env: env.clone() });
        Some(members.iter().fold(env.clone(), |inner, &(name, value)| inner.with(name, generic(value))))
    }

    /// The names and values of a definition that takes nothing apart, such as a `let rec`.
    fn functions(&self, definition: &Definition) -> Box<[(Name, ExprId)]> {
        let tree = &self.program.tree;
        let functions = definition.bindings.iter().map(|binding| {
            let PatternKind::Variable(name) = tree[binding.pattern].kind else { unreachable!("it binds names") };
            let mut function = binding.value;
            while let ExprKind::Annotated { value, .. } = tree[function].kind {
                function = value;
            }
            (name, function)
        });
        functions.collect()
    }

    fn finish(&mut self, mut state: State) -> Result<Value, Failure> {
        loop {
            state = match state {
                State::Eval(expr, env) => self.eval(expr, env),
                State::Return(value) => match self.frames.pop() {
                    Some(frame) => self.resume(frame, value)?,
                    None => return Ok(value),
                },
            };
        }
    }

    fn kind(&self, expr: ExprId) -> &'a ExprKind {
        &self.program.tree[expr].kind
    }

    /// Evaluates `part`, and then goes on with `frame`.
    fn then(&mut self, part: ExprId, env: Env, frame: impl FnOnce(Env) -> Frame) -> State {
        self.frames.push(frame(env.clone()));
        State::Eval(part, env)
    }

    fn eval(&mut self, expr: ExprId, env: Env) -> State {
        use BinaryOp::{And, Cons, Default, Or, Pipe};
        let span = self.program.tree[expr].span;
        if let Some(constant) = &self.constants[expr.0 as usize] {
            return instantiate(constant.clone(), span, env);
        }
        State::Return(match *self.kind(expr) {
            ExprKind::Literal(Literal::Int(value)) => Value::Int(value),
            ExprKind::Literal(Literal::Float(value)) => Value::Float(value),
            ExprKind::Literal(Literal::Bool(value)) => Value::Bool(value),
            ExprKind::Literal(Literal::String(text)) => self.remember(expr, Value::string(&self.program.names[text])),
            ExprKind::Variable(path) | ExprKind::Constructor(path) => {
                let local = if path.module.is_none() { env.get(path.name.name) } else { None };
                return instantiate(local.unwrap_or_else(|| self.global(expr, path)), span, env);
            }
            ExprKind::Function { .. } => Value::closure(expr, env),
            ExprKind::Selector(_) | ExprKind::Section(_) => Value::builtin(Builtin::Section(expr)),
            ExprKind::Annotated { value, .. } => return State::Eval(value, env),
            ExprKind::Let { .. } => return self.define(expr, 0, env),
            ExprKind::Apply { function, .. } => {
                return self.then(function, env, |env| Frame::Argument { expr, index: 0, env });
            }
            ExprKind::Binary { operator: Cons, left, operator_span, .. }
                if self.globals.is_library(operator_span.file) =>
            {
                return self.then(left, env, |env| Frame::Decide { expr, env });
            }
            ExprKind::If { condition: first, .. }
            | ExprKind::Match { scrutinee: first, .. }
            | ExprKind::Binary { operator: Pipe | Or | And | Default, left: first, .. } => {
                return self.then(first, env, |env| Frame::Decide { expr, env });
            }
            ExprKind::List(ref items) if items.is_empty() => Value::Nil,
            _ => match self.operand(expr, 0) {
                Some(first) => return self.then(first, env, |env| Frame::Operand { expr, index: 0, env }),
                None => self.record(Vec::new()),
            },
        })
    }

    fn remember(&mut self, expr: ExprId, value: Value) -> Value {
        self.constants[expr.0 as usize].insert(value).clone()
    }

    fn global(&mut self, expr: ExprId, path: Path) -> Value {
        let span = self.program.tree[expr].span;
        let (mut value, home) = self.globals.resolve(path);
        if let Value::Function(function) = &value
            && self.globals.is_library(home)
            && !self.globals.is_library(span.file)
        {
            value = Value::Function(Shared::new(Function { code: function.code.clone(), named_at: Some(span) }));
        }
        self.remember(expr, value)
    }

    /// The operands of a form that evaluates them all, left to right as written.
    fn operand(&self, expr: ExprId, index: usize) -> Option<ExprId> {
        match *self.kind(expr) {
            ExprKind::Tuple(ref items) | ExprKind::List(ref items) => items.get(index).copied(),
            ExprKind::Record(ref fields) => fields.get(index).map(|field| field.value),
            ExprKind::Spread { record, .. } | ExprKind::With { record, .. } if index == 0 => Some(record),
            ExprKind::Spread { ref fields, .. } => fields.get(index - 1).map(|field| field.value),
            ExprKind::With { ref updates, .. } => updates.get(index - 1).map(|update| update.value),
            ExprKind::Interpolation(ref segments) => {
                let mut inserts = segments.iter().filter_map(|segment| match segment {
                    Segment::Insert(expr) => Some(*expr),
                    Segment::Text(_) => None,
                });
                inserts.nth(index)
            }
            ExprKind::Select { record: only, .. }
            | ExprKind::Remove { record: only, .. }
            | ExprKind::Unary { operand: only, .. } => (index == 0).then_some(only),
            ExprKind::Modify { record: left, value: right, .. }
            | ExprKind::Extend { record: left, value: right, .. }
            | ExprKind::Binary { left, right, .. } => [left, right].get(index).copied(),
            _ => unreachable!("the other forms have their own frames, and a checked program has no error nodes"),
        }
    }

    fn resume(&mut self, frame: Frame, value: Value) -> Result<State, Failure> {
        Ok(match frame {
            Frame::Operand { expr, index, env } => {
                self.operands.push(value);
                let index = index + 1;
                match self.operand(expr, index as usize) {
                    Some(next) => self.then(next, env, |env| Frame::Operand { expr, index, env }),
                    None => {
                        let operands = self.operands.split_off(self.operands.len() - index as usize);
                        State::Return(self.operate(expr, operands)?)
                    }
                }
            }
            Frame::Decide { expr, env } => self.decide(expr, value, env),
            Frame::Argument { expr, index, env } => {
                let ExprKind::Apply { arguments, .. } = self.kind(expr) else { unreachable!("the frame of a call") };
                if index as usize + 1 < arguments.len() {
                    self.frames.push(Frame::Argument { expr, index: index + 1, env: env.clone() });
                }
                self.frames.push(Frame::Call(value));
                State::Eval(arguments[index as usize], env)
            }
            Frame::Call(function) => self.apply(&function, value)?,
            Frame::Pipe(argument) => self.apply(&value, argument)?,
            Frame::Define { expr, index, env } => {
                let ExprKind::Let { definitions, .. } = self.kind(expr) else { unreachable!("the frame of a `let`") };
                let pattern = definitions[index as usize].bindings[0].pattern;
                self.define(expr, index + 1, bind(self.program, pattern, &value, env).expect("checked not to fail"))
            }
            Frame::Guard { expr, index, env } => {
                let scrutinee = self.operands.pop().expect("a guard keeps its scrutinee");
                self.choose(expr, if value.bool() { index } else { index + 1 }, value.bool(), scrutinee, env)
            }
            Frame::Tail(head) => {
                self.library_tails -= 1;
                State::Return(Value::cons(head, value))
            }
        })
    }

    fn decide(&mut self, expr: ExprId, first: Value, env: Env) -> State {
        match *self.kind(expr) {
            ExprKind::If { then, otherwise, .. } => State::Eval(if first.bool() { then } else { otherwise }, env),
            ExprKind::Match { .. } => self.choose(expr, 0, false, first, env),
            ExprKind::Binary { operator, right, .. } => {
                match (operator, &first) {
                    (BinaryOp::Or, Value::Bool(true)) | (BinaryOp::And, Value::Bool(false)) => {
                        return State::Return(first);
                    }
                    (BinaryOp::Default, Value::Data(option)) if !option.arguments.is_empty() => {
                        return State::Return(option.arguments[0].clone());
                    }
                    (BinaryOp::Pipe, _) => self.frames.push(Frame::Pipe(first)),
                    (BinaryOp::Cons, _) => {
                        self.library_tails += 1;
                        self.frames.push(Frame::Tail(first));
                    }
                    _ => {}
                }
                State::Eval(right, env)
            }
            _ => unreachable!("no other form decides"),
        }
    }

    /// Takes the first arm from `from` on that matches. With `guard_held`, that is arm `from` itself.
    fn choose(&mut self, expr: ExprId, from: u32, guard_held: bool, scrutinee: Value, env: Env) -> State {
        let ExprKind::Match { arms, .. } = self.kind(expr) else { unreachable!("the frame of a `match`") };
        let (index, arm, inner) = (from..)
            .zip(&arms[from as usize..])
            .find_map(|(index, arm)| Some((index, arm, bind(self.program, arm.pattern, &scrutinee, env.clone())?)))
            .expect("checked to cover every case");
        let Some(guard) = arm.guard.filter(|_| !guard_held) else { return State::Eval(arm.body, inner) };
        self.operands.push(scrutinee);
        self.frames.push(Frame::Guard { expr, index, env });
        State::Eval(guard, inner)
    }

    /// Goes on with a chain of `let`s from definition `from`.
    fn define(&mut self, expr: ExprId, from: u32, mut env: Env) -> State {
        let ExprKind::Let { definitions, body } = self.kind(expr) else { unreachable!("the frame of a `let`") };
        for (index, definition) in (from..).zip(&definitions[from as usize..]) {
            env = match self.with_generic(definition, &env) {
                Some(env) => env,
                None if definition.recursive => env.with_recursive(self.functions(definition)),
                None => return self.then(definition.bindings[0].value, env, |env| Frame::Define { expr, index, env }),
            };
        }
        State::Eval(*body, env)
    }

    fn apply(&mut self, function: &Value, argument: Value) -> Result<State, Failure> {
        let Value::Function(function) = function else { unreachable!("checked to be a function") };
        let named_at = function.named_at;
        let code = match function.code {
            Code::Closure { function, bound, ref env } => {
                let ExprKind::Function { parameters, body } = self.kind(function) else {
                    unreachable!("it is a `fun`")
                };
                let env = bind(self.program, parameters[bound], &argument, env.clone()).expect("checked not to fail");
                if bound + 1 == parameters.len() {
                    self.caller = named_at.unwrap_or(self.caller);
                    self.check_limits().map_err(|fault| self.failure(fault, self.program.tree[function].span))?;
                    return Ok(State::Eval(*body, env));
                }
                Code::Closure { function, bound: bound + 1, env }
            }
            Code::Builtin { builtin, ref arguments } => {
                let arguments: Vec<Value> = arguments.iter().cloned().chain([argument]).collect();
                if arguments.len() == self.arity(builtin) {
                    self.caller = named_at.unwrap_or(self.caller);
                    return self.call(builtin, arguments);
                }
                Code::Builtin { builtin, arguments }
            }
            Code::Directed { primitive, ref used } => {
                let result = self.directed(primitive.name, used, &argument);
                return result
                    .map(State::Return)
                    .map_err(|fault| Failure { fault, span: named_at.unwrap_or(self.caller) });
            }
            Code::Generic { .. } => unreachable!("it is instantiated where it is named"),
        };
        Ok(State::Return(Value::Function(Shared::new(Function { code, named_at }))))
    }

    fn arity(&self, builtin: Builtin) -> usize {
        match builtin {
            Builtin::Constructor(constructor) => constructor.arity as usize,
            Builtin::Primitive(primitive) => primitive.arity,
            Builtin::Section(expr) if matches!(self.kind(expr), ExprKind::Selector(_)) => 1,
            Builtin::Section(_) => 2,
        }
    }

    fn call(&mut self, builtin: Builtin, mut arguments: Vec<Value>) -> Result<State, Failure> {
        Ok(State::Return(match builtin {
            Builtin::Constructor(constructor) => Value::data(constructor, arguments),
            Builtin::Primitive(primitive) => {
                self.primitive(primitive, &arguments).map_err(|fault| Failure { fault, span: self.caller })?
            }
            Builtin::Section(expr) if matches!(self.kind(expr), ExprKind::Section(BinaryOp::Pipe)) => {
                self.frames.push(Frame::Pipe(arguments.remove(0)));
                arguments.remove(0)
            }
            Builtin::Section(expr) => self.operate(expr, arguments)?,
        }))
    }

    /// Every loop is a recursion, so it is enough to look when a function is entered.
    fn check_limits(&mut self) -> Result<(), Fault> {
        if let Some(fuel) = &mut self.limits.fuel {
            *fuel = fuel.checked_sub(1).ok_or(Fault::Fuel)?;
        }
        if (self.frames.len() - self.library_tails) * FRAME_BYTES > self.limits.stack {
            return Err(Fault::Stack);
        }
        if self.room() == 0 { Err(Fault::Memory) } else { Ok(()) }
    }

    /// How many more bytes the memory limit allows.
    pub(crate) fn room(&self) -> usize {
        self.limits.memory.saturating_sub(ledger::usage().bytes + self.library_tails * FRAME_BYTES)
    }

    pub(crate) fn failure(&self, fault: Fault, span: Span) -> Failure {
        Failure { fault, span: if self.globals.is_library(span.file) { self.caller } else { span } }
    }
}

/// The value of the name at `span`, where the variables are `user`. Only few depend on that.
fn instantiate(value: Value, span: Span, user: Env) -> State {
    let Value::Function(function) = &value else { return State::Return(value) };
    match function.code {
        Code::Generic { value, ref group, ref env } => {
            State::Eval(value, env.clone().with_use(span, user).with_recursive(group.clone()))
        }
        Code::Builtin { builtin: Builtin::Primitive(primitive), .. } if is_directed(primitive.name) => {
            let code = Code::Directed { primitive, used: Env::default().with_use(span, user) };
            State::Return(Value::Function(Shared::new(Function { code, named_at: Some(span) })))
        }
        _ => State::Return(value),
    }
}
