//! Makes a counted program record its [`Profile`], for `rekind run --profile`.
//!
//! The pass adds two things, both made of ordinary statements, so no engine knows of it:
//!
//! - A *mark* stores the current line in the profile, where a sampling thread reads it. There is one wherever the line
//!   changes, and after a call, a join or a loop's header has made it unknown. A function of the library reads the line
//!   on entry and stores that one again, so its work goes to the user's line that called it, also after a callback.
//! - A *probe* tests whether an update has to copy, and if so calls a native function that counts the copy.
//!
//! ```text
//! 1  let bump r =                   before                         after
//! 2    {r with n = r.n + 1}         n = r[0]                       n = r[0]
//!                                                                  line := 2
//!                                   m = checked n + 1              m = checked n + 1
//!                                   token = release r keeping [1]  token = release r keeping [1]
//!                                   s = reuse token as [m, _]      s = reuse token as [m, _]
//!                                                                  if token != r: count_copy(s)
//!                                   return s                       return s
//! ```
//!
//! The pass runs after reference counting and changes no count, so the program makes exactly the copies that it makes
//! without it.

use rekind_runtime::native::Native;
use rekind_runtime::object::{
    CONS_SLOT_COUNT, CONS_TAG, CONS_TAIL_SLOT, FIRST_SLOT_OFFSET, HEADER_WORDS, UNIQUE_COUNT_BITS,
};
use rekind_runtime::profile::{COUNT_APPEND, COUNT_COPY, Copied, LineId, Profile};
use rekind_runtime::{Image, Site, Word, builtin};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::builder::Builder;
use crate::counted::{Address, Block, End, Function, Make, Op, Program, Release, Stmt};
use crate::verify::debug_verify;
use crate::{Atom, Binary, Comparison, RepAtom, Scalar, Shape, Var, Width, ensure_stack};

/// The slot at which an [`Address`] finds an object's header.
const HEADER_SLOT: i32 = -(HEADER_WORDS as i32);
/// The bits of a header that hold the reference count.
const COUNT_MASK: Word = u32::MAX as Word * UNIQUE_COUNT_BITS;

/// Adds marks and probes to every function. `site_lines` gives the line of each site.
///
/// The generated code holds the profile's address, so the profile must never be freed.
pub fn instrument(program: &mut Program, profile: &'static Profile, site_lines: &[LineId]) {
    for function in &mut program.functions {
        let body = std::mem::take(&mut function.body);
        let instrumenter = Instrumenter {
            profile,
            site_lines,
            constants: constant_variables(&body, &program.image),
            line_cell: function.new_var(RepAtom::INT, None),
            caller_line: if function.in_library() { Some(function.new_var(RepAtom::INT, None)) } else { None },
            tokens: FxHashMap::default(),
            function,
        };
        instrumenter.instrument_function(body);
        debug_verify(function, "instrumentation");
    }
}

/// Returns the variables that hold a constant, such as a string literal or the template of a wide record.
fn constant_variables(body: &Block, image: &Image) -> FxHashSet<Var> {
    let mut constants = FxHashSet::default();
    for statement in body.all_statements() {
        if let Stmt::Let(var, Op::Global(global)) = statement
            && image.globals[global.index()].constant.is_some()
        {
            constants.insert(*var);
        }
    }
    constants
}

/// Says what the copy of a heap block is reported as. It is not reported if it is a closure or a cell of a list, since
/// neither has an operation that updates it.
fn sort_of_copy(shape: &Shape) -> Option<Copied> {
    let is_cons =
        shape.tag == CONS_TAG && shape.slots.len() == CONS_SLOT_COUNT && shape.slots[CONS_TAIL_SLOT] == RepAtom::MIXED;
    if shape.is_closure || is_cons {
        None
    } else if shape.is_product {
        Some(Copied::Record)
    } else {
        Some(Copied::Node)
    }
}

/// The state of the walk over one function.
struct Instrumenter<'a> {
    profile: &'static Profile,
    site_lines: &'a [LineId],
    function: &'a mut Function,
    /// The variables that hold constants. Their copies are not counted, since a literal is always shared.
    constants: FxHashSet<Var>,
    /// An address whose slot 0 is the profile's current line.
    line_cell: Var,
    /// In a function of the library, the variable that holds the line that was current on entry.
    caller_line: Option<Var>,
    /// The reuse token of each heap block that has been released on the way to the current statement.
    tokens: FxHashMap<Var, Var>,
}

/// What is known of the current line at a point of a function.
#[derive(Clone, Copy)]
struct Position {
    /// The line of the latest statement that had one. A statement without a line of its own is charged to this.
    line: Atom,
    /// Whether the profile is known to hold `line`.
    is_marked: bool,
}

impl Instrumenter<'_> {
    fn instrument_function(mut self, body: Block) {
        let mut output = Builder::default();
        let cell = Atom::Int(self.profile.current_line_address() as i64);
        let address = Scalar::Binary(Binary::Subtract, cell, Atom::Int(FIRST_SLOT_OFFSET.into()));
        output.emit(Stmt::Let(self.line_cell, Op::Scalar(address)));

        let position = if let Some(caller_line) = self.caller_line {
            output.emit(Stmt::Let(caller_line, Op::Load(self.line_address())));
            Position { line: caller_line.into(), is_marked: true }
        } else {
            Position { line: self.source_line(self.function.site), is_marked: false }
        };
        self.function.body = self.block(body, output, position);
    }

    /// Adds a block to what `output` holds already, and returns the whole.
    fn block(&mut self, block: Block, mut output: Builder<Stmt>, mut position: Position) -> Block {
        let Block { statements, mut end } = block;
        let mut released = Vec::new();
        for statement in statements {
            if let Stmt::Release(Release { object, token: Some(token), .. }) = statement {
                self.tokens.insert(object, token);
                released.push(object);
            }
            self.mark(&statement, &mut position, &mut output);
            self.emit_with_probe(statement, &mut output);
        }
        ensure_stack(|| self.end(&mut end, position));
        for object in released {
            self.tokens.remove(&object);
        }
        output.finish(end)
    }

    fn end(&mut self, end: &mut End, position: Position) {
        let after_jump = Position { is_marked: false, ..position };
        match end {
            End::Join(join) => {
                self.nested_block(&mut join.scope, position);
                self.nested_block(&mut join.body, after_jump);
            }
            End::Loop(the_loop) => self.nested_block(&mut the_loop.body, after_jump),
            _ => {
                for child in end.children_mut() {
                    self.nested_block(child, position);
                }
            }
        }
    }

    fn nested_block(&mut self, block: &mut Block, position: Position) {
        *block = self.block(std::mem::take(block), Builder::default(), position);
    }

    /// Emits the mark that must come before a statement, if any, and moves `position` past the statement.
    fn mark(&self, statement: &Stmt, position: &mut Position, output: &mut Builder<Stmt>) {
        let site = match statement {
            Stmt::Call(call) => Some(call.site),
            Stmt::Let(var, Op::Make(Make { site, .. }) | Op::Unshare(_, site) | Op::Native(.., site)) => {
                // The optimiser gives the site of the whole function to a heap block that it builds again.
                Some(self.function.variables[var.index()].site.unwrap_or(*site))
            }
            Stmt::Let(_, Op::Scalar(Scalar::Checked(.., site))) => Some(*site),
            Stmt::Let(var, Op::Scalar(_)) => self.function.variables[var.index()].site,
            // Freeing a large value takes time.
            Stmt::Drop(..) | Stmt::Release(_) => None,
            // Any other statement costs about as much as a mark would.
            _ => return,
        };
        let line = site.and_then(|site| self.line_of(site)).unwrap_or(position.line);
        if line != position.line || !position.is_marked {
            output.emit(Stmt::Store(self.line_address(), line));
        }
        *position = Position { line, is_marked: !matches!(statement, Stmt::Call(_)) };
    }

    /// Returns the line to which a site is charged. Code that the compiler has added to the user's function has none.
    fn line_of(&self, site: Site) -> Option<Atom> {
        if site == Site::CALLER { self.caller_line.map(Atom::Var) } else { Some(self.source_line(site)) }
    }

    fn source_line(&self, site: Site) -> Atom {
        Atom::Int(self.site_lines[site.0 as usize].0.into())
    }

    fn line_address(&self) -> Address {
        Address { base: self.line_cell, index: None, offset: 0, width: Width::Word }
    }

    /// Emits a statement, together with its probe if it is an update that may copy.
    fn emit_with_probe(&mut self, statement: Stmt, output: &mut Builder<Stmt>) {
        match statement {
            Stmt::Let(result, Op::Unshare(object, _)) if !self.constants.contains(&object) => {
                output.emit(statement);
                let has_moved = self.differ(result.into(), object.into(), output);
                self.count_copy_if(has_moved, result, Copied::Record, output);
            }
            Stmt::Let(result, Op::Make(Make { original: Some(original), ref shape, .. }))
                if let Some(copied) = sort_of_copy(shape) =>
            {
                output.emit(statement);
                if let Some(&token) = self.tokens.get(&original) {
                    // The token is the cell of the original itself, unless that was shared.
                    let was_shared = self.differ(token.into(), original.into(), output);
                    self.count_copy_if(was_shared, result, copied, output);
                } else {
                    // The original is borrowed, or is still needed.
                    output.emit(self.count_copy(result, copied));
                }
            }
            Stmt::Let(_, Op::Native(native, ref arguments, _)) if *native == builtin::CONCAT => {
                if arguments[0].var().is_some_and(|left| !self.constants.contains(&left)) {
                    output.emit(self.call_counter(&COUNT_APPEND, &[arguments[0]]));
                }
                output.emit(statement);
            }
            Stmt::Let(result, Op::Native(native, ref arguments, _))
                if let Some(object) = self.updated_object(native, arguments) =>
            {
                // A unique array moves too when it outgrows its cell, so the count must be read first.
                let was_shared = self.is_shared(object, output);
                output.emit(statement);
                let has_moved = self.differ(result.into(), object.into(), output);
                let was_copied = self.binary(Binary::And, was_shared, has_moved, output);
                self.count_copy_if(was_copied, object, Copied::Record, output);
            }
            _ => output.emit(statement),
        }
    }

    /// Returns the object that a native function updates, which is the only one that it owns. Adding or removing a
    /// field is no update: it builds a new record whether or not the old one is shared.
    fn updated_object(&self, native: &Native, arguments: &[Atom]) -> Option<Var> {
        if native.owned_arguments.count_ones() != 1 || *native == builtin::RECORD_DELETE {
            return None;
        }
        let object = arguments[native.owned_arguments.trailing_zeros() as usize].var()?;
        if self.function.rep(object) == RepAtom::POINTER { Some(object) } else { None }
    }

    /// Emits the test of whether an object has more than one reference.
    fn is_shared(&mut self, object: Var, output: &mut Builder<Stmt>) -> Atom {
        let header = self
            .define(Op::Load(Address { base: object, index: None, offset: HEADER_SLOT, width: Width::Word }), output);
        let count = self.binary(Binary::And, header, Atom::Int(COUNT_MASK as i64), output);
        self.differ(count, Atom::Int(UNIQUE_COUNT_BITS as i64), output)
    }

    fn differ(&mut self, left: Atom, right: Atom, output: &mut Builder<Stmt>) -> Atom {
        self.binary(Binary::IntCompare(Comparison::NotEqual), left, right, output)
    }

    /// Emits code that counts a copy of `object` if the condition is not zero.
    fn count_copy_if(&mut self, condition: Atom, object: Var, copied: Copied, output: &mut Builder<Stmt>) {
        let done = self.function.new_label();
        let counting = Block { statements: vec![self.count_copy(object, copied)], end: End::Jump(done, Vec::new()) };
        let branch = End::branch(condition, counting, End::Jump(done, Vec::new()).into());
        output.continue_at(done, Vec::new(), branch.into());
    }

    fn count_copy(&mut self, object: Var, copied: Copied) -> Stmt {
        self.call_counter(&COUNT_COPY, &[object.into(), Atom::Int(copied as i64)])
    }

    /// Returns a call of a native function that takes the profile and then `arguments`.
    fn call_counter(&mut self, counter: &'static Native, arguments: &[Atom]) -> Stmt {
        let profile = Atom::Int(self.profile.address() as i64);
        let unused_result = self.function.new_var(RepAtom::INT, None);
        Stmt::Let(unused_result, Op::Native(counter, [&[profile], arguments].concat(), Site::CALLER))
    }

    fn binary(&mut self, operator: Binary, left: Atom, right: Atom, output: &mut Builder<Stmt>) -> Atom {
        self.define(Op::Scalar(Scalar::Binary(operator, left, right)), output)
    }

    /// Emits an operation that gives an integer, and returns that.
    fn define(&mut self, op: Op, output: &mut Builder<Stmt>) -> Atom {
        let var = self.function.new_var(RepAtom::INT, None);
        output.emit(Stmt::Let(var, op));
        var.into()
    }
}
