//! The syntax tree. Sugar stands as it was written.
//!
//! Nodes live in one [`Tree`] for the whole program, behind dense ids, so a later pass can keep a table of them and
//! dropping a tree never recurses. Parentheses leave no node. An `Error` node stands where a syntax error has been
//! reported; later passes say nothing more about it.
//!
//! Chains of operators, of `else if` and of `.label` are as deep as they are long, so a pass that recurses must grow
//! its stack.

use std::ops::Index;

use crate::{ModuleId, Name, Span};

macro_rules! nodes {
    ($($id:ident -> $node:ident($kind:ident) in $field:ident, $add:ident;)*) => {
        /// Every expression, pattern and type of a program: `tree[id]`.
        #[derive(Clone, Debug, Default)]
        pub struct Tree {
            $(pub $field: Vec<$node>,)*
        }

        $(
            #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
            pub struct $id(pub u32);

            #[derive(Clone, Debug)]
            pub struct $node {
                pub kind: $kind,
                pub span: Span,
            }

            impl Index<$id> for Tree {
                type Output = $node;

                fn index(&self, id: $id) -> &$node {
                    &self.$field[id.0 as usize]
                }
            }

            impl Tree {
                pub fn $add(&mut self, kind: $kind, span: Span) -> $id {
                    self.$field.push($node { kind, span });
                    $id(self.$field.len() as u32 - 1)
                }
            }
        )*
    };
}

nodes! {
    ExprId -> Expr(ExprKind) in exprs, add_expr;
    PatternId -> Pattern(PatternKind) in patterns, add_pattern;
    TypeId -> Type(TypeKind) in types, add_type;
}

impl Tree {
    pub(crate) fn size(&self) -> [usize; 3] {
        [self.exprs.len(), self.patterns.len(), self.types.len()]
    }

    /// Forgets the nodes that were added since the tree had this size.
    pub(crate) fn truncate(&mut self, [exprs, patterns, types]: [usize; 3]) {
        self.exprs.truncate(exprs);
        self.patterns.truncate(patterns);
        self.types.truncate(types);
    }
}

/// A name or a label, where it was written.
#[derive(Clone, Copy, Debug)]
pub struct Ident {
    pub name: Name,
    pub span: Span,
}

/// `name` or `Module.name`.
#[derive(Clone, Copy, Debug)]
pub struct Path {
    pub module: Option<Ident>,
    pub name: Ident,
}

/// `label = value` or `label: value`. The parser reports and drops a label that a list of fields repeats.
#[derive(Clone, Copy, Debug)]
pub struct Field<T> {
    pub label: Ident,
    pub value: T,
}

#[derive(Clone, Debug)]
pub struct Declaration {
    pub kind: DeclarationKind,
    /// The `///` lines above it.
    pub doc: Option<Span>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum DeclarationKind {
    Let(Definition),
    /// `type A = … and B = …`
    Types(Vec<DataType>),
    /// `type alias Named r = r + {name: String}`
    Alias {
        name: Ident,
        parameters: Vec<Ident>,
        body: TypeId,
    },
    /// `import "geo/point.rk" as Point`. With no `module` the import failed and was reported: `Point.x` is then an
    /// error node in all but name.
    Import {
        path: Ident,
        alias: Ident,
        module: Option<ModuleId>,
    },
}

/// One `let`: a single binding, or those that `let rec … and …` joins.
#[derive(Clone, Debug)]
pub struct Definition {
    pub recursive: bool,
    pub bindings: Vec<Binding>,
}

/// `pattern = value`. In `let f x y = e` the value is a [`ExprKind::Function`] that spans from `x` to `e`.
///
/// The pattern is a [`PatternKind::Variable`] under `rec` and with a signature. Under `rec`, the value is a function,
/// possibly annotated, or an error node.
#[derive(Clone, Debug)]
pub struct Binding {
    pub pattern: PatternId,
    pub signature: Option<Box<Scheme>>,
    pub value: ExprId,
}

#[derive(Clone, Debug)]
pub struct DataType {
    pub name: Ident,
    pub parameters: Vec<Ident>,
    pub constructors: Vec<Constructor>,
}

#[derive(Clone, Debug)]
pub struct Constructor {
    pub name: Ident,
    pub arguments: Vec<TypeId>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Literal {
    /// With its sign: `-1` is one literal.
    Int(i64),
    Float(f64),
    Bool(bool),
    String(Name),
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Error,
    Literal(Literal),
    /// `"a \(b)"`, with at least one expression.
    Interpolation(Vec<Segment>),
    Variable(Path),
    Constructor(Path),
    /// `fun p q -> body` and `λx.body`
    Function {
        parameters: Vec<PatternId>,
        body: ExprId,
    },
    /// `function a b`, with at least one argument.
    Apply {
        function: ExprId,
        arguments: Vec<ExprId>,
    },
    /// `let … in let … in body`, the whole chain.
    Let {
        definitions: Vec<Definition>,
        body: ExprId,
    },
    If {
        condition: ExprId,
        then: ExprId,
        otherwise: ExprId,
    },
    Match {
        scrutinee: ExprId,
        arms: Vec<Arm>,
    },
    /// Two or more.
    Tuple(Vec<ExprId>),
    List(Vec<ExprId>),
    /// `{a = 1, b}`, in source order. The value of a bare `b` is a variable with the label's span.
    Record(Vec<Field<ExprId>>),
    /// `record.label`
    Select {
        record: ExprId,
        label: Ident,
    },
    /// `modify(record, label, value)`
    Modify {
        record: ExprId,
        label: Ident,
        value: ExprId,
    },
    /// `extend(record, label, value)`
    Extend {
        record: ExprId,
        label: Ident,
        value: ExprId,
    },
    /// `record \\ label`
    Remove {
        record: ExprId,
        label: Ident,
    },
    /// `{record with a = 1, pos.x := 2}`. A path may come twice.
    With {
        record: ExprId,
        updates: Vec<Update>,
    },
    /// `{...record, a = 1, b}`, possibly with no fields.
    Spread {
        record: ExprId,
        fields: Vec<Field<ExprId>>,
    },
    /// `(.a.b)`
    Selector(Vec<Ident>),
    /// `(+)`
    Section(BinaryOp),
    Binary {
        operator: BinaryOp,
        operator_span: Span,
        left: ExprId,
        right: ExprId,
    },
    Unary {
        operator: UnaryOp,
        operand: ExprId,
    },
    /// `(value : annotation)`
    Annotated {
        value: ExprId,
        annotation: TypeId,
    },
}

#[derive(Clone, Copy, Debug)]
pub enum Segment {
    Text(Name),
    Insert(ExprId),
}

/// `| pattern if guard -> body`
#[derive(Clone, Copy, Debug)]
pub struct Arm {
    pub pattern: PatternId,
    pub guard: Option<ExprId>,
    pub body: ExprId,
}

/// `pos.x = value`, or with `replaces`, `pos.x := value`.
#[derive(Clone, Debug)]
pub struct Update {
    pub path: Vec<Ident>,
    pub replaces: bool,
    pub value: ExprId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinaryOp {
    Pipe,
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    /// `??`
    Default,
    Cons,
    /// `++`
    Concat,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

impl BinaryOp {
    pub fn symbol(self) -> &'static str {
        match self {
            BinaryOp::Pipe => "|>",
            BinaryOp::Or => "||",
            BinaryOp::And => "&&",
            BinaryOp::Equal => "==",
            BinaryOp::NotEqual => "!=",
            BinaryOp::Less => "<",
            BinaryOp::LessEqual => "<=",
            BinaryOp::Greater => ">",
            BinaryOp::GreaterEqual => ">=",
            BinaryOp::Default => "??",
            BinaryOp::Cons => "::",
            BinaryOp::Concat => "++",
            BinaryOp::Add => "+",
            BinaryOp::Subtract => "-",
            BinaryOp::Multiply => "*",
            BinaryOp::Divide => "/",
            BinaryOp::Remainder => "%",
        }
    }

    pub fn is_comparison(self) -> bool {
        use BinaryOp::*;
        matches!(self, Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnaryOp {
    Negate,
    Not,
}

#[derive(Clone, Debug)]
pub enum PatternKind {
    /// Matches anything, as far as later checks go.
    Error,
    Wildcard,
    Variable(Name),
    /// Never a `Float`.
    Literal(Literal),
    Tuple(Vec<PatternId>),
    /// `[]` and `[p, q]`
    List(Vec<PatternId>),
    Cons {
        head: PatternId,
        tail: PatternId,
    },
    Constructor {
        path: Path,
        arguments: Vec<PatternId>,
    },
    /// `{a, b = p, ...rest}`. The pattern of a bare `a` is a variable with the label's span.
    Record {
        fields: Vec<Field<PatternId>>,
        rest: Rest,
    },
    /// `pattern as name`
    As {
        pattern: PatternId,
        name: Ident,
    },
    /// `p | q | r`
    Or(Vec<PatternId>),
    Annotated {
        pattern: PatternId,
        annotation: TypeId,
    },
}

/// What a record pattern says about the fields that it does not name.
#[derive(Clone, Copy, Debug)]
pub enum Rest {
    /// `{a}`: there are none.
    Closed,
    /// `{a, ...}`
    Ignored,
    /// `{a, ...rest}`
    Bound(Ident),
}

#[derive(Clone, Debug)]
pub enum TypeKind {
    Error,
    Variable(Name),
    /// `Int`, `Map k v`, `Point.Point`
    Named {
        path: Path,
        arguments: Vec<TypeId>,
    },
    Tuple(Vec<TypeId>),
    Function {
        parameter: TypeId,
        result: TypeId,
    },
    Record(Vec<Field<TypeId>>),
    /// `base + {l: T}`
    Extension {
        base: TypeId,
        fields: Vec<Field<TypeId>>,
    },
    /// `base - {l: T}`
    Contraction {
        base: TypeId,
        fields: Vec<Field<TypeId>>,
    },
}

/// `body where a :: {{x: Int}}, a :: Data`
#[derive(Clone, Debug)]
pub struct Scheme {
    pub body: TypeId,
    pub kinds: Vec<KindEntry>,
    pub span: Span,
}

/// `variable :: kind`
#[derive(Clone, Debug)]
pub struct KindEntry {
    pub variable: Ident,
    pub kind: Kind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Kind {
    Num,
    Data,
    /// `{{x: Int || y, z: b}}`. An absent label has a type only in the strict discipline. No label stands twice.
    Record {
        present: Vec<Field<TypeId>>,
        absent: Vec<Field<Option<TypeId>>>,
    },
}
