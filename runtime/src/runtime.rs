//! What the threads of one running program share.

use std::io;
use std::sync::Arc;

use parking_lot::{Mutex, RwLock};
use rustc_hash::FxHashMap;

use crate::heap::{Heap, HeapStats};
use crate::{ClassId, Config, Registry, Value};

/// Spares a process that owns its C allocator the hundreds of system calls by which a thread's arena would grow.
pub fn tune_allocator() {
    #[cfg(target_env = "gnu")]
    // SAFETY: it only sets parameters of the allocator.
    unsafe {
        libc::mallopt(libc::M_TOP_PAD, 16 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 64 << 20);
        libc::mallopt(libc::M_MMAP_THRESHOLD, 4 << 20);
    }
}

pub struct Runtime {
    pub config: Config,
    pub(crate) heap: Heap,
    pub(crate) symbols: Mutex<FxHashMap<Box<str>, Value>>,
    pub(crate) library_classes: RwLock<FxHashMap<Box<str>, ClassId>>,
}

impl Runtime {
    pub fn new(config: Config) -> io::Result<Arc<Self>> {
        let (symbols, library_classes) = Default::default();
        Ok(Arc::new(Self { heap: Heap::new(&config)?, config, symbols, library_classes }))
    }

    #[inline]
    pub fn classes(&self) -> &Registry {
        &self.heap.classes
    }

    /// Spares the runtime from asking the host for this class.
    pub fn name_library_class(&self, name: &str, id: ClassId) {
        self.library_classes.write().insert(name.into(), id);
    }

    pub fn thread_count(&self) -> usize {
        self.heap.world.thread_count()
    }

    /// Makes `value` a root for as long as the runtime lives.
    pub fn keep_forever(&self, value: Value) -> Value {
        self.heap.keep_forever(value);
        value
    }

    /// The address to which generated code adds a shifted address, to find the card that it must mark after a store.
    pub fn card_bias(&self) -> usize {
        self.heap.card_bias()
    }

    pub fn heap_stats(&self) -> HeapStats {
        self.heap.stats()
    }
}
