//! Types as they are written, in signatures, annotations and declarations.
//!
//! Reading `r + {l: T}` or `r - {l: T}` unifies `r` with the kind that the kinding rules ask of it, so a signature
//! may leave those kinds out.

use rekind_frontend::syntax::{self, Ident, Path, TypeKind};
use rekind_frontend::{Diagnostic, Name, Span};
use rustc_hash::FxHashMap;

use super::Checker;
use super::scope::TypeName;
use crate::codes;
use crate::report::{Context, Site, count};
use crate::types::{Class, Field, Label, Node, RecordKind, Role, Scheme, Type, ensure_stack};

/// What the type variables of a written type mean.
#[derive(Default)]
pub struct TypeVariables {
    known: FxHashMap<Name, Type>,
    /// The declaration whose parameters these are. Without one, a new name is a new variable.
    owner: Option<Ident>,
    /// Names are looked up in the enclosing signatures first.
    is_annotation: bool,
}

impl TypeVariables {
    pub fn parameters(owner: Ident, parameters: impl Iterator<Item = (Name, Type)>) -> TypeVariables {
        TypeVariables { known: parameters.collect(), owner: Some(owner), is_annotation: false }
    }
}

/// A scheme, and what its variables' names stand for in it.
pub struct Signature {
    pub scheme: Scheme,
    pub variables: Vec<(Name, Type)>,
}

impl Checker<'_> {
    pub(super) fn signature(&mut self, written: &syntax::Scheme) -> Signature {
        let start = self.store.now();
        let mut variables = TypeVariables::default();
        let body = self.quietly(|this| {
            written.kinds.iter().for_each(|entry| this.kind_entry(entry, &mut variables));
            this.convert(written.body, &mut variables)
        });
        let variables: Vec<(Name, Type)> = variables.known.into_iter().collect();
        let parts: Vec<Type> = variables.iter().map(|variable| variable.1).collect();
        for &part in &parts {
            if let (Some(base), _) = self.store.flatten(part) {
                self.store.expose_present(base);
            }
        }
        // A variable that only `where` mentions is quantified too, though no use can tell.
        let all = self.store.tuple(&parts);
        self.store.generalize(start, all);
        Signature { scheme: self.store.generalize(start, body), variables }
    }

    /// The type in `(e : T)` or `(p : T)`.
    pub(super) fn annotation(&mut self, ty: syntax::TypeId) -> Type {
        self.written(ty, &mut TypeVariables { is_annotation: true, ..TypeVariables::default() })
    }

    pub(super) fn written(&mut self, ty: syntax::TypeId, variables: &mut TypeVariables) -> Type {
        self.quietly(|this| this.convert(ty, variables))
    }

    fn convert(&mut self, id: syntax::TypeId, variables: &mut TypeVariables) -> Type {
        let syntax::Type { kind, span } = &self.syntax()[id];
        ensure_stack(|| match kind {
            TypeKind::Error => Type::ERROR,
            TypeKind::Variable(name) => self.type_variable(Ident { name: *name, span: *span }, variables),
            TypeKind::Named { path, arguments } => self.named_type(*path, arguments, *span, variables),
            TypeKind::Tuple(items) => {
                let items: Vec<Type> = items.iter().map(|&item| self.convert(item, variables)).collect();
                self.store.tuple(&items)
            }
            TypeKind::Function { parameter, result } => {
                let (parameter, result) = (self.convert(*parameter, variables), self.convert(*result, variables));
                self.store.function(parameter, result)
            }
            TypeKind::Record(fields) => {
                let fields = fields.iter().map(|field| self.written_field(field, variables)).collect();
                let origin = self.store.origin(*span, Role::Written);
                self.store.closed(fields, origin)
            }
            TypeKind::Extension { base, fields } | TypeKind::Contraction { base, fields } => {
                let is_extension = matches!(kind, TypeKind::Extension { .. });
                let mut record = self.convert(*base, variables);
                for written in fields {
                    let (label, field) = self.written_field(written, variables);
                    let kinded =
                        if is_extension { self.store.lacking(label, field) } else { self.store.having(label, field) };
                    let span =
                        if self.store.is_record(record) { written.label.span } else { self.syntax()[*base].span };
                    record = match self.unify(kinded, record, written_site(span)) {
                        false => Type::ERROR,
                        true if is_extension => self.store.extension(record, label, field),
                        true => self.store.contraction(record, label, field.origin),
                    };
                }
                record
            }
        })
    }

    fn written_field(
        &mut self,
        field: &syntax::Field<syntax::TypeId>,
        variables: &mut TypeVariables,
    ) -> (Label, Field) {
        let ty = self.convert(field.value, variables);
        self.field(field.label, ty, Role::Written)
    }

    fn type_variable(&mut self, Ident { name, span }: Ident, variables: &mut TypeVariables) -> Type {
        let outer = self.signature_variables.get(&name).filter(|_| variables.is_annotation);
        if let Some(&ty) = outer.or(variables.known.get(&name)) {
            return ty;
        }
        let text = self.text(name);
        let meant = match text {
            "int" => Some("`Int`"),
            "float" => Some("`Float`"),
            "bool" | "boolean" => Some("`Bool`"),
            "string" | "str" => Some("`String`"),
            "number" => Some("`Int` or `Float`"),
            _ => None,
        };
        let ty = match (variables.owner, meant) {
            (None, None) => self.store.fresh(),
            // It is a legal variable, but one that accepts every type is not what anybody means by it.
            (None, Some(meant)) => {
                let message = format!("`{text}` is a type variable, and stands for any type");
                let warning = Diagnostic::warning(codes::TYPE_LIKE_VARIABLE, span, message);
                self.emit(warning.help(format!("types start with a capital: did you mean {meant}?")));
                self.store.fresh()
            }
            (Some(owner), _) => {
                let owner = self.text(owner.name);
                let message = format!("the type variable `{text}` is not a parameter of `{owner}`");
                self.emit(Diagnostic::error(codes::UNKNOWN_TYPE_VARIABLE, span, message).help(match meant {
                    Some(meant) => format!("types start with a capital: did you mean {meant}?"),
                    None => format!("declare it after the name: `{owner} {text} = …`"),
                }));
                Type::ERROR
            }
        };
        variables.known.insert(name, ty);
        ty
    }

    fn named_type(
        &mut self,
        path: Path,
        written: &[syntax::TypeId],
        span: Span,
        variables: &mut TypeVariables,
    ) -> Type {
        let meaning = self.type_name(path);
        let arguments: Vec<Type> = written.iter().map(|&argument| self.convert(argument, variables)).collect();
        let arity = match &meaning {
            None => return Type::ERROR,
            Some(TypeName::Data(data)) => self.store.data(*data).arity(),
            Some(TypeName::Alias { parameters, .. }) => parameters.len(),
        };
        let name = self.text(path.name.name);
        match meaning {
            Some(TypeName::Data(data)) if arity == arguments.len() => self.store.named(data, &arguments),
            Some(TypeName::Alias { parameters: mut parts, body, scheme }) if arity == arguments.len() => {
                parts.push(body);
                self.store.instantiate_with(scheme, &mut parts);
                let fits = (0..arity).all(|index| {
                    let span = self.syntax()[written[index]].span;
                    self.unify(parts[index], arguments[index], Site { span, expr: None, context: Context::Alias(name) })
                });
                if fits { parts[arity] } else { Type::ERROR }
            }
            _ => {
                let message = format!("`{name}` takes {}, but has {}", count(arity, "type argument"), arguments.len());
                let mut diagnostic = Diagnostic::error(codes::TYPE_ARITY, span, message);
                if arguments.len() > arity && arity > 0 {
                    diagnostic = diagnostic.help("an argument that has arguments needs brackets: `List (Option Int)`");
                }
                self.emit(diagnostic);
                Type::ERROR
            }
        }
    }

    fn kind_entry(&mut self, entry: &syntax::KindEntry, variables: &mut TypeVariables) {
        let variable = self.type_variable(entry.variable, variables);
        let (reason, site) = ((entry.span, Role::Written), written_site(entry.span));
        match &entry.kind {
            syntax::Kind::Num => self.require(variable, Class::Num, reason, site),
            syntax::Kind::Data => self.require(variable, Class::Data, reason, site),
            syntax::Kind::Record { present, absent } => {
                let present = present.iter().map(|field| self.written_field(field, variables)).collect();
                let absent = absent.iter().map(|field| {
                    let written = field.value.map(|ty| self.convert(ty, variables));
                    let ty =
                        if self.store.is_strict() { written.unwrap_or_else(|| self.store.fresh()) } else { Type::UNIT };
                    self.field(field.label, ty, Role::Written)
                });
                let absent = absent.collect();
                let kind =
                    RecordKind { present: self.store.fields_from(present), absent: self.store.fields_from(absent) };
                let kinded = self.store.fresh_record(kind);
                self.unify(kinded, variable, site)
            }
        };
    }

    /// An instance of a signature whose variables are rigid, and what their names stand for in it.
    pub(super) fn rigid_instance(&mut self, signature: &Signature) -> Signature {
        let mut parts: Vec<Type> = signature.variables.iter().map(|variable| variable.1).collect();
        let (body, rigid) = self.store.instantiate_with(signature.scheme, &mut parts);
        let variables: Vec<(Name, Type)> = signature.variables.iter().map(|it| it.0).zip(parts).collect();
        let bases = variables.iter().filter_map(|&(name, ty)| Some((self.store.flatten(ty).0?, name)));
        let names: FxHashMap<Type, Name> = bases.collect();
        for variable in self.store.list(rigid).to_vec() {
            if let Node::Variable(_) = self.store.node(variable) {
                let name = match names.get(&variable) {
                    Some(&name) => self.label(name),
                    None => self.store.label("_", "_"),
                };
                self.store.make_rigid(variable, name);
            }
        }
        self.store.trace_instance(body, rigid);
        Signature { scheme: Scheme { variables: rigid, body }, variables }
    }
}

fn written_site(span: Span) -> Site<'static> {
    Site { span, expr: None, context: Context::Written }
}
