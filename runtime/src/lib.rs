//! What running Tycoon-2 code stands on: values, the heap and its collector, threads, inline caches and primitives.
//!
//! This crate knows nothing of syntax or of Cranelift. Whatever needs the program, such as finding a class by name or
//! sending a message, it asks of a [`Host`].

mod class;
mod config;
pub mod console;
mod convert;
mod dispatch;
mod heap;
pub mod image;
mod migrate;
mod object;
pub mod primitives;
mod registry;
mod runtime;
mod sharing;
mod slots;
mod thread;
mod value;
mod zeroed;

pub use class::{Class, ClassId, ElementKind, Slot, Storage};
pub use config::Config;
pub use convert::Element;
pub use dispatch::{ClassTable, InlineCache};
pub use heap::{CARD_SHIFT, HeapStats, MAX_INLINE_BYTES};
pub use migrate::Successor;
pub use object::{Object, layout};
pub use registry::Registry;
pub use runtime::{Runtime, tune_allocator};
pub use thread::{Host, Interrupter, Outcome, Raised, Thread, offsets};
pub use value::{Value, tags};
