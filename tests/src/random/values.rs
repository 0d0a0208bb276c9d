//! Expressions particular to a type: literals, operators and constructors.

use super::generator::Generator;
use super::tree::Node;
use super::types::{Head, Type};

/// Every array has this many elements, unless the program may fail.
pub const LEAST_LENGTH: usize = 3;

const EDGE_INTS: [i64; 12] = [
    i64::MAX,
    i64::MAX,
    i64::MIN,
    i64::MIN,
    i64::MAX / 2,
    i64::MIN / 2,
    i64::MAX / 3,
    1 << 31,
    1 << 32,
    -(1 << 31),
    3_037_000_499,
    1 << 53,
];
const FLOATS: [&str; 8] = ["0.0", "1.0", "2.0", "0.5", "(-1.5)", "0.1", "3.25", "100.0"];
const EDGE_FLOATS: [&str; 8] = [
    "(-0.0)",
    "(0.0 / 0.0)",
    "(1.0 / 0.0)",
    "(-1.0 / 0.0)",
    "1e308",
    "5e-324",
    "9223372036854775808.0",
    "(-9223372036854775808.0)",
];
const STRINGS: [&str; 10] = ["", "a", "b", "ab", " a,b ", "12", "-3.5", "é→", "\\n\\\"", "longer than one word"];
const COMPARISONS: [&str; 6] = ["==", "!=", "<", "<=", ">", ">="];

fn int_source(value: i64) -> String {
    match value {
        i64::MIN => "Int.min_value".into(),
        _ if value < 0 => format!("({value})"),
        _ => value.to_string(),
    }
}

impl Generator {
    /// With a size of zero, its parts are leaves, and it recurs no deeper than its type.
    pub fn construct(&mut self, ty: &Type, size: usize) -> Node {
        match ty {
            Type::Int if size == 0 => self.int_literal(),
            Type::Int => self.int_operation(size),
            Type::Float if size == 0 => {
                let is_edge = self.dice.percent(self.taste.edges + 4);
                let literal = self.dice.pick(if is_edge { &EDGE_FLOATS } else { &FLOATS });
                self.hidden(literal.into(), "(@ * Int.to_float (zero + 1))")
            }
            Type::Bool if size == 0 => {
                let literal = self.dice.pick(&["true", "false"]);
                self.hidden(literal.into(), "(@ == (zero == 0))")
            }
            Type::Bool => self.condition(size),
            Type::String if size == 0 => {
                let literal = format!("\"{}\"", self.dice.pick(&STRINGS));
                self.hidden(literal, "(@ ++ show zero)")
            }
            Type::String if self.dice.percent(50) => {
                Node::new("($ ++ $)", [self.part(ty, size, 2), self.part(ty, size, 2)])
            }
            Type::String => match self.take_place(|universe, ty| universe.is_data(ty)) {
                Some(place) => Node::text(format!("\"<\\({})>\"", place.text)),
                None => self.construct(ty, 0),
            },
            Type::Float | Type::Variable(_) if size > 0 && self.universe.is_number(ty) => {
                let is_safe = *ty == Type::Float || self.dares();
                let form = self
                    .dice
                    .pick(&["($ + $)", "($ - $)", "(-$ + $)", "($ * $)", "($ / $)"][..if is_safe { 5 } else { 3 }]);
                Node::new(form, [self.part(ty, size, 2), self.part(ty, size, 2)])
            }
            Type::Float => unreachable!("a Float is a number"),
            Type::Variable(id) => {
                Node::text(self.take_place(|_, other| other == ty).unwrap_or_else(|| self.witness(*id)).text)
            }
            Type::Record(row, fields) => self.record(*row, fields, size),
            Type::Applied(Head::Function, _) => self.lambda(ty, size),
            Type::Applied(Head::Tuple, parts) => Node::new("($)", [self.parts(parts, ", ", size)]),
            Type::Applied(Head::List, parts) if size > 0 && self.dice.percent(50) => {
                Node::new("($ :: $)", [self.part(&parts[0], size, 2), self.part(ty, size, 2)])
            }
            Type::Applied(Head::List, parts) => self.items(&parts[0], size),
            Type::Applied(Head::Array, parts) if parts[0].weight() < 8 && self.dice.percent(50) => {
                let items = vec![parts[0].clone(); LEAST_LENGTH + self.dice.below(2)];
                Node::new("(Array.from_list [$])", [self.parts(&items, ", ", size)])
            }
            Type::Applied(Head::Array, parts) => self.scoped(|this| {
                let index = this.new_variable(&Type::Int);
                Node::new(format!("(Array.init {LEAST_LENGTH} (fun {index} -> $))"), [this.part(&parts[0], size, 1)])
            }),
            Type::Applied(Head::Map, _) if self.dice.percent(20) => Node::text("Map.empty"),
            Type::Applied(Head::Map, parts) => {
                Node::new("(Map.from_list $)", [self.items(&Head::Tuple.of(parts.to_vec()), size)])
            }
            Type::Applied(Head::Declared(index), _) => {
                let constructors = self.universe.constructors(ty);
                let is_recursive = |part: &Type| part == ty || part.parts().contains(&ty);
                let ends = |(_, parts): &(String, Vec<Type>)| size > 0 || *index < 2 || !parts.iter().any(is_recursive);
                let (name, parts) =
                    self.dice.pick_any(constructors.iter().filter(|c| ends(c))).unwrap_or(&constructors[0]);
                if parts.is_empty() {
                    Node::text(name)
                } else {
                    Node::new(format!("({name} $)"), [self.parts(parts, " ", size)])
                }
            }
        }
    }

    pub fn parts(&mut self, types: &[Type], separator: &str, size: usize) -> Node {
        Node::joined(separator, types.iter().map(|ty| self.part(ty, size, types.len())))
    }

    fn items(&mut self, ty: &Type, size: usize) -> Node {
        let length = self.dice.pick(if ty.weight() < 8 { &[0, 1, 2, 2, 3, 3, 5] } else { &[0, 1, 1, 2][..] });
        let items = (0..length).map(|_| Node::new("$, ", [self.part(ty, size, length)]).optional());
        Node::new("[$]", [Node::joined("", items)])
    }

    /// The literal, or `form` with it in place of `@`, which the optimiser cannot evaluate.
    fn hidden(&mut self, literal: String, form: &str) -> Node {
        let text = if self.dice.percent(self.taste.opacity) { form.replace('@', &literal) } else { literal.clone() };
        Node::text(text).or_just(literal)
    }

    fn int_value(&mut self) -> i64 {
        if self.dice.percent(self.taste.edges) {
            return self.dice.pick(&EDGE_INTS).saturating_add(self.dice.pick(&[0, 0, 0, 1, -1, 2, -2]));
        }
        self.dice.pick(&[0, 0, 1, 1, 2, 2, 3, 4, 5, 7, 8, 10, 63, 64, 100, 255, -1, -1, -2, -7])
    }

    pub fn int_constant(&mut self) -> String {
        int_source(self.int_value())
    }

    pub fn int_literal(&mut self) -> Node {
        let literal = self.int_constant();
        self.hidden(literal, "(@ + zero)")
    }

    /// An `Int` from 0 to `most`.
    pub fn small_int(&mut self, most: usize, size: usize) -> Node {
        let node = if self.dice.percent(70) {
            let literal = self.dice.between(0, most).to_string();
            self.hidden(literal, "(@ + zero)")
        } else {
            Node::new(format!("(abs ($ % {}))", most + 1), [self.part(&Type::Int, size, 3)])
        };
        node.or_just("0")
    }

    fn int_operation(&mut self, size: usize) -> Node {
        const SAFE: [&str; 11] = [
            "($ + $)",
            "($ + $)",
            "($ - $)",
            "($ - $)",
            "(-$ + $)",
            "($ % 1000 * ($ % 1000))",
            "(Int.bit_and $ $)",
            "(Int.bit_xor $ $)",
            "(min $ $)",
            "(max $ $)",
            "(Int.shift_right $ $)",
        ];
        const DARING: [&str; 9] = [
            "($ * $)",
            "($ * $)",
            "($ / $)",
            "($ % $)",
            "(abs $ - $)",
            "(Int.bit_or $ $)",
            "(Int.wrapping_add $ $)",
            "(Int.wrapping_mul $ $)",
            "(Int.shift_left $ $)",
        ];
        let first = self.part(&Type::Int, size, 2);
        if self.dice.percent(20) {
            let divisor = Some(self.int_value()).filter(|&divisor| divisor != 0).unwrap_or(4);
            return Node::new(format!("($ {} {})", self.dice.pick(&["/", "%"]), int_source(divisor)), [first]);
        }
        let form = if self.dares() { self.dice.pick(&DARING) } else { self.dice.pick(&SAFE) };
        let second =
            if self.dice.percent(30) { Node::text(self.int_constant()) } else { self.part(&Type::Int, size, 2) };
        Node::new(form, [first, second])
    }

    fn condition(&mut self, size: usize) -> Node {
        let comparison = self.dice.pick(&COMPARISONS);
        let (form, operand) = match self.dice.below(12) {
            0 => ("($ && $)".into(), Type::Bool),
            1 => ("($ || $)".into(), Type::Bool),
            2 => ("(!$ && $)".into(), Type::Bool),
            3 => (format!("(compare $ $ {comparison} 0)"), self.data_type(1)),
            4 | 5 => (format!("($ {comparison} $)"), self.data_type(2)),
            6 => {
                let number = self.number_type();
                return Node::new(format!("($ {comparison} 2)"), [self.part(&number, size, 2)]);
            }
            7 | 8 => {
                let value = self.expression(&Type::Int, 0);
                return Node::new(format!("($ {comparison} {})", self.int_constant()), [value]);
            }
            _ => (format!("($ {comparison} $)"), Type::Int),
        };
        Node::new(form, [self.part(&operand, size, 2), self.part(&operand, size, 2)])
    }

    /// The least expression of a type, for shrinking.
    pub fn simplest(&self, ty: &Type) -> String {
        let all = |parts: &[Type], between| parts.iter().map(|ty| self.simplest(ty)).collect::<Vec<_>>().join(between);
        match ty {
            Type::Int => "0".into(),
            Type::Float => "0.0".into(),
            Type::Bool => "true".into(),
            Type::String => "\"\"".into(),
            Type::Variable(id) => self.witness(*id).text,
            Type::Record(row, fields) => self.simplest_record(*row, fields),
            Type::Applied(Head::List, _) => "[]".into(),
            Type::Applied(Head::Map, _) => "Map.empty".into(),
            Type::Applied(Head::Array, parts) => format!("(Array.make {LEAST_LENGTH} {})", all(parts, "")),
            Type::Applied(Head::Tuple, parts) => format!("({})", all(parts, ", ")),
            Type::Applied(Head::Function, parts) => format!("(fun _ -> {})", self.simplest(&parts[1])),
            Type::Applied(Head::Declared(_), _) => match &self.universe.constructors(ty)[0] {
                (name, parts) if parts.is_empty() => name.clone(),
                (name, parts) => format!("({name} {})", all(parts, " ")),
            },
        }
    }
}
