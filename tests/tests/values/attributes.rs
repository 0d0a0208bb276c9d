//! Types with `serde`'s attributes work as their JSON would suggest.

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{assert_mismatch, bind, call, refused_when_bound, text};

/// Defines a type that is read only from text that passes a test.
macro_rules! validated_text {
    ($name:ident, $is_valid:expr) => {
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        #[serde(try_from = "String")]
        struct $name(String);

        impl TryFrom<String> for $name {
            type Error = &'static str;

            fn try_from(text: String) -> Result<$name, &'static str> {
                let is_valid: fn(&str) -> bool = $is_valid;
                if is_valid(&text) { Ok($name(text)) } else { Err("the text is not valid") }
            }
        }
    };
}

validated_text!(Date, |text| text.split('-').map(str::len).eq([4, 2, 2]));
validated_text!(Uuid, |text| text.split('-').map(str::len).eq([8, 4, 4, 4, 12]));
// No probe can guess a text of this form.
validated_text!(Sku, |text| text.starts_with("SKU/"));

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Account {
    id: i64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    coupon: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    tags: Vec<String>,
    #[serde(skip_deserializing)]
    score: i64,
    #[serde(skip_serializing, default)]
    total: i64,
    #[serde(skip)]
    cache: u8,
}

#[test]
fn a_field_that_may_be_skipped_is_an_option() {
    let empty = Account::default();
    let tagged = Account { tags: vec!["a".into()], ..Account::default() };
    let count = "fun a -> {a with id = List.length (a.tags ?? []) + String.length (a.coupon ?? \"\")}";
    assert_eq!(call::<_, Account>(count, &empty), empty);
    assert_eq!(call::<_, Account>(count, &tagged), Account { id: 1, ..tagged.clone() });
    assert_eq!(call::<_, Value>(count, &empty), json!({"id": 0, "score": 0}));
    assert_eq!(call::<_, Account>("fun a -> {a with tags = Some [\"a\"]}", &empty), tagged);

    let needs_tags = bind::<Account, i64>("fun a -> List.length a.tags");
    assert_eq!(needs_tags.call(&tagged).unwrap(), 1);
    assert_mismatch(needs_tags.call(&empty), &["field `tags`", "does not give it", "`??`"]);

    let adds_tags = bind::<Account, Account>("fun a -> {...a, tags = [\"a\"]}");
    assert_eq!(adds_tags.call(&empty).unwrap(), tagged);
    assert_mismatch(adds_tags.call(&tagged), &["field `tags`", "already"]);
}

#[test]
fn the_program_sees_the_fields_that_are_written() {
    let account = Account { id: 2, score: 7, total: 5, ..Account::default() };
    assert_eq!(text("fun a -> show (a.score / a.id, a.total ?? 0)", &account), "(3, 0)");
    assert_eq!(call::<_, Account>("fun a -> {...a, total = a.score + 1}", &account).total, 8);

    #[derive(Debug, Deserialize)]
    struct Scored {
        score: u8,
    }
    assert_eq!(call::<_, Scored>("fun a -> a \\\\ id", &account).score, 7);

    refused_when_bound::<Account, i64>("fun a -> a.total + 1", &["field `total`", "does not serialise"]);
    refused_when_bound::<Account, i64>("fun a -> a.cache + 1", &["field `cache`", "lacks it"]);
    refused_when_bound::<Account, i64>("fun a -> a.scor + 1", &["field `scor`", "has `score`"]);
    refused_when_bound::<Account, Account>("fun a -> {...a, score = 1}", &["field `score`", "already"]);
}

#[test]
fn a_written_field_is_found_beside_any_other() {
    #[derive(Serialize, Deserialize)]
    struct Beside<T> {
        other: T,
        #[serde(skip_deserializing)]
        score: i64,
    }
    let halve = "fun b -> show (b.score / 2)";
    assert_eq!(text(halve, &Beside { other: Date("2024-02-29".into()), score: 7 }), "3");
    assert_eq!(text(halve, &Beside { other: Sku("SKU/1".into()), score: 7 }), "3");
    assert_eq!(text(halve, &Beside { other: Event::Click { x: 1, label: None }, score: 7 }), "3");
    assert_eq!(text(halve, &Beside { other: Command::Stop, score: 7 }), "3");
    assert_eq!(text(halve, &Beside { other: json!(1), score: 7 }), "3");
    refused_when_bound::<Beside<Event>, i64>("(.missing)", &["field `missing`"]);

    let nested = "fun xs -> show (List.map (fun x -> match x with | Ok b -> b.score | Err _ -> 0 end) xs)";
    assert_eq!(text(nested, &vec![Ok::<_, ()>(Beside { other: 1_u8, score: 7 })]), "[7]");
}

#[test]
fn a_field_has_the_name_and_the_type_with_which_it_is_written() {
    fn as_text<S: serde::Serializer>(number: &u32, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(number)
    }
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct User {
        #[serde(alias = "a_name", alias = "name")]
        user_name: String,
        #[serde(rename(serialize = "out", deserialize = "in"))]
        age: u8,
        #[serde(serialize_with = "as_text")]
        code: u32,
    }
    let user = User { user_name: "a".into(), age: 7, code: 1 };
    assert_eq!(text("fun u -> u.userName ++ show (u.out / 2) ++ u.code", &user), "a31");
    assert_eq!(call::<(), User>("{name = \"a\", \"in\" = 7, code = 1}", &()), user);
    refused_when_bound::<User, String>("(.name)", &["field `name`"]);
    refused_when_bound::<User, String>("(.user_name)", &["field `user_name`"]);
    refused_when_bound::<(), User>("{\"in\" = 7, code = 1}", &["the program's record lacks it"]);
    refused_when_bound::<(), User>("{name = 1, \"in\" = 7, code = 1}", &["field `name`", "a string"]);
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Payment {
    BankCard(u32),
    Split(i64, i64),
    Transfer { amount: i64, reference: u128 },
}

#[test]
fn a_renamed_variant_is_a_string_or_a_record_with_one_field() {
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    #[serde(rename_all = "kebab-case")]
    enum Tier {
        #[serde(alias = "au")]
        PureGold,
        Tin,
    }
    assert_eq!(call::<_, Tier>("fun t -> if t == \"pure-gold\" then \"tin\" else \"au\"", &Tier::PureGold), Tier::Tin);
    refused_when_bound::<Tier, bool>("type T = PureGold | Tin let main t = t == Tin", &["the string \"pure-gold\""]);

    let halve = "fun p -> {p with
        bank_card = Option.map (fun n -> n / 2) p.bank_card,
        split = Option.map (fun (a, b) -> (a / b, b)) p.split,
        transfer = Option.map (fun t -> {t with amount = t.amount / 2}) p.transfer}";
    assert_eq!(call::<_, Payment>(halve, &Payment::BankCard(7)), Payment::BankCard(3));
    assert_eq!(call::<_, Payment>(halve, &Payment::Split(7, 2)), Payment::Split(3, 2));
    let transfer = |amount| Payment::Transfer { amount, reference: u128::MAX };
    assert_eq!(call::<_, Payment>(halve, &transfer(7)), transfer(3));
    assert_eq!(
        call::<_, Payment>("fun p -> {p with bank_card = Option.map identity p.bank_card}", &transfer(7)),
        transfer(7)
    );
    assert_eq!(call::<_, Payment>("Map.map identity", &transfer(7)), transfer(7));
    assert_eq!(call::<_, Payment>("{split = (1, 2)}", &()), Payment::Split(1, 2));
    assert_eq!(call::<_, Payment>("{split = None, bank_card = Some 1}", &()), Payment::BankCard(1));
    refused_when_bound::<Payment, i64>("fun p -> p.card ?? 0", &["an enum"]);
}

#[test]
fn a_variant_is_the_constructor_of_the_name_with_which_it_is_written() {
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    enum Step {
        #[serde(rename = "Go", alias = "Advance")]
        Forward(i64),
        Halt,
    }
    let source = "type Step n = Go n | Halt let main s = match s with | Go n -> Go (n * n) | Halt -> Halt end";
    assert_eq!(call::<_, Step>(source, &Step::Forward(3)), Step::Forward(9));
    refused_when_bound::<Step, bool>("type Step = Advance Int | Halt let main s = s == Halt", &["`Go`"]);
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "lowercase")]
enum Event {
    Click { x: i64, label: Option<String> },
    Scroll { by: f64 },
    Close,
}

#[test]
fn an_internally_tagged_enum_is_a_record_with_the_tag() {
    let events = vec![Event::Click { x: 7, label: None }, Event::Scroll { by: f64::INFINITY }, Event::Close];
    assert_eq!(text("fun es -> String.join \" \" (List.map (.type) es)", &events), "click scroll close");
    let halve = "List.map (fun e -> {e with x = Option.map (fun x -> x / 2) e.x})";
    let halved = [Event::Click { x: 3, label: None }, Event::Scroll { by: f64::INFINITY }, Event::Close];
    assert_eq!(call::<_, Vec<Event>>(halve, &events), halved);

    let made = "[{type = \"click\", x = Some 1, label = Some \"a\"}, {type = \"close\", x = None, label = None}]";
    assert_eq!(call::<_, Vec<Event>>(made, &()), [Event::Click { x: 1, label: Some("a".into()) }, Event::Close]);
    assert_mismatch(bind::<(), Event>("{type = \"tap\"}").call(&()), &["unknown variant `tap`"]);
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "op", content = "args")]
enum Command {
    Push(i64),
    Move { x: i64, y: i64 },
    Stop,
}

#[test]
fn an_adjacently_tagged_enum_is_a_record_of_the_tag_and_the_content() {
    let commands = vec![Command::Push(7), Command::Move { x: 1, y: 2 }, Command::Stop];
    assert_eq!(call::<_, Vec<Command>>("List.filter (fun c -> c.op != \"Push\")", &commands), commands[1..]);
    let halve = "List.map (fun c -> {c with args = Option.map (fun n -> n / 2) c.args})";
    assert_eq!(
        call::<_, Vec<Command>>(halve, &vec![Command::Push(7), Command::Stop]),
        [Command::Push(3), Command::Stop]
    );

    assert_eq!(call::<_, Command>("{op = \"Stop\"}", &()), Command::Stop);
    assert_eq!(call::<_, Command>("{op = \"Move\", args = {x = 1, y = 2}}", &()), commands[1]);
    let made = "[{op = \"Push\", args = Some 7}, {op = \"Stop\", args = None}]";
    assert_eq!(call::<_, Vec<Command>>(made, &()), [Command::Push(7), Command::Stop]);
    refused_when_bound::<(), Command>("{args = 1}", &["field `op`"]);
}

#[test]
fn a_flattened_map_keeps_keys_that_are_no_strings() {
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Row {
        n: i64,
        #[serde(flatten)]
        cells: BTreeMap<u8, f32>,
    }
    let row = |n| Row { n, cells: [(1, f32::INFINITY)].into() };
    assert_eq!(call::<_, Row>("fun r -> {r with n = r.n + 1}", &row(1)), row(2));
}

#[test]
fn a_validated_field_does_not_put_off_the_other_checks() {
    #[derive(Debug, Serialize, Deserialize)]
    struct Visit {
        day: Date,
        id: Uuid,
        from: IpAddr,
        to: SocketAddr,
        pages: u32,
    }
    let valid = r#"day = "2024-02-29", id = "", from = "::1", to = "[::1]:1""#;
    refused_when_bound::<(), Visit>(&format!("{{{valid}}}"), &["field `pages`", "lacks it"]);
    refused_when_bound::<(), Visit>(&format!("{{{valid}, pages = 0.5}}"), &["field `pages`", "Float"]);
    refused_when_bound::<Visit, Visit>("fun v -> v \\\\ pages", &["field `pages`", "lacks it"]);
    refused_when_bound::<Visit, Visit>("fun v -> v \\\\ id", &["field `id`", "lacks it"]);
    refused_when_bound::<Visit, u32>("(.page)", &["field `page`", "has `pages`"]);
    refused_when_bound::<(Visit, Visit), u32>("fun _ v -> v.page", &["`[1].page`"]);
    refused_when_bound::<BTreeMap<Ipv4Addr, Visit>, Value>("Map.map (.page)", &["page`"]);
    assert_mismatch(bind::<(), Visit>(&format!("{{{valid}, pages = 1}}")).call(&()), &["field `id`", "not valid"]);

    #[derive(Debug, Serialize, Deserialize)]
    struct Stock {
        count: u32,
        sku: Sku,
        price: f64,
    }
    refused_when_bound::<Stock, Stock>("fun s -> s \\\\ count", &["field `count`", "lacks it"]);
    refused_when_bound::<Stock, Stock>("fun s -> s \\\\ sku", &["field `sku`", "lacks it"]);
    refused_when_bound::<Stock, f64>("(.weight)", &["field `weight`", "lacks it"]);
    refused_when_bound::<Stock, i64>("fun s -> s.price + 1", &["field `price`", "a float"]);
}
