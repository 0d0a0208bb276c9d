//! The top-level names of every module.

use rekind_frontend::syntax::{Ident, Path};
use rekind_frontend::{FileId, Name, Program};
use rekind_runtime::primitive;
use rustc_hash::FxHashMap;

use crate::value::{Builtin, Value};

/// What each name of a file has meant, with the offset from which it did, in source order.
struct History<T>(FxHashMap<(FileId, Name), Vec<(u32, T)>>);

impl<T> History<T> {
    fn define(&mut self, file: FileId, name: Name, from: u32, meaning: T) {
        self.0.entry((file, name)).or_default().push((from, meaning));
    }

    fn at(&self, file: FileId, name: Name, offset: u32) -> Option<&T> {
        let meanings = self.0.get(&(file, name))?;
        meanings[..meanings.partition_point(|meaning| meaning.0 <= offset)].last().map(|meaning| &meaning.1)
    }
}

pub struct Globals<'a> {
    program: &'a Program,
    /// Variables and constructors.
    values: History<Value>,
    imports: History<FileId>,
    /// The name of each file that is a library module.
    library: FxHashMap<FileId, Name>,
}

impl<'a> Globals<'a> {
    pub fn new(program: &'a Program) -> Globals<'a> {
        let library = program.modules.iter().filter_map(|module| Some((module.file, module.library?))).collect();
        Globals { program, values: History(FxHashMap::default()), imports: History(FxHashMap::default()), library }
    }

    pub fn is_library(&self, file: FileId) -> bool {
        self.library.contains_key(&file)
    }

    pub fn define(&mut self, file: FileId, name: Name, from: u32, value: Value) {
        self.values.define(file, name, from, value);
    }

    pub fn import(&mut self, alias: Ident, imported: FileId) {
        self.imports.define(alias.span.file, alias.name, alias.span.end, imported);
    }

    /// The last definition of a name in a file.
    pub fn exported(&self, file: FileId, name: Name) -> Option<Value> {
        self.member(file, name, u32::MAX)
    }

    pub fn prelude(&self, name: Name) -> Option<Value> {
        self.exported(self.program.modules[0].file, name)
    }

    /// What a path that is no local variable means where it stands, and the file that defines it.
    pub fn resolve(&self, Path { module, name }: Path) -> (Value, FileId) {
        let (file, offset) = (name.span.file, name.span.start);
        let found = match module {
            Some(module) => {
                let in_library = || self.library.iter().find(|entry| *entry.1 == module.name).map(|entry| entry.0);
                let home = *self.imports.at(file, module.name, offset).or_else(in_library).expect("checked to exist");
                self.exported(home, name.name).map(|value| (value, home))
            }
            None => (self.member(file, name.name, offset).map(|value| (value, file)))
                .or_else(|| Some((self.prelude(name.name)?, self.program.modules[0].file))),
        };
        found.expect("checked to be defined")
    }

    fn member(&self, file: FileId, name: Name, offset: u32) -> Option<Value> {
        self.values.at(file, name, offset).cloned().or_else(|| {
            let (module, name) = (&self.program.names[*self.library.get(&file)?], &self.program.names[name]);
            let is_prelude = file == self.program.modules[0].file;
            let found = primitive::find(&if is_prelude { name.to_owned() } else { format!("{module}.{name}") })?;
            Some(Value::builtin(Builtin::Primitive(found)))
        })
    }
}
