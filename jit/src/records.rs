//! What compiled code refers to by address. None of it is ever freed while the engine lives.

use std::sync::atomic::Ordering::Release;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicUsize};
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use tycoon_ir::{self as ir, SendSite, Suspension, Target, Tier, ValueData};
use tycoon_runtime::{ClassId, ClassTable, InlineCache};

/// When code is compiled again. A full compilation costs as much as some 100,000 rounds of first-tier code, so there is
/// no hurry; and the earlier of these steps are the cheaper, for the later ones compile a part of the function twice.
#[derive(Clone, Copy)]
pub(crate) struct Thresholds {
    /// How often a draft may evaluate each of its instructions, on average, before it gets code.
    pub draft: i32,
    /// In heat, at which the next call of a function compiles it with full effort.
    pub call: i32,
    /// The same without a loop. Such a function may yet be inlined into its caller, and never be called again.
    pub loopless_call: i32,
    /// How much later it asks again whether that code is ready.
    pub patience: i32,
    /// At which an outermost loop goes on in such code, and at which an inner one does.
    pub outer_loop: i32,
    pub inner_loop: i32,
    /// How often a send in hot code runs before its receivers count as known.
    pub send: i32,
    /// How often a branch must have run before its counts are believed.
    pub branch: u32,
}

/// The heat of one round of a loop. That of a call is 1, so a loop tends to get hot before what it calls.
pub(crate) const ROUND_HEAT: i32 = 3;

impl Thresholds {
    pub const NORMAL: Self = Self {
        draft: 60,
        call: 9_000,
        loopless_call: 30_000,
        patience: 300,
        outer_loop: 15_000,
        inner_loop: 120_000,
        send: 2_000,
        branch: 500,
    };
    pub const HASTY: Self =
        Self { draft: 1, call: 4, loopless_call: 4, patience: 2, outer_loop: 8, inner_loop: 14, send: 2, branch: 1 };
}

/// One version of a source function, for the types of its [`Target`]. Callers go through `code`.
#[repr(C)]
pub(crate) struct Unit {
    /// The compiled code, or else `stub`, which compiles it.
    pub code: AtomicUsize,
    pub stub: usize,
    pub target: Target,
    pub keeps_caller: bool,
    pub progress: Mutex<Progress>,
}

impl Unit {
    pub fn address(&self) -> usize {
        std::ptr::from_ref(self) as usize
    }

    /// Installs hot code that was compiled to follow `generation`, unless it has been overtaken.
    pub fn succeed(&self, generation: u32, code: usize) -> bool {
        self.invalidate(generation, Tier::Hot);
        let is_due = self.progress.lock().generation == generation + 1;
        is_due.then(|| self.code.store(code, Release)).is_some()
    }

    /// Has the next call compile it again, in at least `tier`; unless that has happened since `generation`.
    pub fn invalidate(&self, generation: u32, tier: Tier) {
        let mut progress = self.progress.lock();
        if progress.generation == generation || progress.tier < tier {
            (progress.tier, progress.generation) = (progress.tier.max(tier), progress.generation + 1);
            progress.tables.drain(..).for_each(|(table, class)| table.set(class, 0));
            self.code.store(self.stub, Release);
        }
    }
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
    /// To be recompiled if the code guessed wrong, unless it has been since `generation`.
    pub unit: Option<Arc<Unit>>,
    pub generation: u32,
    /// How many exits lie between the unit's own code and this.
    pub exits: u32,
    pub tier: Tier,
    /// It is evaluated, and has no code.
    pub is_draft: bool,
}

impl Lineage {
    pub fn new(tier: Tier) -> Self {
        Self { unit: None, generation: 0, exits: 0, tier, is_draft: false }
    }

    /// Of the unit's next compilation.
    pub fn of(unit: &Arc<Unit>) -> Self {
        let Progress { tier, generation, .. } = *unit.progress.lock();
        Self { unit: Some(Arc::clone(unit)), generation, ..Self::new(tier) }
    }
}

/// A place where compiled code leaves through a frame state.
#[repr(C)]
pub(crate) struct Exit {
    /// For a `Warm`: how often it has been passed.
    pub passes: AtomicI32,
    /// The compiled continuation, once there is one.
    pub code: AtomicUsize,
    pub was_taken: AtomicBool,
    pub suspension: Arc<Suspension>,
    /// Those that are not constants are passed, each in the representation of its type.
    pub values: Vec<ValueData>,
    pub lineage: Lineage,
}

impl Exit {
    pub fn new(function: &ir::Function, state: ir::StateId, lineage: Lineage) -> Self {
        let state = &function.states[state.index()];
        let values = state.values.iter().map(|value| function.values[value.index()]).collect();
        let (passes, code, was_taken) = Default::default();
        Self { passes, code, was_taken, suspension: Arc::clone(&state.suspension), values, lineage }
    }

    pub fn passed(&self) -> impl Iterator<Item = ir::Type> {
        self.values.iter().filter(|data| data.constant.is_none()).map(|data| data.ty)
    }
}

/// By class: 0 if it is not known yet whether the handler accepts it, 1 if not, 2 if so.
pub(crate) struct Acceptance {
    pub handler: ir::ClassId,
    pub table: ClassTable,
}

/// A check that raises when it fails.
pub(crate) struct Fault {
    pub check: ir::Check,
    /// What it adds to the trace, unless it is caught.
    pub entry: Option<u64>,
    /// The value that failed is passed. If not, that was nil, or a zero divisor.
    pub has_value: bool,
    /// So is the array that was indexed, or the dividend.
    pub has_other: bool,
}

/// A function of the module `helpers`, which stands above the code generator.
#[derive(Clone, Copy)]
pub(crate) enum Helper {
    Fault,
    Unwind,
    Catch,
    Attend,
    RecordIfSuspending,
    Allocate,
    NewIndexed,
    Identical,
    Native,
    Foreign,
    Accepts,
    LearnAcceptance,
    LookUp,
    CompileCallee,
    Evaluate,
    Promote,
    Leave,
    RecordStack,
}
