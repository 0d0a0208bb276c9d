//! The implementation calculus as text: `f = λI_a. λI_m. λr. insert(r, I_a, 1)[I_m + 1]`.
//!
//! It shows the evidence that decides what a program computes: indices, `Num` and `Data`. The representations of
//! other variables and the layouts only say which words are pointers, and are left out.

use std::fmt::Write;

use rekind_runtime::{Rep, Type, TypeId};
use rekind_spelling::quoted;
use rekind_typer::types::ensure_stack;
use rustc_hash::FxHashMap;

use crate::indexed::*;

/// Lines are indented at most this far.
const MAX_INDENT: usize = 40;

/// What may stand at a place without brackets, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Place {
    Anywhere,
    Operand,
    Atom,
}

struct Printer<'a> {
    program: &'a Program,
    /// The evidence parameters of each polymorphic variable met so far.
    abstractions: FxHashMap<VarId, &'a [ParamId]>,
    parameters: FxHashMap<ParamId, String>,
    temporaries: FxHashMap<VarId, String>,
    /// How often the present top-level binding has given out each name.
    uses: FxHashMap<&'a str, usize>,
    text: String,
    depth: usize,
}

/// The bindings that are not the library's.
pub fn program(program: &Program) -> String {
    let (abstractions, parameters, temporaries, uses) = Default::default();
    let mut printer = Printer { program, abstractions, parameters, temporaries, uses, text: String::new(), depth: 0 };
    for binding in &program.bindings {
        let start = printer.text.len();
        printer.uses.clear();
        printer.binding(binding, "");
        printer.put("\n");
        let is_library = |variable: VarId| program.variables[variable.0 as usize].in_library;
        let in_library = match binding {
            Binding::Value { variable, .. } => is_library(*variable),
            Binding::Recursive(members) => is_library(members[0].variable),
            Binding::Destructure { value, .. } => value.site == rekind_runtime::Site::CALLER,
        };
        if in_library {
            printer.text.truncate(start);
        }
    }
    printer.text
}

/// Whether a term takes several lines. Only its outermost form counts.
fn is_block(expr: &Expr) -> bool {
    matches!(expr.term, Term::Let(..) | Term::If(..) | Term::Match(..))
}

fn is_plain(expr: &Expr) -> bool {
    matches!(
        expr.term,
        Term::Int(_) | Term::Float(_) | Term::Bool(_) | Term::Text(_) | Term::Variable(..) | Term::Lambda(..)
    )
}

impl<'a> Printer<'a> {
    fn put(&mut self, text: &str) {
        self.text.push_str(text);
    }

    fn line(&mut self, text: &str) {
        _ = write!(self.text, "\n{:1$}{text}", "", 2 * self.depth.min(MAX_INDENT));
    }

    fn each<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        [open, between, close]: [&str; 3],
        write: impl Fn(&mut Self, T),
    ) {
        self.put(open);
        for (index, item) in items.into_iter().enumerate() {
            self.put(if index == 0 { "" } else { between });
            write(self, item);
        }
        self.put(close);
    }

    /// `name`, or `name2` and so on if it is taken.
    fn unique(&mut self, name: &'a str) -> String {
        match *self.uses.entry(name).and_modify(|uses| *uses += 1).or_insert(1) {
            1 => name.into(),
            uses if name.ends_with('\'') => format!("{name}{uses}"),
            uses => format!("{name}'{uses}"),
        }
    }

    fn variable(&mut self, variable: VarId) {
        let name = &*self.program.variables[variable.0 as usize].name;
        if name.ends_with('\'') && !self.temporaries.contains_key(&variable) {
            let unique = self.unique(name);
            self.temporaries.insert(variable, unique);
        }
        self.text.push_str(self.temporaries.get(&variable).map_or(name, String::as_str));
    }

    fn is_shown(&self, parameter: ParamId) -> bool {
        let Parameter { name, sort } = &self.program.parameters[parameter.0 as usize];
        matches!(sort, Sort::Index | Sort::Type) || name.starts_with("Num_")
    }

    fn binding(&mut self, binding: &'a Binding, keyword: &str) {
        match binding {
            Binding::Value { variable, evidence, value } => self.definition(keyword, *variable, evidence, value),
            Binding::Recursive(members) => {
                self.abstractions.extend(members.iter().map(|member| (member.variable, &member.evidence[..])));
                for (index, member) in members.iter().enumerate() {
                    match index {
                        0 => self.put(&format!("{keyword}rec ")),
                        _ => self.line("and "),
                    }
                    self.definition("", member.variable, &member.evidence, &member.value);
                }
            }
            Binding::Destructure { pattern, value } => {
                self.put(keyword);
                self.pattern(pattern);
                self.put(" =");
                self.body(value);
            }
        }
    }

    fn definition(&mut self, keyword: &str, variable: VarId, evidence: &'a [ParamId], value: &'a Expr) {
        self.abstractions.insert(variable, evidence);
        self.put(keyword);
        self.variable(variable);
        self.put(" =");
        for &parameter in evidence {
            let name = self.unique(&self.program.parameters[parameter.0 as usize].name);
            if self.is_shown(parameter) {
                _ = write!(self.text, " λ{name}.");
            }
            self.parameters.insert(parameter, name);
        }
        self.body(value);
    }

    /// After a space, or indented on lines of its own.
    fn body(&mut self, expr: &'a Expr) {
        if !is_block(expr) {
            self.put(" ");
            return self.expr(expr, Place::Anywhere);
        }
        self.depth += 1;
        self.line("");
        self.expr(expr, Place::Anywhere);
        self.depth -= 1;
    }

    fn index(&self, Index { parameter, offset }: Index) -> String {
        match (parameter.map(|parameter| &self.parameters[&parameter]), offset) {
            (None, _) => offset.to_string(),
            (Some(name), 0) => name.clone(),
            (Some(name), ..0) => format!("{name} - {}", -offset),
            (Some(name), _) => format!("{name} + {offset}"),
        }
    }

    fn descriptor(&self, id: TypeId, arguments: &[ParamId], depth: usize) -> String {
        let types = &self.program.types;
        let inner = |id| self.descriptor(id, arguments, depth + 1);
        let listed =
            |parts: Vec<String>, length: usize| parts.join(", ") + if length > parts.len() { ", ..." } else { "" };
        let fields = |fields: &rekind_runtime::types::Fields| {
            let shown =
                fields.iter().take(6).map(|(label, id)| format!("{}: {}", rekind_spelling::label(label), inner(*id)));
            listed(shown.collect(), fields.len())
        };
        let (name, parts) = match types.get(id) {
            _ if !types.has_parameters(id) => return types.describe(id),
            Type::Parameter(position) => return self.parameters[&arguments[*position as usize]].clone(),
            _ if depth > 3 => return "...".into(),
            Type::Record(all) => return format!("{{{}}}", fields(all)),
            Type::Edited { base, added, .. } => return format!("{} + {{{}}}", inner(*base), fields(added)),
            Type::Data(data, parts) => (types.data_type(*data).name.as_str(), parts.to_vec()),
            other @ Type::List(_) => ("List", other.children()),
            other @ Type::Array(_) => ("Array", other.children()),
            other @ Type::Map(..) => ("Map", other.children()),
            other => ("", other.children()),
        };
        format!("{name}({})", listed(parts.iter().take(6).map(|&part| inner(part)).collect(), parts.len()))
    }

    /// The evidence that is shown, as arguments. A primitive has no `parameters`.
    fn evidence(&self, parameters: Option<&[ParamId]>, evidence: &[Evidence]) -> String {
        let shown = evidence.iter().enumerate().filter(|&(position, evidence)| match parameters {
            Some(parameters) => self.is_shown(parameters[position]),
            None => matches!(evidence, Evidence::Type(_)),
        });
        let arguments = shown.map(|(_, evidence)| match evidence {
            Evidence::Index(index) if index.parameter.is_some() && index.offset != 0 => {
                format!(" ({})", self.index(*index))
            }
            Evidence::Index(index) => format!(" {}", self.index(*index)),
            Evidence::Rep(RepTerm::Parameter(parameter)) => format!(" <{}>", self.parameters[parameter]),
            Evidence::Rep(RepTerm::Known(Rep::Float)) => " <Float>".into(),
            Evidence::Rep(_) => " <Int>".into(),
            Evidence::Type(term) => format!(" <{}>", self.descriptor(term.template, &term.arguments, 0)),
            Evidence::Layout(_) => String::new(),
        });
        arguments.collect()
    }

    fn evidence_of(&self, term: &Term) -> String {
        match term {
            Term::Variable(variable, evidence) | Term::Memoized { variable, evidence, .. } => {
                self.evidence(self.abstractions.get(variable).copied(), evidence)
            }
            Term::Primitive(_, evidence) => self.evidence(None, evidence),
            _ => String::new(),
        }
    }

    fn expr(&mut self, expr: &'a Expr, place: Place) {
        let fits = match &expr.term {
            Term::Lambda(..) | Term::Let(..) | Term::If(..) | Term::Match(..) => Place::Anywhere,
            Term::Arithmetic(..) | Term::Comparison(..) | Term::And(..) | Term::Or(..) | Term::Concat(_) => {
                Place::Anywhere
            }
            Term::Construct(constructor, _) if &*constructor.name == "::" => Place::Anywhere,
            Term::Construct(_, arguments) if !arguments.is_empty() => Place::Operand,
            Term::Apply(..) | Term::Negate(_) | Term::Not(_) | Term::Int(..0) => Place::Operand,
            Term::Float(value) if value.is_sign_negative() => Place::Operand,
            term @ (Term::Variable(..) | Term::Primitive(..)) if !self.evidence_of(term).is_empty() => Place::Operand,
            _ => Place::Atom,
        };
        self.put(if place > fits { "(" } else { "" });
        ensure_stack(|| self.term(&expr.term));
        self.put(if place > fits { ")" } else { "" });
    }

    fn all(&mut self, items: impl IntoIterator<Item = &'a Expr>, punctuation: [&str; 3], place: Place) {
        self.each(items, punctuation, |this, item| this.expr(item, place));
    }

    fn infix(&mut self, left: &'a Expr, operator: &str, right: &'a Expr) {
        self.all([left, right], ["", &format!(" {operator} "), ""], Place::Operand);
    }

    fn at(&mut self, operation: &str, record: &'a Expr, slot: &Slot, value: Option<&'a Expr>) {
        self.all([record], [operation, "", &format!(", {}", self.index(slot.index))], Place::Anywhere);
        self.all(value, [if value.is_some() { ", " } else { "" }, "", ")"], Place::Anywhere);
    }

    fn term(&mut self, term: &'a Term) {
        match term {
            Term::Int(value) => self.put(&value.to_string()),
            Term::Float(value) => self.put(&format!("{value:?}")),
            Term::Bool(value) => self.put(&value.to_string()),
            Term::Text(text) => self.put(&quoted(text)),
            Term::Variable(variable, _) => self.each([*variable], ["", "", &self.evidence_of(term)], Self::variable),
            Term::Primitive(primitive, _) => self.put(&format!("{}{}", primitive.name, self.evidence_of(term))),
            Term::MemoCell => self.put("cell()"),
            Term::Memoized { cell, variable, .. } => {
                self.each([*cell, *variable], ["once(", ", ", &format!("{})", self.evidence_of(term))], Self::variable)
            }
            Term::Lambda(parameters, body) => {
                self.each(parameters.iter().copied(), ["λ", ". λ", "."], Self::variable);
                self.body(body);
            }
            Term::Apply(function, arguments) => {
                self.expr(function, Place::Operand);
                self.all(arguments, [" ", " ", ""], Place::Atom);
            }
            Term::Let(bindings, body) => {
                for binding in bindings {
                    self.binding(binding, "let ");
                    self.put(" in");
                    self.line("");
                }
                self.expr(body, Place::Anywhere);
            }
            Term::If(condition, then, otherwise) => {
                self.all([&**condition], ["if ", "", " then"], Place::Anywhere);
                self.body(then);
                self.line("else");
                self.body(otherwise);
            }
            Term::Match(scrutinee, arms) => {
                self.all([&**scrutinee], ["match ", "", " with"], Place::Anywhere);
                for arm in arms {
                    self.line("| ");
                    self.pattern(&arm.pattern);
                    self.all(&arm.guard, [if arm.guard.is_some() { " if " } else { "" }, "", " ->"], Place::Anywhere);
                    self.body(&arm.body);
                }
                self.line("end");
            }
            Term::Arithmetic(operation, left, right) => {
                self.infix(left, ["+", "-", "*", "/", "%"][*operation as usize], right)
            }
            Term::Comparison(operation, _, left, right) => {
                self.infix(left, ["==", "!=", "<", "<=", ">", ">="][*operation as usize], right)
            }
            Term::And(left, right) => self.infix(left, "&&", right),
            Term::Or(left, right) => self.infix(left, "||", right),
            Term::Negate(operand) => self.all([&**operand], ["-", "", ""], Place::Atom),
            Term::Not(operand) => self.all([&**operand], ["!", "", ""], Place::Atom),
            Term::Concat(parts) => self.all(parts, ["", " ++ ", ""], Place::Operand),
            Term::Vector(slots) => self.vector(slots),
            Term::Select(record, slot) => {
                self.all([&**record], ["", "", &format!("[{}]", self.index(slot.index))], Place::Atom)
            }
            Term::Modify(record, slot, value) => self.at("modify(", record, slot, Some(value)),
            Term::Insert(record, slot, value) => self.at("insert(", record, slot, Some(value)),
            Term::Delete(record, slot) => self.at("delete(", record, slot, None),
            Term::Construct(constructor, arguments) => match &arguments[..] {
                [] => self.put(&constructor.name),
                [head, tail] if &*constructor.name == "::" => self.infix(head, "::", tail),
                _ => self.all(arguments, [&format!("{} ", constructor.name), " ", ""], Place::Atom),
            },
            Term::List(items) => self.all(items, ["list(", ", ", ")"], Place::Anywhere),
        }
    }

    /// In the order of the slots, unless that would hide the order of evaluation.
    fn vector(&mut self, slots: &'a [(u32, Expr)]) {
        if slots.iter().filter(|slot| !is_plain(&slot.1)).is_sorted_by_key(|slot| slot.0) {
            let mut sorted: Vec<_> = slots.iter().collect();
            sorted.sort_by_key(|slot| slot.0);
            return self.all(sorted.into_iter().map(|slot| &slot.1), ["[", ", ", "]"], Place::Anywhere);
        }
        self.each(slots, ["[", ", ", "]"], |this, (slot, value)| {
            this.all([value], [&format!("{slot}: "), "", ""], Place::Anywhere)
        });
    }

    fn pattern(&mut self, pattern: &'a Pattern) {
        ensure_stack(|| match pattern {
            Pattern::Any => self.put("_"),
            Pattern::Bind(variable, inner) if matches!(**inner, Pattern::Any) => self.variable(*variable),
            Pattern::Bind(variable, inner) => {
                self.each([&**inner], ["(", "", " as "], Self::pattern);
                self.each([*variable], ["", "", ")"], Self::variable);
            }
            Pattern::Int(value) => self.put(&value.to_string()),
            Pattern::Bool(value) => self.put(&value.to_string()),
            Pattern::Text(text) => self.put(&quoted(text)),
            Pattern::Constructor(constructor, arguments) => {
                let parts = arguments.iter().map(|argument| &argument.1);
                match &*constructor.name {
                    "[]" => self.put("list()"),
                    "::" => self.each(parts, ["(", " :: ", ")"], Self::pattern),
                    name if arguments.is_empty() => self.put(name),
                    name => self.each(parts, [&format!("({name} "), " ", ")"], Self::pattern),
                }
            }
            Pattern::Vector { fields, rest, .. } => {
                self.each(fields, ["[", ", ", ""], |this, (index, _, pattern)| {
                    this.each([pattern], [&format!("{}: ", this.index(*index)), "", ""], Self::pattern)
                });
                self.each(*rest, [if rest.is_some() { ", ..." } else { "" }, "", "]"], Self::variable);
            }
            Pattern::Or(alternatives) => self.each(alternatives, ["(", " | ", ")"], Self::pattern),
        })
    }
}
