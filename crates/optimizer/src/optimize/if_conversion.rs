//! If-conversion: replaces a branch that only picks the integers for a jump by [`Scalar::Choose`], which the processor
//! cannot mispredict.
//!
//! ```text
//! before                              after
//!
//! unless less:                        differs = less != 0
//!   jump L1(b, n)                     least = if differs then a else b
//! else:                               jump L1(least, n)
//!   jump L1(a, n)
//! ```

use rekind_ir::pure::{Block, End, Function, Op, Stmt};
use rekind_ir::{Atom, Binary, Case, Comparison, JumpLabel, RepAtom, Scalar, Var};
use rustc_hash::FxHashMap;

/// The most choices that may replace one branch.
const MAX_CHOICES: usize = 2;

/// Converts the suitable branches of a function, and returns whether there were any.
pub fn convert_branches(function: &mut Function) -> bool {
    let mut changed = false;
    let mut label_parameters: FxHashMap<JumpLabel, Vec<Var>> = FxHashMap::default();
    let mut body = std::mem::take(&mut function.body);
    body.for_each_block_mut(|block| {
        if let Some((label, parameters)) = block.end.declaration() {
            label_parameters.insert(label, parameters.to_vec());
        }
        if let Some(diamond) = Diamond::recognize(&block.end)
            && diamond.is_worth_converting(function, &label_parameters[&diamond.label])
        {
            replace_by_choices(function, block, &diamond);
            changed = true;
        }
    });
    function.body = body;
    changed
}

/// A test of whether `value` equals `word`, both of whose arms do nothing but jump to `label`.
struct Diamond {
    value: Atom,
    word: i64,
    label: JumpLabel,
    arguments: Vec<Alternatives>,
}

/// What the two arms of a [`Diamond`] pass for one parameter.
struct Alternatives {
    if_equal: Atom,
    otherwise: Atom,
}

impl Alternatives {
    fn differ(&self) -> bool {
        self.if_equal != self.otherwise
    }
}

impl Diamond {
    fn recognize(end: &End) -> Option<Self> {
        let End::Switch(switch) = end else { return None };
        let [(Case::Word(word), equal_arm)] = &switch.cases[..] else { return None };
        let other_arm = switch.default.as_ref()?;
        let End::Jump(label, equal_arguments) = &equal_arm.end else { return None };
        let End::Jump(other_label, other_arguments) = &other_arm.end else { return None };
        if label != other_label || !equal_arm.statements.is_empty() || !other_arm.statements.is_empty() {
            return None;
        }
        let pairs = equal_arguments.iter().zip(other_arguments);
        let arguments = pairs.map(|(&if_equal, &otherwise)| Alternatives { if_equal, otherwise }).collect();
        Some(Self { value: switch.value, word: *word, label: *label, arguments })
    }

    /// Returns whether the arms differ in only a few arguments, all of them integers. `parameters` are those of the
    /// join or loop that they jump to.
    fn is_worth_converting(&self, function: &Function, parameters: &[Var]) -> bool {
        let mut choices = 0;
        for (argument, &parameter) in self.arguments.iter().zip(parameters) {
            if argument.differ() {
                if function.rep(parameter) != RepAtom::INT {
                    return false;
                }
                choices += 1;
            }
        }
        choices <= MAX_CHOICES
    }
}

/// Replaces the diamond that ends `block` by a choice for each argument that differs, and one jump.
fn replace_by_choices(function: &mut Function, block: &mut Block, diamond: &Diamond) {
    let comparison = Scalar::Binary(Binary::IntCompare(Comparison::NotEqual), diamond.value, Atom::Int(diamond.word));
    let differs = append_scalar(function, block, comparison);

    let mut arguments = Vec::with_capacity(diamond.arguments.len());
    for argument in &diamond.arguments {
        if argument.differ() {
            let choice = Scalar::Choose(differs, argument.otherwise, argument.if_equal);
            arguments.push(append_scalar(function, block, choice));
        } else {
            arguments.push(argument.if_equal);
        }
    }
    block.end = End::Jump(diamond.label, arguments);
}

/// Adds a computation of an integer to `block`, and returns its result.
fn append_scalar(function: &mut Function, block: &mut Block, scalar: Scalar) -> Atom {
    let var = function.new_var(RepAtom::INT, None);
    block.statements.push(Stmt::Let(var, Op::Scalar(scalar)));
    var.into()
}
