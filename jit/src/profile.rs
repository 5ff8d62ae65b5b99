//! A sampling profiler: a timer signal notes where the running thread is, and the addresses are named afterwards.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use tycoon_ir::FunctionId;
use tycoon_runtime::Thread;

use crate::engine::Engine;
use crate::linker::trace_entry;
use crate::suspension::is_within_code;

const INTERVAL_MICROSECONDS: libc::suseconds_t = 1000;
/// Later samples overwrite the first.
const CAPACITY: usize = 1 << 20;

static SAMPLES: [AtomicUsize; CAPACITY] = [const { AtomicUsize::new(0) }; CAPACITY];
static TAKEN: AtomicUsize = AtomicUsize::new(0);

extern "C" fn on_tick(_: i32, _: *mut libc::siginfo_t, context: *mut libc::c_void) {
    // The program does not wait for the threads that compile or clear memory beside it.
    if !is_within_code() {
        return;
    }
    // SAFETY: the system passes the interrupted context to a handler that was installed with SA_SIGINFO.
    let machine = unsafe { &(*context.cast::<libc::ucontext_t>()).uc_mcontext };
    #[cfg(target_arch = "x86_64")]
    let address = machine.gregs[libc::REG_RIP as usize];
    #[cfg(target_arch = "aarch64")]
    let address = machine.pc;
    SAMPLES[TAKEN.fetch_add(1, Relaxed) % CAPACITY].store(address as usize, Relaxed);
}

fn set_timer(microseconds: libc::suseconds_t) {
    let interval = libc::timeval { tv_sec: 0, tv_usec: microseconds };
    let timer = libc::itimerval { it_interval: interval, it_value: interval };
    // SAFETY: the arguments are valid, and the handler has been installed.
    unsafe { libc::setitimer(libc::ITIMER_PROF, &timer, std::ptr::null_mut()) };
}

/// There is one for the whole process.
pub struct Profiler(());

impl Profiler {
    pub fn start() -> Self {
        // SAFETY: an all-zero `sigaction` is valid, and the handler neither allocates nor locks.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            action.sa_sigaction = on_tick as extern "C" fn(_, _, _) as usize;
            action.sa_flags = libc::SA_SIGINFO | libc::SA_RESTART;
            libc::sigaction(libc::SIGPROF, &action, std::ptr::null_mut());
        }
        set_timer(INTERVAL_MICROSECONDS);
        Self(())
    }

    /// For each sample, the source instructions that were running, innermost first. None if it was outside compiled code.
    pub fn stop(&self, thread: &Thread) -> Vec<Vec<(FunctionId, u32)>> {
        set_timer(0);
        let compiler = &mut *Engine::of(thread).compiler(thread);
        let frames = |sample: &AtomicUsize| match compiler.shop.backend().code_map.find(sample.load(Relaxed)) {
            Some(origin) => compiler.shop.linker.frames(trace_entry(origin, None)),
            None => Vec::new(),
        };
        SAMPLES.iter().take(TAKEN.load(Relaxed)).map(frames).collect()
    }
}
