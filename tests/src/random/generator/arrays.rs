//! Accesses to arrays whose index is kept in bounds by a test or a loop, which the optimiser may use to remove checks.
//!
//! In a program that risks failure, a bound or the index is sometimes off by one, and then the check has to stay.
//!
//! ```text
//! (let v2 = 7 in if v2 >= 0 && v2 < Array.length v1 then let v3 = Array.at (v2) v1 in v3 else 0)
//! (Int.fold (fun v2 v3 -> let v4 = Array.at (v3) v1 in (v2 + v4)) 0 (0) (Array.length v1 + 1))
//! ```

use super::Generator;
use super::expressions::fail_if;
use super::scope::AccessPath;
use crate::random::tree::Node;
use crate::random::types::Type;

/// The least length of an array. A program that risks failure may make shorter ones.
pub const MIN_ARRAY_LENGTH: usize = 3;

/// An array, and the range of indices at which it is read.
struct ArrayRange {
    array: AccessPath,
    /// The text of the first index.
    start: String,
    /// The text of the index after the last.
    end: String,
    /// The text that is appended to the index where the array is read. It is empty unless the read is off by one.
    read_offset: &'static str,
}

impl ArrayRange {
    fn element_type(&self) -> &Type {
        self.array.ty.parts()[0]
    }

    /// Returns the text of a `let` that reads an element into a variable.
    fn read(&self, index: &str, element: &str) -> String {
        format!("let {element} = Array.at ({index}{}) {} in", self.read_offset, self.array.text)
    }
}

impl Generator {
    /// Writes an expression of the given type that loops over an array, or reads it after a test of the index.
    pub(super) fn array_access(&mut self, array: AccessPath, ty: &Type, size: usize) -> Node {
        let start = format!("0{}", self.maybe_off_by_one());
        let end = format!("Array.length {}{}", array.text, self.maybe_off_by_one());
        let read_offset = self.maybe_off_by_one();
        let range = ArrayRange { array, start, end, read_offset };

        let tested_index = self.subexpression(&Type::Int, size, 4);
        let default = self.subexpression(ty, size, 4);
        self.scoped(|generator| {
            if generator.rng.percent(60) {
                generator.array_loop(&range, default, ty, size)
            } else {
                generator.guarded_array_read(&range, tested_index, default, ty, size)
            }
        })
    }

    /// Returns text that moves an index by one if the program risks failure here, and otherwise empty text.
    fn maybe_off_by_one(&mut self) -> &'static str {
        if self.risks_failure() { self.rng.pick(&[" + 1", " - 1"]) } else { "" }
    }

    /// Writes an `if` that reads the array when an index is in the range, and otherwise gives `default`.
    fn guarded_array_read(
        &mut self,
        range: &ArrayRange,
        tested_index: Node,
        default: Node,
        ty: &Type,
        size: usize,
    ) -> Node {
        let index = self.fresh_variable(&Type::Int);
        let element = self.fresh_variable(range.element_type());
        let body = self.read_then_expression(range, &index, &element, ty, size);
        let ArrayRange { start, end, .. } = range;
        let template = format!("(let {index} = $ in if {index} >= {start} && {index} < {end} then $ else $)");
        Node::new(template, [tested_index, body, default])
    }

    /// Writes an `Int.fold` over the range, whose state has type `ty`. If that is the array's own type, each iteration
    /// writes an element of the state.
    fn array_loop(&mut self, range: &ArrayRange, initial_state: Node, ty: &Type, size: usize) -> Node {
        let state = self.fresh_variable(ty);
        let index = self.fresh_variable(&Type::Int);
        let element = self.fresh_variable(range.element_type());
        let body = if *ty == range.array.ty {
            let new_element = self.new_element(&AccessPath::new(&element, range.element_type()), size);
            let template = match self.rng.below(4) {
                0 => format!("{} Array.set {index} $ {state}", range.read(&index, &element)),
                1 => format!("Array.update {index} (fun {element} -> $) {state}"),
                _ => format!("let {element} = Array.at {index} {state} in Array.set {index} $ {state}"),
            };
            Node::new(template, [new_element])
        } else {
            self.read_then_expression(range, &index, &element, ty, size)
        };
        let ArrayRange { start, end, .. } = range;
        Node::new(format!("(Int.fold (fun {state} {index} -> $) $ ({start}) ({end}))"), [body, initial_state])
    }

    /// Writes a `let` that reads an element, around any expression of the given type.
    fn read_then_expression(&mut self, range: &ArrayRange, index: &str, element: &str, ty: &Type, size: usize) -> Node {
        let body = self.subexpression(ty, size, 2);
        Node::new(format!("{} $", range.read(index, element)), [body])
    }

    /// Writes the new value of an element. It may fail, to test a failure while the old element is out of its array.
    fn new_element(&mut self, old: &AccessPath, size: usize) -> Node {
        let size = self.part_size(size, 2);
        let value = self.updated_value(old, size);
        if !self.risks_failure() {
            return value;
        }
        let condition = self.subexpression(&Type::Bool, size, 2);
        let message = self.subexpression(&Type::String, size, 1);
        fail_if(condition, message, value)
    }
}
