//! Tycoon-2, for use from Rust.
//!
//! A [`Session`] checks, compiles and runs source text. As at the interactive top level, its variables and classes last
//! from one text to the next.
//!
//! ```
#![doc = include_str!("../examples/embed.rs")]
//! ```

mod assumptions;
mod cli;
mod driver;
mod failure;
mod host;
mod options;
mod persistence;
mod reflection;
mod report;
mod session;
mod wiring;

#[doc(hidden)]
pub use cli::run_command_line;
pub use session::{Builder, Error, Session, Value};
