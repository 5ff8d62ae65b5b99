//! The front end of Tycoon-2: from source text to checked syntax trees, and from those to the IR.
//!
//! The stages are `syntax`, `classes`, `types`, `check` and `lower`, each built on those before it. A [`Program`] holds
//! them all, and answers the optimiser's questions on demand, so that only what a run needs is ever parsed or lowered.
//!
//! This crate knows nothing of Cranelift or of the heap.
#![forbid(unsafe_code)]

mod check;
mod classes;
mod diagnostic;
mod loader;
mod lower;
pub mod portable;
mod protocol;
mod queries;
mod source;
mod syntax;
mod types;
mod units;

pub use classes::LibraryClass;
pub use diagnostic::{Diagnostic, Severity, closest};
pub use lower::{FINAL_IN_LIBRARY, Program, Settings};
pub use protocol::{ClassDescription, MethodDescription};
pub use source::decode;
pub use syntax::is_incomplete;
pub use units::{Accepted, Command, Unit};
