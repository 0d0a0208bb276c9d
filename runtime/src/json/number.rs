//! Decimal numbers, taken exactly as they are written.

use std::cmp::Ordering;

/// `±0.d₁d₂… × 10^exponent`, where the digits are those of `head` and `tail` and neither end is a zero.
#[derive(Clone, Copy, Debug)]
pub struct Decimal<'a> {
    sign: i8,
    exponent: i64,
    head: &'a str,
    tail: &'a str,
}

impl<'a> Decimal<'a> {
    /// Takes JSON's numbers, and also `+1`, `007`, `1.` and `.5`.
    pub fn parse(text: &'a str) -> Option<Self> {
        Self::parse_with('.', text)
    }

    pub fn parse_with(point: char, text: &'a str) -> Option<Self> {
        let digits = |text: &'a str| text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
        let unsigned = |text: &'a str| text.strip_prefix(['-', '+']).unwrap_or(text);
        let (whole, rest) = digits(unsigned(text));
        let (fraction, rest) = rest.strip_prefix(point).map_or(("", rest), digits);
        if whole.is_empty() && fraction.is_empty() {
            return None;
        }
        let scale = match rest.strip_prefix(['e', 'E']) {
            None if rest.is_empty() => 0,
            Some(scale) if matches!(digits(unsigned(scale)), (found, "") if !found.is_empty()) => {
                let size = unsigned(scale).parse::<i64>().unwrap_or(i64::MAX).min(1 << 60);
                if scale.starts_with('-') { -size } else { size }
            }
            _ => return None,
        };
        let head = whole.trim_start_matches('0');
        let tail = if head.is_empty() { fraction.trim_start_matches('0') } else { fraction };
        let exponent = scale + head.len() as i64 - (fraction.len() - tail.len()) as i64;
        let tail = tail.trim_end_matches('0');
        let head = if tail.is_empty() { head.trim_end_matches('0') } else { head };
        Some(match (head, tail) {
            ("", "") => Self { sign: 0, exponent: 0, head, tail },
            _ => Self { sign: if text.starts_with('-') { -1 } else { 1 }, exponent, head, tail },
        })
    }

    fn digits(&self) -> impl Iterator<Item = u8> + use<'a> {
        self.head.bytes().chain(self.tail.bytes())
    }

    pub fn is_whole(&self) -> bool {
        self.exponent >= (self.head.len() + self.tail.len()) as i64
    }

    /// The number, if it is whole and fits.
    pub fn to_int(self) -> Option<i64> {
        if !self.is_whole() || self.exponent > 19 {
            return None;
        }
        let digits = self.digits().chain(std::iter::repeat(b'0')).take(self.exponent as usize);
        let size = digits.fold(0, |size, digit| size * 10 + i128::from(digit - b'0'));
        (size * i128::from(self.sign)).try_into().ok()
    }
}

impl Ord for Decimal<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.sign.cmp(&other.sign).then_with(|| {
            let size = self.exponent.cmp(&other.exponent).then_with(|| self.digits().cmp(other.digits()));
            if self.sign < 0 { size.reverse() } else { size }
        })
    }
}

impl PartialOrd for Decimal<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Decimal<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Decimal<'_> {}
