//! Patterns, and whether they cover their values.

use rekind_frontend::syntax::{self, Ident, Path, PatternKind as Syntax, Rest};
use rekind_frontend::{Diagnostic, Name, Span};
use rustc_hash::FxHashMap;

use super::Checker;
use super::expressions::literal_type;
use crate::codes;
use crate::coverage::{self, Coverage};
use crate::report::{Context, Site, count};
use crate::tree::{Arm, BinderId, BinderRole, Pattern, PatternId, PatternKind};
use crate::types::{DataId, Fields, RecordKind, Role, Type, ensure_stack};

/// The names that a pattern, or a function's parameters, have bound so far.
#[derive(Default)]
struct Bound {
    names: Vec<(Ident, BinderId)>,
    /// Inside a later alternative of `p | q`, the binders of the first.
    shared: Vec<FxHashMap<Name, BinderId>>,
    /// The value that is matched, if it is an expression.
    subject: Option<Span>,
    /// Part of the pattern is wrong, so its coverage is not worth a word.
    is_broken: bool,
}

impl Checker<'_> {
    /// Checks an arm's pattern and brings its names into scope. Also says whether it was free of errors.
    pub(super) fn arm_pattern(&mut self, written: syntax::PatternId, ty: Type, subject: Span) -> (PatternId, bool) {
        let mut bound = Bound { subject: Some(subject), ..Bound::default() };
        let pattern = self.pattern(written, ty, &mut bound);
        self.enter(&bound);
        (pattern, !bound.is_broken)
    }

    /// Checks patterns that must not fail, and brings their names into scope.
    pub(super) fn irrefutable(&mut self, written: &[(syntax::PatternId, Type)], place: &str) -> Vec<PatternId> {
        let (mut bound, mut patterns) = (Bound::default(), Vec::new());
        for &(source, ty) in written {
            // A later parameter may hide an earlier one, as it would in a function of its own.
            bound.names.clear();
            let pattern = self.pattern(source, ty, &mut bound);
            self.enter(&bound);
            patterns.push(pattern);
            if bound.is_broken || matches!(self.tree[pattern].kind, PatternKind::Any | PatternKind::Bind(_, None)) {
                continue;
            }
            let span = self.syntax()[source].span;
            if let Some(Coverage { missed: Some(example), .. }) = self.coverage(&[(pattern, false)], span) {
                let message = format!("the pattern of {place} can fail: it does not match `{example}`");
                let help = "bind a name here, and use `match` with an arm for each case";
                self.emit(Diagnostic::error(codes::REFUTABLE_PATTERN, span, message).help(help));
            }
        }
        patterns
    }

    pub(super) fn check_coverage(&mut self, arms: &[Arm], span: Span) {
        let rows: Vec<_> = arms.iter().map(|arm| (arm.pattern, arm.guard.is_some())).collect();
        let Some(Coverage { missed, unreachable }) = self.coverage(&rows, span) else { return };
        if let Some(example) = missed {
            let mut diagnostic =
                Diagnostic::error(codes::MISSED_CASE, span, format!("this `match` misses `{example}`"));
            if arms.iter().any(|arm| arm.guard.is_some()) {
                diagnostic = diagnostic.note("an arm with a guard covers nothing, since the guard may be false");
            }
            self.emit(diagnostic.help(format!("add an arm: `| {example} -> …`")));
        }
        for index in unreachable {
            let warning = Diagnostic::warning(
                codes::UNREACHABLE_ARM,
                self.tree[arms[index].pattern].span,
                "this arm is never reached",
            );
            self.emit(warning.label("the arms above match all that it does"));
        }
    }

    fn coverage(&mut self, rows: &[(PatternId, bool)], span: Span) -> Option<Coverage> {
        if self.is_incomplete() || self.has_stopped || self.store.is_exhausted() || rows.is_empty() {
            return None;
        }
        let coverage = coverage::check(&self.program.names, &self.store, &self.tree, rows);
        if coverage.is_none() {
            let diagnostic =
                Diagnostic::error(codes::MATCH_TOO_COMPLEX, span, "these patterns are too complex to check").note(
                    format!(
                        "checking that no case is missed may take {} million steps",
                        coverage::MAX_STEPS / 1_000_000
                    ),
                );
            self.emit(diagnostic.help("match on one part of the value at a time"));
            self.has_stopped = true;
        }
        coverage
    }

    fn enter(&mut self, bound: &Bound) {
        if bound.names.len() > 1 {
            self.check_distinct(bound.names.iter().map(|name| name.0), "in this pattern");
        }
        for &(ident, binder) in &bound.names {
            self.scopes.bind(ident.name, binder);
        }
    }

    fn pattern(&mut self, id: syntax::PatternId, ty: Type, bound: &mut Bound) -> PatternId {
        let &syntax::Pattern { ref kind, span } = &self.syntax()[id];
        let kind = ensure_stack(|| match *kind {
            Syntax::Error => {
                bound.is_broken = true;
                PatternKind::Any
            }
            Syntax::Wildcard => PatternKind::Any,
            Syntax::Variable(name) => PatternKind::Bind(self.bind(Ident { name, span }, ty, bound), None),
            Syntax::As { pattern, name } => {
                let pattern = self.pattern(pattern, ty, bound);
                PatternKind::Bind(self.bind(name, ty, bound), Some(pattern))
            }
            Syntax::Literal(literal) => {
                self.fits(literal_type(literal), ty, span, bound);
                PatternKind::Literal(literal)
            }
            Syntax::Tuple(ref items) => {
                let types: Vec<Type> = items.iter().map(|_| self.store.fresh()).collect();
                let tuple = self.store.tuple(&types);
                let fits = self.fits(tuple, ty, span, bound);
                PatternKind::Tuple(self.parts(items, fits.then_some(&types), bound))
            }
            Syntax::List(ref items) => self.list_pattern(items, None, ty, span, bound),
            Syntax::Cons { head, tail } => self.list_pattern(&[head], Some(tail), ty, span, bound),
            Syntax::Constructor { path, ref arguments } => self.constructor_pattern(path, arguments, ty, span, bound),
            Syntax::Record { ref fields, rest } => self.record_pattern(fields, rest, ty, span, bound),
            Syntax::Or(ref alternatives) => self.alternatives(alternatives, ty, bound),
            Syntax::Annotated { pattern, annotation } => {
                let annotated = self.annotation(annotation);
                self.fits(annotated, ty, span, bound);
                let inner = self.pattern(pattern, annotated, bound);
                self.tree[inner].kind.clone()
            }
        });
        self.tree.add_pattern(Pattern { kind, ty, span })
    }

    /// Requires that a pattern of type `own` can match a value of type `value`.
    fn fits(&mut self, own: Type, value: Type, span: Span, bound: &mut Bound) -> bool {
        let site = Site { span, expr: None, context: Context::Pattern(bound.subject) };
        let fits = self.unify(own, value, site) && self.store.resolve(value) != Type::ERROR;
        bound.is_broken |= !fits;
        fits
    }

    fn parts(&mut self, items: &[syntax::PatternId], types: Option<&Vec<Type>>, bound: &mut Bound) -> Vec<PatternId> {
        let ty = |index: usize| types.map_or(Type::ERROR, |types| types[index]);
        items.iter().enumerate().map(|(index, &item)| self.pattern(item, ty(index), bound)).collect()
    }

    fn bind(&mut self, ident: Ident, ty: Type, bound: &mut Bound) -> BinderId {
        let binder = match bound.shared.iter().rev().find_map(|shared| shared.get(&ident.name)) {
            Some(&binder) => {
                let context = Context::Alternative(self.text(ident.name), self.tree[binder].span);
                self.unify(self.tree[binder].scheme.body, ty, Site { span: ident.span, expr: None, context });
                binder
            }
            None => self.binder(self.text(ident.name), ident.span, ty, BinderRole::Pattern),
        };
        bound.names.push((ident, binder));
        binder
    }

    fn list_pattern(
        &mut self,
        items: &[syntax::PatternId],
        tail: Option<syntax::PatternId>,
        ty: Type,
        span: Span,
        bound: &mut Bound,
    ) -> PatternKind {
        let item = self.store.fresh();
        let list = self.store.named(DataId::LIST, &[item]);
        let (item, list) = if self.fits(list, ty, span, bound) { (item, list) } else { (Type::ERROR, Type::ERROR) };
        let items: Vec<PatternId> = items.iter().map(|&pattern| self.pattern(pattern, item, bound)).collect();
        let mut tail = tail.map(|tail| self.pattern(tail, list, bound));
        let mut kind = PatternKind::Constructor(DataId::LIST, 0, Vec::new());
        for head in items.into_iter().rev() {
            let rest = tail.take().unwrap_or_else(|| self.tree.add_pattern(Pattern { kind, ty: list, span }));
            kind = PatternKind::Constructor(DataId::LIST, 1, vec![head, rest]);
        }
        kind
    }

    fn constructor_pattern(
        &mut self,
        path: Path,
        arguments: &[syntax::PatternId],
        ty: Type,
        span: Span,
        bound: &mut Bound,
    ) -> PatternKind {
        if let Some((data, tag)) = self.constructor(path) {
            let scheme = self.store.data(data).constructors[tag as usize].scheme;
            let (instance, _) = self.store.instantiate(scheme);
            let (types, result) = self.store.arrows(instance);
            if types.len() == arguments.len() {
                let fits = self.fits(result, ty, span, bound);
                return PatternKind::Constructor(data, tag, self.parts(arguments, fits.then_some(&types), bound));
            }
            let (name, given) = (self.text(path.name.name), arguments.len());
            let message = format!("`{name}` has {}, but this pattern gives it {given}", count(types.len(), "argument"));
            let help =
                format!("write `{name}{}`, with a name or a pattern for each `_`", " _".repeat(types.len().min(12)));
            let diagnostic = Diagnostic::error(codes::CONSTRUCTOR_ARITY, span, message);
            self.emit(if types.is_empty() { diagnostic } else { diagnostic.help(help) });
        }
        bound.is_broken = true;
        self.parts(arguments, None, bound);
        PatternKind::Any
    }

    fn record_pattern(
        &mut self,
        written: &[syntax::Field<syntax::PatternId>],
        rest: Rest,
        ty: Type,
        span: Span,
        bound: &mut Bound,
    ) -> PatternKind {
        let role = if matches!(rest, Rest::Bound(_)) { Role::Removed } else { Role::Matched };
        let types: Vec<Type> = written.iter().map(|_| self.store.fresh()).collect();
        let entries: Vec<_> =
            written.iter().zip(&types).map(|(field, &ty)| self.field(field.label, ty, role)).collect();
        let own = if let Rest::Closed = rest {
            let origin = self.store.origin(span, Role::Matched);
            self.store.closed(entries.clone(), origin)
        } else {
            let present = self.store.fields_from(entries.clone());
            self.store.fresh_record(RecordKind { present, absent: Fields::default() })
        };
        let fits = self.fits(own, ty, span, bound);
        let values: Vec<_> = written.iter().map(|field| field.value).collect();
        let patterns = self.parts(&values, fits.then_some(&types), bound);
        let mut fields: Vec<_> = entries.iter().map(|entry| entry.0).zip(patterns).collect();
        fields.sort_by(|left, right| self.store.compare_labels(left.0, right.0));
        let Rest::Bound(name) = rest else {
            return PatternKind::Record { fields, is_open: matches!(rest, Rest::Ignored), rest: None };
        };
        let whole = if fits { ty } else { Type::ERROR };
        let remainder =
            entries.iter().fold(whole, |ty, (label, field)| self.store.contraction(ty, *label, field.origin));
        PatternKind::Record { fields, is_open: true, rest: Some(self.bind(name, remainder, bound)) }
    }

    /// `p | q`, where each binds the same names at the same types.
    fn alternatives(&mut self, written: &[syntax::PatternId], ty: Type, bound: &mut Bound) -> PatternKind {
        let start = bound.names.len();
        let mut patterns = vec![self.pattern(written[0], ty, bound)];
        let first = bound.names[start..].to_vec();
        bound.shared.push(first.iter().map(|(ident, binder)| (ident.name, *binder)).collect());
        let mut strays = Vec::new();
        for &alternative in &written[1..] {
            patterns.push(self.pattern(alternative, ty, bound));
            let own = bound.names.split_off(start + first.len());
            self.check_distinct(own.iter().map(|name| name.0), "in this pattern");
            let own_names: FxHashMap<Name, BinderId> =
                own.iter().map(|(ident, binder)| (ident.name, *binder)).collect();
            let first_names = &bound.shared[bound.shared.len() - 1];
            let lacked =
                first.iter().find(|(ident, _)| !own_names.contains_key(&ident.name)).map(|it| (it.0, alternative));
            let added: Vec<_> = own.into_iter().filter(|(ident, _)| !first_names.contains_key(&ident.name)).collect();
            if let Some((ident, other)) =
                lacked.or(added.first().map(|it| (it.0, written[0]))).filter(|_| !bound.is_broken)
            {
                let message = format!("`{}` is not bound in every alternative of this pattern", self.text(ident.name));
                let diagnostic = Diagnostic::error(codes::UNEVEN_ALTERNATIVES, self.syntax()[other].span, message);
                self.emit(diagnostic.label("not here").also(ident.span, "bound here").help("give each its own arm"));
                bound.is_broken = true;
            }
            strays.extend(added);
        }
        bound.shared.pop();
        for (ident, binder) in strays {
            if bound.names.iter().all(|(other, _)| other.name != ident.name) {
                bound.names.push((ident, binder));
            }
        }
        PatternKind::Or(patterns)
    }
}
