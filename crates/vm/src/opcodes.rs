//! The instruction set: each opcode's operands and meaning, stated once.
//!
//! The result comes first. An instruction reads its operands before it writes its result, so the
//! two may share a register.

use rekind_ir::GlobalId;
use rekind_runtime::native::Native;
use rekind_runtime::object::{self, Info, is_immediate};
use rekind_runtime::{Site, Word};

use crate::assembler::{Assembler, Target};
use crate::encoding::{Cursor, Mask, Operand, Reg, Slot, opcodes};
use crate::listing::Listing;
use crate::machine::{Cause, Machine, Stop, divisor, ensure, exact};

opcodes! {
    machine m;

    instructions {
        copy(to: Reg, from: Reg) => m.set(to, m.get(from));
        swap(a: Reg, b: Reg) => m.register(a).swap(m.register(b));
        constant(to: Reg, value: i64) => m.set_int(to, value);
        constant_float(to: Reg, value: f64) => m.set_float(to, value);
        choose(to: Reg, test: Reg, a: Reg, b: Reg) => m.set(to, m.get(if m.get(test) != 0 { a } else { b }));

        // Integers, failing on overflow and on division by zero.
        add(to: Reg, a: Reg, b: Reg, site: Site) => m.set_int(to, exact(m.int(a).checked_add(m.int(b)), site)?);
        add_const(to: Reg, a: Reg, b: i64, site: Site) => m.set_int(to, exact(m.int(a).checked_add(b), site)?);
        sub(to: Reg, a: Reg, b: Reg, site: Site) => m.set_int(to, exact(m.int(a).checked_sub(m.int(b)), site)?);
        mul(to: Reg, a: Reg, b: Reg, site: Site) => m.set_int(to, exact(m.int(a).checked_mul(m.int(b)), site)?);
        mul_const(to: Reg, a: Reg, b: i64, site: Site) => m.set_int(to, exact(m.int(a).checked_mul(b), site)?);
        div(to: Reg, a: Reg, b: Reg, site: Site) =>
            m.set_int(to, exact(m.int(a).checked_div(divisor(m.int(b), site)?), site)?);
        rem(to: Reg, a: Reg, b: Reg, site: Site) => m.set_int(to, m.int(a).wrapping_rem(divisor(m.int(b), site)?));

        // Integers, never failing. A constant divisor is neither 0 nor -1.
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
        below(to: Reg, a: Reg, b: Reg) => m.set_bool(to, m.get(a) < m.get(b));
        order(to: Reg, a: Reg, b: Reg) => m.set_int(to, m.int(a).cmp(&m.int(b)) as i64);

        // Floats.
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
        float(to: Reg, a: Reg) => m.set_float(to, m.int(a) as f64);
        truncate(to: Reg, a: Reg) => m.set_int(to, m.float(a) as i64);

        // Jumps. Each conditional one has its opposite.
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
        if_bare(a: Reg, target: Target) => m.jump_if(is_immediate(m.get(a)), target);
        unless_bare(a: Reg, target: Target) => m.jump_unless(is_immediate(m.get(a)), target);
        if_tag(a: Reg, tag: u32, target: Target) => m.jump_if(m.tag(a) == tag, target);
        unless_tag(a: Reg, tag: u32, target: Target) => m.jump_if(m.tag(a) != tag, target);
        /// Takes the arm at `a - first`, and goes on if there is none. So does the next, by a block's tag.
        switch(a: Reg, first: i64, arms: &[Target]) => m.jump_to_arm(m.int(a).wrapping_sub(first), arms);
        switch_tag(a: Reg, first: i64, arms: &[Target]) => m.jump_to_arm(i64::from(m.tag(a)) - first, arms);
        unreachable() => unreachable!("the types rule this case out");

        // Calls. The callee's frame starts `frame` registers up, with its arguments.
        call1(target: Target, a: Reg, frame: u32, site: Site) => m.call(target.address(), &[a], frame, site)?;
        call2(target: Target, a: Reg, b: Reg, frame: u32, site: Site) =>
            m.call(target.address(), &[a, b], frame, site)?;
        call3(target: Target, a: Reg, b: Reg, c: Reg, frame: u32, site: Site) =>
            m.call(target.address(), &[a, b, c], frame, site)?;
        call(target: Target, arguments: &[Reg], frame: u32, site: Site) =>
            m.call(target.address(), arguments, frame, site)?;
        /// Calls the code in a slot of the closure, with the closure as the first argument. So do the next three.
        apply1(code: Slot, closure: Reg, a: Reg, frame: u32, site: Site) =>
            m.call(m.code(closure, code), &[closure, a], frame, site)?;
        apply2(code: Slot, closure: Reg, a: Reg, b: Reg, frame: u32, site: Site) =>
            m.call(m.code(closure, code), &[closure, a, b], frame, site)?;
        apply(code: Slot, arguments: &[Reg], frame: u32, site: Site) =>
            m.call(m.code(arguments[0], code), arguments, frame, site)?;
        /// The arguments are in place. The tail call of a known function is a `jump`.
        tail_apply(code: Slot) => m.jump(m.code(Reg(0), code));
        /// Follows a call, as does the next. The callee's return reads it and goes on after it.
        receive(to: Reg, frame: u32) => unreachable!("a return passes over it");
        receive_all(to: &[Reg], frame: u32) => unreachable!("a return passes over it");
        ret(a: Reg) => m.ret(m.get(a));
        ret_const(a: i64) => m.ret(a as Word);
        ret_all(results: &[Reg]) => m.ret_all(results);
        /// Returns to the host.
        halt() => return Err(Stop::HALT);
        native(to: Reg, native: &'static Native, a: Reg, b: Reg, c: Reg, d: Reg, e: Reg, site: Site) =>
            m.call_native(to, native, [a, b, c, d, e], site)?;
        code(to: Reg, function: Target) => m.set(to, function.address().expose_provenance() as Word);

        // Slots. With an index in a register, they cost the same at every width.
        load(to: Reg, block: Reg, slot: Slot) => m.set(to, *m.slot(block, 0, slot));
        load_at(to: Reg, block: Reg, index: Reg, slot: Slot) => m.set(to, *m.slot(block, m.int(index), slot));
        store(block: Reg, slot: Slot, a: Reg) => *m.slot(block, 0, slot) = m.get(a);
        store_const(block: Reg, slot: Slot, a: i64) => *m.slot(block, 0, slot) = a as Word;
        store_at(block: Reg, index: Reg, slot: Slot, a: Reg) => *m.slot(block, m.int(index), slot) = m.get(a);
        tag(to: Reg, block: Reg) => m.set(to, m.tag(block).into());
        global(to: Reg, global: GlobalId) => m.set(to, *m.global(global));
        set_global(global: GlobalId, a: Reg) => *m.global(global) = m.get(a);
        /// An address whose slot 0 is the register `cell`.
        scratch(to: Reg, cell: Reg) => m.set(to, m.register(cell).wrapping_sub(1).expose_provenance() as Word);

        // Blocks.
        make1(to: Reg, info: Info, a: Reg, site: Site) => m.make(to, info, &[a], site)?;
        make2(to: Reg, info: Info, a: Reg, b: Reg, site: Site) => m.make(to, info, &[a, b], site)?;
        make3(to: Reg, info: Info, a: Reg, b: Reg, c: Reg, site: Site) => m.make(to, info, &[a, b, c], site)?;
        make(to: Reg, info: Info, slots: &[Reg], site: Site) => m.make(to, info, slots, site)?;
        /// A cell whose slots and bitmap are yet to be stored.
        allocate(to: Reg, info: Info, words: u32, site: Site) => m.allocate_into(to, words, info, site)?;
        set_info(block: Reg, info: Info) => (*m.object(block).header()).info = info;
        /// Marks the slot as counted if the evidence says so. The next does that to an array's elements.
        mark(block: Reg, slot: Slot, rep: Reg) => if m.is_counted(rep) { m.object(block).mark(slot.0 as usize) };
        mark_elements(array: Reg, rep: Reg) => (*m.object(array).header()).info = Info::array(m.is_counted(rep));

        // Reference counts: of a pointer, of what may be an immediate, and of what the evidence says.
        dup(a: Reg) => (*m.object(a).header()).count += 1;
        dup_mixed(a: Reg) => object::dup(m.get(a));
        dup_as(a: Reg, rep: Reg) => if m.is_counted(rep) { object::dup(m.get(a)) };
        drop(a: Reg) => m.context.heap.drop(m.get(a));
        drop_as(a: Reg, rep: Reg) => if m.is_counted(rep) { m.context.heap.drop(m.get(a)) };
        unshare(to: Reg, a: Reg, site: Site) => m.unshare(to, a, site)?;
        free(token: Reg, words: u32) => m.context.heap.free_cell(m.get(token), words as usize);
        /// Trades a narrow block for its `kept` slots. The next also keeps its cell, as a token.
        release(block: Reg, kept: Mask, words: u32) => m.release(block, kept, words);
        reuse(token: Reg, block: Reg, kept: Mask, site: Site) => m.reuse(token, block, kept, site)?;
        release_wide(block: Reg, kept: u128) => m.release_wide(block, kept);
        reuse_wide(token: Reg, block: Reg, kept: u128, site: Site) => m.reuse_wide(token, block, kept, site)?;

        // Places and limits.
        enter(site: Site) => m.context.caller = *site;
        burn(site: Site) => { m.context.fuel -= 1; ensure(m.context.fuel >= 0 && !m.context.is_interrupted(), Cause::Fuel, site)? };
        check_depth(depth: Reg, site: Site) => ensure(m.get(depth) <= m.context.max_depth, Cause::Stack, site)?;
    }

    superinstructions {
        // Reading blocks, and taking them apart.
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

        // Building blocks.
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
