//! Both sides of a call to a [routine](crate::routines): the call in baseline code, and the routine's body.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I32;
use cranelift_codegen::ir::{InstBuilder, Value};
use rekind_ir::Statement;
use rekind_ir::counted::Stmt;
use rekind_runtime::Site;

use super::Emitter;
use crate::context_offsets::CALLER_SITE;
use crate::routines::RoutineCall;

impl Emitter<'_, '_, '_> {
    /// Emits the call that was made from `statement`, in place of that statement.
    pub(super) fn call_routine(&mut self, call: RoutineCall, statement: &Stmt) {
        let mut arguments = Vec::with_capacity(call.operands.len() + 1);
        for &operand in &call.operands {
            arguments.push(self.word(operand));
        }
        if let Some(site) = call.site {
            arguments.push(self.constant(site.0.into()));
        }
        let id = self.linker.routine(call, statement);
        let routine = self.import_function(id);
        let instruction = self.builder.ins().call(routine, &arguments);
        if let &[var] = statement.definitions() {
            self.define(var, self.builder.inst_results(instruction)[0]);
        }
    }

    /// Emits the body of a routine whose statement is to fail at `site`.
    ///
    /// The statement itself has [`Site::CALLER`], so it fails at the site that the context notes for the library's
    /// caller. The routine puts `site` there for as long as it runs, unless that too is [`Site::CALLER`].
    pub(super) fn routine_body(&mut self, site: Value) {
        let body = &self.function.body;
        let noted_site = self.load_context(I32, CALLER_SITE);
        let site = self.builder.ins().ireduce(I32, site);
        let caller = self.builder.ins().iconst(I32, i64::from(Site::CALLER.0));
        let is_in_library = self.builder.ins().icmp(IntCC::Equal, site, caller);
        let reported_site = self.builder.ins().select(is_in_library, noted_site, site);
        self.store_context(reported_site, CALLER_SITE);
        self.statements(&body.statements);
        self.store_context(noted_site, CALLER_SITE);
        self.end(&body.end);
    }
}
