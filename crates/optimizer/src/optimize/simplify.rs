//! The simplifier: one forward walk that rebuilds a function with fresh variables.
//!
//! It takes switches whose case it knows, and moves a join's body to its only jump. Operations are in
//! [`super::values`] and calls in [`super::inline`]. What it makes dead, [`super::sweep`] removes.
//!
//! Its input may bind a variable more than once, which lets other passes copy code without renaming.

use rekind_runtime::Site;
use rekind_runtime::native::Effect;
use rustc_hash::FxHashSet;

use super::Optimizer;
use super::facts::{Definition, Facts};
use super::inline::Inlining;
use super::ranges::Range;
use rekind_ir::builder::Builder;
use rekind_ir::pure::{Block, End, Function, Join, Loop, Op, Stmt, Switch};
use rekind_ir::{
    Atom, Binary, Case, CheckedOp, Comparison, FunctionId, JumpLabel, RepAtom, Scalar, Statement, Var, Variable,
    ensure_stack,
};

/// Gives the new function, and whether another round may find more.
pub fn simplify(optimizer: &mut Optimizer, id: FunctionId, source: &Function, inlining: Inlining) -> (Function, bool) {
    let out = Function { uniform: source.uniform, ..Function::new(source.name.clone(), source.site) };
    let mut simplifier = Simplifier {
        optimizer,
        id,
        out,
        builder: Builder::default(),
        facts: Facts::default(),
        targets: Vec::new(),
        loop_depth: 0,
        inlining,
        progress: false,
    };
    let mut frame = Frame::new(source, Site::CALLER, Exit::Return);
    for &parameter in &source.parameters {
        let var = simplifier.new_var(frame.variable(parameter), Definition::Unknown, Range::ANY);
        simplifier.out.parameters.push(var);
        frame.bind(parameter, var.into());
    }
    let end = simplifier.block(&mut frame, &source.body);
    // A closure's code learns the representations in its signature from what the closure holds.
    for (variable, &parameter) in simplifier.out.variables.iter_mut().zip(&source.parameters) {
        variable.rep = frame.rep(source.rep(parameter));
    }
    simplifier.out.results = source.results.iter().map(|&rep| frame.rep(rep)).collect();
    simplifier.out.body = simplifier.builder.finish(end);
    (simplifier.out, simplifier.progress)
}

pub struct Simplifier<'o> {
    pub optimizer: &'o mut Optimizer,
    pub id: FunctionId,
    pub out: Function,
    pub builder: Builder<Stmt>,
    pub facts: Facts,
    /// By new label.
    targets: Vec<Target>,
    pub loop_depth: u32,
    pub inlining: Inlining,
    pub progress: bool,
}

/// One function being copied: the one being simplified, or a callee being inlined.
pub struct Frame<'f> {
    source: &'f Function,
    atoms: Vec<Atom>,
    labels: Vec<JumpLabel>,
    /// What `Site::CALLER` becomes.
    site: Site,
    exit: Exit,
}

/// What a `Return` becomes.
#[derive(Clone, Copy)]
pub enum Exit {
    Return,
    Jump(JumpLabel),
}

/// What the jumps to a label have in common.
struct Target {
    jumps: usize,
    loop_depth: u32,
    from_inner_loop: bool,
    /// Variables from this one on are not in scope at the label.
    first_inner: Var,
    arguments: Vec<Incoming>,
    /// A loop's parameters, and for each of the source's whether it is one of them.
    repeat: Option<(Vec<Var>, Vec<bool>)>,
}

#[derive(Clone, Copy)]
struct Incoming {
    same: Option<Atom>,
    range: Range,
    /// Whether a loop's parameter never falls, and never rises.
    trend: (bool, bool),
}

/// How control leaves a piece of code: with values for what follows, or for good.
pub enum Flow {
    Values(Vec<Atom>),
    Ended(End),
}

impl<'f> Frame<'f> {
    pub fn new(source: &'f Function, site: Site, exit: Exit) -> Self {
        let (atoms, labels) = (vec![Atom::Int(0); source.variables.len()], vec![JumpLabel(0); source.labels as usize]);
        Self { source, atoms, labels, site, exit }
    }

    pub fn bind(&mut self, var: Var, atom: Atom) {
        self.atoms[var.index()] = atom;
    }

    pub fn site(&self, site: Site) -> Site {
        if site == Site::CALLER { self.site } else { site }
    }

    pub fn rep(&self, rep: RepAtom) -> RepAtom {
        match rep {
            RepAtom::Dynamic(evidence) => RepAtom::from_evidence(self.atoms[evidence.index()]),
            known => known,
        }
    }

    pub fn variable(&self, var: Var) -> Variable {
        let variable = &self.source.variables[var.index()];
        Variable { rep: self.rep(variable.rep), ..variable.clone() }
    }
}

impl Simplifier<'_> {
    pub fn new_var(&mut self, variable: Variable, definition: Definition, range: Range) -> Var {
        self.out.variables.push(variable);
        self.facts.add(definition, range);
        Var(self.out.variables.len() as u32 - 1)
    }

    pub fn atom(&self, frame: &Frame, atom: Atom) -> Atom {
        atom.var().map_or(atom, |var| self.facts.resolve(frame.atoms[var.index()]))
    }

    pub fn atoms(&self, frame: &Frame, atoms: &[Atom]) -> Vec<Atom> {
        atoms.iter().map(|&atom| self.atom(frame, atom)).collect()
    }

    /// Adds the block's code to the builder, and gives the end that closes it.
    pub fn block<'f>(&mut self, frame: &mut Frame<'f>, mut block: &'f Block) -> End {
        loop {
            for (position, statement) in block.statements.iter().enumerate() {
                match statement {
                    Stmt::Let(var, op) => {
                        let value = self.operation(frame, *var, op);
                        frame.bind(*var, value);
                        if matches!(op, Op::Native(native, ..) if native.effect == Effect::Diverges) {
                            return End::Unreachable;
                        }
                    }
                    Stmt::Call(call) => {
                        let is_last = position + 1 == block.statements.len();
                        let exit = is_last.then(|| self.forwarding(frame, &call.results, &block.end)).flatten();
                        match self.call(frame, call, exit) {
                            Flow::Values(values) => {
                                call.results.iter().zip(values).for_each(|(&var, value)| frame.bind(var, value))
                            }
                            Flow::Ended(end) => return end,
                        }
                    }
                }
            }
            match &block.end {
                End::Return(values) => return self.leave(frame.exit, self.atoms(frame, values)),
                End::Jump(label, values) => return self.jump(frame.labels[label.index()], self.atoms(frame, values)),
                End::Unreachable => return End::Unreachable,
                End::Loop(repeat) => return self.repeat(frame, repeat),
                End::Switch(switch) => match self.switch(frame, switch) {
                    Ok(end) => return end,
                    Err(taken) => block = taken,
                },
                End::Join(join) => {
                    let parameters = join.parameters.iter().map(|&parameter| frame.variable(parameter)).collect();
                    let flow = self.merge(parameters, |this, label| {
                        frame.labels[join.label.index()] = label;
                        this.block(frame, &join.scope)
                    });
                    match flow {
                        Flow::Values(values) => {
                            join.parameters.iter().zip(values).for_each(|(&var, value)| frame.bind(var, value))
                        }
                        Flow::Ended(end) => return end,
                    }
                    block = &join.body;
                }
            }
        }
    }

    /// Where `results` go, if `end` only passes them on.
    fn forwarding(&self, frame: &Frame, results: &[Var], end: &End) -> Option<Exit> {
        let exit = match end {
            End::Return(_) => frame.exit,
            End::Jump(label, _) => Exit::Jump(frame.labels[label.index()]),
            _ => return None,
        };
        let is_loop = matches!(exit, Exit::Jump(label) if self.targets[label.index()].repeat.is_some());
        (!is_loop && results.iter().map(|&result| Atom::Var(result)).eq(end.atoms().iter().copied())).then_some(exit)
    }

    fn leave(&mut self, exit: Exit, values: Vec<Atom>) -> End {
        match exit {
            Exit::Return => End::Return(values),
            Exit::Jump(label) => self.jump(label, values),
        }
    }

    fn new_target(&mut self, repeat: Option<(Vec<Var>, Vec<bool>)>) -> JumpLabel {
        let (loop_depth, first_inner) = (self.loop_depth, Var(self.out.variables.len() as u32));
        self.targets.push(Target {
            jumps: 0,
            loop_depth,
            from_inner_loop: false,
            first_inner,
            arguments: Vec::new(),
            repeat,
        });
        self.out.new_label()
    }

    fn jump(&mut self, label: JumpLabel, mut values: Vec<Atom>) -> End {
        let target = &mut self.targets[label.index()];
        if let Some((_, varies)) = &target.repeat {
            values = values.into_iter().zip(varies).filter_map(|(value, &varies)| varies.then_some(value)).collect();
        }
        for (position, &value) in values.iter().enumerate() {
            let trend =
                target.repeat.as_ref().map_or((false, false), |(own, _)| trend(&self.facts, own[position], value));
            let new = Incoming { same: Some(value), range: self.facts.range(value), trend };
            match target.arguments.get_mut(position) {
                None => target.arguments.push(new),
                Some(all) => {
                    all.same = all.same.filter(|&same| same == value);
                    all.range = all.range.union(new.range);
                    all.trend = (all.trend.0 && trend.0, all.trend.1 && trend.1);
                }
            }
        }
        target.jumps += 1;
        target.from_inner_loop |= self.loop_depth > target.loop_depth;
        End::Jump(label, values)
    }

    fn apart(&mut self, build: impl FnOnce(&mut Self) -> End) -> (Builder<Stmt>, End) {
        let outer = std::mem::take(&mut self.builder);
        let end = ensure_stack(|| build(self));
        (std::mem::replace(&mut self.builder, outer), end)
    }

    fn nested(&mut self, build: impl FnOnce(&mut Self) -> End) -> Block {
        let mark = self.facts.mark();
        let (builder, end) = self.apart(build);
        self.facts.forget_since(mark);
        builder.finish(end)
    }

    /// Builds code that jumps to a new label, and goes on from there.
    pub fn merge(&mut self, parameters: Vec<Variable>, build: impl FnOnce(&mut Self, JumpLabel) -> End) -> Flow {
        let (label, mark) = (self.new_target(None), self.facts.mark());
        let (inner, end) = self.apart(|this| build(this, label));
        let target = &mut self.targets[label.index()];
        let (incoming, first_inner) = (std::mem::take(&mut target.arguments), target.first_inner);
        let is_single = target.jumps == 1 && !target.from_inner_loop;
        if target.jumps == 0 || is_single && matches!(end, End::Jump(last, _) if last == label) {
            self.builder.absorb(inner);
            return if is_single { Flow::Values(end.atoms().to_vec()) } else { Flow::Ended(end) };
        }
        self.facts.forget_since(mark);
        let mut scope = inner.finish(end);
        if is_single {
            self.progress = true;
            self.builder.splice_at(label, scope);
            return Flow::Values(incoming.into_iter().filter_map(|argument| argument.same).collect());
        }
        // What comes before the first branch moves out of the join, and so is in scope after it.
        let leading: FxHashSet<Var> = scope.statements.iter().flat_map(Stmt::definitions).copied().collect();
        scope.statements.drain(..).for_each(|statement| self.builder.emit(statement));
        let (mut vars, mut values) = (Vec::new(), Vec::new());
        for (variable, argument) in parameters.into_iter().zip(incoming) {
            let var = self.new_var(variable, Definition::Unknown, argument.range);
            let same = argument
                .same
                .filter(|same| same.var().is_none_or(|same| same < first_inner || leading.contains(&same)));
            self.progress |= same.is_some();
            vars.push(var);
            values.push(same.unwrap_or(var.into()));
        }
        self.builder.continue_at(label, vars, scope);
        Flow::Values(values)
    }

    /// Parameters that every jump passes on unchanged go. A counter that only rises, or only falls,
    /// keeps the bound of its first value, which the next round can use.
    fn repeat<'f>(&mut self, frame: &mut Frame<'f>, source: &'f Loop) -> End {
        let initial = self.atoms(frame, &source.arguments);
        let mut varies = vec![false; initial.len()];
        for block in
            source.body.blocks().filter(|block| matches!(block.end, End::Jump(label, _) if label == source.label))
        {
            for (position, &value) in block.end.atoms().iter().enumerate() {
                varies[position] |= value != source.parameters[position].into();
            }
        }
        let (mut parameters, mut arguments) = (Vec::new(), Vec::new());
        for ((&parameter, value), &varies) in source.parameters.iter().zip(initial).zip(&varies) {
            if !varies {
                frame.bind(parameter, value);
                continue;
            }
            let variable = frame.variable(parameter);
            let range = variable.bounds.map_or(Range::ANY, |(low, high)| Range::new(low, high));
            let var = self.new_var(variable, Definition::Unknown, range);
            frame.bind(parameter, var.into());
            parameters.push(var);
            arguments.push(value);
        }
        self.loop_depth += 1;
        let label = self.new_target(Some((parameters.clone(), varies)));
        frame.labels[source.label.index()] = label;
        let body = self.nested(|this| this.block(frame, &source.body));
        self.loop_depth -= 1;
        if self.targets[label.index()].jumps == 0 {
            self.progress = true;
            return End::Join(Box::new(Join { label, parameters, scope: End::Jump(label, arguments).into(), body }));
        }
        for ((&var, &first), again) in parameters.iter().zip(&arguments).zip(&self.targets[label.index()].arguments) {
            let (first, known) = (self.facts.range(first), self.facts.range(var.into()));
            let low = if again.trend.0 { first.low } else { first.low.min(again.range.low) };
            let high = if again.trend.1 { first.high } else { first.high.max(again.range.high) };
            let bounds = known.intersect(Range::new(low, high));
            self.progress |= again.same == Some(var.into()) || bounds.low >= 0 && known.low < 0;
            self.out.variables[var.index()].bounds = Some((bounds.low, bounds.high));
        }
        End::Loop(Box::new(Loop { label, parameters, arguments, body }))
    }

    /// The new switch, or the source of the one block that can be taken.
    fn switch<'f>(&mut self, frame: &mut Frame<'f>, source: &'f Switch) -> Result<End, &'f Block> {
        let (mut value, mut family) = (self.atom(frame, source.value), source.family);
        let is_dead = |block: &Block| block.statements.is_empty() && matches!(block.end, End::Unreachable);
        let mut cases: Vec<(Case, &'f Block)> = source.cases.iter().map(|(case, block)| (*case, block)).collect();
        let mut default = source.default.as_ref().filter(|block| !is_dead(block));
        // A branch on `x == k` is a switch on `x`.
        if let (
            Definition::Scalar(Scalar::Binary(Binary::Int(test), x, Atom::Int(k))),
            [(Case::Word(0), no)],
            Some(yes),
        ) = (self.facts.definition(value), &cases[..], default)
            && let Comparison::Equal | Comparison::NotEqual = test
        {
            let (equal, unequal) = if *test == Comparison::Equal { (yes, *no) } else { (*no, yes) };
            (value, family, cases, default) =
                (self.facts.resolve(*x), None, vec![(Case::Word(*k), equal)], Some(unequal));
        }
        if let Some(known) = self.facts.case(value) {
            self.progress = true;
            let taken = cases.iter().find(|(case, _)| *case == known).map(|(_, block)| *block).or(default);
            return taken.map_or(Ok(End::Unreachable), Err);
        }
        cases.retain(|&(case, block)| !self.facts.excludes(value, case) && (default.is_some() || !is_dead(block)));
        match (&cases[..], default) {
            ([], None) => return Ok(End::Unreachable),
            ([], Some(only)) | (&[(_, only)], None) => return Err(only),
            _ => {}
        }
        let default = default.map(|block| {
            self.nested(|this| {
                cases.iter().take(8).for_each(|&(case, _)| this.facts.assume_other_than(value, case));
                this.block(frame, block)
            })
        });
        let arm = |(case, block): (Case, &'f Block)| {
            let block = self.nested(|this| {
                this.facts.assume_case(value, case);
                this.block(frame, block)
            });
            (case, block)
        };
        let cases = cases.into_iter().map(arm).collect();
        Ok(End::Switch(Box::new(Switch { value, family, cases, default })))
    }
}

/// Whether `next` is no less, and whether it is no more, than `counter`.
fn trend(facts: &Facts, counter: Var, next: Atom) -> (bool, bool) {
    let (operator, from, step, checked) = match *facts.definition(next) {
        _ if next == counter.into() => return (true, true),
        Definition::Scalar(Scalar::Checked(operator, from, step, _)) => (operator, from, step, true),
        Definition::Scalar(Scalar::Binary(Binary::Add, from, step)) => (CheckedOp::Add, from, step, false),
        Definition::Scalar(Scalar::Binary(Binary::Subtract, from, step)) => (CheckedOp::Subtract, from, step, false),
        _ => return (false, false),
    };
    let step = facts.range(step);
    match operator {
        _ if from != counter.into() || !(checked || facts.range(from).checked(operator, step).1) => (false, false),
        CheckedOp::Add => (step.low >= 0, step.high <= 0),
        CheckedOp::Subtract => (step.high <= 0, step.low >= 0),
        _ => (false, false),
    }
}
