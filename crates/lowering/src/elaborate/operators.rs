//! Elaborates binary operators. Most have a term of their own, and the rest are sugar.
//!
//! ```text
//! a ++ b ++ c              one concatenation of three parts
//! option ?? fallback       match option with | Some x' -> x' | _ -> fallback end
//! g x |> f a               let x' = g x in f a x'
//! x |> f a                 f a x
//! ```

use rekind_frontend::syntax::BinaryOp;
use rekind_ir::Comparison;
use rekind_runtime::Site;
use rekind_runtime::layout::SOME_TAG;
use rekind_runtime::object::CONS_TAG;
use rekind_typer::tree::{ExprId, ExprKind};
use rekind_typer::types::{DataId, Node};

use super::Elaborator;
use crate::indexed::{ArgumentPattern, Arithmetic, Arm, Binding, Expr, Pattern, RepTerm, Term};

impl Elaborator<'_> {
    /// Elaborates `left operator right`, which has the representation `rep` and the site `site`.
    pub(super) fn binary_operation(
        &mut self,
        operator: BinaryOp,
        left: ExprId,
        right: ExprId,
        rep: RepTerm,
        site: Site,
    ) -> Term {
        match operator {
            BinaryOp::Add => self.arithmetic(Arithmetic::Add, left, right),
            BinaryOp::Subtract => self.arithmetic(Arithmetic::Subtract, left, right),
            BinaryOp::Multiply => self.arithmetic(Arithmetic::Multiply, left, right),
            BinaryOp::Divide => self.arithmetic(Arithmetic::Divide, left, right),
            BinaryOp::Remainder => self.arithmetic(Arithmetic::Remainder, left, right),
            BinaryOp::Equal => self.comparison(Comparison::Equal, left, right),
            BinaryOp::NotEqual => self.comparison(Comparison::NotEqual, left, right),
            BinaryOp::Less => self.comparison(Comparison::Less, left, right),
            BinaryOp::LessEqual => self.comparison(Comparison::LessOrEqual, left, right),
            BinaryOp::Greater => self.comparison(Comparison::Greater, left, right),
            BinaryOp::GreaterEqual => self.comparison(Comparison::GreaterOrEqual, left, right),
            BinaryOp::And => Term::And(self.boxed_expr(left), self.boxed_expr(right)),
            BinaryOp::Or => Term::Or(self.boxed_expr(left), self.boxed_expr(right)),
            BinaryOp::Cons => Term::Construct(self.constructor(DataId::LIST, CONS_TAG), self.exprs(&[left, right])),
            BinaryOp::Concat => self.concatenation(left, right),
            BinaryOp::Default => self.option_or_fallback(left, right, rep, site),
            BinaryOp::Pipe => self.pipe(left, right, rep, site),
        }
    }

    fn arithmetic(&mut self, operator: Arithmetic, left: ExprId, right: ExprId) -> Term {
        Term::Arithmetic(operator, self.boxed_expr(left), self.boxed_expr(right))
    }

    fn comparison(&mut self, operator: Comparison, left: ExprId, right: ExprId) -> Term {
        let descriptor = self.descriptor(self.tree[left].ty);
        Term::Comparison(operator, descriptor, self.boxed_expr(left), self.boxed_expr(right))
    }

    /// Flattens a tree of `++` into one concatenation.
    fn concatenation(&mut self, left: ExprId, right: ExprId) -> Term {
        let mut parts = Vec::new();
        let mut worklist = vec![right, left];
        while let Some(part) = worklist.pop() {
            match self.tree[part].kind {
                ExprKind::Binary(BinaryOp::Concat, _, left, right) if self.sharing.part_table(part).is_none() => {
                    worklist.extend([right, left])
                }
                _ => parts.push(self.expr(part)),
            }
        }
        Term::Concat(parts)
    }

    /// Elaborates `option ?? fallback` to a `match`.
    fn option_or_fallback(&mut self, option: ExprId, fallback: ExprId, rep: RepTerm, site: Site) -> Term {
        let Node::Named(option_type, _) = self.store.node(self.tree[option].ty) else {
            unreachable!("the left operand of `??` is an option")
        };
        let scrutinee = self.boxed_expr(option);

        let content = self.new_temporary(rep);
        let argument = ArgumentPattern { rep, pattern: Pattern::Bind(content, Box::new(Pattern::Any)) };
        let some_pattern = Pattern::Constructor(self.constructor(option_type, SOME_TAG), vec![argument]);
        let some_arm = Arm { pattern: some_pattern, guard: None, body: self.variable_expr(content, site) };
        let none_arm = Arm { pattern: Pattern::Any, guard: None, body: self.expr(fallback) };
        Term::Match(scrutinee, vec![some_arm, none_arm])
    }

    /// Elaborates `argument |> function`. The argument is evaluated first, so it is bound to a temporary, unless one of
    /// the two needs no evaluation and the order makes no difference.
    fn pipe(&mut self, argument: ExprId, function: ExprId, rep: RepTerm, site: Site) -> Term {
        let value = self.expr(argument);
        if self.needs_no_evaluation(argument) || self.needs_no_evaluation(function) {
            return self.application(function, Some(value), site);
        }
        let temporary = self.new_temporary(value.rep);
        let term = self.application(function, Some(self.variable_expr(temporary, site)), site);
        Term::Let(vec![Binding::monomorphic(temporary, value)], Box::new(Expr { term, rep, site }))
    }

    fn needs_no_evaluation(&self, expr: ExprId) -> bool {
        match self.tree[expr].kind {
            ExprKind::Literal(_) | ExprKind::Constructor(..) | ExprKind::Function(..) => true,
            ExprKind::Variable(binder, _) => !self.sharing.use_may_fail(binder),
            _ => false,
        }
    }
}
