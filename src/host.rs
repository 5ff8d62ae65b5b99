//! What any part of a run can reach from its thread: the options, the program and the library.

use std::sync::OnceLock;
use std::thread::ThreadId;

use tycoon_frontend::Program;
use tycoon_ir::Constant;
use tycoon_jit::Engine;
use tycoon_runtime::{Outcome, Thread, Value};

use crate::options::Options;

pub(crate) struct Host {
    pub options: Options,
    pub main_thread: OnceLock<ThreadId>,
}

impl Host {
    pub fn is_main_thread(&self) -> bool {
        self.main_thread.get() == Some(&std::thread::current().id())
    }

    pub fn of(thread: &Thread) -> &Self {
        Engine::of(thread).part()
    }
}

/// `work` must not use the heap.
pub(crate) fn with_program<T>(thread: &Thread, work: impl FnOnce(&mut Program) -> T) -> T {
    Engine::of(thread).with_linker(thread, |linker| work(linker.program()))
}

pub(crate) fn constant(thread: &Thread, choose: impl FnOnce(&mut Program) -> Constant) -> Value {
    Engine::of(thread).with_linker(thread, |linker| {
        let constant = choose(linker.program());
        linker.constant(thread, constant)
    })
}

/// Sends one of the messages that the library's class Script has for the runtime.
pub(crate) fn ask_library(thread: &Thread, selector: &str, arguments: &[Value]) -> Outcome {
    let all = [&[constant(thread, Program::script_receiver)], arguments].concat();
    match arguments {
        // Printing a number, a Char or a Bool takes a few dozen sends.
        [scalar] if scalar.as_object().is_none() => Engine::of(thread).interpret(thread, selector, &all),
        _ => thread.host().send(thread, selector, &all),
    }
}
