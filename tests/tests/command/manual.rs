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

/// A fenced block of a Markdown page.
struct CodeBlock<'a> {
    /// The number of the line that has the opening fence.
    line_number: usize,
    /// The text after the opening fence: a language, and perhaps the name of a file.
    info: &'a str,
    body: String,
}

fn code_blocks(page: &str) -> Vec<CodeBlock<'_>> {
    let mut blocks = Vec::new();
    let mut lines = page.lines().enumerate();
    while let Some((index, line)) = lines.next() {
        let Some(info) = line.strip_prefix("```") else { continue };
        let mut body = String::new();
        for (_, line) in lines.by_ref() {
            if line == "```" {
                break;
            }
            body.push_str(line);
            body.push('\n');
        }
        blocks.push(CodeBlock { line_number: index + 1, info, body });
    }
    blocks
}

fn lines(text: &str) -> Vec<&str> {
    text.trim_end().lines().collect()
}

/// Decides whether the lines that were found are the expected ones, in which `...` stands for any number of lines.
fn lines_match(expected: &[&str], found: &[&str]) -> bool {
    match (expected, found) {
        ([], _) => found.is_empty(),
        (["...", rest @ ..], _) => (0..=found.len()).any(|skipped| lines_match(rest, &found[skipped..])),
        ([first, rest @ ..], [line, later @ ..]) => line.trim_end() == *first && lines_match(rest, later),
        (_, []) => false,
    }
}

/// Runs a shell command in a folder that has `bin/rekind`, and checks what it prints, with standard error joined to
/// standard output.
pub fn check_shell_command(folder: &Folder, command: &str, input: &str, expected: &str) -> Result<(), String> {
    let path = format!("{}/bin:{}", folder.path().display(), std::env::var("PATH").unwrap());
    let mut sh = Command::new("sh");
    sh.args(["-c", &format!("exec 2>&1\n{command}")]).env("PATH", path).current_dir(folder.path());
    let found = Outcome::from_command(&mut sh, input.as_bytes()).out;
    if lines_match(&lines(expected), &lines(&found)) { Ok(()) } else { Err(format!("$ {command}\n{found}")) }
}

/// Splits the text after a `$` prompt into the command and its output. A command goes on while its line ends in `\` or
/// a quote is open.
fn split_command(exchange: &str) -> (&str, &str) {
    for (newline, _) in exchange.match_indices('\n') {
        let command = &exchange[..newline];
        let quotes_are_closed = command.matches('\'').count().is_multiple_of(2);
        if quotes_are_closed && !command.ends_with('\\') {
            return (command, &exchange[newline + 1..]);
        }
    }
    (exchange, "")
}

fn check_console_block(folder: &Folder, body: &str) -> Result<(), String> {
    for exchange in format!("\n{body}").split("\n$ ").skip(1) {
        let (command, expected) = split_command(exchange);
        check_shell_command(folder, command, "", expected)?;
    }
    Ok(())
}

fn check_repl_block(folder: &Folder, body: &str) -> Result<(), String> {
    let mut input = String::new();
    let mut expected = Vec::new();
    for line in body.lines() {
        match line.strip_prefix("> ").or(line.strip_prefix(". ")) {
            Some(typed) => input += &format!("{typed}\n"),
            None => expected.push(line),
        }
    }
    check_shell_command(folder, "rekind repl", &input, &expected.join("\n"))
}

fn check_program_block(folder: &Folder, source: &str) -> Result<(), String> {
    let path = folder.path().join("example.rk");
    std::fs::write(&path, source).unwrap();
    let stated_value = source.lines().last().and_then(|line| line.strip_prefix("// => "));
    let (outcome, expected) = match stated_value {
        Some(value) => (on_every_engine(&["run", path.to_str().unwrap()])?, format!("{value}\n")),
        None => (folder.rekind(&["check", "example.rk"]), String::new()),
    };
    if outcome == Outcome::success(&expected) { Ok(()) } else { Err(outcome.out + &outcome.err) }
}

/// Returns a folder that has the command as `bin/rekind`, and a copy of `examples/`.
fn folder_for_page() -> Folder {
    let folder = Folder::new();
    std::fs::create_dir(folder.path().join("bin")).unwrap();
    std::os::unix::fs::symlink(BINARY, folder.path().join("bin/rekind")).unwrap();
    let copy = Command::new("cp").arg("-R").arg(repository().join("examples")).arg(folder.path()).status();
    assert!(copy.unwrap().success());
    folder
}

/// Returns a folder in which to run commands, with every file that a page shows.
pub fn folder_with_files_of(page: &str) -> Folder {
    let mut folder = folder_for_page();
    for CodeBlock { info, body, .. } in code_blocks(page) {
        if let Some((_language, file_name)) = info.split_once(' ') {
            folder = folder.with(file_name, body);
        }
    }
    folder
}

/// Describes each example of a page that does not do what the page says.
fn wrong_examples(page: &Path) -> Vec<String> {
    let mut folder = folder_for_page();
    let mut failures = Vec::new();
    for CodeBlock { line_number, info, body } in code_blocks(&std::fs::read_to_string(page).unwrap()) {
        if let Some((_language, file_name)) = info.split_once(' ') {
            folder = folder.with(file_name, body);
            continue;
        }
        let result = match info {
            "rekind" => check_program_block(&folder, &body),
            "console" => check_console_block(&folder, &body),
            "repl" => check_repl_block(&folder, &body),
            "rust" | "sh" | "toml" | "text" => Ok(()),
            _ => Err(format!("no test knows the fence `{info}`")),
        };
        if let Err(found) = result {
            failures.push(format!("{}:{line_number}:\n{found}", page.display()));
        }
    }
    failures
}

#[test]
fn every_example_does_what_its_page_says() {
    let pages =
        [files_in(".", "md"), files_in("docs", "md"), files_in("examples", "md"), files_in("examples/spark", "md")]
            .concat();
    let failures: Vec<String> = pages.iter().flat_map(|page| wrong_examples(page)).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn a_wrong_example_is_reported() {
    let page = "```rekind\n1 +\n```\n```rekind\n1\n// => 2\n```\n```console\n$ rekind run -e 1\n2\n```\n```\n```\n";
    let folder = Folder::new().with("page.md", page);
    assert_eq!(wrong_examples(&folder.path().join("page.md")).len(), 4);
}
