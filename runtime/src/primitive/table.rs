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
//! The third column of the first two forms is the function's [`Effect`]. A test requires that the
//! manual's page on the library has a row for each name that is not internal.

use super::argument::{
    Argument, AvailableBytes, NativeArguments, OffHeapArguments, PartlyRead, StringList, UnusedEvidence,
};
use super::output::Output;
use super::{
    Implementation, Intrinsic, OffHeapFn, Primitive, RegexCache, array, dict, generic, json, number, regex, sort,
    string, time,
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
/// The brackets list the types of the function's parameters. They must match the scheme, but only
/// their number is checked. The fuel for the arguments is paid after the function has run, and before
/// its result is built.
macro_rules! safe {
    ($name:literal, $scheme:literal, $effect:ident, $function:path [$($parameter:ty),*]) => {{
        unsafe extern "C" fn call(context: &mut Context, a: Word, b: Word, c: Word, d: Word, e: Word) -> Word {
            // SAFETY: going through a raw pointer detaches this borrow from the context, which is needed
            // again to build the result. No result borrows the cache, so it is out of use by then.
            let regexes = unsafe { &*&raw const context.regexes };
            let words = [a, b, c, d, e].map(Word::to_le_bytes);
            let mut arguments = NativeArguments::new(&words, regexes, context.heap.available_bytes());
            // SAFETY: compiled code passes the arguments of the scheme, and they outlive the call.
            let output = unsafe { $function($(<$parameter>::from_native(&mut arguments)),*) };
            if arguments.fuel_cost != 0 && let Err(fault) = context.consume_fuel(arguments.fuel_cost) {
                return context.native_result(Err(fault));
            }
            let result = output.into_word(context);
            context.native_result(result)
        }
        let call_off_heap: OffHeapFn = |regexes, values| {
            let mut arguments = OffHeapArguments::new(values, regexes);
            $function($(<$parameter>::from_off_heap(&mut arguments)),*).into_off_heap()
        };
        assert!(arity($scheme) == 0 $(+ <$parameter as Argument>::ARITY)*, "the parameters do not match the scheme");
        const NATIVE: Native = Native::new($name, call, Effect::$effect);
        native(&NATIVE, $scheme, Some(call_off_heap))
    }};
}

/// Every primitive, grouped by the library module that it belongs to.
#[rustfmt::skip]
pub static PRIMITIVES: &[Primitive] = &[
    safe!("fail", "String -> a", Diverges, generic::fail[UnusedEvidence, &str]),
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
    safe!("Int.parse", "String -> Option Int", MayHitLimit, number::parse_int[&str]),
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
    safe!("Float._out_of_range", "Float -> a", Diverges, number::out_of_range[UnusedEvidence, f64]),
    intrinsic("Float.sqrt", "Float -> Float", Intrinsic::Sqrt),
    safe!("Float.exp", "Float -> Float", None, f64::exp[f64]),
    safe!("Float.log", "Float -> Float", None, f64::ln[f64]),
    safe!("Float.sin", "Float -> Float", None, f64::sin[f64]),
    safe!("Float.cos", "Float -> Float", None, f64::cos[f64]),
    safe!("Float.pow", "Float -> Float -> Float", None, f64::powf[f64, f64]),
    safe!("Float.parse", "String -> Option Float", MayHitLimit, number::parse_float[&str]),
    safe!("Float.fixed", "Int -> Float -> String", MayHitLimit, number::fixed[i64, f64]),

    native(&builtin::STRING_LENGTH, "String -> Int", None),
    native(&builtin::STRING_SLICE, "Int -> Int -> String -> String", None),
    safe!("String.split", "String -> String -> List String", MayHitLimit, string::split[&str, &str]),
    safe!("String.join", "String -> List String -> String", MayHitLimit, string::join[&str, StringList]),
    safe!("String.contains", "String -> String -> Bool", MayHitLimit, string::contains[&str, &str]),
    safe!("String.starts_with", "String -> String -> Bool", MayHitLimit, string::starts_with[&str, PartlyRead]),
    safe!("String.ends_with", "String -> String -> Bool", MayHitLimit, string::ends_with[&str, PartlyRead]),
    safe!("String.replace", "String -> String -> String -> String", MayHitLimit, string::replace[&str, &str, &str]),
    native(&builtin::STRING_TRIM, "String -> String", None),
    safe!("String.to_upper", "String -> String", MayHitLimit, str::to_uppercase[&str]),
    safe!("String.to_lower", "String -> String", MayHitLimit, str::to_lowercase[&str]),
    safe!("String.chars", "String -> List String", MayHitLimit, string::chars[&str]),
    safe!("String.repeat", "Int -> String -> String", MayHitLimit, string::repeat[i64, &str]),

    raw!("List.sort", "List a -> List a where a :: Data", MayHitLimit, sort::sort[descriptor, list], owning 1),
    raw!("List._sort_by", "List k -> List a -> List a where k :: Data", MayHitLimit,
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
    safe!("Array._out_of_bounds", "Int -> Int -> a", Diverges, array::out_of_bounds[UnusedEvidence, i64, i64]),

    raw!("Dict._new_index", "Int -> Array Int", MayHitLimit, dict::new_index[size]),
    raw!("Dict._find", "k -> Array Int -> Array k -> Int where k :: Data", MayHitLimit,
        dict::find[descriptor, key, index, keys]),
    raw!("Dict._link", "Int -> Int -> Int -> Array Int -> Array Int", MayHitLimit,
        dict::link[locator, position, size, index], owning 3),
    raw!("Dict._unlink", "Int -> Array Int -> Array Int", MayHitLimit, dict::unlink[locator, index], owning 1),
    raw!("Dict._renumber", "Int -> Array Int -> Array Int -> Array Int", MayHitLimit,
        dict::renumber[size, gaps, index]),
    raw!("Dict._vacate", "Int -> Array a -> Array a", MayHitLimit, dict::vacate[rep, position, array], owning 2),

    safe!("Json.parse", "String -> Result Json String", MayHitLimit, json::parse[&str]),
    raw!("Json.decode", "Json -> Result a String where a :: Data", MayHitLimit, json::decode[descriptor, value]),
    raw!("Json.encode", "a -> Result Json String where a :: Data", MayHitLimit, json::encode[descriptor, value]),
    safe!("Json.get", "String -> Json -> Option Json", MayHitLimit, json::get[&str, Json]),

    safe!("Regex.matches", "String -> String -> Bool", MayFail, regex::matches[&RegexCache, &str, &str]),
    safe!("Regex.find", "String -> String -> Option String", MayFail, regex::find[&RegexCache, &str, &str]),
    safe!("Regex.find_all", "String -> String -> List String", MayFail, regex::find_all[&RegexCache, &str, &str]),
    safe!("Regex.captures", "String -> String -> Option (List String)", MayFail,
        regex::captures[&RegexCache, &str, &str]),
    safe!("Regex.split", "String -> String -> List String", MayFail, regex::split[&RegexCache, &str, &str]),
    safe!("Regex.replace", "String -> String -> String -> String", MayFail,
        regex::replace[&RegexCache, AvailableBytes, &str, &str, &str]),

    safe!("Time.parse", "String -> Option Int", MayHitLimit, time::parse[&str]),
    safe!("Time.format", "Int -> String", MayFail, time::format[i64]),
    safe!("Time.parse_with", "String -> String -> Option Int", MayFail, time::parse_with[&str, &str]),
    safe!("Time.format_with", "String -> Int -> String", MayFail, time::format_with[&str, i64]),
];
