//! The shape of the tree, and what is kept beside it. Messages are tested through the command.

use rekind_frontend::syntax::{DeclarationKind, ExprId, ExprKind};
use rekind_frontend::{Diagnostic, NoImports, Program, Source, load};

fn parse(text: &str) -> (Program, Vec<Diagnostic>) {
    load(Source::new("t.rk", text), &[], &mut NoImports)
}

/// The expression with every compound part in brackets.
fn bracketed(program: &Program, expr: ExprId) -> String {
    let part = |part: &ExprId| bracketed(program, *part);
    match &program.tree[expr].kind {
        ExprKind::Binary { operator, left, right, .. } => {
            format!("[{} {} {}]", part(left), operator.symbol(), part(right))
        }
        ExprKind::Unary { operator, operand } => format!("[{operator:?} {}]", part(operand)),
        ExprKind::Apply { function, arguments } => {
            format!("[{} {}]", part(function), arguments.iter().map(part).collect::<Vec<_>>().join(" "))
        }
        ExprKind::Select { record, label } => format!("[{}.{}]", part(record), &program.names[label.name]),
        ExprKind::Remove { record, label } => format!("[{} without {}]", part(record), &program.names[label.name]),
        ExprKind::Function { body, .. } => format!("[fun {}]", part(body)),
        ExprKind::Let { definitions, body } => format!("[{} lets {}]", definitions.len(), part(body)),
        ExprKind::If { then, otherwise, .. } => format!("[if {} else {}]", part(then), part(otherwise)),
        _ => program.sources.text(program.tree[expr].span).to_owned(),
    }
}

#[test]
fn operators_group_as_the_table_says() {
    for (text, expected) in [
        (
            "a |> b || c && d == e ?? f :: g + h * -i",
            "[a |> [b || [c && [d == [e ?? [f :: [g + [h * [Negate i]]]]]]]]]",
        ),
        ("a * b + c ++ d ?? e < f && g || h |> i", "[[[[[[[[a * b] + c] ++ d] ?? e] < f] && g] || h] |> i]"),
        ("a - b - c :: d ++ e :: f", "[[[a - b] - c] :: [d ++ [e :: f]]]"),
        ("a |> b |> c", "[[a |> b] |> c]"),
        ("!f r.a.b s \\\\ c \\\\ d", "[Not [[[f [[r.a].b] s] without c] without d]]"),
        ("f -1", "[f - 1]"),
        ("-1 + -x.a", "[-1 + [Negate [x.a]]]"),
        ("a + fun x -> b + c |> d", "[a + [fun [[b + c] |> d]]]"),
        ("λx.λy.x.in y", "[fun [fun [[x.in] y]]]"),
        (
            "let a = 1 in let b = 2 in a * if c then d else if e then f else g + h",
            "[2 lets [a * [if d else [if f else [g + h]]]]]",
        ),
        ("List.map M.Some r.Name", "[List.map M.Some [r.Name]]"),
    ] {
        let (program, errors) = parse(text);
        let DeclarationKind::Let(main) = &program.modules[0].declarations[0].kind else { panic!("{text}") };
        assert_eq!((bracketed(&program, main.bindings[0].value).as_str(), errors), (expected, Vec::new()));
    }
}

#[test]
fn comments_are_kept_and_documentation_is_attached() {
    let (program, _) = parse("#!rekind\n// plain\n/// one\n/// two\nlet a = 1 // after\nlet b = \"// no\"");
    let module = &program.modules[0];
    let docs: Vec<_> = module.declarations.iter().map(|it| it.doc.map(|doc| program.sources.text(doc))).collect();
    assert_eq!(docs, [Some("/// one\n/// two"), None]);
    assert_eq!(module.comments.len(), 5);
}

#[test]
fn an_entry_is_unfinished_only_if_more_text_could_mend_it() {
    for text in ["1 +", "let f x =", "let x = 1 in", "{a = [1,", "match x with | _ -> 1", "if a then b", "type T = A |"]
    {
        assert!(parse(text).0.modules[0].is_unfinished, "{text}");
    }
    for text in ["", "let x = 1", "1 + )", "{a = 1, a = 2}", "()", "(1 +) + ("] {
        assert!(!parse(text).0.modules[0].is_unfinished, "{text}");
    }
}

const SAMPLE: &str = r#"import "a.rk" as A
type alias Named r = r + {name: String}
type Tree a = Leaf | Node (Tree a) a {é: (Int, a -> a)}
let rec f : a -> Int where a :: {{x: Int || y}}, a :: Data = fun {x, ...rest} ->
  let n = modify(rest, z, -0x1f) \\ w in
  match (n, "é\(g [1.5e3] (.a.b))\u{e9}") with
  | ({a = Some (1 | 2 as m), ...}, "s") if m > 1 -> {n with p.q := (+), r}
  | (_ :: [], _) -> if true then λy.{...y, k = 1} else (A.x : Int)
  end
and g x = x
"#;

/// Every prefix, and every text with one character taken out or put in.
#[test]
fn any_text_gives_a_tree_and_places_that_exist() {
    assert_eq!(parse(SAMPLE).1.len(), 1, "only its import fails");
    for (at, character) in SAMPLE.char_indices() {
        let (before, after) = SAMPLE.split_at(at);
        let insertions = ["\"", "(", "}", "\\", "'", "“", ".", " in ", "\nlet ", " end ", ";"]
            .map(|extra| [before, extra, after].concat());
        for text in insertions.into_iter().chain([before.into(), [before, &after[character.len_utf8()..]].concat()]) {
            let (program, errors) = parse(&text);
            let places =
                errors.iter().flat_map(|error| error.secondary.iter().chain([&error.primary]).map(|it| it.span));
            for span in places.chain(program.tree.exprs.iter().map(|expr| expr.span)) {
                assert!(text.get(span.range()).is_some(), "{span:?} in {text}");
            }
        }
    }
}
