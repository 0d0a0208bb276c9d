//! The state of one function's translation, and the means to emit its statements and its control flow.
//!
//! The other modules of this pass are mostly methods of [`Translator`], one module for each form of term. A `variable`
//! in them is one of the calculus, and a `var` is one of the IR.

use std::rc::Rc;

use rekind_ir::builder::Builder;
use rekind_ir::pure::{Block, End, Function, Op, Stmt};
use rekind_ir::{Atom, Call, Callee, JumpLabel, RepAtom, Shape, Var, ensure_stack};
use rekind_runtime::Site;
use rustc_hash::FxHashMap;

use super::Specializer;
use super::evidence::EvidenceValue;
use crate::indexed::{LayoutId, ParamId, VarId};

/// Translates the body of one function.
pub(super) struct Translator<'s, 'p> {
    pub specializer: &'s mut Specializer<'p>,
    pub function: Function,
    /// The block that statements are being added to.
    pub builder: Builder<Stmt>,
    pub scope: Scope,
    /// The site of the innermost expression that is being translated.
    pub site: Site,
}

/// What the names of the calculus stand for in one function. Each is bound only once, so nothing is ever removed.
#[derive(Default)]
pub struct Scope {
    pub locals: FxHashMap<VarId, Atom>,
    pub evidence: FxHashMap<ParamId, EvidenceValue>,
    /// The shape of each layout that has been evaluated under this evidence, or `None` if the shape is unknown.
    pub shapes: FxHashMap<LayoutId, Option<Rc<Shape>>>,
}

/// Where the value of an expression goes.
#[derive(Clone, Copy)]
pub enum Destination {
    /// The function returns the value.
    Return,
    /// The value is the argument of a jump to this join.
    Jump(JumpLabel),
}

impl Destination {
    /// Returns the end of a block that passes `value` to this destination.
    pub fn pass(self, value: Atom) -> End {
        match self {
            Self::Return => End::Return(vec![value]),
            Self::Jump(join) => End::Jump(join, vec![value]),
        }
    }
}

impl<'s, 'p> Translator<'s, 'p> {
    pub fn new(specializer: &'s mut Specializer<'p>, function: Function, scope: Scope) -> Self {
        Self { specializer, site: function.site, function, builder: Builder::default(), scope }
    }

    /// Returns the function, whose body is the statements emitted so far and then `end`.
    pub fn finish(mut self, end: End) -> Function {
        self.function.body = self.builder.finish(end);
        self.function
    }

    /// Adds a parameter to the function, and binds `variable` to it.
    pub fn add_parameter(&mut self, variable: VarId) {
        let var = self.bind_to_new_var(variable);
        self.function.parameters.push(var);
    }

    /// Binds a variable of the calculus to a new variable of the IR, which has the same name and representation.
    pub fn bind_to_new_var(&mut self, variable: VarId) -> Var {
        let name = self.specializer.source.variable(variable).name.clone();
        let var = self.function.new_var(self.variable_rep(variable), Some(name));
        self.scope.locals.insert(variable, var.into());
        var
    }

    /// Binds a variable of the calculus to a value. If that is a variable of the IR without a name, it takes the name.
    pub fn bind(&mut self, variable: VarId, value: Atom) {
        if let Atom::Var(var) = value {
            let name = &mut self.function.variables[var.index()].name;
            if name.is_none() {
                *name = Some(self.specializer.source.variable(variable).name.clone());
            }
        }
        self.scope.locals.insert(variable, value);
    }

    /// Emits an operation whose result has the representation `rep`, and returns the result.
    pub fn emit(&mut self, rep: RepAtom, op: Op) -> Atom {
        let result = self.function.new_var(rep, None);
        self.function.variables[result.index()].site = Some(self.site);
        self.builder.emit(Stmt::Let(result, op));
        result.into()
    }

    /// Emits a call whose result has the representation `rep`, and returns the result.
    pub fn emit_call(&mut self, rep: RepAtom, callee: Callee, arguments: Vec<Atom>, site: Site) -> Atom {
        let result = self.function.new_var(rep, None);
        self.builder.emit(Stmt::Call(Call::new(vec![result], callee, arguments, site)));
        result.into()
    }

    /// Returns a new block, made of the statements that `build` emits and the end that it returns.
    pub fn block(&mut self, build: impl FnOnce(&mut Self) -> End) -> Block {
        let outer = std::mem::take(&mut self.builder);
        let end = ensure_stack(|| build(self));
        let inner = std::mem::replace(&mut self.builder, outer);
        inner.finish(end)
    }

    /// Returns a new block that runs `compute` and passes its value to `destination`.
    pub fn value_block(&mut self, destination: Destination, compute: impl FnOnce(&mut Self) -> Atom) -> Block {
        self.block(|translator| destination.pass(compute(translator)))
    }

    /// Emits code that may branch, and returns its value. `build` must pass the value to the destination that it is
    /// given, which is a join where the branches meet again.
    pub fn join_branches(&mut self, rep: RepAtom, build: impl FnOnce(&mut Self, Destination) -> End) -> Atom {
        let join = self.function.new_label();
        let branches = self.block(|translator| build(translator, Destination::Jump(join)));
        // Code that turns out not to branch needs no join.
        if let End::Jump(target, arguments) = &branches.end
            && *target == join
        {
            let value = arguments[0];
            self.builder.splice_at(join, branches);
            return value;
        }
        let result = self.function.new_var(rep, None);
        self.builder.continue_at(join, vec![result], branches);
        result.into()
    }

    /// Emits code that computes `then` if `condition` is not zero and `otherwise` if it is, and returns the value.
    pub fn if_else(
        &mut self,
        rep: RepAtom,
        condition: Atom,
        then: impl FnOnce(&mut Self) -> Atom,
        otherwise: impl FnOnce(&mut Self) -> Atom,
    ) -> Atom {
        self.join_branches(rep, |translator, destination| {
            let then = translator.value_block(destination, then);
            let otherwise = translator.value_block(destination, otherwise);
            End::branch(condition, then, otherwise)
        })
    }
}
