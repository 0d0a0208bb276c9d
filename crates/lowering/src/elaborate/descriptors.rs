//! Types as the runtime describes them: the evidence for `Data`, and the signatures of entries.

use std::sync::Arc;

use rekind_runtime::types as runtime;
use rekind_runtime::{Type as Descriptor, TypeId};
use rekind_typer::Checked;
use rekind_typer::types::{Class, DataId, Field, Label, Node, Type, ensure_stack};
use rustc_hash::FxHashMap;

use super::Elaborator;
use crate::indexed::{ParamId, TypeTerm};

/// The most fields that the record types which a program compares, shows or exchanges may have together.
const MAX_DESCRIBED_FIELDS: usize = 10_000_000;

pub struct Descriptors {
    /// Types that mention no variable.
    ground: FxHashMap<Type, TypeId>,
    data: FxHashMap<DataId, runtime::DataId>,
    /// Data types that have a number, and whose constructors are yet to be described.
    undeclared: Vec<DataId>,
    map: Option<DataId>,
    fields: usize,
    /// The opaque types that stand for what a program does not name of its input.
    pub remainders: FxHashMap<DataId, runtime::RemainderId>,
    /// The remainder of each record variable that only decoding can fill.
    decoded: FxHashMap<Type, runtime::RemainderId>,
}

/// One descriptor under construction.
#[derive(Default)]
struct Template {
    arguments: Vec<ParamId>,
    /// The parts that mention a variable.
    open: FxHashMap<Type, TypeId>,
    /// How often a variable has been met.
    variables: usize,
}

impl Descriptors {
    pub fn new(source: &rekind_frontend::Program, checked: &Checked) -> Descriptors {
        let known = [("Option", runtime::DataId::OPTION), ("Result", runtime::DataId::RESULT)];
        Descriptors {
            ground: FxHashMap::default(),
            data: known.into_iter().filter_map(|(name, id)| Some((checked.prelude_type(source, name)?, id))).collect(),
            undeclared: Vec::new(),
            fields: 0,
            map: checked.prelude_type(source, "Map"),
            remainders: FxHashMap::default(),
            decoded: FxHashMap::default(),
        }
    }
}

impl Elaborator<'_> {
    pub(super) fn descriptor(&mut self, ty: Type) -> TypeTerm {
        let mut template = Template::default();
        TypeTerm { template: self.describe(ty, &mut template), arguments: template.arguments }
    }

    /// Describes the constructors of every data type that a descriptor has mentioned.
    pub(super) fn declare_data_types(&mut self) {
        while let Some(id) = self.descriptors.undeclared.pop() {
            let data = self.store.data(id).clone();
            let mut template = Template::default();
            for (position, &parameter) in self.store.list(data.parameters).iter().enumerate() {
                template.open.insert(parameter, self.output.types.intern(Descriptor::Parameter(position as u32)));
            }
            let constructors = data.constructors.iter().map(|constructor| runtime::Constructor {
                name: constructor.name.to_string(),
                arguments: constructor
                    .arguments
                    .iter()
                    .map(|&argument| self.describe(argument, &mut template))
                    .collect(),
            });
            let constructors = constructors.collect();
            self.output.types.data[self.descriptors.data[&id].0 as usize].constructors = constructors;
        }
    }

    fn describe(&mut self, ty: Type, template: &mut Template) -> TypeId {
        let ty = self.store.find(ty);
        if let Some(&id) = self.descriptors.ground.get(&ty) {
            return id;
        }
        if let Some(&id) = template.open.get(&ty) {
            template.variables += 1;
            return id;
        }
        let before = template.variables;
        let descriptor = ensure_stack(|| self.describe_node(ty, template));
        let id = self.output.types.intern(descriptor);
        if template.variables == before { &mut self.descriptors.ground } else { &mut template.open }.insert(ty, id);
        id
    }

    fn describe_node(&mut self, ty: Type, template: &mut Template) -> Descriptor {
        match self.store.node(ty) {
            _ if self.refusal.is_some() => Descriptor::Int,
            Node::Variable(variable) => {
                template.variables += 1;
                match self.evidence.in_scope.get(&ty).and_then(|parameters| parameters.descriptor) {
                    Some(parameter) => {
                        template.arguments.push(parameter);
                        Descriptor::Parameter(template.arguments.len() as u32 - 1)
                    }
                    None if variable.class == Class::Num => Descriptor::Float,
                    None if variable.class == Class::Data && !self.store.is_record(ty) => Descriptor::Json,
                    None => self.least_record(ty, template),
                }
            }
            Node::Record(_) => {
                let (base, fields) = self.store.flatten(ty);
                match base.filter(|base| self.evidence.in_scope.get(base).is_some_and(|it| it.descriptor.is_some())) {
                    Some(base) if fields.is_empty() => {
                        let base = self.describe(base, template);
                        self.output.types.get(base).clone()
                    }
                    Some(base) => Descriptor::Edited {
                        base: self.describe(base, template),
                        removed: Arc::default(),
                        added: self.describe_fields(fields, template),
                    },
                    None => {
                        template.variables += usize::from(base.is_some());
                        self.least_record(ty, template)
                    }
                }
            }
            Node::Error | Node::Link(_) => Descriptor::Record(Arc::default()),
            node => {
                let parts: Vec<TypeId> =
                    self.store.children(ty).into_iter().map(|it| self.describe(it, template)).collect();
                match node {
                    Node::Named(data, _) => self.describe_named(data, parts),
                    Node::Function(..) => Descriptor::Function(parts[0], parts[1]),
                    _ => Descriptor::Tuple(parts.into()),
                }
            }
        }
    }

    /// A record whose base, if it has one, was never determined.
    fn least_record(&mut self, ty: Type, template: &mut Template) -> Descriptor {
        let fields = self.describe_fields(self.store.known_fields(ty), template);
        let Some(base) = self.store.flatten(ty).0.filter(|&base| self.class(base) == Class::Data) else {
            return Descriptor::Record(fields);
        };
        let id = match self.descriptors.decoded.get(&base) {
            Some(&id) => id,
            None => self.remainder(base, &[self.store.known_fields(base)]),
        };
        self.descriptors.decoded.insert(base, id);
        let remainder = (runtime::REMAINDER_LABEL.into(), self.output.types.intern(Descriptor::Remainder(id)));
        Descriptor::Record(fields.iter().cloned().chain([remainder]).collect())
    }

    fn describe_named(&mut self, data: DataId, arguments: Vec<TypeId>) -> Descriptor {
        match data {
            DataId::INT => Descriptor::Int,
            DataId::FLOAT => Descriptor::Float,
            DataId::BOOL => Descriptor::Bool,
            DataId::STRING => Descriptor::String,
            DataId::JSON => Descriptor::Json,
            DataId::LIST => Descriptor::List(arguments[0]),
            DataId::ARRAY => Descriptor::Array(arguments[0]),
            _ if self.descriptors.map == Some(data) => Descriptor::Map(arguments[0], arguments[1]),
            _ if let Some(&remainder) = self.descriptors.remainders.get(&data) => Descriptor::Remainder(remainder),
            _ => {
                let id = self.descriptors.data.entry(data).or_insert_with(|| {
                    let declared = &mut self.output.types.data;
                    declared.push(runtime::DataType {
                        name: self.store.data(data).name.to_string(),
                        constructors: Vec::new(),
                    });
                    self.descriptors.undeclared.push(data);
                    runtime::DataId(declared.len() as u32 - 1)
                });
                Descriptor::Data(*id, arguments.into())
            }
        }
    }

    fn describe_fields(&mut self, fields: Vec<(Label, Field)>, template: &mut Template) -> Arc<runtime::Fields> {
        self.descriptors.fields += fields.len();
        if self.descriptors.fields > MAX_DESCRIBED_FIELDS {
            let message =
                format!("the record types that are compared or shown have over {MAX_DESCRIBED_FIELDS} fields in all");
            self.refuse(self.output.sites[self.output.sites.len() - 1], message);
        }
        fields
            .into_iter()
            .map(|(label, field)| (self.store.text(label).clone(), self.describe(field.ty, template)))
            .collect()
    }
}
