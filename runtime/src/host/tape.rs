//! Tapes: the values of a host as it gave them, which ride along with a `Json` or a remainder.
//!
//! JSON cannot hold every value of a host. It has no infinity, it writes `Some(None)` as it writes `None`, and its keys
//! are strings. So the host records such a value on a tape, and the store attaches that to the text. The program sees
//! only the text. If the value comes back, the host reads only the tape.
//!
//! ```text
//! value    Order { id: 7, note: Some(None) }
//! text     {"id":7,"note":null}
//! tape     Map(Name("id"), U32(7), Name("note"), Some(None))
//! ```
//!
//! A token is a byte for its tag, and then its payload. The payload of a group is its length and then its tokens, so a
//! reader passes over any value in one step.

use std::{ptr, slice, str};

use crate::failure::Fault;

/// The length of a string or a group, in bytes.
type Length = u32;

/// An empty tape gives its memory back if it has room for more than this.
const MAX_IDLE_CAPACITY_BYTES: usize = 1 << 20;

/// The tokens that contain others.
#[derive(Clone, Copy)]
pub enum Group {
    Some,
    Sequence,
    Map,
}

/// Defines [`Token`] and its encoding, given the tokens that hold a number, those that hold a string, and those that
/// hold nothing.
macro_rules! tokens {
    (
        numbers { $($number:ident($number_type:ty),)* }
        strings { $($(#[$string_doc:meta])* $string:ident,)* }
        marks { $($(#[$mark_doc:meta])* $mark:ident,)* }
    ) => {
        /// One value on a tape.
        #[derive(Clone, Copy)]
        pub enum Token<'a> {
            $($number($number_type),)*
            $($(#[$string_doc])* $string(&'a str),)*
            $($(#[$mark_doc])* $mark,)*
            Bool(bool),
            Char(char),
            Bytes(&'a [u8]),
            /// The name of a field or a variant. The tape holds its address, and not a copy.
            Name(&'static str),
            /// The content of an option, which is one token.
            Some(Tokens<'a>),
            Sequence(Tokens<'a>),
            /// Keys and their values in turn.
            Map(Tokens<'a>),
        }

        #[derive(Clone, Copy)]
        #[repr(u8)]
        enum Tag { $($number,)* $($string,)* $($mark,)* Bool, Char, Bytes, Name, Some, Sequence, Map }

        impl Tape {
            /// Appends a token. It fails if the token is too long for any text to hold.
            #[inline(always)]
            pub fn push(&mut self, token: Token) -> Result<(), Fault> {
                match token {
                    $(Token::$number(number) => self.write(Tag::$number, number.to_ne_bytes()),)*
                    $(Token::$string(text) => self.write_bytes(Tag::$string, text.as_bytes())?,)*
                    $(Token::$mark => self.write(Tag::$mark, []),)*
                    Token::Bool(truth) => self.write(Tag::Bool, [truth.into()]),
                    Token::Char(character) => self.write(Tag::Char, u32::from(character).to_ne_bytes()),
                    Token::Bytes(bytes) => self.write_bytes(Tag::Bytes, bytes)?,
                    Token::Name(name) => self.write_name(name),
                    Token::Some(content) => self.write_bytes(Tag::Some, content.bytes)?,
                    Token::Sequence(items) => self.write_bytes(Tag::Sequence, items.bytes)?,
                    Token::Map(members) => self.write_bytes(Tag::Map, members.bytes)?,
                }
                Ok(())
            }
        }

        impl<'a> Iterator for Tokens<'a> {
            type Item = Token<'a>;

            #[inline(always)]
            fn next(&mut self) -> Option<Token<'a>> {
                if self.bytes.is_empty() {
                    return None;
                }
                // SAFETY: the bytes are whole tokens, so a tag comes first, and then what `push` writes after that tag.
                unsafe {
                    Some(match self.read::<Tag>() {
                        $(Tag::$number => Token::$number(self.read()),)*
                        $(Tag::$string => Token::$string(str::from_utf8_unchecked(self.read_bytes())),)*
                        $(Tag::$mark => Token::$mark,)*
                        Tag::Bool => Token::Bool(self.read()),
                        Tag::Char => Token::Char(self.read()),
                        Tag::Bytes => Token::Bytes(self.read_bytes()),
                        Tag::Name => Token::Name(self.read_name()),
                        Tag::Some => Token::Some(Tokens::new(self.read_bytes())),
                        Tag::Sequence => Token::Sequence(Tokens::new(self.read_bytes())),
                        Tag::Map => Token::Map(Tokens::new(self.read_bytes())),
                    })
                }
            }
        }
    };
}

tokens! {
    numbers {
        I8(i8), I16(i16), I32(i32), I64(i64), I128(i128),
        U8(u8), U16(u16), U32(u32), U64(u64), U128(u128),
        F32(f32), F64(f64),
    }
    strings {
        String,
        /// A number in JSON's notation, which no other token would give back digit for digit.
        Decimal,
        /// Valid JSON, which the host wants to keep as it is written.
        RawJson,
    }
    marks {
        None,
        Unit,
        /// Stands for the value of a field that the host has left out.
        Omitted,
        /// Stands for the value of a field that the program names, and that therefore lives in a slot of the record.
        Moved,
    }
}

/// A tape that is being recorded.
#[derive(Default)]
pub struct Tape {
    /// Whole tokens. A group that is open has the length zero.
    bytes: Vec<u8>,
    /// The offset of the first token in each open group, outermost first.
    open_groups: Vec<usize>,
}

impl Tape {
    /// The size of the tag and the length that come before the tokens of a group.
    const GROUP_HEADER_BYTES: usize = size_of::<Tag>() + size_of::<Length>();

    /// Starts a group, to which the tokens that follow belong.
    #[inline]
    pub fn open(&mut self, group: Group) {
        let tag = match group {
            Group::Some => Tag::Some,
            Group::Sequence => Tag::Sequence,
            Group::Map => Tag::Map,
        };
        self.write(tag, Length::to_ne_bytes(0));
        self.open_groups.push(self.bytes.len());
    }

    /// Ends the innermost open group. It fails if the group is too long for any text to hold.
    #[inline]
    pub fn close(&mut self) -> Result<(), Fault> {
        let start = self.open_groups.pop().expect("a group is open");
        let length = Length::try_from(self.bytes.len() - start).map_err(|_| Fault::Memory)?;
        self.bytes[start - size_of::<Length>()..start].copy_from_slice(&length.to_ne_bytes());
        Ok(())
    }

    /// Removes the innermost open group, with its tokens.
    #[inline]
    pub fn discard(&mut self) {
        let start = self.open_groups.pop().expect("a group is open");
        self.bytes.truncate(start - Self::GROUP_HEADER_BYTES);
        if self.bytes.is_empty() {
            self.clear();
        }
    }

    /// Replaces the first token of the innermost open group with its content, if that token is a `Some`.
    pub fn unwrap_some(&mut self) {
        if let (Some(&start), Some(Token::Some(_))) = (self.open_groups.last(), self.tokens().next()) {
            self.bytes.drain(start..start + Self::GROUP_HEADER_BYTES);
        }
    }

    #[inline]
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.open_groups.clear();
        if self.bytes.capacity() > MAX_IDLE_CAPACITY_BYTES {
            self.bytes = Vec::new();
        }
    }

    /// Returns the tokens of the innermost open group, or those of the whole tape if none is open.
    #[inline]
    pub fn tokens(&self) -> Tokens<'_> {
        let start = self.open_groups.last().copied().unwrap_or(0);
        // SAFETY: a group starts between two tokens.
        unsafe { Tokens::new(&self.bytes[start..]) }
    }

    #[inline(always)]
    fn write<const N: usize>(&mut self, tag: Tag, payload: [u8; N]) {
        self.bytes.reserve(size_of::<Tag>() + N);
        let length = self.bytes.len();
        // SAFETY: the room has just been reserved, and all of it is written.
        unsafe {
            let end = self.bytes.as_mut_ptr().add(length);
            end.write(tag as u8);
            end.add(size_of::<Tag>()).cast::<[u8; N]>().write(payload);
            self.bytes.set_len(length + size_of::<Tag>() + N);
        }
    }

    #[inline]
    fn write_bytes(&mut self, tag: Tag, bytes: &[u8]) -> Result<(), Fault> {
        let length = Length::try_from(bytes.len()).map_err(|_| Fault::Memory)?;
        // With the room reserved, nothing can panic and leave half a token.
        self.bytes.reserve(Self::GROUP_HEADER_BYTES + bytes.len());
        self.write(tag, length.to_ne_bytes());
        self.bytes.extend_from_slice(bytes);
        Ok(())
    }

    #[inline(always)]
    fn write_name(&mut self, name: &'static str) {
        let mut payload = [0; 2 * size_of::<usize>()];
        let (address, length) = payload.split_at_mut(size_of::<usize>());
        address.copy_from_slice(&name.as_ptr().expose_provenance().to_ne_bytes());
        length.copy_from_slice(&name.len().to_ne_bytes());
        self.write(Tag::Name, payload);
    }
}

/// An iterator over tokens that follow each other on a tape.
#[derive(Clone, Copy, Default)]
pub struct Tokens<'a> {
    bytes: &'a [u8],
}

impl<'a> Tokens<'a> {
    /// # Safety
    /// The bytes are whole tokens, which a [`Tape`] of this process has written.
    #[inline(always)]
    pub(super) unsafe fn new(bytes: &'a [u8]) -> Self {
        Self { bytes }
    }

    #[inline(always)]
    pub(super) fn as_bytes(self) -> &'a [u8] {
        self.bytes
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.bytes.is_empty()
    }

    /// Returns the next token without taking it.
    #[inline]
    pub fn first(mut self) -> Option<Token<'a>> {
        self.next()
    }

    /// Takes the next token if it is a name.
    #[inline(always)]
    pub fn next_name(&mut self) -> Option<&'static str> {
        // SAFETY: the payload of a name follows its tag.
        if self.take_tag(Tag::Name) { Some(unsafe { self.read_name() }) } else { None }
    }

    /// Takes the next token if it is [`Token::Moved`], and returns whether it is.
    #[inline(always)]
    pub fn next_is_moved(&mut self) -> bool {
        self.take_tag(Tag::Moved)
    }

    /// Takes the tag of the next token if it is this one. The caller must then take the payload.
    #[inline(always)]
    fn take_tag(&mut self, tag: Tag) -> bool {
        match self.bytes {
            [first, rest @ ..] if *first == tag as u8 => self.bytes = rest,
            _ => return false,
        }
        true
    }

    /// Takes the next key of a map, with its value. It passes over the fields that the host has left out.
    pub fn next_member(&mut self) -> Option<(Token<'a>, Token<'a>)> {
        loop {
            let key = self.next()?;
            let value = self.next()?;
            if !matches!(value, Token::Omitted) {
                return Some((key, value));
            }
        }
    }

    /// # Safety
    /// So many bytes are left.
    #[inline(always)]
    unsafe fn take_bytes(&mut self, count: usize) -> &'a [u8] {
        // SAFETY: the count is within the slice.
        let (taken, rest) = unsafe { self.bytes.split_at_unchecked(count) };
        self.bytes = rest;
        taken
    }

    /// # Safety
    /// The next bytes are those of a `T`.
    #[inline(always)]
    unsafe fn read<T: Copy>(&mut self) -> T {
        // SAFETY: the bytes are there, and are a valid `T`.
        unsafe { self.take_bytes(size_of::<T>()).as_ptr().cast::<T>().read_unaligned() }
    }

    /// # Safety
    /// The next bytes are a length, and then so many more.
    #[inline(always)]
    unsafe fn read_bytes(&mut self) -> &'a [u8] {
        // SAFETY: both the length and what it counts are there.
        unsafe {
            let length = self.read::<Length>();
            self.take_bytes(length as usize)
        }
    }

    /// # Safety
    /// The next bytes are the payload of a name.
    #[inline(always)]
    unsafe fn read_name(&mut self) -> &'static str {
        // SAFETY: the address and the length are those of a static string, whose provenance has been exposed.
        unsafe {
            let [address, length] = self.read::<[usize; 2]>();
            str::from_utf8_unchecked(slice::from_raw_parts(ptr::with_exposed_provenance(address), length))
        }
    }
}

impl<'a> Token<'a> {
    /// Returns the text of a string or a name.
    #[inline(always)]
    pub fn as_str(self) -> Option<&'a str> {
        match self {
            Token::String(text) | Token::Name(text) => Some(text),
            _ => None,
        }
    }
}
