//! Closure conversion, of the functions that optimisation leaves reachable.
//!
//! A closure is a block whose tag is the number of arguments that it waits for. A call that brings
//! just so many goes straight to its code. Any other goes through a generated `apply`, which either
//! calls it with the first few or wraps it, with the arguments, in a partial application.

use std::rc::Rc;

use rekind_runtime::Site;
use rustc_hash::FxHashMap;

use super::Optimizer;
use rekind_ir::counted::MAX_STATIC_SLOTS;
use rekind_ir::pure::{Block, End, Function, Join, Op, Place, Stmt, Switch, atoms};
use rekind_ir::{Atom, Call, Callee, Case, FunctionId, RepAtom, Shape, Var};

/// A closure's code takes no more than this at once, which bounds the number of `apply` functions.
const MOST_ARGUMENTS: usize = 4;
/// The code that consumes the closure and its arguments, then the code that borrows them.
const CODE_SLOTS: usize = 2;

/// Renumbers the functions, those of `entries` too.
pub fn convert_reachable(optimizer: &mut Optimizer, entries: &mut [FunctionId]) -> Vec<Function> {
    let mut converter =
        Converter { optimizer, generated: FxHashMap::default(), numbers: FxHashMap::default(), reached: Vec::new() };
    entries.iter_mut().for_each(|entry| *entry = converter.reach(*entry));
    let mut functions = Vec::new();
    while let Some(&(id, is_converted)) = converter.reached.get(functions.len()) {
        if !is_converted {
            converter.optimizer.optimize(id);
        }
        let mut function = Function::clone(&converter.optimizer.function(id));
        let mut body = std::mem::take(&mut function.body);
        if !is_converted {
            converter.convert(&mut function, &mut body);
        }
        body.for_each_block_mut(|block| {
            block
                .statements
                .iter_mut()
                .filter_map(Stmt::function_mut)
                .for_each(|callee| *callee = converter.reach(*callee));
        });
        functions.push(Function { body, ..function });
    }
    functions
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Generated {
    /// The code of a closure that holds so many of the function's arguments.
    Code(FunctionId, usize),
    /// Applies any closure to so many arguments, after their representations.
    Apply(usize),
    /// The code of a partial application that holds so many arguments and waits for so many.
    Partial(usize, usize),
}

struct Converter<'o> {
    optimizer: &'o mut Optimizer,
    generated: FxHashMap<Generated, FunctionId>,
    numbers: FxHashMap<FunctionId, FunctionId>,
    /// Each with whether it was generated in converted form.
    reached: Vec<(FunctionId, bool)>,
}

impl Converter<'_> {
    fn reach(&mut self, id: FunctionId) -> FunctionId {
        self.reach_as(id, false)
    }

    fn reach_as(&mut self, id: FunctionId, is_converted: bool) -> FunctionId {
        *self.numbers.entry(id).or_insert_with(|| {
            self.reached.push((id, is_converted));
            FunctionId(self.reached.len() as u32 - 1)
        })
    }

    fn generate(&mut self, what: Generated) -> FunctionId {
        if let Some(&known) = self.generated.get(&what) {
            return known;
        }
        let function = match what {
            Generated::Code(target, held) => self.code(target, held),
            Generated::Apply(count) => self.apply(count),
            Generated::Partial(held, waiting) => partial(held, waiting),
        };
        let id = self.optimizer.add(function);
        self.reach_as(id, !matches!(what, Generated::Code(..)));
        self.generated.insert(what, id);
        id
    }

    fn convert(&mut self, function: &mut Function, body: &mut Block) {
        // The calls that this adds are exact, and are told by their results.
        let first_new = Var(function.variables.len() as u32);
        body.for_each_block_mut(|block| {
            let mut statements = std::mem::take(&mut block.statements).into_iter();
            while let Some(statement) = statements.next() {
                match statement {
                    Stmt::Let(var, Op::Closure(target, held, site)) => {
                        let shape = closure_shape(&self.optimizer.function(target), &held);
                        let code = self.generate(Generated::Code(target, held.len()));
                        make_closure(function, &mut block.statements, var, (code, shape, held), site);
                    }
                    Stmt::Call(call @ Call { callee: Callee::Closure(closure), .. }) if call.results[0] < first_new => {
                        let rest = Block { statements: statements.collect(), end: std::mem::take(&mut block.end) };
                        return self.convert_call(function, block, (closure, call), rest);
                    }
                    other => block.statements.push(other),
                }
            }
        });
    }

    /// Ends `block` with the call, which `rest` follows.
    fn convert_call(
        &mut self,
        function: &mut Function,
        block: &mut Block,
        (closure, mut call): (Atom, Call),
        mut rest: Block,
    ) {
        let mut result = call.results[0];
        if call.arguments.len() > MOST_ARGUMENTS {
            // The later arguments go to what the first ones give, in a call that is yet to be converted.
            let partial = function.new_var(RepAtom::POINTER, None);
            let later = Call {
                callee: Callee::Closure(partial.into()),
                arguments: call.arguments.split_off(MOST_ARGUMENTS),
                ..call.clone()
            };
            rest.statements.insert(0, Stmt::Call(later));
            result = partial;
        }
        let is_tail =
            rest.statements.is_empty() && matches!(&rest.end, End::Return(values) if values[..] == [result.into()]);
        let label = (!is_tail).then(|| function.new_label());
        let count = call.arguments.len();
        let reps = call
            .arguments
            .iter()
            .map(|argument| argument.var().map_or(RepAtom::INT, |var| function.rep(var)).evidence());
        let spread = reps.chain([closure]).chain(call.arguments.iter().copied()).collect();
        let apply = Callee::Known(self.generate(Generated::Apply(count)));
        let [exact, inexact] = [(call.callee, call.arguments), (apply, spread)].map(|(callee, arguments)| {
            let value = function.new_var(function.rep(result), None);
            let end = label.map_or(End::Return(vec![value.into()]), |label| End::Jump(label, vec![value.into()]));
            Block { statements: vec![Stmt::Call(Call::new(vec![value], callee, arguments, call.site))], end }
        });
        let switch = on_arity(function, &mut block.statements, closure, vec![(count, exact)], Some(inexact));
        block.end = match label {
            Some(label) => {
                End::Join(Box::new(Join { label, parameters: vec![result], scope: switch.into(), body: rest }))
            }
            None => switch,
        };
    }

    fn code(&mut self, id: FunctionId, held: usize) -> Function {
        let target = self.optimizer.function(id);
        let taken = target.parameters.len().min(held + MOST_ARGUMENTS);
        // The target's first variables stand for the same things here.
        let mut code = Function {
            uniform: true,
            ..target.with_same_signature(format!("{}.code", target.name).into(), target.site)
        };
        code.variables.truncate(taken);
        let closure = code.new_var(RepAtom::POINTER, Some("self".into()));
        let shape = closure_shape(&target, &atoms(&target.parameters[..held]));
        let statements = read_held(closure, &shape, &target.parameters[..held]);
        code.parameters = [&[closure], &target.parameters[held..taken]].concat();
        let arguments = atoms(&target.parameters[..taken]);
        code.body = if taken == target.parameters.len() {
            code.tail_call(Callee::Known(id), arguments, target.site)
        } else {
            code.results = vec![RepAtom::POINTER];
            let partial = code.new_var(RepAtom::POINTER, None);
            Block {
                statements: vec![Stmt::Let(partial, Op::Closure(id, arguments, target.site))],
                end: End::Return(vec![partial.into()]),
            }
        };
        code.body.statements.splice(..0, statements);
        code
    }

    fn apply(&mut self, count: usize) -> Function {
        let mut function =
            Function { results: vec![RepAtom::INT], ..Function::new(format!("apply{count}").into(), Site::CALLER) };
        let evidence: Vec<Var> = (0..count).map(|_| function.new_var(RepAtom::INT, None)).collect();
        let closure = function.new_var(RepAtom::POINTER, Some("closure".into()));
        let arguments: Vec<Var> = evidence.iter().map(|&rep| function.new_var(RepAtom::Dynamic(rep), None)).collect();
        function.parameters = [&evidence[..], &[closure], &arguments].concat();
        let mut cases = Vec::new();
        for arity in 1..=MOST_ARGUMENTS {
            let (mut statements, value) = (Vec::new(), function.new_var(RepAtom::POINTER, None));
            let mut block = if arity == count {
                function.tail_call(Callee::Closure(closure.into()), atoms(&arguments), Site::CALLER)
            } else if arity < count {
                let (callee, first) = (Callee::Closure(closure.into()), atoms(&arguments[..arity]));
                statements.push(Stmt::Call(Call::new(vec![value], callee, first, Site::CALLER)));
                let apply = Callee::Known(self.generate(Generated::Apply(count - arity)));
                function.tail_call(
                    apply,
                    atoms(&[&evidence[arity..], &[value], &arguments[arity..]].concat()),
                    Site::CALLER,
                )
            } else {
                let code = self.generate(Generated::Partial(count, arity - count));
                let shape = partial_shape(&evidence, arity - count);
                make_closure(
                    &mut function,
                    &mut statements,
                    value,
                    (code, shape, atoms(&function_held(&evidence, closure, &arguments))),
                    Site::CALLER,
                );
                End::Return(vec![value.into()]).into()
            };
            block.statements.splice(..0, statements);
            cases.push((arity, block));
        }
        let mut statements = Vec::new();
        let end = on_arity(&mut function, &mut statements, closure.into(), cases, None);
        Function { body: Block { statements, end }, ..function }
    }
}

fn function_held(evidence: &[Var], closure: Var, arguments: &[Var]) -> Vec<Var> {
    [evidence, &[closure], arguments].concat()
}

fn partial(held: usize, waiting: usize) -> Function {
    let mut function = Function {
        results: vec![RepAtom::INT],
        uniform: true,
        ..Function::new(format!("partial{held}+{waiting}").into(), Site::CALLER)
    };
    // The new arguments and the result are only passed on, so they need no representation: what this
    // closure holds can be lent just when the closure was, and the arguments with it.
    function.parameters = (0..=waiting)
        .map(|position| function.new_var(if position == 0 { RepAtom::POINTER } else { RepAtom::INT }, None))
        .collect();
    let evidence: Vec<Var> = (0..held).map(|_| function.new_var(RepAtom::INT, None)).collect();
    let closure = function.new_var(RepAtom::POINTER, Some("closure".into()));
    let arguments: Vec<Var> = evidence.iter().map(|&rep| function.new_var(RepAtom::Dynamic(rep), None)).collect();
    let statements = read_held(
        function.parameters[0],
        &partial_shape(&evidence, waiting),
        &function_held(&evidence, closure, &arguments),
    );
    function.body = function.tail_call(
        Callee::Closure(closure.into()),
        atoms(&[&arguments, &function.parameters[1..]].concat()),
        Site::CALLER,
    );
    function.body.statements.splice(..0, statements);
    function
}

fn partial_shape(evidence: &[Var], waiting: usize) -> Rc<Shape> {
    let words = std::iter::repeat_n(RepAtom::INT, CODE_SLOTS + evidence.len());
    let slots = words.chain([RepAtom::POINTER]).chain(evidence.iter().map(|&rep| RepAtom::Dynamic(rep))).collect();
    Rc::new(Shape { tag: waiting as u32, sole: true, slots })
}

/// Evidence comes first among a function's parameters, so `held` includes all that the others mention.
fn closure_shape(target: &Function, held: &[Atom]) -> Rc<Shape> {
    let slot = |variable: &rekind_ir::Variable| match variable.rep {
        RepAtom::Dynamic(evidence) => RepAtom::from_evidence(held[evidence.index()]),
        known => known,
    };
    let slots = [RepAtom::INT; CODE_SLOTS].into_iter().chain(target.variables[..held.len()].iter().map(slot)).collect();
    Rc::new(Shape { tag: (target.parameters.len() - held.len()).min(MOST_ARGUMENTS) as u32, sole: true, slots })
}

/// Integers are read without the shape, which may mention them.
fn read_held(closure: Var, shape: &Rc<Shape>, held: &[Var]) -> Vec<Stmt> {
    let read = |(slot, &var): (usize, &Var)| {
        let is_plain = shape.slots.len() > MAX_STATIC_SLOTS || shape.slots[slot] == RepAtom::INT && !shape.is_static();
        Stmt::Let(
            var,
            if is_plain {
                Op::Select(Place::fixed(closure.into(), slot))
            } else {
                Op::Field(closure.into(), shape.clone(), slot as u32)
            },
        )
    };
    let mut statements: Vec<Stmt> = (CODE_SLOTS..).zip(held).map(read).collect();
    statements.sort_by_key(|statement| matches!(statement, Stmt::Let(_, Op::Field(..))));
    statements
}

fn make_closure(
    function: &mut Function,
    statements: &mut Vec<Stmt>,
    var: Var,
    closure: (FunctionId, Rc<Shape>, Vec<Atom>),
    site: Site,
) {
    let (code, shape, held) = closure;
    let address = |owns: bool| {
        let address = function.new_var(RepAtom::INT, None);
        statements.push(Stmt::Let(address, Op::Code(code, owns)));
        Atom::Var(address)
    };
    let slots = [true, false].map(address).into_iter().chain(held).collect();
    statements.push(Stmt::Let(var, Op::Make(shape, slots, site)));
}

fn on_arity(
    function: &mut Function,
    statements: &mut Vec<Stmt>,
    closure: Atom,
    cases: Vec<(usize, Block)>,
    default: Option<Block>,
) -> End {
    let arity = function.new_var(RepAtom::INT, None);
    statements.push(Stmt::Let(arity, Op::Arity(closure)));
    let cases = cases.into_iter().map(|(count, block)| (Case::Word(count as i64), block)).collect();
    End::Switch(Box::new(Switch { value: arity.into(), family: None, cases, default }))
}
