//! Converts between `f32` and `Float` so that every `f32` comes back with the same bits.
//!
//! A cast does that for all but a NaN, whose payload it may change.

/// How many more bits the significand of an `f64` has.
const EXTRA_BITS: u32 = f64::MANTISSA_DIGITS - f32::MANTISSA_DIGITS;
/// The bits of an `f32` that hold the payload of a NaN.
const PAYLOAD_MASK: u32 = (1 << (f32::MANTISSA_DIGITS - 1)) - 1;

pub fn widen(number: f32) -> f64 {
    if !number.is_nan() {
        return number.into();
    }
    let infinity = if number.is_sign_negative() { f64::NEG_INFINITY } else { f64::INFINITY };
    f64::from_bits(infinity.to_bits() | (u64::from(number.to_bits() & PAYLOAD_MASK) << EXTRA_BITS))
}

pub fn narrow_nan(nan: f64) -> f32 {
    let payload = (nan.to_bits() >> EXTRA_BITS) as u32 & PAYLOAD_MASK;
    if payload == 0 {
        return f32::NAN;
    }
    let infinity = if nan.is_sign_negative() { f32::NEG_INFINITY } else { f32::INFINITY };
    f32::from_bits(infinity.to_bits() | payload)
}

/// Returns the `f64` that is read from the JSON of an `f32`. For `0.1` that is `0.1`, and not `0.10000000149…`.
pub fn widen_as_decimal(number: f32) -> f64 {
    if !number.is_finite() {
        return widen(number);
    }
    number.to_string().parse().expect("a float is written as a number")
}
