//! Keeps the values of the host that the program does not take apart, as the calls that their `Serialize` made.
//!
//! A value is [`record`]ed on a [`Tape`](rekind_runtime::host::Tape) on its way in, and [`read`] from there on its way
//! out. If the program can look at it in between, it sees the value's [`json`].
//!
//! The tape has the structure of that JSON, so that a result may have another type than the argument had. It differs
//! only where JSON would lose something.
//!
//! ```text
//! value                     tape                                 JSON
//! Some(None)                Some(None)                           null
//! f32::INFINITY             F32(inf)                             null
//! Meters(5)                 U8(5)                                5
//! Shape::Dot                Name("Dot")                          "Dot"
//! Shape::Circle(0.5)        Map(Name("Circle"), F64(0.5))        {"Circle":0.5}
//! {(1, 2): true}            Map(Sequence(U8(1), U8(2)), true)    [[[1,2],true]]
//! ```

pub mod json;
pub mod key;
pub mod read;
pub mod record;
pub mod replay;

/// The name of the struct, and of its only field, as which a `serde_json::Number` passes through `serde` if some crate
/// of the host turns on the feature `arbitrary_precision`. The field holds the number's text.
const NUMBER_NAME: &str = "$serde_json::private::Number";

/// The same name for a `serde_json::value::RawValue`, whose field holds JSON.
pub const RAW_VALUE_NAME: &str = "$serde_json::private::RawValue";

/// Whether a struct of this name is JSON text in disguise.
#[inline(always)]
pub fn is_disguised_json(struct_name: &str) -> bool {
    struct_name == NUMBER_NAME || struct_name == RAW_VALUE_NAME
}
