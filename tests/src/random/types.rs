//! The generator's own types, which share no code with the checker's.
//!
//! An open record is a row variable plus fields, and the row lacks all that is ever added to it.
//! The checker infers a type at least as general as the one that a program was built for.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

pub type Fields = BTreeMap<Rc<str>, Type>;
pub type Substitution = BTreeMap<usize, Type>;

#[derive(Clone, PartialEq, Eq)]
pub enum Type {
    Int,
    Float,
    Bool,
    String,
    Applied(Head, Rc<[Type]>),
    /// With the index of its row variable, if it is open.
    Record(Option<usize>, Rc<Fields>),
    Variable(usize),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Head {
    List,
    Array,
    Map,
    Tuple,
    Function,
    /// An index into [`Universe::declarations`].
    Declared(usize),
}

pub const OPTION: Head = Head::Declared(0);
pub const RESULT: Head = Head::Declared(1);

impl Head {
    pub fn of(self, arguments: impl IntoIterator<Item = Type>) -> Type {
        Type::Applied(self, arguments.into_iter().collect())
    }
}

impl Type {
    pub fn function(parameters: &[Type], result: &Type) -> Type {
        parameters.iter().rfold(result.clone(), |result, parameter| Head::Function.of([parameter.clone(), result]))
    }

    /// The parameters of a curried function, and its final result.
    pub fn uncurried(&self) -> (Vec<Type>, Type) {
        let (mut parameters, mut result) = (Vec::new(), self);
        while let Type::Applied(Head::Function, parts) = result {
            parameters.push(parts[0].clone());
            result = &parts[1];
        }
        (parameters, result.clone())
    }

    pub fn parts(&self) -> Vec<&Type> {
        match self {
            Self::Applied(_, arguments) => arguments.iter().collect(),
            Self::Record(_, fields) => fields.values().collect(),
            _ => Vec::new(),
        }
    }

    /// About how many tokens a value takes to write.
    pub fn weight(&self) -> usize {
        let copies = if matches!(self, Self::Applied(Head::List | Head::Array | Head::Map, _)) { 2 } else { 1 };
        1 + copies * self.parts().into_iter().map(Type::weight).sum::<usize>()
    }

    pub fn substitute(&self, substitution: &Substitution) -> Type {
        match self {
            Self::Applied(head, arguments) => head.of(arguments.iter().map(|ty| ty.substitute(substitution))),
            Self::Record(row, fields) => {
                let mut fields: Fields =
                    fields.iter().map(|(l, ty)| (l.clone(), ty.substitute(substitution))).collect();
                let Some(Self::Record(base, more)) = row.and_then(|row| substitution.get(&row)) else {
                    return Self::Record(*row, fields.into());
                };
                fields.extend(Fields::clone(more));
                Self::Record(*base, fields.into())
            }
            Self::Variable(id) => substitution.get(id).unwrap_or(self).clone(),
            scalar => scalar.clone(),
        }
    }
}

#[derive(Clone, Default)]
pub struct Kind {
    pub is_data: bool,
    pub is_number: bool,
    /// For a row, the labels that it lacks. They grow while the function that binds it is written.
    pub lacks: Option<BTreeSet<Rc<str>>>,
}

pub struct Declaration {
    pub name: String,
    pub parameters: Vec<usize>,
    /// The first does not mention the type itself.
    pub constructors: Vec<(String, Vec<Type>)>,
    pub holds_function: bool,
}

/// The type variables and the data types of one program.
pub struct Universe {
    pub kinds: Vec<Kind>,
    pub declarations: Vec<Declaration>,
}

impl Universe {
    pub fn new() -> Self {
        let declare = |name: &str, parameters, constructors: [(&str, Vec<Type>); 2]| Declaration {
            name: name.into(),
            parameters,
            constructors: constructors.map(|(name, arguments)| (name.into(), arguments)).into(),
            holds_function: false,
        };
        let declarations = vec![
            declare("Option", vec![0], [("None", vec![]), ("Some", vec![Type::Variable(0)])]),
            declare("Result", vec![0, 1], [("Ok", vec![Type::Variable(0)]), ("Err", vec![Type::Variable(1)])]),
        ];
        Self { kinds: vec![Kind::default(); 2], declarations }
    }

    pub fn variable(&mut self, kind: Kind) -> usize {
        self.kinds.push(kind);
        self.kinds.len() - 1
    }

    /// A record of these fields, which its row must then lack.
    pub fn record(&mut self, row: Option<usize>, fields: Fields) -> Type {
        self.require_absent(row, fields.keys().cloned());
        Type::Record(row, fields.into())
    }

    pub fn require_absent(&mut self, row: Option<usize>, labels: impl IntoIterator<Item = Rc<str>>) {
        if let Some(lacks) = row.and_then(|row| self.kinds[row].lacks.as_mut()) {
            lacks.extend(labels);
        }
    }

    pub fn is_data(&self, ty: &Type) -> bool {
        let itself = match *ty {
            Type::Applied(Head::Function, _) => false,
            Type::Applied(Head::Declared(index), _) => !self.declarations[index].holds_function,
            Type::Variable(id) | Type::Record(Some(id), _) => self.kinds[id].is_data,
            _ => true,
        };
        itself && ty.parts().into_iter().all(|part| self.is_data(part))
    }

    pub fn is_number(&self, ty: &Type) -> bool {
        matches!(ty, Type::Int | Type::Float) || matches!(*ty, Type::Variable(id) if self.kinds[id].is_number)
    }

    /// The constructors of a data type, at its arguments.
    pub fn constructors(&self, ty: &Type) -> Vec<(String, Vec<Type>)> {
        let Type::Applied(Head::Declared(index), arguments) = ty else { return Vec::new() };
        let declaration = &self.declarations[*index];
        let substitution = declaration.parameters.iter().copied().zip(arguments.iter().cloned()).collect();
        let instance = |types: &[Type]| types.iter().map(|ty| ty.substitute(&substitution)).collect();
        declaration.constructors.iter().map(|(name, types)| (name.clone(), instance(types))).collect()
    }

    /// Extends the substitution of `bound` so that `general` becomes `wanted`, if it can.
    pub fn matches(&self, general: &Type, wanted: &Type, bound: &[usize], found: &mut Substitution) -> bool {
        match (general, wanted) {
            (Type::Variable(id), _) if bound.contains(id) => self.bind(*id, wanted.clone(), found),
            (Type::Applied(head, parts), Type::Applied(other, others)) => {
                head == other
                    && parts.len() == others.len()
                    && parts.iter().zip(others.iter()).all(|(part, other)| self.matches(part, other, bound, found))
            }
            (Type::Record(row, fields), Type::Record(base, others)) => {
                let mut field =
                    |(label, ty)| others.get(label).is_some_and(|other| self.matches(ty, other, bound, found));
                if !fields.iter().all(&mut field) {
                    return false;
                }
                let Some(row) = row.filter(|row| bound.contains(row)) else {
                    return row == base && fields.len() == others.len();
                };
                let mut rest = Fields::clone(others);
                rest.retain(|label, _| !fields.contains_key(label));
                self.kinds[row].lacks.iter().flatten().all(|label| !rest.contains_key(label))
                    && self.bind(row, Type::Record(*base, rest.into()), found)
            }
            _ => general == wanted,
        }
    }

    fn bind(&self, id: usize, ty: Type, found: &mut Substitution) -> bool {
        let kind = &self.kinds[id];
        (!kind.is_data || self.is_data(&ty))
            && (!kind.is_number || self.is_number(&ty))
            && *found.entry(id).or_insert_with(|| ty.clone()) == ty
    }

    pub fn source(&self, ty: &Type) -> String {
        let all = |parts: &[Type], between| parts.iter().map(|ty| self.source(ty)).collect::<Vec<_>>().join(between);
        match ty {
            Type::Int => "Int".into(),
            Type::Float => "Float".into(),
            Type::Bool => "Bool".into(),
            Type::String => "String".into(),
            Type::Variable(id) => format!("t{id}"),
            Type::Applied(Head::List, parts) => format!("(List {})", all(parts, " ")),
            Type::Applied(Head::Array, parts) => format!("(Array {})", all(parts, " ")),
            Type::Applied(Head::Map, parts) => format!("(Map {})", all(parts, " ")),
            Type::Applied(Head::Tuple, parts) => format!("({})", all(parts, ", ")),
            Type::Applied(Head::Function, parts) => format!("({})", all(parts, " -> ")),
            Type::Applied(Head::Declared(index), parts) => {
                format!("({} {})", self.declarations[*index].name, all(parts, " ")).replace(" )", ")")
            }
            Type::Record(Some(row), fields) if fields.is_empty() => format!("t{row}"),
            Type::Record(row, fields) => {
                let fields: Vec<_> = fields.iter().map(|(label, ty)| format!("{label}: {}", self.source(ty))).collect();
                let fields = format!("{{{}}}", fields.join(", "));
                row.map_or(fields.clone(), |row| format!("(t{row} + {fields})"))
            }
        }
    }

    /// A signature for a definition that binds these variables.
    pub fn scheme_source(&self, ty: &Type, variables: &[usize]) -> String {
        let mut kinds = Vec::new();
        for &id in variables {
            let Kind { is_data, is_number, lacks } = &self.kinds[id];
            kinds.extend(lacks.iter().map(|lacks| match Vec::from_iter(lacks.iter().cloned()).join(", ") {
                labels if labels.is_empty() => format!("t{id} :: {{{{}}}}"),
                labels => format!("t{id} :: {{{{|| {labels}}}}}"),
            }));
            kinds.extend(is_data.then(|| format!("t{id} :: {}", if *is_number { "Num" } else { "Data" })));
        }
        let kinds = if kinds.is_empty() { String::new() } else { format!(" where {}", kinds.join(", ")) };
        self.source(ty) + &kinds
    }
}
