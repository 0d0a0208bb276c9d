//! Error recovery: how the parser goes on after a syntax error.
//!
//! There are two sorts of error.
//!
//! - If it is plain what the author meant, a rule calls [`Parser::report`] and parses the text as it was meant.
//! - Otherwise the rule calls [`Parser::fail`], and the parser enters *panic mode*. It keeps parsing, but reports
//!   nothing until it has synchronised at a separator: the `,` of a list, the `|` of a `match`, an `in`, an `and`, or
//!   the next declaration. The declaration is also *tainted*: its value will be replaced by an error node, so that the
//!   type checker draws no conclusions from a guess.
//!
//! ```text
//! let a = [1 + * / 2, 3 - ]   ==>   let a = <error>
//!              ^ ^        ^
//!              | |        reported, since the `,` has ended panic mode
//!              | not reported
//!              reported, and panic mode starts
//! ```
//!
//! A rule that must find a certain token calls [`Parser::skip_to`]. So that it does not skip a token that an enclosing
//! rule needs, every rule records the token that it is waiting for as a [`Terminator`].

use super::Parser;
use super::brackets::Bracket;
use crate::syntax::BinaryOp;
use crate::token::TokenKind;
use crate::{Diagnostic, MAX_SYNTAX_ERRORS, Span, codes, layout};

/// How many tokens of a declaration are examined to see whether its brackets balance. A longer declaration is assumed
/// to balance.
const MAX_BALANCE_CHECK_TOKENS: usize = 20_000;

/// How many of the innermost terminators a token is compared with. The bound keeps deep nesting from taking quadratic
/// time.
const MAX_TERMINATORS_SEARCHED: usize = 64;

/// What error recovery knows about the current *item*, which is a declaration or an expression at the top level. Each
/// item starts afresh.
pub(super) struct RecoveryState {
    /// The index of the item's first token.
    first_token: usize,
    /// Whether errors are suppressed until the parser synchronises at a separator.
    pub in_panic_mode: bool,
    /// Whether the item's tree rests on a guess, because a rule failed or tokens were skipped.
    pub is_tainted: bool,
    /// Whether errors are suppressed for the rest of the item. That happens when it has an error and its brackets do
    /// not balance, so that no separator in it can be trusted, or when the file has too many errors.
    pub is_unrecoverable: bool,
    /// The first argument that stands at the left margin, and so was probably meant to start something new.
    pub unindented_argument: Option<Span>,
    /// The keyword of an inner `match` whose `end` is indented less than it, and so probably belongs to an outer one.
    pub match_with_outdented_end: Option<Span>,
}

impl RecoveryState {
    pub fn starting_at(first_token: usize) -> RecoveryState {
        RecoveryState {
            first_token,
            in_panic_mode: false,
            is_tainted: false,
            is_unrecoverable: false,
            unindented_argument: None,
            match_with_outdented_end: None,
        }
    }
}

/// The token that will end a construct that is being parsed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Terminator {
    /// The closing bracket of this shape.
    Bracket(Bracket),
    /// A keyword: `in`, `then`, `else`, `with` or `end`.
    Keyword(TokenKind),
    /// The `)` of an insertion, which is part of the next token of the string.
    Insertion,
}

impl Parser<'_> {
    /// Reports an error, unless errors are being suppressed. On its own, this is for a mistake whose meaning is plain.
    pub(super) fn report(&mut self, error: Diagnostic) {
        let is_suppressed = self.recovery.in_panic_mode || self.recovery.is_unrecoverable;
        if !is_suppressed && self.errors.len() < MAX_SYNTAX_ERRORS {
            self.errors.push(error);
        }
    }

    /// Reports an error after which the parser can only guess. Enters panic mode and taints the declaration.
    pub(super) fn fail(&mut self, error: Diagnostic) {
        // These two errors are about text that is already there, even if they are found at the end of the file.
        let more_text_could_help = error.code != codes::UNSUPPORTED_NOTATION && error.code != codes::BAD_FIELD;
        if more_text_could_help {
            self.note_if_input_ended_early();
        }
        // The lexer has already reported an invalid token.
        if !self.at(TokenKind::Invalid) {
            self.report(error);
        }
        if !self.recovery.is_unrecoverable {
            self.recovery.is_unrecoverable = self.errors.len() >= MAX_SYNTAX_ERRORS
                || (!self.recovery.in_panic_mode && !self.declaration_has_balanced_brackets());
        }
        self.recovery.in_panic_mode = true;
        self.recovery.is_tainted = true;
    }

    /// Records that more input is needed, if the error about to be reported is the first and the text has ended.
    pub(super) fn note_if_input_ended_early(&mut self) {
        if self.errors.is_empty() && self.at(TokenKind::EndOfFile) {
            self.needs_more_input = true;
        }
    }

    /// Leaves panic mode. Rules call this at a separator, where the parser again knows its place in the grammar.
    pub(super) fn synchronize(&mut self) {
        self.recovery.in_panic_mode = false;
    }

    /// Whether the current declaration closes as many brackets as it opens.
    fn declaration_has_balanced_brackets(&self) -> bool {
        let mut depth = 0;
        let mut examined = 0;
        for token in &self.tokens[self.recovery.first_token..] {
            if token.kind == TokenKind::Boundary {
                break;
            }
            if token.kind.is_opening_bracket() {
                depth += 1;
            } else if token.kind.is_closing_bracket() {
                depth -= 1;
            }
            examined += 1;
            if examined == MAX_BALANCE_CHECK_TOKENS {
                return true;
            }
        }
        depth == 0
    }

    /// Runs a rule whose text will be followed by `terminator`, which is not consumed.
    pub(super) fn terminated_by<T>(&mut self, terminator: Terminator, rule: impl FnOnce(&mut Self) -> T) -> T {
        self.terminators.push(terminator);
        let result = rule(self);
        self.terminators.pop();
        result
    }

    /// Whether the innermost construct around the current token is one that `terminator` ends.
    pub(super) fn innermost_terminator_is(&self, terminator: Terminator) -> bool {
        self.terminators.last() == Some(&terminator)
    }

    /// Whether some construct around the current token is one that `terminator` ends.
    fn is_waiting_for(&self, terminator: Terminator) -> bool {
        self.terminators.iter().rev().take(MAX_TERMINATORS_SEARCHED).any(|&other| other == terminator)
    }

    /// Whether the current token ends an enclosing pair of brackets, an insertion or the whole declaration.
    pub(super) fn at_end_of_enclosing_group(&self) -> bool {
        let kind = self.current();
        match Bracket::closed_by(kind) {
            Some(bracket) => self.is_waiting_for(Terminator::Bracket(bracket)),
            None => kind.ends_declaration() || kind.ends_insertion(),
        }
    }

    /// Whether the current token is a keyword that an enclosing rule is waiting for.
    pub(super) fn at_terminating_keyword(&self) -> bool {
        self.current().is_keyword() && self.is_waiting_for(Terminator::Keyword(self.current()))
    }

    /// Skips tokens until the current one is in `recovery_set`, or ends an enclosing construct. Brackets and
    /// `match … end` are skipped as a whole. Skipping anything taints the declaration.
    pub(super) fn skip_to(&mut self, recovery_set: &[TokenKind]) {
        let mut bracket_depth: usize = 0;
        let mut match_depth: usize = 0;
        while !self.current().ends_declaration() {
            let kind = self.current();
            let is_label = kind.is_keyword() && layout::is_keyword_used_as_label(&self.tokens, self.position);
            if bracket_depth == 0 {
                let is_sought = recovery_set.contains(&kind) || self.at_terminating_keyword();
                if (is_sought && match_depth == 0 && !is_label) || self.at_end_of_enclosing_group() {
                    return;
                }
            }
            match kind {
                _ if is_label => {}
                _ if kind.is_opening_bracket() => bracket_depth += 1,
                _ if kind.is_closing_bracket() => bracket_depth = bracket_depth.saturating_sub(1),
                TokenKind::Match => match_depth += 1,
                TokenKind::End => match_depth = match_depth.saturating_sub(1),
                TokenKind::Let | TokenKind::Type | TokenKind::Import => self.may_lack_declarations = true,
                _ => {}
            }
            self.recovery.is_tainted = true;
            self.bump();
        }
    }

    /// Skips tokens until the current one ends an enclosing construct.
    pub(super) fn skip_to_terminator(&mut self) {
        self.skip_to(&[]);
    }

    /// Consumes the `->` of a function or an arm, or reports and consumes what other languages write for it. Returns
    /// whether there was either.
    pub(super) fn eat_arrow(&mut self) -> bool {
        if matches!(self.current(), TokenKind::FatArrow | TokenKind::Equals) {
            self.report(self.expected("`->`").help("write `->`"));
            self.bump();
            return true;
        }
        self.eat(TokenKind::Arrow)
    }

    /// Consumes the `=` of a definition, or reports and consumes what is likely to be written for it. Returns whether
    /// there was either.
    pub(super) fn eat_equals(&mut self) -> bool {
        if matches!(self.current(), TokenKind::ColonEquals | TokenKind::Arrow | TokenKind::Operator(BinaryOp::Equal)) {
            self.report(self.expected("`=`").help("write `=`"));
            self.bump();
            return true;
        }
        self.eat(TokenKind::Equals)
    }
}
