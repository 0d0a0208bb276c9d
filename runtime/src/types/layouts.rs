//! What a descriptor implies about the values of its type: their representation, and the types of their slots.

use super::{Constructor, DataId, DataType, Type, TypeId, Types};
use crate::object::Rep;

/// What the heap blocks of one type hold.
#[derive(Clone, Debug)]
pub(crate) struct BlockLayout {
    pub rep: Rep,
    /// Whether the type is a data type whose values are no heap blocks, but the argument of its only constructor.
    pub is_erased: bool,
    /// The types of the slots, for each tag. A record or a tuple has the one tag 0, and a list has
    /// the tags of `[]` and `::`. Any other type that is not a data type has one tag and no slots.
    pub slot_types: Box<[Box<[TypeId]>]>,
}

impl DataType {
    #[inline]
    fn rep(&self) -> Rep {
        if self.constructors.iter().all(Constructor::is_nullary) {
            Rep::Int
        } else if self.constructors.iter().any(Constructor::is_nullary) {
            Rep::Mixed
        } else {
            Rep::Pointer
        }
    }
}

impl Types {
    /// Returns the representation of the values of a type, which must not be a template.
    #[inline(always)]
    pub fn rep(&self, id: TypeId) -> Rep {
        match self.get(id) {
            Type::Int | Type::Bool => Rep::Int,
            Type::Float => Rep::Float,
            Type::String | Type::List(_) | Type::Map(..) => Rep::Mixed,
            Type::Tags(_) => self.word_rep_of_tags(id),
            Type::Data(data, _) => match self.erased_tags(*data) {
                Some(tags) => self.word_rep_of_tags(tags),
                None => self.data_type(*data).rep(),
            },
            Type::Json | Type::Remainder(_) | Type::Array(_) => Rep::Pointer,
            Type::Function(..) | Type::Tuple(_) | Type::Record(_) => Rep::Pointer,
            Type::Parameter(_) | Type::Edited { .. } => Rep::Pointer,
        }
    }

    /// Returns the representation by which an array stores the values of a type. It may be [`Rep::Byte`].
    pub fn element_rep(&self, id: TypeId) -> Rep {
        let rep = self.rep(id);
        match self.get(id) {
            Type::Bool => Rep::Byte,
            Type::Tags(_) => self.tag_layout(id).rep,
            Type::Data(data, _) => match self.erased_tags(*data) {
                Some(tags) => self.tag_layout(tags).rep,
                None if rep == Rep::Int && self.data_type(*data).constructors.len() <= Rep::BYTE_VALUES => Rep::Byte,
                None => rep,
            },
            _ => rep,
        }
    }

    /// Returns the types of the slots of the constructor `tag`, which are its arguments, or those of
    /// a record or a tuple, whose tag is 0.
    #[inline]
    pub fn slot_types(&mut self, id: TypeId, tag: u32) -> &[TypeId] {
        &self.block_layout(id).slot_types[tag as usize]
    }

    /// Returns the type of one slot of a record, a tuple or the constructor `tag`, or `None` if
    /// `index` is past the last slot.
    #[inline]
    pub fn slot_type(&mut self, id: TypeId, tag: u32, index: usize) -> Option<TypeId> {
        self.slot_types(id, tag).get(index).copied()
    }

    #[inline]
    pub(crate) fn block_layout(&mut self, id: TypeId) -> &BlockLayout {
        if self.entries[id.index()].block_layout.is_none() {
            self.add_block_layout(id);
        }
        self.entries[id.index()].block_layout.as_ref().expect("the layout has been added")
    }

    #[cold]
    fn add_block_layout(&mut self, id: TypeId) {
        let mut slot_types: Vec<Box<[TypeId]>> = Vec::new();
        match self.get(id).clone() {
            Type::Tuple(items) => slot_types.push(Box::from(&*items)),
            Type::Record(fields) => slot_types.push(fields.iter().map(|(_, field_type)| *field_type).collect()),
            Type::List(item) => {
                slot_types.push(Box::new([]));
                slot_types.push(Box::new([item, id]));
            }
            Type::Data(data, arguments) => {
                for constructor in self.data_type(data).constructors.clone() {
                    let templates = constructor.arguments.iter();
                    slot_types.push(templates.map(|&template| self.substitute(template, &arguments)).collect());
                }
            }
            _ => slot_types.push(Box::new([])),
        }
        let is_erased = matches!(*self.get(id), Type::Data(data, _) if self.data_type(data).is_erased);
        let layout = BlockLayout { rep: self.rep(id), is_erased, slot_types: slot_types.into() };
        self.entries[id.index()].block_layout = Some(layout);
    }

    /// Returns the representation of a type of tags outside an array.
    #[inline(never)]
    fn word_rep_of_tags(&self, id: TypeId) -> Rep {
        match self.tag_layout(id).rep {
            Rep::Byte => Rep::Int,
            rep => rep,
        }
    }

    /// Returns the type of tags whose values are those of a data type, if it is erased to one.
    #[inline]
    fn erased_tags(&self, data: DataId) -> Option<TypeId> {
        let data_type = self.data_type(data);
        if !data_type.is_erased {
            return None;
        }
        let argument = *data_type.constructors.first()?.arguments.first()?;
        if let Type::Tags(_) = self.get(argument) { Some(argument) } else { None }
    }
}
