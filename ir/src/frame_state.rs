//! Frame states: where optimised code stands, in terms of the source functions.
//!
//! One mechanism serves four ends. When a guess proves wrong, when a send has become hot, and when a long script reaches
//! the end of a piece, the code leaves through a frame state and the rest is compiled from it. A saved thread is a list
//! of them.

use std::sync::Arc;

use crate::{Choice, ClassId, FunctionId, Hint, SiteKey, Value};

#[derive(Clone, Debug)]
pub struct FrameState {
    pub suspension: Arc<Suspension>,
    /// What [`Place::Value`] refers to. This is all that passes need to maintain.
    pub values: Vec<Value>,
}

#[derive(Debug)]
pub struct Suspension {
    /// Outermost first. Frames that only wait for a tail call are left out.
    pub frames: Vec<SavedFrame>,
    /// Recipes for the closures, cells and objects that were optimised away.
    pub objects: Vec<SavedObject>,
    pub reason: ExitReason,
}

#[derive(Clone, Copy, Debug)]
pub enum ExitReason {
    /// A guess made at the site was wrong. `subject` indexes the value whose class was guessed.
    WrongGuess { site: SiteKey, subject: Option<u32> },
    /// The send at the site has run, or is about to: now its receivers are known.
    Observed { site: SiteKey, subject: Option<u32> },
    /// An arm was left out because it had never run.
    FirstVisit(Choice),
    /// A loop has run long enough to deserve full effort.
    HotLoop,
    /// The rest of a long function is compiled when it is reached.
    NextPiece,
    /// The innermost frame is about to run its instruction, and the thread may be saved.
    Paused,
    /// The innermost frame too waits for the result of its instruction, and the thread may be saved.
    Calling,
}

#[derive(Clone, Debug)]
pub struct SavedFrame {
    pub function: FunctionId,
    pub pc: u32,
    /// The live values of the source function.
    pub locals: Vec<(Value, Saved)>,
    /// The instruction is a `Try` whose body is running.
    pub catching: bool,
    pub hot: bool,
    /// What the keys of the frame's sites derive from.
    pub context: u64,
}

#[derive(Clone, Debug)]
pub struct SavedObject {
    pub class: ClassId,
    pub literal: Option<FunctionId>,
    pub slots: Vec<Saved>,
}

#[derive(Clone, Copy, Debug)]
pub struct Saved {
    pub place: Place,
    pub hint: Hint,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Place {
    Value(u32),
    Object(u32),
}
