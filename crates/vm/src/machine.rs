//! The interpreter's dispatch loop and state, with what instructions do to registers and to control.
//!
//! Every method of the [`Machine`] is inlined into [`run`], and nothing else sees the machine, so its fields stay in
//! the processor's registers.

use rekind_ir::GlobalId;
use rekind_runtime::native::{MAX_NATIVE_ARGUMENTS, Native};
use rekind_runtime::{Context, Failure, Fault, Object, Rep, Site, Word};

use crate::encoding::{CodeAddress, Cursor, Destination, JumpTable, OPCODE_UNITS, Operand, Reg, SlotIndex, Unit};
use crate::opcodes::{Opcode, step};
use crate::stack::{Bounds, HOST_FRAME_WORDS, RETURN_ADDRESS_WORDS};
use crate::stop::{Stop, StopReason, ensure};

/// The state of a running program.
///
/// Every `unsafe` method requires that its operands are those of the instruction being run. The bytecode compiler has
/// made sure that each such register is in the frame, and holds what the method takes it for.
pub struct Machine<'a> {
    /// The program counter. While an instruction's body runs, it is past that instruction's operands.
    pub cursor: Cursor,
    /// Whether the current instruction has jumped, which ends a superinstruction early.
    pub jumped: bool,
    pub context: &'a mut Context,
    /// The address of the first register. The word before it is the return address.
    frame: *mut Word,
    /// The highest address that the first register of a frame may have.
    limit: *mut Word,
}

/// The code that an entry returns to: a `receive` into the host's register `r0`, and then `halt`.
static RETURN_TO_HOST: [Unit; 4] = [Opcode::receive as Unit, 0, HOST_FRAME_WORDS as Unit, Opcode::halt as Unit];

/// Calls the function at `start`, and interprets instructions until it returns or fails.
///
/// # Safety
/// `start` is a compiled function of these arguments and one result. Past its limit the stack has
/// room for the host's frame and for the largest of any code that the context can reach.
#[inline(never)]
pub unsafe fn run(
    context: &mut Context,
    stack: Bounds,
    start: CodeAddress,
    arguments: &[Word],
) -> Result<Word, Failure> {
    let frame = stack.base.wrapping_add(HOST_FRAME_WORDS);
    // SAFETY: the stack has room for the host's frame and the entry's, which has a register for each argument.
    unsafe {
        frame.sub(RETURN_ADDRESS_WORDS).write(RETURN_TO_HOST.as_ptr().expose_provenance() as Word);
        frame.copy_from_nonoverlapping(arguments.as_ptr(), arguments.len());
    }
    let mut machine = Machine { cursor: Cursor(start), jumped: false, context, frame, limit: stack.limit };
    let (reason, site) = loop {
        // SAFETY: the machine starts at an instruction, and each instruction leaves it at another.
        if let Err(stop) = unsafe { step(&mut machine) } {
            break (stop.reason, *stop.site);
        }
    };
    let fault = match reason {
        // SAFETY: the entry's return wrote the host's register.
        StopReason::Halt => return Ok(unsafe { stack.base.read() }),
        StopReason::Native => return Err(context.take_failure(site)),
        StopReason::Overflow => Fault::Overflow,
        StopReason::DivisionByZero => Fault::DivisionByZero,
        StopReason::Stack => Fault::Stack,
        StopReason::Memory => Fault::Memory,
        StopReason::Fuel => Fault::Fuel,
    };
    Err(context.failure(fault, site))
}

impl<'a> Machine<'a> {
    /// Returns the address of a register.
    #[inline(always)]
    pub fn register(&self, reg: Reg) -> *mut Word {
        self.frame.wrapping_add(reg.0 as usize)
    }

    #[inline(always)]
    pub unsafe fn get(&self, reg: Reg) -> Word {
        // SAFETY: the register is in the frame, and has been set.
        unsafe { self.register(reg).read() }
    }

    #[inline(always)]
    pub unsafe fn set(&self, reg: Reg, word: Word) {
        // SAFETY: the register is in the frame.
        unsafe { self.register(reg).write(word) }
    }

    #[inline(always)]
    pub unsafe fn int(&self, reg: Reg) -> i64 {
        // SAFETY: the register is in the frame, and has been set.
        unsafe { self.get(reg) as i64 }
    }

    #[inline(always)]
    pub unsafe fn set_int(&self, reg: Reg, value: i64) {
        // SAFETY: the register is in the frame.
        unsafe { self.set(reg, value as Word) }
    }

    #[inline(always)]
    pub unsafe fn set_bool(&self, reg: Reg, value: bool) {
        // SAFETY: the register is in the frame.
        unsafe { self.set(reg, value.into()) }
    }

    #[inline(always)]
    pub unsafe fn float(&self, reg: Reg) -> f64 {
        // SAFETY: the register is in the frame, and has been set.
        f64::from_bits(unsafe { self.get(reg) })
    }

    #[inline(always)]
    pub unsafe fn set_float(&self, reg: Reg, value: f64) {
        // SAFETY: the register is in the frame.
        unsafe { self.set(reg, value.to_bits()) }
    }

    /// Whether values of the representation in the register `evidence` are counted.
    #[inline(always)]
    pub unsafe fn is_counted(&self, evidence: Reg) -> bool {
        // SAFETY: the register is in the frame, and has been set.
        Rep::evidence_is_counted(unsafe { self.get(evidence) })
    }

    #[inline(always)]
    pub unsafe fn object(&self, reg: Reg) -> Object {
        // SAFETY: the register points to an object.
        unsafe { Object::from_word(self.get(reg)) }
    }

    #[inline(always)]
    pub unsafe fn tag(&self, block: Reg) -> u32 {
        // SAFETY: the register points to a live heap block.
        unsafe { self.object(block).info().tag() }
    }

    /// Returns the address of slot `index + offset` of an object.
    #[inline(always)]
    pub unsafe fn slot(&self, object: Reg, index: i64, offset: SlotIndex) -> *mut Word {
        // SAFETY: the register points to an object.
        let object = unsafe { self.object(object) };
        object.slot(0).wrapping_offset(index as isize).wrapping_offset(offset.0 as isize)
    }

    /// Returns the address of a global.
    #[inline(always)]
    pub fn global(&self, global: GlobalId) -> *mut Word {
        (self.context.global_base as usize as *mut Word).wrapping_add(global.index())
    }

    /// Returns the code that a slot of a closure holds.
    #[inline(always)]
    pub unsafe fn code(&self, closure: Reg, slot: SlotIndex) -> CodeAddress {
        // SAFETY: the register points to a closure, and the slot holds code.
        unsafe { *self.slot(closure, 0, slot) as usize as CodeAddress }
    }

    #[inline(always)]
    pub fn jump(&mut self, address: CodeAddress) {
        self.cursor.0 = address;
        self.jumped = true;
    }

    #[inline(always)]
    pub fn jump_if(&mut self, condition: bool, target: Destination) {
        if condition {
            // A conditional move in place of this branch would make the next dispatch wait for the condition.
            std::hint::black_box(());
            self.jump(target.address());
        }
    }

    #[inline(always)]
    pub fn jump_unless(&mut self, condition: bool, target: Destination) {
        self.jump_if(!condition, target);
    }

    /// Jumps to the arm at `index`, if there is one. A negative index becomes too large for any table.
    #[inline(always)]
    pub fn jump_to_arm(&mut self, index: i64, arms: JumpTable) {
        if let Some(arm) = arms.get(index as u64) {
            self.jump(arm.address());
        }
    }

    /// Starts a new frame at the register numbered `frame`, copies the arguments to it, and jumps to `callee`.
    #[inline(always)]
    pub unsafe fn call(
        &mut self,
        callee: CodeAddress,
        arguments: &[Reg],
        frame: u32,
        site: &'a Site,
    ) -> Result<(), Stop<'a>> {
        let frame = self.register(Reg(frame));
        ensure(frame <= self.limit, StopReason::Stack, site)?;
        // SAFETY: any frame fits past the limit, and this one starts above the arguments' registers.
        unsafe {
            for (index, &argument) in arguments.iter().enumerate() {
                frame.add(index).write(self.get(argument));
                prevent_vectorization();
            }
            frame.sub(RETURN_ADDRESS_WORDS).write(self.cursor.0.expose_provenance() as Word);
        }
        self.frame = frame;
        self.jump(callee);
        Ok(())
    }

    /// Goes back to the caller's frame, and past the `receive` or `receive_all` at the return address. Returns that
    /// instruction's first operand, which names the registers for the results.
    #[inline(always)]
    unsafe fn return_to_caller<Results: Operand>(&mut self) -> Results::Decoded {
        // SAFETY: the return address is that of a `receive` or `receive_all` of as many results as are returned.
        unsafe {
            self.jump(self.frame.sub(RETURN_ADDRESS_WORDS).read() as usize as CodeAddress);
            self.cursor.skip(OPCODE_UNITS);
            let results = Results::decode(&mut self.cursor);
            let frame_offset = u32::decode(&mut self.cursor);
            self.frame = self.frame.sub(frame_offset as usize);
            results
        }
    }

    /// Returns one result to the caller.
    #[inline(always)]
    pub unsafe fn ret(&mut self, result: Word) {
        // SAFETY: the caller waits for one result.
        unsafe {
            let to = self.return_to_caller::<Reg>();
            self.set(to, result);
        }
    }

    /// Returns the values of several registers to the caller.
    #[inline(always)]
    pub unsafe fn ret_all(&mut self, results: &[Reg]) {
        let callee_frame = self.frame;
        // SAFETY: the caller waits for these results, in registers below the callee's frame.
        unsafe {
            let destinations = self.return_to_caller::<&[Reg]>();
            for (&to, from) in destinations.iter().zip(results) {
                self.set(to, callee_frame.add(from.0 as usize).read());
                prevent_vectorization();
            }
        }
    }

    /// Calls a function of the runtime, and fails if that has noted a fault in the context.
    #[inline(always)]
    pub unsafe fn call_native(
        &mut self,
        to: Reg,
        native: &Native,
        [a, b, c, d, e]: [Reg; MAX_NATIVE_ARGUMENTS],
        site: &'a Site,
    ) -> Result<(), Stop<'a>> {
        // SAFETY: the registers hold what the function takes.
        unsafe {
            let [a, b, c, d, e] = [self.get(a), self.get(b), self.get(c), self.get(d), self.get(e)];
            let result = (native.call)(self.context, a, b, c, d, e);
            self.set(to, result);
        }
        ensure(!self.context.failed, StopReason::Native, site)
    }
}

/// Stops the loop that calls it from being unrolled and vectorised, which would only slow a loop of a few iterations.
#[inline(always)]
pub fn prevent_vectorization() {
    std::hint::black_box(());
}
