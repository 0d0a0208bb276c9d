//! Properties of states over random events: merging those of the pieces gives what one fold does, and damaging one
//! gives an error or another valid state.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use rekind_stream::{DecimalSeparator, InputFormat, OutputFormat};

use super::{merging, partial};
use crate::harness::{Case, fold, property_runner};

/// A fold that keeps its events in every kind of container. Its `finish` shows what only an exact state preserves:
/// the order of keys, which fields were missing, and whether a `null` is a `None`.
const KEEP_JSON: &str = "
    type Tree a = Leaf | Node (Tree a) a
    let tagged t = match t with | #A x -> #A x | #B -> #B | other -> other end
    let main = {
      init = {events = [], others = [], by_any = Map.empty, by_text = Dict.empty, floats = Set.empty},
      step = fun s e -> {
        events = List.append s.events [{e with o = Some (e.o ?? 0)}],
        others = List.append s.others [(Node Leaf (Some e.any), Some e.o, tagged e.t, Array.make 1 (e.i : Int))],
        by_any = Map.insert (show e.any, e.any) e.s s.by_any,
        by_text = Dict.insert (e.s : String) (1.0 / e.x) s.by_text,
        floats = Set.insert e.x s.floats,
      },
      merge = fun a b -> {
        events = List.append a.events b.events,
        others = List.append a.others b.others,
        by_any = Map.from_list (List.append (Map.to_list a.by_any) (Map.to_list b.by_any)),
        by_text = Dict.from_list (List.append (Dict.to_list a.by_text) (Dict.to_list b.by_text)),
        floats = Set.union a.floats b.floats,
      },
      finish = fun s -> (List.map (fun e -> {e with o = None}) s.events, s.others, show s),
    }";

/// A fold that keeps the rows of CSV, and at the end sorts them by a cell of open type.
const SORT_ROWS: &str = "{
    init = [],
    step = fun rows row -> List.append rows [{row with b = (row.b : String)}],
    merge = List.append,
    finish = List.sort_by (.a),
}";

const STRINGS: &[&str] = &[r#""""#, r#""$some""#, r#""$$""#, r#""a \"b\"""#, r#""\u00e9\n""#, r#""[""#, r#""null""#];

fn json_value() -> impl Strategy<Value = String> {
    let scalar = prop_oneof![select(STRINGS), select(&["null", "true", "1.50", "-0", "1e400", r#""\ud800""#][..])];
    scalar.prop_map(String::from).prop_recursive(3, 8, 3, |inner| {
        let member = (select(STRINGS), inner.clone()).prop_map(|(key, value)| format!("{key}:{value}"));
        let separator = || select(&[",", ", "][..]);
        prop_oneof![
            (prop::collection::vec(inner, 0..3), separator())
                .prop_map(|(items, comma)| format!("[{}]", items.join(comma))),
            (prop::collection::vec(member, 0..3), separator())
                .prop_map(|(items, comma)| format!("{{{}}}", items.join(comma))),
        ]
    })
}

fn json_event() -> impl Strategy<Value = String> {
    use prop::num::f64::{NEGATIVE, NORMAL, POSITIVE, SUBNORMAL, ZERO};

    let tag = prop_oneof![
        select(&[r#""A""#, r#""B""#, r#""$tag""#][..]).prop_map(String::from),
        (select(&["A", "C", "$tag"][..]), json_value())
            .prop_map(|(label, payload)| format!("{{\"{label}\": {payload}}}")),
    ];
    let optional = select(&[r#""o":1"#, r#""o":null"#, r#""$rest":[]"#][..]);
    let float = POSITIVE | NEGATIVE | NORMAL | SUBNORMAL | ZERO;
    let fields = (json_value(), tag, any::<i64>(), select(STRINGS), float, optional, json_value());
    let members = fields.prop_map(|(any, tag, int, text, float, optional, unnamed)| {
        vec![
            format!("\"any\":{any}"),
            format!("\"t\":{tag}"),
            format!("\"i\":{int}"),
            format!("\"s\":{text}"),
            format!("\"x\":{float:e}"),
            optional.to_owned(),
            format!("{text}:{unnamed}"),
        ]
    });
    members.prop_shuffle().prop_map(|members| format!("{{{}}}\n", members.join(",")))
}

/// Asserts that the states of the pieces give the result and the state of the whole. Each piece starts with `header`.
fn assert_pieces_merge(case: &Case, header: &str, pieces: &[Vec<String>]) {
    let whole = format!("{header}{}", pieces.concat().concat());
    let mut states = String::new();
    for piece in pieces {
        states += &partial(case).run_once(format!("{header}{}", piece.concat())).output;
    }
    assert_eq!(states.lines().count(), pieces.len());
    merging(case).run_once(&states).silently_wrote(&case.run_once(&whole).output);
    partial(&merging(case)).run_once(&states).silently_wrote(&partial(case).run_once(&whole).output);
}

fn pieces_of(event: impl Strategy<Value = String>) -> impl Strategy<Value = Vec<Vec<String>>> {
    prop::collection::vec(prop::collection::vec(event, 0..4), 1..4)
}

#[test]
fn the_states_of_pieces_of_json_merge_to_the_whole() {
    let case = fold(KEEP_JSON);
    let result = property_runner(100).run(&pieces_of(json_event()), |pieces| {
        assert_pieces_merge(&case, "", &pieces);
        Ok(())
    });
    result.unwrap();
}

#[test]
fn the_states_of_pieces_of_csv_merge_to_the_whole() {
    let case = fold(SORT_ROWS).reading(InputFormat::Tsv).with_options(|options| {
        options.flatten = true;
        options.decimal_mark = Some(DecimalSeparator::Comma);
    });
    let cell = || select(&["9,5", "10,25", "1.000", "007", "7", "", "=A1", "-", "é"][..]);
    let row = (cell(), cell(), cell()).prop_map(|(a, b, c)| format!("{c}\t{a}\t{b}\tx\n"));
    let result = property_runner(60).run(&pieces_of(row), |pieces| {
        for format in [OutputFormat::JsonLines, OutputFormat::Csv] {
            assert_pieces_merge(&case.writing(format), "c\ta\tb\td\n", &pieces);
        }
        Ok(())
    });
    result.unwrap();
}

#[test]
fn a_damaged_state_is_refused_or_is_another_valid_one() {
    let case = partial(&fold(KEEP_JSON));
    let again = merging(&case);
    let insertion = select(&["", "[", "]", "{", "}", ",", ":", "\"", "\\", "$", "0", "null", "\n"][..]);
    let damage = (any::<Index>(), 0..4_usize, insertion);
    let result = property_runner(500).run(&(json_event(), damage), |(event, (position, removed, inserted))| {
        let mut bytes = case.run_once(event).output.into_bytes();
        let start = position.index(bytes.len() - removed);
        bytes.splice(start..start + removed, inserted.bytes());
        // Each run asserts that nothing has leaked.
        let outcome = again.run_once(bytes);
        if outcome.output.is_empty() {
            outcome.reported("error: in0:");
        } else {
            again.run_once(&outcome.output).silently_wrote(&outcome.output);
        }
        Ok(())
    });
    result.unwrap();
}
