//! Lets compiled code read a value's class from its header without first asking whether it is an object.
//!
//! On x86-64 no nil, number or other immediate is a valid address, so for these the load faults. The handler supplies the
//! class and goes on after the load. That takes microseconds, so it is only for guesses, whose failure ends the code's use.
#![cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use tycoon_runtime::Value;

use crate::polish::Instruction;

pub(crate) const ARE_SUPPORTED: bool = cfg!(all(target_arch = "x86_64", target_os = "linux"));

/// A list that the handler can read at any time. Its entries are never freed.
struct Region {
    start: usize,
    /// Zero once the code is gone.
    bytes: AtomicUsize,
    next: OnceLock<&'static Region>,
}

static REGIONS: OnceLock<&'static Region> = OnceLock::new();
static EARLIER_HANDLER: OnceLock<libc::sigaction> = OnceLock::new();

/// While it lives, the code at its addresses may make such loads.
pub(crate) struct Permit(&'static Region);

impl Permit {
    pub fn new(code: Range<usize>) -> Self {
        EARLIER_HANDLER.get_or_init(install_handler);
        let region =
            &*Box::leak(Box::new(Region { start: code.start, bytes: code.len().into(), next: OnceLock::new() }));
        let mut link = &REGIONS;
        while link.set(region).is_err() {
            link = &link.wait().next;
        }
        Self(region)
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        self.0.bytes.store(0, SeqCst);
    }
}

fn install_handler() -> libc::sigaction {
    // SAFETY: an all-zero `sigaction` is valid, and the handler neither allocates nor locks.
    unsafe {
        let [mut action, mut earlier]: [libc::sigaction; 2] = std::mem::zeroed();
        action.sa_sigaction = on_fault as extern "C" fn(_, _, _) as usize;
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
        libc::sigaction(libc::SIGSEGV, &action, &mut earlier);
        earlier
    }
}

/// Does the work of the load at `pc`, if it is one of ours. Answers where to go on.
fn emulate(pc: usize, registers: &mut [i64], place: impl Fn(u8) -> usize) -> Option<usize> {
    let mut regions = std::iter::successors(REGIONS.get(), |region| region.next.get());
    let room = regions.find_map(|region| region.bytes.load(SeqCst).checked_sub(pc.checked_sub(region.start)?))?;
    // SAFETY: the bytes lie within a region of code, which is readable.
    let code = unsafe { std::slice::from_raw_parts(pc as *const u8, room.min(15)) };
    let (instruction, length) = Instruction::decode(code, 0)?;
    let (base, target) = instruction.as_header_load()?;
    registers[place(target)] = Value::immediate_class(registers[place(base)] as u64)?.0.into();
    Some(pc + length)
}

extern "C" fn on_fault(signal: i32, info: *mut libc::siginfo_t, context: *mut libc::c_void) {
    #[cfg(all(target_arch = "x86_64", target_os = "linux"))]
    {
        use libc::{REG_R8, REG_RAX, REG_RBP, REG_RBX, REG_RCX, REG_RDI, REG_RDX, REG_RIP, REG_RSI, REG_RSP};
        const FIRST_EIGHT: [i32; 8] = [REG_RAX, REG_RCX, REG_RDX, REG_RBX, REG_RSP, REG_RBP, REG_RSI, REG_RDI];
        let place = |number: u8| FIRST_EIGHT.get(usize::from(number)).map_or(REG_R8 + i32::from(number) - 8, |&it| it);
        // SAFETY: the system passes the interrupted context to a handler that was installed with SA_SIGINFO.
        let registers = unsafe { &mut (*context.cast::<libc::ucontext_t>()).uc_mcontext.gregs };
        if let Some(next) = emulate(registers[REG_RIP as usize] as usize, registers, |number| place(number) as usize) {
            registers[REG_RIP as usize] = next as i64;
            return;
        }
    }
    // SAFETY: the earlier handler is called as it asked to be. Any other is put back, to meet the fault when it recurs.
    unsafe {
        match EARLIER_HANDLER.get() {
            Some(earlier) if earlier.sa_flags & libc::SA_SIGINFO != 0 => {
                std::mem::transmute::<usize, extern "C" fn(_, _, _)>(earlier.sa_sigaction)(signal, info, context);
            }
            earlier => _ = libc::signal(signal, earlier.map_or(libc::SIG_DFL, |earlier| earlier.sa_sigaction)),
        }
    }
}
