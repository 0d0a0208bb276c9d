//! The numbers by which code refers to variables, jump targets, functions and globals.

/// A local variable, as an index into [`Function::variables`](crate::Function::variables).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var(pub u32);

/// The name of a join or a loop. The jump labels of each function are numbered from zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct JumpLabel(pub u32);

/// A function, as an index into its program's functions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FunctionId(pub u32);

/// A top-level value or a literal, as an index into the globals of the program's image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct GlobalId(pub u32);

macro_rules! as_index {
    ($($id:ty),*) => {$(
        impl $id {
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}
as_index!(Var, JumpLabel, FunctionId, GlobalId);
