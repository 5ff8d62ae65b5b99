//! Stopping the world.
//!
//! A thread is *running*, and may touch the heap, or *stopped*, with all its references on its stack or among its
//! handles. To collect, a thread asks for the attention of all others, and waits until none is running.

use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::{Condvar, Mutex, MutexGuard};

use crate::Thread;

struct Member(*const Thread);

// SAFETY: others touch a thread's atomic fields only, unless it is stopped.
unsafe impl Send for Member {}

#[derive(Default)]
struct Members {
    threads: Vec<Member>,
    running: usize,
}

#[derive(Default)]
pub(crate) struct World {
    members: Mutex<Members>,
    /// Written under the lock.
    stopping: AtomicBool,
    changed: Condvar,
}

impl World {
    pub fn is_stopping(&self) -> bool {
        self.stopping.load(Ordering::SeqCst)
    }

    pub fn thread_count(&self) -> usize {
        self.members.lock().threads.len()
    }

    pub fn join(&self, thread: &Thread) {
        let mut members = self.members.lock();
        self.run(&mut members);
        members.threads.push(Member(thread));
    }

    pub fn leave(&self, thread: &Thread) {
        let mut members = self.members.lock();
        members.threads.retain(|member| !std::ptr::eq(member.0, thread));
        self.stop(&mut members);
    }

    fn stop(&self, members: &mut Members) {
        members.running -= 1;
        if self.is_stopping() {
            self.changed.notify_all();
        }
    }

    fn run(&self, members: &mut MutexGuard<Members>) {
        self.wait_while(members, |_| self.is_stopping());
        members.running += 1;
    }

    /// Spins a little first: most collections are shorter than falling asleep and being woken.
    fn wait_while(&self, members: &mut MutexGuard<Members>, waits: impl Fn(&Members) -> bool) {
        for _ in 0..200 {
            if !waits(members) {
                return;
            }
            MutexGuard::unlocked(members, std::thread::yield_now);
        }
        self.changed.wait_while(members, |members| waits(members));
    }
}

impl Thread {
    /// Runs something that may take long, and lets collections proceed meanwhile. `work` must not allocate, raise, or
    /// read or write references in the heap.
    pub fn blocking<T>(&self, work: impl FnOnce() -> T) -> T {
        let world = &self.runtime().world;
        self.with_registers_on_stack(|| {
            world.stop(&mut world.members.lock());
            let answer = work();
            world.run(&mut world.members.lock());
            answer
        })
    }

    /// Within [`Thread::blocking`], uses the heap again for a while.
    pub fn unblocked<T>(&self, work: impl FnOnce() -> T) -> T {
        let world = &self.runtime().world;
        world.run(&mut world.members.lock());
        let stack_top = self.stack_top.get();
        let answer = work();
        self.stack_top.set(stack_top);
        world.stop(&mut world.members.lock());
        answer
    }

    /// Asks every other thread to suspend itself at its next poll, and answers how many there are.
    pub fn suspend_others(&self) -> usize {
        let members = self.runtime().world.members.lock();
        // SAFETY: a thread leaves the list, under this lock, before it ends.
        let others =
            members.threads.iter().map(|member| unsafe { &*member.0 }).filter(|&other| !std::ptr::eq(other, self));
        others.inspect(|other| other.post_suspension()).count()
    }

    /// Takes a lock whose holder may be waiting for a collection.
    pub fn lock<'a, T>(&self, mutex: &'a Mutex<T>) -> MutexGuard<'a, T> {
        mutex.try_lock().unwrap_or_else(|| self.blocking(|| mutex.lock()))
    }

    /// Runs `work` while all threads are stopped. If another thread is doing the same, waits for it and answers `None`.
    pub(crate) fn stop_the_world<T>(&self, work: impl FnOnce(&[&Thread]) -> T) -> Option<T> {
        let world = &self.runtime().world;
        self.with_registers_on_stack(|| {
            let mut members = world.members.lock();
            world.stop(&mut members);
            let answer = (!world.stopping.swap(true, Ordering::SeqCst)).then(|| {
                // SAFETY: a thread leaves the list, under this lock, before it ends.
                let thread = |member: &Member| unsafe { &*member.0 };
                let others = members.threads.iter().map(thread).filter(|&other| !std::ptr::eq(other, self));
                others.for_each(Thread::ask_for_attention);
                world.wait_while(&mut members, |members| members.running > 0);
                // None can join or leave now, for that needs to be running.
                let threads: Vec<_> = members.threads.iter().map(thread).collect();
                let answer = MutexGuard::unlocked(&mut members, || work(&threads));
                world.stopping.store(false, Ordering::SeqCst);
                world.changed.notify_all();
                answer
            });
            world.run(&mut members);
            answer
        })
    }

    /// A caller's reference may be in a callee-saved register, where a scan of the stack would miss it.
    #[inline(never)]
    fn with_registers_on_stack<T>(&self, work: impl FnOnce() -> T) -> T {
        let mut registers = [0usize; 12];
        let to = registers.as_mut_ptr();
        #[cfg(target_arch = "x86_64")]
        // SAFETY: stores six words within `registers`.
        unsafe {
            std::arch::asm!(
                "mov [rax], rbx", "mov [rax + 8], rbp", "mov [rax + 16], r12",
                "mov [rax + 24], r13", "mov [rax + 32], r14", "mov [rax + 40], r15",
                in("rax") to, options(nostack, preserves_flags),
            );
        }
        #[cfg(target_arch = "aarch64")]
        // SAFETY: stores eleven words within `registers`.
        unsafe {
            std::arch::asm!(
                "stp x19, x20, [x0]", "stp x21, x22, [x0, 16]", "stp x23, x24, [x0, 32]",
                "stp x25, x26, [x0, 48]", "stp x27, x28, [x0, 64]", "str x29, [x0, 80]",
                in("x0") to, options(nostack, preserves_flags),
            );
        }
        self.stack_top.set(to as usize);
        let answer = work();
        std::hint::black_box(&registers);
        answer
    }
}
