//! Chooses a type for each variable that the program leaves open in its parameter.
//!
//! Where the host's type has a scalar, that is the choice. Any other variable is `Json`, unless it is a number. What
//! the host's type does not tell is left to a [`survey`](super::survey) of each argument.
//!
//! ```text
//! the program       fun o -> (o.name, o.tags, o.qty + o.qty, o.extra * o.extra)
//! its parameter     {extra: $0, name: $1, qty: $2, tags: $3, ...}   where $0 :: Num, $2 :: Num
//! the host's type   struct Order { name: String, tags: Vec<String>, qty: u32, extra: serde_json::Value }
//! the choices       $0 by survey, $1 = String, $2 = Int, $3 = Json
//! ```

use rekind_runtime::TypeId;
use rekind_typer::types::Class;

use super::host_type::HostType;
use super::mismatch::Mismatch;

/// A variable of the parameter's type, with what the host's type has been found to have in its places.
#[derive(Clone, Copy)]
pub struct OpenVariable {
    pub class: Class,
    /// The type of the scalars, if there is one in any place.
    scalar_type: Option<TypeId>,
    /// Whether some place has a value that only `Json` can hold.
    needs_json: bool,
}

impl OpenVariable {
    pub fn new(class: Class) -> OpenVariable {
        OpenVariable { class, scalar_type: None, needs_json: false }
    }

    /// Notes that the host has a value of the type `host` in one of the variable's places.
    pub fn meet(&mut self, host: &HostType) -> Result<(), Mismatch> {
        let is_number = self.class == Class::Num;
        let scalar_type = match *host {
            HostType::Unknown => return Ok(()),
            // An integer that may not fit in an `Int` stays `Json` if it can, because that can carry any number.
            HostType::Int { is_wide } if is_number || !is_wide => TypeId::INT,
            HostType::Float => TypeId::FLOAT,
            _ if is_number => return Err(Mismatch::program_needs("Int or Float", host.describe())),
            HostType::Bool => TypeId::BOOL,
            HostType::String => TypeId::STRING,
            _ => {
                self.needs_json = true;
                return Ok(());
            }
        };
        let needed = match *self.scalar_type.get_or_insert(scalar_type) {
            earlier if earlier == scalar_type => return Ok(()),
            TypeId::INT if is_number => "Int",
            TypeId::FLOAT if is_number => "Float",
            _ => "the type of another value",
        };
        Err(Mismatch::program_needs(needed, host.describe()))
    }

    /// Returns the variable's type, unless a survey finds that it must be `Float`.
    pub fn choice(self) -> TypeId {
        match self.scalar_type {
            Some(scalar_type) => scalar_type,
            None if self.class == Class::Num => TypeId::INT,
            None => TypeId::JSON,
        }
    }

    /// Whether the program can tell a `Float` from the choice, and only the argument shows which is right.
    pub fn needs_survey(self) -> bool {
        self.class != Class::Any && self.scalar_type.is_none() && !self.needs_json
    }
}
