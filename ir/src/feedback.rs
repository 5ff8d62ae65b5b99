//! What the optimiser can learn from the run so far.

use crate::{ClassId, FunctionId};

/// Names a site in a way that outlasts recompilation.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct SiteKey {
    /// The site as reached from the nearest code of the program, which keeps the users of one library method apart.
    pub precise: u64,
    /// The site, however it is reached.
    pub general: u64,
}

/// One way of a branch, named by the literals of the arm that is taken and of the other.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Choice {
    pub taken: Option<FunctionId>,
    pub other: Option<FunctionId>,
}

impl Choice {
    pub fn opposite(self) -> Self {
        Self { taken: self.other, other: self.taken }
    }
}

pub trait Feedback {
    /// The receiver classes met under either half of a [`SiteKey`], the most frequent first.
    fn receivers(&self, key: u64) -> Vec<ClassId>;

    /// How often a guess at the site has proved wrong.
    fn failures(&self, site: SiteKey) -> u32;

    /// The share of its runs in which a branch went this way, if it has run often enough to tell.
    fn frequency(&self, choice: Choice) -> Option<f32>;
}
