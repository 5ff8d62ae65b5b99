//! Facts about a function that several passes need. Each is computed afresh and never updated.

mod cfg;
mod counted;
mod loops;
mod writes;

pub use cfg::Cfg;
pub(crate) use counted::Counted;
pub(crate) use loops::{Loop, find_loops};
pub(crate) use writes::Writes;
