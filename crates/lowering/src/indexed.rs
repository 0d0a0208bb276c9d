//! The implementation calculus: Ohori's index passing, extended to insertion and deletion.
//!
//! A record is a vector in label order, and its operations take indices. A polymorphic definition
//! abstracts over *evidence*, and each use applies it to the evidence of that instance:
//!
//! | variable of the scheme | evidence |
//! |---|---|
//! | with a record kind | an index for each label, present or absent; its layout |
//! | without one | its representation, which for `Num` also tells `Int` from `Float` |
//! | `Data` and not `Num`, besides | its descriptor |
//!
//! Layouts only guide specialisation. They are not passed at run time, where headers tell as much.
//! All sugar is gone, every variable is bound once, and subterms are evaluated in the order of
//! their fields.

use std::rc::Rc;

use rekind_frontend::Span;
use rekind_ir::{Comparison, Family};
use rekind_runtime::image::Signature;
use rekind_runtime::primitive::Primitive;
use rekind_runtime::{Rep, Site, TypeId, Types};

#[derive(Debug)]
pub struct Program {
    /// Every top-level binding of the user's, in order of evaluation, after those of the library that they reach.
    pub bindings: Vec<Binding>,
    pub entries: Vec<Entry>,
    pub variables: Vec<Variable>,
    pub parameters: Vec<Parameter>,
    pub layouts: Vec<Layout>,
    pub types: Types,
    /// The span of each [`Site`]. The first stands in for [`Site::CALLER`], and is that of `main`.
    pub sites: Vec<Span>,
}

/// A function that the host calls once the bindings are evaluated. No evidence is in scope.
#[derive(Debug)]
pub struct Entry {
    pub signature: Signature,
    pub parameters: Vec<VarId>,
    pub body: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VarId(pub u32);

#[derive(Debug)]
pub struct Variable {
    /// As in the source; qualified, as in `List.map`, at the top level of any module but the main one.
    pub name: Rc<str>,
    /// For a binding with evidence, in terms of that evidence.
    pub rep: RepTerm,
    pub in_library: bool,
}

/// An evidence parameter. The members of a recursive group may list the same ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ParamId(pub u32);

#[derive(Debug)]
pub struct Parameter {
    pub name: Rc<str>,
    pub sort: Sort,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Index,
    Rep,
    Type,
    Layout,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Evidence {
    Index(Index),
    Rep(RepTerm),
    Type(TypeTerm),
    Layout(LayoutId),
}

/// `I(l, τ)`: a constant, or a parameter plus a constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Index {
    pub parameter: Option<ParamId>,
    pub offset: i32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum RepTerm {
    Known(Rep),
    Parameter(ParamId),
}

/// A descriptor: `template`, with each `Type::Parameter(i)` standing for `arguments[i]`.
/// An argument is of sort `Type`, or of sort `Rep` for a `Num` variable.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct TypeTerm {
    pub template: TypeId,
    pub arguments: Vec<ParamId>,
}

/// Equal layouts should share one id, or a wide record costs its width at every operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LayoutId(pub u32);

/// The representation of each slot of a record or a tuple.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Layout {
    Closed(Vec<RepTerm>),
    /// `α + E`, with `I(l, α + E)` for each label of `E`, in label order.
    Open {
        base: ParamId,
        added: Vec<(Index, RepTerm)>,
    },
    /// More slots than are ever treated one by one.
    Wide,
}

/// A place in a vector: the vector's layout before the operation, and an index into it.
#[derive(Clone, Debug)]
pub struct Slot {
    pub layout: LayoutId,
    pub index: Index,
    /// For the compiler alone: it tells that two indices unknown until run time differ.
    pub label: Rc<str>,
}

#[derive(Debug)]
pub enum Binding {
    /// `let x = λevidence. M`.
    ///
    /// With no evidence, `M` is evaluated here, once. With evidence, nothing is evaluated here and
    /// each use evaluates `M` anew. So unless `M` is a function, or a small term that cannot fail
    /// or loop, elaboration follows this binding with one without evidence for each instance that
    /// the uses need, or for a default instance if there is none. Uses whose evidence is not in
    /// scope there become [`Term::Memoized`].
    Value { variable: VarId, evidence: Vec<ParamId>, value: Expr },
    /// Each value is a [`Term::Lambda`]. A use inside the group applies evidence like any other.
    Recursive(Vec<Member>),
    /// A pattern that cannot fail.
    Destructure { pattern: Pattern, value: Expr },
}

#[derive(Debug)]
pub struct Member {
    pub variable: VarId,
    pub evidence: Vec<ParamId>,
    pub value: Expr,
}

#[derive(Debug)]
pub struct Expr {
    pub term: Term,
    /// The representation of the value.
    pub rep: RepTerm,
    /// [`Site::CALLER`] throughout the library.
    pub site: Site,
}

#[derive(Debug)]
pub enum Term {
    /// An integer literal, converted if `rep` is `Float` or a `Num` parameter that turns out so.
    Int(i64),
    Float(f64),
    Bool(bool),
    Text(Rc<str>),
    /// A variable, applied to all the evidence that its binding abstracts over.
    Variable(VarId, Vec<Evidence>),
    /// A primitive as a curried function, applied to its evidence.
    Primitive(&'static Primitive, Vec<Evidence>),
    /// A new memo cell, a `Pointer`.
    MemoCell,
    /// `Variable(variable, evidence)`, evaluated at most once for the same evidence and `cell`.
    Memoized {
        cell: VarId,
        variable: VarId,
        evidence: Vec<Evidence>,
    },
    /// A curried function of one parameter or more. `fun x -> fun y -> M` should be one node.
    Lambda(Vec<VarId>, Box<Expr>),
    /// Curried application to one argument or more. `f a b` should be one node, and `x |> f a`
    /// should be `let t = x in f a t`.
    Apply(Box<Expr>, Vec<Expr>),
    Let(Vec<Binding>, Box<Expr>),
    If(Box<Expr>, Box<Expr>, Box<Expr>),
    /// The arms cover every value.
    Match(Box<Expr>, Vec<Arm>),

    /// On operands of the result's representation.
    Arithmetic(Arithmetic, Box<Expr>, Box<Expr>),
    Negate(Box<Expr>),
    Comparison(Comparison, TypeTerm, Box<Expr>, Box<Expr>),
    Not(Box<Expr>),
    And(Box<Expr>, Box<Expr>),
    Or(Box<Expr>, Box<Expr>),
    /// Strings joined, for `++` and interpolation.
    Concat(Vec<Expr>),

    /// A record or a tuple: each value with its slot, in order of evaluation.
    Vector(Vec<(u32, Expr)>),
    Select(Box<Expr>, Slot),
    /// Replaces a slot's value by one of the same type.
    Modify(Box<Expr>, Slot, Box<Expr>),
    Insert(Box<Expr>, Slot, Box<Expr>),
    Delete(Box<Expr>, Slot),

    /// A constructor with all its arguments. One that is short of some is wrapped in a lambda.
    Construct(Constructor, Vec<Expr>),
    List(Vec<Expr>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

#[derive(Clone, Debug)]
pub struct Constructor {
    pub name: Rc<str>,
    /// Its position in the declaration. `[]` is 0 and `::` is 1.
    pub tag: u32,
    pub family: Family,
}

#[derive(Debug)]
pub struct Arm {
    pub pattern: Pattern,
    pub guard: Option<Expr>,
    pub body: Expr,
}

#[derive(Debug)]
pub enum Pattern {
    Any,
    /// `p as x`; a plain variable has `Any` for `p`. Both sides of an `Or` bind the same ids.
    Bind(VarId, Box<Pattern>),
    Int(i64),
    Bool(bool),
    Text(Rc<str>),
    /// Each argument with its representation. List patterns are nested constructors.
    Constructor(Constructor, Vec<(RepTerm, Pattern)>),
    /// A record or a tuple. `fields` are in label order, and `rest` is the vector without them.
    Vector {
        layout: LayoutId,
        fields: Vec<(Index, RepTerm, Pattern)>,
        rest: Option<VarId>,
    },
    Or(Vec<Pattern>),
}
