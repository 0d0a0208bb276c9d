//! Keeps blocks in registers across joins and loops.
//!
//! Parameters that flow into one another form a *web*. If a web receives new blocks of one shape and
//! its values are only taken apart, or needed whole only once its loops are done, each parameter
//! becomes one for each slot. The block is then built again wherever it is mentioned, and the
//! simplifier removes every such construction that is only read.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use rekind_ir::pure::{Block, End, Function, Op, Stmt, atoms};
use rekind_ir::{Atom, JumpLabel, Shape, Statement, Var, ensure_stack};

const WIDEST: usize = 32;

#[derive(Default)]
struct Web {
    shape: Option<Rc<Shape>>,
    is_unfit: bool,
    /// It receives a block that was not built for it.
    has_foreign_source: bool,
    is_read: bool,
    escapes: bool,
    /// The loops that have parameters in it, and those that run while it receives new blocks.
    loops: Vec<JumpLabel>,
    fed_during: Vec<JumpLabel>,
    /// The loops that may go on after a value is needed whole.
    escapes_during: Vec<JumpLabel>,
}

impl Web {
    fn is_worth_unboxing(&self) -> bool {
        let Some(shape) = self.shape.as_ref().filter(|_| !self.is_unfit) else { return false };
        let fits = shape.is_static() && shape.slots.len() <= WIDEST && (shape.sole || !self.has_foreign_source);
        let pays = match self.loops.iter().any(|label| self.fed_during.contains(label)) {
            true => !self.escapes_during.iter().any(|label| self.loops.contains(label)),
            false => self.is_read && !self.escapes,
        };
        fits && pays
    }
}

struct Analysis {
    parameters: FxHashMap<JumpLabel, Vec<Var>>,
    /// Union-find over the parameters that may hold blocks.
    leaders: FxHashMap<Var, Var>,
    made: FxHashMap<Var, Rc<Shape>>,
    webs: FxHashMap<Var, Web>,
    /// For each join, the loops that may go on from its body.
    ongoing: FxHashMap<JumpLabel, Vec<JumpLabel>>,
}

/// Leaves variables bound more than once. Says whether it changed anything.
pub fn unbox_parameters(function: &mut Function) -> bool {
    let mut analysis = Analysis::connect(function);
    if analysis.leaders.is_empty() || analysis.made.is_empty() {
        return false;
    }
    analysis.visit(&function.body);
    let mut candidates: Vec<Var> = analysis.leaders.keys().copied().collect();
    candidates.sort_unstable();
    let mut unboxed: FxHashMap<Var, (Rc<Shape>, Vec<Var>)> = FxHashMap::default();
    for var in candidates {
        if let Some(shape) =
            analysis.web(var.into()).filter(|web| web.is_worth_unboxing()).and_then(|web| web.shape.clone())
        {
            let slots = shape.slots.iter().map(|&rep| function.new_var(rep, None)).collect();
            unboxed.insert(var, (shape, slots));
        }
    }
    if !unboxed.is_empty() {
        rewrite(function, &analysis.parameters, &unboxed);
    }
    !unboxed.is_empty()
}

impl Analysis {
    fn connect(function: &Function) -> Self {
        let mut this = Self {
            parameters: FxHashMap::default(),
            leaders: FxHashMap::default(),
            made: FxHashMap::default(),
            webs: FxHashMap::default(),
            ongoing: FxHashMap::default(),
        };
        for block in function.body.blocks() {
            for statement in &block.statements {
                if let Stmt::Let(var, Op::Make(shape, ..)) = statement {
                    this.made.insert(*var, shape.clone());
                }
            }
            if let Some((label, parameters)) = block.end.declaration() {
                this.leaders.extend(
                    parameters.iter().filter(|&&var| function.rep(var).may_be_counted()).map(|&var| (var, var)),
                );
                this.parameters.insert(label, parameters.to_vec());
            }
            for (parameter, argument) in this.passed(&block.end) {
                if let (Some(one), Some(other)) = (this.leader(parameter.into()), this.leader(argument)) {
                    this.leaders.insert(one.max(other), one.min(other));
                }
            }
        }
        this
    }

    fn passed(&self, end: &End) -> Vec<(Var, Atom)> {
        let parameters = end.target().map_or(&[][..], |label| &self.parameters[&label]);
        parameters.iter().copied().zip(end.atoms().iter().copied()).collect()
    }

    fn leader(&self, atom: Atom) -> Option<Var> {
        let mut var = atom.var()?;
        loop {
            match *self.leaders.get(&var)? {
                leader if leader == var => return Some(var),
                leader => var = leader,
            }
        }
    }

    fn web(&mut self, atom: Atom) -> Option<&mut Web> {
        self.leader(atom).map(|leader| self.webs.entry(leader).or_default())
    }

    /// Gives the loops that may go on from this block.
    fn visit(&mut self, block: &Block) -> Vec<JumpLabel> {
        let mut ongoing: Vec<JumpLabel> = match &block.end {
            End::Join(join) => {
                let after = ensure_stack(|| self.visit(&join.body));
                self.ongoing.insert(join.label, after);
                ensure_stack(|| self.visit(&join.scope))
            }
            End::Jump(label, _) => self.ongoing.get(label).cloned().unwrap_or_else(|| vec![*label]),
            end => end.children().flat_map(|child| ensure_stack(|| self.visit(child))).collect(),
        };
        ongoing.sort_unstable();
        ongoing.dedup();
        if let End::Loop(repeat) = &block.end {
            ongoing.retain(|&label| label != repeat.label);
            for &parameter in &repeat.parameters {
                self.web(parameter.into()).into_iter().for_each(|web| web.loops.push(repeat.label));
            }
        }
        for (parameter, argument) in self.passed(&block.end) {
            self.pass(parameter, argument, &ongoing);
        }
        if let End::Return(values) = &block.end {
            values.iter().for_each(|&value| self.escape(value, &ongoing));
        }
        for statement in &block.statements {
            match statement {
                Stmt::Let(_, Op::Field(base, ..)) => self.web(*base).into_iter().for_each(|web| web.is_read = true),
                _ => statement.for_each_atom(|atom| self.escape(atom, &ongoing)),
            }
        }
        ongoing
    }

    fn pass(&mut self, parameter: Var, argument: Atom, ongoing: &[JumpLabel]) {
        let (is_member, made) =
            (self.leader(argument).is_some(), argument.var().and_then(|var| self.made.get(&var)).cloned());
        let Some(web) = self.web(parameter.into()) else { return self.escape(argument, ongoing) };
        match made {
            Some(shape) => {
                web.is_unfit |= *web.shape.get_or_insert_with(|| shape.clone()) != shape;
                web.fed_during.extend(ongoing);
            }
            None => web.has_foreign_source |= !is_member,
        }
    }

    fn escape(&mut self, atom: Atom, ongoing: &[JumpLabel]) {
        if let Some(web) = self.web(atom) {
            web.escapes = true;
            web.escapes_during.extend(ongoing);
        }
    }
}

fn rewrite(
    function: &mut Function,
    parameters: &FxHashMap<JumpLabel, Vec<Var>>,
    unboxed: &FxHashMap<Var, (Rc<Shape>, Vec<Var>)>,
) {
    let mut body = std::mem::take(&mut function.body);
    let spread = |vars: &[Var]| {
        vars.iter()
            .flat_map(|var| unboxed.get(var).map_or(std::slice::from_ref(var), |(_, slots)| slots))
            .copied()
            .collect()
    };
    body.for_each_block_mut(|block| {
        let mut mentioned: Vec<Var> = block.end.atoms().iter().filter_map(|atom| atom.var()).collect();
        block.statements.iter().for_each(|statement| statement.for_each_use(&mut |var| mentioned.push(var)));
        mentioned.sort_unstable();
        mentioned.dedup();
        let rebuilt = |var: Var| {
            unboxed.get(&var).map(|(shape, slots)| Stmt::Let(var, Op::Make(shape.clone(), atoms(slots), function.site)))
        };
        block.statements.splice(..0, mentioned.into_iter().filter_map(rebuilt).collect::<Vec<_>>());
        let mut arguments = Vec::new();
        for (parameter, &argument) in
            block.end.target().map_or(&[][..], |label| &parameters[&label]).iter().zip(block.end.atoms())
        {
            let Some((shape, _)) = unboxed.get(parameter) else {
                arguments.push(argument);
                continue;
            };
            for (slot, &rep) in shape.slots.iter().enumerate() {
                let var = function.new_var(rep, None);
                block.statements.push(Stmt::Let(var, Op::Field(argument, shape.clone(), slot as u32)));
                arguments.push(var.into());
            }
        }
        match &mut block.end {
            End::Jump(_, old) => *old = arguments,
            End::Loop(repeat) => (repeat.arguments, repeat.parameters) = (arguments, spread(&repeat.parameters)),
            End::Join(join) => join.parameters = spread(&join.parameters),
            _ => {}
        }
    });
    function.body = body;
}
