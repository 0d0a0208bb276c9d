//! The counted language as text, for `dump optimized`. The crate's documentation has an example.

use std::fmt::{self, Write};

use rekind_runtime::image::Constant;
use rustc_hash::FxHashMap;

use crate::counted::{Address, Block, End, Function, Make, Op, Program, Release, SlotSet, Stmt};
use crate::{
    Atom, Binary, Call, Callee, Case, CheckedOp, FunctionId, JumpLabel, Scalar, Switch, Unary, Var, Width, ensure_stack,
};

/// Indentation stops growing here, so that a deep function does not fill the screen with spaces.
const MAX_INDENT: usize = 24;

impl Program {
    /// Returns the functions that a dump shows, which are those that hold code of the user's.
    pub fn user_functions(&self) -> impl Iterator<Item = FunctionId> {
        (0..self.functions.len() as u32).map(FunctionId).filter(|&id| self.holds_user_code(id))
    }

    fn holds_user_code(&self, id: FunctionId) -> bool {
        let function = &self.functions[id.index()];
        // A clone of a library function is named after the closure that it was made for, as in `List.map[double]`.
        let is_clone = function.name.contains('[');
        let is_nonempty_entry = self.entries.contains(&id) && !function.body.statements.is_empty();
        !function.in_library() || is_clone || is_nonempty_entry
    }

    /// Returns a distinct name for each function. Instances that share a name are `f`, `f#2`, `f#3` and so on.
    pub fn function_names(&self) -> Vec<String> {
        let mut name_counts: FxHashMap<&str, usize> = FxHashMap::default();
        let mut names = Vec::new();
        for Function { name, .. } in &self.functions {
            let count = name_counts.entry(name).or_default();
            *count += 1;
            names.push(if *count == 1 { name.to_string() } else { format!("{name}#{count}") });
        }
        names
    }
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let function_names = self.function_names();
        for (position, id) in self.user_functions().enumerate() {
            let function = &self.functions[id.index()];
            let mut printer = Printer {
                program: self,
                function,
                function_names: &function_names,
                var_names: FxHashMap::default(),
                name_counts: FxHashMap::default(),
                labels: Vec::new(),
                out: String::new(),
            };
            let parameters = printer.vars(&function.parameters);
            printer.block(&function.body, 1);
            if position > 0 {
                writeln!(f)?;
            }
            write!(f, "fun {}({parameters}):\n{}", function_names[id.index()], printer.out)?;
        }
        Ok(())
    }
}

/// Prints one function. Variables and jump labels are numbered in order of appearance, so that the text does not depend
/// on the numbers that the passes gave them.
struct Printer<'p> {
    program: &'p Program,
    function: &'p Function,
    function_names: &'p [String],
    /// The printed name of each variable that has appeared.
    var_names: FxHashMap<Var, String>,
    /// How many variables with each source name have appeared. Temporaries are counted under `None`.
    name_counts: FxHashMap<Option<&'p str>, usize>,
    /// The jump labels that have appeared, in order.
    labels: Vec<JumpLabel>,
    out: String,
}

impl Printer<'_> {
    /// Names a variable. Those called `x` in the source are `x`, `x%2` and so on, and temporaries are `%1`, `%2` and so
    /// on.
    fn var(&mut self, var: Var) -> String {
        if let Some(name) = self.var_names.get(&var) {
            return name.clone();
        }
        let source_name = self.function.variables[var.index()].name.as_deref().filter(|name| !name.is_empty());
        let count = self.name_counts.entry(source_name).or_default();
        *count += 1;
        let name = match source_name {
            None => format!("%{count}"),
            Some(name) if *count == 1 => name.to_string(),
            Some(name) => format!("{name}%{count}"),
        };
        self.var_names.insert(var, name.clone());
        name
    }

    fn vars(&mut self, vars: &[Var]) -> String {
        vars.iter().map(|&var| self.var(var)).collect::<Vec<_>>().join(", ")
    }

    fn atom(&mut self, atom: Atom) -> String {
        match atom {
            Atom::Var(var) => self.var(var),
            Atom::Int(value) => value.to_string(),
            Atom::Float(bits) => format!("{:?}", f64::from_bits(bits)),
        }
    }

    fn atoms(&mut self, atoms: &[Atom]) -> String {
        atoms.iter().map(|&atom| self.atom(atom)).collect::<Vec<_>>().join(", ")
    }

    fn label(&mut self, label: JumpLabel) -> String {
        let position = match self.labels.iter().rposition(|&other| other == label) {
            Some(position) => position,
            None => {
                self.labels.push(label);
                self.labels.len() - 1
            }
        };
        format!("L{}", position + 1)
    }

    fn line(&mut self, depth: usize, text: &str) {
        let indent = 2 * depth.min(MAX_INDENT);
        writeln!(self.out, "{:indent$}{text}", "").expect("writing to a string cannot fail");
    }

    fn block(&mut self, block: &Block, depth: usize) {
        for statement in &block.statements {
            let text = self.statement(statement);
            self.line(depth, &text);
        }
        let values = self.atoms(block.end.atoms());
        ensure_stack(|| match &block.end {
            End::Return(_) => self.line(depth, &format!("return {values}")),
            End::Unreachable => self.line(depth, "unreachable"),
            End::Jump(label, _) => {
                let label = self.label(*label);
                self.line(depth, &format!("jump {label}({values})"));
            }
            End::Switch(switch) => self.switch(switch, &values, depth),
            End::Join(join) => {
                let label = self.label(join.label);
                self.line(depth, &format!("until {label}:"));
                self.block(&join.scope, depth + 1);
                let parameters = self.vars(&join.parameters);
                self.line(depth, &format!("{label}({parameters}):"));
                self.block(&join.body, depth);
            }
            End::Loop(the_loop) => {
                let label = self.label(the_loop.label);
                let parameters = self.vars(&the_loop.parameters);
                self.line(depth, &format!("loop {label}({parameters}) from ({values}):"));
                self.block(&the_loop.body, depth + 1);
            }
        });
    }

    fn switch(&mut self, switch: &Switch<Stmt>, value: &str, depth: usize) {
        let is_two_way_branch = matches!(switch.cases[..], [(Case::Word(0), _)]) && switch.default.is_some();
        for (case, arm) in &switch.cases {
            let heading = match case {
                _ if is_two_way_branch => format!("unless {value}:"),
                Case::Word(word) => format!("when {value} is {word}:"),
                Case::Tag(tag) => format!("when {value} has tag {tag}:"),
            };
            self.line(depth, &heading);
            self.block(arm, depth + 1);
        }
        if let Some(default) = &switch.default {
            self.line(depth, "else:");
            self.block(default, depth + 1);
        }
    }

    fn statement(&mut self, statement: &Stmt) -> String {
        match statement {
            Stmt::Let(var, op) => {
                let op = self.operation(op);
                format!("{} = {op}", self.var(*var))
            }
            Stmt::Call(call) => self.call(call),
            Stmt::Store(address, value) => format!("{} <- {}", self.address(address), self.atom(*value)),
            Stmt::SetGlobal(global, value) => {
                format!("global {} <- {}", self.program.image.globals[global.index()].name, self.atom(*value))
            }
            Stmt::Dup(var, _) => format!("dup {}", self.var(*var)),
            Stmt::Drop(var, _) => format!("drop {}", self.var(*var)),
            Stmt::Release(release) => self.release(release),
            Stmt::Free(token, _) => format!("free {}", self.var(*token)),
            Stmt::Retag(array, _) => format!("retag {}", self.var(*array)),
            Stmt::SetCaller(_) => "note the caller".to_string(),
            Stmt::ConsumeFuel(_) => "burn fuel".to_string(),
            Stmt::CheckDepth(depth, _) => format!("check depth {}", self.var(*depth)),
        }
    }

    fn call(&mut self, call: &Call) -> String {
        let callee = match call.callee {
            Callee::Known(function) => self.function_names[function.index()].clone(),
            Callee::Closure(closure) if call.borrows => format!("(lent closure {})", self.atom(closure)),
            Callee::Closure(closure) => format!("(closure {})", self.atom(closure)),
        };
        let arguments = self.atoms(&call.arguments);
        format!("{} = {callee}({arguments})", self.vars(&call.results))
    }

    fn release(&mut self, release: &Release) -> String {
        let mut text = format!("release {}", self.var(release.object));
        let mut kept = Vec::new();
        for slot in 0..SlotSet::BITS {
            if (release.kept & (1 << slot)) != 0 {
                kept.push(slot.to_string());
            }
        }
        if !kept.is_empty() {
            text += &format!(" keeping [{}]", kept.join(", "));
        }
        match release.token {
            Some(token) => format!("{} = {text}", self.var(token)),
            None => text,
        }
    }

    fn operation(&mut self, op: &Op) -> String {
        match op {
            Op::Scalar(scalar) => self.scalar(*scalar),
            Op::Load(address) => self.address(address),
            Op::Global(global) => {
                let global = &self.program.image.globals[global.index()];
                match &global.constant {
                    Some(Constant::Text(text)) => format!("{text:?}"),
                    _ => format!("global {}", global.name),
                }
            }
            Op::Tag(object) => format!("tag {}", self.var(*object)),
            Op::Code(function) => format!("code {}", self.function_names[function.index()]),
            Op::Scratch => "scratch".to_string(),
            Op::Make(make) => self.make(make),
            Op::Unshare(object, _) => format!("unshare {}", self.var(*object)),
            Op::Native(native, arguments, _) => format!("{}({})", native.name, self.atoms(arguments)),
        }
    }

    /// Prints a construction. A slot that the reused cell holds already is `_`.
    fn make(&mut self, make: &Make) -> String {
        let mut slots = Vec::new();
        for slot in &make.slots {
            slots.push(match slot {
                Some(value) => self.atom(*value),
                None => "_".to_string(),
            });
        }
        let slots = slots.join(", ");
        let cell = match make.token {
            Some(token) => format!("reuse {} as", self.var(token)),
            None => "new".to_string(),
        };
        if make.shape.is_product {
            format!("{cell} [{slots}]")
        } else {
            format!("{cell} tag {} [{slots}]", make.shape.tag)
        }
    }

    fn address(&mut self, address: &Address) -> String {
        let base = self.var(address.base);
        let offset = address.offset;
        let Some(index) = address.index else { return format!("{base}[{offset}]") };
        let index = self.var(index);
        match address.width {
            Width::Word => {}
            Width::Byte => return format!("{base}[byte {index}]"),
            Width::Dynamic => return format!("{base}[element {index}]"),
        }
        match offset {
            0 => format!("{base}[{index}]"),
            1.. => format!("{base}[{index} + {offset}]"),
            ..0 => format!("{base}[{index} - {}]", offset.unsigned_abs()),
        }
    }

    fn scalar(&mut self, scalar: Scalar) -> String {
        match scalar {
            Scalar::Unary(operator, operand) => format!("{} {}", unary_name(operator), self.atom(operand)),
            Scalar::Binary(operator, left, right) => {
                format!("{} {} {}", self.atom(left), binary_symbol(operator), self.atom(right))
            }
            Scalar::Checked(operator, left, right, _) => {
                format!("checked {} {} {}", self.atom(left), checked_symbol(operator), self.atom(right))
            }
            Scalar::Choose(condition, then, otherwise) => {
                format!("if {} then {} else {}", self.atom(condition), self.atom(then), self.atom(otherwise))
            }
        }
    }
}

fn unary_name(operator: Unary) -> &'static str {
    match operator {
        Unary::FloatNegate => "-.",
        Unary::FloatAbs => "abs",
        Unary::Sqrt => "sqrt",
        Unary::Floor => "floor",
        Unary::Ceil => "ceil",
        Unary::ToFloat => "to_float",
        Unary::Truncate => "truncate",
    }
}

fn checked_symbol(operator: CheckedOp) -> &'static str {
    match operator {
        CheckedOp::Add => "+",
        CheckedOp::Subtract => "-",
        CheckedOp::Multiply => "*",
        CheckedOp::Divide => "/",
        CheckedOp::Remainder => "%",
    }
}

fn binary_symbol(operator: Binary) -> String {
    let symbol = match operator {
        Binary::Add => "+",
        Binary::Subtract => "-",
        Binary::Multiply => "*",
        Binary::Divide => "/",
        Binary::Remainder => "%",
        Binary::UnsignedDivide => "/u",
        Binary::UnsignedRemainder => "%u",
        Binary::And => "&",
        Binary::Or => "|",
        Binary::Xor => "^",
        Binary::ShiftLeft => "<<",
        Binary::ShiftRight => ">>",
        Binary::IntCompare(comparison) => comparison.symbol(),
        Binary::UnsignedLess => "<u",
        Binary::FloatCompare(comparison) => return format!("{}.", comparison.symbol()),
        Binary::ThreeWayCompare => "<=>",
        Binary::FloatAdd => "+.",
        Binary::FloatSubtract => "-.",
        Binary::FloatMultiply => "*.",
        Binary::FloatDivide => "/.",
    };
    symbol.to_string()
}
