//! The cost of calling a pricing rule from Rust, in Rekind, Rhai and Lua. Each engine compiles the rule once, and every
//! call converts a struct of ten fields and the result by `serde`.
//!
//! There are two rules. `quote` reads all ten fields and returns two. `enrich` reads four, and returns the order with a
//! total added.

use std::fmt::Debug;
use std::hint::black_box;

use criterion::{Criterion, criterion_group, criterion_main};
use mlua::LuaSerdeExt;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// The argument of both rules.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Order {
    id: i64,
    customer: String,
    country: String,
    unit_price: f64,
    qty: i64,
    discount: f64,
    weight: f64,
    is_member: bool,
    is_express: bool,
    years: i64,
}

/// The result of the rule `quote`.
#[derive(Debug, PartialEq, Deserialize)]
struct Quote {
    total: f64,
    needs_review: bool,
}

/// The result of the rule `enrich`: an [`Order`] with a total.
#[derive(Debug, PartialEq, Deserialize)]
struct EnrichedOrder {
    id: i64,
    customer: String,
    country: String,
    unit_price: f64,
    qty: i64,
    discount: f64,
    weight: f64,
    is_member: bool,
    is_express: bool,
    years: i64,
    total: f64,
}

const REKIND_SOURCE: &str = r#"
let quote o =
  let discount = if o.is_member && o.years > 2 then o.discount + 0.125 else o.discount in
  let net = o.unit_price * Int.to_float o.qty * (1.0 - discount) in
  let shipping = if o.is_express then o.weight * 2.0 else o.weight in
  let vat = if o.country == "PT" then 0.25 else 0.0 in
  {total = (net + shipping) * (1.0 + vat), needs_review = o.id % 100 == 0 || o.customer == "unknown"}

let enrich o = {...o, total = o.unit_price * Int.to_float o.qty * (1.0 - o.discount) + o.weight}
"#;

const RHAI_SOURCE: &str = r#"
fn quote(o) {
    let discount = if o.is_member && o.years > 2 { o.discount + 0.125 } else { o.discount };
    let net = o.unit_price * o.qty * (1.0 - discount);
    let shipping = if o.is_express { o.weight * 2.0 } else { o.weight };
    let vat = if o.country == "PT" { 0.25 } else { 0.0 };
    #{total: (net + shipping) * (1.0 + vat), needs_review: o.id % 100 == 0 || o.customer == "unknown"}
}

fn enrich(o) {
    o.total = o.unit_price * o.qty * (1.0 - o.discount) + o.weight;
    o
}
"#;

const LUA_SOURCE: &str = r#"
function quote(o)
    local discount = (o.is_member and o.years > 2) and o.discount + 0.125 or o.discount
    local net = o.unit_price * o.qty * (1.0 - discount)
    local shipping = o.is_express and o.weight * 2.0 or o.weight
    local vat = o.country == "PT" and 0.25 or 0.0
    return {total = (net + shipping) * (1.0 + vat), needs_review = o.id % 100 == 0 or o.customer == "unknown"}
end

function enrich(o)
    o.total = o.unit_price * o.qty * (1.0 - o.discount) + o.weight
    return o
end
"#;

fn sample_order() -> Order {
    Order {
        id: 1200,
        customer: "c-20571".into(),
        country: "PT".into(),
        unit_price: 12.5,
        qty: 8,
        discount: 0.125,
        weight: 3.5,
        is_member: true,
        is_express: true,
        years: 4,
    }
}

/// A function that runs a compiled rule on an order in one engine, and returns its result of type `R`.
type RuleCaller<'a, R> = &'a mut dyn FnMut(&Order) -> R;

/// Times one rule in every engine, after checking that each gives the same result as Rekind.
fn bench_rule<R: DeserializeOwned + PartialEq + Debug>(criterion: &mut Criterion, rule: &str) {
    let rekind_rule = rekind::compile(REKIND_SOURCE).unwrap().function::<Order, R>(rule).unwrap();
    let mut call_rekind = |order: &Order| -> R { rekind_rule.call(order).unwrap() };

    let rhai = rhai::Engine::new();
    let rhai_script = rhai.compile(RHAI_SOURCE).unwrap();
    let mut rhai_scope = rhai::Scope::new();
    let mut call_rhai = |order: &Order| -> R {
        let options = rhai::CallFnOptions::new().eval_ast(false);
        let argument = rhai::serde::to_dynamic(order).unwrap();
        let result: rhai::Dynamic =
            rhai.call_fn_with_options(options, &mut rhai_scope, &rhai_script, rule, (argument,)).unwrap();
        rhai::serde::from_dynamic(&result).unwrap()
    };

    let lua = mlua::Lua::new();
    lua.load(LUA_SOURCE).exec().unwrap();
    let lua_rule: mlua::Function = lua.globals().get(rule).unwrap();
    let mut call_lua = |order: &Order| -> R {
        let argument = lua.to_value(order).unwrap();
        let result: mlua::Value = lua_rule.call(argument).unwrap();
        lua.from_value(result).unwrap()
    };

    let order = sample_order();
    let expected = call_rekind(&order);
    let engines: [(&str, RuleCaller<R>); 3] =
        [("rekind", &mut call_rekind), ("rhai", &mut call_rhai), ("lua", &mut call_lua)];
    let mut group = criterion.benchmark_group(rule);
    for (name, call) in engines {
        assert_eq!(call(&order), expected, "{name} computes the same");
        group.bench_function(name, |bencher| bencher.iter(|| call(black_box(&order))));
    }
}

fn bench_rules(criterion: &mut Criterion) {
    bench_rule::<Quote>(criterion, "quote");
    bench_rule::<EnrichedOrder>(criterion, "enrich");
}

criterion_group!(benches, bench_rules);
criterion_main!(benches);
