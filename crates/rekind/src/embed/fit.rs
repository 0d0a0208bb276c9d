//! Compares the host's types with a program's, when a function is bound.

use std::fmt::Write;

use rekind_runtime::types::{Fields, RemainderId};
use rekind_runtime::{Type, TypeId, Types};
use rekind_spelling::{NameKind, label, nearest};

use super::mismatch::Mismatch;
use super::probe::{HostField, HostType};

fn near_spelling<'a>(name: &str, others: impl Iterator<Item = &'a str>, owner: &str) -> Option<String> {
    let near = nearest(NameKind::HostField, name, others)?;
    Some(format!("{owner} has `{}`", label(near)))
}

pub struct Fit<'a> {
    types: &'a mut Types,
    /// For each remainder that is known, the host's fields that travel in it.
    passing: Vec<(RemainderId, Vec<HostField>)>,
}

impl<'a> Fit<'a> {
    pub fn new(types: &'a mut Types) -> Fit<'a> {
        Fit { types, passing: Vec::new() }
    }

    /// Whether each value of the host's type can be given to the program.
    pub fn argument(&mut self, host: &HostType, of: TypeId) -> Result<(), Mismatch> {
        if let Some(item) = self.types.option_item(of) {
            return self.argument(if let HostType::Option(inner) = host { inner } else { host }, item);
        }
        match (host, self.types.get(of).clone()) {
            (HostType::Unknown, _) | (_, Type::Json) => Ok(()),
            (HostType::Int { .. }, Type::Int) | (HostType::Bool, Type::Bool) | (HostType::String, Type::String) => {
                Ok(())
            }
            // A number that the program leaves open is a `Float` until the annotation says otherwise.
            (HostType::Int { .. } | HostType::Float, Type::Float) => Ok(()),
            (HostType::Sequence(host), Type::List(item) | Type::Array(item)) => {
                self.argument(host, item).map_err(|mismatch| mismatch.under_index(""))
            }
            (HostType::Tuple(hosts), Type::List(item) | Type::Array(item)) => {
                self.each(hosts, &vec![item; hosts.len()], Self::argument)
            }
            (HostType::Tuple(hosts), Type::Tuple(items)) if hosts.len() == items.len() => {
                self.each(hosts, &items, Self::argument)
            }
            (HostType::Map(host_key, host_value), Type::Map(key, value)) => {
                self.argument(host_key, key).and(self.argument(host_value, value)).map_err(|it| it.under_index(""))
            }
            (HostType::Map(key, _), Type::Record(_)) if **key == HostType::String => Ok(()),
            (HostType::Struct(hosts), Type::Record(fields)) => self.argument_fields(hosts, &fields),
            (HostType::Enum(variants), Type::String) if variants.iter().all(|variant| variant.1.is_empty()) => Ok(()),
            (HostType::String, Type::Data(..)) => Ok(()),
            (HostType::Enum(variants), Type::Data(..)) => variants.iter().try_for_each(|(name, hosts)| {
                let Some(tag) = constructor_tag(self.types, of, name) else {
                    return Err(Mismatch::given(self.types.describe(of), format!("an enum with the variant `{name}`")));
                };
                self.variant(name, hosts, of, tag, Self::argument)
            }),
            _ => Err(Mismatch::given(self.types.describe(of), host.describe())),
        }
    }

    fn argument_fields(&mut self, hosts: &[HostField], fields: &Fields) -> Result<(), Mismatch> {
        let (named, remainder) = self.types.split_remainder(fields);
        let is_named = |host: &&HostField| named.iter().any(|field| *field.0 == *host.name);
        let unnamed: Vec<HostField> = hosts.iter().filter(|host| !is_named(host)).cloned().collect();
        for (name, of) in named {
            let outcome = match hosts.iter().find(|host| *host.name == **name) {
                Some(host) => self.argument(&host.of, *of),
                None => Err(Mismatch::new("the program needs it, but the host's struct lacks it")
                    .with_help(near_spelling(name, unnamed.iter().map(|host| host.name), "the struct"))),
            };
            outcome.map_err(|mismatch| mismatch.under_field(name))?;
        }
        let Some(remainder) = remainder else { return Ok(()) };
        let absent = &self.types.remainder(remainder).absent;
        if let Some(host) = unnamed.iter().find(|host| absent.iter().any(|label| *label.0 == *host.name)) {
            return Err(already_there(host.name));
        }
        self.passing.push((remainder, unnamed));
        Ok(())
    }

    /// Whether each value of the program's type can be read as the host's, as far as types tell.
    pub fn result(&mut self, host: &HostType, of: TypeId) -> Result<(), Mismatch> {
        match (host, self.types.get(of).clone()) {
            (HostType::Unknown, _) | (_, Type::Json) => Ok(()),
            (HostType::Option(host), _) => self.result(host, self.types.option_item(of).unwrap_or(of)),
            (HostType::Int { .. } | HostType::Float, Type::Int) | (HostType::Float, Type::Float) => Ok(()),
            (HostType::Bool, Type::Bool) | (HostType::String | HostType::Enum(_), Type::String) => Ok(()),
            (HostType::Sequence(host), Type::List(item) | Type::Array(item)) => {
                self.result(host, item).map_err(|mismatch| mismatch.under_index(""))
            }
            (HostType::Tuple(hosts), Type::List(item) | Type::Array(item)) => {
                self.each(hosts, &vec![item; hosts.len()], Self::result)
            }
            (HostType::Tuple(hosts), Type::Tuple(items)) if hosts.len() == items.len() => {
                self.each(hosts, &items, Self::result)
            }
            (HostType::Map(host_key, host_value), Type::Map(key, value)) => {
                self.result(host_key, key).and(self.result(host_value, value)).map_err(|it| it.under_index(""))
            }
            (HostType::Map(_, host), Type::Record(fields)) => {
                let named = self.types.split_remainder(&fields).0;
                named.iter().try_for_each(|(name, of)| self.result(host, *of).map_err(|it| it.under_field(name)))
            }
            (HostType::Struct(hosts), Type::Record(fields)) => self.result_fields(hosts, &fields),
            (HostType::Enum(variants), Type::Data(data, _)) => {
                (0..).zip(self.types.data_type(data).constructors.clone()).try_for_each(|(tag, case)| {
                    let Some((name, hosts)) = variants.iter().find(|variant| variant.0 == case.name) else {
                        return Err(Mismatch::new(format!(
                            "the program can give `{}`, but the host's enum lacks it",
                            case.name
                        )));
                    };
                    self.variant(name, hosts, of, tag, Self::result)
                })
            }
            _ => Err(wanted(host, self.types.describe(of))),
        }
    }

    fn result_fields(&mut self, hosts: &[HostField], fields: &Fields) -> Result<(), Mismatch> {
        let (named, remainder) = self.types.split_remainder(fields);
        let passing = match remainder {
            Some(id) => self.passing.iter().find(|known| known.0 == id).map(|known| known.1.clone()),
            None => Some(Vec::new()),
        };
        hosts.iter().try_for_each(|host| {
            let passed = passing.as_ref().map(|passing| passing.iter().find(|passed| passed.name == host.name));
            let outcome = match (named.iter().find(|field| *field.0 == *host.name), passed) {
                (Some(field), _) => self.result(&host.of, field.1),
                (None, Some(Some(passed))) if are_unlike(&passed.of, &host.of) => {
                    Err(wanted(&host.of, passed.of.describe()))
                }
                (None, Some(None)) if host.is_required => {
                    Err(Mismatch::new("the host's struct needs it, but the program's record lacks it")
                        .with_help(near_spelling(host.name, named.iter().map(|field| &*field.0), "the record")))
                }
                (None, _) => Ok(()),
            };
            outcome.map_err(|mismatch| mismatch.under_field(host.name))
        })
    }

    fn variant(
        &mut self,
        name: &str,
        hosts: &[HostType],
        of: TypeId,
        tag: u32,
        fit: Check<'a>,
    ) -> Result<(), Mismatch> {
        let arguments = self.types.arguments(of, tag).to_vec();
        if arguments.len() != hosts.len() {
            let (own, host) = (arguments.len(), hosts.len());
            return Err(Mismatch::new(format!(
                "`{name}` holds {own} values in the program, but {host} in the host's enum"
            )));
        }
        hosts.iter().zip(arguments).try_for_each(|(host, of)| fit(self, host, of).map_err(|it| it.under_field(name)))
    }

    fn each(&mut self, hosts: &[HostType], items: &[TypeId], fit: Check<'a>) -> Result<(), Mismatch> {
        (0..hosts.len()).try_for_each(|at| fit(self, &hosts[at], items[at]).map_err(|it| it.under_index(at)))
    }
}

type Check<'a> = fn(&mut Fit<'a>, &HostType, TypeId) -> Result<(), Mismatch>;

fn wanted(host: &HostType, given: impl std::fmt::Display) -> Mismatch {
    Mismatch::new(format!("the host needs {}, but the program gives {given}", host.describe()))
}

pub fn already_there(name: &str) -> Mismatch {
    let mismatch = Mismatch::new("the program adds it, but the host gives it already").under_field(name);
    mismatch.with_help(Some("to replace a field, use `with`".into()))
}

pub fn constructor_tag(types: &Types, of: TypeId, name: &str) -> Option<u32> {
    let &Type::Data(data, _) = types.get(of) else { return None };
    (0..).zip(&types.data_type(data).constructors).find(|(_, case)| case.name == name).map(|(tag, _)| tag)
}

/// Whether a scalar that passes through the program unread is of another sort than the host reads back.
fn are_unlike(given: &HostType, read: &HostType) -> bool {
    let is_scalar =
        |of: &HostType| matches!(of, HostType::Int { .. } | HostType::Float | HostType::Bool | HostType::String);
    let widens = matches!((given, read), (HostType::Int { .. }, HostType::Float));
    is_scalar(given) && is_scalar(read) && given.describe() != read.describe() && !widens
}

/// Writes a type annotation that tells the program what it leaves open and the host's type decides: whether a number
/// is an `Int`, and which scalar an unread value is. All else is left to type variables.
pub struct Annotator<'a> {
    types: &'a mut Types,
    variables: usize,
    /// What to report if each decision so far turns out to contradict the program.
    pub decisions: Vec<Mismatch>,
    /// Decisions after this many are left out.
    limit: usize,
}

impl<'a> Annotator<'a> {
    pub fn new(types: &'a mut Types, limit: usize) -> Annotator<'a> {
        Annotator { types, variables: 0, decisions: Vec::new(), limit }
    }

    fn variable(&mut self) -> String {
        self.variables += 1;
        format!("t{}", self.variables)
    }

    /// `host` has been found to fit `of`.
    pub fn annotation(&mut self, host: &HostType, of: TypeId) -> String {
        if let Some(item) = self.types.option_item(of) {
            return format!(
                "(Option {})",
                self.annotation(if let HostType::Option(inner) = host { inner } else { host }, item)
            );
        }
        match (host, self.types.get(of).clone()) {
            (HostType::Int { .. }, Type::Float) | (HostType::Int { is_wide: false }, Type::Json) => {
                self.decide("Int", host, of)
            }
            (HostType::Float, Type::Float | Type::Json) => self.decide("Float", host, of),
            (HostType::Bool, Type::Json) => self.decide("Bool", host, of),
            (HostType::String, Type::Json) => self.decide("String", host, of),
            (HostType::Sequence(host), Type::List(item)) => format!("(List {})", self.item(host, item, "")),
            (HostType::Sequence(host), Type::Array(item)) => format!("(Array {})", self.item(host, item, "")),
            (HostType::Tuple(hosts), Type::List(_) | Type::Array(_)) if !hosts.is_empty() => {
                self.annotation(&HostType::Sequence(hosts[0].clone().into()), of)
            }
            (HostType::Map(host_key, host_value), Type::Map(key, value)) => {
                format!("(Map {} {})", self.item(host_key, key, ""), self.item(host_value, value, ""))
            }
            (HostType::Tuple(hosts), Type::Tuple(items)) => {
                let parts: Vec<String> = (0..hosts.len()).map(|at| self.item(&hosts[at], items[at], at)).collect();
                format!("({})", parts.join(", "))
            }
            (HostType::Struct(_) | HostType::Map(..), Type::Record(fields)) => self.record(host, &fields),
            _ => self.variable(),
        }
    }

    fn record(&mut self, host: &HostType, fields: &Fields) -> String {
        let mut text = format!("({} + {{", self.variable());
        let named = self.types.split_remainder(fields).0;
        for (name, of) in named {
            let field = match host {
                HostType::Struct(hosts) => hosts.iter().find(|host| *host.name == **name).map(|host| &host.of),
                HostType::Map(_, value) => Some(&**value),
                _ => None,
            };
            let part = self.within(field.unwrap_or(&HostType::Unknown), *of, |it| it.under_field(name));
            let _ = write!(text, "{}: {part}, ", label(name));
        }
        if named.is_empty() { self.variable() } else { text + "})" }
    }

    fn item(&mut self, host: &HostType, of: TypeId, index: impl std::fmt::Display) -> String {
        self.within(host, of, |mismatch| mismatch.under_index(&index))
    }

    fn within(&mut self, host: &HostType, of: TypeId, place: impl Fn(Mismatch) -> Mismatch) -> String {
        let before = self.decisions.len();
        let text = self.annotation(host, of);
        let inner = self.decisions.split_off(before);
        self.decisions.extend(inner.into_iter().map(place));
        text
    }

    fn decide(&mut self, name: &str, host: &HostType, of: TypeId) -> String {
        if self.decisions.len() == self.limit {
            return self.variable();
        }
        let needed = match (host, self.types.get(of)) {
            (HostType::Int { .. }, Type::Float) => "Float",
            (HostType::Float, Type::Float) => "Int",
            _ => "the type of another value",
        };
        self.decisions.push(Mismatch::given(needed.into(), host.describe()));
        name.into()
    }
}
