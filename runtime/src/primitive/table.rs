//! The table that declares every primitive: its name, its type scheme and its implementation.
//!
//! A row has one of three forms:
//!
//! - `safe!` wraps a safe Rust function. Its parameters are [`Argument`]s and its result is an
//!   [`Output`]. The engines and the reference interpreter share it. Prefer this form.
//! - `raw!` wraps a function on the context and raw words, for a primitive that takes values of any
//!   type or owns an argument. The reference interpreter needs an implementation of its own.
//! - [`intrinsic`] names an [`Intrinsic`], which lowering and the reference interpreter each implement.
//!
//! A primitive that depends on how a string lies in the heap is defined among the builtins, and its row is a call of
//! [`native`].
//!
//! The third column of the first two forms is the function's [`Effect`]. Each name that is not internal has a
//! comment in its module of [the library](crate::library), which a test requires.

use super::argument::{
    Argument, Haystack, IntList, NativeArguments, OffHeapArguments, PartlyRead, StringList, UnusedEvidence,
};
use super::output::Output;
use super::{
    Implementation, Intrinsic, OffHeapFn, Primitive, Resources, array, dict, generic, json, json_merge, number, regex,
    sort, string, time,
};
use crate::builtin;
use crate::context::Context;
use crate::json::Json;
use crate::native::{Effect, Native};
use crate::object::Word;

/// Returns the number of parameters of a scheme, which is the number of its arrows outside parentheses.
const fn arity(scheme: &str) -> usize {
    let bytes = scheme.as_bytes();
    let mut depth = 0;
    let mut arrows = 0;
    let mut position = 0;
    while position < bytes.len() {
        match bytes[position] {
            b'(' => depth += 1,
            b')' => depth -= 1,
            b'>' if depth == 0 => arrows += 1,
            _ => {}
        }
        position += 1;
    }
    arrows
}

/// Declares a primitive that lowering replaces by operations of the IR.
const fn intrinsic(name: &'static str, scheme: &'static str, intrinsic: Intrinsic) -> Primitive {
    Primitive {
        name,
        scheme,
        arity: arity(scheme),
        implementation: Implementation::Intrinsic(intrinsic),
        off_heap: None,
    }
}

/// Declares a primitive that a native function of the same name implements.
const fn native(native: &'static Native, scheme: &'static str, off_heap: Option<OffHeapFn>) -> Primitive {
    let implementation = Implementation::Native(native);
    Primitive { name: native.name, scheme, arity: arity(scheme), implementation, off_heap }
}

/// Declares a primitive whose Rust function takes the context and raw words, and returns `Result<Word, Fault>`.
///
/// The brackets name the words, evidence first. `owning N` says that the function owns the word at
/// that position, counted from zero. It borrows the others.
macro_rules! raw {
    (
        $name:literal, $scheme:literal, $effect:ident,
        $function:path [$($word:ident),*] $(, owning $position:literal)*
    ) => {{
        unsafe extern "C" fn call(context: &mut Context, a: Word, b: Word, c: Word, d: Word, e: Word) -> Word {
            let [$($word,)* ..] = [a, b, c, d, e];
            #[allow(unused_unsafe, reason = "some of the functions are safe")]
            // SAFETY: compiled code passes the evidence and the arguments of the scheme.
            let result = unsafe { $function(context, $($word),*) };
            context.native_result(result)
        }
        const NATIVE: Native = Native::new($name, call, Effect::$effect)$(.owning($position))*;
        native(&NATIVE, $scheme, None)
    }};
}

/// Declares a primitive that is a safe Rust function, which borrows all its arguments.
///
/// The brackets list the function's parameters. Their types must match the scheme, but only
/// their number is checked. The fuel for the arguments is paid before the function runs, and covers work that is
/// linear in them. A function that may do more takes the [`Resources`] as its first parameter and
/// pays as it goes. Its row says `with resources`.
macro_rules! safe {
    (
        $name:literal, $scheme:literal, $effect:ident,
        $function:path [$($argument:ident: $parameter:ty),*] $(with $resources:ident)?
    ) => {{
        unsafe extern "C" fn call(context: &mut Context, a: Word, b: Word, c: Word, d: Word, e: Word) -> Word {
            let words = [a, b, c, d, e].map(Word::to_le_bytes);
            let mut reader = NativeArguments::new(&words);
            // SAFETY: compiled code passes the arguments of the scheme, and they outlive the call.
            let ($($argument,)*) = unsafe { ($(<$parameter>::from_native(&mut reader),)*) };
            if reader.fuel_cost != 0 && let Err(fault) = context.consume_fuel(reader.fuel_cost) {
                return context.native_result(Err(fault));
            }
            $(let $resources: &mut dyn Resources = context;)?
            let output = $function($($resources,)? $($argument),*);
            let result = output.into_word(context);
            context.native_result(result)
        }
        let call_off_heap: OffHeapFn = |resources, values| {
            let mut reader = OffHeapArguments::new(values);
            $(let $argument = <$parameter>::from_off_heap(&mut reader);)*
            resources.consume_fuel(reader.fuel_cost)?;
            $(let $resources = &mut *resources;)?
            $function($($resources,)? $($argument),*).into_off_heap(resources)
        };
        assert!(arity($scheme) == 0 $(+ <$parameter as Argument>::ARITY)*, "the parameters do not match the scheme");
        const NATIVE: Native = Native::new($name, call, Effect::$effect);
        native(&NATIVE, $scheme, Some(call_off_heap))
    }};
}

/// Every primitive, grouped by the library module that it belongs to.
#[rustfmt::skip]
pub static PRIMITIVES: &[Primitive] = &[
    safe!("fail", "String -> a", Diverges, generic::fail[evidence: UnusedEvidence, message: &str]),
    safe!("_library_error", "String -> a", Diverges, generic::library_error[evidence: UnusedEvidence, message: &str]),
    raw!("trace", "String -> a -> a where a :: Data", MayFail, generic::trace[descriptor, label, value], owning 2),
    raw!("_mute_trace", "Bool -> Bool", MayFail, generic::mute_trace[is_muted]),
    raw!("show", "a -> String where a :: Data", MayHitLimit, generic::show[descriptor, value]),
    raw!("_text", "a -> String where a :: Data", MayHitLimit, generic::interpolate[descriptor, value]),
    raw!("_host", "Int -> a -> b where a :: Data, b :: Data", MayFail,
        crate::host::call_function[argument_descriptor, result_descriptor, index, argument], owning 3),
    intrinsic("compare", "a -> a -> Int where a :: Data", Intrinsic::Compare),
    intrinsic("abs", "a -> a where a :: Num", Intrinsic::Abs),
    intrinsic("_add", "Int -> Int -> Int", Intrinsic::WrappingAdd),
    intrinsic("_sub", "Int -> Int -> Int", Intrinsic::WrappingSub),
    intrinsic("_below", "Int -> Int -> Bool", Intrinsic::UnsignedLess),

    intrinsic("Int.to_float", "Int -> Float", Intrinsic::ToFloat),
    safe!("Int.parse", "String -> Option Int", MayHitLimit, number::parse_int[text: &str]),
    intrinsic("Int.wrapping_add", "Int -> Int -> Int", Intrinsic::WrappingAdd),
    intrinsic("Int.wrapping_mul", "Int -> Int -> Int", Intrinsic::WrappingMul),
    intrinsic("Int.bit_and", "Int -> Int -> Int", Intrinsic::BitAnd),
    intrinsic("Int.bit_or", "Int -> Int -> Int", Intrinsic::BitOr),
    intrinsic("Int.bit_xor", "Int -> Int -> Int", Intrinsic::BitXor),
    intrinsic("Int.shift_left", "Int -> Int -> Int", Intrinsic::ShiftLeft),
    intrinsic("Int.shift_right", "Int -> Int -> Int", Intrinsic::ShiftRight),

    intrinsic("Float._truncate", "Float -> Int", Intrinsic::Truncate),
    intrinsic("Float._floor", "Float -> Float", Intrinsic::Floor),
    intrinsic("Float._ceil", "Float -> Float", Intrinsic::Ceil),
    safe!("Float._out_of_range", "Float -> a", Diverges, number::out_of_range[evidence: UnusedEvidence, x: f64]),
    intrinsic("Float.sqrt", "Float -> Float", Intrinsic::Sqrt),
    safe!("Float.exp", "Float -> Float", None, f64::exp[x: f64]),
    safe!("Float.log", "Float -> Float", None, f64::ln[x: f64]),
    safe!("Float.log2", "Float -> Float", None, f64::log2[x: f64]),
    safe!("Float.log10", "Float -> Float", None, f64::log10[x: f64]),
    safe!("Float.sin", "Float -> Float", None, f64::sin[x: f64]),
    safe!("Float.cos", "Float -> Float", None, f64::cos[x: f64]),
    safe!("Float.tan", "Float -> Float", None, f64::tan[x: f64]),
    safe!("Float.asin", "Float -> Float", None, f64::asin[x: f64]),
    safe!("Float.acos", "Float -> Float", None, f64::acos[x: f64]),
    safe!("Float.atan", "Float -> Float", None, f64::atan[x: f64]),
    safe!("Float.atan2", "Float -> Float -> Float", None, f64::atan2[y: f64, x: f64]),
    safe!("Float.pow", "Float -> Float -> Float", None, f64::powf[x: f64, y: f64]),
    safe!("Float.parse", "String -> Option Float", MayHitLimit, number::parse_float[text: &str]),
    safe!("Float.fixed", "Int -> Float -> String", MayHitLimit, number::fixed[decimals: i64, x: f64]),

    native(&builtin::STRING_LENGTH, "String -> Int", None),
    native(&builtin::STRING_SLICE, "Int -> Int -> String -> String", None),
    safe!("String.split", "String -> String -> List String", MayHitLimit, string::split[separator: &str, text: &str]),
    safe!("String.join", "String -> List String -> String", MayHitLimit,
        string::join[separator: &str, parts: StringList]),
    safe!("String.contains", "String -> String -> Bool", MayHitLimit, string::contains[part: &str, text: &str]),
    safe!("String.starts_with", "String -> String -> Bool", MayHitLimit,
        string::starts_with[prefix: &str, text: PartlyRead]),
    safe!("String.ends_with", "String -> String -> Bool", MayHitLimit,
        string::ends_with[suffix: &str, text: PartlyRead]),
    safe!("String.replace", "String -> String -> String -> String", MayHitLimit,
        string::replace[old: &str, new: &str, text: &str]),
    native(&builtin::STRING_TRIM, "String -> String", None),
    safe!("String.to_upper", "String -> String", MayHitLimit, string::to_upper[text: &str] with resources),
    safe!("String.to_lower", "String -> String", MayHitLimit, string::to_lower[text: &str] with resources),
    safe!("String.chars", "String -> List String", MayHitLimit, string::chars[text: &str]),
    safe!("String.lines", "String -> List String", MayHitLimit, string::lines[text: &str]),
    safe!("String.words", "String -> List String", MayHitLimit, string::words[text: &str]),
    safe!("String.codes", "String -> List Int", MayHitLimit, string::codes[text: &str] with resources),
    safe!("String.from_codes", "List Int -> String", MayFail, string::from_codes[codes: IntList] with resources),
    safe!("String.index_of", "String -> String -> Option Int", MayHitLimit,
        string::index_of[part: &str, text: PartlyRead] with resources),
    safe!("String.reverse", "String -> String", MayHitLimit, string::reverse[text: &str] with resources),
    safe!("String.repeat", "Int -> String -> String", MayHitLimit, string::repeat[count: i64, text: &str]),

    raw!("List.sort", "List a -> List a where a :: Data", MayHitLimit, sort::sort[descriptor, list], owning 1),
    raw!("List._sort_by", "Array k -> List a -> List a where k :: Data", MayHitLimit,
        sort::sort_by[key_descriptor, item_rep, keys, list], owning 3),

    raw!("Array.make", "Int -> a -> Array a", MayHitLimit, array::make[rep, length, element]),
    raw!("Array._reserve", "Int -> Array a", MayHitLimit, array::reserve[rep, capacity]),
    intrinsic("Array.length", "Array a -> Int", Intrinsic::ArrayLength),
    intrinsic("Array._get", "Int -> Array a -> a", Intrinsic::ArrayGet),
    intrinsic("Array._unshare", "Array a -> Array a", Intrinsic::ArrayUnshare),
    intrinsic("Array._take", "Int -> Array a -> a", Intrinsic::ArrayTake),
    intrinsic("Array._put", "Int -> b -> Array a -> Array a", Intrinsic::ArrayPut),
    intrinsic("Array._fits", "(a -> b) -> Bool", Intrinsic::ArrayFits),
    intrinsic("Array._retag", "Array a -> Array b", Intrinsic::ArrayRetag),
    intrinsic("Array._grow", "Array a -> Array a", Intrinsic::ArrayGrow),
    raw!("Array._shrink", "Array a -> Array a", MayHitLimit, array::shrink[rep, array], owning 1),
    safe!("Array._out_of_bounds", "Int -> Int -> a", Diverges,
        array::out_of_bounds[evidence: UnusedEvidence, index: i64, length: i64]),

    raw!("Dict._new_index", "Int -> Array Int", MayHitLimit, dict::new_index[size]),
    raw!("Dict._find", "k -> Array Int -> Array k -> Int where k :: Data", MayHitLimit,
        dict::find[descriptor, key, index, keys]),
    raw!("Dict._link", "Int -> Int -> Int -> Array Int -> Array Int", MayHitLimit,
        dict::link[locator, position, size, index], owning 3),
    raw!("Dict._unlink", "Int -> Array Int -> Array Int", MayHitLimit, dict::unlink[locator, index], owning 1),
    raw!("Dict._renumber", "Int -> Array Int -> Array Int -> Array Int", MayHitLimit,
        dict::renumber[size, gaps, index]),
    raw!("Dict._vacate", "Int -> Array a -> Array a", MayHitLimit, dict::vacate[rep, position, array], owning 2),

    safe!("Json.parse", "String -> Result Json String", MayHitLimit, json::parse[text: &str]),
    raw!("Json.decode", "Json -> Result a String where a :: Data", MayHitLimit, json::decode[descriptor, value]),
    raw!("Json.encode", "a -> Result Json String where a :: Data", MayHitLimit, json::encode[descriptor, value]),
    safe!("Json.get", "String -> Json -> Option Json", MayHitLimit, json::get[key: &str, object: Json]),
    safe!("Json.keys", "Json -> List String", MayHitLimit, json::keys[object: Json] with resources),
    safe!("Json.type_of", "Json -> String", MayHitLimit, json::type_of[value: Json]),
    safe!("Json._merge_objects", "Json -> Json -> Json", MayHitLimit,
        json_merge::merge_objects[first: Json, second: Json] with resources),

    safe!("Regex.matches", "String -> String -> Bool", MayFail,
        regex::matches[pattern: &str, text: Haystack] with resources),
    safe!("Regex.find", "String -> String -> Option String", MayFail,
        regex::find[pattern: &str, text: Haystack] with resources),
    safe!("Regex.find_all", "String -> String -> List String", MayFail,
        regex::find_all[pattern: &str, text: Haystack] with resources),
    safe!("Regex.captures", "String -> String -> Option (List String)", MayFail,
        regex::captures[pattern: &str, text: Haystack] with resources),
    safe!("Regex.split", "String -> String -> List String", MayFail,
        regex::split[pattern: &str, text: Haystack] with resources),
    safe!("Regex.replace", "String -> String -> String -> String", MayFail,
        regex::replace[pattern: &str, replacement: &str, text: Haystack] with resources),

    safe!("Time.parse", "String -> Option Int", MayHitLimit, time::parse[text: &str]),
    safe!("Time.format", "Int -> String", MayFail, time::format[instant: i64]),
    safe!("Time.parse_with", "String -> String -> Option Int", MayFail, time::parse_with[format: &str, text: &str]),
    safe!("Time.format_with", "String -> Int -> String", MayFail,
        time::format_with[format: &str, instant: i64] with resources),
];
