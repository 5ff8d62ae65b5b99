//! What the code generator works with: the linker, the backend, and the records that compiled code refers to.

use std::any::Any;
use std::cell::LazyCell;
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use rustc_hash::FxHashMap;
use tycoon_ir::{self as ir, MessageId, SendSite, Target, Tier, Type};
use tycoon_runtime::{ClassTable, InlineCache};

use super::Backend;
use crate::feedback::Observations;
use crate::linker::Linker;
use crate::records::{Acceptance, Progress, Site, Thresholds, Unit};
use crate::settings::{Assumptions, Tiering};

/// The records that a redefinition makes stale.
struct Epoch {
    units: FxHashMap<Target, Arc<Unit>>,
    tables: FxHashMap<(MessageId, Vec<Type>, bool), Arc<ClassTable>>,
    acceptances: FxHashMap<ir::ClassId, Arc<Acceptance>>,
    observations: Observations,
}

impl Epoch {
    fn new(thresholds: Thresholds) -> Self {
        let (units, tables, acceptances) = Default::default();
        Self { units, tables, acceptances, observations: Observations::new(thresholds.branch) }
    }
}

pub(crate) struct Workshop {
    pub linker: Linker,
    pub assumptions: Assumptions,
    pub thresholds: Thresholds,
    pub first_tier: Tier,
    /// Made on first use, which a script that calls nothing never gets to.
    backend: LazyCell<Backend, Box<dyn FnOnce() -> Backend + Send>>,
    epoch: Epoch,
    /// Of all epochs.
    pub sites: Vec<Arc<Site>>,
    /// Whatever else old code may still refer to.
    kept: Vec<Arc<dyn Any + Send + Sync>>,
}

impl Workshop {
    pub fn new(linker: Linker, tiering: Tiering, backend: impl FnOnce() -> Backend + Send + 'static) -> Self {
        let thresholds = if tiering == Tiering::Hasty { Thresholds::HASTY } else { Thresholds::NORMAL };
        Self {
            linker,
            assumptions: Assumptions::default(),
            thresholds,
            first_tier: if tiering == Tiering::Eager { Tier::Hot } else { Tier::First },
            backend: LazyCell::new(Box::new(backend)),
            epoch: Epoch::new(thresholds),
            sites: Vec::new(),
            kept: Vec::new(),
        }
    }

    pub fn observations(&mut self) -> &mut Observations {
        &mut self.epoch.observations
    }

    /// What the optimiser asks its questions of.
    pub fn advisers(&mut self) -> (&mut dyn ir::Program, &dyn ir::Feedback) {
        (&mut *self.linker.program, &self.epoch.observations)
    }

    pub fn backend(&mut self) -> &mut Backend {
        &mut self.backend
    }

    pub fn start_epoch(&mut self) {
        let old = std::mem::replace(&mut self.epoch, Epoch::new(self.thresholds));
        self.kept.push(Arc::new(old));
    }

    /// Answers the address of `record`, which stays valid.
    pub fn keep<T: Any + Send + Sync>(&mut self, record: Arc<T>) -> usize {
        let address = Arc::as_ptr(&record) as usize;
        self.kept.push(record);
        address
    }

    pub fn unit(&mut self, target: &Target) -> Arc<Unit> {
        if let Some(known) = self.epoch.units.get(target) {
            return Arc::clone(known);
        }
        let stub = self.backend().compiling_stub(&target.passed());
        let traits = self.linker.program.source(target.function).traits;
        let unit = Arc::new(Unit {
            code: stub.into(),
            stub,
            target: target.clone(),
            keeps_caller: traits.keeps_caller,
            progress: Mutex::new(Progress { tier: self.first_tier, generation: 0, tables: Vec::new() }),
        });
        self.epoch.units.insert(target.clone(), Arc::clone(&unit));
        unit
    }

    pub fn site(&mut self, send: &SendSite, tail: bool) -> Arc<Site> {
        let site = Arc::new(Site { send: send.clone(), tail, cache: InlineCache::default(), table: OnceLock::new() });
        self.epoch.observations.watch(&site);
        self.sites.push(Arc::clone(&site));
        site
    }

    /// Shared by all sites that would find the same code.
    pub fn table<'a>(&mut self, site: &'a Site) -> &'a Arc<ClassTable> {
        let key = (site.send.message, site.send.params.clone(), site.tail);
        site.table.get_or_init(|| Arc::clone(self.epoch.tables.entry(key).or_default()))
    }

    pub fn acceptance(&mut self, handler: ir::ClassId) -> Arc<Acceptance> {
        let fresh = || Arc::new(Acceptance { handler, table: ClassTable::default() });
        Arc::clone(self.epoch.acceptances.entry(handler).or_insert_with(fresh))
    }
}
