//! A host's integer is an `Int` wherever it stands.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use rekind::{Budget, Compiler};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{assert_mismatch, bind, bind_dynamic, call, refused_when_bound, text};

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Pair<T> {
    a: T,
    b: T,
}

const SEVEN_AND_TWO: Pair<i32> = Pair { a: 7, b: 2 };
const DIVIDE: &str = "fun p -> show (p.a / p.b)";

/// Returns the source of a program whose `main` may use `sum`, which adds one or more numbers of either type.
fn with_sum(main: &str) -> String {
    format!("let sum xs = List.fold (+) (Array.at 0 (Array.from_list xs)) (List.drop 1 xs)\nlet main = {main}")
}

#[test]
fn inside_a_result() {
    type Outcome = Result<(i64, i64), (f64, f64)>;
    let source = "fun r -> match r with | Ok (a, b) -> show (a / b) | Err (a, b) -> show (a / b) end";
    assert_eq!(text::<Outcome>(source, &Ok((7, 2))), "3");
    assert_eq!(text::<Outcome>(source, &Err((7.0, 2.0))), "3.5");
}

#[test]
fn a_program_that_asks_for_a_float_is_refused_only_a_plain_field() {
    #[derive(Serialize, Deserialize)]
    struct Aliased {
        #[serde(alias = "x")]
        a: i64,
    }
    let doubled = "fun r -> match r with | Ok n -> n * 2.0 | Err _ -> 0.0 end";
    assert_eq!(call::<Result<i64, String>, f64>(doubled, &Ok(7)), 14.0);
    assert_eq!(call::<_, f64>("fun p -> p.a * 1.5", &Aliased { a: 7 }), 10.5);
    assert_eq!(call::<_, f64>("fun p -> p.a.a * 1.5", &Pair { a: SEVEN_AND_TWO, b: SEVEN_AND_TWO }), 10.5);

    let parts = ["field `a`", "Float", "an integer"];
    refused_when_bound::<Pair<i64>, f64>("fun p -> p.a * 1.5", &parts);
    refused_when_bound::<Pair<i64>, f64>("fun p -> Option.map (fun q -> q.a * 1.5) p ?? 0.0", &parts);
}

#[test]
fn an_untouched_f32_is_read_as_its_json() {
    let argument = Pair { a: 0.1_f32, b: 0.5 };
    assert_eq!(call::<_, Value>("fun p -> {p with b = 1.5}", &argument), json!({"a": 0.1, "b": 1.5}));
    assert_eq!(call::<_, Pair<f64>>("identity", &argument), Pair { a: 0.1, b: 0.5 });
}

#[test]
fn inside_each_form_of_variant() {
    #[derive(Serialize, Deserialize)]
    enum Job {
        Idle,
        One(Pair<u8>),
        Two(i64, i64),
        Named { a: u64, b: u64 },
    }
    let module = "type Job p n r = Idle | One p | Two n n | Named r
        let run job = match job with
          | Idle -> \"\" | One p -> show (p.a / p.b) | Two a b -> show (a / b) | Named r -> show (r.a / r.b) end";
    // The program cannot name the type without its module.
    let compiler = Compiler::new().imports(|_| Some(module.to_owned()));
    let program = compiler.compile("t.rk", "import \"jobs.rk\" as Jobs let main = Jobs.run").unwrap();
    let functions = [program.function::<Job, String>("main").unwrap(), program.dynamic_function("main").unwrap()];
    for job in [Job::One(Pair { a: 7, b: 2 }), Job::Two(7, 2), Job::Named { a: 7, b: 2 }] {
        for function in &functions {
            assert_eq!(function.call(&job).unwrap(), "3");
        }
    }
}

#[test]
fn inside_generic_and_recursive_types() {
    #[derive(Serialize, Deserialize)]
    struct Page<T> {
        items: Vec<T>,
    }
    let sums = &with_sum("fun book -> show (List.map (fun page -> sum page.items) book.items)");
    assert_eq!(text(sums, &Page { items: vec![Page { items: vec![7, 2] }] }), "[9]");
    assert_eq!(text(sums, &Page { items: vec![Page { items: vec![7.0] }] }), "[7.0]");
    refused_when_bound::<Page<Page<i64>>, Value>("fun book -> List.map (.item) book.items", &["`items[].item`"]);

    #[derive(Serialize, Deserialize)]
    struct Tree<T> {
        size: T,
        children: Vec<Tree<T>>,
    }
    let below = &with_sum("fun t -> show (sum (List.map (.size) t.children))");
    assert_eq!(text(below, &Tree { size: 1, children: vec![Tree { size: 7, children: vec![] }] }), "7");
    assert_eq!(text(below, &Tree { size: 1.0, children: vec![Tree { size: 7.0, children: vec![] }] }), "7.0");
    refused_when_bound::<Tree<i64>, Value>("fun t -> List.map (.sise) t.children", &["field `children[].sise`"]);

    #[derive(Serialize, Deserialize)]
    enum Term {
        Div(Box<Term>, Box<Term>),
        Leaf(i64),
    }
    let evaluate = "type Term n = Div (Term n) (Term n) | Leaf n
        let rec eval t = match t with | Div a b -> eval a / eval b | Leaf n -> n end
        let main t (a, b) = show (eval t, a / b)";
    let term = Term::Div(Term::Leaf(7).into(), Term::Leaf(2).into());
    assert_eq!(text(evaluate, &(term, (9, 2))), "(3, 4)");
}

#[test]
fn beside_attributes_and_validated_fields() {
    #[derive(Serialize, Deserialize)]
    struct Aliased {
        #[serde(alias = "first", alias = "A")]
        a: i64,
        b: i64,
    }
    assert_eq!(text(DIVIDE, &Aliased { a: 7, b: 2 }), "3");

    #[derive(Serialize, Deserialize)]
    struct Flattening<T> {
        weights: Vec<f64>,
        #[serde(flatten)]
        pair: T,
    }
    let flattening = Flattening { weights: vec![1.0], pair: SEVEN_AND_TWO };
    assert_eq!(text(&with_sum("fun p -> show (p.a / p.b, sum p.weights)"), &flattening), "(3, 1.0)");
    assert_eq!(text(DIVIDE, &Flattening { weights: vec![], pair: Pair { a: 7.0, b: 2.0 } }), "3.5");
    let by_name = BTreeMap::from([("a".to_owned(), 7), ("b".to_owned(), 2)]);
    assert_eq!(text(DIVIDE, &Flattening { weights: vec![], pair: by_name }), "3");

    assert_eq!(text("fun _ a b -> show (a / b)", &(Ipv4Addr::LOCALHOST, 7, 2)), "3");
    let by_address = BTreeMap::from([(Ipv4Addr::LOCALHOST, 7)]);
    assert_eq!(text(&with_sum("fun m -> show (sum (Map.values m))"), &by_address), "7");
}

#[test]
fn inside_tagged_and_untagged_enums() {
    #[derive(Serialize, Deserialize)]
    #[serde(untagged)]
    enum Untagged {
        Whole(Pair<i32>),
        Real(Pair<f64>),
    }
    assert_eq!(text(DIVIDE, &Untagged::Whole(SEVEN_AND_TWO)), "3");
    assert_eq!(text(DIVIDE, &Untagged::Real(Pair { a: 7.0, b: 2.0 })), "3.5");

    #[derive(Serialize, Deserialize)]
    #[serde(tag = "type")]
    enum Internal {
        Ratio { a: i64, b: i64 },
    }
    assert_eq!(text(DIVIDE, &Internal::Ratio { a: 7, b: 2 }), "3");

    #[derive(Serialize, Deserialize)]
    #[serde(tag = "t", content = "c")]
    enum Adjacent {
        Ratio(i64, i64),
    }
    assert_eq!(text("fun {c = (a, b), ...} -> show (a / b)", &Adjacent::Ratio(7, 2)), "3");
}

#[test]
fn each_value_decides_for_its_own_call() {
    let function = bind::<Value, String>(&with_sum("fun o -> show (o.a / o.b, sum o.xs)"));
    let cases = [
        (json!({"a": 7, "b": 2, "xs": [1, 2]}), "(3, 3)"),
        (json!({"a": 7.0, "b": 2.0, "xs": [1, 2]}), "(3.5, 3)"),
        (json!({"a": 7, "b": 2, "xs": [1, 2.5]}), "(3, 3.5)"),
        (json!({"a": 7, "b": 2.5, "xs": [0]}), "(2.8, 0)"),
    ];
    for function in [&function, &function.clone(), &function] {
        for (argument, expected) in &cases {
            assert_eq!(function.call(argument).unwrap(), *expected);
            assert_eq!(function.call_with(argument, &mut Budget::new()).unwrap(), *expected);
        }
    }
    // Where the program itself asks for a `Float`, a whole number in JSON is one.
    assert_eq!(call::<_, f64>("fun o -> o.price * 1.5", &json!({"price": 2})), 3.0);
}

#[test]
fn a_number_that_only_a_value_shows_is_a_float_if_the_host_reads_it_as_one() {
    let argument = json!({"a": 7, "b": 2, "n": 9});
    assert_eq!(call::<_, f64>("fun o -> o.a / o.b", &argument), 3.5);
    assert_eq!(call::<_, i64>("fun o -> o.a / o.b", &argument), 3);
    assert_eq!(call::<_, (f64, i64)>("fun o -> (o.a / o.b, o.a)", &argument), (3.0, 7));
    let source = "fun o -> {a = Some (o.a / o.b), b = None, text = show (o.n / o.n)}";
    assert_eq!(call::<_, Pair<Option<f64>>>(source, &argument), Pair { a: Some(3.5), b: None });
    assert_eq!(
        call::<_, (Vec<f64>, String)>("fun o -> ([o.a / o.b], show (-o.n))", &argument),
        (vec![3.5], "-9".into())
    );
    assert_eq!(call::<_, Result<i8, f64>>("fun o -> Err (o.a / o.b)", &argument), Err(3.5));
    assert_eq!(call::<_, f64>("fun p -> p.a / p.b", &SEVEN_AND_TWO), 3.0);
}

#[test]
fn no_integer_is_rounded() {
    let sum = bind_dynamic::<Value, Value>(&with_sum("sum"));
    let odd = (1_i64 << 53) + 1;
    assert_eq!(sum.call(&json!([odd, 0])).unwrap(), json!(odd));
    assert_mismatch(sum.call(&json!([odd, 0.5])), &["item `[0]`", "Float", "9007199254740993"]);
    assert_mismatch(sum.call(&json!([1_u64 << 63])), &["item `[0]`", "Int", "9223372036854775808"]);
    assert_mismatch(bind_dynamic::<i128, f64>("fun x -> x * 1.0").call(&i128::MAX), &["Float"]);
    assert_mismatch(bind_dynamic::<[f64], i64>(&with_sum("sum")).call(&[1.0]), &["result", "an integer", "Float"]);
}

#[test]
fn more_variations_than_are_kept() {
    const NUMBER_COUNT: usize = 9;
    let squares: Vec<_> = (0..NUMBER_COUNT).map(|index| format!("o.n{index} * o.n{index}")).collect();
    let source = format!("fun o -> ({})", squares.join(", "));
    let program = Compiler::new().bytecode().compile("t.rk", &source).unwrap();
    let function = program.function::<Value, Value>("main").unwrap();
    for floats in (0..270).chain([1, 255]) {
        // Each bit says whether one of the numbers is a float.
        let one = |index: usize| if (floats >> index) & 1 == 1 { json!(1.0) } else { json!(1) };
        let argument = (0..NUMBER_COUNT).map(|index| (format!("n{index}"), one(index))).collect();
        assert_eq!(function.call(&argument).unwrap(), (0..NUMBER_COUNT).map(one).collect::<Value>());
    }
}

#[test]
fn an_infinity_is_compared_as_a_float() {
    let is_less = bind_dynamic::<Pair<f64>, bool>("fun p -> p.a < p.b");
    assert!(is_less.call(&Pair { a: 1.0, b: f64::INFINITY }).unwrap());
    assert!(!is_less.call(&Pair { a: 2.0, b: 1.0 }).unwrap());
}
