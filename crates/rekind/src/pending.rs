//! Stands in for the back end until it is there.

pub mod rekind_jit {
    pub type Error = String;
    pub enum Stage {
        Clif,
        Asm,
    }
    pub fn is_supported() -> bool {
        true
    }
    pub fn dump(_: &rekind_lowering::counted::Program, _: Stage) -> Result<String, Error> {
        Err("there is no JIT yet".into())
    }
}
