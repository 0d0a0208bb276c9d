//! Host functions: their errors, and when their types are checked.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::sync::atomic::{AtomicBool, Ordering};

use rekind::{Compiler, Error, ErrorKind, Function};
use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Deserializer, Serialize};

#[derive(Clone, Serialize, Deserialize)]
struct Line {
    price: f64,
    qty: i64,
}

#[derive(Serialize, Deserialize)]
enum Size {
    Small,
    Large,
}

const LINE: Line = Line { price: 2.5, qty: 4 };

/// Returns a compiler for each engine: native code, and then bytecode.
fn compilers() -> [Compiler; 2] {
    [Compiler::new(), Compiler::new().bytecode()]
}

/// Binds the `main` of a program that must compile.
#[track_caller]
fn bind<A: Serialize + DeserializeOwned>(compiler: &Compiler, source: &str) -> Result<Function<A, String>, Error> {
    compiler.compile("t.rk", source).unwrap().function("main")
}

/// Asserts that an error is of this kind, and that its message contains each of the parts.
#[track_caller]
fn assert_error(error: &Error, kind: ErrorKind, parts: &[&str]) {
    assert_eq!(error.kind(), kind, "{error}");
    for part in parts {
        assert!(error.to_string().contains(part), "no {part:?} in:\n{error}");
    }
}

#[test]
fn an_err_fails_the_call_at_its_place_in_the_program() {
    for compiler in compilers() {
        let compiler = compiler.try_function("parse", "String -> Int", |text: String| text.parse::<i64>());
        let source = "let main (a, rest) =\n  show (Host.parse a + List.sum (List.map Host.parse rest))";
        let main = bind::<(String, Vec<String>)>(&compiler, source).unwrap();

        let error = main.call(&("x".into(), vec![])).unwrap_err();
        assert_error(&error, ErrorKind::Runtime, &["E0904", "t.rk:2:9"]);
        assert_eq!(error.diagnostics()[0].message(), "`Host.parse` failed: invalid digit found in string");
        let error = main.call(&("1".into(), vec!["2".into(), String::new()])).unwrap_err();
        assert_error(&error, ErrorKind::Runtime, &["empty string", "t.rk:2:43"]);
        assert_eq!(main.call(&("1".into(), vec!["2".into()])).unwrap(), "3");
    }
}

#[test]
fn an_err_fails_although_the_value_is_unused_or_at_the_top_level() {
    let compiler = Compiler::new().try_function("deny", "{} -> Int", |()| Err::<i64, _>("no\u{1b}[2J"));
    let error = bind::<()>(&compiler, r#"let main {} = let _ = Host.deny {} in "yes""#).unwrap().call(&()).unwrap_err();
    assert_eq!(error.diagnostics()[0].message(), "`Host.deny` failed: no\u{1b}[2J");
    assert!(!error.to_string().contains('\u{1b}'));

    let error = bind::<()>(&compiler, "let n = Host.deny {}\nlet main {} = show n").unwrap_err();
    assert_error(&error, ErrorKind::Runtime, &["`Host.deny` failed", "t.rk:1:9"]);
}

#[test]
fn a_result_in_the_signature_is_a_value_of_the_program() {
    let half = |n: i64| if n % 2 == 0 { Ok(n / 2) } else { Err("odd".to_owned()) };
    let compiler = Compiler::new().function("half", "Int -> Result Int String", half).try_function(
        "checked",
        "Int -> Result Int String",
        move |n: i64| if n < 0 { Err("negative") } else { Ok(half(n)) },
    );
    let main = bind::<i64>(&compiler, "fun n -> show (Host.half n, Host.checked n)").unwrap();
    assert_eq!(main.call(&4).unwrap(), "(Ok 2, Ok 2)");
    assert_eq!(main.call(&3).unwrap(), r#"(Err "odd", Err "odd")"#);
    assert_error(&main.call(&-1).unwrap_err(), ErrorKind::Runtime, &["`Host.checked` failed: negative"]);
}

#[test]
fn the_whole_result_of_a_try_function_is_checked_when_a_program_is_compiled() {
    let compile = |signature| {
        Compiler::new().try_function("f", signature, |()| Ok::<_, Infallible>(vec![LINE])).compile("t.rk", "1")
    };
    for (signature, reason) in [
        ("{} -> Int", "needs Int, but the host gives a sequence"),
        ("{} -> List Int", "needs Int, but the host gives a struct"),
        ("{} -> List {price: Int}", "[].price"),
        ("{} -> List {cost: Float}", "[].cost"),
        ("{} -> List (r + {qty: Bool}) where r :: Data", "[].qty"),
    ] {
        let parts = ["the result of `Host.f`", "<signature of Host.f>:1:1", reason];
        assert_error(&compile(signature).unwrap_err(), ErrorKind::Mismatch, &parts);
    }
    assert!(compile("{} -> Array {qty: Int, price: Float}").unwrap().warnings().is_empty());
}

#[test]
fn a_result_that_never_fits_is_refused_in_the_definitions_that_use_it() {
    for compiler in compilers() {
        let compiler = compiler.function("f", "Int -> Int", |n: i64| n.to_string());
        let source = "let inner n = Host.f n\nlet main n = show (inner n)\nlet other n = n + 1";
        let program = compiler.compile("t.rk", source).unwrap();
        let message = "the result of `Host.f` does not fit: the program needs Int, but the host gives a string";
        let [warning] = program.warnings() else { panic!("{:?}", program.warnings()) };
        assert_eq!((warning.is_error(), warning.message()), (false, message));

        let error = program.function::<i64, String>("main").unwrap_err();
        assert_error(&error, ErrorKind::Mismatch, &[message, "t.rk:1:15", "its signature is `Int -> Int`"]);
        assert_eq!(program.function::<i64, i64>("other").unwrap().call(&1).unwrap(), 2);
    }

    let compiler = Compiler::new().function("f", "String -> Int", |text: String| text.parse::<i64>().map_err(|_| ()));
    let error = bind::<Vec<String>>(&compiler, "fun texts -> show (List.map Host.f texts)").unwrap_err();
    assert_error(&error, ErrorKind::Mismatch, &["gives a Result", "`try_function`", "t.rk:1:29"]);
}

#[test]
fn a_result_that_may_fit_gets_a_warning_and_is_checked_on_each_value() {
    let compiler = Compiler::new().function("f", "Int -> Int", |n: i64| n.checked_mul(2));
    let program = compiler.compile("t.rk", "Host.f").unwrap();
    assert!(program.warnings()[0].message().ends_with("an Option, which may be `None`"));
    let main = program.function::<i64, i64>("main").unwrap();
    assert_eq!(main.call(&2).unwrap(), 4);
    assert_error(&main.call(&i64::MAX).unwrap_err(), ErrorKind::Runtime, &["the result of `Host.f`"]);
}

#[test]
fn a_polymorphic_function_is_checked_at_the_types_of_each_use() {
    for compiler in compilers() {
        let compiler = compiler
            .function("shout", "a -> String where a :: Data", |text: String| text.to_uppercase())
            .function("total", "a -> Float where a :: Data", |line: Line| line.price * line.qty as f64)
            .function("halve", "a -> a where a :: Num", |number: f64| number / 2.0)
            .try_function("line", "{} -> a where a :: Data", |()| Ok::<_, Infallible>(LINE));

        let shout = r#"let main x = Host.shout "a" ++ Host.shout x"#;
        assert_eq!(bind::<String>(&compiler, shout).unwrap().call(&"b".into()).unwrap(), "AB");
        let error = bind::<bool>(&compiler, shout).unwrap_err();
        assert_error(&error, ErrorKind::Mismatch, &["the argument of `Host.shout`", "gives Bool", "t.rk:1:32"]);

        let halve = "let twice f x = f (f x)\nlet main x = show (twice Host.halve x)";
        assert_eq!(bind::<f64>(&compiler, halve).unwrap().call(&1.0).unwrap(), "0.25");
        assert_error(&bind::<i64>(&compiler, halve).unwrap_err(), ErrorKind::Mismatch, &["the result of `Host.halve`"]);

        let error = bind::<f64>(&compiler, "fun price -> show (Host.total {price = price})").unwrap_err();
        assert_error(&error, ErrorKind::Mismatch, &["the argument of `Host.total`", "field `qty`"]);
        let total = bind::<Line>(&compiler, "fun line -> show (Host.total line)").unwrap();
        assert_eq!(total.call(&LINE).unwrap(), "10.0");

        let error = bind::<()>(&compiler, "fun {} -> (Host.line {}).name").unwrap_err();
        assert_error(&error, ErrorKind::Mismatch, &["the result of `Host.line`", "field `name`"]);
        let qty = bind::<()>(&compiler, "fun {} -> show (Int.to_float (Host.line {}).qty)").unwrap();
        assert_eq!(qty.call(&()).unwrap(), "4.0");
    }
}

#[test]
fn only_a_try_function_needs_a_variant_for_each_constructor() {
    let source = "type Size = Small | Large | Huge\nlet main big = show (Host.f (if big then Large else Small))";
    let signature = "a -> Bool where a :: Data";
    let is_large = |size: Size| matches!(size, Size::Large);
    let lenient = Compiler::new().function("f", signature, is_large);
    assert_eq!(bind::<bool>(&lenient, source).unwrap().call(&true).unwrap(), "true");
    let strict = Compiler::new().try_function("f", signature, move |size| Ok::<_, Infallible>(is_large(size)));
    assert_error(&bind::<bool>(&strict, source).unwrap_err(), ErrorKind::Mismatch, &["`Huge`"]);
}

/// Serialises as its content, but is no standard type, so that only its values are checked.
#[derive(Serialize)]
#[serde(transparent)]
struct Disguised<T>(T);

/// Checks that a result is refused only if none of the `values` converts, and is accepted in silence only if one does.
fn assert_result_check_agrees_with_conversion<R: Serialize + Clone + Send + Sync + 'static>(values: &[R]) {
    const RESULT_TYPES: &str = "Int; Float; Bool; String; Json; {}; {a: Int}; {a: Option Int}; Option Int; \
        Option (List Int); List Int; Array String; (Int, Int); Result Int String; Map String Int";
    const SOURCE: &str = "fun index -> show (Host.f index)";
    for result_type in RESULT_TYPES.split("; ") {
        let signature = format!("Int -> {result_type}");
        let context = format!("{} as {result_type}", std::any::type_name::<R>());

        let copy = values.to_vec();
        let compiler = Compiler::new().bytecode();
        let disguised = compiler.clone().function("f", &signature, move |index: usize| Disguised(copy[index].clone()));
        let unchecked = bind::<usize>(&disguised, SOURCE).unwrap();
        let some_value_converts = (0..values.len()).any(|index| unchecked.call(&index).is_ok());

        let copy = values.to_vec();
        let plain = compiler.function("f", &signature, move |index: usize| copy[index].clone());
        let program = plain.compile("t.rk", SOURCE).unwrap();
        if program.warnings().is_empty() {
            assert!(some_value_converts, "{context} is accepted");
        } else if program.function::<usize, String>("main").is_err() {
            assert!(!some_value_converts, "{context} is refused");
        }
    }
}

#[test]
fn no_scalar_result_is_refused_that_could_be_converted() {
    assert_result_check_agrees_with_conversion(&[1_u64]);
    assert_result_check_agrees_with_conversion(&[1.0_f32]);
    assert_result_check_agrees_with_conversion(&[true]);
    assert_result_check_agrees_with_conversion(&["text", "None"]);
    assert_result_check_agrees_with_conversion(&[()]);
}

#[test]
fn no_compound_result_is_refused_that_could_be_converted() {
    assert_result_check_agrees_with_conversion(&[None, Some(1)]);
    assert_result_check_agrees_with_conversion(&[None, Some(Some(true))]);
    assert_result_check_agrees_with_conversion(&[vec![], vec![1, 2]]);
    assert_result_check_agrees_with_conversion(&[(1, 2)]);
    assert_result_check_agrees_with_conversion(&[(1, "two")]);
    assert_result_check_agrees_with_conversion(&[Ok(1), Err(2)]);
    assert_result_check_agrees_with_conversion(&[BTreeMap::new(), BTreeMap::from([("a", 1)])]);
}

/// Whether a [`Hidden`] shows its content. It does not while its shape is learned.
static IS_REVEALED: AtomicBool = AtomicBool::new(false);

/// Reads a `T`, but has no known shape, so that only its values are checked.
struct Hidden<T>(Option<T>);

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Hidden<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if IS_REVEALED.load(Ordering::Relaxed) {
            return Ok(Hidden(Some(T::deserialize(deserializer)?)));
        }
        deserializer.deserialize_any(IgnoredAny).map(|_| Hidden(None))
    }
}

/// Checks that no argument is refused which can be read as an `A`, and returns the number that are refused.
fn count_refused_arguments<A: DeserializeOwned>() -> usize {
    const ARGUMENTS: &str = r#"Int.bit_or 1 2; "Small"; Small; Some 1.5; (None : Option String); (1.5, Int.bit_or 1 2);
        ([] : List String); {price = 1.5}; {price = 1.5, qty = Int.bit_or 1 2}; Map.from_list [("qty", 1.5)]"#;
    const SIGNATURE: &str = "a -> Bool where a :: Data";
    let checked = Compiler::new().bytecode().function("f", SIGNATURE, |_: A| true);
    let unchecked = Compiler::new().bytecode().function("f", SIGNATURE, |hidden: Hidden<A>| hidden.0.is_some());

    let mut refused_count = 0;
    for argument in ARGUMENTS.split(';') {
        let source = format!("type Size = Small | Huge Int\nlet main {{}} = show (Host.f ({argument}))");
        if bind::<()>(&checked, &source).is_err() {
            let main = bind::<()>(&unchecked, &source).unwrap();
            IS_REVEALED.store(true, Ordering::Relaxed);
            assert!(main.call(&()).is_err(), "{argument} is refused as {}", std::any::type_name::<A>());
            IS_REVEALED.store(false, Ordering::Relaxed);
            refused_count += 1;
        }
    }
    refused_count
}

#[test]
fn no_argument_is_refused_that_could_be_converted() {
    assert_eq!(count_refused_arguments::<f64>(), 6);
    assert_eq!(count_refused_arguments::<String>(), 6);
    assert_eq!(count_refused_arguments::<Vec<f64>>(), 4);
    assert_eq!(count_refused_arguments::<Line>(), 3);
    assert_eq!(count_refused_arguments::<Size>(), 3);
}

#[test]
fn a_signature_is_judged_alike_whether_or_not_the_program_mentions_the_function() {
    let valid = [
        "(Int, Float) -> Bool -> Json // a comment",
        "\u{feff}Map String (List Int) -> Dict Int (Array (Option (Result {} {a: Int})))",
        "#! let x = 1\nInt -> (Int -> Int)",
        "a -> b -> List a where a :: Data, b :: Num, c :: Data",
        "r + {a: Int} -> r + {a: r} where r :: Data",
        "r -> r - {a: Int} where r :: {{a: Int}}, r :: Data",
    ];
    let invalid = [
        ("Int -> Itn", "E0303"),
        ("Int -> List", "E0308"),
        ("Int Int -> Int", "E0308"),
        ("Int -> List.Int", "E030"),
        ("a -> a", "`where a :: Data`"),
        ("r + {a: Int} -> Int", "`where r :: Data`"),
        ("r + {a: Int} -> Int where r :: Num", "E03"),
        ("r + {a: Int} + {a: Int} -> Int where r :: Data", "E0"),
        ("(Int -> Int) -> Int", "no function can pass"),
        ("Int -> {f: List (Int -> Int)}", "<signature of Host.f>:1:18"),
        ("Int -> Int = identity\nlet g : Int -> Int", "<signature of Host.f>:1:12"),
        ("", "expected a type"),
    ];
    for source in ["1", "let f = Host.f"] {
        let compile = |signature| {
            Compiler::new().function("f", signature, |value: serde_json::Value| value).compile("t.rk", source)
        };
        for signature in valid {
            assert!(compile(signature).unwrap().warnings().is_empty(), "{signature}");
        }
        for (signature, part) in invalid {
            assert_error(&compile(signature).unwrap_err(), ErrorKind::Compile, &[part]);
        }
    }
}

#[test]
fn a_later_function_replaces_one_of_the_same_name_in_its_own_compiler_only() {
    let first = Compiler::new().function("f", "{} -> Int", |()| 1).function("g", "{} -> Int", |()| 2);
    let second = first
        .clone()
        .function("f", "no signature", |()| 0)
        .try_function("f", "{} -> Bool", |()| "true".parse::<bool>());
    let call = |compiler| bind::<()>(compiler, "show (Host.f {}, Host.g {})").unwrap().call(&()).unwrap();
    assert_eq!(call(&first), "(1, 2)");
    assert_eq!(call(&second), "(true, 2)");
}

#[test]
fn any_of_many_functions_can_be_called_from_an_import_or_suggested() {
    let mut compiler = Compiler::new().imports(|_| Some("let text = \"\\(Host\n  .add_71 0)\"".into()));
    for amount in 0..100 {
        compiler = compiler.function(&format!("add_{amount}"), "Int -> Int", move |n: i64| n + amount);
    }
    let compiler = compiler.function("discount", "Int -> Int", |n: i64| n);
    let main = bind::<i64>(&compiler, r#"import "a.rk" as A let main n = A.text ++ show (Host.add_5 n)"#).unwrap();
    assert_eq!(main.call(&1).unwrap(), "716");
    assert_error(&compiler.compile("t.rk", "Host.discont 1").unwrap_err(), ErrorKind::Compile, &["discount`"]);
}

#[test]
fn a_signature_that_has_passed_is_checked_again_for_other_rust_types() {
    let signature = "String -> Int";
    let compile = |compiler: Compiler| compiler.compile("t.rk", "1").map(|program| program.warnings().len());
    for _ in 0..2 {
        assert_eq!(compile(Compiler::new().function("f", signature, |text: String| text.len())).unwrap(), 0);
        assert_eq!(compile(Compiler::new().function("f", signature, |text: String| text)).unwrap(), 1);
        assert!(compile(Compiler::new().function("F", signature, |text: String| text.len())).is_err());
        assert!(compile(Compiler::new().function("f", signature, |count: usize| count)).is_err());
        assert_eq!(compile(Compiler::new().function("f", signature, |_: String| LINE)).unwrap(), 0);
        assert!(compile(Compiler::new().try_function("f", signature, |_: String| Ok::<_, Infallible>(LINE))).is_err());
    }
}

#[test]
fn a_use_at_one_of_very_many_types_is_checked_at_the_latest_by_its_call() {
    let uses: Vec<String> = (0..80).map(|index| format!("Host.f {{a{index} = 1.5}}")).collect();
    let source = format!("let main n = show [{}, Host.f {{price = n > 0}}]", uses.join(", "));
    for compiler in compilers() {
        let compiler = compiler.function("f", "a -> Int where a :: Data", |row: BTreeMap<String, f64>| row.len());
        let error = bind::<i64>(&compiler, &source).and_then(|main| main.call(&1)).unwrap_err();
        assert!(error.to_string().contains("the argument of `Host.f` does not fit: field `price`"), "{error}");
    }
}

#[test]
fn a_misfit_in_a_top_level_value_refuses_only_the_definitions_that_use_the_value() {
    let compiler = Compiler::new()
        .function("f", "Int -> Int", |n: i64| n.to_string())
        .function("g", "a -> a where a :: Data", |n: i64| n)
        .imports(|_| Some("let run = Host.f".into()));
    for (value, use_of_value) in [
        ("(Host.f)", "value n"),
        ("A.run", "value n"),
        ("List.map Host.f", "value [n]"),
        ("{run = fun n -> n |> Host.f}", "value.run n"),
        ("[fun n -> Host.g (n > 0)]", "List.map (fun f -> f n) value"),
    ] {
        let source = format!(
            "import \"a.rk\" as A let value = {value}
             let main n = show ({use_of_value})
             let other n = Host.g (n + 1)"
        );
        let program = compiler.compile("t.rk", &source).unwrap();
        assert_eq!(program.function::<i64, i64>("other").unwrap().call(&1).unwrap(), 2, "{value}");
        assert_error(&program.function::<i64, String>("main").unwrap_err(), ErrorKind::Mismatch, &["of `Host."]);
    }
}

#[test]
fn a_number_whose_type_depends_on_the_argument_is_not_refused_in_advance() {
    let compiler = Compiler::new().function("halve", "a -> a where a :: Num", |number: f64| number / 2.0);
    let main = bind::<serde_json::Value>(&compiler, "fun o -> show (Host.halve o.x)").unwrap();
    assert_eq!(main.call(&serde_json::json!({"x": 1.5})).unwrap(), "0.75");
}
