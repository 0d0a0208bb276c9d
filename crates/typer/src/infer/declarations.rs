//! Modules, imports, data types and aliases.

use rekind_frontend::syntax::{self, DeclarationKind, Ident};
use rekind_frontend::{Diagnostic, ModuleId};

use super::Checker;
use super::scope::TypeName;
use super::written::TypeVariables;
use crate::codes;
use crate::types::{DataId, DataType, Type};

impl Checker<'_> {
    pub(super) fn module(&mut self, id: ModuleId) {
        self.module = id;
        self.scopes.enter_module(self.program, id);
        for declaration in &self.program.modules[id.0 as usize].declarations {
            if self.has_stopped {
                return;
            }
            self.reported.clear();
            match &declaration.kind {
                DeclarationKind::Let(definition) => {
                    let definition = self.definition(definition);
                    self.tree.definitions.push((id, definition));
                    self.store.trace_line(String::new);
                }
                DeclarationKind::Types(types) => self.data_types(types),
                DeclarationKind::Alias { name, parameters, body } => self.alias(*name, parameters, *body),
                DeclarationKind::Import { alias, module, .. } => self.import(*alias, *module),
            }
            self.check_limits(declaration.span);
        }
    }

    fn import(&mut self, alias: Ident, module: Option<ModuleId>) {
        let space = module.map(|module| module.0 as usize);
        self.scopes.here().modules.insert(alias.name, space);
        for meaning in space.iter().flat_map(|&space| self.scopes.spaces[space].types.values()) {
            if let TypeName::Data(data) = meaning {
                self.store.data_mut(*data).qualifier = Some(self.program.names[alias.name].into());
            }
        }
    }

    fn data_types(&mut self, types: &[syntax::DataType]) {
        self.check_distinct(types.iter().map(|data| data.name), "among these types");
        let constructors = types.iter().flat_map(|data| &data.constructors);
        self.check_distinct(constructors.map(|constructor| constructor.name), "among these constructors");
        let mut group = Vec::new();
        for data in types {
            let opaque = DataType::opaque(self.text(data.name.name), data.parameters.len());
            group.push(self.store.declare(DataType { span: Some(data.name.span), ..opaque }));
            self.scopes.here().types.insert(data.name.name, TypeName::Data(group[group.len() - 1]));
        }
        for (data, &id) in types.iter().zip(&group) {
            self.constructors(data, id);
        }
        self.store.find_contents(&group);
    }

    fn constructors(&mut self, data: &syntax::DataType, id: DataId) {
        let (mut variables, mut parameters) = self.parameters(data.name, &data.parameters);
        let mut constructors = Vec::new();
        for (tag, constructor) in data.constructors.iter().enumerate() {
            let arguments: Vec<Type> =
                constructor.arguments.iter().map(|&ty| self.written(ty, &mut variables)).collect();
            constructors.push((self.text(constructor.name.name).into(), arguments));
            self.scopes.here().constructors.insert(constructor.name.name, (id, tag as u32));
        }
        if let Some(index) = parameters.iter().position(|&parameter| self.store.is_record(parameter)) {
            let Ident { name, span } = data.parameters[index];
            let message = format!("a data type cannot apply `+` or `-` to its parameter `{}`", self.text(name));
            let help = "take the whole record as the parameter, and extend it where the type is used";
            self.emit(Diagnostic::error(codes::EXTENSIBLE_DATA, span, message).help(help));
            parameters.fill_with(|| self.store.fresh());
            constructors.iter_mut().for_each(|(_, arguments)| arguments.fill(Type::ERROR));
        }
        self.store.define(id, &parameters, constructors);
    }

    fn alias(&mut self, name: Ident, parameters: &[Ident], body: syntax::TypeId) {
        let start = self.store.now();
        let (mut variables, parameters) = self.parameters(name, parameters);
        self.defining.push(name);
        let body = self.written(body, &mut variables);
        self.defining.pop();
        let whole = self.store.tuple(&[&parameters[..], &[body]].concat());
        let scheme = self.store.generalize(start, whole);
        self.scopes.here().types.insert(name.name, TypeName::Alias { parameters, body, scheme });
    }

    fn parameters(&mut self, owner: Ident, names: &[Ident]) -> (TypeVariables, Vec<Type>) {
        self.check_distinct(names.iter().copied(), "among these parameters");
        let types: Vec<Type> = names.iter().map(|_| self.store.fresh()).collect();
        (TypeVariables::parameters(owner, names.iter().map(|it| it.name).zip(types.iter().copied())), types)
    }
}
