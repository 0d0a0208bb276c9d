//! The instruction set: the operands and the meaning of each opcode, stated once.
//!
//! An entry of the table gives an instruction's mnemonic, its operands, and a body that runs it on the [`Machine`] `m`.
//! The operand `to` is the register for the result, and `site` is where a failure is reported. An instruction reads its
//! operands before it writes its result, so the two may share a register.

mod derive;

use rekind_ir::GlobalId;
use rekind_ir::counted::SlotSet;
use rekind_runtime::native::Native;
use rekind_runtime::object::{self, HEADER_WORDS, Info, is_immediate};
use rekind_runtime::{Site, Word};

use self::derive::opcodes;
use crate::assembler::{Assembler, Target};
use crate::encoding::{Cursor, OPCODE_UNITS, Operand, Reg, SlotIndex, SlotMask};
use crate::listing::{Disassembled, Listing};
use crate::machine::Machine;
use crate::stop::{Stop, StopReason, ensure, no_overflow, nonzero};

/// A sequence of instructions that runs with one dispatch.
///
/// Only the opcode of the first instruction is replaced by that of the superinstruction. The others stay in the code as
/// they are, so a jump may still enter the sequence in the middle.
#[derive(Clone, Copy)]
pub struct Superinstruction {
    pub opcode: Opcode,
    pub sequence: &'static [Opcode],
}

opcodes! {
    machine m;

    instructions {
        // Moves between registers.
        copy(to: Reg, from: Reg) => m.set(to, m.get(from));
        swap(a: Reg, b: Reg) => m.register(a).swap(m.register(b));
        constant(to: Reg, value: i64) => m.set_int(to, value);
        constant_float(to: Reg, value: f64) => m.set_float(to, value);
        /// Copies `a` if `test` is not zero, and else `b`.
        choose(to: Reg, test: Reg, a: Reg, b: Reg) => m.set(to, m.get(if m.get(test) != 0 { a } else { b }));

        // Integer arithmetic that fails on overflow and on division by zero.
        add(to: Reg, a: Reg, b: Reg, site: Site) => m.set_int(to, no_overflow(m.int(a).checked_add(m.int(b)), site)?);
        add_const(to: Reg, a: Reg, b: i64, site: Site) => m.set_int(to, no_overflow(m.int(a).checked_add(b), site)?);
        sub(to: Reg, a: Reg, b: Reg, site: Site) => m.set_int(to, no_overflow(m.int(a).checked_sub(m.int(b)), site)?);
        mul(to: Reg, a: Reg, b: Reg, site: Site) => m.set_int(to, no_overflow(m.int(a).checked_mul(m.int(b)), site)?);
        mul_const(to: Reg, a: Reg, b: i64, site: Site) => m.set_int(to, no_overflow(m.int(a).checked_mul(b), site)?);
        div(to: Reg, a: Reg, b: Reg, site: Site) =>
            m.set_int(to, no_overflow(m.int(a).checked_div(nonzero(m.int(b), site)?), site)?);
        rem(to: Reg, a: Reg, b: Reg, site: Site) => m.set_int(to, m.int(a).wrapping_rem(nonzero(m.int(b), site)?));

        // Integer operations that never fail. A constant divisor is neither 0 nor -1, and a comparison gives 0 or 1.
        wrap_add(to: Reg, a: Reg, b: Reg) => m.set(to, m.get(a).wrapping_add(m.get(b)));
        wrap_add_const(to: Reg, a: Reg, b: i64) => m.set_int(to, m.int(a).wrapping_add(b));
        wrap_sub(to: Reg, a: Reg, b: Reg) => m.set(to, m.get(a).wrapping_sub(m.get(b)));
        wrap_mul(to: Reg, a: Reg, b: Reg) => m.set(to, m.get(a).wrapping_mul(m.get(b)));
        wrap_mul_const(to: Reg, a: Reg, b: i64) => m.set_int(to, m.int(a).wrapping_mul(b));
        div_const(to: Reg, a: Reg, b: i64) => m.set_int(to, m.int(a).checked_div(b).unwrap_or(0));
        rem_const(to: Reg, a: Reg, b: i64) => m.set_int(to, m.int(a).checked_rem(b).unwrap_or(0));
        and(to: Reg, a: Reg, b: Reg) => m.set(to, m.get(a) & m.get(b));
        and_const(to: Reg, a: Reg, b: i64) => m.set_int(to, m.int(a) & b);
        or(to: Reg, a: Reg, b: Reg) => m.set(to, m.get(a) | m.get(b));
        or_const(to: Reg, a: Reg, b: i64) => m.set_int(to, m.int(a) | b);
        xor(to: Reg, a: Reg, b: Reg) => m.set(to, m.get(a) ^ m.get(b));
        xor_const(to: Reg, a: Reg, b: i64) => m.set_int(to, m.int(a) ^ b);
        shl(to: Reg, a: Reg, b: Reg) => m.set_int(to, m.int(a).wrapping_shl(m.get(b) as u32));
        shl_const(to: Reg, a: Reg, b: i64) => m.set_int(to, m.int(a).wrapping_shl(b as u32));
        shr(to: Reg, a: Reg, b: Reg) => m.set_int(to, m.int(a).wrapping_shr(m.get(b) as u32));
        shr_const(to: Reg, a: Reg, b: i64) => m.set_int(to, m.int(a).wrapping_shr(b as u32));
        eq(to: Reg, a: Reg, b: Reg) => m.set_bool(to, m.get(a) == m.get(b));
        ne(to: Reg, a: Reg, b: Reg) => m.set_bool(to, m.get(a) != m.get(b));
        lt(to: Reg, a: Reg, b: Reg) => m.set_bool(to, m.int(a) < m.int(b));
        le(to: Reg, a: Reg, b: Reg) => m.set_bool(to, m.int(a) <= m.int(b));
        /// Compares `a` and `b` as unsigned integers.
        below(to: Reg, a: Reg, b: Reg) => m.set_bool(to, m.get(a) < m.get(b));
        /// Gives -1, 0 or 1 as `a` is less than, equal to or greater than `b`.
        order(to: Reg, a: Reg, b: Reg) => m.set_int(to, m.int(a).cmp(&m.int(b)) as i64);

        // Operations on floats.
        fadd(to: Reg, a: Reg, b: Reg) => m.set_float(to, m.float(a) + m.float(b));
        fadd_const(to: Reg, a: Reg, b: f64) => m.set_float(to, m.float(a) + b);
        fsub(to: Reg, a: Reg, b: Reg) => m.set_float(to, m.float(a) - m.float(b));
        fsub_const(to: Reg, a: Reg, b: f64) => m.set_float(to, m.float(a) - b);
        fmul(to: Reg, a: Reg, b: Reg) => m.set_float(to, m.float(a) * m.float(b));
        fmul_const(to: Reg, a: Reg, b: f64) => m.set_float(to, m.float(a) * b);
        fdiv(to: Reg, a: Reg, b: Reg) => m.set_float(to, m.float(a) / m.float(b));
        fdiv_const(to: Reg, a: Reg, b: f64) => m.set_float(to, m.float(a) / b);
        feq(to: Reg, a: Reg, b: Reg) => m.set_bool(to, m.float(a) == m.float(b));
        fne(to: Reg, a: Reg, b: Reg) => m.set_bool(to, m.float(a) != m.float(b));
        flt(to: Reg, a: Reg, b: Reg) => m.set_bool(to, m.float(a) < m.float(b));
        fle(to: Reg, a: Reg, b: Reg) => m.set_bool(to, m.float(a) <= m.float(b));
        fneg(to: Reg, a: Reg) => m.set_float(to, -m.float(a));
        fabs(to: Reg, a: Reg) => m.set_float(to, m.float(a).abs());
        sqrt(to: Reg, a: Reg) => m.set_float(to, m.float(a).sqrt());
        floor(to: Reg, a: Reg) => m.set_float(to, m.float(a).floor());
        ceil(to: Reg, a: Reg) => m.set_float(to, m.float(a).ceil());
        /// Converts an integer to a float.
        float(to: Reg, a: Reg) => m.set_float(to, m.int(a) as f64);
        /// Converts a float to an integer, rounding toward zero and saturating.
        truncate(to: Reg, a: Reg) => m.set_int(to, m.float(a) as i64);

        // Jumps. The opposite of each conditional jump is available too, if need be by swapping its operands.
        jump(target: Target) => m.jump(target.address());
        if_eq(a: Reg, b: Reg, target: Target) => m.jump_if(m.get(a) == m.get(b), target);
        if_ne(a: Reg, b: Reg, target: Target) => m.jump_if(m.get(a) != m.get(b), target);
        if_lt(a: Reg, b: Reg, target: Target) => m.jump_if(m.int(a) < m.int(b), target);
        if_le(a: Reg, b: Reg, target: Target) => m.jump_if(m.int(a) <= m.int(b), target);
        if_eq_const(a: Reg, b: i64, target: Target) => m.jump_if(m.int(a) == b, target);
        if_ne_const(a: Reg, b: i64, target: Target) => m.jump_if(m.int(a) != b, target);
        if_lt_const(a: Reg, b: i64, target: Target) => m.jump_if(m.int(a) < b, target);
        if_le_const(a: Reg, b: i64, target: Target) => m.jump_if(m.int(a) <= b, target);
        if_gt_const(a: Reg, b: i64, target: Target) => m.jump_if(m.int(a) > b, target);
        if_ge_const(a: Reg, b: i64, target: Target) => m.jump_if(m.int(a) >= b, target);
        if_below(a: Reg, b: Reg, target: Target) => m.jump_if(m.get(a) < m.get(b), target);
        unless_below(a: Reg, b: Reg, target: Target) => m.jump_if(m.get(a) >= m.get(b), target);
        if_feq(a: Reg, b: Reg, target: Target) => m.jump_if(m.float(a) == m.float(b), target);
        unless_feq(a: Reg, b: Reg, target: Target) => m.jump_if(m.float(a) != m.float(b), target);
        if_flt(a: Reg, b: Reg, target: Target) => m.jump_if(m.float(a) < m.float(b), target);
        unless_flt(a: Reg, b: Reg, target: Target) => m.jump_unless(m.float(a) < m.float(b), target);
        if_fle(a: Reg, b: Reg, target: Target) => m.jump_if(m.float(a) <= m.float(b), target);
        unless_fle(a: Reg, b: Reg, target: Target) => m.jump_unless(m.float(a) <= m.float(b), target);
        /// Jumps if `a` is a nullary constructor, and not a pointer.
        if_bare(a: Reg, target: Target) => m.jump_if(is_immediate(m.get(a)), target);
        unless_bare(a: Reg, target: Target) => m.jump_unless(is_immediate(m.get(a)), target);
        if_tag(a: Reg, tag: u32, target: Target) => m.jump_if(m.tag(a) == tag, target);
        unless_tag(a: Reg, tag: u32, target: Target) => m.jump_if(m.tag(a) != tag, target);
        /// Jumps to the arm at index `a - first`, or falls through if there is no such arm.
        switch(a: Reg, first: i64, arms: &[Target]) => m.jump_to_arm(m.int(a).wrapping_sub(first), arms);
        /// Jumps to the arm at index `tag(a) - first`, or falls through if there is no such arm.
        switch_tag(a: Reg, first: i64, arms: &[Target]) => m.jump_to_arm(i64::from(m.tag(a)) - first, arms);
        unreachable() => unreachable!("the types rule this case out");

        // Calls. The callee's first register is the caller's register number `frame`, and the arguments are copied to
        // there. A `receive` or a `receive_all` follows every call that is not a tail call.
        call1(target: Target, a: Reg, frame: u32, site: Site) => m.call(target.address(), &[a], frame, site)?;
        call2(target: Target, a: Reg, b: Reg, frame: u32, site: Site) =>
            m.call(target.address(), &[a, b], frame, site)?;
        call3(target: Target, a: Reg, b: Reg, c: Reg, frame: u32, site: Site) =>
            m.call(target.address(), &[a, b, c], frame, site)?;
        call(target: Target, arguments: &[Reg], frame: u32, site: Site) =>
            m.call(target.address(), arguments, frame, site)?;
        /// Calls the code in a slot of the closure, with the closure and `a` as its arguments.
        apply1(code: SlotIndex, closure: Reg, a: Reg, frame: u32, site: Site) =>
            m.call(m.code(closure, code), &[closure, a], frame, site)?;
        /// Calls the code in a slot of the closure, with the closure, `a` and `b` as its arguments.
        apply2(code: SlotIndex, closure: Reg, a: Reg, b: Reg, frame: u32, site: Site) =>
            m.call(m.code(closure, code), &[closure, a, b], frame, site)?;
        /// Calls the code in a slot of the closure that is the first of `arguments`.
        apply(code: SlotIndex, arguments: &[Reg], frame: u32, site: Site) =>
            m.call(m.code(arguments[0], code), arguments, frame, site)?;
        /// Jumps to the code in a slot of the closure in `r0`, whose arguments are in the registers after it. The tail
        /// call of a known function is a plain `jump`.
        tail_apply(code: SlotIndex) => m.jump(m.code(Reg(0), code));
        /// Says where the result of the preceding call goes. The callee's return reads it and goes on after it.
        receive(to: Reg, frame: u32) => unreachable!("a return skips the instruction that receives its results");
        /// Says where the results of the preceding call go. The callee's return reads it and goes on after it.
        receive_all(to: &[Reg], frame: u32) => unreachable!("a return skips the instruction that receives its results");
        ret(a: Reg) => m.ret(m.get(a));
        ret_const(a: i64) => m.ret(a as Word);
        ret_all(results: &[Reg]) => m.ret_all(results);
        /// Returns to the host.
        halt() => return Err(Stop::HALT);
        /// Calls a function of the runtime.
        native(to: Reg, native: &'static Native, a: Reg, b: Reg, c: Reg, d: Reg, e: Reg, site: Site) =>
            m.call_native(to, native, [a, b, c, d, e], site)?;
        /// Gives the address of a function, for a closure to hold.
        code(to: Reg, function: Target) => m.set(to, function.address().expose_provenance() as Word);

        // Slots and globals. The instructions that end in `_at` add the index in a register to `slot`, and cost the
        // same however many slots the object has.
        load(to: Reg, block: Reg, slot: SlotIndex) => m.set(to, *m.slot(block, 0, slot));
        load_at(to: Reg, block: Reg, index: Reg, slot: SlotIndex) => m.set(to, *m.slot(block, m.int(index), slot));
        store(block: Reg, slot: SlotIndex, a: Reg) => *m.slot(block, 0, slot) = m.get(a);
        store_const(block: Reg, slot: SlotIndex, a: i64) => *m.slot(block, 0, slot) = a as Word;
        store_at(block: Reg, index: Reg, slot: SlotIndex, a: Reg) => *m.slot(block, m.int(index), slot) = m.get(a);
        /// Reads an element of an array that may be packed.
        load_element(to: Reg, array: Reg, index: Reg) => m.set(to, m.object(array).element(m.get(index) as usize));
        store_element(array: Reg, index: Reg, a: Reg) => m.object(array).set_element(m.get(index) as usize, m.get(a));
        tag(to: Reg, block: Reg) => m.set(to, m.tag(block).into());
        global(to: Reg, global: GlobalId) => m.set(to, *m.global(global));
        set_global(global: GlobalId, a: Reg) => *m.global(global) = m.get(a);
        /// Gives an address whose slot 0 is the register `word`.
        scratch(to: Reg, word: Reg) =>
            m.set(to, m.register(word).wrapping_sub(HEADER_WORDS).expose_provenance() as Word);

        // Building heap blocks. The instructions that start with `make` build a whole narrow one.
        make1(to: Reg, info: Info, a: Reg, site: Site) => m.make(to, info, &[a], site)?;
        make2(to: Reg, info: Info, a: Reg, b: Reg, site: Site) => m.make(to, info, &[a, b], site)?;
        make3(to: Reg, info: Info, a: Reg, b: Reg, c: Reg, site: Site) => m.make(to, info, &[a, b, c], site)?;
        make(to: Reg, info: Info, slots: &[Reg], site: Site) => m.make(to, info, slots, site)?;
        /// Allocates a heap block whose slots and pointer bitmap are yet to be stored.
        allocate(to: Reg, info: Info, words: u32, site: Site) => m.allocate_into(to, words, info, site)?;
        set_info(block: Reg, info: Info) => m.object(block).set_info(info);
        /// Adds a slot to the pointer mask or bitmap of a heap block, if the evidence in `rep` says that it is counted.
        mark(block: Reg, slot: SlotIndex, rep: Reg) =>
            if m.is_counted(rep) { m.object(block).set_counted(slot.0 as usize) };
        /// Records in an array's header whether its elements are counted, as the evidence in `rep` says.
        mark_elements(array: Reg, rep: Reg) =>
            m.object(array).set_info(m.object(array).info().with_counted_elements(m.is_counted(rep)));

        // Reference counts.
        /// Adds a reference to a value that is known to be a pointer.
        dup(a: Reg) => (*m.object(a).header()).count += 1;
        /// Adds a reference to a pointer, and ignores an immediate.
        dup_mixed(a: Reg) => object::dup(m.get(a));
        /// Adds a reference if the evidence in `rep` says that the value is counted.
        dup_as(a: Reg, rep: Reg) => if m.is_counted(rep) { object::dup(m.get(a)) };
        /// Gives up a reference to a pointer, and ignores an immediate.
        drop(a: Reg) => m.context.heap.drop(m.get(a));
        /// Gives up a reference if the evidence in `rep` says that the value is counted.
        drop_as(a: Reg, rep: Reg) => if m.is_counted(rep) { m.context.heap.drop(m.get(a)) };
        /// Consumes an object, and gives it back if it is unique, or else a copy.
        unshare(to: Reg, a: Reg, site: Site) => m.unshare(to, a, site)?;
        /// Frees the cell of a reuse token.
        free(token: Reg, words: u32) => m.context.heap.free_cell(m.get(token), words as usize);
        /// Trades a reference to a narrow heap block for references to its `kept` slots.
        release(block: Reg, kept: SlotMask, words: u32) => m.release(block, kept, words);
        /// Trades a reference to a narrow heap block for references to its `kept` slots, and for a reuse token.
        reuse(token: Reg, block: Reg, kept: SlotMask, site: Site) => m.reuse(token, block, kept, site)?;
        /// Trades a reference to a wide heap block for references to its `kept` slots.
        release_wide(block: Reg, kept: SlotSet) => m.release_wide(block, kept);
        /// Trades a reference to a wide heap block for references to its `kept` slots, and for a reuse token.
        reuse_wide(token: Reg, block: Reg, kept: SlotSet, site: Site) => m.reuse_wide(token, block, kept, site)?;

        // Sites and limits.
        /// Notes the site at which a failure inside the library is to be reported.
        enter(site: Site) => m.context.caller_site = *site;
        /// Spends one unit of fuel, and fails if there was none or the host has interrupted the run.
        burn(site: Site) => {
            m.context.fuel -= 1;
            ensure(m.context.fuel >= 0 && !m.context.is_interrupted(), StopReason::Fuel, site)?
        };
        /// Fails as a stack overflow if a recursion that has become a loop is too deep.
        check_depth(depth: Reg, site: Site) => ensure(m.get(depth) <= m.context.max_depth, StopReason::Stack, site)?;
    }

    superinstructions {
        // Reading and releasing heap blocks.
        load_load = load + load;
        load_load_load = load + load + load;
        load_dup = load + dup;
        load_dup_mixed = load + dup_mixed;
        load_release = load + release;
        load_reuse = load + reuse;
        load_load_release = load + load + release;
        load_load_reuse = load + load + reuse;
        load_ret = load + ret;
        load_native = load + native;
        load_tag = load + tag;
        load_unless_bare = load + unless_bare;
        load_if_bare = load + if_bare;
        load_if_lt = load + if_lt;
        load_if_le = load + if_le;
        load_if_ne = load + if_ne;
        load_if_eq_const = load + if_eq_const;
        load_if_ne_const = load + if_ne_const;
        load_add = load + add;
        load_sub = load + sub;
        load_mul = load + mul;
        load_fadd = load + fadd;
        load_fsub = load + fsub;
        load_fmul = load + fmul;
        load_drop = load + drop;
        release_ret = release + ret;
        drop_drop = drop + drop;
        drop_ret = drop + ret;
        dup_dup = dup + dup;
        global_dup = global + dup;

        // Arrays.
        load_unless_below = load + unless_below;
        load_if_below = load + if_below;
        load_unless_below_load_at = load + unless_below + load_at;
        load_at_load = load_at + load;
        load_at_load_load = load_at + load + load;
        load_at_load_at = load_at + load_at;
        load_at_dup = load_at + dup;
        unshare_store_at = unshare + store_at;
        unshare_store = unshare + store;
        store_at_copy = store_at + copy;

        // Building heap blocks.
        store_store = store + store;
        store_store_store = store + store + store;
        store_ret = store + ret;
        store_store_ret = store + store + ret;
        store_copy = store + copy;
        set_info_store = set_info + store;
        store_const_jump = store_const + jump;
        store_const_wrap_add_const_store = store_const + wrap_add_const + store;
        wrap_add_const_store = wrap_add_const + store;
        constant_make2 = constant + make2;
        constant_make3 = constant + make3;
        make1_ret = make1 + ret;
        make2_ret = make2 + ret;
        make3_ret = make3 + ret;
        scratch_copy = scratch + copy;

        // Loops and joins.
        copy_copy = copy + copy;
        copy_copy_copy = copy + copy + copy;
        copy_constant = copy + constant;
        copy_jump = copy + jump;
        copy_copy_jump = copy + copy + jump;
        copy_unless_bare = copy + unless_bare;
        copy_copy_unless_bare = copy + copy + unless_bare;
        copy_if_ne_const = copy + if_ne_const;
        constant_constant = constant + constant;
        constant_jump = constant + jump;
        wrap_add_const_jump = wrap_add_const + jump;
        wrap_add_const_if_lt = wrap_add_const + if_lt;
        wrap_add_const_load_if_lt = wrap_add_const + load + if_lt;
        wrap_add_const_if_lt_const = wrap_add_const + if_lt_const;
        wrap_add_const_if_ne_const = wrap_add_const + if_ne_const;
        wrap_add_const_check_depth = wrap_add_const + check_depth;
        add_const_if_ne_const = add_const + if_ne_const;
        constant_float_if_flt = constant_float + if_flt;
        constant_float_if_fle = constant_float + if_fle;
        native_if_lt_const = native + if_lt_const;

        // Calls.
        wrap_add_const_call1 = wrap_add_const + call1;
        wrap_add_const_call2 = wrap_add_const + call2;
        add_const_call1 = add_const + call1;
        add_const_call2 = add_const + call2;
        dup_apply1 = dup + apply1;
        dup_apply2 = dup + apply2;
        add_ret = add + ret;
        add_jump = add + jump;

        // Arithmetic.
        add_add = add + add;
        add_and_const = add + and_const;
        add_rem_const = add + rem_const;
        mul_add = mul + add;
        mul_const_add = mul_const + add;
        wrap_mul_const_add = wrap_mul_const + add;
        lt_choose = lt + choose;
        le_choose = le + choose;
        fmul_fadd = fmul + fadd;
        fmul_fmul = fmul + fmul;
        fmul_fmul_fadd = fmul + fmul + fadd;
        fmul_const_fadd = fmul_const + fadd;
        fadd_store = fadd + store;
    }
}
