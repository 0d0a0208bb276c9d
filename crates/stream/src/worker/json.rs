//! Events in JSON Lines, and in one JSON array.

use rekind_runtime::Type;
use rekind_runtime::json::{self, Malformed, ReadError};

use super::{Halt, Pass, Phase, Worker};
use crate::InputFormat;
use crate::machine::Event;
use crate::output::Style;
use crate::problem::Problem;

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";
const MAX_INDENTATION: usize = 1000;
const CUT_SHORT: &str = "malformed JSON: the input ends inside this event";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InArray {
    Before,
    /// After the opening bracket.
    First,
    /// After a comma.
    Element,
    AfterElement,
    /// After a line was given up, where anything may follow.
    Lost,
    After,
}

impl InArray {
    pub fn is_inside(self) -> bool {
        matches!(self, Self::First | Self::Element | Self::Lost)
    }
}

impl Worker {
    /// Passes over white space, and the marks that joining files leaves. Gives the next byte.
    #[inline]
    fn skip_space(&mut self, pass: &Pass) -> Option<u8> {
        loop {
            let rest = &pass.bytes[self.batch.consumed..];
            self.batch.consumed += match rest.first()? {
                b' ' | b'\t' | b'\n' | b'\r' => 1,
                0xef if rest.starts_with(BYTE_ORDER_MARK) => BYTE_ORDER_MARK.len(),
                &byte => return Some(byte),
            };
        }
    }

    pub(super) fn lines(&mut self, pass: &mut Pass) -> Result<(), Halt> {
        self.output.layout.style.get_or_insert_with(|| Style::new(&self.options, None));
        while !pass.cursor.is_discarding {
            self.skip_space(pass).ok_or(Halt::Starved)?;
            self.event::<false>(pass)?;
        }
        Ok(())
    }

    pub(super) fn array(&mut self, pass: &mut Pass, place: InArray) -> Result<(), Halt> {
        use InArray::{After, AfterElement, Before, Element, First, Lost};
        self.output.layout.style.get_or_insert_with(|| Style::new(&self.options, None));
        let next = match (place, self.skip_space(pass)) {
            (First | Element | AfterElement, None) if pass.is_last => {
                let at = self.batch.consumed;
                return Err(self.stop(at..at, Problem::malformed("malformed JSON: the input ends inside the array")));
            }
            (_, None) => return Err(Halt::Starved),
            (Before, Some(b'[')) => First,
            (Before, _) if pass.cursor.file.format == InputFormat::JsonOrLines => {
                pass.cursor.phase = Phase::Lines;
                return Ok(());
            }
            (Before, _) => {
                let problem = Problem::malformed("the input is not a JSON array");
                let at = self.batch.consumed;
                return Err(self.stop(at..at, problem.help("for one event after another, use `--from jsonl`")));
            }
            (First | AfterElement | Lost, Some(b']')) => After,
            (AfterElement | Lost, Some(b',')) => Element,
            (First | Element | Lost, _) => {
                let (events, progress) = (self.batch.events, self.event::<true>(pass));
                if self.batch.events > events {
                    pass.cursor.phase = Phase::Array(if pass.cursor.is_discarding { Lost } else { AfterElement });
                }
                return progress;
            }
            (AfterElement, _) => {
                self.malformed(pass, 0, || Problem::malformed("malformed JSON: expected `,` or `]`"))?;
                pass.cursor.phase = Phase::Array(Lost);
                return Ok(());
            }
            (After, _) => {
                let problem = Problem::malformed("malformed JSON: text follows the end of the array");
                return self.malformed(pass, 0, || problem.help("if each line is an event, use `--from jsonl`"));
            }
        };
        self.batch.consumed += 1;
        pass.cursor.phase = Phase::Array(next);
        Ok(())
    }

    /// Deals with the event that starts here, unless it is unfinished.
    #[inline(always)]
    fn event<const IS_ELEMENT: bool>(&mut self, pass: &mut Pass) -> Result<(), Halt> {
        let start = self.batch.consumed;
        let text = pass.text(start);
        let (value, length) = match self.machine.instance.store().read_json_prefix(self.machine.event_type, text) {
            Ok((value, length)) => (Ok(value), length),
            Err(ReadError::Malformed(malformed)) => return self.broken(pass, text, malformed),
            Err(error) => (Err(error), json::value_end(text).unwrap_or(text.len())),
        };
        let next = match ending::<IS_ELEMENT>(text, length, pass.is_last && start + text.len() == pass.bytes.len()) {
            Ok(next) => start + next,
            Err(malformed) => {
                value.into_iter().for_each(|value| self.machine.instance.store().release(value));
                return self.broken(pass, text, malformed);
            }
        };
        let event = Event { text: &text[..length], row: None };
        match value.map(|value| self.machine.handle(value, event, &mut self.output)) {
            Ok(Ok(())) => return self.advance(next),
            Ok(Err(problem)) => self.fail(pass, 0, || problem)?,
            Err(error) => {
                let fault = if let ReadError::Mismatch(misfit) = &error { misfit.at } else { 0 };
                let hint = self.format_hint(pass);
                self.fail(pass, fault, || hint.into_iter().fold(Problem::unread(error, text), Problem::help))?;
            }
        }
        self.reject(&pass.bytes[self.line_start(pass)..next]);
        self.advance(next)
    }

    /// The start of the event at hand, with the indentation of its line, which its rejected text keeps.
    pub(super) fn line_start(&self, pass: &Pass) -> usize {
        let before = pass.bytes[..self.batch.consumed].iter().rev().take(MAX_INDENTATION);
        let indentation = before.take_while(|byte| pass.cursor.phase == Phase::Lines && matches!(byte, b' ' | b'\t'));
        self.batch.consumed - indentation.count()
    }

    #[cold]
    fn broken(&mut self, pass: &mut Pass, text: &str, malformed: Malformed) -> Result<(), Halt> {
        if malformed.problem == json::Problem::Truncated {
            return self.unfinished(pass, self.batch.consumed + text.len(), CUT_SHORT);
        }
        let (hint, is_element) = (self.format_hint(pass), pass.cursor.phase != Phase::Lines);
        let note = (is_element && self.options.skip_errors).then_some("the rest of this line is skipped with it");
        self.malformed(pass, malformed.at, || {
            let problem = Problem::unread(ReadError::Malformed(malformed), text);
            hint.into_iter().fold(note.into_iter().fold(problem, Problem::note), Problem::help)
        })
    }

    /// The flag that would help if the input is of another format than it is read as.
    fn format_hint(&self, pass: &Pass) -> Option<&'static str> {
        let event = self.machine.instance.types().get(self.machine.event_type);
        match pass.bytes.get(self.batch.consumed).filter(|_| pass.cursor.phase == Phase::Lines)? {
            b'[' if matches!(event, Type::Record(_) | Type::Json) => {
                Some("to read the elements of one array, use `--from json`")
            }
            b'[' | b'{' => None,
            _ => (!pass.cursor.has_had_events && self.batch.events == 0)
                .then_some("if the input is CSV, use `--from csv`"),
        }
    }

    pub(super) fn with_format_hint(&self, pass: &Pass, problem: Problem) -> Problem {
        self.format_hint(pass).into_iter().fold(problem, Problem::help)
    }
}

/// Checks what follows a value of this length, and gives the offset to go on from.
/// Only another object may share a line with an object.
#[inline(always)]
fn ending<const IS_ELEMENT: bool>(text: &str, length: usize, is_last: bool) -> Result<usize, Malformed> {
    let bytes = text.as_bytes();
    if IS_ELEMENT && (length < bytes.len() || !bytes[length - 1].is_ascii_digit()) {
        return Ok(length);
    }
    let mut at = length;
    loop {
        return match bytes[at..] {
            [b'\n', ..] => Ok(at + 1),
            [b'\r', b'\n', ..] => Ok(at + 2),
            [] | [b'\r'] if !is_last => Err(Malformed { at, problem: json::Problem::Truncated }),
            [] => Ok(at),
            [b'\r', ..] => Ok(at + 1),
            [b' ' | b'\t', ..] => {
                at += 1;
                continue;
            }
            [b'{', ..] if bytes[0] == b'{' => Ok(length),
            _ => Err(Malformed { at, problem: json::Problem::Expected("the end of the line") }),
        };
    }
}
