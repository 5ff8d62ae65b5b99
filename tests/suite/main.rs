//! Tests from source text to output. They are one program, so that they are linked once.

mod cases;
mod command_line;
mod diagnostics;
mod differential;
mod docs;
mod embedding;
mod fuzz;
mod generator;
mod legacy;
mod limits;
mod mobility;
mod optimiser;
mod samples;
mod store;
mod support;
mod top_level;
