//! The properties of the readers of JSON, CSV, lines and whole texts.

use rekind_runtime::json::{self, Json};
use rekind_stream::{InputFormat, OutputFormat};
use serde::de::IgnoredAny;
use serde_json::Value;

use crate::case::{Case, Choices};

/// The programs that are mapped over the events. Their types make the readers decode the input in different ways.
const PROGRAMS: [&str; 12] = [
    "identity",
    "fun e -> {...e \\\\ b, z = (e.a ?? 0) + 1, y = show e, x = e.b < e.c}",
    "type T = A | B Float | C T (Map Int String)\n\
     let main (e : {a: Option T, b: Option (Map String (Array Bool)), c: Option (Float, String)}) = e",
    "fun es -> List.sort (List.map (fun e -> {e with a = (e.a : Option String)}) es)",
    "fun m -> (List.sort (Map.values m), Map.keys m)",
    "fun e -> {e with a = e.a / 2.0, b = max e.b e.a_2}",
    "fun e -> {e with a = match e.a with | #a -> #b | #c (x, y) -> #c (y + 1, x) | #d _ -> #b | other -> other end}",
    "fun e -> (show e.a, e.a < #b, compare e.a e.b, Dict.from_list [(e.a, 1), (e.b, 2)])",
    "type T = T [#a, #b (Option T), #c {a: Set T, b: Map [#a, #b] Int}]\n\
     let main (e : {a: Option T, b: Option (Set Json)}) = e",
    "fun e -> match e with | #a p -> #a {p with a = p.a + 1} | #b p -> #c (p \\\\ b) | other -> other end",
    "fun line -> (String.length line, line)",
    "fun n -> (n : Option Float)",
];

const OUTPUT_FORMATS: [OutputFormat; 6] = [
    OutputFormat::JsonLines,
    OutputFormat::Json,
    OutputFormat::Text,
    OutputFormat::Csv,
    OutputFormat::Tsv,
    OutputFormat::Table,
];

pub fn serde_json_accepts(text: &str) -> bool {
    serde_json::from_str::<IgnoredAny>(text).is_ok()
}

/// Asserts that the JSON parser accepts a text just when `serde_json` does, unless it nests too deeply, and that the
/// parsed value equals the text without its spaces.
pub fn check_json_parser(text: &str) {
    match json::parse(text) {
        Ok(value) => {
            assert!(serde_json_accepts(text));
            assert!(Json::Text(&value).compare(Json::Text(&json::compact(text))).is_eq());
        }
        Err(error) if error.problem == json::Problem::TooDeep => {}
        Err(_) => assert!(!serde_json_accepts(text)),
    }
}

/// Asserts that the outcome of `map` does not depend on how the input is cut into chunks, and that its JSON is valid.
pub fn check_chunks(case: &Case, choices: &mut Choices) {
    let program = choices.pick(&PROGRAMS);
    let format = choices.pick(&OUTPUT_FORMATS);
    let is_tabular = matches!(format, OutputFormat::Csv | OutputFormat::Tsv | OutputFormat::Table);
    let case = case.with(|options| {
        options.output_format = Some(format);
        options.dotted = is_tabular && choices.pick(&[false, true]);
    });

    let in_one_chunk = case.map(program);
    if format == OutputFormat::JsonLines {
        for line in in_one_chunk.output.lines() {
            assert!(serde_json_accepts(line));
        }
    }
    if case.is_independent_of_chunks() {
        assert_eq!(case.in_small_chunks().map(program), in_one_chunk);
    }
}

/// Asserts that `--tag` finds the tag that `serde_json` finds in an object, and that an unknown kind passes untouched.
pub fn check_tag_field(case: &Case, _: &mut Choices) {
    let Ok(text) = std::str::from_utf8(&case.bytes) else { return };
    let Ok(Value::Object(event)) = serde_json::from_str(text) else { return };
    let case = Case::plain(&case.bytes, InputFormat::JsonLines).with(|options| options.tag_field = Some("t".into()));

    let expected = match event.get("t").and_then(Value::as_str) {
        Some("a") => "1\n",
        Some("b") => "2\n",
        Some(_) => "0\n",
        None => "",
    };
    assert_eq!(case.map("fun e -> match e with | #a _ -> 1 | #b _ -> 2 | _ -> 0 end").output, expected);
    if expected == "0\n" && !text.trim().contains(['\n', '\r']) {
        let outcome = case.map("fun e -> match e with | #a p -> #a {p with a = p.a + 1} | other -> other end");
        assert_eq!(outcome.output.trim_end(), text.trim());
    }
}

/// Asserts that a text is read as itself in each encoding that has a byte-order mark, whole and as lines. Bytes that
/// are no text only have to be read without a panic.
pub fn check_text(case: &Case, choices: &mut Choices) {
    let _ = case.input().read_text(&case.options);
    let Ok(text) = std::str::from_utf8(&case.bytes) else { return };
    // In UTF-16, the mark and a zero would be the mark of UTF-32.
    if text.starts_with('\0') {
        return;
    }
    let marked = format!("\u{feff}{text}");
    let encodings = [
        marked.as_bytes().to_vec(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    let chunk_bytes = case.in_small_chunks().options.chunk_bytes;
    let case = Case::plain(&choices.pick(&encodings), InputFormat::Lines);
    let case = case.with(|options| options.chunk_bytes = chunk_bytes);
    assert_eq!(case.input().read_text(&case.options).as_deref(), Ok(text));

    // Whether a lone carriage return ends a line depends on the first block.
    if !text.replace("\r\n", "").contains('\r') {
        let output = case.map("identity").output;
        let lines: Vec<String> = output.lines().map(|line| serde_json::from_str(line).expect("a string")).collect();
        let unmarked: String = text.split_inclusive('\n').map(|line| line.trim_start_matches('\u{feff}')).collect();
        assert_eq!(lines, unmarked.lines().collect::<Vec<_>>());
    }
}
