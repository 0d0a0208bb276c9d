//! Translates calls, choosing for each the code that borrows the arguments which the caller keeps alive in any case.
//!
//! Throughout, `dying` holds the tracked variables that are dead after the call.

use rekind_ir::counted::Stmt;
use rekind_ir::{Atom, Call, Callee, Convention, FunctionId, Ownership, Var};
use rekind_runtime::Site;

use super::Inserter;
use super::environment::Reference;
use crate::refcount::signature::arguments_passed_as;
use crate::uses::variables_among;

impl Inserter<'_, '_> {
    /// Translates a call. Its results are owned.
    pub(super) fn call(&mut self, call: &Call, dying: &[Var]) {
        self.flush();
        let translated = match call.callee {
            Callee::Known(callee) => self.prepare_known_call(call, callee, dying),
            Callee::Closure(closure) => self.prepare_closure_call(call, closure, dying),
        };
        self.emit(Stmt::Call(translated));
        for &result in &call.results {
            self.bind_if_counted(result, Reference::Owned);
        }
    }

    /// Chooses a version of `callee`, emits what must come before the call, and returns the call.
    fn prepare_known_call(&mut self, call: &Call, callee: FunctionId, dying: &[Var]) -> Call {
        let outlives_call: Vec<bool> = call
            .arguments
            .iter()
            .map(|argument| argument.var().is_some_and(|var| self.is_counted(var) && self.outlives_call(var, dying)))
            .collect();
        let (version, signature) = self.versions.request_for_call(callee, &outlives_call);
        let consumed = arguments_passed_as(Ownership::Owned, &call.arguments, &signature);
        let borrowed = arguments_passed_as(Ownership::Borrowed, &call.arguments, &signature);
        self.consume(&consumed, &borrowed, |var| dying.contains(&var));

        // The library has no sites of its own, so a failure in it is reported at the user's call.
        if call.site != Site::CALLER && self.versions.source(callee).in_library() {
            self.emit(Stmt::SetCaller(call.site));
        }
        let arguments = self.operands(&call.arguments);
        Call::new(call.results.clone(), Callee::Known(version), arguments, call.site)
    }

    /// Emits what must come before the call of a closure, and returns the call.
    ///
    /// A closure has code that owns the closure and all its arguments. Most have a second code that borrows, which is
    /// called if all that it borrows outlives the call in any case.
    fn prepare_closure_call(&mut self, call: &Call, closure: Atom, dying: &[Var]) -> Call {
        let mut operands = call.arguments.clone();
        operands.push(closure);
        let borrowed_by_second_code = match call.second_code {
            Some(Convention::BorrowsAll) => &operands[..],
            Some(Convention::BorrowsClosure) => &[closure],
            Some(Convention::OwnsAll) | None => &[],
        };
        let borrows = !borrowed_by_second_code.is_empty()
            && variables_among(borrowed_by_second_code)
                .all(|var| !self.is_counted(var) || self.outlives_call(var, dying));
        let callee = Callee::Closure(self.operand(closure));
        if !borrows {
            self.consume(&operands, &[], |var| dying.contains(&var));
        } else if call.second_code == Some(Convention::BorrowsClosure) {
            self.consume(&call.arguments, &[closure], |var| dying.contains(&var));
        } else {
            self.load_all(&operands);
        }
        let arguments = self.operands(&call.arguments);
        Call { borrows, ..Call::new(call.results.clone(), callee, arguments, call.site) }
    }

    /// Whether a counted variable stays alive through a call, because it or an ancestor is live afterwards, or is
    /// borrowed for as long as the current function runs.
    fn outlives_call(&self, var: Var, dying: &[Var]) -> bool {
        self.environment.self_and_ancestors(var).any(|ancestor| {
            let Some(binding) = self.environment.get(ancestor) else { return false };
            let is_live_afterwards = binding.is_live && !dying.contains(&ancestor);
            is_live_afterwards || binding.reference == Reference::BorrowedForWholeCall
        })
    }
}
