//! Seeded random programs that are well typed by construction, and end.

mod agreement;
mod calls;
mod dice;
mod expressions;
mod functions;
mod generator;
mod library;
mod patterns;
mod records;
mod shapes;
mod tree;
mod types;
mod values;

pub use agreement::{Agreement, Disagreement, compare_engines};
pub use dice::Dice;
pub use generator::program;
pub use tree::Node;
