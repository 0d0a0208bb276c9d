//! The Cranelift types of values, and the signatures of generated functions.

use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{AbiParam, Signature, Type};
use cranelift_codegen::isa::CallConv;
use rekind_ir::RepAtom;
use rekind_ir::counted::Function;

/// Returns the type in which a value is held. Only a value that is known to be a float gets a float register.
pub fn machine_type(rep: RepAtom) -> Type {
    if rep == RepAtom::FLOAT { F64 } else { I64 }
}

/// Returns the signature of a function whose parameters and results are all words.
pub fn word_signature(convention: CallConv, parameter_count: usize, result_count: usize) -> Signature {
    Signature {
        params: vec![AbiParam::new(I64); parameter_count],
        returns: vec![AbiParam::new(I64); result_count],
        call_conv: convention,
    }
}

/// Returns the signature of a function of the program.
///
/// A uniform function takes only words, because its callers do not know its parameters' representations.
/// A single result is always a word, so that any function can make a tail call to any other.
pub fn function_signature(function: &Function) -> Signature {
    let mut signature = word_signature(CallConv::Tail, function.parameters.len(), function.results.len());
    if !function.is_uniform {
        for (parameter, &var) in signature.params.iter_mut().zip(&function.parameters) {
            *parameter = AbiParam::new(machine_type(function.rep(var)));
        }
    }
    if function.results.len() > 1 {
        for (result, &rep) in signature.returns.iter_mut().zip(&function.results) {
            *result = AbiParam::new(machine_type(rep));
        }
    }
    signature
}

/// Returns the signature of every stub: it takes and returns nothing, and preserves all registers.
pub fn stub_signature() -> Signature {
    word_signature(CallConv::PreserveAll, 0, 0)
}
