//! Shortens the ways through joins.
//!
//! Where a join only switches on a parameter, a jump that knows the case goes straight to it. That
//! is how `&&`, an inlined predicate and a matched `Option` come to cost nothing. A short, straight
//! body is copied to its jumps, which keeps tail calls in tail position and lets each path reuse its own cells.

use rustc_hash::FxHashMap;

use rekind_ir::pure::{Block, End, Function, Join, Op, Stmt, atoms};
use rekind_ir::{Atom, Binary, Case, Comparison, JumpLabel, RepAtom, Scalar, Var};

const MOST_COPIED_STATEMENTS: usize = 4;
const MOST_COPIES: usize = 4;
const MOST_CHOICES: usize = 2;

/// What to do with the jumps to a label.
enum Shortcut {
    Copy(Vec<Var>, Block),
    Cases { position: usize, cases: FxHashMap<Case, JumpLabel>, default: Option<JumpLabel> },
}

/// Leaves variables bound more than once. Says whether it changed anything.
pub fn thread_jumps(function: &mut Function) -> bool {
    let mut tags: Vec<Option<u32>> = vec![None; function.variables.len()];
    let mut jumps: FxHashMap<JumpLabel, Vec<Vec<Option<Case>>>> = FxHashMap::default();
    for block in function.body.blocks() {
        for statement in &block.statements {
            if let Stmt::Let(var, Op::Make(shape, ..)) = statement {
                tags[var.index()] = Some(shape.tag);
            }
        }
        if let End::Jump(label, arguments) = &block.end {
            jumps.entry(*label).or_default().push(arguments.iter().map(|&argument| case_of(argument, &tags)).collect());
        }
    }
    let mut shortcuts: FxHashMap<JumpLabel, Shortcut> = FxHashMap::default();
    let labels = &mut function.labels;
    function.body.for_each_block_mut(|block| match &mut block.end {
        End::Join(join) => {
            // New joins have no entry, and are left alone in this round.
            let Some(incoming) = jumps.remove(&join.label) else { return };
            if is_worth_copying(&join.body, incoming.len()) {
                shortcuts.insert(join.label, Shortcut::Copy(join.parameters.clone(), join.body.clone()));
            } else if let Some(position) =
                switched_parameter(join).filter(|&at| incoming.iter().any(|cases| cases[at].is_some()))
            {
                let label = join.label;
                shortcuts.insert(label, split_cases(&mut block.end, position, labels));
            }
        }
        End::Jump(label, arguments) => match shortcuts.get(label) {
            Some(Shortcut::Copy(parameters, body)) => {
                let copies = parameters
                    .iter()
                    .zip(arguments)
                    .map(|(&parameter, argument)| Stmt::Let(parameter, Op::Copy(*argument)));
                block.statements.extend(copies.chain(body.statements.iter().cloned()));
                block.end = body.end.clone();
            }
            Some(Shortcut::Cases { position, cases, default }) => {
                let known =
                    case_of(arguments[*position], &tags).and_then(|case| cases.get(&case).copied().or(*default));
                *label = known.unwrap_or(*label);
            }
            None => {}
        },
        _ => {}
    });
    !shortcuts.is_empty()
}

fn case_of(atom: Atom, tags: &[Option<u32>]) -> Option<Case> {
    match atom {
        Atom::Var(var) => tags[var.index()].map(Case::Tag),
        Atom::Int(word) => Some(Case::Word(word)),
        Atom::Float(_) => None,
    }
}

fn is_worth_copying(body: &Block, jumps: usize) -> bool {
    let is_small_make = |statement: &Stmt| matches!(statement, Stmt::Let(_, Op::Make(_, slots, _)) if slots.len() <= 8);
    match body.end {
        End::Return(_) | End::Jump(..) | End::Unreachable if body.statements.is_empty() => true,
        End::Return(_) => {
            jumps <= MOST_COPIES
                && body.statements.len() <= MOST_COPIED_STATEMENTS
                && body.statements.iter().all(is_small_make)
        }
        _ => false,
    }
}

fn switched_parameter(join: &Join) -> Option<usize> {
    match &join.body.end {
        End::Switch(switch) if join.body.statements.is_empty() => {
            join.parameters.iter().position(|&var| switch.value == var.into())
        }
        _ => None,
    }
}

/// Makes each arm of the join's switch a join of its own, around it and with the same parameters.
fn split_cases(end: &mut End, position: usize, labels: &mut u32) -> Shortcut {
    let (mut cases, mut default, mut outlined) = (FxHashMap::default(), None, Vec::new());
    if let End::Join(join) = end
        && let End::Switch(switch) = &mut join.body.end
    {
        let arms = switch
            .cases
            .iter_mut()
            .map(|(case, arm)| (Some(*case), arm))
            .chain(switch.default.as_mut().map(|arm| (None, arm)));
        for (case, arm) in arms {
            let label = JumpLabel(*labels);
            *labels += 1;
            let body = std::mem::replace(arm, End::Jump(label, atoms(&join.parameters)).into());
            outlined.push((label, join.parameters.clone(), body));
            match case {
                Some(case) => _ = cases.insert(case, label),
                None => default = Some(label),
            }
        }
    }
    for (label, parameters, body) in outlined {
        *end = End::Join(Box::new(Join { label, parameters, scope: std::mem::take(end).into(), body }));
    }
    Shortcut::Cases { position, cases, default }
}

/// Turns a branch that only picks between integers for a jump into `Choose`s, which cannot be mispredicted.
pub fn choose_without_branching(function: &mut Function) -> bool {
    let mut changed = false;
    let mut body = std::mem::take(&mut function.body);
    let mut parameters: FxHashMap<JumpLabel, Vec<Var>> = FxHashMap::default();
    body.for_each_block_mut(|block| {
        parameters.extend(block.end.declaration().map(|(label, declared)| (label, declared.to_vec())));
        let Some((value, word, label, pairs)) = picked_arguments(&block.end) else { return };
        let differing = || pairs.iter().zip(&parameters[&label]).filter(|((equal, other), _)| equal != other);
        if differing().count() > MOST_CHOICES
            || differing().any(|(_, &parameter)| function.rep(parameter) != RepAtom::INT)
        {
            return;
        }
        let mut compute = |scalar: Scalar| {
            let var = function.new_var(RepAtom::INT, None);
            block.statements.push(Stmt::Let(var, Op::Scalar(scalar)));
            Atom::Var(var)
        };
        let differs = compute(Scalar::Binary(Binary::Int(Comparison::NotEqual), value, Atom::Int(word)));
        let arguments = pairs
            .into_iter()
            .map(|(equal, other)| if equal == other { equal } else { compute(Scalar::Choose(differs, other, equal)) });
        block.end = End::Jump(label, arguments.collect());
        changed = true;
    });
    function.body = body;
    changed
}

/// An argument as it is if a value equals a word, and otherwise.
type Pick = (Atom, Atom);

/// For a test of a value against a word whose arms only jump to one label: those three, and the arguments.
fn picked_arguments(end: &End) -> Option<(Atom, i64, JumpLabel, Vec<Pick>)> {
    let End::Switch(switch) = end else { return None };
    let ([(Case::Word(word), equal)], Some(other)) = (&switch.cases[..], &switch.default) else { return None };
    match (&equal.end, &other.end) {
        (End::Jump(label, these), End::Jump(same, those))
            if label == same && equal.statements.is_empty() && other.statements.is_empty() =>
        {
            Some((switch.value, *word, *label, these.iter().copied().zip(those.iter().copied()).collect()))
        }
        _ => None,
    }
}
