//! Precise reference counting with reuse, after Perceus (Reinking, Xie, de Moura and Leijen, 2021).
//!
//! One forward walk keeps a [`Ledger`] of what the function owns and borrows. An operation that
//! consumes a variable moves it at its last use and dups it otherwise. A released block leaves its
//! cell as a *token* where a block of its size may be built later.

mod borrow;
mod hoist;
mod ledger;
mod liveness;
mod operations;
mod steal;
mod tidy;
mod transfer;
mod variants;
mod withdraw;

use rustc_hash::{FxHashMap, FxHashSet};

use self::ledger::{Known, Ledger, Source};
use self::liveness::{Outlook, Sizes};
use self::operations::Ahead;
use self::variants::Variants;
use crate::Options;
use rekind_ir::counted::{self, Block, End, Stmt};
use rekind_ir::pure;
use rekind_ir::verify::debug_verify;
use rekind_ir::{Atom, Case, Join, JumpLabel, Loop, RepAtom, Switch, Var, ensure_stack};

pub fn insert_reference_counts(program: pure::Program, options: Options) -> counted::Program {
    let pure::Program { functions: mut sources, entries, image } = program;
    for function in &mut sources {
        hoist::hoist_fields(function);
        withdraw::withdraw_elements(function);
        steal::mark_steals(function);
        debug_verify(function, "hoisting");
    }
    let mut variants = Variants::new(&sources, options.optimize);
    let entries = entries.into_iter().map(|entry| variants.uniform(entry, true)).collect();
    let mut functions = Vec::new();
    while let Some((id, owns)) = variants.reached.get(functions.len()).cloned() {
        functions.push(count_function(&sources[id.index()], &owns, &mut variants, options.fuel));
    }
    sources.into_iter().for_each(|source| source.body.dismantle());
    counted::Program { functions, entries, image }
}

struct Counter<'v, 'p> {
    variants: &'v mut Variants<'p>,
    fuel: bool,
    out: counted::Function,
    statements: Vec<Stmt>,
    ledger: Ledger,
    targets: FxHashMap<JumpLabel, Target>,
    /// The variable that stands for each in the output, where operations give back their operand.
    aliases: FxHashMap<Var, Var>,
    /// The block and the slot that each field was read from.
    origins: FxHashMap<Var, (Var, u32)>,
    holders: Vec<Option<Var>>,
    is_evidence: Vec<bool>,
    passed_tokens: FxHashSet<(JumpLabel, Var)>,
    loop_depth: u32,
    /// [`Outlook::repeats`] of the current block.
    repeats: u64,
}

/// What a jump must bring about.
struct Target {
    live: Vec<Var>,
    /// For each parameter.
    is_owned: Vec<bool>,
    kind: TargetKind,
}

enum TargetKind {
    /// With the depth of its body.
    Loop(u32),
    /// With the tokens that all jumps so far have.
    Join(Vec<Var>),
}

fn count_function(source: &pure::Function, owns: &[bool], variants: &mut Variants, fuel: bool) -> counted::Function {
    let mut is_tracked: Vec<bool> = source.variables.iter().map(|variable| variable.rep.may_be_counted()).collect();
    for statement in source.body.all_statements() {
        if let pure::Stmt::Let(var, pure::Op::Field(..)) = statement {
            is_tracked[var.index()] = true;
        }
    }
    let (holders, is_evidence) = (borrow::holders(source), source.evidence_variables());
    let outlook = liveness::outlook(source, &is_tracked, &holders);
    let mut counter = Counter {
        variants,
        fuel,
        out: counted::Function {
            parameters: source.parameters.clone(),
            results: source.results.clone(),
            variables: source.variables.clone(),
            labels: source.labels,
            uniform: source.uniform,
            ..counted::Function::new(source.name.clone(), source.site)
        },
        statements: Vec::new(),
        ledger: Ledger::default(),
        targets: FxHashMap::default(),
        aliases: FxHashMap::default(),
        origins: FxHashMap::default(),
        holders,
        is_evidence,
        passed_tokens: FxHashSet::default(),
        loop_depth: 0,
        repeats: 0,
    };
    let mut ledger = Ledger::default();
    for (&parameter, &owned) in counter.out.parameters.iter().zip(owns).filter(|&(&var, _)| counter.is_counted(var)) {
        ledger.add(parameter, if owned { Source::Owned } else { Source::Forever }, true);
    }
    counter.out.body = counter.repeatable_block(&source.body, &outlook, ledger);
    tidy::tidy(&mut counter.out, &counter.passed_tokens);
    debug_verify(&counter.out, "counting");
    counter.out
}

impl Counter<'_, '_> {
    fn emit(&mut self, statement: Stmt) {
        self.statements.push(statement);
    }

    /// The body of a function or a loop, which is where fuel is spent.
    fn repeatable_block(&mut self, source: &pure::Block, outlook: &Outlook, ledger: Ledger) -> Block {
        let mut block = self.block(source, outlook, ledger);
        block.statements.splice(..0, self.fuel.then_some(Stmt::Burn(self.out.site)));
        block
    }

    fn block(&mut self, source: &pure::Block, outlook: &Outlook, ledger: Ledger) -> Block {
        let outer = std::mem::take(&mut self.statements);
        (self.ledger, self.repeats) = (Ledger { built: outlook.built[0], ..ledger }, outlook.repeats);
        self.kill_all_but(|var| outlook.is_live(var));
        self.release_idle(outlook.built[0], false);
        self.free_unwanted(outlook.built[0]);
        let end = match self.statements_of(source, outlook) {
            Some(()) => ensure_stack(|| self.end(&source.end, outlook)),
            None => End::Unreachable,
        };
        Block { statements: std::mem::replace(&mut self.statements, outer), end }
    }

    fn kill_all_but(&mut self, is_live: impl Fn(Var) -> bool) {
        let dead: Vec<Var> = self.ledger.entries.keys().copied().filter(|&var| !is_live(var)).collect();
        dead.into_iter().for_each(|var| self.ledger.kill(var));
    }

    fn statements_of(&mut self, source: &pure::Block, outlook: &Outlook) -> Option<()> {
        for (position, statement) in source.statements.iter().enumerate() {
            let ahead = Ahead { dying: &outlook.dying[position], built: outlook.built[position] };
            self.ledger.built = ahead.built;
            match statement {
                pure::Stmt::Let(var, op) => self.operation(*var, op, ahead)?,
                pure::Stmt::Call(call) => self.call(call, ahead),
            }
            // After a failure nothing runs.
            if position + 1 < source.statements.len() || !matches!(source.end, pure::End::Unreachable) {
                ahead.dying.iter().for_each(|&var| self.ledger.kill(var));
                self.release_idle(outlook.built[position + 1], false);
            }
        }
        Some(())
    }

    fn end(&mut self, source: &pure::End, outlook: &Outlook) -> End {
        let built = outlook.built[outlook.built.len() - 1];
        match source {
            pure::End::Unreachable => End::Unreachable,
            pure::End::Return(values) => {
                self.settle(built);
                self.consume(values, &[], |_| true);
                End::Return(values.iter().map(|&value| self.read(value)).collect())
            }
            pure::End::Jump(label, arguments) => self.jump(*label, arguments),
            pure::End::Switch(switch) => self.switch(switch, outlook, built),
            pure::End::Join(join) => self.join(join, outlook, built),
            pure::End::Loop(repeat) => self.repeat(repeat, &outlook.children[0], built),
        }
    }

    fn switch(&mut self, source: &pure::Switch, outlook: &Outlook, built: Sizes) -> End {
        let value = self.read(source.value);
        self.release_idle(built, true);
        let before = std::mem::take(&mut self.ledger);
        let mut outlooks = outlook.children.iter();
        let mut arm = |block: &pure::Block, known: Known| {
            let mut ledger = before.clone();
            source
                .value
                .var()
                .filter(|&var| self.out.rep(var) == RepAtom::MIXED)
                .into_iter()
                .for_each(|var| ledger.learn(var, known.clone()));
            self.block(block, outlooks.next().expect("an outlook for each block"), ledger)
        };
        let known = |case: &Case| if matches!(case, Case::Word(_)) { Known::Immediate } else { Known::Pointer };
        let cases = source.cases.iter().map(|(case, block)| (*case, arm(block, known(case)))).collect();
        let words = source.cases.iter().filter(|(case, _)| matches!(case, Case::Word(_))).count();
        let is_pointer = source.family.is_some_and(|family| family.bare as usize == words);
        let default =
            source.default.as_ref().map(|block| arm(block, if is_pointer { Known::Pointer } else { Known::Nothing }));
        End::Switch(Box::new(Switch { value, family: source.family, cases, default }))
    }

    /// The ledger on entry to a label's body, its parameters aside.
    fn prepare(&mut self, body: &Outlook, built: Sizes) -> Ledger {
        self.settle(built);
        for &var in &body.live {
            if self.ledger.entries.contains_key(&var) && !self.ledger.stays_borrowed(var, |var| body.is_live(var)) {
                self.load(var);
            }
        }
        self.ledger.at_label(&body.live)
    }

    fn join(&mut self, source: &pure::Join, outlook: &Outlook, built: Sizes) -> End {
        let (label, after) = (source.label, &outlook.children[1]);
        let mut later = self.prepare(after, built);
        let kind = TargetKind::Join(later.tokens.iter().map(|token| token.var).collect());
        self.targets
            .insert(label, Target { live: after.live.clone(), is_owned: vec![true; source.parameters.len()], kind });
        let ledger = std::mem::take(&mut self.ledger);
        let scope = self.block(&source.scope, &outlook.children[0], ledger);
        if let Some(Target { kind: TargetKind::Join(passed), .. }) = self.targets.remove(&label) {
            later.tokens.retain(|token| passed.contains(&token.var));
            self.passed_tokens.extend(passed.into_iter().map(|token| (label, token)));
        }
        source
            .parameters
            .iter()
            .filter(|&&var| self.is_counted(var))
            .for_each(|&var| later.add(var, Source::Owned, true));
        let body = self.block(&source.body, after, later);
        End::Join(Box::new(Join { label, parameters: source.parameters.clone(), scope, body }))
    }

    /// A parameter that only walks down into its first value is borrowed, if that value outlives the loop.
    fn repeat(&mut self, source: &pure::Loop, body: &Outlook, built: Sizes) -> End {
        source.arguments.iter().for_each(|&argument| _ = self.read(argument));
        let mut later = self.prepare(body, built);
        let descends = borrow::descents(source, &self.holders).into_iter().map(|parts| parts.is_some());
        let mut is_owned = Vec::new();
        for ((&parameter, argument), descends) in source.parameters.iter().zip(&source.arguments).zip(descends) {
            let lender = |holder: Var| match self.ledger.entries.get(&holder)?.source {
                Source::Forever => Some(Source::Forever),
                _ => body.is_live(holder).then_some(Source::Inside(holder, None)),
            };
            let lent =
                argument.var().filter(|_| descends).and_then(|first| self.ledger.lineage(first).find_map(lender));
            is_owned.push(lent.is_none());
            if self.is_counted(parameter) {
                later.add(parameter, lent.unwrap_or(Source::Owned), true);
            }
        }
        self.loop_depth += 1;
        let target = Target {
            live: body.live.iter().copied().filter(|var| !source.parameters.contains(var)).collect(),
            is_owned,
            kind: TargetKind::Loop(self.loop_depth),
        };
        let arguments = self.pass(&target, &source.arguments);
        self.targets.insert(source.label, target);
        let body = self.repeatable_block(&source.body, body, later);
        self.loop_depth -= 1;
        End::Loop(Box::new(Loop { label: source.label, parameters: source.parameters.clone(), arguments, body }))
    }

    fn jump(&mut self, label: JumpLabel, arguments: &[Atom]) -> End {
        let mut target = self.targets.remove(&label).expect("a label is in scope at its jumps");
        let available: Vec<Var> = self.ledger.tokens.iter().map(|token| token.var).collect();
        // A token made here would be out of scope at the label.
        self.release_all(Sizes::default());
        let arguments = self.pass(&target, arguments);
        match &mut target.kind {
            TargetKind::Loop(depth) => self.free_tokens(|_, token| token.loop_depth >= *depth),
            TargetKind::Join(common) => {
                common.retain(|token| available.contains(token));
                self.free_tokens(|_, _| true);
            }
        }
        self.targets.insert(label, target);
        End::Jump(label, arguments)
    }

    /// With nothing lingering, every owner is now live at the label or moved into a parameter, and
    /// so the ledger becomes the label's.
    fn pass(&mut self, target: &Target, arguments: &[Atom]) -> Vec<Atom> {
        let is_live = |var: Var| target.live.binary_search(&var).is_ok();
        let owned: Vec<Atom> =
            arguments.iter().zip(&target.is_owned).filter_map(|(&atom, &owned)| owned.then_some(atom)).collect();
        let values = arguments.iter().map(|&argument| self.read(argument)).collect();
        let lent =
            arguments.iter().filter_map(|atom| atom.var()).filter(|&var| !is_live(var) && !owned.contains(&var.into()));
        lent.for_each(|var| self.ledger.kill(var));
        self.consume(&owned, &[], |var| !is_live(var));
        values
    }
}
