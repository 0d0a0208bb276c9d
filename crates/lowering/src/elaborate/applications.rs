//! Elaborates applications, and the constructors and primitives at their heads.
//!
//! Nested applications become one. In the calculus a constructor or a primitive always has all its arguments, so one
//! that is short of some is eta-expanded.
//!
//! ```text
//! (f a) b                  f a b
//! show 1.5                 show <Float> 1.5
//! List.map Some            List.map (λx'. Some x')
//! ```

use rekind_runtime::Site;
use rekind_runtime::primitive::{PRIMITIVES, Primitive};
use rekind_typer::tree::{BinderId, BinderRole, ExprId, ExprKind};
use rekind_typer::types::{Class, DataId, Node, Type, TypeList};

use super::Elaborator;
use crate::indexed::{Evidence, Expr, RepTerm, Term};

/// An expression seen as `head a₁ … aₙ`, where the head is not itself an application.
pub struct Spine {
    pub head: ExprId,
    pub arguments: Vec<ExprId>,
}

/// A head that is not a value in the calculus, and must be applied to all its arguments at once.
#[derive(Clone, Copy)]
enum FixedArityHead {
    Constructor { data: DataId, tag: u32 },
    Primitive { primitive: &'static Primitive, binder: BinderId, instance: TypeList },
}

/// Makes the application of a term to its arguments.
pub fn apply_term(function: Term, arguments: Vec<Expr>, site: Site) -> Term {
    Term::Apply(Box::new(Expr { term: function, rep: RepTerm::POINTER, site }), arguments)
}

impl Elaborator<'_> {
    pub(super) fn spine(&self, expr: ExprId) -> Spine {
        let mut head = expr;
        let mut arguments = Vec::new();
        while let ExprKind::Apply(function, outer_arguments) = &self.tree[head].kind {
            arguments.extend(outer_arguments.iter().rev());
            head = *function;
        }
        arguments.reverse();
        Spine { head, arguments }
    }

    /// Returns the primitive that a name stands for, if it stands for one.
    pub(super) fn primitive_of(&self, binder: BinderId) -> Option<&'static Primitive> {
        match self.tree[binder].role {
            BinderRole::Primitive(position) => Some(&PRIMITIVES[position]),
            BinderRole::Pattern | BinderRole::Let => None,
        }
    }

    /// Elaborates an application, or a constructor or a primitive on its own. `piped` is one more argument, which `|>`
    /// supplies after those that are written.
    pub(super) fn application(&mut self, expr: ExprId, piped: Option<Expr>, site: Site) -> Term {
        let spine = self.spine(expr);
        let Some(head) = self.fixed_arity_head(spine.head) else {
            let function = self.boxed_expr(spine.head);
            return Term::Apply(function, self.arguments(&spine, piped));
        };

        let arguments = self.arguments(&spine, piped);
        if arguments.len() >= self.arity(head) {
            return self.saturated_application(head, arguments, site);
        }
        let lambda = self.eta_expand(head, self.tree[spine.head].ty, site);
        if arguments.is_empty() { lambda } else { apply_term(lambda, arguments, site) }
    }

    fn arguments(&mut self, spine: &Spine, piped: Option<Expr>) -> Vec<Expr> {
        let mut arguments = self.exprs(&spine.arguments);
        if let Some(piped) = piped {
            arguments.push(piped);
        }
        arguments
    }

    fn fixed_arity_head(&self, head: ExprId) -> Option<FixedArityHead> {
        match self.tree[head].kind {
            ExprKind::Constructor(data, tag) => Some(FixedArityHead::Constructor { data, tag }),
            ExprKind::Variable(binder, instance) => {
                let primitive = self.primitive_of(binder)?;
                Some(FixedArityHead::Primitive { primitive, binder, instance })
            }
            _ => None,
        }
    }

    fn arity(&self, head: FixedArityHead) -> usize {
        match head {
            FixedArityHead::Constructor { data, tag } => {
                self.store.data_type(data).constructors[tag as usize].arguments.len()
            }
            FixedArityHead::Primitive { primitive, .. } => primitive.arity,
        }
    }

    /// Makes `λx₁ … λxₙ. head x₁ … xₙ` for a head of arity `n`.
    fn eta_expand(&mut self, head: FixedArityHead, head_type: Type, site: Site) -> Term {
        let arity = self.arity(head);
        let mut parameters = Vec::with_capacity(arity);
        let mut result_type = head_type;
        while parameters.len() < arity
            && let Node::Function(parameter, result) = self.store.node(result_type)
        {
            let rep = self.rep(parameter);
            parameters.push(self.new_temporary(rep));
            result_type = result;
        }
        let arguments = parameters.iter().map(|&parameter| self.variable_expr(parameter, site)).collect();
        let term = self.saturated_application(head, arguments, site);
        let body = Expr { term, rep: self.rep(result_type), site };
        Term::Lambda(parameters, Box::new(body))
    }

    /// Applies a head to at least as many arguments as its arity.
    fn saturated_application(&mut self, head: FixedArityHead, arguments: Vec<Expr>, site: Site) -> Term {
        match head {
            FixedArityHead::Constructor { data, tag } => Term::Construct(self.constructor(data, tag), arguments),
            FixedArityHead::Primitive { primitive, binder, instance } => {
                let evidence = self.primitive_evidence(binder, instance);
                apply_term(Term::Primitive(primitive, evidence), arguments, site)
            }
        }
    }

    /// Returns the evidence for an instance of a primitive. Unlike a definition, a primitive takes just one word for
    /// each variable of its scheme: a descriptor if the variable is `Data`, and otherwise a representation.
    fn primitive_evidence(&mut self, binder: BinderId, instance: TypeList) -> Vec<Evidence> {
        let variables = self.store.type_list(self.tree[binder].scheme.variables).to_vec();
        let instance = self.store.type_list(instance).to_vec();
        let mut evidence = Vec::with_capacity(variables.len());
        for (variable, ty) in variables.into_iter().zip(instance) {
            if self.class(variable) == Class::Data {
                evidence.push(Evidence::Descriptor(self.descriptor(ty)));
            } else {
                evidence.push(Evidence::Rep(self.rep(ty)));
            }
        }
        evidence
    }
}
