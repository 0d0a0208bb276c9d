//! Prints the implementation calculus, for `dump indexed`.
//!
//! ```text
//! f = λI_a. λI_m. λr. insert(r, I_a, 1)[I_m + 1]
//! main = f 0 1 [0, 5]
//! ```
//!
//! This file prints bindings and chooses names. Its submodules print terms, patterns and evidence.

mod evidence;
mod patterns;
mod terms;

use rekind_runtime::Site;
use rustc_hash::FxHashMap;

use self::terms::Precedence;
use super::{Binding, Expr, ParamId, Program, Term, VarId};

/// Lines are indented by at most this many levels.
const MAX_INDENT_LEVELS: usize = 40;
const ONE_INDENT_LEVEL: &str = "  ";

/// The text so far, and the names that have been given out in it.
struct Printer<'p> {
    program: &'p Program,
    /// The evidence parameters of each `let`-bound variable that has been printed.
    abstractions: FxHashMap<VarId, &'p [ParamId]>,
    parameter_names: FxHashMap<ParamId, String>,
    temporary_names: FxHashMap<VarId, String>,
    /// How often each name has been given out in the current top-level binding.
    name_counts: FxHashMap<&'p str, usize>,
    text: String,
    indent_levels: usize,
}

/// Prints the top-level bindings that are not the library's.
pub fn print_user_bindings(program: &Program) -> String {
    let mut printer = Printer::new(program);
    for binding in &program.bindings {
        let start = printer.text.len();
        printer.name_counts.clear();
        printer.binding(binding);
        printer.write("\n");
        // A binding of the library is printed and then erased, so that the printer learns its evidence parameters.
        if is_in_library(program, binding) {
            printer.text.truncate(start);
        }
    }
    printer.text
}

fn is_in_library(program: &Program, binding: &Binding) -> bool {
    match binding {
        Binding::Value { variable, .. } => program.variable(*variable).in_library,
        Binding::Recursive(members) => program.variable(members[0].variable).in_library,
        Binding::Destructure { value, .. } => value.site == Site::CALLER,
    }
}

/// Whether a name ends in a prime, as those of the variables that the compiler makes up do.
fn is_primed(name: &str) -> bool {
    name.ends_with('\'')
}

/// Whether the outermost form of an expression takes several lines.
fn is_multiline(expr: &Expr) -> bool {
    matches!(expr.term, Term::Let(..) | Term::If(..) | Term::Match(..))
}

impl<'p> Printer<'p> {
    fn new(program: &'p Program) -> Self {
        Self {
            program,
            abstractions: FxHashMap::default(),
            parameter_names: FxHashMap::default(),
            temporary_names: FxHashMap::default(),
            name_counts: FxHashMap::default(),
            text: String::new(),
            indent_levels: 0,
        }
    }

    fn write(&mut self, text: &str) {
        self.text.push_str(text);
    }

    fn new_line(&mut self) {
        self.write("\n");
        for _ in 0..self.indent_levels.min(MAX_INDENT_LEVELS) {
            self.write(ONE_INDENT_LEVEL);
        }
    }

    /// Prints each item with `print_item`, and `separator` between two items.
    fn separated<T>(&mut self, items: impl IntoIterator<Item = T>, separator: &str, print_item: impl Fn(&mut Self, T)) {
        for (position, item) in items.into_iter().enumerate() {
            if position > 0 {
                self.write(separator);
            }
            print_item(self, item);
        }
    }

    /// Returns `name` the first time, and then `name'2`, `name'3` and so on.
    fn unique_name(&mut self, name: &'p str) -> String {
        let count = self.name_counts.entry(name).or_default();
        *count += 1;
        if *count == 1 {
            name.into()
        } else if is_primed(name) {
            format!("{name}{count}")
        } else {
            format!("{name}'{count}")
        }
    }

    /// Prints the name of a variable. Temporaries all have the same name, so they are numbered to tell them apart.
    fn variable(&mut self, variable: VarId) {
        let name = &*self.program.variable(variable).name;
        if !is_primed(name) {
            self.write(name);
            return;
        }
        if !self.temporary_names.contains_key(&variable) {
            let unique_name = self.unique_name(name);
            self.temporary_names.insert(variable, unique_name);
        }
        self.text.push_str(&self.temporary_names[&variable]);
    }

    /// Prints a binding, without the `let` before it.
    fn binding(&mut self, binding: &'p Binding) {
        match binding {
            Binding::Value { variable, evidence, value } => self.index_abstraction(*variable, evidence, value),
            Binding::Recursive(members) => {
                // A member may use one that is printed after it.
                for member in members {
                    self.abstractions.insert(member.variable, &member.evidence);
                }
                for (position, member) in members.iter().enumerate() {
                    if position == 0 {
                        self.write("rec ");
                    } else {
                        self.new_line();
                        self.write("and ");
                    }
                    self.index_abstraction(member.variable, &member.evidence, &member.value);
                }
            }
            Binding::Destructure { pattern, value } => {
                self.pattern(pattern);
                self.write(" =");
                self.body(value);
            }
        }
    }

    /// Prints `variable = λevidence. value`.
    fn index_abstraction(&mut self, variable: VarId, evidence: &'p [ParamId], value: &'p Expr) {
        self.abstractions.insert(variable, evidence);
        self.variable(variable);
        self.write(" =");
        for &parameter in evidence {
            let name = self.unique_name(&self.program.parameter(parameter).name);
            if self.is_shown(parameter) {
                self.write(&format!(" λ{name}."));
            }
            self.parameter_names.insert(parameter, name);
        }
        self.body(value);
    }

    /// Prints an expression after a space or, if it takes several lines, indented on lines of its own.
    fn body(&mut self, expr: &'p Expr) {
        if is_multiline(expr) {
            self.indent_levels += 1;
            self.new_line();
            self.expr(expr, Precedence::Lowest);
            self.indent_levels -= 1;
        } else {
            self.write(" ");
            self.expr(expr, Precedence::Lowest);
        }
    }
}
