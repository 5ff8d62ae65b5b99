//! What running Tycoon-2 code stands on: values, the heap and its collector, threads, inline caches and primitives.
//!
//! This crate knows nothing of syntax or of Cranelift. Whatever needs the program, such as finding a class by name or
//! sending a message, it asks of a [`Host`].

mod class;
pub mod console;
mod convert;
mod dispatch;
mod heap;
pub mod image;
mod object;
pub mod primitives;
mod runtime;
mod safepoint;
mod thread;
mod value;
mod zeroed;

pub use class::{Class, ClassId, ElementKind, Slot, Storage};
pub use convert::Element;
pub use dispatch::{ClassTable, InlineCache};
pub use heap::{CARD_SHIFT, HeapStats, MAX_INLINE_BYTES, Successor};
pub use object::{Object, layout};
pub use runtime::{Config, Host, Runtime, tune_allocator};
pub use thread::{Interrupter, Outcome, Raised, Thread, offsets};
pub use value::{Value, tags};
