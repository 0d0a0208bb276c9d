//! The flags that say how input is read, which the stream subcommands share with `run`.
//!
//! The doc comments on fields and variants in this module are the text of `--help`.

use std::num::NonZeroUsize;
use std::sync::Arc;

use clap::{Args, ValueEnum};
use rekind_stream::{DecimalSeparator, Encoding, HeaderPosition, InputFormat, Options};

/// The flags for reading events and the files of named arguments.
#[derive(Args)]
pub struct ReadingFlags {
    /// The format of the input [default: by the file's name, else jsonl]
    #[arg(long, value_enum, value_name = "FORMAT")]
    from: Option<InputFormatName>,
    /// An object's tag is the string under this key, and its payload is the whole object
    #[arg(long, value_name = "FIELD")]
    tag: Option<String>,
    /// The delimiter of CSV, such as ';' or tab [default: detected]
    #[arg(long, value_name = "CHAR", value_parser = parse_delimiter)]
    delimiter: Option<u8>,
    /// The decimal mark of numbers in CSV [default: detected]
    #[arg(long, value_enum, value_name = "MARK")]
    decimal: Option<DecimalMarkName>,
    /// The line of CSV that is the header; those above it are passed over [default: detected]
    #[arg(long, value_name = "N", conflicts_with = "no_header")]
    header_row: Option<NonZeroUsize>,
    /// The CSV has no header; its columns are c1, c2, and so on
    #[arg(long)]
    no_header: bool,
    /// The names of the columns of CSV that has no header, or in place of those in --header-row
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    columns: Option<Vec<String>>,
    /// Pass over the lines that start with this character
    #[arg(long, value_name = "CHAR", value_parser = parse_comment)]
    comment: Option<u8>,
    /// A quote in CSV is an ordinary character
    #[arg(long)]
    no_quotes: bool,
    /// The encoding of input without a byte-order mark, such as windows-1252 [default: utf-8]
    #[arg(long, value_name = "NAME", value_parser = parse_encoding)]
    encoding: Option<&'static Encoding>,
    /// Keep the spaces around CSV cells
    #[arg(long)]
    keep_spaces: bool,
}

/// The values of `--from`.
#[derive(Clone, Copy, ValueEnum)]
enum InputFormatName {
    /// One JSON value after another
    #[value(alias = "ndjson")]
    Jsonl,
    /// The elements of a JSON array, or of several in a row
    Json,
    Csv,
    Tsv,
    /// Lines of text
    Lines,
}

/// The values of `--decimal`.
#[derive(Clone, Copy, ValueEnum)]
enum DecimalMarkName {
    /// 1,234.5
    #[value(alias = ".")]
    Point,
    /// 1.234,5
    #[value(alias = ",")]
    Comma,
}

fn parse_delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        &[byte] if !matches!(byte, b'"' | b'\n' | b'\r') => Ok(byte),
        _ => Err("expected `tab`, or one ASCII character that is no quote and no line break"),
    }
}

fn parse_comment(text: &str) -> Result<u8, &'static str> {
    match *text.as_bytes() {
        [byte] if byte.is_ascii_graphic() => Ok(byte),
        _ => Err("expected one visible ASCII character, such as '#', or '/' for lines that start with //"),
    }
}

/// Finds an encoding by its name in the WHATWG Encoding Standard, or by one of a few other common names.
fn parse_encoding(name: &str) -> Result<&'static Encoding, &'static str> {
    let name = name.to_ascii_lowercase();
    let standard_name = match name.as_str() {
        "latin-1" => "latin1",
        "mac-roman" | "mac_roman" | "macroman" => "macintosh",
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        other => other,
    };
    Encoding::for_label_no_replacement(standard_name.as_bytes())
        .ok_or("expected a name such as utf-8, utf-16le, windows-1252, iso-8859-2, macintosh or shift_jis")
}

impl ReadingFlags {
    /// Returns the format that `--from` states, if it was given.
    pub fn format(&self) -> Option<InputFormat> {
        self.from.map(InputFormat::from)
    }

    /// Returns `options` with the settings that these flags decide.
    pub fn apply_to(&self, options: Options) -> Options {
        Options {
            delimiter: self.delimiter,
            encoding: self.encoding,
            decimal_mark: self.decimal.map(DecimalSeparator::from),
            header: self.header_position(),
            column_names: self.columns.as_ref().map(|names| names.iter().map(|name| name.trim().to_owned()).collect()),
            comment: self.comment,
            no_quotes: self.no_quotes,
            keep_spaces: self.keep_spaces,
            tag_field: self.tag.as_deref().map(Arc::from),
            ..options
        }
    }

    fn header_position(&self) -> HeaderPosition {
        match self.header_row {
            Some(line) => HeaderPosition::Line(line),
            None if self.no_header || self.columns.is_some() => HeaderPosition::Absent,
            None => HeaderPosition::Detected,
        }
    }
}

impl From<InputFormatName> for InputFormat {
    fn from(name: InputFormatName) -> InputFormat {
        match name {
            InputFormatName::Jsonl => InputFormat::JsonLines,
            InputFormatName::Json => InputFormat::Json,
            InputFormatName::Csv => InputFormat::Csv,
            InputFormatName::Tsv => InputFormat::Tsv,
            InputFormatName::Lines => InputFormat::Lines,
        }
    }
}

impl From<DecimalMarkName> for DecimalSeparator {
    fn from(name: DecimalMarkName) -> DecimalSeparator {
        match name {
            DecimalMarkName::Point => DecimalSeparator::Point,
            DecimalMarkName::Comma => DecimalSeparator::Comma,
        }
    }
}
