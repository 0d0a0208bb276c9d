//! A shop that keeps its pricing rules in Rekind, so that they can change without rebuilding the shop.
//!
//! Run it with `cargo run -p rekind-examples --example pricing`. To try other rules than those in `rules.rk`, give the
//! path of their file as an argument.

use std::error::Error;
use std::{env, fs};

use rekind::{Compiler, Function};
use serde::{Deserialize, Serialize};

const DEFAULT_RULES: &str = include_str!("rules.rk");

// These limits stop a mistake in the rules from hanging the shop or using up its memory.
const MAX_STEPS: u64 = 100_000;
const MAX_MEMORY_BYTES: usize = 1 << 20;

/// A customer's loyalty tier. The rules declare a data type whose constructors have the same names.
#[derive(Serialize, Deserialize)]
enum Tier {
    Standard,
    Silver,
    Gold,
}

/// The argument of the rules. It derives `Deserialize` too, because that is how Rekind learns its shape.
#[derive(Serialize, Deserialize)]
struct Order {
    id: u32,
    tier: Tier,
    country: String,
    unit_price: f64,
    qty: u32,
}

/// The result of the rules, which return the order with two more fields. They never mention `id`, but it comes back.
#[derive(Debug, PartialEq, Deserialize)]
struct Quote {
    id: u32,
    net_cents: i64,
    vat_cents: i64,
}

/// Returns a country's rate of value-added tax. The rules call this function as `Host.vat`.
fn vat_rate(country: String) -> f64 {
    match country.as_str() {
        "PT" => 0.23,
        "DE" => 0.19,
        _ => 0.0,
    }
}

/// Compiles the rules' function `price`. Rules that have a type error, or that do not fit `Order` and `Quote`, are
/// rejected here, before any order is priced.
fn compile_rules(rules: &str) -> Result<Function<Order, Quote>, rekind::Error> {
    let compiler =
        Compiler::new().function("vat", "String -> Float", vat_rate).fuel(MAX_STEPS).max_memory(MAX_MEMORY_BYTES);
    let program = compiler.compile("rules.rk", rules)?;
    program.function("price")
}

/// Returns three orders, of which the second is empty and makes the rules fail.
fn sample_orders() -> [Order; 3] {
    [
        Order { id: 1, tier: Tier::Gold, country: "PT".into(), unit_price: 20.0, qty: 2 },
        Order { id: 2, tier: Tier::Silver, country: "DE".into(), unit_price: 5.0, qty: 0 },
        Order { id: 3, tier: Tier::Standard, country: "CH".into(), unit_price: 4.0, qty: 12 },
    ]
}

fn main() -> Result<(), Box<dyn Error>> {
    let rules = match env::args_os().nth(1) {
        Some(path) => fs::read_to_string(path)?,
        None => DEFAULT_RULES.to_owned(),
    };
    let price = compile_rules(&rules)?;
    for order in sample_orders() {
        match price.call(&order) {
            Ok(Quote { id, net_cents, vat_cents }) => println!("order {id}: {net_cents} cents, and {vat_cents} of VAT"),
            Err(error) => println!("order {}: {error}", order.id),
        }
    }
    Ok(())
}

#[test]
fn prices_the_orders_that_it_can() {
    let price = compile_rules(DEFAULT_RULES).unwrap();
    let [gold, empty, bulk] = sample_orders();
    assert_eq!(price.call(&gold).unwrap(), Quote { id: 1, net_cents: 3600, vat_cents: 828 });
    assert_eq!(price.call(&empty).unwrap_err().diagnostics()[0].message(), "nothing was ordered");
    assert_eq!(price.call(&bulk).unwrap(), Quote { id: 3, net_cents: 4200, vat_cents: 0 });
}

#[test]
fn refuses_rules_that_misspell_a_field() {
    let error = compile_rules(&DEFAULT_RULES.replace("unit_price", "unitprice")).unwrap_err();
    let message = error.to_string();
    assert!(message.contains("field `unitprice`"), "{message}");
    assert!(message.contains("has `unit_price`"), "{message}");
}
