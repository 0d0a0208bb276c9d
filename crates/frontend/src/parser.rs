//! Tokens to a tree, by recursive descent: one function a rule, with its example.
//!
//! Parsing always gives a tree and errors. A *slip*, whose meaning is plain, is reported and read as meant. After any
//! other error the parser is *lost*: it says nothing more until it has found its footing at a separator, and the
//! definition's value becomes an error node, so that the type checker draws no conclusions from a guess.

mod declaration;
mod expression;
mod operator;
mod pattern;
mod record;
mod recovery;
mod types;

use crate::layout::{self, Suspicion};
use crate::lexer::{self, Lexed, Strings};
use crate::syntax::{Ident, Scheme, Tree};
use crate::token::{Kind, Token};
use crate::{Diagnostic, FileId, MAX_NESTING, Module, Names, Span, codes};

pub(crate) fn parse_module(text: &str, file: FileId, names: &mut Names, tree: &mut Tree) -> (Module, Vec<Diagnostic>) {
    let size = tree.size();
    let lexed = lexer::lex(text, file, names, Strings::SpanLines);
    let has_long_string = lexed.has_long_string;
    let plain = Parser::new(text, file, lexed, names, tree).module();
    if plain.1.is_empty() {
        return plain;
    }

    // The file is refused. Read it again, now trusting its layout, to blame the right places.
    let mut reread = |strings| {
        tree.truncate(size);
        let mut lexed = lexer::lex(text, file, names, strings);
        lexed.tokens = layout::mark_boundaries(text, &lexed.tokens);
        Parser::new(text, file, lexed, names, tree).module()
    };
    let long_string_errors = has_long_string.then(|| reread(Strings::SpanLines).1.len());
    let mut best = reread(Strings::EndWithTheLine);
    if long_string_errors.is_some_and(|errors| errors < best.1.len()) && !lacks_quote(&plain.1) {
        best = reread(Strings::SpanLines);
    }
    best.0.is_unfinished = plain.0.is_unfinished;
    if best.1.is_empty() { (best.0, plain.1) } else { best }
}

fn lacks_quote(errors: &[Diagnostic]) -> bool {
    errors.iter().any(|error| error.code == codes::BAD_STRING)
}

pub(crate) fn parse_scheme(
    text: &str,
    file: FileId,
    names: &mut Names,
    tree: &mut Tree,
) -> Result<Scheme, Vec<Diagnostic>> {
    let lexed = lexer::lex(text, file, names, Strings::SpanLines);
    let mut parser = Parser::new(text, file, lexed, names, tree);
    let scheme = parser.scheme();
    parser.expect(Kind::EndOfFile, "the end of the type");
    if parser.errors.is_empty() { Ok(scheme) } else { Err(parser.errors) }
}

struct Parser<'a> {
    text: &'a str,
    file: FileId,
    tokens: Vec<Token>,
    comments: Vec<Span>,
    at: usize,
    names: &'a mut Names,
    tree: &'a mut Tree,
    errors: Vec<Diagnostic>,
    suspicions: Vec<Suspicion>,
    depth: usize,
    /// The closing tokens that enclosing rules wait for, innermost last.
    awaited: Vec<Kind>,
    is_lost: bool,
    /// The current top-level definition holds a guess.
    has_guess: bool,
    /// The first token of the current declaration.
    declaration_start: usize,
    /// The current declaration has an error and brackets that do not pair, so no separator in it can be trusted.
    is_hopeless: bool,
    /// Text that may declare a name was passed over.
    is_incomplete: bool,
    is_unfinished: bool,
    /// In the current declaration, the first argument that stands at the left margin.
    outdented_argument: Option<Span>,
    /// In the current declaration, a `match` whose `end` is indented less than it, and so probably not its own.
    match_with_borrowed_end: Option<Span>,
}

impl<'a> Parser<'a> {
    fn new(text: &'a str, file: FileId, lexed: Lexed, names: &'a mut Names, tree: &'a mut Tree) -> Parser<'a> {
        Parser {
            text,
            file,
            tokens: lexed.tokens,
            comments: lexed.comments,
            at: 0,
            names,
            tree,
            errors: lexed.errors,
            suspicions: Vec::new(),
            depth: 0,
            awaited: Vec::new(),
            is_lost: false,
            has_guess: false,
            declaration_start: 0,
            is_hopeless: false,
            is_incomplete: false,
            is_unfinished: false,
            outdented_argument: None,
            match_with_borrowed_end: None,
        }
    }

    fn peek(&self) -> Kind {
        self.tokens[self.at].kind
    }

    fn ahead(&self, distance: usize) -> Kind {
        self.tokens.get(self.at + distance).map_or(Kind::EndOfFile, |token| token.kind)
    }

    fn span_of(&self, token: usize) -> Span {
        Span { file: self.file, start: self.tokens[token].start, end: self.tokens[token].end }
    }

    /// The span of the next token.
    fn span(&self) -> Span {
        self.span_of(self.at)
    }

    fn previous(&self) -> Span {
        self.span_of(self.at.saturating_sub(1))
    }

    /// From `start` to the last token taken.
    fn since(&self, start: Span) -> Span {
        start.to(self.previous())
    }

    fn source(&self, span: Span) -> &'a str {
        &self.text[span.range()]
    }

    /// The indentation of a token that is the first of its line.
    fn indentation(&self, span: Span) -> Option<usize> {
        layout::indentation(self.text, span.start)
    }

    fn bump(&mut self) -> Span {
        let span = self.span();
        self.at = (self.at + 1).min(self.tokens.len() - 1);
        span
    }

    fn eat(&mut self, kind: Kind) -> bool {
        let found = self.peek() == kind;
        if found {
            self.bump();
        }
        found
    }

    fn expect(&mut self, kind: Kind, expected: &str) -> bool {
        let found = self.eat(kind);
        if !found {
            self.unexpected(expected);
        }
        found
    }

    /// Takes the next token as a name, whatever its kind.
    fn ident(&mut self) -> Ident {
        let name = match self.peek() {
            Kind::Lower(name) | Kind::Upper(name) | Kind::String(name) => name,
            _ => self.names.intern(self.source(self.span())),
        };
        Ident { name, span: self.bump() }
    }

    /// `price`, `type`, `Name`, `"user-agent"`
    fn label(&mut self) -> Option<Ident> {
        if self.peek().is_label() {
            return Some(self.ident());
        }
        let error = self.expected("a label");
        self.fail(match self.peek() {
            Kind::Int => error.help("take a tuple apart with `fst`, `snd` or a pattern: `let (a, b) = pair in …`"),
            Kind::StringStart(_) | Kind::OpenBracket => {
                error.note("a label is fixed in the source; for keys that are computed, use a `Map`")
            }
            _ => error,
        });
        None
    }

    /// Runs a rule that can contain itself, within the limit on nesting.
    fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> T) -> T {
        if self.depth == MAX_NESTING {
            let message = format!("this is nested more than {MAX_NESTING} levels deep");
            let error = Diagnostic::error(codes::TOO_LARGE, self.span(), message);
            self.fail(error.help("name the inner parts with `let`"));
            self.is_incomplete = true;
            while !matches!(self.peek(), Kind::Boundary | Kind::EndOfFile) {
                self.bump();
            }
        }
        self.depth += 1;
        let result = stacker::maybe_grow(64 << 10, 1 << 20, || rule(self));
        self.depth -= 1;
        result
    }

    /// `item, item,` and the bracket that closes `opener`, which has been taken.
    fn separated(&mut self, opener: Span, closer: Kind, mut item: impl FnMut(&mut Self)) {
        self.awaited.push(closer);
        let (mut has_semicolon, mut has_skipped) = (false, false);
        while self.peek() != closer && !self.ends_enclosing() {
            item(self);
            if self.eat(Kind::Comma) {
                self.is_lost &= has_skipped;
            } else if self.recover_separator(opener, closer, &mut has_semicolon) {
                // A list that makes no sense once is probably not the sort of list that it was taken for.
                has_skipped |= self.is_lost;
            } else {
                break;
            }
        }
        self.awaited.pop();
        self.close(opener, closer);
    }
}
