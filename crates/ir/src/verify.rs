//! Checks that a function is well formed. Debug builds run this between passes.
//!
//! In a well-formed function:
//!
//! - every variable and jump label is in scope where it is used, and is not bound again while it is in scope;
//! - every jump, loop and return passes the right number of values;
//! - no switch has the same case twice.

use crate::{Block, End, Function, JumpLabel, Statement, Switch, Var, ensure_stack};

/// Verifies a function after the named pass, in a debug build only.
///
/// # Panics
/// Panics if the pass has left the function ill formed.
pub fn debug_verify<S: Statement>(function: &Function<S>, pass: &str) {
    if cfg!(debug_assertions)
        && let Err(message) = verify(function)
    {
        panic!("after {pass}, {}: {message}", function.name);
    }
}

/// Describes the first thing that is ill formed in a function, if there is one.
pub fn verify<S: Statement>(function: &Function<S>) -> Result<(), String> {
    let mut verifier = Verifier {
        function,
        in_scope: vec![false; function.variables.len()],
        label_arities: vec![None; function.label_count as usize],
    };
    verifier.block(&function.parameters, &function.body)
}

/// The state of checking one function.
struct Verifier<'f, S> {
    function: &'f Function<S>,
    /// Whether each variable is in scope.
    in_scope: Vec<bool>,
    /// The number of parameters of each jump label that is in scope.
    label_arities: Vec<Option<usize>>,
}

impl<S: Statement> Verifier<'_, S> {
    /// Checks a block that runs with `parameters` bound.
    fn block(&mut self, parameters: &[Var], block: &Block<S>) -> Result<(), String> {
        let mut bound = Vec::new();
        self.bind(parameters, &mut bound)?;
        for statement in &block.statements {
            self.statement(statement, &mut bound).map_err(|message| format!("{message} in {statement:?}"))?;
        }
        for atom in block.end.atoms() {
            if let Some(var) = atom.var() {
                self.check_in_scope(var)?;
            }
        }
        ensure_stack(|| self.end(&block.end))?;
        for var in bound {
            self.in_scope[var.index()] = false;
        }
        Ok(())
    }

    fn statement(&mut self, statement: &S, bound: &mut Vec<Var>) -> Result<(), String> {
        let mut outcome = Ok(());
        statement.for_each_use(&mut |var| {
            if outcome.is_ok() {
                outcome = self.check_in_scope(var);
            }
        });
        outcome?;
        self.bind(statement.definitions(), bound)
    }

    fn end(&mut self, end: &End<S>) -> Result<(), String> {
        match end {
            End::Unreachable => Ok(()),
            End::Return(values) => check_arity("return", values.len(), self.function.results.len()),
            End::Jump(label, arguments) => match self.label_arities[label.index()] {
                Some(arity) => check_arity("jump", arguments.len(), arity),
                None => Err("a jump is to a label out of scope".to_string()),
            },
            End::Switch(switch) => {
                check_distinct_cases(switch)?;
                for child in end.children() {
                    self.block(&[], child)?;
                }
                Ok(())
            }
            End::Join(join) => {
                self.bind_label(join.label, join.parameters.len())?;
                self.block(&[], &join.scope)?;
                self.unbind_label(join.label);
                self.block(&join.parameters, &join.body)
            }
            End::Loop(the_loop) => {
                check_arity("loop", the_loop.arguments.len(), the_loop.parameters.len())?;
                self.bind_label(the_loop.label, the_loop.parameters.len())?;
                self.block(&the_loop.parameters, &the_loop.body)?;
                self.unbind_label(the_loop.label);
                Ok(())
            }
        }
    }

    /// Brings variables into scope, and adds them to `bound`, which lists those whose scope ends with the current
    /// block.
    fn bind(&mut self, vars: &[Var], bound: &mut Vec<Var>) -> Result<(), String> {
        for &var in vars {
            if self.in_scope[var.index()] {
                return Err(format!("{var:?} is bound twice"));
            }
            self.in_scope[var.index()] = true;
            bound.push(var);
        }
        Ok(())
    }

    fn check_in_scope(&self, var: Var) -> Result<(), String> {
        if !self.in_scope[var.index()] {
            return Err(format!("{var:?} is out of scope"));
        }
        Ok(())
    }

    fn bind_label(&mut self, label: JumpLabel, arity: usize) -> Result<(), String> {
        if self.label_arities[label.index()].is_some() {
            return Err(format!("{label:?} is bound twice"));
        }
        self.label_arities[label.index()] = Some(arity);
        Ok(())
    }

    fn unbind_label(&mut self, label: JumpLabel) {
        self.label_arities[label.index()] = None;
    }
}

fn check_arity(terminator: &str, found: usize, expected: usize) -> Result<(), String> {
    if found != expected {
        return Err(format!("a {terminator} has {found} values for {expected}"));
    }
    Ok(())
}

fn check_distinct_cases<S>(switch: &Switch<S>) -> Result<(), String> {
    let mut cases: Vec<_> = switch.cases.iter().map(|(case, _)| case).collect();
    cases.sort_unstable();
    match cases.windows(2).find(|pair| pair[0] == pair[1]) {
        Some(pair) => Err(format!("a switch has {:?} twice", pair[0])),
        None => Ok(()),
    }
}
