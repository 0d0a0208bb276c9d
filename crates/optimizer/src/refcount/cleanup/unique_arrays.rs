//! Removes the test for uniqueness from an `unshare` whose operand is known to be unique.
//!
//! The result of an `unshare` is unique, and stays so while it is only read and written. A parameter of a join or a
//! loop is unique if all its arguments are. For a loop that is first assumed, and the search starts again if a jump
//! back proves it wrong.
//!
//! ```text
//! before                                after
//! a = unshare start                     a = unshare start
//! loop L1(i, b) from (0, a):            loop L1(i, b) from (0, a):
//!   ...                                   ...
//!   c = unshare b                         c = b + 0
//!   c[i + 2] <- x                         c[i + 2] <- x
//!   jump L1(next, c)                      jump L1(next, c)
//! ```

use rekind_ir::counted::{Block, End, Function, Op, Stmt};
use rekind_ir::{Atom, Binary, JumpLabel, Scalar, Statement, Var};
use rustc_hash::{FxHashMap, FxHashSet};

/// The most searches of one function. If the last still makes a wrong assumption, the function is left as it is.
const MAX_SEARCHES: usize = 4;
/// The most variables that are known to be unique at one point. The oldest are forgotten.
const MAX_UNIQUE_VARIABLES: usize = 8;

/// Turns each `unshare` of a unique object into a move.
pub fn remove_needless_unshares(function: &mut Function) {
    let unshares =
        function.body.all_statements().filter(|statement| matches!(statement, Stmt::Let(_, Op::Unshare(..))));
    if unshares.count() < 2 {
        return;
    }
    let Some(needless) = find_needless_unshares(&function.body) else { return };
    function.body.for_each_block_mut(|block| {
        for statement in &mut block.statements {
            if let Stmt::Let(var, op) = statement
                && let Op::Unshare(object, _) = *op
                && needless.contains(var)
            {
                // The counted language has no copies, and the engines make this one at no cost.
                *op = Op::Scalar(Scalar::Binary(Binary::Add, object.into(), Atom::Int(0)));
            }
        }
    });
}

/// Returns the results of the `unshare`s whose operands are unique.
fn find_needless_unshares(body: &Block) -> Option<FxHashSet<Var>> {
    let mut shared_parameters = FxHashSet::default();
    for _ in 0..MAX_SEARCHES {
        let mut search = Search {
            shared_parameters: &mut shared_parameters,
            targets: FxHashMap::default(),
            needless: FxHashSet::default(),
            has_assumed_wrongly: false,
        };
        search.run(body);
        if !search.has_assumed_wrongly {
            return Some(search.needless);
        }
    }
    None
}

/// How control enters a block.
enum Entry<'f> {
    /// It comes from the code before, where these variables are unique.
    FallsIn(Vec<Var>),
    /// It jumps to a join or a loop with these parameters. Nothing is known of other variables there.
    Jumps(&'f [Var]),
}

/// The state of one forward walk over a function.
struct Search<'s, 'f> {
    /// The parameters that have been seen to get an argument which may be shared.
    shared_parameters: &'s mut FxHashSet<Var>,
    /// The join or the loop that declares each jump label.
    targets: FxHashMap<JumpLabel, &'f End>,
    needless: FxHashSet<Var>,
    has_assumed_wrongly: bool,
}

impl<'f> Search<'_, 'f> {
    /// Visits the blocks in pre-order, so that all the jumps to a join come before its body.
    fn run(&mut self, body: &'f Block) {
        let mut worklist = vec![(body, Entry::FallsIn(Vec::new()))];
        while let Some((block, entry)) = worklist.pop() {
            let mut unique = match entry {
                Entry::FallsIn(unique) => unique,
                Entry::Jumps(parameters) => {
                    let unique = parameters.iter().filter(|parameter| !self.shared_parameters.contains(parameter));
                    unique.copied().take(MAX_UNIQUE_VARIABLES).collect()
                }
            };
            for statement in &block.statements {
                self.visit_statement(statement, &mut unique);
            }
            self.pass_arguments(&block.end, &unique);
            match &block.end {
                End::Join(join) => {
                    worklist.push((&join.body, Entry::Jumps(&join.parameters)));
                    worklist.push((&join.scope, Entry::FallsIn(unique)));
                }
                End::Loop(the_loop) => worklist.push((&the_loop.body, Entry::Jumps(&the_loop.parameters))),
                end => worklist.extend(end.children().map(|arm| (arm, Entry::FallsIn(unique.clone())))),
            }
        }
    }

    fn visit_statement(&mut self, statement: &Stmt, unique: &mut Vec<Var>) {
        match *statement {
            Stmt::Let(var, Op::Unshare(object, _)) => {
                if let Some(position) = unique.iter().position(|&known| known == object) {
                    self.needless.insert(var);
                    unique.remove(position);
                } else if unique.len() == MAX_UNIQUE_VARIABLES {
                    unique.remove(0);
                }
                unique.push(var);
            }
            Stmt::Let(_, Op::Load(_)) | Stmt::Retag(..) => {}
            Stmt::Store(_, value) => unique.retain(|&known| value != known.into()),
            // Any other use may add a reference, as a dup does or a callee that borrows the object.
            _ => statement.for_each_use(&mut |var| unique.retain(|&known| known != var)),
        }
    }

    /// Notes the parameters to which a jump, or the start of a loop, passes what may be shared.
    fn pass_arguments(&mut self, end: &'f End, unique: &[Var]) {
        if let Some((label, _)) = end.declaration() {
            self.targets.insert(label, end);
        }
        let Some(label) = end.target() else { return };
        let target = self.targets[&label];
        let is_back_edge = matches!((end, target), (End::Jump(..), End::Loop(_)));
        let (_, parameters) = target.declaration().expect("a target declares its jump label");
        for (&parameter, argument) in parameters.iter().zip(end.atoms()) {
            let is_unique = argument.var().is_some_and(|var| unique.contains(&var));
            if !is_unique && self.shared_parameters.insert(parameter) && is_back_edge {
                self.has_assumed_wrongly = true;
            }
        }
    }
}
