//! Type descriptors: the evidence for `Data`, and what a host reads and builds values by.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::object::Rep;

/// An interned descriptor. As evidence at run time, it is its number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TypeId(pub u32);

impl TypeId {
    /// The evidence for `Num`, a [`Rep`], doubles as the evidence for `Data`.
    pub const INT: Self = Self(Rep::Int as u32);
    pub const FLOAT: Self = Self(Rep::Float as u32);
    pub const BOOL: Self = Self(2);
    pub const STRING: Self = Self(3);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DataId(pub u32);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Int,
    Float,
    Bool,
    String,
    Json,
    Function,
    Tuple(Arc<[TypeId]>),
    /// Fields in label order.
    Record(Arc<[(Arc<str>, TypeId)]>),
    List(TypeId),
    Array(TypeId),
    Map(TypeId, TypeId),
    Data(DataId, Arc<[TypeId]>),
    /// In a template or a data type's declaration: the argument at this position.
    Parameter(u32),
    /// In a template: the record `base` without `removed`, then with `added`.
    Edited {
        base: TypeId,
        removed: Arc<[Arc<str>]>,
        added: Arc<[(Arc<str>, TypeId)]>,
    },
}

#[derive(Clone, Debug)]
pub struct DataType {
    pub name: String,
    pub constructors: Vec<Constructor>,
}

#[derive(Clone, Debug)]
pub struct Constructor {
    pub name: String,
    pub arguments: Vec<TypeId>,
}

#[derive(Clone, Debug)]
pub struct Types {
    types: Vec<Type>,
    ids: FxHashMap<Type, TypeId>,
    pub data: Vec<DataType>,
}

impl Default for Types {
    fn default() -> Self {
        let mut types = Self { types: Vec::new(), ids: FxHashMap::default(), data: Vec::new() };
        for scalar in [Type::Int, Type::Float, Type::Bool, Type::String] {
            types.intern(scalar);
        }
        types
    }
}

impl Types {
    pub fn intern(&mut self, descriptor: Type) -> TypeId {
        *self.ids.entry(descriptor).or_insert_with_key(|descriptor| {
            self.types.push(descriptor.clone());
            TypeId(self.types.len() as u32 - 1)
        })
    }

    pub fn get(&self, id: TypeId) -> &Type {
        &self.types[id.0 as usize]
    }
}
