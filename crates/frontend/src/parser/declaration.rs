//! Files, declarations and `let`.

use super::Parser;
use crate::layout::{self, FOREIGN_DEFINERS, Suspicion};
use crate::syntax::{
    BinaryOp, Binding, Constructor, DataType, Declaration, DeclarationKind, Definition, ExprId, ExprKind, Ident,
    PatternKind, TypeKind,
};
use crate::token::Kind;
use crate::{Diagnostic, Module, Span, abridged, codes};

/// The top level of a file as it is read. Until its end, `let a = 1` may turn out to be a declaration or the start of
/// the file's one expression.
#[derive(Default)]
struct TopLevel {
    declarations: Vec<Declaration>,
    /// The `in` after each of the last declarations.
    ins: Vec<Span>,
    is_expression: bool,
}

impl Parser<'_> {
    pub(super) fn module(mut self) -> (Module, Vec<Diagnostic>) {
        let mut top = TopLevel::default();
        while self.peek() != Kind::EndOfFile {
            let start = self.at;
            self.top_level_item(&mut top);
            if self.at == start {
                self.bump();
            }
        }
        self.report_ins(&mut top);
        self.errors.sort_by_key(|error| error.primary.span);
        let module = Module {
            file: self.file,
            library: None,
            declarations: top.declarations,
            is_expression: top.is_expression,
            is_incomplete: self.is_incomplete,
            continues: false,
            is_unfinished: self.is_unfinished,
            comments: self.comments,
            suspicions: self.suspicions,
        };
        (module, self.errors)
    }

    fn top_level_item(&mut self, top: &mut TopLevel) {
        (self.is_lost, self.has_guess, self.is_hopeless, self.declaration_start) = (false, false, false, self.at);
        (self.outdented_argument, self.match_with_borrowed_end) = (None, None);
        let doc = self.doc_comment();
        let start = self.span();
        let kind = match self.peek() {
            Kind::Boundary => return,
            Kind::Let => {
                self.bump();
                Some(DeclarationKind::Let(self.definition()))
            }
            Kind::Type => self.type_declaration(),
            Kind::Import => self.import(),
            _ if top.ins.is_empty() && layout::lacks_let(self.text, &self.tokens[self.at..]) => {
                Some(DeclarationKind::Let(self.definition_without_let()))
            }
            _ => return self.result(top),
        };
        let span = self.since(start);
        let takes_in = matches!(kind, Some(DeclarationKind::Let(_)));
        self.end_of_declaration(takes_in, top.ins.len() == top.declarations.len());
        match kind {
            Some(mut kind) => {
                self.discard_guesses(&mut kind);
                self.suspect_stray_expression(span);
                top.declarations.push(Declaration { kind, doc, span });
            }
            None => self.is_incomplete = true,
        }
        if takes_in && self.peek() == Kind::In {
            top.ins.push(self.bump());
        } else {
            self.report_ins(top);
        }
    }

    fn doc_comment(&self) -> Option<Span> {
        let after = if self.at == 0 { 0 } else { self.previous().end };
        let before = &self.comments[..self.comments.partition_point(|comment| comment.start < self.span().start)];
        let is_doc = |comment: &&Span| comment.start >= after && self.source(**comment).starts_with("///");
        Some(before.iter().rev().take_while(is_doc).last()?.to(*before.last()?))
    }

    /// Reports and passes over whatever stands between a declaration and the next.
    fn end_of_declaration(&mut self, takes_in: bool, is_in_chain: bool) {
        if self.peek() == Kind::Semicolon {
            self.slip(self.semicolon().help("remove it: a declaration ends where the next one starts"));
            self.bump();
            if !self.is_lost {
                return;
            }
        }
        match self.peek() {
            Kind::Let | Kind::Type | Kind::Import if !self.is_lost => {}
            Kind::Boundary | Kind::EndOfFile => {}
            // Both ends of the definition are plain, so the expression after it can still be read.
            Kind::In if takes_in && !self.is_hopeless && is_in_chain => {}
            Kind::In if takes_in && !self.has_guess => {}
            kind => {
                self.is_lost |= self.has_guess;
                self.is_incomplete |= matches!(kind, Kind::Equals | Kind::Rec);
                if kind.closes() {
                    let message = format!("this `{}` closes nothing", abridged(self.source(self.span())));
                    self.fail(Diagnostic::error(codes::UNCLOSED_BRACKET, self.span(), message));
                } else {
                    self.unexpected("the next declaration or the end of the program");
                }
                self.skip_to_declaration();
            }
        }
    }

    /// Passes over the rest of a declaration, with the local definitions that it holds.
    fn skip_to_declaration(&mut self) {
        loop {
            self.skip_to(&[Kind::Let]);
            let is_indented = self.indentation(self.span()).is_some_and(|depth| depth > 0);
            match self.peek() {
                Kind::Let if !is_indented && self.declares_ahead() => return,
                Kind::Boundary | Kind::EndOfFile => return,
                _ => {}
            }
            self.bump();
        }
    }

    /// Whether no `in` follows before the next declaration, so that the next `let` is one.
    fn declares_ahead(&self) -> bool {
        let next =
            self.tokens[self.at..].iter().take(4096).find(|token| matches!(token.kind, Kind::In | Kind::Boundary));
        next.is_none_or(|token| token.kind != Kind::In)
    }

    fn discard_guesses(&mut self, kind: &mut DeclarationKind) {
        match kind {
            DeclarationKind::Let(definition) if self.has_guess => {
                for binding in &mut definition.bindings {
                    binding.value = self.tree.add_expr(ExprKind::Error, self.tree[binding.value].span);
                }
            }
            DeclarationKind::Alias { body, .. } if self.has_guess => {
                *body = self.tree.add_type(TypeKind::Error, self.tree[*body].span);
            }
            DeclarationKind::Types(types) if self.has_guess => {
                // Neither the constructors nor their arguments can be trusted, and uses of them must not be blamed.
                self.is_incomplete = true;
                types.iter_mut().for_each(|data| data.constructors.clear());
            }
            _ => {}
        }
    }

    fn suspect_stray_expression(&mut self, declaration: Span) {
        if let Some(argument) = self.outdented_argument.filter(|_| !self.has_guess) {
            let diagnostic = stray_expression(argument.to(declaration))
                .note("layout has no meaning, so this was read as more arguments for the line above");
            self.suspicions.push(Suspicion { scope: declaration, diagnostic });
        }
    }

    /// An expression at the top level, which is the whole program if only `let … in` stands before it.
    fn result(&mut self, top: &mut TopLevel) {
        let start = self.span();
        let mut value = self.expression();
        let span = self.since(start);
        self.end_of_declaration(false, false);
        if self.has_guess {
            self.is_incomplete |= top.ins.is_empty();
            value = self.tree.add_expr(ExprKind::Error, span);
        }
        let first_local = top.declarations.len() - std::mem::take(&mut top.ins).len();
        let locals = top.declarations.split_off(first_local);
        let span = locals.first().map_or(span, |first| first.span.to(span));
        match top.declarations.last() {
            None if self.peek() == Kind::EndOfFile => top.is_expression = true,
            Some(Declaration { kind: DeclarationKind::Let(_), span: last, .. }) if !locals.is_empty() => {
                let error = Diagnostic::error(
                    codes::MISSING_IN,
                    Span { end: last.start + 3, ..*last },
                    "this `let` has no `in`",
                );
                self.slip(
                    error
                        .also(start, "the program ends in an expression, so it must be one expression")
                        .help("add `in` after each definition, or name the result with `let main = …`"),
                );
            }
            // The `;` before it has been reported, and stood for `in`.
            Some(last) if self.text[last.span.end as usize..].trim_start().starts_with(';') => {}
            _ => self.slip(stray_expression(span)),
        }
        let definitions = locals.into_iter().filter_map(|declaration| match declaration.kind {
            DeclarationKind::Let(definition) => Some(definition),
            _ => None,
        });
        let definitions: Vec<Definition> = definitions.collect();
        if !definitions.is_empty() {
            value = self.tree.add_expr(ExprKind::Let { definitions, body: value }, span);
        }
        let pattern = self.tree.add_pattern(PatternKind::Variable(self.names.intern("main")), span);
        let main = Definition { recursive: false, bindings: vec![Binding { pattern, signature: None, value }] };
        top.declarations.push(Declaration { kind: DeclarationKind::Let(main), doc: None, span });
    }

    /// Reports the `in`s that no expression followed.
    fn report_ins(&mut self, top: &mut TopLevel) {
        let Some(&last) = std::mem::take(&mut top.ins).last() else { return };
        let error = if last == self.previous() {
            self.is_incomplete = true;
            self.is_unfinished |= self.errors.is_empty() && self.peek() == Kind::EndOfFile;
            Diagnostic::error(codes::UNEXPECTED, last, "expected an expression after `in`")
        } else {
            Diagnostic::error(codes::NOT_A_DECLARATION, last, "a top-level definition takes no `in`")
                .help("remove it, or end every definition with `in` and the program with an expression")
        };
        self.slip(error);
    }

    /// `total = 1`, `const total = 1`, `function double(x) { … }`
    fn definition_without_let(&mut self) -> Definition {
        let word = self.source(self.span());
        let error = Diagnostic::error(codes::NOT_A_DECLARATION, self.span(), "a definition starts with `let`");
        if !FOREIGN_DEFINERS.contains(&word) || self.ahead(1) == Kind::Equals {
            self.slip(error.help(format!("write `let {}`", abridged(word))));
            return self.definition();
        }
        self.bump();
        if self.ahead(1) == Kind::Equals {
            self.slip(error.help(format!("write `let` for `{word}`")));
            return self.definition();
        }
        let name = abridged(self.source(self.span()));
        self.fail(error.help(format!("a function is defined as `let {name} x y = …`")));
        let pattern = self.pattern_atom();
        self.skip_to(&[]);
        let value = self.tree.add_expr(ExprKind::Error, self.previous());
        Definition { recursive: false, bindings: vec![Binding { pattern, signature: None, value }] }
    }

    /// What follows `let`: `x = 1`, `rec f x = g x and g y = f y`
    pub(super) fn definition(&mut self) -> Definition {
        let recursive = self.ahead(1) != Kind::Equals && self.eat(Kind::Rec);
        let mut definition = Definition { recursive, bindings: vec![self.binding(recursive)] };
        while self.peek() == Kind::And && (recursive || layout::lacks_let(self.text, &self.tokens[self.at + 1..])) {
            if !definition.recursive {
                let error = Diagnostic::error(codes::UNEXPECTED, self.span(), "`and` joins only recursive functions");
                self.fail(error.help("start with `let rec`, or give each definition its own `let`"));
                definition.recursive = true;
            }
            self.bump();
            self.is_lost = false;
            definition.bindings.push(self.binding(recursive));
        }
        if definition.recursive {
            let tree = &*self.tree;
            definition.bindings.retain(|binding| matches!(tree[binding.pattern].kind, PatternKind::Variable(_)));
        }
        definition
    }

    /// `f x y = e`, `f : scheme = e`, `(a, b) = e`
    fn binding(&mut self, recursive: bool) -> Binding {
        let continues_pattern = matches!(self.ahead(1), Kind::As | Kind::Bar | Kind::Operator(BinaryOp::Cons));
        let is_name = matches!(self.peek(), Kind::Lower(_)) && !continues_pattern;
        let pattern = if is_name { self.pattern_atom() } else { self.pattern() };
        let parameters_start = self.span();
        let parameters = if is_name { self.parameters() } else { Vec::new() };
        let mut signature = None;
        if self.peek() == Kind::Colon {
            if !is_name || !parameters.is_empty() {
                let error = Diagnostic::error(codes::UNEXPECTED, self.span(), "a signature follows a name directly");
                self.slip(error.help("write `let f : A -> B = fun x -> …`, or annotate the result: `= (… : B)`"));
            }
            self.bump();
            let scheme = Box::new(self.scheme());
            let is_whole = self.peek() == Kind::Equals && !self.has_guess;
            signature = (is_whole && is_name && parameters.is_empty()).then_some(scheme);
        }
        let mut value = if self.equals() || self.recover_equals() {
            self.expression()
        } else {
            self.tree.add_expr(ExprKind::Error, self.previous())
        };
        if !parameters.is_empty() {
            value = self.tree.add_expr(ExprKind::Function { parameters, body: value }, self.since(parameters_start));
        }
        if recursive && !(is_name && self.is_function(value)) {
            let span = self.tree[pattern].span;
            let error = Diagnostic::error(codes::RECURSIVE_VALUE, span, "`let rec` defines only functions");
            self.slip(error.label("this has no parameter").help("give it a parameter, or leave out `rec`"));
            self.is_incomplete |= !is_name;
            value = self.tree.add_expr(ExprKind::Error, self.tree[value].span);
        }
        Binding { pattern, signature, value }
    }

    fn recover_equals(&mut self) -> bool {
        let error = self.expected("`=`");
        self.fail(match self.peek() {
            Kind::Comma => error.help("a tuple pattern needs parentheses: `let (a, b) = …`"),
            Kind::Operator(BinaryOp::Subtract) => error.help("a name cannot hold `-`; use `_`"),
            Kind::Dot => error.help("values never change; make an updated copy with `{r with a = 1}`"),
            _ => error,
        });
        self.is_incomplete |= matches!(self.peek(), Kind::Comma | Kind::Operator(_) | Kind::Invalid);
        self.skip_to(&[Kind::Equals, Kind::In, Kind::Let]);
        self.eat(Kind::Equals)
    }

    fn is_function(&self, mut value: ExprId) -> bool {
        while let ExprKind::Annotated { value: inner, .. } = self.tree[value].kind {
            value = inner;
        }
        matches!(self.tree[value].kind, ExprKind::Function { .. } | ExprKind::Error)
    }

    /// `import "geo/point.rk" as Point`
    fn import(&mut self) -> Option<DeclarationKind> {
        let form = "an import reads `import \"file.rk\" as Name`";
        self.bump();
        if !matches!(self.peek(), Kind::String(_)) {
            self.fail(self.expected("a path in quotes").note("the library is always in scope").help(form));
            return None;
        }
        let path = self.ident();
        if !self.eat(Kind::As) {
            self.fail(self.expected("`as`").help(form));
            return None;
        }
        Some(DeclarationKind::Import { path, alias: self.capitalised("module")?, module: None })
    }

    /// `type Tree a = Leaf | Node (Tree a) a (Tree a) and …`, `type alias Named r = r + {name: String}`
    fn type_declaration(&mut self) -> Option<DeclarationKind> {
        self.bump();
        let mut is_alias = self.source(self.span()) == "alias";
        if is_alias {
            self.bump();
        }
        let (name, parameters) = self.type_head()?;
        if !is_alias && matches!(self.peek(), Kind::OpenBrace | Kind::OpenParen) {
            let fix = format!("to name this type, write `type alias {}`", abridged(&self.names[name.name]));
            self.slip(self.expected("a constructor").help(fix));
            is_alias = true;
        }
        if is_alias {
            return Some(DeclarationKind::Alias { name, parameters, body: self.type_expression() });
        }
        let mut types = vec![DataType { name, parameters, constructors: self.constructors() }];
        while self.eat(Kind::And) {
            let Some((name, parameters)) = self.type_head() else { break };
            types.push(DataType { name, parameters, constructors: self.constructors() });
        }
        Some(DeclarationKind::Types(types))
    }

    /// `Tree a =`
    fn type_head(&mut self) -> Option<(Ident, Vec<Ident>)> {
        let name = self.capitalised("type")?;
        let mut parameters = Vec::new();
        while let Kind::Lower(_) = self.peek() {
            parameters.push(self.ident());
        }
        if !self.equals() {
            self.fail(self.expected("`=`").help("a data type reads `type Shape a = Dot | Box a a`"));
            return None;
        }
        Some((name, parameters))
    }

    /// `| Leaf | Node (Tree a) a (Tree a)`
    fn constructors(&mut self) -> Vec<Constructor> {
        let mut constructors = Vec::new();
        self.eat(Kind::Bar);
        while let Some(name) = self.capitalised("constructor") {
            if self.source(self.span()) == "of" {
                let error = Diagnostic::error(codes::FOREIGN_NOTATION, self.span(), "a constructor takes no `of`");
                self.fail(error.help("list the types of its arguments: `Rect Float Float`"));
                self.skip_to(&[Kind::Bar, Kind::And, Kind::Let]);
            }
            constructors.push(Constructor { name, arguments: self.type_arguments() });
            if !self.eat(Kind::Bar) {
                break;
            }
        }
        constructors
    }

    fn capitalised(&mut self, what: &str) -> Option<Ident> {
        if let Kind::Upper(_) = self.peek() {
            return Some(self.ident());
        }
        let error = self.expected(&format!("the name of a {what}"));
        self.fail(error.note(format!("the name of a {what} starts with a capital letter")));
        None
    }
}

fn stray_expression(span: Span) -> Diagnostic {
    Diagnostic::error(codes::NOT_A_DECLARATION, span, "an expression cannot stand among declarations")
        .help("name the program's result with `let main = …`, or join a `let` to its expression with `in`")
}
