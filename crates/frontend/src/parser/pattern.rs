//! The rules for patterns. From the loosest to the tightest, each calls the next:
//!
//! ```text
//! or_pattern             p | q as x
//! cons_pattern           p :: q
//! constructor_pattern    Some p    #Tag p
//! pattern_atom           x    _    42    ...rest    (…)    […]    {…}
//! ```

use rekind_spelling::{continues_identifier, excerpt};

use super::Parser;
use super::brackets::Bracket;
use super::control::guard_with_when_error;
use super::literal::Sign;
use crate::diagnostic::shorten;
use crate::syntax::{Field, Ident, Literal, Path, PatternId, PatternKind, Rest};
use crate::token::{ContextualKeyword, TokenKind};
use crate::{Diagnostic, Span, codes};

impl Parser<'_> {
    /// Parses any pattern.
    pub(super) fn pattern(&mut self) -> PatternId {
        self.nested(Self::or_pattern)
    }

    /// Parses one or more alternatives: `p | q as x`.
    ///
    /// An `as` after the last alternative names the whole, unless an earlier alternative has its own. So `p | q as x`
    /// is `(p | q) as x`, but `p as x | q as x` is `(p as x) | (q as x)`.
    fn or_pattern(&mut self) -> PatternId {
        let start = self.current_span();
        let mut alternatives = Vec::new();
        let mut alternatives_have_own_as = false;
        let mut pattern = loop {
            let alternative_start = self.current_span();
            let mut alternative = self.cons_pattern();
            if self.at(TokenKind::As) && self.nth(2) == TokenKind::Bar {
                alternatives_have_own_as = true;
            }
            if alternatives_have_own_as {
                alternative = self.optional_as(alternative_start, alternative);
            }
            if !self.eat(TokenKind::Bar) {
                break alternative;
            }
            alternatives.push(alternative);
        };
        if !alternatives.is_empty() {
            alternatives.push(pattern);
            pattern = self.finish_pattern(PatternKind::Or(alternatives), start);
        }
        self.optional_as(start, pattern)
    }

    /// Parses the `as x` that may follow `pattern`, whose first token is at `start`.
    fn optional_as(&mut self, start: Span, pattern: PatternId) -> PatternId {
        if !self.eat(TokenKind::As) {
            return pattern;
        }
        if !self.current().is_lower_ident() {
            self.fail_expected("a name");
            return pattern;
        }
        let name = self.bump_ident();
        self.finish_pattern(PatternKind::As { pattern, name }, start)
    }

    /// Parses a pattern and any `::` after it, which groups to the right: `p :: q :: rest`.
    fn cons_pattern(&mut self) -> PatternId {
        let mut heads = Vec::new();
        let mut tail = loop {
            let start = self.current_span();
            let pattern = self.constructor_pattern();
            if !self.eat(TokenKind::DOUBLE_COLON) {
                break pattern;
            }
            heads.push((start, pattern));
        };
        while let Some((start, head)) = heads.pop() {
            tail = self.finish_pattern(PatternKind::Cons { head, tail }, start);
        }
        tail
    }

    /// Parses a constructor with its arguments, `Node left x right`, or a tag with its payload, or else an atom.
    fn constructor_pattern(&mut self) -> PatternId {
        if self.current().is_tag() {
            return self.tag_pattern();
        }
        if !self.current().is_upper_ident() {
            return self.pattern_atom();
        }
        let start = self.current_span();
        let path = self.capitalized_path();
        let arguments = self.pattern_atoms();
        self.finish_pattern(PatternKind::Constructor { path, arguments }, start)
    }

    /// Parses a tag and the pattern for its payload, if there is one: `#NotFound`, `#Timeout seconds`.
    fn tag_pattern(&mut self) -> PatternId {
        let label = self.bump_ident();
        self.reject_unquoted_label(label);
        let arguments = self.pattern_atoms();
        if let [first, second, ..] = arguments[..] {
            let spans = [self.tree[first].span, self.tree[second].span];
            match spans.into_iter().find(|&span| self.text_of(span) == ContextualKeyword::When.text()) {
                Some(when) => self.fail(guard_with_when_error(when)),
                None => self.fail_second_payload(label, self.tree[second].span),
            }
        }
        self.finish_pattern(PatternKind::Tag { label, payload: arguments.first().copied() }, label.span)
    }

    /// Reports a tag such as `#page.view` or `#user-created`, whose `label` was read only as far as the punctuation.
    fn reject_unquoted_label(&mut self, label: Ident) {
        let rest = &self.text[label.span.end as usize..];
        let is_joiner = |character| ".-:/".contains(character);
        if !rest.strip_prefix(is_joiner).is_some_and(|after| after.starts_with(char::is_alphabetic)) {
            return;
        }
        // In `(#a:T)`, the colon starts an annotation.
        if rest.starts_with(':')
            && rest.split("->").next().is_some_and(|pattern| pattern.contains([')', ',', '}', ']']))
        {
            return;
        }
        let mut words = rest.split(|character| !is_joiner(character) && !continues_identifier(character));
        let whole =
            format!("{}{}", &self.names[label.name], words.next().unwrap_or_default().trim_end_matches(is_joiner));
        let fix = format!("a label that is not an identifier goes in quotes: `#{}`", excerpt(&whole));
        self.fail(self.expected("`->`").help(fix));
    }

    /// Parses the name of a constructor or a type, which a module may qualify: `Circle`, `Shape.Circle`.
    pub(super) fn capitalized_path(&mut self) -> Path {
        let first = self.bump_ident();
        if self.at(TokenKind::Dot) && self.nth(1).is_upper_ident() {
            self.bump();
            return Path { module: Some(first), name: self.bump_ident() };
        }
        Path { module: None, name: first }
    }

    /// Parses the parameters of a function or the arguments of a constructor, if there are any: `x {a, ...} (p, q)`.
    pub(super) fn pattern_atoms(&mut self) -> Vec<PatternId> {
        let earlier_error_count = self.errors.len();
        let mut patterns = Vec::new();
        while self.at_pattern_atom() {
            patterns.push(self.pattern_atom());
            // What does not read as a pattern is probably the body, after a missing `=` or `->`. One error is enough
            // for that, even if the parser has synchronised since.
            if self.recovery.is_tainted && self.errors.len() > earlier_error_count {
                self.recovery.in_panic_mode = true;
            }
        }
        patterns
    }

    /// Whether the current token starts an atom, or a mistake that [`Parser::pattern_atom`] takes for one.
    fn at_pattern_atom(&self) -> bool {
        match self.current() {
            TokenKind::LowerIdent(_)
            | TokenKind::UpperIdent(_)
            | TokenKind::Tag(_)
            | TokenKind::Ellipsis
            | TokenKind::Underscore
            | TokenKind::Int
            | TokenKind::Float
            | TokenKind::String(_)
            | TokenKind::True
            | TokenKind::False
            | TokenKind::OpenParen
            | TokenKind::OpenSquare
            | TokenKind::OpenBrace => true,
            TokenKind::MINUS => matches!(self.nth(1), TokenKind::Int | TokenKind::Float),
            _ => self.at_keyword_used_as_name(),
        }
    }

    /// Whether the current token is a keyword where only a name makes sense, as in `fun start end -> …`.
    fn at_keyword_used_as_name(&self) -> bool {
        match self.nth(1) {
            // Any keyword is meant as a name if the pattern ends after it.
            TokenKind::Equals
            | TokenKind::Arrow
            | TokenKind::Comma
            | TokenKind::CloseParen
            | TokenKind::CloseSquare => self.current().is_keyword(),
            // Before another name, only a keyword that would make a good name is taken for one.
            TokenKind::LowerIdent(_) => is_tempting_as_name(self.current()) && !self.at_line_start(),
            _ => false,
        }
    }

    /// Parses a pattern that can be a parameter: `x`, `_`, `None`, `#A`, `...rest`, `-1`, `(p, q)`, `[p, q]`, `{a,
    /// ...}`.
    pub(super) fn pattern_atom(&mut self) -> PatternId {
        let start = self.current_span();
        let kind = match self.current() {
            TokenKind::LowerIdent(name) => {
                self.bump();
                PatternKind::Variable(name)
            }
            TokenKind::UpperIdent(_) => {
                PatternKind::Constructor { path: self.capitalized_path(), arguments: Vec::new() }
            }
            TokenKind::Tag(_) => PatternKind::Tag { label: self.bump_ident(), payload: None },
            TokenKind::Ellipsis => PatternKind::OtherTags(self.rest_name()),
            TokenKind::Underscore => {
                self.bump();
                PatternKind::Wildcard
            }
            TokenKind::Int | TokenKind::String(_) | TokenKind::True | TokenKind::False => {
                PatternKind::Literal(self.literal())
            }
            TokenKind::MINUS if self.nth(1) == TokenKind::Int => {
                self.bump();
                PatternKind::Literal(Literal::Int(self.integer(Sign::Negative)))
            }
            TokenKind::Float => self.float_pattern(),
            TokenKind::MINUS if self.nth(1) == TokenKind::Float => self.float_pattern(),
            TokenKind::OpenParen => return self.parenthesized_pattern(),
            TokenKind::OpenSquare => self.list_pattern(),
            TokenKind::OpenBrace => self.record_pattern(),
            _ => {
                self.fail_missing_pattern();
                PatternKind::Error
            }
        };
        self.finish_pattern(kind, start)
    }

    /// Consumes a floating-point number, `1.5` or `-1.5`, and fails because it cannot be a pattern.
    fn float_pattern(&mut self) -> PatternKind {
        let start = self.current_span();
        self.eat(TokenKind::MINUS);
        self.bump();
        let span = self.span_from(start);
        let fix = format!("use a guard: `| x if x == {} -> …`", shorten(self.text_of(span)));
        self.fail(Diagnostic::error(codes::UNEXPECTED_TOKEN, span, "a `Float` cannot be a pattern").help(fix));
        PatternKind::Error
    }

    /// Fails at a token that starts no pattern.
    fn fail_missing_pattern(&mut self) {
        if self.at_keyword_used_as_name() {
            self.fail_keyword_as_name();
            return;
        }
        self.fail(self.expected("a pattern"));
        // Outside every other construct, the pattern was to give a top-level definition its name.
        if self.terminators.is_empty() {
            self.may_lack_declarations = true;
        }
    }

    /// Parses a pattern in parentheses: `(p)`, `(p : T)`, `(p, q)`.
    fn parenthesized_pattern(&mut self) -> PatternId {
        let opener = self.open(Bracket::Paren);
        let items = self.comma_list_of(opener, Self::annotated_pattern);
        let kind = match items[..] {
            [] => {
                self.reject_empty_parens(opener);
                PatternKind::Error
            }
            [only] => {
                self.reject_one_item_tuple();
                return only;
            }
            _ => PatternKind::Tuple(items),
        };
        self.finish_pattern(kind, opener.span)
    }

    /// Parses an item in parentheses, which may have an annotation: `p`, `p : T`.
    fn annotated_pattern(&mut self) -> PatternId {
        let start = self.current_span();
        let pattern = self.pattern();
        if !self.eat(TokenKind::Colon) {
            return pattern;
        }
        let annotation = self.type_expression();
        self.finish_pattern(PatternKind::Annotated { pattern, annotation }, start)
    }

    /// Parses a list: `[]`, `[p, q]`, `[p, ...]`, `[p, ...rest]`.
    fn list_pattern(&mut self) -> PatternKind {
        let opener = self.open(Bracket::Square);
        let mut items = Vec::new();
        let mut has_rest = false;
        let mut rest = None;
        self.comma_list(opener, |parser| {
            if has_rest {
                parser.fail(parser.expected("`]`").note("`...` comes last in a list pattern"));
                parser.skip_to_terminator();
            } else if parser.at(TokenKind::Ellipsis) {
                has_rest = true;
                rest = parser.rest_name();
            } else {
                items.push(parser.pattern());
            }
        });
        if has_rest { PatternKind::ListWithRest { items, rest } } else { PatternKind::List(items) }
    }

    /// Parses a record: `{a, b = p}`, `{a, ...}`, `{a, ...rest}`.
    fn record_pattern(&mut self) -> PatternKind {
        let opener = self.open(Bracket::Brace);
        let mut fields = Vec::new();
        let mut rest = Rest::Closed;
        self.comma_list(opener, |parser| {
            if !matches!(rest, Rest::Closed) {
                parser.fail(parser.expected("`}`").note("`...` comes last in a record pattern"));
                parser.skip_to_terminator();
            } else if parser.at(TokenKind::Ellipsis) {
                rest = parser.rest_name().map_or(Rest::Ignored, Rest::Bound);
            } else if let Some(field) = parser.field_pattern() {
                fields.push(field);
            }
        });
        self.remove_repeated_fields(&mut fields);
        PatternKind::Record { fields, rest }
    }

    /// Parses what stands for the other fields, items or tags: `...`, `..._`, `...rest`. Returns its name, if it has
    /// one.
    fn rest_name(&mut self) -> Option<Ident> {
        self.bump();
        if self.current().is_lower_ident() {
            return Some(self.bump_ident());
        }
        self.eat(TokenKind::Underscore);
        None
    }

    /// Parses a field of a record pattern: `a = p`, `a`.
    fn field_pattern(&mut self) -> Option<Field<PatternId>> {
        let label = self.label()?;
        if self.at(TokenKind::Colon) {
            let error = self.error_here(codes::BAD_FIELD, "a field takes its pattern with `=`, not `:`");
            self.fail(error.help(format!("write `{} = …`", shorten(self.text_of(label.span)))));
        }
        if self.eat(TokenKind::Equals) || self.eat(TokenKind::Colon) {
            return Some(Field { label, value: self.pattern() });
        }
        let kind = if self.check_pun(label) { PatternKind::Variable(label.name) } else { PatternKind::Error };
        Some(Field { label, value: self.tree.add_pattern(kind, label.span) })
    }
}

/// Whether a token is one of the keywords that people are likely to choose as a name.
fn is_tempting_as_name(kind: TokenKind) -> bool {
    matches!(
        kind,
        TokenKind::Type
            | TokenKind::End
            | TokenKind::Match
            | TokenKind::Modify
            | TokenKind::Extend
            | TokenKind::Where
            | TokenKind::Import
    )
}
