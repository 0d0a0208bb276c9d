//! The facts about the layout of objects that the bytecode relies on, and that `rekind_runtime::object` describes but
//! has no constants for.

use rekind_runtime::Word;

/// The words of a cell that come before slot 0.
pub const HEADER_WORDS: usize = 1;

/// The slots that one word of a wide heap block's pointer bitmap describes.
pub const SLOTS_PER_BITMAP_WORD: usize = Word::BITS as usize;

/// The slot of a closure with the code that consumes the closure and its arguments.
pub const CLOSURE_OWNING_CODE: usize = 0;
/// The slot of a closure with the code that borrows the closure and its arguments.
pub const CLOSURE_BORROWING_CODE: usize = 1;
