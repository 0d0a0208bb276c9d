//! Loads and stores: of the context's fields, of globals, and of the headers and slots of objects.

use cranelift_codegen::ir::types::{F64, I32, I64};
use cranelift_codegen::ir::{self as clif, AliasRegionData, InstBuilder, MemFlagsData, Type, Value};
use rekind_ir::counted::Address;
use rekind_ir::{Atom, GlobalId, Width};
use rekind_runtime::object::{
    ARRAY_ELEMENTS_OFFSET, COUNT_OFFSET, FIRST_SLOT_OFFSET, INFO_OFFSET, Info, WORD_BYTES, slot_offset,
};

use super::Emitter;
use crate::context_offsets::GLOBAL_BASE;
use crate::instructions::{add_words, word_offset};
use crate::peephole;

/// The flags for accessing three regions of memory that never overlap. They tell Cranelift that a store
/// to one region cannot change what was loaded from another.
pub(super) struct AliasRegions {
    /// The fields of the context, and the interrupt flag.
    pub context: MemFlagsData,
    /// The headers of objects. The link in a free cell counts as its header.
    pub header: MemFlagsData,
    /// Everything after an object's header, and the globals.
    pub slot: MemFlagsData,
}

impl AliasRegions {
    pub fn declare(function: &mut clif::Function) -> Self {
        Self {
            context: declare_region(function, 0, "context"),
            header: declare_region(function, 1, "header"),
            slot: declare_region(function, 2, "slot"),
        }
    }
}

fn declare_region(function: &mut clif::Function, user_id: u32, name: &'static str) -> MemFlagsData {
    let region = function.dfg.alias_regions.insert(AliasRegionData { user_id, description: name.into() });
    MemFlagsData::trusted().with_alias_region(Some(region))
}

/// Where a slot or a global lies: `offset` bytes after the address `base`.
#[derive(Clone, Copy)]
pub(super) struct Location {
    base: Value,
    offset: i32,
}

impl Location {
    pub fn slot(object: Value, slot: usize) -> Self {
        Self { base: object, offset: slot_offset(slot) }
    }
}

impl Emitter<'_, '_, '_> {
    /// Returns the address of the context.
    pub(super) fn context(&mut self) -> Value {
        self.builder.ins().get_pinned_reg(I64)
    }

    /// Returns the address of the context for one load or store, marked so that [`crate::peephole`] finds it.
    fn context_for_access(&mut self) -> Value {
        self.builder.set_srcloc(peephole::context_location());
        let context = self.context();
        self.builder.set_srcloc(clif::SourceLoc::default());
        context
    }

    pub(super) fn load_context(&mut self, field_type: Type, offset: i32) -> Value {
        let context = self.context_for_access();
        self.builder.ins().load(field_type, self.regions.context, context, offset)
    }

    pub(super) fn store_context(&mut self, value: Value, offset: i32) {
        let context = self.context_for_access();
        self.builder.ins().store(self.regions.context, value, context, offset);
    }

    /// Loads a slot or an element. If it is a word, `value_type` says whether it is loaded as a float.
    pub(super) fn load_from(&mut self, address: &Address, value_type: Type) -> Value {
        match address.width {
            Width::Word => {
                let location = self.locate_address(address);
                self.load(value_type, location)
            }
            Width::Byte => {
                let location = self.locate_byte(address);
                self.builder.ins().uload8(I64, self.regions.slot, location.base, location.offset)
            }
            Width::Dynamic => self.by_element_width(address, |emitter, known| emitter.load_from(known, I64)),
        }
    }

    /// Stores an atom in a slot or an element.
    pub(super) fn store_to(&mut self, address: &Address, atom: Atom) {
        match address.width {
            Width::Word => {
                let location = self.locate_address(address);
                self.store_atom(atom, location);
            }
            Width::Byte => {
                let location = self.locate_byte(address);
                let word = self.word(atom);
                self.builder.ins().istore8(self.regions.slot, word, location.base, location.offset);
            }
            Width::Dynamic => {
                self.by_element_width(address, |emitter, known| {
                    emitter.store_to(known, atom);
                    emitter.constant(0)
                });
            }
        }
    }

    /// Emits an access to an array's element for each width, and the test of the array's header that chooses one.
    fn by_element_width(&mut self, address: &Address, emit_access: impl Fn(&mut Self, &Address) -> Value) -> Value {
        let array = self.word(address.base);
        let info = self.load_info(array);
        let size_log2 = self.builder.ins().ushr_imm_u(info, i64::from(Info::ELEMENT_SIZE_SHIFT));
        self.fast_or_slow(
            size_log2,
            |emitter| emit_access(emitter, &Address { width: Width::Word, ..*address }),
            |emitter| emit_access(emitter, &Address { width: Width::Byte, ..*address }),
        )
    }

    fn locate_byte(&mut self, address: &Address) -> Location {
        let array = self.word(address.base);
        let index = self.word(address.index.expect("the address of an element has an index"));
        Location { base: self.builder.ins().iadd(array, index), offset: ARRAY_ELEMENTS_OFFSET }
    }

    fn locate_address(&mut self, address: &Address) -> Location {
        let mut base = self.word(address.base);
        if let Some(index) = address.index {
            let index = self.word(index);
            base = add_words(self.builder, base, index);
        }
        Location { base, offset: FIRST_SLOT_OFFSET + address.offset * WORD_BYTES as i32 }
    }

    pub(super) fn locate_global(&mut self, global: GlobalId) -> Location {
        Location { base: self.load_context(I64, GLOBAL_BASE), offset: word_offset(global.index()) }
    }

    pub(super) fn load(&mut self, value_type: Type, location: Location) -> Value {
        self.builder.ins().load(value_type, self.regions.slot, location.base, location.offset)
    }

    pub(super) fn store(&mut self, value: Value, location: Location) {
        self.builder.ins().store(self.regions.slot, value, location.base, location.offset);
    }

    /// Loads a slot of an object as a word.
    pub(super) fn load_slot(&mut self, object: Value, slot: usize) -> Value {
        self.load(I64, Location::slot(object, slot))
    }

    /// Stores an atom. A variable that is in a float register is stored straight from there.
    pub(super) fn store_atom(&mut self, atom: Atom, location: Location) {
        if atom.var().is_some() {
            let value = self.unconverted(atom);
            if self.type_of(value) == F64 {
                self.store(value, location);
                return;
            }
        }
        let word = self.word(atom);
        self.store(word, location);
    }

    /// Loads the info of an object as a word.
    pub(super) fn load_info(&mut self, object: Value) -> Value {
        self.builder.ins().uload32(self.regions.header, object, INFO_OFFSET)
    }

    /// Loads the tag of a heap block as a word.
    pub(super) fn load_tag(&mut self, block: Value) -> Value {
        let info = self.load_info(block);
        self.builder.ins().band_imm_u(info, i64::from(Info::TAG_MASK))
    }

    /// Loads a tag that is known to be below 256, and so needs no mask.
    pub(super) fn load_small_tag(&mut self, block: Value) -> Value {
        self.builder.ins().uload8(I64, self.regions.header, block, INFO_OFFSET)
    }

    /// Loads the reference count of an object as an `I32`.
    pub(super) fn load_count(&mut self, object: Value) -> Value {
        self.builder.ins().load(I32, self.regions.header, object, COUNT_OFFSET)
    }

    pub(super) fn add_to_count(&mut self, object: Value, change: i64) {
        let old_count = self.load_count(object);
        self.update_count(object, old_count, change);
    }

    /// Sets the reference count of an object to `old_count + change`, and returns that.
    pub(super) fn update_count(&mut self, object: Value, old_count: Value, change: i64) -> Value {
        let new_count = self.builder.ins().iadd_imm_s(old_count, change);
        self.builder.ins().store(self.regions.header, new_count, object, COUNT_OFFSET);
        new_count
    }
}
