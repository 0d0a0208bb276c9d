//! `let`: rules (Let) and (Gen), with signatures and recursion.

use rekind_frontend::syntax::{self, Binding, Ident};
use rekind_frontend::{Diagnostic, Span};

use super::Checker;
use super::expressions::Goal;
use super::written::Signature;
use crate::codes;
use crate::report::Context;
use crate::tree::{BinderId, BinderRole, Definition, ExprId, ExprKind};
use crate::types::{Node, Rank, Scheme, Type, Variable};

impl<'a> Checker<'a> {
    /// Infers a definition, and leaves its names in scope.
    pub(super) fn definition(&mut self, definition: &'a syntax::Definition) -> Definition {
        // The parser drops the members of a `let rec` that are no names.
        let Some(first) = definition.bindings.first() else { return self.recursive(&[]) };
        let (pattern, sources) = (self.syntax()[first.pattern].span, &self.program.sources);
        let keyword = if definition.recursive { "let rec" } else { "let" };
        let name = self.name_of(first).map(|ident| self.text(ident.name));
        self.store.trace_line(|| {
            format!("{keyword} {}", name.map_or_else(|| crate::trace::excerpt(sources, pattern), String::from))
        });
        self.store.trace_indent(1);
        let typed = match self.name_of(first) {
            _ if definition.recursive => self.recursive(&definition.bindings),
            Some(name) => self.single(name, first),
            None => self.destructure(first),
        };
        self.store.trace_indent(-1);
        self.check_limits(pattern);
        typed
    }

    fn name_of(&self, binding: &Binding) -> Option<Ident> {
        match self.syntax()[binding.pattern] {
            syntax::Pattern { kind: syntax::PatternKind::Variable(name), span } => Some(Ident { name, span }),
            _ => None,
        }
    }

    fn single(&mut self, name: Ident, binding: &'a Binding) -> Definition {
        let signature = binding.signature.as_ref().map(|written| self.signature(written));
        let (start, failures) = (self.store.now(), self.failures);
        let rigid = signature.map(|signature| self.rigid_instance(&signature));
        let is_function = matches!(self.syntax()[binding.value].kind, syntax::ExprKind::Function { .. });
        self.defining.extend(is_function.then_some(name));
        let value = match &rigid {
            Some(rigid) => self.against_signature(name, binding, rigid),
            None => self.infer(binding.value),
        };
        self.defining.truncate(self.defining.len() - usize::from(is_function));
        let binder = self.binder(self.text(name.name), name.span, self.type_of(value), BinderRole::Let);
        self.close(binder, start, binding, rigid.as_ref(), self.failures > failures);
        self.scopes.bind(name.name, binder);
        Definition::Value(binder, value)
    }

    /// A function is monomorphic in its own body. One with a signature has that scheme in the other members'.
    fn recursive(&mut self, bindings: &'a [Binding]) -> Definition {
        let named: Vec<(Ident, &Binding)> = bindings.iter().filter_map(|it| Some((self.name_of(it)?, it))).collect();
        if named.len() > 1 {
            self.check_distinct(named.iter().map(|member| member.0), "in this `let rec`");
        }
        let signatures: Vec<_> =
            named.iter().map(|(_, it)| it.signature.as_ref().map(|it| self.signature(it))).collect();
        let (start, failures) = (self.store.now(), self.failures);
        let mut members = Vec::new();
        for (&(name, binding), signature) in named.iter().zip(&signatures) {
            let rigid = signature.as_ref().map(|signature| self.rigid_instance(signature));
            let ty = rigid.as_ref().map_or_else(|| self.outline(binding.value), |rigid| rigid.scheme.body);
            let binder = self.binder(self.text(name.name), name.span, ty, BinderRole::Let);
            self.promised.extend(signature.as_ref().map(|signature| (binder, signature.scheme)));
            self.scopes.bind(name.name, binder);
            members.push((binder, rigid));
        }
        let (mut values, first_expr) = (Vec::new(), self.tree.exprs.len());
        for (&(name, binding), (binder, rigid)) in named.iter().zip(&members) {
            let promise = self.promised.remove(binder);
            let goal = Goal { ty: self.tree[*binder].scheme.body, context: Context::Recursion(self.text(name.name)) };
            let value = match rigid {
                Some(rigid) => self.against_signature(name, binding, rigid),
                None => self.check(binding.value, goal),
            };
            self.promised.extend(promise.map(|scheme| (*binder, scheme)));
            values.push((*binder, value));
        }
        if named.len() > 1 && signatures.iter().any(Option::is_some) {
            self.check_monomorphic(members[0].0, first_expr);
        }
        for ((_, binding), (binder, rigid)) in named.iter().zip(&members) {
            self.promised.remove(binder);
            self.close(*binder, start, binding, rigid.as_ref(), self.failures > failures);
        }
        Definition::Recursive(values)
    }

    /// Members may use each other's signatures only to rename variables: anything more is polymorphic recursion.
    fn check_monomorphic(&mut self, first_member: BinderId, first_expr: usize) {
        let is_variable = |&ty: &Type| matches!(self.store.flatten(ty), (Some(base), fields) if fields.is_empty() && matches!(self.store.node(base), Node::Variable(_) | Node::Error));
        let offence = self.tree.exprs[first_expr..].iter().find_map(|expr| match expr.kind {
            ExprKind::Variable(binder, instance) if binder >= first_member && self.promised.contains_key(&binder) => {
                (!self.store.list(instance).iter().all(is_variable)).then_some((binder, expr.span))
            }
            _ => None,
        });
        if let Some((binder, span)) = offence {
            let message = format!("`{}` is used at another type within its own `let rec`", self.tree[binder].name);
            let diagnostic = Diagnostic::error(codes::POLYMORPHIC_RECURSION, span, message);
            self.emit(
                diagnostic.help("a function is polymorphic only below its `let rec`: define it in one of its own"),
            );
        }
    }

    /// A function type with a variable for each parameter, so that a wrong recursive call is reported where it stands.
    fn outline(&mut self, value: syntax::ExprId) -> Type {
        let arity = match &self.syntax()[value].kind {
            syntax::ExprKind::Function { parameters, .. } => parameters.len(),
            _ => 0,
        };
        let parameters: Vec<Type> = (0..arity).map(|_| self.store.fresh()).collect();
        let result = self.store.fresh();
        parameters.into_iter().rev().fold(result, |result, parameter| self.store.function(parameter, result))
    }

    fn destructure(&mut self, binding: &'a Binding) -> Definition {
        let value = self.infer(binding.value);
        let pattern = self.irrefutable(&[(binding.pattern, self.type_of(value))], "this `let`")[0];
        Definition::Destructure(pattern, value)
    }

    fn against_signature(&mut self, name: Ident, binding: &'a Binding, rigid: &Signature) -> ExprId {
        let variables = rigid.variables.iter();
        let hidden: Vec<_> = variables.map(|&(name, ty)| (name, self.signature_variables.insert(name, ty))).collect();
        let context = Context::Signature(self.text(name.name), signature_span(binding, name.span));
        let value = self.check(binding.value, Goal { ty: rigid.scheme.body, context });
        for (name, outer) in hidden {
            match outer {
                Some(ty) => self.signature_variables.insert(name, ty),
                None => self.signature_variables.remove(&name),
            };
        }
        value
    }

    /// (Gen). Without a signature, a definition that has a type error gets no type, so that its uses are not blamed.
    fn close(&mut self, binder: BinderId, start: Rank, binding: &Binding, rigid: Option<&Signature>, has_failed: bool) {
        let scheme = match rigid {
            None if has_failed => Scheme::monotype(Type::ERROR),
            None => self.store.generalize(start, self.tree[binder].scheme.body),
            Some(rigid) => {
                let mut variables = self.store.list(rigid.scheme.variables).iter().copied();
                match variables.find(|&variable| self.store.has_escaped(variable, start)) {
                    Some(variable) => self.escape(binder, variable, binding),
                    None => {
                        Scheme { variables: rigid.scheme.variables, ..self.store.generalize(start, rigid.scheme.body) }
                    }
                }
            }
        };
        self.store.trace_closure(&self.tree[binder].name, scheme);
        self.tree.binders[binder.0 as usize].scheme = scheme;
    }

    fn escape(&mut self, binder: BinderId, variable: Type, binding: &Binding) -> Scheme {
        if let Node::Variable(Variable { rigid: Some(variable), .. }) = self.store.node(variable) {
            let (name, variable) = (&self.tree[binder].name, self.store.text(variable));
            let message = format!("`{name}` does not work for every type `{variable}`, as its signature says");
            let span = signature_span(binding, self.tree[binder].span);
            let diagnostic = Diagnostic::error(codes::ESCAPING_VARIABLE, span, message)
                .note(format!("its definition ties `{variable}` to the type of something outside it"))
                .help("leave the signature out, or annotate a part with `(e : T)`");
            self.emit(diagnostic);
            self.failures += 1;
        }
        Scheme::monotype(Type::ERROR)
    }
}

fn signature_span(binding: &Binding, name: Span) -> Span {
    binding.signature.as_ref().map_or(name, |signature| signature.span)
}
