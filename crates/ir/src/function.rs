//! Functions and their variables.

use std::rc::Rc;

use rekind_runtime::Site;

use crate::{Block, JumpLabel, RepAtom, Var};

/// What is known of a local variable.
#[derive(Clone, Debug)]
pub struct Variable {
    pub rep: RepAtom,
    /// The variable's name in the source, if it has one. Only dumps use it.
    pub name: Option<Rc<str>>,
    /// The least and the greatest value of a loop's counter, where those are known.
    pub bounds: Option<(i64, i64)>,
    /// The site of the expression that the variable is computed for, if there is one. Only the profiler uses it.
    pub site: Option<Site>,
}

/// A first-order function whose statements are of the type `S`.
#[derive(Clone, Debug)]
pub struct Function<S> {
    pub name: Rc<str>,
    pub parameters: Vec<Var>,
    /// The representation of each result. A single result is passed as a word, whatever its representation.
    pub results: Vec<RepAtom>,
    pub body: Block<S>,
    pub variables: Vec<Variable>,
    /// The number of jump labels that have been handed out.
    pub label_count: u32,
    /// Whether the function has the uniform calling convention, in which every parameter is passed as a word. The code
    /// of a closure and an entry have it, because their callers know only the arity. An entry has one result.
    /// The parameters are owned, except in the clone that serves the calls that [borrow](crate::Call::borrows).
    pub is_uniform: bool,
    /// The place of the function's definition. It is [`Site::CALLER`] for a function of the library.
    pub site: Site,
}

impl<S> Function<S> {
    /// Makes a function with no parameters, no results and an unreachable body.
    pub fn new(name: Rc<str>, site: Site) -> Self {
        Self {
            name,
            parameters: Vec::new(),
            results: Vec::new(),
            body: Block::default(),
            variables: Vec::new(),
            label_count: 0,
            is_uniform: false,
            site,
        }
    }

    pub fn rep(&self, var: Var) -> RepAtom {
        self.variables[var.index()].rep
    }

    /// Whether the function is defined in the library, rather than in the user's code.
    pub fn in_library(&self) -> bool {
        self.site == Site::CALLER
    }

    pub fn new_var(&mut self, rep: RepAtom, name: Option<Rc<str>>) -> Var {
        let var = Var(self.variables.len() as u32);
        self.variables.push(Variable { rep, name, bounds: None, site: None });
        var
    }

    pub fn new_label(&mut self) -> JumpLabel {
        let label = JumpLabel(self.label_count);
        self.label_count += 1;
        label
    }
}
