//! One-way matching of types, which finds the instance at which a polymorphic function gives or takes a certain type.
//!
//! Only the quantified variables of the general type are solved for. Every other variable stands for itself.
//!
//! ```text
//! general   (List a, r + {x: a})                   with a and r quantified
//! target    (List Int, {x: Int, y: Bool})
//! instance  a = Int, r = {y: Bool}
//! ```

use super::{Class, Fields, Substitution, Type, TypeContext, TypeVariable};

impl TypeContext {
    /// Tries to extend `instance`, a substitution for the `quantified` variables, so that it turns `general` into
    /// `target`. Returns whether it could. After a failure, `instance` may hold part of the attempt.
    pub fn match_type(
        &self,
        general: &Type,
        target: &Type,
        quantified: &[TypeVariable],
        instance: &mut Substitution,
    ) -> bool {
        Matcher { context: self, quantified, instance }.match_type(general, target)
    }
}

/// The state of one call of [`TypeContext::match_type`].
struct Matcher<'a> {
    context: &'a TypeContext,
    quantified: &'a [TypeVariable],
    instance: &'a mut Substitution,
}

impl Matcher<'_> {
    fn match_type(&mut self, general: &Type, target: &Type) -> bool {
        match (general, target) {
            (Type::Variable(variable), _) if self.quantified.contains(variable) => self.assign(*variable, target),
            (Type::Applied(constructor, parts), Type::Applied(target_constructor, target_parts)) => {
                constructor == target_constructor && self.match_all(parts, target_parts)
            }
            (Type::Record(row, fields), Type::Record(target_row, target_fields)) => {
                self.match_fields(fields, target_fields) && self.match_row(*row, fields, *target_row, target_fields)
            }
            _ => general == target,
        }
    }

    fn match_all(&mut self, parts: &[Type], target_parts: &[Type]) -> bool {
        parts.len() == target_parts.len()
            && parts.iter().zip(target_parts).all(|(part, target)| self.match_type(part, target))
    }

    /// Matches each field of the general record type against the target's field of the same label.
    fn match_fields(&mut self, fields: &Fields, target_fields: &Fields) -> bool {
        for (label, ty) in fields {
            let Some(target) = target_fields.get(label) else { return false };
            if !self.match_type(ty, target) {
                return false;
            }
        }
        true
    }

    /// Matches the row of the general record type against what is left of the target without the matched `fields`.
    fn match_row(
        &mut self,
        row: Option<TypeVariable>,
        fields: &Fields,
        target_row: Option<TypeVariable>,
        target_fields: &Fields,
    ) -> bool {
        let mut rest = target_fields.clone();
        rest.retain(|label, _| !fields.contains_key(label));
        match row {
            Some(row) if self.quantified.contains(&row) => {
                if let Some(absent) = &self.context.kind(row).absent
                    && absent.iter().any(|label| rest.contains_key(label))
                {
                    return false;
                }
                self.assign(row, &Type::Record(target_row, rest.into()))
            }
            _ => row == target_row && rest.is_empty(),
        }
    }

    /// Makes a variable stand for a type. Fails if the type is outside the variable's class, or if the variable already
    /// stands for another.
    fn assign(&mut self, variable: TypeVariable, ty: &Type) -> bool {
        let is_in_class = match self.context.kind(variable).class {
            Class::Any => true,
            Class::Data => self.context.is_data(ty),
            Class::Number => self.context.is_number(ty),
        };
        if !is_in_class {
            return false;
        }
        let assigned = self.instance.entry(variable).or_insert_with(|| ty.clone());
        assigned == ty
    }
}
