//! The mid-level SSA IR, and the optimiser that works on it.
//!
//! A front end hands over [`Source`] functions: straight-line code in which all control flow is a send. [`optimise`]
//! turns one of them into a control-flow graph of direct calls and machine operations, asking a [`Program`] about
//! classes and methods and a [`Feedback`] about what has happened so far.
//!
//! This crate knows nothing of syntax, Cranelift or addresses.
#![forbid(unsafe_code)]

mod analysis;
pub mod eval;
mod feedback;
mod frame_state;
mod function;
mod ids;
mod layout;
mod op;
mod passes;
mod program;
mod source;
mod specialise;
mod text;
mod types;
mod verify;

pub use analysis::Cfg;
pub use feedback::{Choice, Feedback, SiteKey};
pub use frame_state::{ExitReason, FrameState, Place, Saved, SavedFrame, SavedObject, Suspension};
pub use function::{Args, BlockData, Edge, Function, Inst, Origin, SendSite, Target, Terminator, ValueData};
pub use ids::*;
pub use layout::{ElementKind, Elements, Layout, Slot, Storage};
pub use op::*;
pub use program::{CType, ForeignCall, ObjectLiteral, Program};
pub use source::{Source, SourceBuilder, Traits};
pub use specialise::{Entry, Memory, Options, Tier};
pub use text::display;
pub use types::{Hint, Type};
pub use verify::verify;

/// Builds optimised code for `entry`.
pub fn optimise(
    program: &mut dyn Program,
    feedback: &dyn Feedback,
    memory: &mut Memory,
    options: Options,
    entry: &Entry,
) -> Function {
    let mut function = specialise::run(program, feedback, memory, options, entry);
    passes::run(&mut function, feedback, options);
    function
}
