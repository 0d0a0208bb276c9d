//! The counted language as text, for `dump optimized`.

use std::fmt::{self, Write};

use rekind_runtime::image::Constant;
use rustc_hash::FxHashMap;

use crate::counted::{Address, Block, End, Function, Op, Program, SlotSet, Stmt};
use crate::{
    Atom, Binary, Callee, Case, CheckedOp, Comparison, FunctionId, JumpLabel, Scalar, Unary, Var, ensure_stack,
};

/// Indentation stops growing here, so that a deep function does not fill the screen with spaces.
const DEEPEST_INDENT: usize = 24;

impl Program {
    /// The functions that hold code of the user's: their own, and the library's that took some in.
    pub fn user_functions(&self) -> impl Iterator<Item = FunctionId> {
        let is_shown = |id: &FunctionId| {
            let function = &self.functions[id.index()];
            !function.in_library()
                || function.name.contains('[')
                || self.entries.contains(id) && !function.body.statements.is_empty()
        };
        (0..self.functions.len() as u32).map(FunctionId).filter(is_shown)
    }

    /// A name for each function, with a number where several instances share one.
    pub fn function_names(&self) -> Vec<String> {
        let mut seen: FxHashMap<&str, usize> = FxHashMap::default();
        let mut names = Vec::new();
        for Function { name, .. } in &self.functions {
            names.push(match *seen.entry(name).and_modify(|count| *count += 1).or_insert(1) {
                1 => name.to_string(),
                count => format!("{name}#{count}"),
            });
        }
        names
    }
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = self.function_names();
        for (position, id) in self.user_functions().enumerate() {
            let function = &self.functions[id.index()];
            let mut printer = Printer {
                program: self,
                function,
                names: &names,
                vars: FxHashMap::default(),
                taken: FxHashMap::default(),
                labels: Vec::new(),
                out: String::new(),
            };
            let parameters = printer.vars(&function.parameters);
            printer.block(&function.body, 1);
            write!(
                f,
                "{}fun {}({parameters}):\n{}",
                if position == 0 { "" } else { "\n" },
                names[id.index()],
                printer.out
            )?;
        }
        Ok(())
    }
}

struct Printer<'p> {
    program: &'p Program,
    function: &'p Function,
    names: &'p [String],
    /// Names are given in order of appearance.
    vars: FxHashMap<Var, String>,
    taken: FxHashMap<&'p str, usize>,
    labels: Vec<JumpLabel>,
    out: String,
}

impl Printer<'_> {
    fn var(&mut self, var: Var) -> String {
        let base = self.function.variables[var.index()].name.as_deref().unwrap_or("");
        let fresh = || match (base, *self.taken.entry(base).and_modify(|count| *count += 1).or_insert(1)) {
            ("", count) => format!("%{count}"),
            (_, 1) => base.to_string(),
            (_, count) => format!("{base}%{count}"),
        };
        self.vars.entry(var).or_insert_with(fresh).clone()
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
        let known = self.labels.iter().rposition(|&other| other == label);
        self.labels.extend(known.is_none().then_some(label));
        format!("L{}", known.map_or(self.labels.len(), |position| position + 1))
    }

    fn line(&mut self, depth: usize, text: &str) {
        _ = writeln!(self.out, "{:indent$}{text}", "", indent = 2 * depth.min(DEEPEST_INDENT));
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
            End::Switch(switch) => {
                let is_if = matches!(switch.cases[..], [(Case::Word(0), _)]) && switch.default.is_some();
                let arms = switch
                    .cases
                    .iter()
                    .map(|(case, arm)| (Some(*case), arm))
                    .chain(switch.default.iter().map(|arm| (None, arm)));
                for (case, arm) in arms {
                    let heading = match case {
                        Some(_) if is_if => format!("unless {values}:"),
                        Some(Case::Word(word)) => format!("when {values} is {word}:"),
                        Some(Case::Tag(tag)) => format!("when {values} has tag {tag}:"),
                        None => "else:".to_string(),
                    };
                    self.line(depth, &heading);
                    self.block(arm, depth + 1);
                }
            }
            End::Join(join) => {
                let label = self.label(join.label);
                self.line(depth, &format!("until {label}:"));
                self.block(&join.scope, depth + 1);
                let parameters = self.vars(&join.parameters);
                self.line(depth, &format!("{label}({parameters}):"));
                self.block(&join.body, depth);
            }
            End::Loop(repeat) => {
                let (label, parameters) = (self.label(repeat.label), self.vars(&repeat.parameters));
                self.line(depth, &format!("loop {label}({parameters}) from ({values}):"));
                self.block(&repeat.body, depth + 1);
            }
        });
    }

    fn statement(&mut self, statement: &Stmt) -> String {
        match statement {
            Stmt::Let(var, op) => {
                let op = self.operation(op);
                format!("{} = {op}", self.var(*var))
            }
            Stmt::Call(call) => {
                let callee = match call.callee {
                    Callee::Known(function) => self.names[function.index()].clone(),
                    Callee::Closure(closure) => {
                        format!("({} {})", if call.lends { "lent closure" } else { "closure" }, self.atom(closure))
                    }
                };
                let arguments = self.atoms(&call.arguments);
                format!("{} = {callee}({arguments})", self.vars(&call.results))
            }
            Stmt::Store(address, value) => format!("{} <- {}", self.address(address), self.atom(*value)),
            Stmt::SetGlobal(global, value) => {
                format!("global {} <- {}", self.program.image.globals[global.index()].name, self.atom(*value))
            }
            Stmt::Dup(var, _) => format!("dup {}", self.var(*var)),
            Stmt::Drop(var, _) => format!("drop {}", self.var(*var)),
            Stmt::Release(release) => {
                let kept: Vec<String> = (0..SlotSet::BITS)
                    .filter(|slot| release.kept >> slot & 1 != 0)
                    .map(|slot| slot.to_string())
                    .collect();
                let keeping = if kept.is_empty() { String::new() } else { format!(" keeping [{}]", kept.join(", ")) };
                let text = format!("release {}{keeping}", self.var(release.block));
                release.token.map_or(text.clone(), |token| format!("{} = {text}", self.var(token)))
            }
            Stmt::Free(token, _) => format!("free {}", self.var(*token)),
            Stmt::Retag(array, _) => format!("retag {}", self.var(*array)),
            Stmt::Enter(_) => "note the caller".to_string(),
            Stmt::Burn(_) => "burn fuel".to_string(),
            Stmt::CheckDepth(depth, _) => format!("check depth {}", self.var(*depth)),
        }
    }

    fn operation(&mut self, op: &Op) -> String {
        match op {
            Op::Scalar(scalar) => self.scalar(*scalar),
            Op::Load(address) => self.address(address),
            Op::Global(global) => match &self.program.image.globals[global.index()] {
                global if let Some(Constant::Text(text)) = &global.constant => format!("{text:?}"),
                global => format!("global {}", global.name),
            },
            Op::Tag(block) => format!("tag {}", self.var(*block)),
            Op::Code(function) => format!("code {}", self.names[function.index()]),
            Op::Scratch => "scratch".to_string(),
            Op::Make(make) => {
                let slots: Vec<String> =
                    make.slots.iter().map(|slot| slot.map_or("_".to_string(), |value| self.atom(value))).collect();
                let tag = if make.shape.sole && make.shape.tag == 0 {
                    String::new()
                } else {
                    format!("tag {} ", make.shape.tag)
                };
                let cell = make.token.map_or("new".to_string(), |token| format!("reuse {} as", self.var(token)));
                format!("{cell} {tag}[{}]", slots.join(", "))
            }
            Op::Unshare(object, _) => format!("unshare {}", self.var(*object)),
            Op::Native(native, arguments, _) => format!("{}({})", native.name, self.atoms(arguments)),
        }
    }

    fn address(&mut self, address: &Address) -> String {
        let base = self.var(address.base);
        match (address.index.map(|index| self.var(index)), address.offset) {
            (None, offset) => format!("{base}[{offset}]"),
            (Some(index), 0) => format!("{base}[{index}]"),
            (Some(index), offset) => {
                format!("{base}[{index} {} {}]", if offset < 0 { '-' } else { '+' }, offset.unsigned_abs())
            }
        }
    }

    fn scalar(&mut self, scalar: Scalar) -> String {
        match scalar {
            Scalar::Unary(operator, a) => format!("{} {}", unary_name(operator), self.atom(a)),
            Scalar::Binary(operator, a, b) => format!("{} {} {}", self.atom(a), binary_symbol(operator), self.atom(b)),
            Scalar::Checked(operator, a, b, _) => {
                format!("checked {} {} {}", self.atom(a), checked_symbol(operator), self.atom(b))
            }
            Scalar::Choose(condition, a, b) => {
                format!("if {} then {} else {}", self.atom(condition), self.atom(a), self.atom(b))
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
    let comparison = |comparison: Comparison| match comparison {
        Comparison::Equal => "==",
        Comparison::NotEqual => "!=",
        Comparison::Less => "<",
        Comparison::LessOrEqual => "<=",
        Comparison::Greater => ">",
        Comparison::GreaterOrEqual => ">=",
    };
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
        Binary::Int(which) => comparison(which),
        Binary::Below => "<u",
        Binary::Float(which) => return format!("{}.", comparison(which)),
        Binary::Order => "<=>",
        Binary::FloatAdd => "+.",
        Binary::FloatSubtract => "-.",
        Binary::FloatMultiply => "*.",
        Binary::FloatDivide => "/.",
    };
    symbol.to_string()
}
