//! What the threads of one running program share.

use std::any::Any;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicPtr, Ordering};

use parking_lot::{Mutex, RwLock};
use rustc_hash::FxHashMap;

use crate::dispatch::MAX_CLASSES;
use crate::heap::{Heap, HeapStats};
use crate::safepoint::World;
use crate::zeroed::Zeroed;
use crate::{Class, ClassId, Outcome, Thread, Value};

#[derive(Clone, Debug, Default)]
pub struct Config {
    /// In bytes. Without it, the heap may take three quarters of the machine's memory.
    pub max_heap: Option<usize>,
    /// Collect very often, and verify the heap each time.
    pub gc_stress: bool,
    /// Text is read and written as Latin-1 instead of UTF-8.
    pub latin1: bool,
    /// The script's name and its arguments.
    pub arguments: Vec<String>,
    /// How many bytes of its stack a thread may use before StackOverflow is raised.
    pub stack_bytes: usize,
}

/// The layer above, which knows the program and runs its code.
pub trait Host: Any + Send + Sync {
    /// The library class of this name, after [`Runtime::define_class`] has been told of it.
    fn library_class(&self, thread: &Thread, name: &str) -> ClassId;

    fn class_object(&self, thread: &Thread, class: ClassId) -> Value;

    /// Sends a message, private or not. `arguments` starts with the receiver.
    fn send(&self, thread: &Thread, selector: &str, arguments: &[Value]) -> Outcome;

    /// Runs the function object that a new thread was started with, and reports an uncaught exception. Given nil, it
    /// runs the finalizers that are due.
    fn run_thread(&self, thread: &Thread, body: Value);

    /// Ends the process at the program's request.
    fn exit(&self, thread: &Thread, status: i32) -> !;
}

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
    pub(crate) world: World,
    pub(crate) symbols: Mutex<FxHashMap<Box<str>, Value>>,
    library_classes: RwLock<FxHashMap<Box<str>, ClassId>>,
    classes: Zeroed<AtomicPtr<Class>>,
    /// Owns what `classes` points to.
    defined: Mutex<Vec<Arc<Class>>>,
}

impl Runtime {
    pub fn new(config: Config) -> io::Result<Arc<Self>> {
        let runtime = Self {
            heap: Heap::new(&config)?,
            config,
            world: World::default(),
            symbols: Mutex::default(),
            library_classes: RwLock::default(),
            classes: Zeroed::new(MAX_CLASSES)?,
            defined: Mutex::default(),
        };
        runtime.define_class(Class::new(ClassId::LONG, 2, Vec::new(), None));
        Ok(Arc::new(runtime))
    }

    /// Must precede the making of any instance. Only the first definition of an id counts.
    pub fn define_class(&self, class: Class) {
        let mut defined = self.defined.lock();
        if self.try_class(class.id).is_none() {
            let class = defined.push_mut(Arc::new(class));
            self.classes[class.id.0 as usize].store(Arc::as_ptr(class).cast_mut(), Ordering::Release);
        }
    }

    #[inline]
    pub fn try_class(&self, id: ClassId) -> Option<&Class> {
        // SAFETY: an entry is null or points into `defined`, which keeps every class as long as `self` lives.
        unsafe { self.classes.get(id.0 as usize)?.load(Ordering::Acquire).as_ref() }
    }

    #[inline]
    pub fn class(&self, id: ClassId) -> &Class {
        self.try_class(id).expect("a class is defined before it has instances")
    }

    /// Spares the runtime from asking the host for this class.
    pub fn name_library_class(&self, name: &str, id: ClassId) {
        self.library_classes.write().insert(name.into(), id);
    }

    pub fn thread_count(&self) -> usize {
        self.world.thread_count()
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

impl Thread {
    pub fn library_class(&self, name: &str) -> &Class {
        let cached = self.runtime().library_classes.read().get(name).copied();
        self.runtime().class(cached.unwrap_or_else(|| {
            let id = self.host().library_class(self, name);
            self.runtime().name_library_class(name, id);
            id
        }))
    }
}
