//! Translates the ends of blocks: returns, switches, joins, loops and jumps.
//!
//! Each arm of a switch goes on with its own copy of the environment. Where paths meet again they must agree on what is
//! owned, so the environment at a jump label is fixed where the jump label is declared: a variable that is live at the
//! jump label is owned there, unless it is borrowed from something that is live there too. Every jump then brings its
//! own environment to that state, by releasing all that is dead.

use rekind_ir::counted::End;
use rekind_ir::{Atom, Case, Join, JumpLabel, Loop, Ownership, RepAtom, Switch, Var, pure};

use super::Inserter;
use super::environment::{Environment, Reference, ValueInfo};
use crate::refcount::liveness::{BlockLiveness, CellSizes};
use crate::refcount::projections::Progress;
use crate::refcount::signature::{BorrowSignature, arguments_passed_as};
use crate::uses::variables_among;

/// What a jump needs to know about its join or loop.
pub struct JumpTarget {
    /// The variables that are live at the jump label, sorted. The parameters of a loop are left out, since a jump back
    /// to it gives them new values.
    live: Vec<Var>,
    signature: BorrowSignature,
    kind: JumpTargetKind,
}

/// What a jump needs to know about the reuse tokens at its target.
enum JumpTargetKind {
    /// A loop header. `depth` is the nesting depth of the loop's body.
    Loop { depth: u32 },
    /// A join. `common_tokens` holds the reuse tokens from before the join that every jump so far still has.
    Join { common_tokens: Vec<Var> },
}

impl JumpTarget {
    fn is_live(&self, var: Var) -> bool {
        self.live.binary_search(&var).is_ok()
    }
}

impl Inserter<'_, '_> {
    /// Translates the end of a block. `liveness` is that of the whole block.
    pub(super) fn end(&mut self, source: &pure::End, liveness: &BlockLiveness) -> End {
        let children = &liveness.children;
        match source {
            pure::End::Unreachable => End::Unreachable,
            pure::End::Return(values) => {
                self.flush();
                self.consume(values, &[], |_| true);
                End::Return(self.operands(values))
            }
            pure::End::Jump(label, arguments) => self.jump(*label, arguments),
            pure::End::Switch(switch) => self.switch(switch, children),
            pure::End::Join(join) => self.join(join, &children[0], &children[1]),
            pure::End::Loop(the_loop) => self.enter_loop(the_loop, &children[0]),
        }
    }

    /// Translates a switch. `arm_liveness` holds the liveness of each case, and then that of the default.
    fn switch(&mut self, source: &pure::Switch, arm_liveness: &[BlockLiveness]) -> End {
        let value = self.operand(source.value);
        self.release_before_switch();
        let environment = std::mem::take(&mut self.environment);

        let mut cases = Vec::with_capacity(source.cases.len());
        for ((case, arm), liveness) in source.cases.iter().zip(arm_liveness) {
            let info = match case {
                Case::Word(_) => ValueInfo::Immediate,
                Case::Tag(_) => ValueInfo::Pointer,
            };
            let arm_environment = self.environment_in_arm(&environment, source.value, info);
            cases.push((*case, self.block(arm, liveness, arm_environment)));
        }

        let mut default = None;
        if let Some(arm) = &source.default {
            let info = if covers_nullary_constructors(source) { ValueInfo::Pointer } else { ValueInfo::Unknown };
            let arm_environment = self.environment_in_arm(&environment, source.value, info);
            default = Some(self.block(arm, &arm_liveness[source.cases.len()], arm_environment));
        }
        End::Switch(Box::new(Switch { value, family: source.family, cases, default }))
    }

    /// Returns a copy of `environment` for an arm in which `info` holds of the value that the switch tests.
    fn environment_in_arm(&self, environment: &Environment, tested: Atom, info: ValueInfo) -> Environment {
        let mut environment = environment.clone();
        if let Some(var) = tested.var()
            && self.function.rep(var) == RepAtom::MIXED
        {
            environment.learn(var, info);
        }
        environment
    }

    /// Prepares for the declaration of a jump label, and returns the environment on entry to its body, without its
    /// parameters.
    fn declare_jump_label(&mut self, body: &BlockLiveness) -> Environment {
        self.flush();
        self.detach_moved_fields();
        // A variable that will not be borrowed at the jump label is loaded here, so that its definition is in scope
        // there.
        for &var in &body.live_in {
            if self.environment.get(var).is_some() && !self.environment.can_stay_borrowed(var, &body.live_in) {
                self.load(var);
            }
        }
        self.environment.at_jump_label(&body.live_in)
    }

    fn join(&mut self, source: &pure::Join, scope_liveness: &BlockLiveness, body_liveness: &BlockLiveness) -> End {
        let label = source.label;
        let mut body_environment = self.declare_jump_label(body_liveness);
        let common_tokens = body_environment.tokens.iter().map(|token| token.var).collect();
        let target = JumpTarget {
            live: body_liveness.live_in.clone(),
            signature: vec![Ownership::Owned; source.parameters.len()],
            kind: JumpTargetKind::Join { common_tokens },
        };
        self.jump_targets.insert(label, target);

        let scope_environment = std::mem::take(&mut self.environment);
        let scope = self.block(&source.scope, scope_liveness, scope_environment);

        let Some(JumpTarget { kind: JumpTargetKind::Join { common_tokens }, .. }) = self.jump_targets.remove(&label)
        else {
            unreachable!("a join stays a jump target throughout its scope");
        };
        body_environment.tokens.retain(|token| common_tokens.contains(&token.var));
        if !common_tokens.is_empty() {
            self.tokens_at_joins.entry(label).or_default().extend(common_tokens);
        }
        for &parameter in &source.parameters {
            if self.is_counted(parameter) {
                body_environment.bind(parameter, Reference::Owned);
            }
        }
        let body = self.block(&source.body, body_liveness, body_environment);
        End::Join(Box::new(Join { label, parameters: source.parameters.clone(), scope, body }))
    }

    fn enter_loop(&mut self, source: &pure::Loop, body_liveness: &BlockLiveness) -> End {
        self.load_all(&source.arguments);
        let mut body_environment = self.declare_jump_label(body_liveness);

        let mut signature = BorrowSignature::new();
        let all_progress = self.projections.loop_progress(source);
        for (position, &parameter) in source.parameters.iter().enumerate() {
            let reference = match all_progress[position] {
                Progress::Descends(_) => self.descending_reference(source.arguments[position], body_liveness),
                Progress::Other => Reference::Owned,
            };
            signature.push(if reference == Reference::Owned { Ownership::Owned } else { Ownership::Borrowed });
            if self.is_counted(parameter) {
                body_environment.bind(parameter, reference);
            }
        }

        self.loop_depth += 1;
        let live = body_liveness.live_in.iter().copied().filter(|var| !source.parameters.contains(var)).collect();
        let target = JumpTarget { live, signature, kind: JumpTargetKind::Loop { depth: self.loop_depth } };
        let arguments = self.pass_arguments(&target, &source.arguments);
        self.jump_targets.insert(source.label, target);
        let body = self.block_with_fuel(&source.body, body_liveness, body_environment);
        self.loop_depth -= 1;
        End::Loop(Box::new(Loop { label: source.label, parameters: source.parameters.clone(), arguments, body }))
    }

    /// Returns the reference of a loop's parameter that only descends into `first_value`. The parameter is borrowed if
    /// that value, or an object that holds it, outlives the loop.
    fn descending_reference(&self, first_value: Atom, body: &BlockLiveness) -> Reference {
        let Some(first_value) = first_value.var() else { return Reference::Owned };
        for ancestor in self.environment.self_and_ancestors(first_value) {
            let Some(reference) = self.environment.reference(ancestor) else { break };
            if reference == Reference::BorrowedForWholeCall {
                return Reference::BorrowedForWholeCall;
            }
            if body.is_live_in(ancestor) {
                return Reference::BorrowedFromInside { parent: ancestor, label: None };
            }
        }
        Reference::Owned
    }

    fn jump(&mut self, label: JumpLabel, arguments: &[Atom]) -> End {
        let mut target = self.jump_targets.remove(&label).expect("a jump label is in scope at its jumps");
        // These releases must yield no token, since one that is made here would be out of scope at the jump label.
        self.future_allocations = CellSizes::NONE;
        self.release_all_pending();
        let arguments = self.pass_arguments(&target, arguments);
        match &mut target.kind {
            // A token from before the loop stays for the code after it.
            JumpTargetKind::Loop { depth } => self.free_tokens_if(|_, token| token.loop_depth >= *depth),
            JumpTargetKind::Join { common_tokens } => {
                common_tokens.retain(|&var| self.environment.tokens.iter().any(|token| token.var == var));
                // Clean-up removes the frees of the tokens that are still common after the last jump.
                self.free_tokens_if(|_, _| true);
            }
        }
        self.jump_targets.insert(label, target);
        End::Jump(label, arguments)
    }

    /// Passes the arguments of a jump or of a loop's first iteration, and returns them as the output names them.
    ///
    /// No release may be pending. Every owned variable is then either live at the jump label or moved into a parameter,
    /// so the environment comes to agree with the jump label's.
    fn pass_arguments(&mut self, target: &JumpTarget, arguments: &[Atom]) -> Vec<Atom> {
        let operands = self.operands(arguments);
        let consumed = arguments_passed_as(Ownership::Owned, arguments, &target.signature);
        for var in variables_among(arguments) {
            if !target.is_live(var) && !consumed.contains(&var.into()) {
                self.environment.mark_dead(var);
            }
        }
        self.consume(&consumed, &[], |var| !target.is_live(var));
        operands
    }
}

/// Whether a switch has a case for every nullary constructor of its type, so that only a pointer reaches its default.
fn covers_nullary_constructors(switch: &pure::Switch) -> bool {
    let word_cases = switch.cases.iter().filter(|(case, _)| matches!(case, Case::Word(_))).count();
    switch.family.is_some_and(|family| family.nullary as usize == word_cases)
}
