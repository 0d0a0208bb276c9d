//! The substitution from the source that the simplifier reads to the output that it builds.

use rekind_ir::pure::Function;
use rekind_ir::{Atom, JumpLabel, RepAtom, Var, Variable};
use rekind_runtime::Site;

/// Says what the names of one source function stand for in the output. The function that is being simplified has one
/// substitution, and each inlined call has another.
pub struct Substitution<'s> {
    source: &'s Function,
    /// The value of each source variable. An entry means nothing until the walk has passed the variable's binding.
    values: Vec<Atom>,
    /// The output's jump label for each of the source's. An entry means nothing until the walk has entered the join or
    /// loop.
    labels: Vec<JumpLabel>,
    /// The site that replaces [`Site::CALLER`]. For an inlined call it is the site of the call.
    caller_site: Site,
    /// Where the source function's results go.
    pub continuation: Continuation,
}

/// What a `Return` of the source becomes in the output.
#[derive(Clone, Copy)]
pub enum Continuation {
    /// It returns from the output function.
    Return,
    /// It jumps to this join of the output.
    Jump(JumpLabel),
}

impl<'s> Substitution<'s> {
    /// Makes a substitution in which nothing is bound yet.
    pub fn new(source: &'s Function, caller_site: Site, continuation: Continuation) -> Self {
        Self {
            source,
            values: vec![Atom::Int(0); source.variables.len()],
            labels: vec![JumpLabel(0); source.label_count as usize],
            caller_site,
            continuation,
        }
    }

    /// Binds a source variable to an atom of the output, in place of any earlier binding.
    pub fn bind(&mut self, var: Var, value: Atom) {
        self.values[var.index()] = value;
    }

    pub fn bind_all(&mut self, vars: &[Var], values: Vec<Atom>) {
        for (&var, value) in vars.iter().zip(values) {
            self.bind(var, value);
        }
    }

    pub fn bind_label(&mut self, source_label: JumpLabel, output_label: JumpLabel) {
        self.labels[source_label.index()] = output_label;
    }

    /// Returns the atom of the output that a source variable is bound to.
    pub fn value(&self, var: Var) -> Atom {
        self.values[var.index()]
    }

    /// Returns the jump label of the output that one of the source is bound to.
    pub fn label(&self, source_label: JumpLabel) -> JumpLabel {
        self.labels[source_label.index()]
    }

    /// Translates a site. Library code has none of its own, and takes that of the call at which it is inlined.
    pub fn site(&self, site: Site) -> Site {
        if site == Site::CALLER { self.caller_site } else { site }
    }

    /// Translates a representation. A dynamic one becomes known if its evidence is bound to a constant.
    pub fn rep(&self, rep: RepAtom) -> RepAtom {
        match rep {
            RepAtom::Dynamic(evidence) => RepAtom::from_evidence(self.value(evidence)),
            known => known,
        }
    }

    /// Returns the declaration that a copy of a source variable has in the output.
    pub fn variable(&self, var: Var) -> Variable {
        let variable = &self.source.variables[var.index()];
        Variable { rep: self.rep(variable.rep), site: variable.site.map(|site| self.site(site)), ..variable.clone() }
    }
}
