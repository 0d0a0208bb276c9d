//! Every primitive: its name, its scheme and its implementation.

use super::plain::{Argument, Evidence, Output, Plains, Room, Text, Texts, Words};
use super::{Implementation, Intrinsic, Patterns, Primitive, collection, generic, json, number, pattern, text, time};
use crate::context::Context;
use crate::json::Json;
use crate::native::{Effect, Native};
use crate::object::Word;

/// The arrows of a scheme outside brackets.
const fn arity(scheme: &str) -> usize {
    let (bytes, mut at, mut depth, mut arrows) = (scheme.as_bytes(), 0, 0, 0);
    while at < bytes.len() {
        match bytes[at] {
            b'(' => depth += 1,
            b')' => depth -= 1,
            b'>' if depth == 0 => arrows += 1,
            _ => {}
        }
        at += 1;
    }
    arrows
}

const fn intrinsic(name: &'static str, scheme: &'static str, intrinsic: Intrinsic) -> Primitive {
    Primitive { name, scheme, arity: arity(scheme), implementation: Implementation::Intrinsic(intrinsic), plain: None }
}

/// A function on words, of which it consumes those in the mask. Evidence counts as arguments.
macro_rules! native {
    ($name:literal, $scheme:literal, $effect:ident, $consumes:literal, $function:path [$($index:literal),*]) => {{
        unsafe extern "C" fn call(context: &mut Context, a: Word, b: Word, c: Word, d: Word, e: Word) -> Word {
            #[allow(unused_unsafe, reason = "some of the functions are safe")]
            // SAFETY: compiled code passes the evidence and the arguments of the scheme.
            let result = unsafe { $function(context, $([a, b, c, d, e][$index]),*) };
            context.outcome(result)
        }
        let native = &Native { name: $name, call, consumes: $consumes, effect: Effect::$effect };
        let implementation = Implementation::Native(native);
        Primitive { name: $name, scheme: $scheme, arity: arity($scheme), implementation, plain: None }
    }};
}

/// An ordinary Rust function, which borrows its arguments.
macro_rules! plain {
    ($name:literal, $scheme:literal, $effect:ident, $function:path [$($argument:ty),*]) => {{
        unsafe extern "C" fn call(context: &mut Context, a: Word, b: Word, c: Word, d: Word, e: Word) -> Word {
            // SAFETY: compiled code passes the arguments of the scheme, which outlive the call.
            // No result borrows the patterns, so they are no longer in use when it is built.
            let (output, work) = unsafe {
                let mut words = Words::new([a, b, c, d, e], &*&raw const context.patterns, context.heap.room());
                ($function($(<$argument>::from_words(&mut words)),*), words.work)
            };
            let paid = if work == 0 { Ok(()) } else { context.burn(work) };
            let result = paid.and_then(|()| output.into_word(context));
            context.outcome(result)
        }
        assert!(arity($scheme) == 0 $(+ <$argument as Argument>::ARITY)*);
        let native = &Native { name: $name, call, consumes: 0, effect: Effect::$effect };
        Primitive {
            name: $name,
            scheme: $scheme,
            arity: arity($scheme),
            implementation: Implementation::Native(native),
            plain: Some(|patterns, values| {
                let mut plains = Plains { values: values.iter(), patterns };
                $function($(<$argument>::from_plains(&mut plains)),*).into_plain()
            }),
        }
    }};
}

#[rustfmt::skip]
pub static PRIMITIVES: &[Primitive] = &[
    plain!("fail", "String -> a", Diverges, generic::fail[Evidence, &str]),
    native!("show", "a -> String where a :: Data", Limits, 0, generic::show[0, 1]),
    native!("_text", "a -> String where a :: Data", Limits, 0, generic::text[0, 1]),
    native!("_host", "Int -> a -> b where a :: Data, b :: Data", Fails, 0b1000, crate::host::call_function[0, 1, 2, 3]),
    intrinsic("compare", "a -> a -> Int where a :: Data", Intrinsic::Compare),
    intrinsic("abs", "a -> a where a :: Num", Intrinsic::Abs),
    intrinsic("_add", "Int -> Int -> Int", Intrinsic::WrappingAdd),
    intrinsic("_sub", "Int -> Int -> Int", Intrinsic::WrappingSub),
    intrinsic("_below", "Int -> Int -> Bool", Intrinsic::Below),

    intrinsic("Int.to_float", "Int -> Float", Intrinsic::ToFloat),
    plain!("Int.parse", "String -> Option Int", Limits, number::parse_int[&str]),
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
    plain!("Float._out_of_range", "Float -> a", Diverges, number::out_of_range[Evidence, f64]),
    intrinsic("Float.sqrt", "Float -> Float", Intrinsic::Sqrt),
    plain!("Float.exp", "Float -> Float", None, f64::exp[f64]),
    plain!("Float.log", "Float -> Float", None, f64::ln[f64]),
    plain!("Float.sin", "Float -> Float", None, f64::sin[f64]),
    plain!("Float.cos", "Float -> Float", None, f64::cos[f64]),
    plain!("Float.pow", "Float -> Float -> Float", None, f64::powf[f64, f64]),
    plain!("Float.parse", "String -> Option Float", Limits, number::parse_float[&str]),
    plain!("Float.fixed", "Int -> Float -> String", Limits, number::fixed[i64, f64]),

    plain!("String.length", "String -> Int", Limits, text::length[Text]),
    plain!("String.slice", "Int -> Int -> String -> String", Limits, text::slice[i64, i64, Text]),
    plain!("String.split", "String -> String -> List String", Limits, text::split[&str, &str]),
    plain!("String.join", "String -> List String -> String", Limits, text::join[&str, Texts]),
    plain!("String.contains", "String -> String -> Bool", Limits, text::contains[&str, &str]),
    plain!("String.starts_with", "String -> String -> Bool", Limits, text::starts_with[&str, Text]),
    plain!("String.ends_with", "String -> String -> Bool", Limits, text::ends_with[&str, Text]),
    plain!("String.replace", "String -> String -> String -> String", Limits, text::replace[&str, &str, &str]),
    plain!("String.trim", "String -> String", Limits, str::trim[&str]),
    plain!("String.to_upper", "String -> String", Limits, str::to_uppercase[&str]),
    plain!("String.to_lower", "String -> String", Limits, str::to_lowercase[&str]),
    plain!("String.chars", "String -> List String", Limits, text::chars[&str]),
    plain!("String.repeat", "Int -> String -> String", Limits, text::repeat[i64, &str]),

    native!("List.sort", "List a -> List a where a :: Data", Limits, 0b10, collection::sort[0, 1]),
    native!("List._sort_by", "List k -> List a -> List a where k :: Data", Limits, 0b1000, collection::sort_by[0, 1, 2, 3]),

    native!("Array.make", "Int -> a -> Array a", Limits, 0, collection::make[0, 1, 2]),
    native!("Array._reserve", "Int -> Array a", Limits, 0, collection::reserve[0, 1]),
    intrinsic("Array.length", "Array a -> Int", Intrinsic::ArrayLength),
    intrinsic("Array._get", "Int -> Array a -> a", Intrinsic::ArrayGet),
    intrinsic("Array._unshare", "Array a -> Array a", Intrinsic::ArrayUnshare),
    intrinsic("Array._take", "Int -> Array a -> a", Intrinsic::ArrayTake),
    intrinsic("Array._put", "Int -> b -> Array a -> Array a", Intrinsic::ArrayPut),
    intrinsic("Array._retag", "Array a -> Array b", Intrinsic::ArrayRetag),
    intrinsic("Array._grow", "Array a -> Array a", Intrinsic::ArrayGrow),
    plain!("Array._out_of_bounds", "Int -> Int -> a", Diverges, collection::out_of_bounds[Evidence, i64, i64]),

    plain!("Json.parse", "String -> Result Json String", Limits, json::parse[&str]),
    native!("Json.decode", "Json -> Result a String where a :: Data", Limits, 0, json::decode[0, 1]),
    native!("Json.encode", "a -> Result Json String where a :: Data", Limits, 0, json::encode[0, 1]),
    plain!("Json.get", "String -> Json -> Option Json", Limits, json::get[&str, Json]),

    plain!("Regex.matches", "String -> String -> Bool", Fails, pattern::matches[&Patterns, &str, &str]),
    plain!("Regex.find", "String -> String -> Option String", Fails, pattern::find[&Patterns, &str, &str]),
    plain!("Regex.find_all", "String -> String -> List String", Fails, pattern::find_all[&Patterns, &str, &str]),
    plain!("Regex.captures", "String -> String -> Option (List String)", Fails, pattern::captures[&Patterns, &str, &str]),
    plain!("Regex.split", "String -> String -> List String", Fails, pattern::split[&Patterns, &str, &str]),
    plain!("Regex.replace", "String -> String -> String -> String", Fails, pattern::replace[&Patterns, Room, &str, &str, &str]),

    plain!("Time.parse", "String -> Option Int", Limits, time::parse[&str]),
    plain!("Time.format", "Int -> String", Fails, time::format[i64]),
    plain!("Time.parse_with", "String -> String -> Option Int", Fails, time::parse_with[&str, &str]),
    plain!("Time.format_with", "String -> Int -> String", Fails, time::format_with[&str, i64]),
];
