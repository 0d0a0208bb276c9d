//! One pricing rule over a struct of ten fields, in each engine. Every call converts the struct and the result by
//! `serde`, and each engine compiles the rule once.
//!
//! `quote` reads all ten fields and returns two. `enrich` reads four, and returns the order with a total added.

use std::fmt::Debug;
use std::hint::black_box;

use criterion::{Criterion, criterion_group, criterion_main};
use mlua::LuaSerdeExt;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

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

#[derive(Debug, PartialEq, Deserialize)]
struct Quote {
    total: f64,
    needs_review: bool,
}

#[derive(Debug, PartialEq, Deserialize)]
struct Enriched {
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

const REKIND: &str = r#"
let quote o =
  let discount = if o.is_member && o.years > 2 then o.discount + 0.125 else o.discount in
  let net = o.unit_price * Int.to_float o.qty * (1.0 - discount) in
  let shipping = if o.is_express then o.weight * 2.0 else o.weight in
  let vat = if o.country == "PT" then 0.25 else 0.0 in
  {total = (net + shipping) * (1.0 + vat), needs_review = o.id % 100 == 0 || o.customer == "unknown"}

let enrich o = {...o, total = o.unit_price * Int.to_float o.qty * (1.0 - o.discount) + o.weight}
"#;

const RHAI: &str = r#"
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

const LUA: &str = r#"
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

type Call<'a, R> = &'a mut dyn FnMut(&Order) -> R;

fn compare<R: DeserializeOwned + PartialEq + Debug>(criterion: &mut Criterion, rule: &str) {
    let order = Order {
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
    };

    let rekind = rekind::compile(REKIND).unwrap().function::<Order, R>(rule).unwrap();

    let rhai = rhai::Engine::new();
    let script = rhai.compile(RHAI).unwrap();
    let mut scope = rhai::Scope::new();

    let lua = mlua::Lua::new();
    lua.load(LUA).exec().unwrap();
    let lua_rule: mlua::Function = lua.globals().get(rule).unwrap();

    let engines: [(&str, Call<R>); 3] = [
        ("rekind", &mut |order| rekind.call(order).unwrap()),
        ("rhai", &mut |order| {
            let (options, argument) =
                (rhai::CallFnOptions::new().eval_ast(false), rhai::serde::to_dynamic(order).unwrap());
            rhai::serde::from_dynamic(
                &rhai.call_fn_with_options(options, &mut scope, &script, rule, (argument,)).unwrap(),
            )
            .unwrap()
        }),
        ("lua", &mut |order| lua.from_value(lua_rule.call(lua.to_value(order).unwrap()).unwrap()).unwrap()),
    ];
    let mut group = criterion.benchmark_group(rule);
    for (name, call) in engines {
        assert_eq!(call(&order), rekind.call(&order).unwrap(), "{name} computes the same");
        group.bench_function(name, |bencher| bencher.iter(|| call(black_box(&order))));
    }
}

fn rules(criterion: &mut Criterion) {
    compare::<Quote>(criterion, "quote");
    compare::<Enriched>(criterion, "enrich");
}

criterion_group!(benches, rules);
criterion_main!(benches);
