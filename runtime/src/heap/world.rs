//! Stopping the world.
//!
//! A thread is *running*, and may touch the heap, or *stopped*, with all its references on its stack or among its
//! handles. To collect, a thread asks for the attention of all others, and waits until none is running.

use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::{Condvar, Mutex, MutexGuard};

use super::mutator::{Mutator, events};

struct Member(*const Mutator);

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

    pub fn join(&self, thread: &Mutator) {
        let mut members = self.members.lock();
        self.run(&mut members);
        members.threads.push(Member(thread));
    }

    pub fn leave(&self, thread: &Mutator) {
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

    /// `thread` counts as stopped while `work` runs.
    pub fn blocking<T>(&self, thread: &Mutator, work: impl FnOnce() -> T) -> T {
        thread.with_registers_on_stack(|| {
            self.stop(&mut self.members.lock());
            let answer = work();
            self.run(&mut self.members.lock());
            answer
        })
    }

    pub fn unblocked<T>(&self, thread: &Mutator, work: impl FnOnce() -> T) -> T {
        self.run(&mut self.members.lock());
        let stack_top = thread.stack_top.get();
        let answer = work();
        thread.stack_top.set(stack_top);
        self.stop(&mut self.members.lock());
        answer
    }

    pub fn suspend_others(&self, thread: &Mutator) -> usize {
        let members = self.members.lock();
        // SAFETY: a thread leaves the list, under this lock, before it ends.
        let others =
            members.threads.iter().map(|member| unsafe { &*member.0 }).filter(|&other| !std::ptr::eq(other, thread));
        others.inspect(|other| other.post(events::SUSPEND)).count()
    }

    /// Runs `work` while all threads are stopped. If another thread is doing the same, waits for it and answers `None`.
    pub fn stop_the_world<T>(&self, thread: &Mutator, work: impl FnOnce(&[&Mutator]) -> T) -> Option<T> {
        thread.with_registers_on_stack(|| {
            let mut members = self.members.lock();
            self.stop(&mut members);
            let answer = (!self.stopping.swap(true, Ordering::SeqCst)).then(|| {
                // SAFETY: a thread leaves the list, under this lock, before it ends.
                let mutator = |member: &Member| unsafe { &*member.0 };
                let others = members.threads.iter().map(mutator).filter(|&other| !std::ptr::eq(other, thread));
                others.for_each(Mutator::ask_for_attention);
                self.wait_while(&mut members, |members| members.running > 0);
                // None can join or leave now, for that needs to be running.
                let threads: Vec<_> = members.threads.iter().map(mutator).collect();
                let answer = MutexGuard::unlocked(&mut members, || work(&threads));
                self.stopping.store(false, Ordering::SeqCst);
                self.changed.notify_all();
                answer
            });
            self.run(&mut members);
            answer
        })
    }
}
