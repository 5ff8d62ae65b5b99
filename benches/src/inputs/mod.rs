//! Inputs that are generated, being too large to keep in the repository.

pub mod copies;
pub mod text;
