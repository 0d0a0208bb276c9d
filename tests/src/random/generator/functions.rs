//! Lambdas, and definitions of functions that are not recursive.
//!
//! A definition may be polymorphic. For each of its type variables it takes a parameter that is the variable's witness,
//! from which the body can always get a value of that type. Here `w2` is the witness of a row variable:
//!
//! ```text
//! f1 : (Int -> ((t8 + {a: Int}) -> (t8 + {b: Int}))) where t8 :: {{|| a, b}} = fun v3 w2 ->
//!     {...(w2 \\ a), b = v3}
//! ```

use std::collections::BTreeSet;

use super::Generator;
use super::scope::{AccessPath, Witness};
use crate::random::callable::{Callable, Parameter};
use crate::random::tree::Node;
use crate::random::types::{Class, Fields, Kind, Type, TypeVariable};

/// How the definition of a function is written.
#[derive(Clone, Copy)]
enum DefinitionForm {
    /// The form `f = let v = … in fun x -> …`, which does some work before it takes its arguments.
    LetThenLambda,
    /// The form `f = {run = let v = … in fun x -> …}`, which is called as `f.run`.
    InRecord,
    /// The form `f : scheme = fun x -> …`.
    Annotated,
    /// The form `f x = …`.
    Plain,
}

impl DefinitionForm {
    const WEIGHTS: &[(Self, usize)] =
        &[(Self::LetThenLambda, 2), (Self::InRecord, 1), (Self::Annotated, 1), (Self::Plain, 6)];
}

/// What a new type variable ranges over.
#[derive(Clone, Copy)]
enum VariableForm {
    Row,
    Type,
    Number,
}

impl VariableForm {
    const WEIGHTS: &[(Self, usize)] = &[(Self::Row, 3), (Self::Type, 2), (Self::Number, 1)];
}

/// The type of a function that is being defined.
pub struct Signature {
    pub quantified: Vec<TypeVariable>,
    pub parameters: Vec<FormalParameter>,
    pub result: Type,
}

/// A parameter of a function that is being defined.
#[derive(Clone)]
pub struct FormalParameter {
    /// The name of the parameter if it is a witness. Any other parameter gets a name or a pattern when it is bound.
    witness_name: Option<String>,
    ty: Type,
}

impl Signature {
    /// Returns the parameters as a caller sees them.
    pub fn call_parameters(&self) -> Vec<Parameter> {
        self.parameters.iter().map(|parameter| Parameter::Value(parameter.ty.clone())).collect()
    }

    fn function_type(&self) -> Type {
        let parameter_types: Vec<Type> = self.parameters.iter().map(|parameter| parameter.ty.clone()).collect();
        Type::function(&parameter_types, &self.result)
    }
}

impl Generator {
    /// Writes a `fun` of a function type. It sometimes takes only the first parameters, and returns a function.
    pub(super) fn lambda(&mut self, ty: &Type, size: usize) -> Node {
        let (parameter_types, result) = ty.uncurried();
        let max_arity = parameter_types.len();
        let arity = if self.rng.percent(75) { max_arity } else { self.rng.between(1, max_arity) };
        let (taken, remaining) = parameter_types.split_at(arity);
        let body_type = Type::function(remaining, &result);
        self.scoped(|generator| {
            let patterns: Vec<String> = taken.iter().map(|ty| generator.binding_pattern(ty)).collect();
            let body = generator.function_body(&body_type, size.saturating_sub(1));
            Node::new(format!("(fun {} -> $)", patterns.join(" ")), [body])
        })
    }

    /// Writes the binding of a function that is not recursive, and brings the function into scope.
    pub(super) fn function_definition(&mut self, size: usize) -> Node {
        let name = self.fresh_name("f");
        let form = self.rng.pick_weighted(DefinitionForm::WEIGHTS);
        // Inside a polymorphic function, the type may mention variables that a signature of its own could not name.
        let can_annotate = self.scope.witnesses.is_empty();

        let checkpoint = self.scope.checkpoint();
        let early_binding = match form {
            DefinitionForm::LetThenLambda | DefinitionForm::InRecord => {
                Node::new("let $ in ", [self.binding(size / 3)]).optional()
            }
            DefinitionForm::Annotated | DefinitionForm::Plain => Node::text(""),
        };
        let signature = self.signature();
        let patterns = self.bind_parameters(&signature);
        let body = self.function_body(&signature.result, size);
        self.scope.roll_back(checkpoint);

        let template = match form {
            DefinitionForm::LetThenLambda => format!("{name} = $fun {patterns} ->\n    $"),
            DefinitionForm::InRecord => format!("{name} = {{run = $fun {patterns} ->\n    $}}"),
            DefinitionForm::Annotated if can_annotate => {
                let scheme = self.types.scheme_source(&signature.function_type(), &signature.quantified);
                format!("{name} : {scheme} = $fun {patterns} ->\n    $")
            }
            DefinitionForm::Annotated | DefinitionForm::Plain => format!("{name} {patterns} =\n    $$"),
        };
        let callee = match form {
            DefinitionForm::InRecord => format!("{name}.run"),
            _ => name,
        };
        let parameters = signature.call_parameters();
        self.scope.callables.push(Callable::new(&callee, signature.quantified, parameters, &signature.result));
        Node::new(template, [early_binding, body])
    }

    /// Writes the body of a function. More often than other expressions, it is a `let` or transforms a variable.
    fn function_body(&mut self, ty: &Type, size: usize) -> Node {
        match self.rng.below(10) {
            0..=4 if size > 3 => {
                let body = self.let_expression(ty, size, &|generator, size| generator.expression(ty, size));
                self.shrinkable(body, ty)
            }
            5 | 6 => match self.use_path_of_type(ty) {
                Some(path) if size > 0 => {
                    let body = self.transform(&path, size);
                    self.shrinkable(body, ty)
                }
                _ => self.expression(ty, size),
            },
            _ => self.expression(ty, size),
        }
    }

    /// Chooses the type of a new function, which has at least one parameter. The witnesses of its type variables are
    /// left in scope, and the caller must remove them after the body.
    pub(super) fn signature(&mut self) -> Signature {
        let mut quantified = Vec::new();
        let mut parameters = Vec::new();
        for _ in 0..self.rng.pick(&[0, 0, 1, 1, 1, 2, 2, 3]) {
            let witness = self.new_witness();
            quantified.push(witness.variable);
            let AccessPath { text, ty } = witness.path.clone();
            parameters.push(FormalParameter { witness_name: Some(text), ty });
            self.scope.witnesses.push(witness);
        }

        let min_others = if parameters.is_empty() { 1 } else { 0 };
        let max_others = if self.rng.percent(4) { 12 } else { 2 };
        for ty in self.any_types(min_others, max_others, 2) {
            parameters.push(FormalParameter { witness_name: None, ty });
        }
        self.rng.shuffle(&mut parameters);

        let some_parameter = self.rng.pick(&parameters);
        let result = self.result_type(some_parameter.ty);
        Signature { quantified, parameters, result }
    }

    /// Makes a new type variable, and a parameter to be its witness.
    fn new_witness(&mut self) -> Witness {
        let form = self.rng.pick_weighted(VariableForm::WEIGHTS);
        let kind = match form {
            VariableForm::Row => Kind { class: self.any_or_data_class(), absent: Some(BTreeSet::new()) },
            VariableForm::Type => Kind { class: self.any_or_data_class(), absent: None },
            VariableForm::Number => Kind { class: Class::Number, absent: None },
        };
        let variable = self.types.fresh_variable(kind);
        let ty = match form {
            VariableForm::Row => {
                let fields = self.any_fields(0, 3, 1);
                self.types.record(Some(variable), fields)
            }
            VariableForm::Type | VariableForm::Number => Type::Variable(variable),
        };
        Witness { variable, path: AccessPath { text: self.fresh_name("w"), ty } }
    }

    fn any_or_data_class(&mut self) -> Class {
        if self.rng.percent(35) { Class::Data } else { Class::Any }
    }

    /// Chooses the result type of a function. It mostly resembles the type of a parameter, so that the body can make
    /// the result from that argument.
    fn result_type(&mut self, parameter_type: Type) -> Type {
        let roll = self.rng.below(10);
        match (roll, parameter_type) {
            (0..=3, Type::Record(row, fields)) => {
                let mut fields = Fields::clone(&fields);
                // The numbered fields of a wide record all stay, so that only a few edits give the result.
                fields.retain(|label, _| label.starts_with('f') || self.rng.percent(70));
                fields.extend(self.any_fields(0, 2, 1));
                self.types.record(row, fields)
            }
            (0..=5, parameter_type) => parameter_type,
            (6, parameter_type) => Type::tuple([parameter_type, Type::Int]),
            _ => self.any_type(2),
        }
    }

    /// Brings the parameters of a function into scope, and returns their patterns with spaces between them.
    pub(super) fn bind_parameters(&mut self, signature: &Signature) -> String {
        let mut patterns = Vec::new();
        for FormalParameter { witness_name, ty } in &signature.parameters {
            match witness_name {
                Some(name) => {
                    self.scope.add_variable(AccessPath::new(name, ty));
                    patterns.push(name.clone());
                }
                None => patterns.push(self.binding_pattern(ty)),
            }
        }
        patterns.join(" ")
    }
}
