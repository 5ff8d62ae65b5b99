//! The classes that can have instances, by id. Readers take no lock.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicPtr, Ordering};

use parking_lot::Mutex;

use crate::dispatch::MAX_CLASSES;
use crate::zeroed::Zeroed;
use crate::{Class, ClassId};

pub struct Registry {
    classes: Zeroed<AtomicPtr<Class>>,
    /// Owns what `classes` points to.
    defined: Mutex<Vec<Arc<Class>>>,
}

impl Registry {
    pub(crate) fn new() -> io::Result<Self> {
        let registry = Self { classes: Zeroed::new(MAX_CLASSES)?, defined: Mutex::default() };
        registry.define(Class::new(ClassId::LONG, 2, Vec::new(), None));
        Ok(registry)
    }

    /// Must precede the making of any instance. Only the first definition of an id counts.
    pub fn define(&self, class: Class) {
        let mut defined = self.defined.lock();
        if self.find(class.id).is_none() {
            let class = defined.push_mut(Arc::new(class));
            self.classes[class.id.0 as usize].store(Arc::as_ptr(class).cast_mut(), Ordering::Release);
        }
    }

    #[inline]
    pub fn find(&self, id: ClassId) -> Option<&Class> {
        // SAFETY: an entry is null or points into `defined`, which keeps every class as long as `self` lives.
        unsafe { self.classes.get(id.0 as usize)?.load(Ordering::Acquire).as_ref() }
    }

    #[inline]
    pub fn get(&self, id: ClassId) -> &Class {
        self.find(id).expect("a class is defined before it has instances")
    }
}
