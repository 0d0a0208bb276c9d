//! What the command shows of inference and of index passing.

use std::fmt::Write;

use crate::harness::{Folder, join_numbered, on_every_engine, rekind};

/// The unification rules that are not about records.
const OTHER_RULES: [&str; 3] = ["i", "ii", "vi"];

/// Returns the rules that `explain` names for the last equation between two records.
fn last_record_rule(term: &str) -> String {
    let explanation = rekind(&["explain", "--strict", "-e", term]).out;
    for line in explanation.lines().rev() {
        let Some(step) = line.trim().strip_prefix("by rule ") else { continue };
        let rule = step.split(':').next().unwrap();
        if !OTHER_RULES.contains(&rule) {
            return rule.into();
        }
    }
    panic!("no rule for records is named in:\n{explanation}");
}

#[test]
fn explain_names_each_rule_for_records() {
    for (left, right, rule) in [
        ("modify(r, a, 1)", "modify(s, b, 1)", "iii"),
        ("modify(r, a, 1)", "{a = 1}", "iv"),
        ("extend(r, a, 1)", "{a = 1}", "iv (repaired"),
        ("{a = r}", "{a = s}", "v"),
        ("modify(r, a, 1)", "extend(s, b, 1)", "vii (repaired)"),
        ("extend(r, a, 1)", "extend(s, a, 1)", "viii, then iii"),
        ("r \\\\ a", "extend(s, b, 1) \\\\ a", "viii, then vii (repaired)"),
        ("extend(r, a, 1)", "s \\\\ b", "ix (repaired)"),
    ] {
        assert_eq!(last_record_rule(&format!("λr.λs. if true then {left} else {right}")), rule);
    }
}

#[test]
fn explain_shows_closures_and_failures() {
    let mut snapshot = String::new();
    for term in [
        "λr.let y = r.l in let name = λs.s.name in {a = name r, b = y}",
        "λr.λs. if true then extend(r, a, 1) \\\\ c else extend(s, b, true)",
        "λr. if true then r.l else r \\\\ l",
        "λr. if true then r else r.a",
        "(extend({l1 = 1}, l2, true) \\\\ l1).l1",
    ] {
        writeln!(snapshot, "===\n{}", rekind(&["explain", "-e", term]).out).unwrap();
    }
    insta::assert_snapshot!(snapshot);
}

#[test]
fn dumps_show_schemes_and_their_evidence() {
    let program = "let move r = {r \\\\ by with pos.x = r.pos.x + r.by, tag := show r.tag}\n\
                   let pick = if true then (.x) else (.x)\n\
                   let rec last {items, ...rest} = match items with | [] -> pick rest | _ :: items -> last {...rest, items} end\n\
                   let main = (move {by = 1.5, pos = {x = 0.0}, tag = [1]}, pick {a = 0, x = 1})";
    let dumps = ["typed", "indexed"].map(|stage| rekind(&["dump", stage, "-e", program]).out);
    insta::assert_snapshot!(dumps.join("\n"));
}

#[test]
fn a_long_chain_of_operations_on_a_wide_record_compiles() {
    let fields = join_numbered(2000, ", ", |i| format!("f{i} = {i}"));
    let renames = join_numbered(2000, "", |i| format!("let r = {{...r \\\\ f{i}, g{i} = r.f{i}}} in\n"));
    let folder = Folder::new().with("main.rk", format!("let f r = {renames} r\nlet main = (f {{{fields}}}).g1999"));
    on_every_engine(&["run", folder.path().join("main.rk").to_str().unwrap()]).unwrap().prints("1999");
}
