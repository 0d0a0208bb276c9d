//! Decodes text files as editors save them: in UTF-8, or in UTF-16 with a byte-order mark.

use rekind_frontend::Source;

use crate::Diagnostic;

const UTF8_BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// An error message shows at most this many bytes from the first invalid one onwards.
const MAX_BYTES_AFTER_ERROR: usize = 200;

const SAVE_AS_UTF8: &str = "save it as UTF-8";

/// Text that is not valid in its encoding.
struct InvalidText {
    encoding: &'static str,
    /// The start of the text, with a replacement character for whatever is invalid.
    shown: String,
    /// The offset in `shown` of the first invalid character.
    offset: usize,
}

/// Decodes the content of the file `name`, without its byte-order mark. An error is given the code `error_code`.
pub fn decode(name: &str, bytes: Vec<u8>, error_code: &'static str) -> Result<String, Diagnostic> {
    let unsupported = |problem: &str| Diagnostic::error(error_code, format!("{name} is {problem}"));
    let decoded = match &bytes[..] {
        // The little-endian mark of UTF-32 starts with that of UTF-16, so it is tested first.
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err(unsupported("in UTF-32").with_help(SAVE_AS_UTF8));
        }
        [0xff, 0xfe, content @ ..] => decode_utf16(content, u16::from_le_bytes),
        [0xfe, 0xff, content @ ..] => decode_utf16(content, u16::from_be_bytes),
        [0, _, ..] | [_, 0, ..] => {
            return Err(unsupported("binary, or in UTF-16 without a byte-order mark").with_help(SAVE_AS_UTF8));
        }
        // Files compressed with gzip and with Zstandard start with these bytes.
        [0x1f, 0x8b, ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] => {
            return Err(unsupported("compressed").with_help("unpack it first"));
        }
        _ => decode_utf8(bytes),
    };
    decoded.map_err(|InvalidText { encoding, shown, offset }| {
        Diagnostic::error(error_code, format!("{name} is not valid {encoding}"))
            .with_range(Source::new(name, shown), offset..offset + 1, "this character is in another encoding")
            .with_help(SAVE_AS_UTF8)
    })
}

fn decode_utf8(mut bytes: Vec<u8>) -> Result<String, InvalidText> {
    if bytes.starts_with(UTF8_BYTE_ORDER_MARK) {
        bytes.drain(..UTF8_BYTE_ORDER_MARK.len());
    }
    String::from_utf8(bytes).map_err(|error| {
        let offset = error.utf8_error().valid_up_to();
        let bytes = error.as_bytes();
        let end = bytes.len().min(offset + MAX_BYTES_AFTER_ERROR);
        InvalidText { encoding: "UTF-8", shown: String::from_utf8_lossy(&bytes[..end]).into_owned(), offset }
    })
}

/// Decodes the bytes after a UTF-16 byte-order mark. `code_unit` joins two bytes in the file's byte order.
fn decode_utf16(bytes: &[u8], code_unit: fn([u8; 2]) -> u16) -> Result<String, InvalidText> {
    let (pairs, odd_byte) = bytes.as_chunks::<2>();
    let mut text = String::with_capacity(pairs.len());
    for decoded in char::decode_utf16(pairs.iter().map(|&pair| code_unit(pair))) {
        match decoded {
            Ok(character) => text.push(character),
            Err(_) => return Err(invalid_utf16_after(text)),
        }
    }
    if !odd_byte.is_empty() {
        return Err(invalid_utf16_after(text));
    }
    Ok(text)
}

fn invalid_utf16_after(valid_text: String) -> InvalidText {
    let shown = format!("{valid_text}{}", char::REPLACEMENT_CHARACTER);
    InvalidText { encoding: "UTF-16", shown, offset: valid_text.len() }
}
