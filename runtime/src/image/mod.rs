//! Images: object graphs as bytes, for stores, pickles and checkpoints. `docs/persistence.md` has the format.
//!
//! An image holds no address and nothing of the processor. What its classes mean is the business of the layer above.

mod bytes;
mod file;
mod graph;

pub use bytes::{Damaged, Kind, Reader, Writer, open, seal};
pub use file::{StoreFile, write_atomically};
pub use graph::{Arrival, GraphReader, GraphWriter, Making, Treatment};
