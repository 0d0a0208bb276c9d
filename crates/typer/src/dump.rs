//! The typed tree as text: every binder with its type, and every use of a polymorphic name with its instance.

use std::fmt::Write;

use rekind_frontend::Program;
use rekind_frontend::syntax::{Literal, UnaryOp};

use crate::Checked;
use crate::notation::{Notation, Style};
use crate::tree::{BinderId, Definition, ExprId, ExprKind, PatternId, PatternKind};
use crate::types::{DataId, Label, Type, ensure_stack};

/// Types are cut short at this many bytes, and lines indented at most this far.
const MAX_TYPE: usize = 400;
const MAX_INDENT: usize = 40;

struct Dump<'a> {
    program: &'a Program,
    checked: &'a Checked,
    notation: Notation,
    text: String,
    depth: usize,
}

pub fn program(program: &Program, checked: &Checked) -> String {
    let mut dump = Dump { program, checked, notation: Notation::new(Style::Source), text: String::new(), depth: 0 };
    for (module, definition) in &checked.tree.definitions {
        if program.modules[module.0 as usize].library.is_none() {
            dump.notation = Notation::new(Style::Source);
            dump.notation.limit(MAX_TYPE);
            dump.put(if dump.text.is_empty() { "" } else { "\n" });
            dump.definition(definition);
            dump.put("\n");
        }
    }
    dump.text
}

impl Dump<'_> {
    fn put(&mut self, text: &str) {
        self.text.push_str(text);
    }

    fn line(&mut self, text: &str) {
        _ = write!(self.text, "\n{:1$}{text}", "", 2 * self.depth.min(MAX_INDENT));
    }

    fn block(&mut self, expr: ExprId) {
        self.depth += 1;
        self.line("");
        self.expr(expr);
        self.depth -= 1;
    }

    fn each<T: Copy>(&mut self, items: &[T], (open, between, close): (&str, &str, &str), write: impl Fn(&mut Self, T)) {
        self.put(open);
        for (index, &item) in items.iter().enumerate() {
            self.put(if index == 0 { "" } else { between });
            write(self, item);
        }
        self.put(close);
    }

    fn ty(&mut self, ty: Type) {
        let text = self.notation.type_text(&self.checked.store, ty);
        self.put(&text);
    }

    fn label(&mut self, before: &str, label: Label, after: &str) {
        _ = write!(self.text, "{before}{}{after}", self.checked.store.written(label));
    }

    fn definition(&mut self, definition: &Definition) {
        match definition {
            Definition::Value(binder, value) => self.binding("let", *binder, *value),
            Definition::Recursive(members) => {
                for (index, &(binder, value)) in members.iter().enumerate() {
                    if index > 0 {
                        self.line("");
                    }
                    self.binding(if index == 0 { "let rec" } else { "and" }, binder, value);
                }
            }
            Definition::Destructure(pattern, value) => {
                self.put("let ");
                self.pattern(*pattern);
                self.put(" =");
                self.block(*value);
            }
        }
    }

    fn binding(&mut self, keyword: &str, binder: BinderId, value: ExprId) {
        let (store, binder) = (&self.checked.store, &self.checked.tree[binder]);
        self.notation.choose_bases(store, binder.scheme.body);
        let quantified = store.list(binder.scheme.variables);
        let scheme = self.notation.with_kinds(store, binder.scheme.body, |variable| quantified.contains(&variable));
        _ = write!(self.text, "{keyword} {} : {scheme} =", binder.name);
        self.block(value);
    }

    fn atom(&mut self, expr: ExprId) {
        let needs_brackets = match self.checked.tree[expr].kind {
            ExprKind::Literal(Literal::Int(value)) => value < 0,
            ExprKind::Literal(Literal::Float(value)) => value.is_sign_negative(),
            ExprKind::Function(..) | ExprKind::Apply(..) | ExprKind::Let(..) | ExprKind::If(..) => true,
            ExprKind::Remove(..) | ExprKind::Binary(..) | ExprKind::Unary(..) | ExprKind::Match(..) => true,
            _ => false,
        };
        self.each(&[expr], if needs_brackets { ("(", "", ")") } else { ("", "", "") }, Self::expr);
    }

    fn expr(&mut self, expr: ExprId) {
        let Checked { tree, store, .. } = self.checked;
        ensure_stack(|| match tree[expr].kind {
            ExprKind::Error => self.put("<error>"),
            ExprKind::Literal(literal) => self.literal(literal),
            ExprKind::Interpolation(ref parts) => self.each(parts, ("text(", ", ", ")"), Self::expr),
            ExprKind::Variable(binder, instance) => {
                self.put(&tree[binder].name);
                if !instance.is_empty() {
                    self.each(store.list(instance), ("<", ", ", ">"), Self::ty);
                }
            }
            ExprKind::Constructor(data, tag) => self.put(&store.data(data).constructors[tag as usize].name),
            ExprKind::Function(ref parameters, body) => {
                self.each(parameters, ("fun ", " ", " ->"), Self::pattern);
                self.block(body);
            }
            ExprKind::Apply(function, ref arguments) => {
                self.atom(function);
                self.each(arguments, (" ", " ", ""), Self::atom);
            }
            ExprKind::Let(ref definitions, body) => {
                for definition in definitions {
                    self.definition(definition);
                    self.put(" in");
                    self.line("");
                }
                self.expr(body);
            }
            ExprKind::If(condition, then, otherwise) => {
                self.each(&[condition], ("if ", "", " then"), Self::expr);
                self.block(then);
                self.line("else");
                self.block(otherwise);
            }
            ExprKind::Match(scrutinee, ref arms) => {
                self.each(&[scrutinee], ("match ", "", " with"), Self::expr);
                for arm in arms {
                    self.line("| ");
                    self.pattern(arm.pattern);
                    arm.guard.iter().for_each(|&guard| self.each(&[guard], (" if ", "", ""), Self::expr));
                    self.put(" ->");
                    self.block(arm.body);
                }
                self.line("end");
            }
            ExprKind::Tuple(ref items) => self.each(items, ("(", ", ", ")"), Self::expr),
            ExprKind::List(ref items) => self.each(items, ("[", ", ", "]"), Self::expr),
            ExprKind::Record(ref fields) => self.each(fields, ("{", ", ", "}"), |this, (label, value)| {
                this.label("", label, " = ");
                this.expr(value);
            }),
            ExprKind::Select(record, label) | ExprKind::Remove(record, label) => {
                self.atom(record);
                self.label(if matches!(tree[expr].kind, ExprKind::Select(..)) { "." } else { " \\\\ " }, label, "");
            }
            ExprKind::Modify(record, label, value) | ExprKind::Extend(record, label, value) => {
                self.put(if matches!(tree[expr].kind, ExprKind::Modify(..)) { "modify(" } else { "extend(" });
                self.expr(record);
                self.label(", ", label, ", ");
                self.each(&[value], ("", "", ")"), Self::expr);
            }
            ExprKind::Binary(operator, _, left, right) => {
                self.each(&[left, right], ("", &format!(" {} ", operator.symbol()), ""), Self::atom)
            }
            ExprKind::Unary(operator, operand) => {
                self.each(&[operand], (if operator == UnaryOp::Not { "!" } else { "-" }, "", ""), Self::atom)
            }
        })
    }

    fn literal(&mut self, literal: Literal) {
        _ = match literal {
            Literal::Int(value) => write!(self.text, "{value}"),
            Literal::Float(value) => write!(self.text, "{value:?}"),
            Literal::Bool(value) => write!(self.text, "{value}"),
            Literal::String(text) => write!(self.text, "{}", self.program.names.quoted(text)),
        };
    }

    fn binder(&mut self, binder: BinderId) {
        let binder = &self.checked.tree[binder];
        self.each(&[binder.scheme.body], (&format!("({} : ", binder.name), "", ")"), Self::ty);
    }

    fn pattern(&mut self, pattern: PatternId) {
        let Checked { tree, store, .. } = self.checked;
        ensure_stack(|| match tree[pattern].kind {
            PatternKind::Any => self.put("_"),
            PatternKind::Bind(binder, None) => self.binder(binder),
            PatternKind::Bind(binder, Some(inner)) => {
                self.each(&[inner], ("(", "", " as "), Self::pattern);
                self.each(&[binder], ("", "", ")"), Self::binder);
            }
            PatternKind::Literal(literal) => self.literal(literal),
            PatternKind::Tuple(ref items) => self.each(items, ("(", ", ", ")"), Self::pattern),
            PatternKind::Constructor(DataId::LIST, 1, ref items) => self.each(items, ("(", " :: ", ")"), Self::pattern),
            PatternKind::Constructor(data, tag, ref items) => match &store.data(data).constructors[tag as usize].name {
                name if items.is_empty() => self.put(name),
                name => self.each(items, (&format!("({name} "), " ", ")"), Self::pattern),
            },
            PatternKind::Record { ref fields, is_open, rest } => {
                self.each(fields, ("{", ", ", if is_open && !fields.is_empty() { ", " } else { "" }), |this, field| {
                    this.label("", field.0, " = ");
                    this.pattern(field.1);
                });
                self.each(rest.as_slice(), (if is_open { "..." } else { "" }, "", "}"), Self::binder);
            }
            PatternKind::Or(ref alternatives) => self.each(alternatives, ("(", " | ", ")"), Self::pattern),
        })
    }
}
