//! What the layer above chooses.

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Dump {
    /// The source form of each function that is compiled or interpreted.
    Ir,
    Optimised,
    Clif,
    Assembly,
}

/// When code gets full effort. All but the first are for testing the optimiser.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Default)]
pub enum Tiering {
    #[default]
    Normal,
    /// After a few calls or rounds, so that short programs meet every kind of exit.
    Hasty,
    /// At once, with no feedback.
    Eager,
}

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub tiering: Tiering,
    /// Use the reference interpreter instead of compiling.
    pub interprets: bool,
    /// See [`tycoon_ir::Options::trusts_sealed_types`].
    pub trusts_sealed_types: bool,
    /// Run the verifier of the IR. Cranelift's own runs in debug builds.
    pub verifies: bool,
    /// What to print on standard error.
    pub dumps: Vec<Dump>,
    /// Name compiled code in the map file that `perf` reads.
    pub writes_perf_map: bool,
}

impl Settings {
    /// Then all code is generated, and at once.
    pub(crate) fn shows_code(&self) -> bool {
        self.dumps.iter().any(|dump| matches!(dump, Dump::Clif | Dump::Assembly))
    }
}

/// What is decided once for a whole program, before any of it is compiled.
#[derive(Clone, Copy, PartialEq, Eq, Default, Debug)]
pub struct Assumptions {
    /// It may start a thread, or be interrupted. If that is wrong, a collection may have to wait long, but no more.
    pub needs_polls: bool,
    /// It may save a thread.
    pub can_save: bool,
    /// It may print its stack, or see when an object dies.
    pub watches_frames: bool,
}

impl Assumptions {
    /// The frame of a draft cannot be saved or shown, and holds on to values that are dead.
    pub(crate) fn allow_drafts(self) -> bool {
        !self.can_save && !self.watches_frames
    }
}
