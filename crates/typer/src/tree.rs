//! The typed tree: the paper's terms, with data types and matching. The record sugar is gone and names are resolved.

use std::ops::Index;
use std::sync::Arc;

use rekind_frontend::syntax::{BinaryOp, Literal, UnaryOp};
use rekind_frontend::{ModuleId, Span};

use crate::types::{DataId, Label, Scheme, Type, TypeList};

#[derive(Clone, Debug, Default)]
pub struct Tree {
    pub exprs: Vec<Expr>,
    pub patterns: Vec<Pattern>,
    pub binders: Vec<Binder>,
    /// Every module's top-level definitions, in order of evaluation.
    pub definitions: Vec<(ModuleId, Definition)>,
}

macro_rules! ids {
    ($($id:ident -> $node:ident in $field:ident, $add:ident;)*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $id(pub u32);

        impl Index<$id> for Tree {
            type Output = $node;

            fn index(&self, id: $id) -> &$node {
                &self.$field[id.0 as usize]
            }
        }

        impl Tree {
            pub(crate) fn $add(&mut self, node: $node) -> $id {
                self.$field.push(node);
                $id(self.$field.len() as u32 - 1)
            }
        }
    )*};
}

ids! {
    ExprId -> Expr in exprs, add_expr;
    PatternId -> Pattern in patterns, add_pattern;
    BinderId -> Binder in binders, add_binder;
}

/// One binding of a name.
#[derive(Clone, Debug)]
pub struct Binder {
    /// A name that ends in `'` may be one that the sugar made up.
    pub name: Arc<str>,
    pub span: Span,
    pub scheme: Scheme,
    pub role: BinderRole,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinderRole {
    /// Bound by a pattern, and so never polymorphic.
    Pattern,
    Let,
    /// A position in the primitives that the checker was given.
    Primitive(usize),
}

#[derive(Clone, Debug)]
pub enum Definition {
    Value(BinderId, ExprId),
    Recursive(Vec<(BinderId, ExprId)>),
    Destructure(PatternId, ExprId),
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: Type,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    /// Stands only in a program that has errors.
    Error,
    /// An integer has any `Num` type.
    Literal(Literal),
    /// Parts of type `String` as they are, and of any other as `show` writes them.
    Interpolation(Vec<ExprId>),
    /// With a type for each variable of the binder's scheme. A recursive use has none: it is at the scheme's own.
    Variable(BinderId, TypeList),
    Constructor(DataId, u32),
    Function(Vec<PatternId>, ExprId),
    Apply(ExprId, Vec<ExprId>),
    Let(Vec<Definition>, ExprId),
    If(ExprId, ExprId, ExprId),
    Match(ExprId, Vec<Arm>),
    Tuple(Vec<ExprId>),
    List(Vec<ExprId>),
    /// In source order.
    Record(Vec<(Label, ExprId)>),
    Select(ExprId, Label),
    Modify(ExprId, Label, ExprId),
    Extend(ExprId, Label, ExprId),
    Remove(ExprId, Label),
    /// With the span of the operator.
    Binary(BinaryOp, Span, ExprId, ExprId),
    Unary(UnaryOp, ExprId),
}

#[derive(Clone, Copy, Debug)]
pub struct Arm {
    pub pattern: PatternId,
    pub guard: Option<ExprId>,
    pub body: ExprId,
}

#[derive(Clone, Debug)]
pub struct Pattern {
    pub kind: PatternKind,
    pub ty: Type,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum PatternKind {
    Any,
    /// `x`, or `p as x`. Every alternative of an `Or` has the same binders.
    Bind(BinderId, Option<PatternId>),
    Literal(Literal),
    Tuple(Vec<PatternId>),
    /// List patterns too, as `[]` and `::`.
    Constructor(DataId, u32, Vec<PatternId>),
    /// Fields in label order, and the name of the record without them.
    Record {
        fields: Vec<(Label, PatternId)>,
        is_open: bool,
        rest: Option<BinderId>,
    },
    Or(Vec<PatternId>),
}

impl Tree {
    /// The direct subterms, in order of evaluation.
    pub fn subterms(&self, expr: ExprId) -> Vec<ExprId> {
        match &self[expr].kind {
            ExprKind::Error | ExprKind::Literal(_) | ExprKind::Variable(..) | ExprKind::Constructor(..) => Vec::new(),
            ExprKind::Interpolation(items) | ExprKind::Tuple(items) | ExprKind::List(items) => items.clone(),
            ExprKind::Function(_, only)
            | ExprKind::Select(only, _)
            | ExprKind::Remove(only, _)
            | ExprKind::Unary(_, only) => vec![*only],
            ExprKind::Apply(function, arguments) => [&[*function], &arguments[..]].concat(),
            ExprKind::Let(definitions, body) => {
                definitions.iter().flat_map(Definition::values).chain([*body]).collect()
            }
            ExprKind::If(condition, then, otherwise) => vec![*condition, *then, *otherwise],
            ExprKind::Match(scrutinee, arms) => {
                let arms = arms.iter().flat_map(|arm| arm.guard.into_iter().chain([arm.body]));
                [*scrutinee].into_iter().chain(arms).collect()
            }
            ExprKind::Record(fields) => fields.iter().map(|field| field.1).collect(),
            ExprKind::Modify(left, _, right)
            | ExprKind::Extend(left, _, right)
            | ExprKind::Binary(_, _, left, right) => {
                vec![*left, *right]
            }
        }
    }

    /// The names that a definition binds, in order.
    pub fn bound_by(&self, definition: &Definition) -> Vec<BinderId> {
        let (mut binders, mut pending) = (Vec::new(), Vec::new());
        match definition {
            Definition::Value(binder, _) => binders.push(*binder),
            Definition::Recursive(members) => binders.extend(members.iter().map(|member| member.0)),
            Definition::Destructure(pattern, _) => pending.push(*pattern),
        }
        while let Some(pattern) = pending.pop() {
            match &self[pattern].kind {
                PatternKind::Any | PatternKind::Literal(_) => {}
                PatternKind::Bind(binder, inner) => {
                    binders.push(*binder);
                    pending.extend(inner);
                }
                PatternKind::Tuple(items) | PatternKind::Constructor(_, _, items) => pending.extend(items),
                PatternKind::Record { fields, rest, .. } => {
                    binders.extend(rest);
                    pending.extend(fields.iter().map(|field| field.1));
                }
                PatternKind::Or(alternatives) => pending.extend(alternatives.first()),
            }
        }
        binders.sort();
        binders
    }
}

impl Definition {
    pub fn values(&self) -> Vec<ExprId> {
        match self {
            Definition::Value(_, value) | Definition::Destructure(_, value) => vec![*value],
            Definition::Recursive(members) => members.iter().map(|member| member.1).collect(),
        }
    }
}
