//! Drafts: first-tier IR that is evaluated as it stands. Most functions never run for as long as generating their code
//! would take.

use std::sync::Arc;
use std::sync::atomic::{AtomicI32, AtomicU32, Ordering::Relaxed};

use parking_lot::Mutex;
use rustc_hash::FxHashMap;
use tycoon_ir::{Function, Inst, Op, StateId, Type};
use tycoon_runtime::primitives::Primitive;
use tycoon_runtime::{Thread, Value};

use crate::codegen::{Convention, Workshop, fits_registers};
use crate::linker::BACK_TRACE;
use crate::records::{Exit, Lineage, Site, Unit};

/// The fixed cost of generating code for a function, in instructions.
const OVERHEAD: i32 = 10;

/// What an instruction needs that only the linker or the workshop can find.
pub(crate) enum Link {
    Unit(Arc<Unit>),
    Site(Arc<Site>),
    Primitive(Primitive),
    Counter(Arc<AtomicU32>),
}

pub(crate) struct Draft {
    pub function: Function,
    pub convention: Convention,
    pub lineage: Lineage,
    /// What is added to an origin's id to number it among those of all code.
    pub first_origin: u32,
    /// By value: the constants, and nil for the rest.
    pub initial: Vec<Value>,
    /// By the result of their instruction.
    pub links: FxHashMap<tycoon_ir::Value, Link>,
    exits: Mutex<FxHashMap<StateId, Arc<Exit>>>,
    /// How many more instructions it may evaluate before it deserves code.
    allowance: AtomicI32,
}

impl Draft {
    /// The evaluator only passes arguments in registers, and has no frames that a walk of the stack could show.
    pub fn is_possible(shop: &Workshop, function: &Function, convention: Convention) -> bool {
        let own: Vec<Type> = function.params().iter().map(|&param| function.ty(param)).collect();
        let shows_stack =
            |inst: &Inst| matches!(inst.op, Op::Native(it) if shop.linker.program.native_name(it) == BACK_TRACE);
        (convention == Convention::Buffer || fits_registers(&own))
            && function.targets.iter().all(|target| fits_registers(&target.params))
            && function.sites.iter().all(|site| fits_registers(&site.params))
            && !function.insts().any(shows_stack)
    }

    pub fn new(
        shop: &mut Workshop,
        thread: &Thread,
        function: Function,
        convention: Convention,
        lineage: Lineage,
    ) -> Self {
        let mut link = |inst: &Inst| {
            Some(match inst.op {
                Op::Call(target) => Link::Unit(shop.unit(&function.targets[target as usize])),
                Op::Dispatch(site) => Link::Site(shop.site(&function.sites[site as usize], inst.tail)),
                Op::Native(native) => Link::Primitive(shop.linker.primitive(native)),
                Op::Count(choice) => Link::Counter(Arc::clone(shop.observations().count(choice))),
                _ => return None,
            })
        };
        let links = function.insts().filter_map(|inst| Some((inst.result, link(inst)?))).collect();
        let initial = shop.linker.initial_values(thread, &function);
        let allowance = shop.thresholds.draft * (OVERHEAD + function.insts().count() as i32);
        Self {
            first_origin: shop.linker.add_origins(&function.origins),
            function,
            convention,
            lineage: Lineage { is_draft: true, ..lineage },
            initial,
            links,
            exits: Mutex::default(),
            allowance: allowance.into(),
        }
    }

    /// A race only loses a count.
    pub fn spend(&self, instructions: usize) {
        self.allowance.store(self.allowance.load(Relaxed).saturating_sub(instructions as i32), Relaxed);
    }

    pub fn is_spent(&self) -> bool {
        self.allowance.load(Relaxed) < 0
    }

    pub fn exit(&self, state: StateId) -> Arc<Exit> {
        let fresh = || Arc::new(Exit::new(&self.function, state, self.lineage.clone()));
        Arc::clone(self.exits.lock().entry(state).or_insert_with(fresh))
    }
}
