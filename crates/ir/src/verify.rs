//! Checks that a function is well formed. Debug builds run it after each pass.

use crate::{Atom, Block, End, Function, JumpLabel, Statement, Var, ensure_stack};

/// # Panics
/// In a debug build, if the pass left the function ill formed.
pub fn debug_verify<S: Statement>(function: &Function<S>, pass: &str) {
    if cfg!(debug_assertions)
        && let Err(fault) = verify(function)
    {
        panic!("after {pass}, {}: {fault}", function.name);
    }
}

/// Every variable and label is in scope where it is used and is not bound again there, every jump
/// and return has the right number of values, and no switch has a case twice.
pub fn verify<S: Statement>(function: &Function<S>) -> Result<(), String> {
    let mut verifier = Verifier {
        function,
        in_scope: vec![false; function.variables.len()],
        labels: vec![None; function.labels as usize],
    };
    verifier.block(&function.parameters, &function.body)
}

struct Verifier<'f, S> {
    function: &'f Function<S>,
    in_scope: Vec<bool>,
    /// The number of parameters of each label in scope.
    labels: Vec<Option<usize>>,
}

impl<S: Statement> Verifier<'_, S> {
    fn bind(&mut self, vars: &[Var], bound: &mut Vec<Var>) -> Result<(), String> {
        for &var in vars {
            if std::mem::replace(&mut self.in_scope[var.index()], true) {
                return Err(format!("{var:?} is bound twice"));
            }
            bound.push(var);
        }
        Ok(())
    }

    fn check(&self, var: Var) -> Result<(), String> {
        if self.in_scope[var.index()] { Ok(()) } else { Err(format!("{var:?} is out of scope")) }
    }

    fn block(&mut self, parameters: &[Var], block: &Block<S>) -> Result<(), String> {
        let mut bound = Vec::new();
        self.bind(parameters, &mut bound)?;
        for statement in &block.statements {
            let mut outcome = Ok(());
            statement.for_each_use(&mut |var| outcome = outcome.clone().and(self.check(var)));
            outcome
                .and_then(|()| self.bind(statement.definitions(), &mut bound))
                .map_err(|fault| format!("{fault} in {statement:?}"))?;
        }
        block.end.atoms().iter().filter_map(|atom: &Atom| atom.var()).try_for_each(|var| self.check(var))?;
        ensure_stack(|| self.end(&block.end))?;
        bound.into_iter().for_each(|var| self.in_scope[var.index()] = false);
        Ok(())
    }

    fn end(&mut self, end: &End<S>) -> Result<(), String> {
        let count = |expected: Option<usize>, what: &str| match expected {
            Some(expected) if expected == end.atoms().len() => Ok(()),
            Some(expected) => Err(format!("a {what} has {} values for {expected}", end.atoms().len())),
            None => Err(format!("a {what} is to a label out of scope")),
        };
        match end {
            End::Unreachable => Ok(()),
            End::Return(_) => count(Some(self.function.results.len()), "return"),
            End::Jump(label, _) => count(self.labels[label.index()], "jump"),
            End::Switch(switch) => {
                let mut cases: Vec<_> = switch.cases.iter().map(|(case, _)| case).collect();
                cases.sort_unstable();
                if let Some(twice) = cases.windows(2).find(|pair| pair[0] == pair[1]) {
                    return Err(format!("a switch has {:?} twice", twice[0]));
                }
                end.children().try_for_each(|child| self.block(&[], child))
            }
            End::Join(join) => {
                self.with_label(join.label, join.parameters.len(), |this| this.block(&[], &join.scope))?;
                self.block(&join.parameters, &join.body)
            }
            End::Loop(repeat) => {
                count(Some(repeat.parameters.len()), "loop")?;
                self.with_label(repeat.label, repeat.parameters.len(), |this| {
                    this.block(&repeat.parameters, &repeat.body)
                })
            }
        }
    }

    fn with_label(
        &mut self,
        label: JumpLabel,
        parameters: usize,
        inside: impl FnOnce(&mut Self) -> Result<(), String>,
    ) -> Result<(), String> {
        if self.labels[label.index()].replace(parameters).is_some() {
            return Err(format!("{label:?} is bound twice"));
        }
        inside(self)?;
        self.labels[label.index()] = None;
        Ok(())
    }
}
