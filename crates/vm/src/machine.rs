//! The interpreter's state, with what instructions do to registers and to control.
//!
//! Every method is inlined into [`run`], and nothing else sees the machine, so its fields stay in
//! the processor's registers.

use rekind_ir::GlobalId;
use rekind_runtime::native::{MAX_NATIVE_ARGUMENTS, Native};
use rekind_runtime::{Context, Failure, Fault, Object, Rep, Site, Word};

use crate::encoding::{Cursor, Destination, Operand, Pc, Reg, Slot, Table};
use crate::opcodes::{Opcode, step};
use crate::stack::{Bounds, HOST_FRAME};

/// Every `unsafe` method requires that its operands are those of the instruction being run: the
/// compiler made sure that a register is in the frame and holds what the method takes it for.
pub struct Machine<'a> {
    pub cursor: Cursor,
    /// Whether the instruction just run has moved the cursor elsewhere than to the next.
    pub jumped: bool,
    pub context: &'a mut Context,
    /// The first register. The word before it is the return address.
    frame: *mut Word,
    limit: *mut Word,
}

/// Why the machine stopped, and where.
pub struct Stop<'a> {
    cause: Cause,
    site: &'a Site,
}

pub enum Cause {
    Halt,
    Overflow,
    DivisionByZero,
    Stack,
    Memory,
    Fuel,
    /// A native function has noted its fault in the context.
    Native,
}

impl<'a> Stop<'a> {
    pub const HALT: Self = Self { cause: Cause::Halt, site: &Site::CALLER };

    #[inline(always)]
    pub fn new(cause: Cause, site: &'a Site) -> Self {
        std::hint::cold_path();
        Self { cause, site }
    }
}

#[inline(always)]
pub fn ensure(holds: bool, cause: Cause, site: &Site) -> Result<(), Stop<'_>> {
    if holds { Ok(()) } else { Err(Stop::new(cause, site)) }
}

#[inline(always)]
pub fn exact(result: Option<i64>, site: &Site) -> Result<i64, Stop<'_>> {
    result.ok_or_else(|| Stop::new(Cause::Overflow, site))
}

#[inline(always)]
pub fn divisor(value: i64, site: &Site) -> Result<i64, Stop<'_>> {
    ensure(value != 0, Cause::DivisionByZero, site).map(|()| value)
}

/// What an entry returns to: `receive r0` and `halt`.
static EXIT: [u32; 4] = [Opcode::receive as u32, 0, HOST_FRAME as u32, Opcode::halt as u32];

/// # Safety
/// `start` is a compiled function of these arguments and one result. Past its limit the stack has
/// room for the host's frame and for the largest of any code that the context can reach.
#[inline(never)]
pub unsafe fn run(context: &mut Context, stack: Bounds, start: Pc, arguments: &[Word]) -> Result<Word, Failure> {
    let frame = stack.base.wrapping_add(HOST_FRAME);
    // SAFETY: the entry's frame holds its arguments.
    unsafe {
        frame.sub(1).write(EXIT.as_ptr().expose_provenance() as Word);
        frame.copy_from_nonoverlapping(arguments.as_ptr(), arguments.len());
    }
    let mut machine = Machine { cursor: Cursor(start), jumped: false, context, frame, limit: stack.limit };
    let (cause, site) = loop {
        // SAFETY: each instruction leaves the machine at another.
        if let Err(stop) = unsafe { step(&mut machine) } {
            break (stop.cause, *stop.site);
        }
    };
    let fault = match cause {
        // SAFETY: the entry's return wrote the host's register.
        Cause::Halt => return Ok(unsafe { stack.base.read() }),
        Cause::Native => return Err(context.take_failure(site)),
        Cause::Overflow => Fault::Overflow,
        Cause::DivisionByZero => Fault::DivisionByZero,
        Cause::Stack => Fault::Stack,
        Cause::Memory => Fault::Memory,
        Cause::Fuel => Fault::Fuel,
    };
    Err(context.failure(fault, site))
}

impl<'a> Machine<'a> {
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
        // SAFETY: as for `get`.
        unsafe { self.get(reg) as i64 }
    }

    #[inline(always)]
    pub unsafe fn set_int(&self, reg: Reg, value: i64) {
        // SAFETY: as for `set`.
        unsafe { self.set(reg, value as Word) }
    }

    #[inline(always)]
    pub unsafe fn set_bool(&self, reg: Reg, value: bool) {
        // SAFETY: as for `set`.
        unsafe { self.set(reg, value.into()) }
    }

    #[inline(always)]
    pub unsafe fn float(&self, reg: Reg) -> f64 {
        // SAFETY: as for `get`.
        f64::from_bits(unsafe { self.get(reg) })
    }

    #[inline(always)]
    pub unsafe fn set_float(&self, reg: Reg, value: f64) {
        // SAFETY: as for `set`.
        unsafe { self.set(reg, value.to_bits()) }
    }

    #[inline(always)]
    pub unsafe fn is_counted(&self, evidence: Reg) -> bool {
        // SAFETY: as for `get`.
        Rep::evidence_is_counted(unsafe { self.get(evidence) })
    }

    #[inline(always)]
    pub unsafe fn object(&self, reg: Reg) -> Object {
        // SAFETY: the register points to an object.
        unsafe { Object::from_word(self.get(reg)) }
    }

    #[inline(always)]
    pub unsafe fn tag(&self, block: Reg) -> u32 {
        // SAFETY: the register points to a live block.
        unsafe { self.object(block).info().tag() }
    }

    #[inline(always)]
    pub unsafe fn slot(&self, block: Reg, index: i64, offset: Slot) -> *mut Word {
        // SAFETY: the register points to an object.
        unsafe { self.object(block) }.slot(0).wrapping_offset(index as isize).wrapping_offset(offset.0 as isize)
    }

    #[inline(always)]
    pub fn global(&self, global: GlobalId) -> *mut Word {
        (self.context.global_base as usize as *mut Word).wrapping_add(global.index())
    }

    #[inline(always)]
    pub unsafe fn code(&self, closure: Reg, slot: Slot) -> Pc {
        // SAFETY: the register points to a closure, and the slot holds code.
        unsafe { *self.slot(closure, 0, slot) as usize as Pc }
    }

    #[inline(always)]
    pub fn jump(&mut self, address: Pc) {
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

    #[inline(always)]
    pub fn jump_to_arm(&mut self, index: i64, arms: Table) {
        if let Some(arm) = arms.get(index as u64) {
            self.jump(arm.address());
        }
    }

    #[inline(always)]
    pub unsafe fn call(&mut self, callee: Pc, arguments: &[Reg], frame: u32, site: &'a Site) -> Result<(), Stop<'a>> {
        let frame = self.register(Reg(frame));
        ensure(frame <= self.limit, Cause::Stack, site)?;
        // SAFETY: any frame fits past the limit, and this one starts above the arguments' registers.
        unsafe {
            for (index, &argument) in arguments.iter().enumerate() {
                frame.add(index).write(self.get(argument));
                keep_scalar();
            }
            frame.sub(1).write(self.cursor.0.expose_provenance() as Word);
        }
        self.frame = frame;
        self.jump(callee);
        Ok(())
    }

    /// Goes back to the caller's frame and past its `receive`, and gives that instruction's results.
    #[inline(always)]
    unsafe fn leave<Results: Operand>(&mut self) -> Results::Decoded {
        // SAFETY: the return address is that of a `receive` or `receive_all` of as many results as are returned.
        unsafe {
            self.jump(self.frame.sub(1).read() as usize as Pc);
            self.cursor.skip(1);
            let results = Results::decode(&mut self.cursor);
            self.frame = self.frame.sub(u32::decode(&mut self.cursor) as usize);
            results
        }
    }

    #[inline(always)]
    pub unsafe fn ret(&mut self, result: Word) {
        // SAFETY: the caller waits for one result.
        unsafe {
            let to = self.leave::<Reg>();
            self.set(to, result);
        }
    }

    #[inline(always)]
    pub unsafe fn ret_all(&mut self, results: &[Reg]) {
        let callee = self.frame;
        // SAFETY: the caller waits for these results, in registers below the callee's frame.
        unsafe {
            for (&to, from) in self.leave::<&[Reg]>().iter().zip(results) {
                self.set(to, callee.add(from.0 as usize).read());
                keep_scalar();
            }
        }
    }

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
        ensure(!self.context.failed, Cause::Native, site)
    }
}

/// Stops a loop of a few rounds from being unrolled and vectorised, which would only slow it.
#[inline(always)]
pub fn keep_scalar() {
    std::hint::black_box(());
}
