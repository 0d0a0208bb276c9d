//! Decides which operations may run earlier than they are written, above the tests and checks that precede them.

use rekind_ir::pure::{Function, Op, Place, Stmt};
use rekind_ir::{Atom, Binary, CheckedOp, RepAtom, Scalar};

use super::placeholder::Globals;

/// The native functions that read texts, and take no more time or memory than a copy of their operands.
const CHEAP_READERS: [&str; 9] = [
    "String.length",
    "String.slice",
    "String.trim",
    "String.contains",
    "String.starts_with",
    "String.ends_with",
    "character_at",
    "text_equal",
    "text_compare",
];

/// Returns an operation that is safe wherever the operands of `op` are in scope, and has the same result wherever `op`
/// succeeds. Checked arithmetic becomes arithmetic that wraps.
pub fn speculate(op: &Op, function: &Function, globals: &Globals) -> Option<Op> {
    let is_pointer = |atom: Atom| atom.var().is_some_and(|var| function.rep(var) == RepAtom::POINTER);
    let is_safe = match *op {
        Op::Scalar(scalar) => return speculate_scalar(scalar).map(Op::Scalar),
        // A constructor's slots exist only where its tag is known.
        Op::Field(base, ref shape, _) => shape.is_product && is_pointer(base),
        Op::Select(Place { base, label: Some(_), .. }) | Op::Length(base) => is_pointer(base),
        Op::Native(native, ..) => CHEAP_READERS.contains(&native.name),
        Op::Global(global) => globals.is_literal(global),
        _ => false,
    };
    if is_safe { Some(op.clone()) } else { None }
}

fn speculate_scalar(scalar: Scalar) -> Option<Scalar> {
    let (operator, left, right) = match scalar {
        Scalar::Binary(operator, left, right) => (operator, left, right),
        Scalar::Checked(operator, left, right, _) => (operator.unchecked(), left, right),
        Scalar::Unary(..) | Scalar::Choose(..) => return Some(scalar),
    };
    let may_trap = divides(operator) && !matches!(right, Atom::Int(1..));
    if may_trap { None } else { Some(Scalar::Binary(operator, left, right)) }
}

fn divides(operator: Binary) -> bool {
    matches!(operator, Binary::Divide | Binary::Remainder | Binary::UnsignedDivide | Binary::UnsignedRemainder)
}

/// Returns a division by a variable without its check, if it is safe once [`replace_unsafe_divisor`] has been applied.
/// A checked quotient is not, because its divisor may be -1.
pub fn unchecked_division(scalar: Scalar) -> Option<Scalar> {
    match scalar {
        Scalar::Binary(operator, _, Atom::Var(_)) if divides(operator) => Some(scalar),
        Scalar::Checked(CheckedOp::Remainder, left, right @ Atom::Var(_), _) => {
            Some(Scalar::Binary(Binary::Remainder, left, right))
        }
        _ => None,
    }
}

/// Makes a divisor 1 where it would be 0 or -1, and returns the statements that compute it.
pub fn replace_unsafe_divisor(divisor: &mut Atom, function: &mut Function) -> [Stmt; 3] {
    let [next, is_unsafe, safe] = std::array::from_fn(|_| function.new_var(RepAtom::INT, None));
    let original = std::mem::replace(divisor, safe.into());
    [
        Stmt::Let(next, Op::Scalar(Scalar::Binary(Binary::Add, original, Atom::Int(1)))),
        Stmt::Let(is_unsafe, Op::Scalar(Scalar::Binary(Binary::UnsignedLess, next.into(), Atom::Int(2)))),
        Stmt::Let(safe, Op::Scalar(Scalar::Choose(is_unsafe.into(), Atom::Int(1), original))),
    ]
}
