//! The checker and the elaborator, on programs that parse: each byte chooses a production.

#![no_main]

/// Each `$` and a letter is a nonterminal. The first production of each ends the derivation.
fn productions(nonterminal: char) -> &'static [&'static str] {
    match nonterminal {
        'M' => &["fun r s -> $E", "$D $D let main = $E", "type T a = A | B a $U | C (T a) $D let main = $E"],
        'D' => &["let f x = $E", "let $B", "let rec $F", "let rec $F and $F", "type alias N a = $T", "let main = $E"],
        'B' => &["$V = $E", "$F", "$V : $S = $E", "$P = $E"],
        'F' => &["$V $P = $E", "$V $V $V = $E", "$V : $S = fun $P -> $E"],
        'E' => &[
            "r",
            "s",
            "$V",
            "$V",
            "1",
            "2.5",
            "true",
            "\"s\"",
            "None",
            "[]",
            "{}",
            "A",
            "(Some $E)",
            "(B $E $E)",
            "($E).$L",
            "($E \\\\ $L)",
            "extend($E, $L, $E)",
            "modify($E, $L, $E)",
            "{a = $E, b = $E}",
            "{$L = $E}",
            "{...$E, $L = $E}",
            "{$E with $L := $E}",
            "{$E with $L.$L = $E, $L.$L := $E}",
            "(fun $P -> $E)",
            "($E ($E))",
            "($V $E $E)",
            "($E, $E)",
            "[$E, $E]",
            "(if true then $E else $E)",
            "(let $B in $E)",
            "(let rec $F and $F in $E)",
            "($E $O $E)",
            "($O)",
            "(.$L)",
            "(-$V)",
            "(show $E)",
            "(fail \"no\")",
            "\"\\($V)\"",
            "($E : $T)",
            "(match $E with | $P -> $E | _ -> $E end)",
            "(match $E with | $P if $E -> $E | $P -> $E | $P -> $E end)",
        ],
        'P' => &[
            "$V",
            "_",
            "1",
            "true",
            "\"s\"",
            "None",
            "A",
            "[]",
            "(Some $P)",
            "(B $P $P)",
            "($P, $P)",
            "($P :: $P)",
            "[$P]",
            "{$L = $P}",
            "{$L = $P, ...}",
            "{a = $P, b = $P, ...$V}",
            "($P | $P)",
            "($P as $V)",
            "($P : $T)",
        ],
        'S' => &["$T -> $T", "$T", "$T -> $T where $K", "$T -> $T -> $T where $K, $K"],
        'K' => &[
            "$X :: Data",
            "$X :: Num",
            "$X :: {{$L: $T}}",
            "$X :: {{|| $L}}",
            "$X :: {{a: $T || b: $T}}",
            "$X :: {{}}",
        ],
        'T' => &[
            "$X",
            "$X",
            "$U",
            "($T -> $T)",
            "($T + {$L: $T})",
            "($T - {$L: $T})",
            "{$L: $T}",
            "(N $T)",
            "(T $T)",
            "(List $T)",
        ],
        'U' => &["Int", "Float", "Bool", "{a: Int, b: String}", "(Int -> Int)", "(Option Int, Json)"],
        'O' => &["+", "==", "<", "::", "??", "|>", "++", "&&", "%"],
        'V' => &["r", "s", "f", "x"],
        'L' => &["a", "b", "c"],
        _ => &["a", "b"],
    }
}

libfuzzer_sys::fuzz_target!(|choices: &[u8]| {
    let (mut choices, mut text) = (choices.iter(), String::new());
    let mut pending = vec!["$M"];
    while let Some(part) = pending.pop() {
        let (before, after) = part.split_once('$').unwrap_or((part, ""));
        text.push_str(before);
        if let Some(options) = after.chars().next().map(productions) {
            pending.extend([&after[1..], options[choices.next().map_or(0, |&choice| choice as usize % options.len())]]);
        }
    }
    if std::env::var_os("REKIND_FUZZ_SHOW").is_some() {
        eprintln!("{text}");
    }
    rekind_fuzz::check(&text);
});
