//! What the simplifier knows about the variables of its output: how each is defined, the range of each, and which
//! expressions are available.
//!
//! A definition holds wherever its variable is in scope. Any other fact holds from the point where it is learnt to the
//! end of the block. Those facts are logged, so that they can be rolled back when the walk leaves the block.
//!
//! ```text
//! less = i < 10         less is defined as i < 10 and lies in 0..=1; the expression i < 10 is available as less
//! unless less:
//!   ...                 less is 0, so i is at least 10; i < 10 is available as 0, and i >= 10 as 1
//! else:
//!   ...                 less is 1, so i is at most 9; i < 10 is available as 1, and i >= 10 as 0
//! ```

use std::rc::Rc;

use rekind_ir::pure::Place;
use rekind_ir::{Atom, Binary, Case, CheckedOp, Comparison, FunctionId, Scalar, Shape, Unary, Var};
use rustc_hash::FxHashMap;

use super::ranges::Range;
use super::static_values::StaticBlock;

/// The result of a comparison that holds.
const TRUE: Atom = Atom::Int(1);
/// The result of a comparison that does not hold.
const FALSE: Atom = Atom::Int(0);

/// How a variable got its value, as far as that matters to the simplifier.
pub enum Definition {
    /// A parameter, or the result of a call or of an operation that no rule looks into.
    Unknown,
    /// The result of arithmetic or a comparison.
    Scalar(Scalar),
    /// A heap block that was built from these values.
    Make { shape: Rc<Shape>, slots: Rc<[Atom]> },
    /// A slot that was read from a heap block.
    Field { heap_block: Atom, shape: Rc<Shape>, slot: u32 },
    /// A closure of the function `target`, which captures its first arguments.
    Closure { target: FunctionId, captured: Rc<[Atom]> },
    /// A heap block that is a top-level value or a part of one.
    StaticBlock(StaticBlock),
    /// The array `original` if that was unique, or else a copy of it.
    Unshare { original: Atom },
    /// A record of unknown shape that results from an edit of another.
    Edit(RecordEdit),
}

/// An edit that gives a field of a record of unknown shape a value.
#[derive(Clone, Copy)]
pub struct RecordEdit {
    pub kind: EditKind,
    /// The field. Its base is the record before the edit.
    pub place: Place,
    pub value: Atom,
}

/// Whether a [`RecordEdit`] adds its field or replaces the value of one that was there.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum EditKind {
    Insert,
    Modify,
}

/// A computation, as the key under which value numbering finds its result. It has no site, so that equal computations
/// at different places in the program are equal keys.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Expression {
    Unary(Unary, Atom),
    Binary(Binary, Atom, Atom),
    Checked(CheckedOp, Atom, Atom),
    Choose(Atom, Atom, Atom),
    /// The character at a position of a string.
    Character {
        position: Atom,
        string: Atom,
    },
    /// A slot of a heap block of known shape.
    Field {
        heap_block: Atom,
        slot: u32,
    },
    /// The slot `index + offset` of an array or of a record of unknown shape.
    Select {
        base: Atom,
        index: Atom,
        offset: i32,
    },
    /// The length of an array.
    Length(Atom),
    /// The tag of a heap block. It is available in an arm of a switch on that heap block.
    Tag(Atom),
}

impl Expression {
    fn comparison(comparison: Comparison, left: Atom, right: Atom) -> Self {
        Self::Binary(Binary::IntCompare(comparison), left, right)
    }
}

impl From<Scalar> for Expression {
    fn from(scalar: Scalar) -> Self {
        match scalar {
            Scalar::Unary(operator, operand) => Self::Unary(operator, operand),
            Scalar::Binary(operator, left, right) => Self::Binary(operator, left, right),
            Scalar::Checked(operator, left, right, _) => Self::Checked(operator, left, right),
            Scalar::Choose(condition, if_true, if_false) => Self::Choose(condition, if_true, if_false),
        }
    }
}

/// All that is known at the current point of the output.
#[derive(Default)]
pub struct Facts {
    /// What is known of each variable of the output, by its index.
    variables: Vec<VariableFacts>,
    /// The results of the expressions that need not be computed again.
    available: FxHashMap<Expression, Atom>,
    /// The changes to ranges and to available expressions, oldest first.
    undo_log: Vec<Undo>,
}

/// What is known of one variable.
struct VariableFacts {
    definition: Definition,
    range: Range,
}

/// A change to the facts, with what is needed to undo it.
enum Undo {
    Range { var: Var, previous: Range },
    Available { expression: Expression, previous: Option<Atom> },
}

/// A point in the walk to which the facts can be rolled back.
#[derive(Clone, Copy)]
pub struct Checkpoint {
    log_length: usize,
}

impl Facts {
    /// Records what is known of the output's next variable. Every variable must be added, in order.
    pub fn add_variable(&mut self, definition: Definition, range: Range) {
        self.variables.push(VariableFacts { definition, range });
    }

    /// Returns how a value is defined. The definition of a constant is [`Definition::Unknown`].
    pub fn definition(&self, value: Atom) -> &Definition {
        match value {
            Atom::Var(var) => &self.variables[var.index()].definition,
            Atom::Int(_) | Atom::Float(_) => &Definition::Unknown,
        }
    }

    pub fn range(&self, value: Atom) -> Range {
        match value {
            Atom::Var(var) => self.variables[var.index()].range,
            Atom::Int(integer) => Range::exactly(integer),
            Atom::Float(_) => Range::ANY,
        }
    }

    /// Returns the constant that a value is known to be, or else the value as it is.
    pub fn resolve(&self, value: Atom) -> Atom {
        match self.range(value).constant() {
            Some(integer) => Atom::Int(integer),
            None => value,
        }
    }

    /// Returns the result of an expression, if it is available.
    pub fn available(&self, expression: Expression) -> Option<Atom> {
        let result = *self.available.get(&expression)?;
        Some(self.resolve(result))
    }

    /// Records the result of an expression for the rest of the block.
    pub fn make_available(&mut self, expression: Expression, result: Atom) {
        let previous = self.available.insert(expression, result);
        self.undo_log.push(Undo::Available { expression, previous });
    }

    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint { log_length: self.undo_log.len() }
    }

    /// Forgets the narrower ranges and the available expressions that have been learnt since a checkpoint.
    pub fn roll_back(&mut self, checkpoint: Checkpoint) {
        for undo in self.undo_log.drain(checkpoint.log_length..).rev() {
            match undo {
                Undo::Range { var, previous } => self.variables[var.index()].range = previous,
                Undo::Available { expression, previous: Some(result) } => {
                    self.available.insert(expression, result);
                }
                Undo::Available { expression, previous: None } => {
                    self.available.remove(&expression);
                }
            }
        }
    }

    /// Returns the case that a switch on `value` takes, if that is known.
    pub fn known_case(&self, value: Atom) -> Option<Case> {
        if let Atom::Int(word) = self.resolve(value) {
            return Some(Case::Word(word));
        }
        match self.definition(value) {
            Definition::Make { shape, .. } => Some(Case::Tag(shape.tag)),
            Definition::StaticBlock(known) => Some(Case::Tag(known.shape.tag)),
            _ => {
                let tag = self.available(Expression::Tag(value))?.word()?;
                Some(Case::Tag(tag as u32))
            }
        }
    }

    /// Returns whether a switch on `value` is known not to take `case`.
    pub fn excludes(&self, value: Atom, case: Case) -> bool {
        let Case::Word(word) = case else { return false };
        let equality = Expression::comparison(Comparison::Equal, value, Atom::Int(word));
        !self.range(value).contains(word) || self.available(equality) == Some(FALSE)
    }

    /// Learns that a switch on `value` has taken `case`.
    pub fn assume_case(&mut self, value: Atom, case: Case) {
        match case {
            Case::Word(word) => self.narrow(value, Range::exactly(word)),
            Case::Tag(tag) => self.make_available(Expression::Tag(value), Atom::Int(tag.into())),
        }
    }

    /// Learns that a switch on `value` has not taken `case`. Nothing is recorded for a tag.
    pub fn assume_other_than(&mut self, value: Atom, case: Case) {
        if let Case::Word(word) = case {
            self.assume_comparison(Comparison::NotEqual, value, Atom::Int(word));
        }
    }

    /// Learns that a value lies in `range`. If that decides a comparison, it also learns what follows for the operands.
    fn narrow(&mut self, value: Atom, range: Range) {
        let Atom::Var(var) = value else { return };
        let previous = self.range(value);
        if range == previous {
            return;
        }
        self.undo_log.push(Undo::Range { var, previous });
        self.variables[var.index()].range = range;

        if let Some(result) = range.constant()
            && let Definition::Scalar(Scalar::Binary(operator, left, right)) = *self.definition(value)
        {
            self.assume_result(operator, left, right, result);
        }
    }

    /// Learns what follows for the operands of a binary operation from its result.
    fn assume_result(&mut self, operator: Binary, left: Atom, right: Atom, result: i64) {
        match operator {
            Binary::IntCompare(comparison) if result == 0 => self.assume_comparison(comparison.negated(), left, right),
            Binary::IntCompare(comparison) => self.assume_comparison(comparison, left, right),
            // A bounds check has passed. A number that is below a non-negative one, as unsigned, is not negative.
            Binary::UnsignedLess if result == 1 && self.range(right).low >= 0 => {
                self.assume_comparison(Comparison::Less, left, right);
                self.assume_comparison(Comparison::GreaterOrEqual, left, Atom::Int(0));
            }
            _ => {}
        }
    }

    /// Learns that a comparison of two integers holds.
    fn assume_comparison(&mut self, comparison: Comparison, left: Atom, right: Atom) {
        self.constrain_left_operand(comparison, left, right);
        self.constrain_left_operand(comparison.swapped(), right, left);
    }

    /// Learns what a comparison that holds says about its left operand, if that is a variable.
    fn constrain_left_operand(&mut self, comparison: Comparison, left: Atom, right: Atom) {
        if left.var().is_none() {
            return;
        }
        self.make_available(Expression::comparison(comparison, left, right), TRUE);
        self.make_available(Expression::comparison(comparison.negated(), left, right), FALSE);
        let range = self.range(left).assuming(comparison, self.range(right));
        self.narrow(left, range);
    }
}
