//! Patterns and matches.

use super::expressions::Ending;
use super::generator::Generator;
use super::tree::Node;
use super::types::{Fields, Head, Type};

impl Generator {
    /// Something worth matching on: a variable, a tuple written on the spot, or any expression.
    pub fn scrutinee(&mut self, size: usize) -> (Node, Type) {
        let has_cases = |ty: &Type| matches!(ty, Type::Applied(Head::List | Head::Declared(_) | Head::Tuple, _));
        let place = match self.dice.below(10) {
            0..=3 => self.take_place(|_, ty| has_cases(ty)),
            4 => self.take_place(|_, _| true),
            5 => {
                let parts = self.some_types(2, 3, 1);
                return (Node::new("($)", [self.parts(&parts, ", ", size / 3)]), Head::Tuple.of(parts));
            }
            _ => None,
        };
        place.map(|place| (Node::text(place.text), place.ty)).unwrap_or_else(|| {
            let ty = self.any_type(2);
            (self.part(&ty, size, 2), ty)
        })
    }

    /// Some arms that may fail to match, and then arms that cover the type.
    pub fn match_on(&mut self, value: Node, ty: &Type, size: usize, ending: Ending) -> Node {
        let has_literals = matches!(ty, Type::Int | Type::String);
        let partial = self.dice.pick(if has_literals { &[1, 2, 3, 7] } else { &[0, 0, 1, 1, 2, 4][..] });
        let mut covering = self.cases(ty);
        if covering.is_empty() || partial > 0 && self.dice.percent(40) {
            covering = vec![("@".into(), vec![ty.clone()])];
        }
        self.dice.shuffle(&mut covering);
        let (count, spent) = (partial + covering.len(), self.spent());
        let mut arms = Vec::new();
        for case in vec![None; partial].into_iter().chain(covering.into_iter().map(Some)) {
            self.restore_spent(&spent);
            arms.push(self.scoped(|this| {
                let size = this.share(size, count);
                if let Some((form, parts)) = case {
                    let pattern = this.fill(&form, &parts, 1, false);
                    return Node::new(format!("\n    | {pattern} -> $"), [ending(this, size)]);
                }
                let pattern = this.specific_pattern(ty, 3, true);
                let guard = this
                    .dice
                    .percent(30)
                    .then(|| Node::new(" if $", [this.expression(&Type::Bool, size.min(3))]).optional());
                Node::new(format!("\n    | {pattern}$ -> $"), [Node::joined("", guard), ending(this, size)]).optional()
            }));
        }
        Node::new("(match $ with$ end)", [value, Node::joined("", arms)])
    }

    /// The forms that together cover a type, each with an `@` for each of its parts.
    pub fn cases(&self, ty: &Type) -> Vec<(String, Vec<Type>)> {
        match ty {
            Type::Bool => vec![("true".into(), vec![]), ("false".into(), vec![])],
            Type::Applied(Head::List, parts) => {
                vec![("[]".into(), vec![]), ("(@ :: @)".into(), vec![parts[0].clone(), ty.clone()])]
            }
            Type::Applied(Head::Tuple, parts) => {
                vec![(format!("({})", vec!["@"; parts.len()].join(", ")), parts.to_vec())]
            }
            _ => {
                let form =
                    |(name, parts): (String, Vec<Type>)| (format!("({name}{})", " @".repeat(parts.len())), parts);
                self.universe.constructors(ty).into_iter().map(form).collect()
            }
        }
    }

    fn fill(&mut self, form: &str, parts: &[Type], depth: usize, may_fail: bool) -> String {
        parts.iter().fold(form.to_owned(), |form, ty| form.replacen('@', &self.pattern(ty, depth, may_fail), 1))
    }

    /// Brings the pattern's variables into scope.
    pub fn pattern(&mut self, ty: &Type, depth: usize, may_fail: bool) -> String {
        match self.dice.below(10) {
            0 => "_".into(),
            1..=5 if depth > 0 => self.specific_pattern(ty, depth, may_fail),
            _ => self.new_variable(ty),
        }
    }

    fn specific_pattern(&mut self, ty: &Type, depth: usize, may_fail: bool) -> String {
        let cases = self.cases(ty);
        let pattern = match ty {
            _ if may_fail && self.dice.percent(15) => self.or_pattern(ty, cases),
            Type::Int | Type::String if may_fail => self.literal_pattern(ty),
            Type::Record(row, fields) => self.record_pattern(*row, fields, depth - 1, may_fail),
            Type::Applied(Head::List, parts) if may_fail && self.dice.percent(30) => {
                let items = vec![parts[0].clone(); self.dice.between(1, 3)];
                self.fill(&format!("[{}]", vec!["@"; items.len()].join(", ")), &items, depth - 1, true)
            }
            _ if cases.len() == 1 || may_fail && !cases.is_empty() => {
                let (form, parts) = self.dice.pick(&cases);
                self.fill(&form, &parts, depth - 1, may_fail)
            }
            _ => return self.new_variable(ty),
        };
        if self.dice.percent(15) { format!("({pattern} as {})", self.new_variable(ty)) } else { pattern }
    }

    fn literal_pattern(&mut self, ty: &Type) -> String {
        match ty {
            Type::Int if self.dice.percent(70) => self.dice.below(6).to_string(),
            Type::Int => Some(self.int_constant()).filter(|text| !text.starts_with("Int")).unwrap_or("(-1)".into()),
            _ => format!("\"{}\"", self.dice.pick(&["", "a", "ab", "0", "a0"])),
        }
    }

    /// Alternatives that bind the same one variable, or none.
    fn or_pattern(&mut self, ty: &Type, mut cases: Vec<(String, Vec<Type>)>) -> String {
        if matches!(ty, Type::Int | Type::String) {
            return format!("({} | {})", self.literal_pattern(ty), self.literal_pattern(ty));
        }
        let shared = self.dice.pick_any(cases.iter().flat_map(|(_, parts)| parts).cloned());
        cases.retain(|(_, parts)| shared.as_ref().is_none_or(|shared| parts.contains(shared)));
        if cases.is_empty() {
            return "_".into();
        }
        let name = shared.as_ref().map(|shared| self.new_variable(shared)).unwrap_or_default();
        let alternatives = [(); 2].map(|()| {
            let (form, parts) = self.dice.pick(&cases);
            let bound = self.dice.pick_any((0..parts.len()).filter(|&index| Some(&parts[index]) == shared.as_ref()));
            parts.iter().enumerate().fold(form, |form, (index, ty)| {
                let part = match self.dice.pick_any(self.cases(ty)) {
                    _ if Some(index) == bound => name.clone(),
                    Some((inner, _)) if self.dice.percent(70) => inner.replace('@', "_"),
                    _ if *ty == Type::Int && self.dice.percent(50) => self.literal_pattern(ty),
                    _ => "_".into(),
                };
                form.replacen('@', &part, 1)
            })
        });
        format!("({})", alternatives.join(" | "))
    }

    fn record_pattern(&mut self, row: Option<usize>, fields: &Fields, depth: usize, may_fail: bool) -> String {
        let is_exact = row.is_none() && fields.len() <= 5 && self.dice.percent(35);
        let mut labels: Vec<_> = fields.keys().collect();
        self.dice.shuffle(&mut labels);
        labels.truncate(if is_exact { fields.len() } else { self.dice.between(1, 3) });
        let mut rest = fields.clone();
        rest.retain(|label, _| !labels.contains(&label));
        let mut parts: Vec<String> = labels
            .iter()
            .map(|&label| format!("{label} = {}", self.pattern(&fields[label], depth, may_fail)))
            .collect();
        if !is_exact {
            let name =
                if self.dice.percent(50) { self.new_variable(&Type::Record(row, rest.into())) } else { String::new() };
            parts.push(format!("...{name}"));
        }
        format!("{{{}}}", parts.join(", "))
    }
}
