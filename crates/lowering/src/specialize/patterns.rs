//! Pattern matching, as a backtracking automaton: its size is linear in that of the patterns.
//!
//! Consecutive rows that test the same value share one switch. Where they all fail, a jump leads
//! to the rows after them.

use std::collections::VecDeque;

use rekind_runtime::{Site, builtin};
use rustc_hash::FxHashMap;

use super::captures::pattern_variables;
use super::expr::constructor_shape;
use super::literals::bare_word;
use super::{Exit, Translator};
use crate::indexed::{Arm, Index, LayoutId, Pattern, VarId};
use rekind_ir::pure::{Block, End, Join, Op, Switch};
use rekind_ir::{Atom, Case, Family, JumpLabel, RepAtom, Var};

struct Row<'p> {
    tests: VecDeque<(Atom, &'p Pattern)>,
    bindings: Vec<(VarId, Atom)>,
    /// Each `...rest`, built only once the row matches.
    rests: Vec<(VarId, Atom, LayoutId, Vec<Index>)>,
    action: Action<'p>,
}

enum Action<'p> {
    Arm(&'p Arm, Exit),
    /// Passes these variables to a join.
    Jump(JumpLabel, Vec<VarId>),
}

/// What follows an or-pattern, once for all its alternatives.
struct Continuation<'p> {
    label: JumpLabel,
    variables: Vec<VarId>,
    row: Row<'p>,
}

#[derive(Clone, Copy)]
struct Situation {
    /// Where to go if no row matches; `None` if one must.
    otherwise: Option<JumpLabel>,
    site: Site,
}

impl Situation {
    fn failure(self) -> End {
        self.otherwise.map_or(End::Unreachable, |label| End::Jump(label, Vec::new()))
    }
}

impl<'p> Row<'p> {
    fn new(subject: Atom, pattern: &'p Pattern, action: Action<'p>) -> Self {
        Self { tests: [(subject, pattern)].into(), bindings: Vec::new(), rests: Vec::new(), action }
    }

    fn is_guarded(&self) -> bool {
        matches!(self.action, Action::Arm(Arm { guard: Some(_), .. }, _))
    }

    /// The position of the row's test of `subject`, if a switch can make it.
    fn switch_test(&self, subject: Atom) -> Option<usize> {
        self.tests.iter().position(|&(tested, pattern)| tested == subject && case_of(pattern).is_some())
    }
}

impl<'p> Translator<'_, 'p> {
    pub(super) fn match_arms(&mut self, subject: Atom, arms: &'p [Arm], site: Site, exit: Exit) -> End {
        let rows = arms.iter().map(|arm| Row::new(subject, &arm.pattern, Action::Arm(arm, exit))).collect();
        self.rows(rows, Situation { otherwise: None, site })
    }

    pub(super) fn destructure(&mut self, pattern: &'p Pattern, subject: Atom, site: Site) {
        let (label, variables) = (self.function.new_label(), pattern_variables(pattern));
        let row = Row::new(subject, pattern, Action::Jump(label, variables.clone()));
        let scope = self.block(|this| this.rows(vec![row], Situation { otherwise: None, site }));
        if matches!(scope.end, End::Jump(..)) {
            self.builder.splice_at(label, scope);
        } else {
            let parameters = self.parameters_for(&variables);
            self.builder.continue_at(label, parameters, scope);
        }
    }

    fn parameters_for(&mut self, variables: &[VarId]) -> Vec<Var> {
        let parameter = |&variable: &VarId| {
            let var = self.var_for(variable);
            self.define(variable, var.into());
            var
        };
        variables.iter().map(parameter).collect()
    }

    fn rows(&mut self, mut rows: Vec<Row<'p>>, situation: Situation) -> End {
        let mut slots = FxHashMap::default();
        rows.iter_mut().for_each(|row| self.take_apart(row, &mut slots));
        let (rows, continuations) = self.split_alternatives(rows);
        if continuations.is_empty() {
            return self.groups(rows.into(), situation);
        }
        let mut scope = self.block(|this| this.rows(rows, situation));
        for Continuation { label, variables, row } in continuations {
            let parameters = self.parameters_for(&variables);
            let body = self.block(|this| this.rows(vec![row], situation));
            scope = End::Join(Box::new(Join { label, parameters, scope, body })).into();
        }
        scope.end
    }

    /// Leaves only the tests that can fail. Rows share the slots that they read.
    fn take_apart(&mut self, row: &mut Row<'p>, slots: &mut FxHashMap<(Atom, Index), Atom>) {
        let mut waiting = std::mem::take(&mut row.tests);
        while let Some((subject, pattern)) = waiting.pop_front() {
            match pattern {
                Pattern::Any => {}
                Pattern::Bind(variable, inner) => {
                    row.bindings.push((*variable, subject));
                    waiting.push_front((subject, inner));
                }
                Pattern::Vector { layout, fields, rest } => {
                    for (index, rep, field) in fields.iter().rev() {
                        let read = || self.select(subject, *layout, *index, self.rep(*rep), None);
                        waiting.push_front((*slots.entry((subject, *index)).or_insert_with(read), field));
                    }
                    let removed = || fields.iter().map(|(index, ..)| *index).collect();
                    row.rests.extend(rest.map(|rest| (rest, subject, *layout, removed())));
                }
                _ => row.tests.push_back((subject, pattern)),
            }
        }
    }

    /// Makes a row of each alternative of a leading or-pattern, where the failure of what follows
    /// it need not come back to later rows.
    fn split_alternatives(&mut self, rows: Vec<Row<'p>>) -> (Vec<Row<'p>>, Vec<Continuation<'p>>) {
        let (mut split, mut continuations, count) = (Vec::new(), Vec::new(), rows.len());
        for (position, mut row) in rows.into_iter().enumerate() {
            let is_final = position + 1 == count || row.tests.len() == 1 && !row.is_guarded();
            match row.tests.front() {
                Some(&(subject, whole @ Pattern::Or(alternatives))) if is_final => {
                    row.tests.pop_front();
                    let (label, variables) = (self.function.new_label(), pattern_variables(whole));
                    let jump = || Action::Jump(label, variables.clone());
                    split.extend(alternatives.iter().map(|alternative| Row::new(subject, alternative, jump())));
                    continuations.push(Continuation { label, variables, row });
                }
                _ => split.push(row),
            }
        }
        (split, continuations)
    }

    fn groups(&mut self, mut rows: VecDeque<Row<'p>>, situation: Situation) -> End {
        loop {
            let Some(first) = rows.front() else { return situation.failure() };
            let length = match first.tests.front() {
                None if !first.is_guarded() => return self.group(rows.drain(..1).collect(), situation),
                Some(&(subject, pattern)) if case_of(pattern).is_some() => {
                    rows.iter().take_while(|row| row.switch_test(subject).is_some()).count()
                }
                _ => 1,
            };
            let group: Vec<Row<'p>> = rows.drain(..length).collect();
            if rows.is_empty() {
                return self.group(group, situation);
            }
            let next = self.function.new_label();
            let scope = self.block(|this| this.group(group, Situation { otherwise: Some(next), ..situation }));
            self.builder.continue_at(next, Vec::new(), scope);
        }
    }

    /// One row, or several that a switch on the first one's first test tells apart.
    fn group(&mut self, mut rows: Vec<Row<'p>>, situation: Situation) -> End {
        match rows[0].tests.front().copied() {
            None => self.matched(rows.swap_remove(0), situation),
            Some((_, Pattern::Or(_))) => self.rows(rows, situation),
            Some((subject, Pattern::Text(text))) => {
                rows[0].tests.pop_front();
                let arguments = vec![subject, self.text(text)];
                let equal = self.emit(RepAtom::INT, Op::Native(&builtin::TEXT_EQUAL, arguments, situation.site));
                End::branch(equal, self.block(|this| this.rows(rows, situation)), situation.failure().into())
            }
            Some((subject, pattern)) => self.switch(subject, pattern, rows, situation),
        }
    }

    fn switch(&mut self, subject: Atom, first: &Pattern, rows: Vec<Row<'p>>, situation: Situation) -> End {
        let mut by_case: Vec<(Case, Vec<(&'p Pattern, Row<'p>)>)> = Vec::new();
        let mut positions: FxHashMap<Case, usize> = FxHashMap::default();
        for mut row in rows {
            let test = row.switch_test(subject).and_then(|position| row.tests.remove(position));
            let (pattern, case) =
                test.and_then(|(_, pattern)| Some((pattern, case_of(pattern)?))).expect("the row was grouped");
            let position = *positions.entry(case).or_insert(by_case.len());
            if position == by_case.len() {
                by_case.push((case, Vec::new()));
            }
            by_case[position].1.push((pattern, row));
        }
        let family = match first {
            Pattern::Constructor(constructor, _) => Some(constructor.family),
            Pattern::Bool(_) => Some(Family { bare: 2, boxed: 0 }),
            _ => None,
        };
        let is_complete = family.is_some_and(|family| by_case.len() as u32 == family.bare + family.boxed);
        let cases: Vec<(Case, Block)> = by_case
            .into_iter()
            .map(|(case, rows)| (case, self.block(|this| this.case(subject, rows, situation))))
            .collect();
        let default = (!is_complete).then(|| situation.failure().into());
        End::Switch(Box::new(Switch { value: subject, family, cases, default }))
    }

    fn case(&mut self, subject: Atom, mut rows: Vec<(&'p Pattern, Row<'p>)>, situation: Situation) -> End {
        if let Pattern::Constructor(constructor, arguments) = rows[0].0 {
            let shape = constructor_shape(constructor, arguments.iter().map(|(rep, _)| self.rep(*rep)).collect());
            let slots: Vec<Atom> = (0..arguments.len()).map(|slot| self.field(subject, &shape, slot)).collect();
            for (pattern, row) in &mut rows {
                if let Pattern::Constructor(_, arguments) = pattern {
                    slots
                        .iter()
                        .zip(arguments)
                        .rev()
                        .for_each(|(&slot, (_, inner))| row.tests.push_front((slot, inner)));
                }
            }
        }
        self.rows(rows.into_iter().map(|(_, row)| row).collect(), situation)
    }

    fn matched(&mut self, row: Row<'p>, situation: Situation) -> End {
        row.bindings.into_iter().for_each(|(variable, value)| self.define(variable, value));
        for (variable, record, layout, removed) in row.rests {
            let rest = self.delete(record, layout, &removed, None, situation.site);
            self.define(variable, rest);
        }
        match row.action {
            Action::Jump(label, variables) => {
                End::Jump(label, variables.iter().map(|variable| self.scope.locals[variable]).collect())
            }
            Action::Arm(Arm { guard: None, body, .. }, exit) => self.tail(body, exit),
            Action::Arm(Arm { guard: Some(guard), body, .. }, exit) => {
                End::branch(self.value(guard), self.block(|this| this.tail(body, exit)), situation.failure().into())
            }
        }
    }
}

fn case_of(pattern: &Pattern) -> Option<Case> {
    match pattern {
        Pattern::Int(value) => Some(Case::Word(*value)),
        Pattern::Bool(value) => Some(Case::Word((*value).into())),
        Pattern::Constructor(constructor, arguments) if arguments.is_empty() => {
            Some(Case::Word(bare_word(constructor)))
        }
        Pattern::Constructor(constructor, _) => Some(Case::Tag(constructor.tag)),
        _ => None,
    }
}
