//! The REPL in a terminal: entries of several lines, completion, interrupts and history.
//!
//! The pseudo-terminal comes from the command `script`, which is part of util-linux.

#![cfg(target_os = "linux")]

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use crate::harness::{BINARY, Folder};

const MAX_WAIT: Duration = Duration::from_secs(60);
const POLL_INTERVAL: Duration = Duration::from_millis(10);

const CTRL_C: &str = "\x03";
const CTRL_D: &str = "\x04";
const UP: &str = "\x1b[A";

/// The prompt, with the escape sequence that clears its line, which tells it from the `--> ` of a message. Keys must
/// wait for it: until the editor draws it, the terminal itself handles Ctrl-C, and discards what has been typed.
const PROMPT: &str = "\x1b[K> ";

/// A terminal in which the REPL is running.
struct Terminal {
    script: Child,
    /// The file that receives all that the REPL writes to the terminal.
    screen: PathBuf,
    /// How many bytes of the screen earlier expectations have consumed.
    seen: usize,
}

impl Terminal {
    /// Starts the REPL, with its screen and its history as files in `folder`.
    fn start(folder: &Path) -> Terminal {
        let screen = folder.join("screen");
        let mut command = Command::new("script");
        command.args(["-qefc", &format!("exec '{BINARY}'"), "/dev/null"]);
        command.env("TERM", "xterm").env("NO_COLOR", "1").env("REKIND_HISTORY", folder.join("history"));
        let script = command.stdin(Stdio::piped()).stdout(File::create(&screen).unwrap()).spawn().unwrap();
        Terminal { script, screen, seen: 0 }
    }

    /// Types the keys, and waits until each of the expected texts has appeared, in order.
    fn press(&mut self, keys: &str, expected: &[&str]) {
        self.script.stdin.as_mut().unwrap().write_all(keys.as_bytes()).unwrap();
        for text in expected {
            let deadline = Instant::now() + MAX_WAIT;
            loop {
                let screen = String::from_utf8_lossy(&fs::read(&self.screen).unwrap()).into_owned();
                let unseen = &screen[self.seen..];
                if let Some(start) = unseen.find(text) {
                    self.seen += start + text.len();
                    break;
                }
                assert!(Instant::now() < deadline, "no {text:?} after {keys:?}: {unseen:?}");
                std::thread::sleep(POLL_INTERVAL);
            }
        }
    }

    /// Waits for the REPL to end by itself, and asserts that it succeeds.
    fn assert_ends(mut self) {
        // Waiting would close the input, which would end the REPL whatever had been typed.
        let _open_input = self.script.stdin.take();
        assert!(self.script.wait().unwrap().success());
    }
}

#[test]
fn the_line_editor_continues_completes_interrupts_and_recalls() {
    let folder = Folder::new();
    let mut terminal = Terminal::start(folder.path());
    terminal.press("", &[":help", PROMPT]);
    // An open brace continues the entry on the next line.
    terminal.press("let order = {\rquantity = 4}\r", &["order : {quantity: Int} = {quantity = 4}", PROMPT]);
    // Tab completes a name, and then a label.
    terminal.press("ord\t.q\t + 1\r", &["it : Int = 5", PROMPT]);
    // Ctrl-C stops an entry that is running, and abandons one that is being typed.
    terminal.press("let rec spin n = match n with | _ -> spin n | 0 -> 0 end in spin 0\r", &["warning["]);
    terminal.press(CTRL_C, &["interrupted", PROMPT]);
    terminal.press(&format!("half a line{CTRL_C}"), &["half a line", "\n", PROMPT]);
    // The abandoned line is not in the history, so the second entry back is the sum.
    terminal.press(&format!("{UP}{UP}\r"), &["it : Int = 5", PROMPT]);
    terminal.press(CTRL_D, &[]);
    terminal.assert_ends();
    assert!(fs::read_to_string(folder.path().join("history")).unwrap().contains("order.quantity + 1"));
}
