//! Types, kinds and schemes.

use super::Parser;
use crate::syntax::{self, BinaryOp, Field, KindEntry, Scheme, TypeId, TypeKind};
use crate::token::Kind;
use crate::{Diagnostic, abridged, codes};

impl Parser<'_> {
    /// `a -> b where a :: {{name: b}}, b :: Data`
    pub(super) fn scheme(&mut self) -> Scheme {
        let start = self.span();
        let body = self.type_expression();
        let mut kinds = Vec::new();
        let mut has_more = self.eat(Kind::Where);
        while has_more {
            kinds.extend(self.kind_entry());
            has_more = self.eat(Kind::Comma);
        }
        Scheme { body, kinds, span: self.since(start) }
    }

    /// `a :: Num`
    fn kind_entry(&mut self) -> Option<KindEntry> {
        let form = "a kind reads `a :: Num`, `a :: Data` or `a :: {{present: Int || absent}}`";
        let Kind::Lower(_) = self.peek() else {
            self.fail(self.expected("a type variable").help(form));
            return None;
        };
        let variable = self.ident();
        if !self.eat(Kind::Operator(BinaryOp::Cons)) {
            self.fail(self.expected("`::`").help(form));
            return None;
        }
        let kind = match (self.source(self.span()), self.ahead(1)) {
            ("{", Kind::OpenBrace) => self.record_kind(),
            (word @ ("Num" | "Data"), _) => {
                self.bump();
                if word == "Num" { syntax::Kind::Num } else { syntax::Kind::Data }
            }
            _ => {
                self.fail(self.expected("a kind").help(form));
                return None;
            }
        };
        Some(KindEntry { variable, kind, span: self.since(variable.span) })
    }

    /// `{{x: Int, y: b || z, w}}`
    fn record_kind(&mut self) -> syntax::Kind {
        let (outer, inner) = (self.bump(), self.bump());
        let mut fields = Vec::new();
        let mut first_absent = None;
        self.separated(inner, Kind::CloseBrace, |parser| {
            let bars = Kind::Operator(BinaryOp::Or);
            if first_absent.is_none() && parser.peek() != bars {
                fields.extend(parser.field_type().map(|Field { label, value }| Field { label, value: Some(value) }));
                if parser.peek() != bars {
                    return;
                }
            }
            if first_absent.is_none() {
                first_absent = Some(parser.bump().start);
            }
            if parser.peek() != Kind::CloseBrace
                && let Some(label) = parser.label()
            {
                fields.push(Field { label, value: parser.eat(Kind::Colon).then(|| parser.type_expression()) });
            }
        });
        self.close(outer, Kind::CloseBrace);
        self.drop_repeats(&mut fields);
        let present = fields.partition_point(|field| first_absent.is_none_or(|bars| field.label.span.start < bars));
        let absent = fields.split_off(present);
        let present = fields.into_iter().filter_map(|field| Some(Field { label: field.label, value: field.value? }));
        syntax::Kind::Record { present: present.collect(), absent }
    }

    /// `a -> b -> c`
    pub(super) fn type_expression(&mut self) -> TypeId {
        self.nested(|parser| {
            let mut parameters = Vec::new();
            let last = loop {
                let start = parser.span();
                let operand = parser.extensible_type();
                if !parser.eat(Kind::Arrow) {
                    break operand;
                }
                parameters.push((start, operand));
            };
            parameters.into_iter().rev().fold(last, |result, (start, parameter)| {
                parser.tree.add_type(TypeKind::Function { parameter, result }, parser.since(start))
            })
        })
    }

    /// `r - {a: Int} + {b: String}`
    fn extensible_type(&mut self) -> TypeId {
        let start = self.span();
        let mut base = self.applied_type();
        while let Kind::Operator(operator @ (BinaryOp::Add | BinaryOp::Subtract)) = self.peek() {
            self.bump();
            if self.peek() != Kind::OpenBrace {
                let fix = format!("list the fields with their types: `r {} {{name: String}}`", operator.symbol());
                self.fail(self.expected("`{`").help(fix));
                break;
            }
            let fields = self.field_types();
            let kind = match operator {
                BinaryOp::Add => TypeKind::Extension { base, fields },
                _ => TypeKind::Contraction { base, fields },
            };
            base = self.tree.add_type(kind, self.since(start));
        }
        base
    }

    /// `Map String (List a)`
    fn applied_type(&mut self) -> TypeId {
        let start = self.span();
        let applied = if let Kind::Upper(_) = self.peek() {
            let path = self.capitalised_path();
            let arguments = self.type_arguments();
            self.tree.add_type(TypeKind::Named { path, arguments }, self.since(start))
        } else {
            self.type_atom()
        };
        let fix = match self.peek() {
            Kind::Operator(BinaryOp::Less) => "a type takes its arguments after a space: `List Int`",
            Kind::Operator(BinaryOp::Multiply) => "a tuple type reads `(Int, String)`",
            Kind::OpenBracket => "a list type reads `List Int`",
            Kind::Lower(_) if !self.is_next_field_type() => "a type's name is capitalised and comes first: `List Int`",
            _ => return applied,
        };
        self.fail(self.expected("the end of the type").help(fix));
        applied
    }

    fn is_next_field_type(&self) -> bool {
        self.awaited.last() == Some(&Kind::CloseBrace) && self.ahead(1) == Kind::Colon
    }

    pub(super) fn type_arguments(&mut self) -> Vec<TypeId> {
        let mut arguments = Vec::new();
        while matches!(self.peek(), Kind::Lower(_) | Kind::Upper(_) | Kind::OpenParen | Kind::OpenBrace)
            && !self.is_next_field_type()
        {
            arguments.push(self.type_atom());
        }
        arguments
    }

    /// `a`, `Int`, `(a, b)`, `{x: Int}`
    fn type_atom(&mut self) -> TypeId {
        let start = self.span();
        let kind = match self.peek() {
            Kind::Lower(_) => TypeKind::Variable(self.ident().name),
            Kind::Upper(_) => TypeKind::Named { path: self.capitalised_path(), arguments: Vec::new() },
            Kind::OpenBrace => TypeKind::Record(self.field_types()),
            Kind::OpenParen => {
                let mut items = Vec::new();
                self.bump();
                self.separated(start, Kind::CloseParen, |parser| items.push(parser.type_expression()));
                match items[..] {
                    [] => {
                        self.empty_parentheses(start);
                        TypeKind::Error
                    }
                    [only] => return self.lone_item(only),
                    _ => TypeKind::Tuple(items),
                }
            }
            kind => {
                let error = self.expected("a type");
                self.fail(if kind == Kind::OpenBracket { error.help("a list type reads `List Int`") } else { error });
                TypeKind::Error
            }
        };
        self.tree.add_type(kind, self.since(start))
    }

    /// `{x: Int, y: Float}`
    fn field_types(&mut self) -> Vec<Field<TypeId>> {
        let opener = self.bump();
        let mut fields = Vec::new();
        self.separated(opener, Kind::CloseBrace, |parser| fields.extend(parser.field_type()));
        self.drop_repeats(&mut fields);
        fields
    }

    /// `x: Int`
    fn field_type(&mut self) -> Option<Field<TypeId>> {
        if self.peek() == Kind::Ellipsis {
            self.fail(self.expected("a label").help("a record with further fields has the type `r + {x: Int}`"));
            return None;
        }
        let label = self.label()?;
        let fix = || format!("write `{}: Type`", abridged(self.source(label.span)));
        if self.peek() == Kind::Equals {
            let error = Diagnostic::error(codes::BAD_FIELD, self.span(), "a field takes its type with `:`, not `=`");
            self.slip(error.help(fix()));
        } else if self.peek() != Kind::Colon {
            self.fail(self.expected("`:`").help(fix()));
            return None;
        }
        self.bump();
        Some(Field { label, value: self.type_expression() })
    }
}
