//! Tests of which instructions are rewritten, on functions in which a definition ends one block and its use starts the
//! next. Cranelift lays such blocks side by side, so the machine code alone does not show where a jump may enter.

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{Function, InstBuilder, MemFlagsData, SourceLoc, Value};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};

use super::{CheckLocations, context_location, rewrite};
use crate::signatures::word_signature;
use crate::target::{OptLevel, host_isa};

/// Where the use of a value lies.
#[derive(Clone, Copy, PartialEq)]
enum Placement {
    SameBlock,
    NextBlock,
}

/// Compiles a function of one word that `emit_body` builds, and returns whether [`rewrite`] changes its code.
fn is_rewritten(emit_body: impl FnOnce(&mut FunctionBuilder, Value)) -> bool {
    let isa = host_isa(OptLevel::Full).unwrap();
    let mut codegen = cranelift_codegen::Context::new();
    codegen.func = Function::with_name_signature(Default::default(), word_signature(CallConv::Tail, 1, 0));
    let mut builder_context = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(&mut codegen.func, &mut builder_context);
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    let parameter = builder.block_params(entry)[0];
    emit_body(&mut builder, parameter);
    builder.seal_all_blocks();
    builder.finalize(isa.frontend_config());

    // The back end is called directly, since Cranelift's optimiser would choose the blocks itself.
    codegen.flowgraph();
    let mut control_plane = ControlPlane::default();
    let mut allocator = Default::default();
    let stencil = isa.compile_function(&codegen.func, &codegen.domtree, &mut allocator, false, &mut control_plane);
    let buffer = stencil.unwrap().apply_params(&codegen.func.params).buffer;
    let mut code = buffer.data().to_vec();
    rewrite(&codegen.func, buffer.get_srclocs_sorted(), &mut code);
    code != buffer.data()
}

fn move_to(builder: &mut FunctionBuilder, placement: Placement) {
    builder.set_srcloc(SourceLoc::default());
    if placement == Placement::NextBlock {
        let next = builder.create_block();
        builder.ins().jump(next, &[]);
        builder.switch_to_block(next);
    }
}

fn is_check_rewritten(placement: Placement) -> bool {
    is_rewritten(|builder, operand| {
        let locations = CheckLocations::for_check(0);
        builder.set_srcloc(locations.operation);
        let (_, overflows) = builder.ins().sadd_overflow(operand, operand);
        move_to(builder, placement);

        let trap = builder.create_block();
        let done = builder.create_block();
        builder.set_srcloc(locations.branch);
        builder.ins().brif(overflows, trap, &[], done, &[]);
        builder.set_srcloc(SourceLoc::default());
        for block in [trap, done] {
            builder.switch_to_block(block);
            builder.ins().return_(&[]);
        }
    })
}

fn is_access_rewritten(placement: Placement) -> bool {
    const FIELD_OFFSET: i32 = 56;
    is_rewritten(|builder, word| {
        let half = builder.ins().ireduce(I32, word);
        builder.set_srcloc(context_location());
        let context = builder.ins().get_pinned_reg(I64);
        move_to(builder, placement);
        builder.ins().store(MemFlagsData::trusted(), half, context, FIELD_OFFSET);
        builder.ins().return_(&[]);
    })
}

#[test]
fn a_check_is_rewritten_only_within_one_block() {
    assert!(is_check_rewritten(Placement::SameBlock));
    assert!(!is_check_rewritten(Placement::NextBlock));
}

#[test]
fn an_access_to_the_context_is_rewritten_only_within_one_block() {
    assert!(is_access_rewritten(Placement::SameBlock));
    assert!(!is_access_rewritten(Placement::NextBlock));
}
