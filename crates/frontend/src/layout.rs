//! Guesses from indentation, which help the parser to report an error in the right place.
//!
//! Layout has no meaning in Rekind, so nothing here decides whether a program is accepted. But people start each
//! declaration at the left margin. When a file has errors, [`insert_boundaries`] puts a [`TokenKind::Boundary`] before
//! every line that looks like the start of a declaration, and the file is parsed again. No rule reads past a boundary,
//! so an unfinished declaration does not swallow the next one.
//!
//! ```text
//! let a = 1 +                  let a = 1 +
//! let b =                      <boundary> let b =
//!   let c = 2 in c      ==>      let c = 2 in c
//! d = 3                        <boundary> d = 3
//! ```
//!
//! Without the first boundary, `let b` would be read as the right operand of `+`, and blamed for having no `in`.

use crate::source::BYTE_ORDER_MARK;
use crate::token::{Token, TokenKind};

/// Whether `word` starts a definition in some other language, as `let` does in Rekind.
pub(crate) fn is_let_of_other_language(word: &str) -> bool {
    matches!(word, "const" | "var" | "val" | "function" | "def" | "fn" | "func")
}

/// Returns the number of spaces and tabs before the token at `offset`, if it is the first token of its line.
pub(crate) fn indentation(text: &str, offset: u32) -> Option<usize> {
    let before = text[..offset as usize].trim_end_matches([' ', '\t']);
    let starts_line = before.is_empty() || before == BYTE_ORDER_MARK || before.ends_with(['\n', '\r']);
    if starts_line { Some(offset as usize - before.len()) } else { None }
}

/// Returns the tokens with a [`TokenKind::Boundary`] before each line that looks like the start of a declaration.
pub(crate) fn insert_boundaries(text: &str, tokens: &[Token]) -> Vec<Token> {
    // A whole program may be indented, so its first token sets the margin.
    let margin = indentation(text, tokens[0].start).unwrap_or(0);
    let is_local_let = find_local_lets(tokens);
    let mut with_boundaries = Vec::with_capacity(tokens.len());
    with_boundaries.push(tokens[0]);
    for index in 1..tokens.len() {
        let previous = tokens[index - 1];
        let token = tokens[index];
        let is_at_margin = indentation(text, token.start).is_some_and(|width| width <= margin);
        if is_at_margin && !is_local_let[index] && starts_declaration(text, previous.kind, &tokens[index..]) {
            with_boundaries.push(Token { kind: TokenKind::Boundary, start: previous.end, end: previous.end });
        }
        with_boundaries.push(token);
    }
    with_boundaries
}

/// Returns, for each token, whether it is a `let` that pairs with a later `in`.
fn find_local_lets(tokens: &[Token]) -> Vec<bool> {
    let mut is_local_let = vec![false; tokens.len()];
    let mut unpaired_lets = Vec::new();
    for (index, token) in tokens.iter().enumerate() {
        if !matches!(token.kind, TokenKind::Let | TokenKind::In) || is_keyword_used_as_label(tokens, index) {
            continue;
        }
        if token.kind == TokenKind::Let {
            unpaired_lets.push(index);
        } else if let Some(let_index) = unpaired_lets.pop() {
            is_local_let[let_index] = true;
        }
    }
    is_local_let
}

/// Whether the tokens around the keyword at `index` make it a label, as in `e.end`, `e \\ type` and `{in = 1}`.
pub(crate) fn is_keyword_used_as_label(tokens: &[Token], index: usize) -> bool {
    match tokens[..index] {
        // The dot in `λx.let …` selects nothing.
        [.., Token { kind: TokenKind::Lambda, .. }, _, Token { kind: TokenKind::Dot, .. }] => {}
        [.., Token { kind: TokenKind::Dot | TokenKind::DoubleBackslash, .. }] => return true,
        _ => {}
    }
    matches!(tokens[index + 1].kind, TokenKind::Equals | TokenKind::Colon | TokenKind::ColonEquals)
}

/// Whether `tokens`, which start a line and follow a token of the kind `previous`, look like a declaration.
fn starts_declaration(text: &str, previous: TokenKind, tokens: &[Token]) -> bool {
    match tokens[0].kind {
        TokenKind::Let => true,
        // In `type = …` the keyword is the label of a field.
        TokenKind::Type | TokenKind::Import => tokens[1].kind != TokenKind::Equals,
        _ => !precedes_field_or_binding(previous) && starts_definition_without_let(text, tokens),
    }
}

/// Whether `name = …` is correct after a token of this kind.
fn precedes_field_or_binding(kind: TokenKind) -> bool {
    matches!(
        kind,
        TokenKind::Comma | TokenKind::OpenBrace | TokenKind::With | TokenKind::Let | TokenKind::Rec | TokenKind::And
    )
}

/// Whether the tokens read as a definition without its `let`: `total = …`, `double x = …`, `function f(…`.
pub(crate) fn starts_definition_without_let(text: &str, tokens: &[Token]) -> bool {
    if !tokens[0].kind.is_lower_ident() {
        return false;
    }
    // Count the identifiers that stand in a row on the first line. The end of the file stops the loop at the latest.
    let mut ident_count = 1;
    while tokens[ident_count].kind.is_lower_ident() && indentation(text, tokens[ident_count].start).is_none() {
        ident_count += 1;
    }
    if tokens[ident_count].kind == TokenKind::Equals {
        return true;
    }
    ident_count > 1 && is_let_of_other_language(tokens[0].text(text))
}
