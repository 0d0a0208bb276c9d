//! Stubs: generated functions that preserve every register, and take two words through the context. An argument in a
//! register would tie its variable to that register, and displace others, in code that hardly ever makes the call.
//!
//! Code reaches each [slow path](crate::slow_path) through a stub, so that a rare call does not make the
//! register allocator spill values in the loop around it. Most stubs just save all the registers and
//! call the Rust function.
//!
//! Destroying an object, copying a shared one, comparing long strings and finding a character happen too often to pay
//! for that. Their stubs do the work themselves, and so need to save only the few registers that they use. They leave
//! the rare cases, such as large cells and heap blocks with more than one word of pointer bitmap, to the slow paths.

mod builder;
mod copy_shared;
mod destroy;
mod text;

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, MemFlagsData};
use cranelift_frontend::FunctionBuilder;
use rekind_runtime::heap::{MAX_SMALL_WORDS, has_free_list};

use self::builder::StubBuilder;
use crate::context_offsets::{FIRST_ARGUMENT, SECOND_ARGUMENT};
use crate::linker::Linker;
use crate::slow_path::SlowPath;

/// Names a stub. It takes the same arguments as the slow path that it stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stub {
    /// Calls a slow path's Rust function.
    SlowPath(SlowPath),
    /// Does the work of [`SlowPath::Destroy`] in generated code.
    Destroy,
    /// Does the work of [`SlowPath::CopyShared`] in generated code.
    CopyShared,
    /// Does the work of [`SlowPath::CompareTexts`] in generated code.
    CompareTexts,
    /// Does the work of [`SlowPath::CharacterAt`] in generated code.
    CharacterAt,
}

impl Stub {
    /// Returns whether the stub may read its second word.
    pub fn has_second_argument(self) -> bool {
        !matches!(self, Self::Destroy | Self::SlowPath(SlowPath::Destroy | SlowPath::Drop | SlowPath::Trap))
    }

    /// Returns the fastest stub that does what a slow path does.
    pub fn fastest_for(slow_path: SlowPath) -> Self {
        // The `system-heap` feature turns off the free lists, on which two of the faster stubs depend.
        let has_free_lists = has_free_list(MAX_SMALL_WORDS);
        match slow_path {
            SlowPath::Destroy if has_free_lists => Self::Destroy,
            SlowPath::CopyShared if has_free_lists => Self::CopyShared,
            SlowPath::CompareTexts => Self::CompareTexts,
            SlowPath::CharacterAt => Self::CharacterAt,
            _ => Self::SlowPath(slow_path),
        }
    }
}

/// Emits the body of a stub. It has no parameters, since its arguments are in the context.
pub fn emit_stub(linker: &mut Linker, builder: &mut FunctionBuilder, stub: Stub) {
    let context = builder.ins().get_pinned_reg(I64);
    let first = builder.ins().load(I64, MemFlagsData::trusted(), context, FIRST_ARGUMENT);
    let second = builder.ins().load(I64, MemFlagsData::trusted(), context, SECOND_ARGUMENT);
    match stub {
        Stub::Destroy => StubBuilder { linker, builder }.destroy(first),
        Stub::CopyShared => StubBuilder { linker, builder }.copy_shared(first, second),
        Stub::CompareTexts => StubBuilder { linker, builder }.compare_texts(first, second),
        Stub::CharacterAt => StubBuilder { linker, builder }.character_at(first, second),
        Stub::SlowPath(slow_path) => {
            let signature = builder.import_signature(linker.native_signature(2, 0));
            let address = builder.ins().iconst(I64, slow_path.address());
            builder.ins().call_indirect(signature, address, &[context, first, second]);
            builder.ins().return_(&[]);
        }
    }
}
