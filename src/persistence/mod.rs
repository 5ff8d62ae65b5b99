//! Persistence and mobility: stores, checkpoints and pickles. All three are images of one format.
//!
//! The runtime reads and writes objects, the front end describes and finds code, and the engine turns stacks into frames.
//! This module puts the three together.

mod bundle;
mod commit;
mod load;
mod pickle;
mod save;
mod store;

pub(crate) use commit::{Commits, checkpoint, commit, rollback, suspended};
pub(crate) use pickle::{dump, undump};
pub(crate) use store::{Opened, Store, describe, resume};
use tycoon_frontend::portable::{ClassName, PortableKind};
use tycoon_jit::Frame;
use tycoon_runtime::Value;
use tycoon_runtime::image::{Kind, Treatment};

#[derive(Clone)]
struct SavedThread {
    is_main: bool,
    /// It stands in the `commit` or `checkpoint` that saved it, and waits for the answer.
    has_asked: bool,
    /// The library's object for it.
    local: Value,
    /// Outermost first.
    frames: Vec<Frame>,
}

impl SavedThread {
    fn values(&self) -> Vec<Value> {
        self.frames.iter().flat_map(Frame::values).chain([self.local]).collect()
    }
}

/// What the primitives `commit` and `checkpoint` answer, unless it is a String that says why they failed.
#[derive(Clone, Copy)]
enum Return {
    Saved = 0,
    RolledBack = 1,
    Restarted = 2,
}

fn treatment(class: &PortableKind, image: Kind) -> Treatment {
    match class {
        PortableKind::Instance(ClassName::Library(name)) if name == "Symbol" => Treatment::Interned,
        PortableKind::Instance(ClassName::Library(name)) if name == "Tycoon" || name == "Script" => Treatment::Named,
        PortableKind::ClassObject(ClassName::Defined(_)) | PortableKind::Global(_) if image != Kind::Pickle => {
            Treatment::Refilled
        }
        PortableKind::ClassObject(ClassName::Library(_) | ClassName::Defined(_)) => Treatment::Named,
        _ => Treatment::Copied,
    }
}
