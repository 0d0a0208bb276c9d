//! What indentation suggests. Layout has no meaning, so nothing here decides whether a program is accepted: it only
//! places the blame in one that is refused anyway.

use crate::token::{Kind, Token};
use crate::{Diagnostic, Span};

/// Words that start a definition in other languages.
pub(crate) const FOREIGN_DEFINERS: [&str; 7] = ["const", "var", "val", "function", "def", "fn", "func"];

/// The indentation of the token at `offset`, if it is the first of its line.
pub(crate) fn indentation(text: &str, offset: u32) -> Option<usize> {
    let before = text[..offset as usize].trim_end_matches([' ', '\t']);
    let starts_line = before.is_empty() || before == "\u{feff}" || before.ends_with(['\n', '\r']);
    starts_line.then(|| offset as usize - before.len())
}

/// Puts a [`Kind::Boundary`] before each line that looks like the start of a declaration, so that an unfinished
/// declaration does not swallow the next.
pub(crate) fn mark_boundaries(text: &str, tokens: &[Token]) -> Vec<Token> {
    let margin = indentation(text, tokens[0].start).unwrap_or(0);
    let local = lets_with_in(tokens);
    let mut marked = Vec::with_capacity(tokens.len());
    for (at, token) in tokens.iter().enumerate() {
        let at_margin = at > 0 && indentation(text, token.start).is_some_and(|depth| depth <= margin);
        if at_margin && !local[at] && starts_declaration(text, tokens[at - 1].kind, &tokens[at..]) {
            let end = tokens[at - 1].end;
            marked.push(Token { kind: Kind::Boundary, start: end, end });
        }
        marked.push(*token);
    }
    marked
}

/// For each token, whether it is a `let` that a later `in` answers.
fn lets_with_in(tokens: &[Token]) -> Vec<bool> {
    let mut local = vec![false; tokens.len()];
    let mut open = Vec::new();
    for (at, token) in tokens.iter().enumerate() {
        if !matches!(token.kind, Kind::Let | Kind::In) || is_used_as_label(tokens, at) {
            continue;
        }
        if token.kind == Kind::Let {
            open.push(at);
        } else if let Some(start) = open.pop() {
            local[start] = true;
        }
    }
    local
}

/// Whether the keyword at `at` is a label, as in `e.end` and `{in = 1}`.
pub(crate) fn is_used_as_label(tokens: &[Token], at: usize) -> bool {
    let before = |distance: usize| at.checked_sub(distance).map(|at| tokens[at].kind);
    before(1) == Some(Kind::Dot) && before(3) != Some(Kind::Lambda)
        || before(1) == Some(Kind::Remove)
        || matches!(tokens[at + 1].kind, Kind::Equals | Kind::Colon | Kind::ColonEquals)
}

fn starts_declaration(text: &str, previous: Kind, tokens: &[Token]) -> bool {
    match tokens[0].kind {
        Kind::Let => true,
        Kind::Type | Kind::Import => tokens[1].kind != Kind::Equals,
        _ if matches!(previous, Kind::Comma | Kind::OpenBrace | Kind::With | Kind::Let | Kind::Rec | Kind::And) => {
            false
        }
        _ => lacks_let(text, tokens),
    }
}

/// Whether the tokens read as a definition without its `let`: `total = …`, `double x = …`, `function f(…`.
pub(crate) fn lacks_let(text: &str, tokens: &[Token]) -> bool {
    let on_first_line = |at: usize| at == 0 || indentation(text, tokens[at].start).is_none();
    let words = (0..tokens.len()).take_while(|&at| matches!(tokens[at].kind, Kind::Lower(_)) && on_first_line(at));
    match words.count() {
        0 => false,
        words if tokens[words].kind == Kind::Equals => true,
        1 => false,
        _ => FOREIGN_DEFINERS.contains(&&text[tokens[0].start as usize..tokens[0].end as usize]),
    }
}

/// Text that parses, but probably not as its author meant, such as an expression on a line of its own after a
/// declaration, which continues that declaration.
#[derive(Clone, Debug)]
pub struct Suspicion {
    /// A type error that overlaps this confirms the suspicion.
    pub(crate) scope: Span,
    /// What to report in the place of those errors.
    pub(crate) diagnostic: Diagnostic,
}

impl Suspicion {
    pub(crate) fn explains(&self, error: &Diagnostic) -> bool {
        let span = error.primary.span;
        error.is_error() && span.file == self.scope.file && span.start < self.scope.end && self.scope.start < span.end
    }
}
