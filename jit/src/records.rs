//! What compiled code refers to by address. None of it is ever freed while the engine lives.

use std::sync::atomic::{AtomicI32, AtomicUsize};
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use tycoon_ir::{self as ir, SendSite, Suspension, Target, Tier, ValueData};
use tycoon_runtime::{ClassId, ClassTable, InlineCache};

/// A function compiled in haste is compiled again after this many calls.
pub(crate) const HOT_CALLS: i32 = 200;
/// A send in hot code whose receivers were unknown is compiled again after this many.
pub(crate) const WARM_SENDS: i32 = 400;

/// One version of a source function, for the types of its [`Target`]. Callers go through `code`.
#[repr(C)]
pub(crate) struct Unit {
    /// The compiled code, or else `stub`, which compiles it.
    pub code: AtomicUsize,
    pub calls_left: AtomicI32,
    pub stub: usize,
    pub target: Target,
    pub keeps_caller: bool,
    pub progress: Mutex<Progress>,
}

pub(crate) struct Progress {
    pub tier: Tier,
    /// How often its code has been thrown away.
    pub generation: u32,
    /// The dispatch tables that hold its code.
    pub tables: Vec<(Arc<ClassTable>, ClassId)>,
}

pub(crate) struct Site {
    pub send: SendSite,
    /// In tail position, the low bit of the code's address says that the caller must stay.
    pub tail: bool,
    pub cache: InlineCache<Arc<Unit>>,
    pub table: OnceLock<Arc<ClassTable>>,
}

/// Which compilation some code came from.
#[derive(Clone)]
pub(crate) struct Lineage {
    /// To be recompiled if the code guessed wrong. None for the continuation of an exit.
    pub unit: Option<Arc<Unit>>,
    pub generation: u32,
}

/// A place where compiled code leaves through a frame state.
#[repr(C)]
pub(crate) struct Exit {
    /// For a `Warm`: how often it is passed before it is taken.
    pub passes_left: AtomicI32,
    /// The compiled continuation, once there is one.
    pub code: AtomicUsize,
    pub suspension: Arc<Suspension>,
    /// Those that are not constants are passed, each in the representation of its type.
    pub values: Vec<ValueData>,
    pub lineage: Lineage,
}

impl Exit {
    pub fn passed(&self) -> impl Iterator<Item = ir::Type> {
        self.values.iter().filter(|data| data.constant.is_none()).map(|data| data.ty)
    }
}

/// By class: 0 if it is not known yet whether the handler accepts it, 1 if not, 2 if so.
pub(crate) struct Acceptance {
    pub handler: ir::ClassId,
    pub table: ClassTable,
}
