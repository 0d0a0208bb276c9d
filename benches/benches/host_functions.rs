//! The time to compile a small program with 100 host functions, and with none. Each run makes its own `Compiler`.
//!
//! The process remembers the signatures that it has checked. So in the case `unseen`, each run makes up new ones.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use criterion::{Criterion, criterion_group, criterion_main};
use rekind::Compiler;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

const FUNCTION_COUNT: usize = 100;

#[derive(Serialize, Deserialize)]
struct Line {
    price: f64,
    qty: i64,
}

/// The name and the signature of each host function.
type Declarations = Vec<(String, String)>;

/// Registers functions that all have one type.
fn alike(declarations: &Declarations) -> Compiler {
    let mut compiler = Compiler::new();
    for (name, _) in declarations {
        compiler = compiler.function(name, "Int -> Int", |n: i64| n + 1);
    }
    compiler
}

/// Registers functions of ten types, ten of each.
fn mixed(declarations: &Declarations) -> Compiler {
    let mut compiler = Compiler::new();
    for (index, (name, _)) in declarations.iter().enumerate() {
        compiler = match index % 10 {
            0 => compiler.function(name, "Int -> Int", |n: i64| n + 1),
            1 => compiler.function(name, "Float -> Float -> Float", |(x, y): (f64, f64)| x.hypot(y)),
            2 => compiler.function(name, "String -> String", |text: String| text.to_uppercase()),
            3 => compiler.function(name, "String -> Bool", |text: String| text.is_ascii()),
            4 => compiler.function(name, "List Int -> Option Int", |items: Vec<i64>| items.first().copied()),
            5 => compiler.function(name, "{price: Float, qty: Int} -> Float", |line: Line| line.price),
            6 => compiler.function(name, "a -> String where a :: Data", |value: bool| value.to_string()),
            7 => compiler.function(name, "{} -> (Int, String)", |()| (1, "one")),
            8 => compiler.try_function(name, "String -> Int", |text: String| text.parse::<i64>()),
            _ => compiler.try_function(name, "String -> {price: Float, qty: Int}", |text: String| {
                text.parse().map(|price| Line { price, qty: 1 })
            }),
        };
    }
    compiler
}

/// Registers functions of which no two have the same signature.
fn distinct(declarations: &Declarations) -> Compiler {
    let mut compiler = Compiler::new();
    for (name, signature) in declarations {
        compiler = compiler.function(name, signature, |_: IgnoredAny| 1);
    }
    compiler
}

/// Does what [`distinct`] does, with signatures that no earlier run has had.
fn unseen(declarations: &Declarations) -> Compiler {
    static RUN_COUNT: AtomicUsize = AtomicUsize::new(0);
    let comment = format!("//{}", RUN_COUNT.fetch_add(1, Ordering::Relaxed));
    let mut compiler = Compiler::new();
    for (name, signature) in declarations {
        compiler = compiler.function(name, &[signature.as_str(), &comment].concat(), |_: IgnoredAny| 1);
    }
    compiler
}

fn declarations() -> Declarations {
    const TYPES: [&str; 10] =
        ["Int", "Float", "Bool", "String", "Json", "List Int", "Option String", "(Int, Int)", "{id: Int}", "{}"];
    let mut declarations = vec![("f0".to_owned(), "Int -> Int".to_owned())];
    for index in 1..FUNCTION_COUNT {
        let signature = format!("{} -> {} -> Int", TYPES[index / TYPES.len()], TYPES[index % TYPES.len()]);
        declarations.push((format!("f{index}"), signature));
    }
    declarations
}

fn bench_host_functions(criterion: &mut Criterion) {
    const WITHOUT_HOST: &str = "let main n = n + 1";
    const WITH_HOST: &str = "let main n = Host.f0 n + 1";
    let none: fn(&Declarations) -> Compiler = |_| Compiler::new();
    let hosts = [
        ("none", none, WITHOUT_HOST),
        ("alike", alike, WITH_HOST),
        ("mixed", mixed, WITH_HOST),
        ("distinct", distinct, WITH_HOST),
        ("unseen", unseen, WITH_HOST),
    ];

    let declarations = declarations();
    for (name, new_compiler, source) in hosts {
        let compile = || new_compiler(&declarations).compile("main.rk", source).expect("the program compiles");
        let bind = || compile().function::<i64, i64>("main").expect("the types fit");
        criterion.bench_function(&format!("host functions/compile/{name}"), |bencher| bencher.iter(compile));
        criterion.bench_function(&format!("host functions/bind/{name}"), |bencher| bencher.iter(bind));
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .sample_size(20)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1));
    targets = bench_host_functions
}
criterion_main!(benches);
