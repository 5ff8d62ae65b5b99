//! The native primitives: the `builtin` methods of the library that the compiler does not expand itself.
//!
//! A primitive is named `Class.selector`, and is given the receiver and then the arguments. Their number is that of its
//! declaration, but their classes must be checked: no program may crash the process, whatever it passes. Anything that
//! can wait goes through [`Thread::blocking`].

mod arrays;
mod objects;
mod os;
mod process;
mod threads;

use crate::{Outcome, Thread, Value};

pub type Primitive = fn(&Thread, &[Value]) -> Outcome;
pub type Table = &'static [(&'static str, Primitive)];

pub fn find(name: &str) -> Option<Primitive> {
    let core = [arrays::PRIMITIVES, objects::PRIMITIVES, process::PRIMITIVES, threads::PRIMITIVES];
    core.iter().chain(os::TABLES).copied().flatten().find(|(known, _)| *known == name).map(|(_, primitive)| *primitive)
}
