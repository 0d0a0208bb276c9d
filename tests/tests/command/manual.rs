//! Runs the examples of the README and the manual. Each page has a folder of its own, with `examples/` in it.
//!
//! | fence | what is done |
//! |---|---|
//! | `rekind` | it is checked; if it ends in `// => VALUE`, it is run on every engine and must print that |
//! | any language, then a file's name | it is saved for the page's later examples |
//! | `console` | each `$ command` is run by `sh` and must print the lines after it; a line `...` stands for any |
//! | `repl` | the lines after the prompts are piped to `rekind repl`, which must print the other lines |
//! | `rust` | it is a documentation test of this package |
//! | `sh`, `toml`, `text` | nothing: these build the project, or are notation |

#![cfg(unix)]

use std::path::Path;
use std::process::Command;

use crate::harness::{BINARY, Folder, Outcome, files_in, on_every_engine, repository};

/// Each fenced block, with the number of its first line and the words after its fence.
fn blocks(page: &str) -> Vec<(usize, &str, String)> {
    let (mut blocks, mut lines) = (Vec::new(), (1..).zip(page.lines()));
    while let Some((number, line)) = lines.next() {
        if let Some(words) = line.strip_prefix("```") {
            let body = lines.by_ref().map(|line| line.1).take_while(|line| *line != "```");
            blocks.push((number, words, body.map(|line| format!("{line}\n")).collect()));
        }
    }
    blocks
}

fn matches(expected: &[&str], found: &[&str]) -> bool {
    match expected {
        [] => found.is_empty(),
        ["...", rest @ ..] => (0..=found.len()).any(|skipped| matches(rest, &found[skipped..])),
        [first, rest @ ..] => found.first().is_some_and(|line| line.trim_end() == *first) && matches(rest, &found[1..]),
    }
}

/// Runs a line of shell, with standard error joined to standard output.
fn shell(folder: &Folder, command: &str, input: &str, expected: &str) -> Result<(), String> {
    let path = format!("{}/bin:{}", folder.path().display(), std::env::var("PATH").unwrap());
    let mut sh = Command::new("sh");
    sh.args(["-c", &format!("exec 2>&1\n{command}")]).env("PATH", path).current_dir(folder.path());
    let found = Outcome::of(&mut sh, input.as_bytes()).out;
    let holds = matches(&lines(expected), &lines(&found));
    if holds { Ok(()) } else { Err(format!("$ {command}\n{found}")) }
}

fn lines(text: &str) -> Vec<&str> {
    text.trim_end().lines().collect()
}

fn console(folder: &Folder, body: &str) -> Result<(), String> {
    format!("\n{body}").split("\n$ ").skip(1).try_for_each(|exchange| {
        // A command goes on while its line ends in `\` or a quote is open.
        let is_whole = |command: &str| !command.ends_with('\\') && command.matches('\'').count().is_multiple_of(2);
        let end = exchange.match_indices('\n').map(|found| found.0).find(|&end| is_whole(&exchange[..end]));
        let (command, expected) = exchange.split_at(end.unwrap_or(exchange.len()));
        shell(folder, command, "", expected.strip_prefix('\n').unwrap_or(expected))
    })
}

fn repl(folder: &Folder, body: &str) -> Result<(), String> {
    let (typed, printed): (Vec<&str>, Vec<&str>) =
        body.lines().partition(|line| line.starts_with("> ") || line.starts_with(". "));
    let input: String = typed.iter().map(|line| format!("{}\n", &line[2..])).collect();
    shell(folder, "rekind repl", &input, &printed.join("\n"))
}

fn program(folder: &Folder, source: &str) -> Result<(), String> {
    let path = folder.path().join("example.rk");
    std::fs::write(&path, source).unwrap();
    let (outcome, expected) = match source.lines().last().and_then(|line| line.strip_prefix("// => ")) {
        Some(value) => (on_every_engine(&["run", path.to_str().unwrap()])?, format!("{value}\n")),
        None => (folder.rekind(&["check", "example.rk"]), String::new()),
    };
    if outcome == (Outcome { status: 0, out: expected, err: String::new() }) {
        Ok(())
    } else {
        Err(outcome.out + &outcome.err)
    }
}

fn faults(page: &Path) -> Vec<String> {
    let mut folder = Folder::new();
    std::fs::create_dir(folder.path().join("bin")).unwrap();
    std::os::unix::fs::symlink(BINARY, folder.path().join("bin/rekind")).unwrap();
    let copy = Command::new("cp").arg("-R").arg(repository().join("examples")).arg(folder.path()).status();
    assert!(copy.unwrap().success());
    let mut faults = Vec::new();
    for (line, words, body) in blocks(&std::fs::read_to_string(page).unwrap()) {
        if let Some((_, name)) = words.split_once(' ') {
            folder = folder.with(name, body);
            continue;
        }
        let outcome = match words {
            "rekind" => program(&folder, &body),
            "console" => console(&folder, &body),
            "repl" => repl(&folder, &body),
            "rust" | "sh" | "toml" | "text" => Ok(()),
            _ => Err(format!("no test knows the fence `{words}`")),
        };
        faults.extend(outcome.err().map(|fault| format!("{}:{line}:\n{fault}", page.display())));
    }
    faults
}

#[test]
fn every_example_does_what_its_page_says() {
    let pages = [files_in(".", "md"), files_in("docs", "md"), files_in("examples", "md")].concat();
    let found: Vec<String> = pages.iter().flat_map(|page| faults(page)).collect();
    assert!(found.is_empty(), "{}", found.join("\n"));
}

#[test]
fn a_wrong_example_is_a_fault() {
    let page = "```rekind\n1 +\n```\n```rekind\n1\n// => 2\n```\n```console\n$ rekind run -e 1\n2\n```\n```\n```\n";
    assert_eq!(faults(&Folder::new().with("page.md", page).path().join("page.md")).len(), 4);
}
