//! Passes and returns small records and tuples in registers.
//!
//! A function that only takes a parameter apart, or always returns a new block, is split: a
//! *worker* takes and returns the slots, and the function becomes a *wrapper* that callers inline.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use rekind_ir::pure::{Block, End, Function, Op, Stmt, atoms};
use rekind_ir::{Atom, Call, Callee, FunctionId, Shape, Var};

const WIDEST: usize = 6;
/// For a parameter that the recursion would build anew for each call.
const WIDEST_REBUILT: usize = 10;
const MOST_PARAMETERS: usize = 12;

pub struct Split {
    /// For each parameter that is unboxed, its shape and which slots are passed.
    parameters: Vec<Option<(Rc<Shape>, Vec<bool>)>>,
    result: Option<Rc<Shape>>,
}

impl Split {
    pub fn plan(id: FunctionId, function: &Function) -> Option<Self> {
        if function.uniform || function.results.len() != 1 || function.is_generic() {
            return None;
        }
        let result = returned_shape(id, function);
        let mut parameters: Vec<Option<(Rc<Shape>, Vec<bool>)>> = vec![None; function.parameters.len()];
        let mut is_needed_whole = vec![false; function.variables.len()];
        let mut made: Vec<(Var, &Shape)> = Vec::new();
        let mut is_returned = vec![false; function.variables.len()];
        for block in function.body.blocks() {
            let mut whole = |atom: Atom| atom.var().map_or((), |var| is_needed_whole[var.index()] = true);
            for statement in &block.statements {
                match statement {
                    // The parameters are the first variables.
                    Stmt::Let(_, Op::Field(Atom::Var(base), shape, slot))
                        if shape.sole && base.index() < parameters.len() =>
                    {
                        parameters[base.index()]
                            .get_or_insert_with(|| (shape.clone(), vec![false; shape.slots.len()]))
                            .1[*slot as usize] = true;
                    }
                    Stmt::Call(call) if call.callee == Callee::Known(id) => {
                        let changed = call
                            .arguments
                            .iter()
                            .zip(&function.parameters)
                            .filter(|&(&argument, &own)| argument != own.into());
                        changed.for_each(|(&argument, _)| whole(argument));
                    }
                    _ => statement.for_each_atom(&mut whole),
                }
                if let Stmt::Let(var, Op::Make(shape, ..)) = statement {
                    made.push((*var, shape));
                }
            }
            match (&block.end, &result) {
                (End::Return(values), Some(_)) => {
                    values[0].var().into_iter().for_each(|var| is_returned[var.index()] = true)
                }
                (end, _) => end.atoms().iter().copied().for_each(whole),
            }
        }
        let passed_to_itself = self_arguments(id, function);
        let mut count = function.parameters.len();
        for (position, plan) in parameters.iter_mut().enumerate() {
            if is_returned[position] {
                *plan = result.clone().map(|shape| (shape.clone(), vec![true; shape.slots.len()]));
            }
            let Some((shape, read)) = plan else { continue };
            // A cell that the function could reuse is better passed.
            let is_reusable = made.iter().any(|&(var, built)| {
                built == &**shape && !is_returned[var.index()] && !passed_to_itself.contains(&var)
            });
            let is_rebuilt = made.iter().any(|&(var, built)| built == &**shape && passed_to_itself.contains(&var));
            let widest = if is_rebuilt { WIDEST_REBUILT } else { WIDEST };
            let slots = read.iter().filter(|&&read| read).count();
            if is_needed_whole[position] || is_reusable || slots > widest || count + slots - 1 > MOST_PARAMETERS {
                *plan = None;
            } else {
                count += slots - 1;
            }
        }
        (result.is_some() || parameters.iter().any(Option::is_some)).then_some(Self { parameters, result })
    }

    /// Its recursive calls still go to the wrapper, and it needs simplifying.
    pub fn worker(&self, function: &Function) -> Function {
        let mut worker = Function { parameters: Vec::new(), ..function.clone() };
        let mut rebuilt = Vec::new();
        for (&parameter, plan) in function.parameters.iter().zip(&self.parameters) {
            let Some((shape, read)) = plan else {
                worker.parameters.push(parameter);
                continue;
            };
            let mut slots = vec![Atom::Int(0); read.len()];
            for slot in (0..read.len()).filter(|&slot| read[slot]) {
                let var = worker.new_var(shape.slots[slot], None);
                worker.parameters.push(var);
                slots[slot] = var.into();
            }
            rebuilt.push(Stmt::Let(parameter, Op::Make(shape.clone(), slots, function.site)));
        }
        let mut body = std::mem::take(&mut worker.body);
        body.statements.splice(..0, rebuilt);
        if let Some(shape) = &self.result {
            worker.results = shape.slots.clone();
            body.for_each_block_mut(|block| {
                if let End::Return(values) = &mut block.end {
                    *values = read_slots(&mut worker, &mut block.statements, values[0], shape, |_| true);
                }
            });
        }
        Function { body, ..worker }
    }

    pub fn wrapper(&self, function: &Function, worker: FunctionId) -> Function {
        let mut wrapper = function.with_same_signature(function.name.clone(), function.site);
        let (mut statements, mut arguments) = (Vec::new(), Vec::new());
        for (&parameter, plan) in function.parameters.iter().zip(&self.parameters) {
            match plan {
                Some((shape, read)) => {
                    arguments
                        .extend(read_slots(&mut wrapper, &mut statements, parameter.into(), shape, |slot| read[slot]))
                }
                None => arguments.push(parameter.into()),
            }
        }
        let reps = self.result.as_ref().map_or(&function.results, |shape| &shape.slots);
        let results: Vec<Var> = reps.iter().map(|&rep| wrapper.new_var(rep, None)).collect();
        let mut returned = atoms(&results);
        statements.push(Stmt::Call(Call::new(results, Callee::Known(worker), arguments, function.site)));
        if let Some(shape) = &self.result {
            let block = wrapper.new_var(function.results[0], None);
            statements.push(Stmt::Let(block, Op::Make(shape.clone(), returned, function.site)));
            returned = vec![block.into()];
        }
        Function { body: Block { statements, end: End::Return(returned) }, ..wrapper }
    }
}

fn read_slots(
    function: &mut Function,
    statements: &mut Vec<Stmt>,
    block: Atom,
    shape: &Rc<Shape>,
    wanted: impl Fn(usize) -> bool,
) -> Vec<Atom> {
    let read = |slot: usize| {
        let var = function.new_var(shape.slots[slot], None);
        statements.push(Stmt::Let(var, Op::Field(block, shape.clone(), slot as u32)));
        var.into()
    };
    (0..shape.slots.len()).filter(|&slot| wanted(slot)).map(read).collect()
}

fn self_arguments(id: FunctionId, function: &Function) -> Vec<Var> {
    let arguments = function.body.all_statements().flat_map(|statement| match statement {
        Stmt::Call(call) if call.callee == Callee::Known(id) => &call.arguments[..],
        _ => &[],
    });
    arguments.filter_map(|atom| atom.var()).collect()
}

/// The shape of the result, if some returns build it and the others pass on a parameter or the
/// result of a recursive call. So the function makes no tail call that unboxing would spoil.
fn returned_shape(id: FunctionId, function: &Function) -> Option<Rc<Shape>> {
    let mut sources: FxHashMap<Var, Option<&Rc<Shape>>> = function.parameters.iter().map(|&var| (var, None)).collect();
    let mut found = None;
    for block in function.body.blocks() {
        for statement in &block.statements {
            match statement {
                Stmt::Let(var, Op::Make(shape, ..)) => _ = sources.insert(*var, Some(shape)),
                Stmt::Call(call) if call.callee == Callee::Known(id) && block.tail_call().is_none() => {
                    _ = sources.insert(call.results[0], None)
                }
                _ => {}
            }
        }
        if let End::Return(values) = &block.end {
            found = sources.get(&values[0].var()?)?.or(found);
        }
    }
    found.filter(|shape| shape.sole && (1..=WIDEST).contains(&shape.slots.len())).cloned()
}
