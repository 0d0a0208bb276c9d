//! Jump threading: shortens the paths through joins.
//!
//! Where the body of a join only switches on a parameter, each arm of the switch becomes a join of its own, and a jump
//! that knows the case goes straight to that arm. This is how `&&`, an inlined predicate and a matched `Option` come to
//! cost nothing.
//!
//! ```text
//! before                              after, once simplified
//!
//! until L1:                           unless c:
//!   unless c:                           ... A ...
//!     jump L1(0)                      else:
//!   else:                               ... B ...
//!     jump L1(1)
//! L1(found):
//! unless found:
//!   ... A ...
//! else:
//!   ... B ...
//! ```
//!
//! Where the body of a join is short and has no branch, each jump is replaced by a copy of it. That keeps tail calls in
//! tail position, and lets each path reuse its own cells.

use rekind_ir::pure::{Block, End, Function, Join, Op, Stmt, atoms};
use rekind_ir::{Atom, Case, JumpLabel, Var};
use rustc_hash::FxHashMap;

/// The most statements in the body of a join that is copied to its jumps.
const MAX_COPIED_STATEMENTS: usize = 4;
/// The most slots of a heap block whose construction is copied.
const MAX_COPIED_SLOTS: usize = 8;
/// The most jumps to which a body with statements is copied.
const MAX_COPIES: usize = 4;

/// Threads the jumps of a function, and returns whether it rewrote any join. It needs each variable to be bound once,
/// and leaves some bound more than once.
pub fn thread_jumps(function: &mut Function) -> bool {
    let mut threader = Threader::new(function);
    let mut body = std::mem::take(&mut function.body);
    // A join is visited before the jumps to it, which are in its scope.
    body.for_each_block_mut(|block| match block.end {
        End::Join(_) => threader.visit_join(function, &mut block.end),
        End::Jump(..) => threader.visit_jump(block),
        _ => {}
    });
    function.body = body;
    !threader.rewrites.is_empty()
}

/// The state of the pass over one function.
struct Threader {
    /// For each variable that is bound to a new heap block, the tag of that heap block.
    tags: Vec<Option<u32>>,
    /// The jumps to each jump label. The entry of a join is removed when the join is visited.
    incoming_jumps: FxHashMap<JumpLabel, Vec<IncomingJump>>,
    /// What to do with the jumps to each join that has been chosen.
    rewrites: FxHashMap<JumpLabel, JumpRewrite>,
}

/// What is known of the arguments of one jump.
struct IncomingJump {
    /// For each argument, the case that a switch on it would take, if that is known.
    argument_cases: Vec<Option<Case>>,
}

/// What becomes of the jumps to a join.
enum JumpRewrite {
    /// Each jump is replaced by a copy of the join's body.
    CopyBody { parameters: Vec<Var>, body: Block },
    /// A jump whose argument at `position` has a known case goes to the join that the matching arm has become.
    JumpToArm { position: usize, arms: ArmLabels },
}

/// The jump labels of the joins that the arms of a switch have become.
#[derive(Default)]
struct ArmLabels {
    cases: FxHashMap<Case, JumpLabel>,
    default: Option<JumpLabel>,
}

impl ArmLabels {
    fn label_for(&self, case: Case) -> Option<JumpLabel> {
        self.cases.get(&case).copied().or(self.default)
    }
}

impl Threader {
    /// Collects what is known of the jumps of a function.
    fn new(function: &Function) -> Self {
        let mut threader = Self {
            tags: vec![None; function.variables.len()],
            incoming_jumps: FxHashMap::default(),
            rewrites: FxHashMap::default(),
        };
        for block in function.body.blocks() {
            for statement in &block.statements {
                if let Stmt::Let(var, Op::Make(shape, ..)) = statement {
                    threader.tags[var.index()] = Some(shape.tag);
                }
            }
            if let End::Jump(label, arguments) = &block.end {
                let argument_cases = arguments.iter().map(|&argument| threader.known_case(argument)).collect();
                threader.incoming_jumps.entry(*label).or_default().push(IncomingJump { argument_cases });
            }
        }
        threader
    }

    /// Returns the case that a switch on `value` would take, if that is known.
    fn known_case(&self, value: Atom) -> Option<Case> {
        match value {
            Atom::Var(var) => self.tags[var.index()].map(Case::Tag),
            Atom::Int(word) => Some(Case::Word(word)),
            Atom::Float(_) => None,
        }
    }

    /// Decides what to do with the jumps to the join that `end` declares.
    fn visit_join(&mut self, function: &mut Function, end: &mut End) {
        let End::Join(join) = end else { return };
        let label = join.label;
        // A join that this run of the pass has made or already visited has no entry, and is left alone.
        let Some(jumps) = self.incoming_jumps.remove(&label) else { return };

        if is_worth_copying(&join.body, jumps.len()) {
            let rewrite = JumpRewrite::CopyBody { parameters: join.parameters.clone(), body: join.body.clone() };
            self.rewrites.insert(label, rewrite);
        } else if let Some(position) = switched_parameter(join)
            && jumps.iter().any(|jump| jump.argument_cases[position].is_some())
        {
            let arms = make_joins_of_arms(function, end);
            self.rewrites.insert(label, JumpRewrite::JumpToArm { position, arms });
        }
    }

    /// Rewrites the jump that ends `block`, if its join was chosen.
    fn visit_jump(&self, block: &mut Block) {
        let End::Jump(label, arguments) = &mut block.end else { return };
        match self.rewrites.get(label) {
            Some(JumpRewrite::CopyBody { parameters, body }) => {
                for (&parameter, &argument) in parameters.iter().zip(arguments.iter()) {
                    block.statements.push(Stmt::Let(parameter, Op::Copy(argument)));
                }
                block.statements.extend_from_slice(&body.statements);
                block.end = body.end.clone();
            }
            Some(JumpRewrite::JumpToArm { position, arms }) => {
                if let Some(case) = self.known_case(arguments[*position])
                    && let Some(arm_label) = arms.label_for(case)
                {
                    *label = arm_label;
                }
            }
            None => {}
        }
    }
}

/// Returns whether the body of a join does nothing but leave, or only builds a few small heap blocks and returns.
fn is_worth_copying(body: &Block, jump_count: usize) -> bool {
    match body.end {
        End::Return(_) | End::Jump(..) | End::Unreachable if body.statements.is_empty() => true,
        End::Return(_) => {
            jump_count <= MAX_COPIES
                && body.statements.len() <= MAX_COPIED_STATEMENTS
                && body.statements.iter().all(is_small_construction)
        }
        _ => false,
    }
}

fn is_small_construction(statement: &Stmt) -> bool {
    matches!(statement, Stmt::Let(_, Op::Make(_, slots, _)) if slots.len() <= MAX_COPIED_SLOTS)
}

/// If the body of a join is nothing but a switch on a parameter, returns the position of that parameter.
fn switched_parameter(join: &Join) -> Option<usize> {
    let End::Switch(switch) = &join.body.end else { return None };
    if !join.body.statements.is_empty() {
        return None;
    }
    join.parameters.iter().position(|&parameter| switch.value == parameter.into())
}

/// Given a join whose body is a switch, makes each arm the body of a new join with the same parameters. The new joins
/// go around the old one, so that the jumps in its scope can reach them.
fn make_joins_of_arms(function: &mut Function, end: &mut End) -> ArmLabels {
    let mut labels = ArmLabels::default();
    let mut arm_joins = Vec::new();
    if let End::Join(join) = end
        && let End::Switch(switch) = &mut join.body.end
    {
        for (case, arm) in &mut switch.cases {
            let arm_join = replace_arm_by_jump(function, arm, &join.parameters);
            labels.cases.insert(*case, arm_join.label);
            arm_joins.push(arm_join);
        }
        if let Some(arm) = &mut switch.default {
            let arm_join = replace_arm_by_jump(function, arm, &join.parameters);
            labels.default = Some(arm_join.label);
            arm_joins.push(arm_join);
        }
    }
    for mut arm_join in arm_joins {
        arm_join.scope = std::mem::take(end).into();
        *end = End::Join(Box::new(arm_join));
    }
    labels
}

/// Moves an arm into a new join, whose scope the caller must fill in, and leaves a jump to that join in its place.
fn replace_arm_by_jump(function: &mut Function, arm: &mut Block, parameters: &[Var]) -> Join {
    let label = function.new_label();
    let jump = End::Jump(label, atoms(parameters));
    let body = std::mem::replace(arm, jump.into());
    Join { label, parameters: parameters.to_vec(), scope: Block::default(), body }
}
