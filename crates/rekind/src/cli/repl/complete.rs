//! What the line editor asks: what a word could become, and whether an entry is finished.

use rekind_frontend::syntax::DeclarationKind;
use rekind_frontend::{KEYWORDS, Module};
use rekind_runtime::primitive::PRIMITIVES;
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{Context, Helper, highlight::Highlighter, hint::Hinter};

use crate::driver::{Syntax, Typed};

pub struct Assistant {
    syntax: Syntax,
}

impl Assistant {
    pub fn new(syntax: Syntax) -> Assistant {
        Assistant { syntax }
    }

    /// Where the word that ends `line` starts, and what it could become.
    fn candidates(&self, line: &str) -> (usize, Vec<String>) {
        let is_in_path = |c: char| c.is_alphanumeric() && c != 'λ' || matches!(c, '_' | '\'' | '.');
        let before = line.trim_end_matches(is_in_path);
        let path = &line[before.len()..];
        let mut owners: Vec<&str> =
            path.rsplit("..").next().unwrap_or(path).trim_start_matches('.').split('.').collect();
        let word = owners.pop().unwrap_or_default();
        let mut names = match before.trim() {
            ":" => super::COMMANDS.iter().map(|command| command[1..].to_owned()).collect(),
            ":dump" => ["typed", "indexed", "optimized", "bytecode", "clif", "asm"].map(String::from).into(),
            _ => names_in(&self.syntax.infer(Default::default()), &owners),
        };
        names
            .retain(|name| name.starts_with(word) || name.strip_prefix('"').is_some_and(|name| name.starts_with(word)));
        names.sort();
        names.dedup();
        (line.len() - word.len(), names)
    }
}

/// The names that can follow `owners` and a dot, or stand alone if there are none.
fn names_in(typed: &Typed, owners: &[&str]) -> Vec<String> {
    let program = &typed.syntax.program;
    let entries = || program.modules.iter().filter(|module| module.continues);
    let imports = entries().flat_map(|entry| &entry.declarations).filter_map(|declaration| match declaration.kind {
        DeclarationKind::Import { alias, module, .. } => Some((alias.name, &program.modules[module?.0 as usize])),
        _ => None,
    });
    let library = program.modules[1..].iter().filter_map(|module| Some((module.library?, module)));
    let mut modules = library.chain(imports).map(|(name, module)| (&program.names[name], module));
    match owners {
        [] => {
            let members = program.modules[..1].iter().chain(entries()).flat_map(|module| members(typed, module));
            modules.map(|module| module.0).chain(KEYWORDS).map(String::from).chain(members).collect()
        }
        [owner] if let Some((_, module)) = modules.rfind(|module| module.0 == *owner) => members(typed, module),
        [owner, path @ ..] => {
            let binder = typed.checked.lookup(program, owner);
            binder.map(|binder| typed.checked.field_names(binder, path)).unwrap_or_default()
        }
    }
}

/// The variables and constructors that a module shows.
fn members(typed: &Typed, module: &Module) -> Vec<String> {
    let (program, tree) = (&typed.syntax.program, &typed.checked.tree);
    let definitions = tree.definitions.iter().filter(|(id, _)| program.modules[id.0 as usize].file == module.file);
    let variables = definitions.flat_map(|definition| tree.bound_by(&definition.1)).map(|binder| &*tree[binder].name);
    let types = module.declarations.iter().flat_map(|declaration| match &declaration.kind {
        DeclarationKind::Types(types) => &types[..],
        _ => &[],
    });
    let types = types.filter(|data| module.library.is_none() || program.names[data.name.name] != *"Map");
    let constructors = types.flat_map(|data| &data.constructors).map(|case| &program.names[case.name.name]);
    let primitives = PRIMITIVES.iter().filter_map(|primitive| {
        let prelude = &program.names[program.modules[0].library?];
        let (home, name) = primitive.name.split_once('.').unwrap_or((prelude, primitive.name));
        (program.names[module.library?] == *home).then_some(name)
    });
    let names = variables.chain(constructors).chain(primitives);
    names.filter(|name| module.continues || !name.starts_with('_')).map(String::from).collect()
}

impl Completer for Assistant {
    type Candidate = Pair;

    fn complete(&self, line: &str, at: usize, _: &Context) -> rustyline::Result<(usize, Vec<Pair>)> {
        if line[..at].contains(' ') && super::command(line).is_some_and(|command| command.0 == ":load") {
            return FilenameCompleter::new().complete_path(line, at);
        }
        let (start, names) = self.candidates(&line[..at]);
        Ok((start, names.into_iter().map(|name| Pair { display: name.clone(), replacement: name }).collect()))
    }
}

impl Validator for Assistant {
    fn validate(&self, context: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        let ends_in_empty_line = context.input().trim_end_matches([' ', '\t']).ends_with('\n');
        let goes_on = !ends_in_empty_line && super::input::is_unfinished(context.input());
        Ok(if goes_on { ValidationResult::Incomplete } else { ValidationResult::Valid(None) })
    }
}

impl Hinter for Assistant {
    type Hint = String;
}

impl Highlighter for Assistant {}

impl Helper for Assistant {}

#[cfg(test)]
mod tests {
    use rekind_frontend::{NoImports, Source};

    use super::*;

    #[test]
    fn completes_names_members_and_fields() {
        let entries = ["type Shape = Square let order = {total = 1, to = {city = 1}, \"top-up\" = 2}", "let other = 1"];
        let add = |syntax: Syntax, entry| syntax.with(Source::new("", entry), &mut NoImports);
        let assistant = Assistant::new(entries.into_iter().fold(Syntax::library(&[]), add));
        let complete = |line| assistant.candidates(line).1.join(" ");
        assert_eq!(assistant.candidates("1 + order.to"), (10, ["\"top-up\"", "to", "total"].map(String::from).into()));
        assert_eq!(complete("{...order.to."), "city");
        assert_eq!(complete("f o"), "order other");
        assert_eq!(complete("S"), "Some Square String");
        assert_eq!(complete("List.so"), "sort sort_by");
        assert_eq!(complete("Ma"), "Map");
        assert_eq!(complete("sh"), "show");
        assert_eq!(complete(":ex"), "explain");
        assert_eq!(complete("List._") + &complete("nobody."), "");
    }
}
