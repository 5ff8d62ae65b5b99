//! The standard library: Tycoon-2 source, one class to a file under `classes/<topic>/`, embedded in the binary.
//!
//! Classes of the topic `internal`, and selectors that start with two underscores, are invisible to programs.

pub struct ClassFile {
    pub name: &'static str,
    pub topic: &'static str,
    /// Noted at build time, so that the compiler can weigh a type's name without parsing its class.
    pub is_abstract: bool,
    pub text: &'static str,
}

/// Sorted by name.
pub static CLASSES: &[ClassFile] = include!(concat!(env!("OUT_DIR"), "/classes.rs"));
