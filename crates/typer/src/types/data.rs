//! Named types, built in or declared, and which of them are `Data`.

use std::sync::Arc;

use rekind_frontend::Span;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Node, Scheme, Store, Type, TypeList};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DataId(pub u32);

impl DataId {
    pub const INT: DataId = DataId(0);
    pub const FLOAT: DataId = DataId(1);
    pub const BOOL: DataId = DataId(2);
    pub const STRING: DataId = DataId(3);
    pub const JSON: DataId = DataId(4);
    pub const LIST: DataId = DataId(5);
    pub const ARRAY: DataId = DataId(6);

    pub const BUILT_IN: [DataId; 7] =
        [Self::INT, Self::FLOAT, Self::BOOL, Self::STRING, Self::JSON, Self::LIST, Self::ARRAY];

    pub(super) fn scalar(self) -> Option<Type> {
        [Type::INT, Type::FLOAT, Type::BOOL, Type::STRING, Type::JSON].get(self.0 as usize).copied()
    }
}

#[derive(Clone, Debug)]
pub struct DataType {
    pub name: Arc<str>,
    /// The name under which its module was last imported.
    pub qualifier: Option<Arc<str>>,
    pub span: Option<Span>,
    /// Quantified variables, which the constructors share.
    pub parameters: TypeList,
    /// Empty for an opaque type.
    pub constructors: Vec<Constructor>,
    /// It is not `Data`, whatever its arguments.
    pub holds_function: bool,
    /// For each parameter, whether a value can hold one of that type.
    pub holds_parameter: Vec<bool>,
}

#[derive(Clone, Debug)]
pub struct Constructor {
    pub name: Arc<str>,
    pub arguments: Vec<Type>,
    /// As a curried function.
    pub scheme: Scheme,
}

impl DataType {
    /// A type with no constructors yet.
    pub fn opaque(name: &str, arity: usize) -> DataType {
        DataType {
            name: name.into(),
            qualifier: None,
            span: None,
            parameters: TypeList::default(),
            constructors: Vec::new(),
            holds_function: false,
            holds_parameter: vec![true; arity],
        }
    }

    pub fn arity(&self) -> usize {
        self.holds_parameter.len()
    }
}

pub(super) fn built_in() -> Vec<DataType> {
    let types = [("Int", 0), ("Float", 0), ("Bool", 0), ("String", 0), ("Json", 0), ("List", 1), ("Array", 1)];
    types.into_iter().map(|(name, arity)| DataType::opaque(name, arity)).collect()
}

impl Store {
    pub fn data(&self, id: DataId) -> &DataType {
        &self.data[id.0 as usize]
    }

    pub fn data_mut(&mut self, id: DataId) -> &mut DataType {
        &mut self.data[id.0 as usize]
    }

    pub fn declare(&mut self, data: DataType) -> DataId {
        self.data.push(data);
        DataId(self.data.len() as u32 - 1)
    }

    /// Gives a type its constructors, whose arguments range over `parameters`, the newest variables.
    pub fn define(&mut self, id: DataId, parameters: &[Type], constructors: Vec<(Arc<str>, Vec<Type>)>) {
        let result = self.named(id, parameters);
        let start = parameters.iter().map(|&parameter| self.rank(parameter)).min().unwrap_or(self.next_rank);
        self.data_mut(id).parameters = self.add_list(parameters);
        for (name, arguments) in constructors {
            let ty = arguments.iter().rev().fold(result, |result, &argument| self.function(argument, result));
            let scheme = self.generalize(start, ty);
            self.data_mut(id).constructors.push(Constructor { name, arguments, scheme });
        }
    }

    pub(super) fn declare_list(&mut self) {
        let item = self.fresh();
        let list = self.named(DataId::LIST, &[item]);
        self.define(DataId::LIST, &[item], vec![("[]".into(), Vec::new()), ("::".into(), vec![item, list])]);
    }

    /// Finds what the values of mutually recursive types can hold, as a least fixed point.
    pub fn find_contents(&mut self, group: &[DataId]) {
        for &id in group {
            self.data_mut(id).holds_parameter.fill(false);
        }
        let mut users: FxHashMap<DataId, FxHashSet<DataId>> = FxHashMap::default();
        let mut pending = group.to_vec();
        while let Some(id) = pending.pop() {
            let (contents, mentioned) = self.contents(id);
            for other in mentioned {
                users.entry(other).or_default().insert(id);
            }
            let data = self.data_mut(id);
            if (data.holds_function, &data.holds_parameter) != (contents.0, &contents.1) {
                (data.holds_function, data.holds_parameter) = contents;
                pending.extend(users.get(&id).into_iter().flatten());
            }
        }
    }

    /// What a type holds by the present knowledge of the types that it mentions, and those types.
    fn contents(&self, id: DataId) -> ((bool, Vec<bool>), Vec<DataId>) {
        let data = self.data(id);
        let mut pending: Vec<Type> = data.constructors.iter().flat_map(|it| &it.arguments).copied().collect();
        let (mut holds_function, mut seen, mut mentioned) = (false, FxHashSet::default(), Vec::new());
        while let Some(ty) = pending.pop() {
            if !seen.insert(self.resolve(ty)) {
                continue;
            }
            match self.node(ty) {
                Node::Function(..) => holds_function = true,
                Node::Named(other, arguments) => {
                    mentioned.push(other);
                    holds_function |= self.data(other).holds_function;
                    pending.extend(self.held_arguments(other, arguments));
                }
                _ => pending.extend(self.children(ty)),
            }
        }
        let held = self.list(data.parameters).iter().map(|&parameter| seen.contains(&self.resolve(parameter)));
        ((holds_function, held.collect()), mentioned)
    }

    /// The arguments of a named type that its values can hold.
    pub fn held_arguments(&self, id: DataId, arguments: TypeList) -> Vec<Type> {
        let held = self.list(arguments).iter().zip(&self.data(id).holds_parameter).filter(|(_, held)| **held);
        held.map(|(&argument, _)| argument).collect()
    }
}
