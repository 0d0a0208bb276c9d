//! A shop that keeps its pricing rules in Rekind.
//!
//! Run it with `cargo run -p rekind-examples --example pricing`, and add the path of other rules to try those.

use std::error::Error;

use rekind::{Compiler, Function};
use serde::{Deserialize, Serialize};

const RULES: &str = include_str!("rules.rk");

#[derive(Serialize, Deserialize)]
enum Tier {
    Standard,
    Silver,
    Gold,
}

#[derive(Serialize, Deserialize)]
struct Order {
    id: u32,
    tier: Tier,
    country: String,
    unit_price: f64,
    qty: u32,
}

/// The rules add two fields to the order, and `id` comes back with them.
#[derive(Debug, PartialEq, Deserialize)]
struct Quote {
    id: u32,
    net_cents: i64,
    vat_cents: i64,
}

fn vat(country: String) -> f64 {
    match country.as_str() {
        "PT" => 0.23,
        "DE" => 0.19,
        _ => 0.0,
    }
}

/// Rules that do not check, or that do not fit `Order` and `Quote`, are refused here, before any order is priced.
fn load(rules: &str) -> Result<Function<Order, Quote>, rekind::Error> {
    let compiler = Compiler::new().function("vat", "String -> Float", vat).fuel(100_000).max_memory(1 << 20);
    compiler.compile("rules.rk", rules)?.function("price")
}

fn orders() -> [Order; 3] {
    [
        Order { id: 1, tier: Tier::Gold, country: "PT".into(), unit_price: 20.0, qty: 2 },
        Order { id: 2, tier: Tier::Silver, country: "DE".into(), unit_price: 5.0, qty: 0 },
        Order { id: 3, tier: Tier::Standard, country: "CH".into(), unit_price: 4.0, qty: 12 },
    ]
}

fn main() -> Result<(), Box<dyn Error>> {
    let rules = std::env::args_os().nth(1).map_or(Ok(RULES.into()), std::fs::read_to_string)?;
    let price = load(&rules)?;
    for order in orders() {
        match price.call(&order) {
            Ok(Quote { id, net_cents, vat_cents }) => println!("order {id}: {net_cents} cents, and {vat_cents} of VAT"),
            Err(error) => println!("order {}: {error}", order.id),
        }
    }
    Ok(())
}

#[test]
fn prices_the_orders_that_it_can() {
    let price = load(RULES).unwrap();
    let [gold, empty, bulk] = orders().map(|order| price.call(&order));
    assert_eq!(gold.unwrap(), Quote { id: 1, net_cents: 3600, vat_cents: 828 });
    assert_eq!(empty.unwrap_err().diagnostics()[0].message(), "nothing was ordered");
    assert_eq!(bulk.unwrap(), Quote { id: 3, net_cents: 4200, vat_cents: 0 });
}

#[test]
fn refuses_rules_that_misspell_a_field() {
    let error = load(&RULES.replace("unit_price", "unitprice")).unwrap_err();
    assert!(
        error.to_string().contains("field `unitprice`") && error.to_string().contains("has `unit_price`"),
        "{error}"
    );
}
