//! Source files as editors save them, and imports.

use crate::harness::{ENGINES, Folder, Outcome};

/// A program with a `#!` line, letters outside ASCII, and Windows line ends, one of which is inside a string.
const SOURCE: &str = "#!/usr/bin/env -S rekind run\r\n// größe\r\nlet r = {größe = \"é\r\n\"}\r\nlet main = r.größe";

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

fn run(source: impl AsRef<[u8]>) -> Outcome {
    Folder::new().with("p.rk", source).rekind(&["run", "p.rk"])
}

#[test]
fn byte_order_marks_and_line_ends_do_not_change_a_program() {
    let with_mark = format!("\u{feff}{SOURCE}");
    let forms = [
        SOURCE.into(),
        SOURCE.replace("\r\n", "\r").into(),
        utf16(&with_mark, u16::to_le_bytes),
        utf16(&with_mark, u16::to_be_bytes),
        with_mark.into_bytes(),
    ];
    for form in forms {
        run(form).prints(r#""é\n""#);
    }
}

#[test]
fn other_encodings_are_refused_by_name() {
    run(b"let a = 1\nlet main = \"caf\xe9\"").stops(1, &["not valid UTF-8", "p.rk:2:16"]);
    run(utf16(SOURCE, u16::to_le_bytes)).stops(1, &["UTF-16 without a byte-order mark"]);
    run(b"\xff\xfe1\0\0\xd8").stops(1, &["not valid UTF-16"]);
    run(b"\xff\xfe\0\x001\0\0\0").stops(1, &["UTF-32"]);
    run("").stops(1, &["no `main`"]);
}

#[test]
fn an_argument_file_is_decoded_as_a_source_file_is() {
    let folder = Folder::new().with("a.json", utf16("\u{feff}[\"é\"]", u16::to_le_bytes)).with("b.json", b"[\"\xe9\"]");
    folder.rekind(&["run", "-e", "String.join \"\"", "@a.json"]).prints(r#""é""#);
    folder.rekind(&["run", "-e", "String.join \"\"", "@b.json"]).stops(4, &["b.json is not valid UTF-8"]);
}

/// Returns a folder with two modules, one of which imports the other.
fn geometry_modules() -> Folder {
    Folder::new()
        .with(
            "geo/shape.rk",
            "type Shape = Dot | Box Int\nlet _twice n = n * 2\nlet grow n = Box (_twice n)\nlet per n = 1 / n",
        )
        .with("geo/area.rk", "import \"shape.rk\" as S\nlet area s = match s with | S.Dot -> 0 | S.Box n -> n * n end")
}

#[test]
fn a_file_is_one_module_by_any_path() {
    let main = "import \"../geo/area.rk\" as List\nimport \"./../geo/../geo/shape.rk\" as Shape\n\
                let s : Shape.Shape = Shape.grow 2\nlet main = (List.area s, s, Shape.Dot)";
    let folder = geometry_modules().with("app/main.rk", main);
    for engine in ENGINES {
        folder.rekind(&[&["run", "app/main.rk"], engine].concat()).prints("(16, Box 4, Dot)");
    }
}

#[test]
fn errors_are_placed_in_the_imported_file() {
    let folder = geometry_modules();
    for engine in ENGINES {
        let arguments = [&["run", "-e", "import \"geo/shape.rk\" as S let main = S.per 0"], engine].concat();
        folder.rekind(&arguments).stops(3, &["division by zero", "shape.rk:4:15"]);
    }
    folder.rekind(&["check", "-e", "import \"geo/shape.rk\" as S let main = S._twice 1"]).stops(1, &["_twice"]);
}

#[test]
fn an_import_that_fails_is_reported_once() {
    let folder = Folder::new()
        .with("a.rk", "import \"b.rk\" as B\nlet main = B.x")
        .with("b.rk", "import \"a.rk\" as A\nlet x = A.main")
        .with("c.rk", "import \"none.rk\" as N\nlet main = N.x + N.y");
    let cases = [("a.rk", 1, "a.rk imports b.rk imports a.rk"), ("c.rk", 2, "cannot import \"none.rk\"")];
    for (file, status, words) in cases {
        let outcome = folder.rekind(&["check", file]);
        outcome.stops(status, &[words]);
        assert_eq!(outcome.error_count(), 1, "{}", outcome.err);
    }
}
