//! The memory that code goes into.

use std::io;

use cranelift_jit::{BranchProtection, JITMemoryKind, JITMemoryProvider};
use cranelift_module::{ModuleError, ModuleResult};
use memmap2::{MmapMut, MmapOptions};
use wasmtime_internal_jit_icache_coherence as coherence;

use crate::class_loads::{self, Permit};
use crate::polish::WINDOW;

const CODE_BYTES: usize = 1 << 30;

/// One region that functions are packed into. It stays writable, since other threads may be running code in the very
/// page that is being added to.
pub(super) struct CodeMemory {
    _class_loads: Option<Permit>,
    region: MmapMut,
    used: usize,
    published: usize,
}

impl CodeMemory {
    pub fn new() -> io::Result<Self> {
        let region = MmapOptions::new().len(CODE_BYTES).no_reserve_swap().map_anon()?;
        let (start, access) = (region.as_ptr() as usize, libc::PROT_READ | libc::PROT_WRITE | libc::PROT_EXEC);
        // SAFETY: the range is exactly this mapping.
        if unsafe { libc::mprotect(start as *mut _, CODE_BYTES, access) } != 0 {
            return Err(io::Error::last_os_error());
        }
        let _class_loads = class_loads::ARE_SUPPORTED.then(|| Permit::new(start..start + CODE_BYTES));
        Ok(Self { _class_loads, region, used: 0, published: 0 })
    }
}

impl JITMemoryProvider for CodeMemory {
    fn allocate(&mut self, size: usize, align: u64, _: JITMemoryKind) -> io::Result<*mut u8> {
        let start = self.used.next_multiple_of(WINDOW.max(align as usize));
        self.used = start + size;
        self.region.get_mut(start..self.used).map(<[u8]>::as_mut_ptr).ok_or(io::ErrorKind::OutOfMemory.into())
    }

    unsafe fn free_memory(&mut self) {}

    /// On AArch64, instruction caches do not follow stores, and other cores must discard what they have prefetched.
    fn finalize(&mut self, _: BranchProtection) -> ModuleResult<()> {
        let fresh = &self.region[std::mem::replace(&mut self.published, self.used)..self.used];
        // SAFETY: the range lies within the region.
        let cleared = unsafe { coherence::clear_cache(fresh.as_ptr().cast(), fresh.len()) };
        cleared
            .and_then(|()| coherence::pipeline_flush_mt())
            .map_err(|error| ModuleError::Allocation { err: io::Error::other(error.to_string()) })
    }
}
