//! From text to syntax trees. The parser always answers a tree, with error nodes where it had to give up.
//!
//! Whatever is scoped lexically (variables, type parameters, inner classes) is resolved here, so that no later stage
//! needs to track scopes. Names that depend on other classes are left for the class table.

pub mod ast;
mod brackets;
mod classes;
mod dump;
mod expressions;
mod lexer;
mod names;
mod parser;
mod scopes;
mod signatures;
mod token;

use std::sync::Arc;

use ast::{ClassDef, Namespace, NamespaceId, TypeParamId, VarId, Variable};
pub use dump::dump;
pub use names::{Name, Names};
pub use parser::{Mode, is_incomplete, parse, parse_body};

/// The tables that the trees of all files refer to.
pub struct Syntax {
    pub names: Names,
    pub variables: Vec<Variable>,
    pub type_params: Vec<Name>,
    /// Filled in once the class has been parsed.
    pub inner_classes: Vec<Option<Arc<ClassDef>>>,
    pub namespaces: Vec<Namespace>,
    /// How many expressions there are.
    pub nodes: usize,
    /// A program sends `perform` with a selector that it computes.
    pub computed_perform: bool,
}

impl Default for Syntax {
    fn default() -> Self {
        Self {
            names: Names::default(),
            variables: Vec::new(),
            type_params: Vec::new(),
            inner_classes: Vec::new(),
            namespaces: vec![Namespace::default(), Namespace::default()],
            nodes: 0,
            computed_perform: false,
        }
    }
}

impl Syntax {
    pub fn add_variable(&mut self, variable: Variable) -> VarId {
        self.variables.push(variable);
        VarId::new(self.variables.len() - 1)
    }

    pub fn add_namespace(&mut self, namespace: Namespace) -> NamespaceId {
        self.namespaces.push(namespace);
        NamespaceId::new(self.namespaces.len() - 1)
    }

    pub fn variable(&self, id: VarId) -> &Variable {
        &self.variables[id.index()]
    }

    pub fn type_param_name(&self, id: TypeParamId) -> &str {
        self.names.text(self.type_params[id.index()])
    }

    pub fn namespace(&self, id: NamespaceId) -> &Namespace {
        &self.namespaces[id.index()]
    }

    /// Whether a program could send or name `word`.
    pub fn program_may_name(&self, word: &str) -> bool {
        self.computed_perform || self.names.is_mentioned(word)
    }
}
