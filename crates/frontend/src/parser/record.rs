//! Record expressions: the paper's forms and their sugar.

use super::Parser;
use crate::syntax::{ExprId, ExprKind, Field, Ident, Path, Update};
use crate::token::Kind;
use crate::{Diagnostic, Span, abridged, codes};

impl Parser<'_> {
    /// `{a = 1, b}`, `{...r, a = 1}`, `{r with a = 1}`
    pub(super) fn record(&mut self) -> ExprKind {
        let opener = self.bump();
        let is_pun = self.peek().is_label() && matches!(self.ahead(1), Kind::Comma | Kind::CloseBrace);
        let has_colon = self.peek().is_label() && self.ahead(1) == Kind::Colon;
        let is_literal = matches!(self.peek(), Kind::CloseBrace | Kind::Ellipsis) || is_pun || has_colon;
        if is_literal || self.starts_field() || self.ends_enclosing() {
            self.fields(opener)
        } else {
            self.update(opener)
        }
    }

    pub(super) fn starts_field(&self) -> bool {
        matches!(self.ahead(1), Kind::Equals | Kind::ColonEquals) && self.peek().is_label()
    }

    /// `...r, a = 1, b}`
    fn fields(&mut self, opener: Span) -> ExprKind {
        let (mut base, mut fields, mut is_first, mut has_colon) = (None, Vec::new(), true, false);
        self.separated(opener, Kind::CloseBrace, |parser| {
            if parser.peek() == Kind::Ellipsis {
                if !is_first {
                    let error = Diagnostic::error(
                        codes::BAD_FIELD,
                        parser.span(),
                        "`...` comes first in a record, and only once",
                    );
                    parser.fail(error.help("add fields with `{...r, a = 1}`, and change them with `{r with a = 1}`"));
                }
                parser.bump();
                base = Some(parser.expression());
            } else if let Some(label) = parser.label() {
                if matches!(parser.peek(), Kind::ColonEquals | Kind::Dot) {
                    let message = format!("`{}` belongs in an update", parser.source(parser.span()));
                    let error = Diagnostic::error(codes::BAD_FIELD, parser.span(), message);
                    parser.fail(error.help("a new field is `a = 1`; an update is `{r with a := 1, pos.x = 2}`"));
                }
                fields.push(Field { label, value: parser.field_value(label, &mut has_colon) });
            }
            is_first = false;
        });
        self.drop_repeats(&mut fields);
        match base {
            Some(record) => ExprKind::Spread { record, fields },
            None => ExprKind::Record(fields),
        }
    }

    /// `= value`, or nothing, which stands for the variable that is named like the label.
    fn field_value(&mut self, label: Ident, has_colon: &mut bool) -> ExprId {
        if self.peek() == Kind::Colon && !std::mem::replace(has_colon, true) {
            let error = Diagnostic::error(codes::BAD_FIELD, self.span(), "a field takes its value with `=`, not `:`");
            let fix = format!("write `{} = …`; `:` gives a field's type", abridged(self.source(label.span)));
            self.slip(error.help(fix));
        }
        if self.eat(Kind::Equals) || self.eat(Kind::Colon) {
            return self.expression();
        }
        let kind =
            if self.is_pun(label) { ExprKind::Variable(Path { module: None, name: label }) } else { ExprKind::Error };
        self.tree.add_expr(kind, label.span)
    }

    /// Whether the label that was just taken can stand for a variable. Reports it if not.
    pub(super) fn is_pun(&mut self, label: Ident) -> bool {
        let is_variable = matches!(self.tokens[self.at - 1].kind, Kind::Lower(_));
        if !is_variable {
            let text = abridged(self.source(label.span));
            let error = Diagnostic::error(codes::BAD_FIELD, label.span, format!("the field `{text}` needs an `=`"));
            self.fail(
                error
                    .note(format!("a field can stand alone only if it is also a variable's name, and `{text}` is not")),
            );
        }
        is_variable
    }

    /// `r with a = 1, pos.x := 2}`
    fn update(&mut self, opener: Span) -> ExprKind {
        self.awaited.extend([Kind::CloseBrace, Kind::With]);
        let record = self.expression();
        self.awaited.truncate(self.awaited.len() - 2);
        if self.peek() == Kind::Bar {
            self.slip(self.expected("`with`").help("an update reads `{r with a = 1}`"));
            self.bump();
        } else if !self.eat(Kind::With) {
            self.fail(match self.peek() {
                Kind::Equals => self.expected("`with`").help("a label with a space or a sign in it is quoted, `\"a-b\" = 1`; a path needs an update, `{r with a.b = 1}`"),
                                _ if self.awaited.last() == Some(&Kind::Then) => {
                    Diagnostic::error(codes::INCOMPLETE_IF, opener, "the branches of an `if` take no braces")
                        .help("write `if condition then a else b`")
                }
                _ => self.expected("`with`").note("braces make a record, `{a = 1}`, or update one, `{r with a = 1}`").help("group with parentheses, and name a step with `let … in`"),
            });
            self.skip_to(&[Kind::CloseBrace]);
            self.close(opener, Kind::CloseBrace);
            return ExprKind::Error;
        }
        if self.peek() == Kind::CloseBrace {
            self.unexpected("a field to update");
        }
        let (mut updates, mut has_colon) = (Vec::new(), false);
        self.separated(opener, Kind::CloseBrace, |parser| updates.extend(parser.field_update(&mut has_colon)));
        ExprKind::With { record, updates }
    }

    /// `a`, `a = 1`, `pos.x := 2`
    fn field_update(&mut self, has_colon: &mut bool) -> Option<Update> {
        let mut last = self.label()?;
        let mut path = vec![last];
        while self.eat(Kind::Dot) {
            last = self.label()?;
            path.push(last);
        }
        if self.eat(Kind::ColonEquals) {
            return Some(Update { path, replaces: true, value: self.expression() });
        }
        if path.len() > 1 && !matches!(self.peek(), Kind::Equals | Kind::Colon) {
            self.unexpected("`=` or `:=`");
        }
        Some(Update { path, replaces: false, value: self.field_value(last, has_colon) })
    }

    /// `modify(r, l, v)`, `extend(r, l, v)`
    pub(super) fn record_operation(&mut self) -> ExprKind {
        let is_modify = self.peek() == Kind::Modify;
        let keyword = self.bump();
        let form = format!("it reads `{}(record, label, value)`", self.source(keyword));
        let opener = self.span();
        if !self.eat(Kind::OpenParen) {
            self.fail(self.expected("`(`").note(format!("`{}` is a keyword", self.source(keyword))).help(form));
            return ExprKind::Error;
        }
        let (mut operands, mut label, mut count) = (Vec::new(), None, 0);
        self.separated(opener, Kind::CloseParen, |parser| {
            match count {
                1 => label = parser.label(),
                _ => operands.push(parser.expression()),
            }
            count += 1;
        });
        match (&operands[..], label) {
            (&[record, value], Some(label)) if is_modify => ExprKind::Modify { record, label, value },
            (&[record, value], Some(label)) => ExprKind::Extend { record, label, value },
            _ if count == 3 => ExprKind::Error,
            _ => {
                let message = format!("`{}` takes three operands, not {count}", self.source(keyword));
                self.fail(Diagnostic::error(codes::UNEXPECTED, self.since(keyword), message).help(form));
                ExprKind::Error
            }
        }
    }
}
