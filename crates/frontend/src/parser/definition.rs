//! The rules for `let`, at the top level and in expressions.

use super::Parser;
use super::recovery::Terminator;
use crate::diagnostic::shorten;
use crate::syntax::{Binding, Definition, ExprId, ExprKind, PatternKind, Scheme};
use crate::token::TokenKind;
use crate::{Diagnostic, codes, layout};

/// How many tokens of a definition are searched for the place where its missing `in` belongs.
const MAX_DEFINITION_END_SEARCH_TOKENS: usize = 4096;

impl Parser<'_> {
    /// Parses a definition: `let x = 1`, `let rec f x = g x and g y = f y`.
    pub(super) fn definition(&mut self) -> Definition {
        self.bump();
        self.definition_after_let()
    }

    /// Parses what follows a `let`: `x = 1`, `rec f x = g x and g y = f y`.
    fn definition_after_let(&mut self) -> Definition {
        // In `let rec = 1` the keyword is meant as a name, and the pattern reports that.
        if self.at(TokenKind::Rec) && self.nth(1) != TokenKind::Equals {
            return self.recursive_definition();
        }
        let binding = self.binding();
        if self.at_and_binding() {
            return self.joined_bindings_without_rec(binding);
        }
        Definition { is_recursive: false, bindings: vec![binding] }
    }

    /// Parses a group of recursive functions: `rec f x = g x and g y = f y`.
    fn recursive_definition(&mut self) -> Definition {
        self.bump();
        let mut bindings = vec![self.recursive_binding()];
        while self.eat(TokenKind::And) {
            self.synchronize();
            bindings.push(self.recursive_binding());
        }
        self.recursive_group(bindings)
    }

    /// Whether the next tokens read as `and name … =`. Any other `and` was probably meant as `&&`.
    fn at_and_binding(&self) -> bool {
        self.at(TokenKind::And) && layout::starts_definition_without_let(self.text, &self.tokens[self.position + 1..])
    }

    /// Fails at the `and b = 2` of `let a = 1 and b = 2`, and parses it as if the `let` had a `rec`.
    fn joined_bindings_without_rec(&mut self, first: Binding) -> Definition {
        let error = self.error_here(codes::UNEXPECTED_TOKEN, "`and` joins only recursive functions");
        self.fail(error.help("start with `let rec`, or give each definition its own `let`"));
        let mut bindings = vec![first];
        while self.at_and_binding() {
            self.bump();
            self.synchronize();
            bindings.push(self.binding());
        }
        self.recursive_group(bindings)
    }

    /// Builds a recursive definition. Later passes rely on its binding only names, so any other binding is left out. An
    /// error has been reported in that case.
    fn recursive_group(&self, mut bindings: Vec<Binding>) -> Definition {
        bindings.retain(|binding| matches!(self.tree[binding.pattern].kind, PatternKind::Variable(_)));
        Definition { is_recursive: true, bindings }
    }

    /// Parses a binding of a `let rec`, which must bind a name to a function: `f x = e`, `f = fun x -> e`.
    fn recursive_binding(&mut self) -> Binding {
        let binds_name = self.at_binding_of_name();
        let mut binding = self.binding();
        if binds_name && self.is_function_or_error(binding.value) {
            return binding;
        }
        let span = self.tree[binding.pattern].span;
        let error = Diagnostic::error(codes::RECURSIVE_VALUE, span, "`let rec` defines only functions");
        self.report(error.primary_text("this has no parameter").help("give it a parameter, or leave out `rec`"));
        if !binds_name {
            self.may_lack_declarations = true;
        }
        binding.value = self.error_expr(self.tree[binding.value].span);
        binding
    }

    /// Whether an expression is a function or an error node, under any number of annotations.
    fn is_function_or_error(&self, mut expr: ExprId) -> bool {
        while let ExprKind::Annotated { value, .. } = self.tree[expr].kind {
            expr = value;
        }
        matches!(self.tree[expr].kind, ExprKind::Function { .. } | ExprKind::Error)
    }

    /// Whether the binding at the current token binds one name, rather than a pattern such as `x :: rest`.
    fn at_binding_of_name(&self) -> bool {
        let continues_pattern = matches!(self.nth(1), TokenKind::As | TokenKind::Bar | TokenKind::DOUBLE_COLON);
        self.current().is_lower_ident() && !continues_pattern
    }

    /// Parses a binding: `f x y = e`, `f : scheme = e`, `(a, b) = e`.
    fn binding(&mut self) -> Binding {
        let binds_name = self.at_binding_of_name();
        let pattern = if binds_name { self.pattern_atom() } else { self.pattern() };
        let parameters_start = self.current_span();
        let parameters = if binds_name { self.pattern_atoms() } else { Vec::new() };

        let mut signature = None;
        if self.at(TokenKind::Colon) {
            if binds_name && parameters.is_empty() {
                signature = self.signature();
            } else {
                self.skip_misplaced_signature();
            }
        }

        let mut value = self.binding_value();
        if !parameters.is_empty() {
            value = self.finish_expr(ExprKind::Function { parameters, body: value }, parameters_start);
        }
        Binding { pattern, signature, value }
    }

    /// Parses a signature: `: a -> a where a :: Num`. Returns `None` if an error may have cut the scheme short.
    fn signature(&mut self) -> Option<Box<Scheme>> {
        self.bump();
        let scheme = self.scheme();
        let is_complete = self.at(TokenKind::Equals) && !self.recovery.is_tainted;
        if is_complete { Some(Box::new(scheme)) } else { None }
    }

    /// Reports and discards a signature after parameters or a pattern, as in `let f x : Int = …`.
    fn skip_misplaced_signature(&mut self) {
        let error = self.error_here(codes::UNEXPECTED_TOKEN, "a signature follows a name directly");
        self.report(error.help("write `let f : A -> B = fun x -> …`, or annotate the result: `= (… : B)`"));
        self.signature();
    }

    /// Parses the right-hand side of a binding: `= e`.
    fn binding_value(&mut self) -> ExprId {
        if self.eat_equals() {
            return self.expression();
        }
        self.fail_missing_equals();
        self.skip_to(&[TokenKind::Equals, TokenKind::In, TokenKind::Let]);
        if self.eat(TokenKind::Equals) { self.expression() } else { self.error_expr(self.previous_span()) }
    }

    /// Fails because no `=` follows the pattern and parameters of a binding.
    fn fail_missing_equals(&mut self) {
        let error = self.expected("`=`");
        let error = match self.current() {
            TokenKind::Comma => error.help("a tuple pattern needs parentheses: `let (a, b) = …`"),
            TokenKind::MINUS => error.help("a name cannot hold `-`; use `_`"),
            TokenKind::Dot => error.help("values never change; make an updated copy with `{r with a = 1}`"),
            _ => error,
        };
        self.fail(error);
        // In `let a, b = …` and `let unit-price = …`, the pattern lacks a name that the author meant to declare.
        if matches!(self.current(), TokenKind::Comma | TokenKind::Operator(_) | TokenKind::Invalid) {
            self.may_lack_declarations = true;
        }
    }

    /// Reports and parses a top-level definition that lacks its `let`: `total = 1`, `const total = 1`,
    /// `function double(x) { … }`.
    pub(super) fn definition_without_let(&mut self) -> Definition {
        let first_word = self.current_text();
        let error = self.error_here(codes::NOT_A_DECLARATION, "a definition starts with `let`");

        let first_word_is_name = !layout::is_let_of_other_language(first_word) || self.nth(1) == TokenKind::Equals;
        if first_word_is_name {
            self.report(error.help(format!("write `let {}`", shorten(first_word))));
            return self.definition_after_let();
        }

        self.bump();
        if self.nth(1) == TokenKind::Equals {
            self.report(error.help(format!("write `let` for `{first_word}`")));
            return self.definition_after_let();
        }

        // The rest is a function in another language's syntax, of which only the name is of use.
        let name = shorten(self.current_text());
        self.fail(error.help(format!("a function is defined as `let {name} x y = …`")));
        let pattern = self.pattern_atom();
        self.skip_to_terminator();
        let value = self.error_expr(self.previous_span());
        Definition { is_recursive: false, bindings: vec![Binding { pattern, signature: None, value }] }
    }

    /// Parses a chain of local definitions and its body: `let a = 1 in let b = 2 in a + b`.
    pub(super) fn let_expression(&mut self) -> ExprId {
        let start = self.current_span();
        let mut definitions = Vec::new();
        while self.at(TokenKind::Let) {
            let let_index = self.position;
            definitions.push(self.terminated_by(Terminator::Keyword(TokenKind::In), Self::definition));
            if !self.eat(TokenKind::In) {
                self.recover_from_missing_in(let_index);
            } else if !self.at(TokenKind::Boundary) {
                self.synchronize();
            }
        }
        let body = self.expression();
        self.finish_expr(ExprKind::Let { definitions, body }, start)
    }

    /// Deals with a local definition that no `in` follows. Its `let` is the token at `let_index`.
    fn recover_from_missing_in(&mut self, let_index: usize) {
        if self.at(TokenKind::Semicolon) {
            self.report(self.semicolon_error().help("end a local definition with `in`"));
            self.bump();
            self.eat(TokenKind::In);
            return;
        }

        // If no expression could end at the current token, that token is at fault, and the `in` may be further on.
        if !self.can_follow_let_expression() {
            self.fail_expected("`in`");
            self.skip_to(&[TokenKind::In, TokenKind::Let]);
            if self.eat(TokenKind::In) {
                self.synchronize();
            }
            return;
        }

        let last_token = self.likely_end_of_definition(let_index) - 1;
        let error = Diagnostic::error(codes::MISSING_IN, self.token_span(let_index), "this `let` has no `in`")
            .secondary(self.token_span(last_token), "expected `in` after this")
            .help("a local definition reads `let name = value in …`");
        self.fail(error);
        if self.at(TokenKind::Let) {
            if self.at_line_start() {
                self.synchronize();
            } else {
                self.may_lack_declarations = true;
            }
        }
    }

    /// Whether the current token is one that commonly follows a whole `let … in …`.
    fn can_follow_let_expression(&self) -> bool {
        match self.current() {
            TokenKind::Let | TokenKind::Else | TokenKind::End | TokenKind::Bar | TokenKind::Comma => true,
            kind => kind.is_closing_bracket() || self.at_end_of_enclosing_group(),
        }
    }

    /// Returns the index of the token before which the definition at `let_index` was probably meant to end. That is the
    /// start of the first line that is not indented under the `let`, or else the current token.
    fn likely_end_of_definition(&self, let_index: usize) -> usize {
        let Some(let_indentation) = self.indentation(self.token_span(let_index)) else { return self.position };
        for index in (let_index + 1..self.position).take(MAX_DEFINITION_END_SEARCH_TOKENS) {
            // These tokens may line up with the `let` and still belong to its definition.
            let kind = self.tokens[index].kind;
            if matches!(kind, TokenKind::And | TokenKind::End) || kind.is_closing_bracket() {
                continue;
            }
            if self.indentation(self.token_span(index)).is_some_and(|width| width <= let_indentation) {
                return index;
            }
        }
        self.position
    }
}
