//! Runs the IR: as native code through Cranelift, or on the reference interpreter.
//!
//! An [`Engine`] optimises each function when it is first called, for the classes that it is called with, and again when
//! what it assumed proves wrong or incomplete. It generates code once the function has run for a while, and
//! knows nothing of syntax.

mod class_loads;
mod codegen;
mod compiler;
mod draft;
mod engine;
mod evaluator;
mod feedback;
mod foreign;
mod helpers;
mod interpreter;
mod linker;
mod operations;
mod polish;
mod profile;
mod records;
mod running;
mod settings;
mod suspension;

pub use compiler::CompileStats;
pub use engine::{Embedder, Engine, Parts};
pub use linker::Linker;
pub use profile::Profiler;
pub use settings::{Assumptions, Dump, Settings, Tiering};
pub use suspension::{Frame, can_suspend, is_within_code};
