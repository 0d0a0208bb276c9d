//! Patterns and constructors.

use rekind_frontend::syntax::Literal;
use rekind_runtime::object::MAX_CONSTRUCTORS;
use rekind_typer::tree::{PatternId, PatternKind};
use rekind_typer::types::{DataId, ensure_stack};

use super::Elaborator;
use crate::indexed::{Constructor, Index, Pattern, RepTerm};

impl Elaborator<'_> {
    pub(super) fn pattern(&mut self, id: PatternId) -> Pattern {
        let (kind, ty) = (&self.tree[id].kind, self.tree[id].ty);
        ensure_stack(|| match *kind {
            PatternKind::Any => Pattern::Any,
            PatternKind::Bind(binder, inner) => {
                Pattern::Bind(self.variable(binder), Box::new(inner.map_or(Pattern::Any, |inner| self.pattern(inner))))
            }
            PatternKind::Literal(Literal::Int(value)) => Pattern::Int(value),
            PatternKind::Literal(Literal::Bool(value)) => Pattern::Bool(value),
            PatternKind::Literal(Literal::String(text)) => Pattern::Text(self.source.names[text].into()),
            PatternKind::Literal(Literal::Float(_)) => unreachable!("no pattern is a float"),
            PatternKind::Tuple(ref items) => {
                let fields =
                    (0..).zip(items).map(|(offset, &item)| self.field(Index { parameter: None, offset }, item));
                Pattern::Vector { fields: fields.collect(), layout: self.layout(ty), rest: None }
            }
            PatternKind::Record { ref fields, rest, .. } => {
                let fields = fields.iter().map(|&(label, item)| {
                    let index = self.index(ty, label);
                    self.field(index, item)
                });
                Pattern::Vector {
                    fields: fields.collect(),
                    layout: self.layout(ty),
                    rest: rest.map(|it| self.variable(it)),
                }
            }
            PatternKind::Constructor(data, tag, ref items) => {
                let items = items.iter().map(|&item| (self.rep(self.tree[item].ty), self.pattern(item))).collect();
                Pattern::Constructor(self.constructor(data, tag), items)
            }
            PatternKind::Or(ref alternatives) => Pattern::Or(alternatives.iter().map(|&it| self.pattern(it)).collect()),
        })
    }

    fn field(&mut self, index: Index, pattern: PatternId) -> (Index, RepTerm, Pattern) {
        (index, self.rep(self.tree[pattern].ty), self.pattern(pattern))
    }

    pub(super) fn constructor(&mut self, id: DataId, tag: u32) -> Constructor {
        let (family, data) = (self.family(id), self.store.data(id));
        let name = (*data.constructors[tag as usize].name).into();
        if family.boxed > 0 && data.constructors.len() > MAX_CONSTRUCTORS {
            let message = format!("a type may have {MAX_CONSTRUCTORS} constructors, unless none of them has arguments");
            self.refuse(data.span.unwrap_or(self.output.sites[0]), message);
        }
        Constructor { name, tag, family }
    }
}
