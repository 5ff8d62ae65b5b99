//! Lexical scopes: what a name means where the parser stands, and which variables are captured.

use rustc_hash::FxHashMap;

use super::ast::{InnerId, TypeParamId, VarId};
use super::{Name, Syntax};

#[derive(Clone, Copy, Debug)]
pub enum Meaning {
    Variable(VarId),
    TypeParam(TypeParamId),
    InnerClass(InnerId, VarId),
}

/// A function literal or an inner class that is being parsed.
struct Boundary {
    /// How many declarations were in scope at its start.
    outside: usize,
    /// Kept for a class only; a literal finds its own when it is lowered.
    captures: Option<Vec<VarId>>,
}

#[derive(Default)]
pub struct Scopes {
    pub declarations: Vec<(Name, Meaning)>,
    /// By name, the positions in `declarations`, innermost last.
    positions: FxHashMap<Name, smallvec::SmallVec<[usize; 2]>>,
    boundaries: Vec<Boundary>,
    /// Declarations that cannot be seen, as those of a postcondition from within `old`.
    pub hidden: std::ops::Range<usize>,
}

/// How much was open at some point, to go back to.
#[derive(Clone, Copy)]
pub struct Mark {
    pub declarations: usize,
    boundaries: usize,
}

impl Scopes {
    pub fn mark(&self) -> Mark {
        Mark { declarations: self.declarations.len(), boundaries: self.boundaries.len() }
    }

    pub fn leave(&mut self, mark: Mark) {
        self.boundaries.truncate(mark.boundaries);
        for (name, _) in self.declarations.drain(mark.declarations..) {
            self.positions.get_mut(&name).and_then(smallvec::SmallVec::pop);
        }
    }

    pub fn declare(&mut self, name: Name, meaning: Meaning) {
        self.positions.entry(name).or_default().push(self.declarations.len());
        self.declarations.push((name, meaning));
    }

    pub fn enter_boundary(&mut self, is_class: bool) {
        self.boundaries.push(Boundary { outside: self.declarations.len(), captures: is_class.then(Vec::new) });
    }

    /// What the innermost boundary, a class, has captured.
    pub fn take_captures(&mut self) -> Vec<VarId> {
        self.boundaries.last_mut().and_then(|class| class.captures.take()).unwrap_or_default()
    }

    fn visible(&self, name: Name) -> impl Iterator<Item = (usize, Meaning)> {
        let positions = self.positions.get(&name).into_iter().flatten().rev();
        positions.filter(|position| !self.hidden.contains(position)).map(|&at| (at, self.declarations[at].1))
    }

    pub fn find_type(&self, name: Name) -> Option<Meaning> {
        self.visible(name).map(|(_, meaning)| meaning).find(|meaning| !matches!(meaning, Meaning::Variable(_)))
    }

    /// Also notes that the variable is used here.
    pub fn use_value(&mut self, name: Name, syntax: &mut Syntax) -> Option<Meaning> {
        let (position, meaning) = self.visible(name).find(|(_, meaning)| !matches!(meaning, Meaning::TypeParam(_)))?;
        self.use_at(position, syntax);
        Some(meaning)
    }

    /// Notes a use of `var`, even if its name is shadowed here.
    pub fn use_variable(&mut self, var: VarId, syntax: &mut Syntax) {
        let found = self.visible(syntax.variable(var).name).find(|(_, meaning)| meaning.variable() == Some(var));
        found.inspect(|(position, _)| self.use_at(*position, syntax));
    }

    fn use_at(&mut self, position: usize, syntax: &mut Syntax) {
        let Some(var) = self.declarations[position].1.variable() else { return };
        for boundary in self.boundaries.iter_mut().rev().take_while(|boundary| boundary.outside > position) {
            syntax.variables[var.index()].captured = true;
            boundary.captures.iter_mut().filter(|list| !list.contains(&var)).for_each(|list| list.push(var));
        }
    }

    /// The variables that are in scope and not shadowed.
    pub fn variables(&self) -> Vec<VarId> {
        let is_innermost = |position: usize, name| self.positions[&name].last() == Some(&position);
        let innermost =
            self.declarations.iter().enumerate().filter(|(position, (name, _))| is_innermost(*position, *name));
        innermost.filter_map(|(_, (_, meaning))| meaning.variable()).collect()
    }
}

impl Meaning {
    fn variable(self) -> Option<VarId> {
        match self {
            Self::Variable(var) | Self::InnerClass(_, var) => Some(var),
            Self::TypeParam(_) => None,
        }
    }
}
