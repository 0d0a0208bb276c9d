//! Why a value or a type of the host does not fit the program's.

use std::fmt;

use rekind_runtime::Fault;
use rekind_spelling::label;

/// Values nest no deeper, since `serde` recurses on the host's stack.
pub const MAX_DEPTH: u32 = 256;

/// Boxed, since every conversion returns it.
#[derive(Debug)]
pub struct Mismatch(Box<Details>);

#[derive(Debug)]
struct Details {
    /// As in `.items[2].price`.
    path: String,
    problem: Problem,
    help: Option<String>,
}

#[derive(Debug)]
enum Problem {
    Text(String),
    Limit(Fault),
}

impl Mismatch {
    pub fn new(text: impl Into<String>) -> Mismatch {
        Mismatch(Box::new(Details { path: String::new(), problem: Problem::Text(text.into()), help: None }))
    }

    /// The program takes a value of the type `needed`.
    pub fn given(needed: String, given: impl fmt::Display) -> Mismatch {
        Mismatch::new(format!("the program needs {needed}, but the host gives {given}"))
    }

    pub fn too_deep() -> Mismatch {
        Mismatch::new(format!("the value is nested more than {MAX_DEPTH} levels deep"))
    }

    pub fn under_field(mut self, name: &str) -> Mismatch {
        self.0.path.insert_str(0, &format!(".{}", label(name)));
        self
    }

    pub fn under_index(mut self, index: impl fmt::Display) -> Mismatch {
        self.0.path.insert_str(0, &format!("[{index}]"));
        self
    }

    pub fn with_help(self, help: Option<String>) -> Mismatch {
        Mismatch(Box::new(Details { help, ..*self.0 }))
    }

    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The limit that was reached, if that is what went wrong.
    pub fn limit(&self) -> Option<&Fault> {
        match &self.0.problem {
            Problem::Limit(fault) => Some(fault),
            Problem::Text(_) => None,
        }
    }
}

impl From<Fault> for Mismatch {
    fn from(fault: Fault) -> Mismatch {
        Mismatch(Box::new(Details { path: String::new(), problem: Problem::Limit(fault), help: None }))
    }
}

impl From<serde_json::Error> for Mismatch {
    fn from(error: serde_json::Error) -> Mismatch {
        let text = error.to_string();
        Mismatch::new(text.rsplit_once(" at line ").map_or(&*text, |parts| parts.0))
    }
}

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.path.strip_prefix('.') {
            Some(path) => write!(f, "field `{path}`: ")?,
            None if self.0.path.is_empty() => {}
            None => write!(f, "item `{}`: ", self.0.path)?,
        }
        match &self.0.problem {
            Problem::Text(text) => f.write_str(text),
            Problem::Limit(fault) => fault.fmt(f),
        }
    }
}

impl std::error::Error for Mismatch {}

impl serde::ser::Error for Mismatch {
    fn custom<T: fmt::Display>(message: T) -> Mismatch {
        Mismatch::new(message.to_string())
    }
}

impl serde::de::Error for Mismatch {
    fn custom<T: fmt::Display>(message: T) -> Mismatch {
        Mismatch::new(message.to_string())
    }
}
