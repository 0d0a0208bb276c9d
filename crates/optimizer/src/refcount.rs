//! Precise reference counting with reuse, after Perceus (Reinking, Xie, de Moura and Leijen, 2021).
//!
//! At each point of a function, a variable that may point to an object is *owned* or *borrowed*. An owned variable
//! accounts for one of the object's references, and must give it up exactly once on every path. A borrowed variable
//! accounts for none, and is valid while something else keeps the object alive. An operation either borrows an operand,
//! or *consumes* it by taking a reference. An owned variable that is not *live* after the operation gives its own
//! reference; any other needs a *dup* first. An owned variable that dies without being consumed gets a *drop*.
//!
//! A variable that is read from a heap block starts as borrowed from that heap block. When the heap block dies, a
//! *release* trades the reference to it for references to the slots that are still needed, which changes no count if it
//! was unique. A release can also yield the heap block's cell as a *reuse token*, in which a later heap block of the
//! same size is built. That is how a pure program updates in place.
//!
//! ```text
//! let bump xs = match xs with | [] -> [] | x :: rest -> x + 1 :: rest end
//!
//! before                            after
//! fun bump(xs):                     fun bump(xs):
//!   when xs is 1:                     when xs is 1:
//!     return 1                          return 1
//!   when xs has tag 1:                when xs has tag 1:
//!     x = xs[0]                         x = xs[0]
//!     rest = xs[1]                      y = checked x + 1
//!     y = checked x + 1                 token = release xs keeping [1]
//!     ys = new tag 1 [y, rest]          ys = reuse token as tag 1 [y, _]
//!     return ys                         return ys
//! ```
//!
//! The examples here and in the submodules use the notation of `rekind dump optimized`, which they extend to the pure
//! language. The word 1 is `[]`, and `_` is a slot that the reused cell holds already.

mod borrow_inference;
mod cleanup;
mod in_place;
mod insertion;
mod liveness;
mod projections;
mod signature;
mod versions;

use rekind_ir::verify::debug_verify;
use rekind_ir::{Convention, counted, pure};

pub use self::in_place::hoist_table_reads;
use self::projections::Projections;
use self::versions::{Version, Versions};
use crate::Options;

/// Makes every dup, drop and reuse of a program explicit. The result holds only the functions that the entries reach.
pub fn insert_reference_counts(mut program: pure::Program, options: Options) -> counted::Program {
    // These rewrites come before borrow inference, which must see the operations that they leave.
    in_place::prepare_updates(&mut program);

    let pure::Program { functions: sources, entries, image } = program;
    let signatures = borrow_inference::infer_signatures(&sources);

    // Counting a function requests a version of each function that it calls, so this goes on until none is outstanding.
    let mut versions = Versions::new(&sources, signatures, options);
    let entries = entries.into_iter().map(|entry| versions.request_uniform(entry, Convention::OwnsAll)).collect();
    let mut functions = Vec::new();
    while let Some(version) = versions.next_to_count() {
        functions.push(count_function(&version, &mut versions, options));
    }

    for source in sources {
        source.body.dismantle();
    }
    counted::Program { functions, entries, image }
}

/// Runs the passes that translate one version of a function to the counted language.
fn count_function(version: &Version, versions: &mut Versions, options: Options) -> counted::Function {
    let source = versions.source(version.source);
    let projections = Projections::new(source);
    let liveness = liveness::analyze(source, &projections);
    let mut output = insertion::insert(source, &version.signature, &projections, &liveness, versions, options);
    cleanup::clean_up(&mut output.function, &output.tokens_at_joins);
    debug_verify(&output.function, "reference counting");
    output.function
}
