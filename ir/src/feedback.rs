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

pub trait Feedback {
    /// The receiver classes met under either half of a [`SiteKey`], the most frequent first.
    fn receivers(&self, key: u64) -> Vec<ClassId>;

    /// How often a guess at the site has proved wrong.
    fn failures(&self, site: SiteKey) -> u32;

    /// Whether a branch has often had the choice of the arm with this literal, and never taken it.
    fn is_never_chosen(&self, literal: FunctionId) -> bool;
}
