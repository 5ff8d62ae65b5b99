//! The class table: which classes and globals there are, what they inherit, and which method a selector finds.
//!
//! A library class is parsed when something first needs more than its name, and a program's class file when something
//! first names it. Types are not this stage's business.

mod archive;
mod files;
mod foreign;
mod hierarchy;
mod loading;
mod naming;

use std::path::PathBuf;
use std::sync::Arc;

use rustc_hash::FxHashMap;

pub use naming::{Named, Place};

use crate::diagnostic::Diagnostic;
use crate::source::Sources;
use crate::syntax::ast::{Body, ClassDef, GlobalDef, InnerId, Member, MemberKind};
use crate::syntax::{Name, Syntax};

tycoon_ir::index_type! {
    /// A class as the source defines it. It stays the same when the class is redefined.
    DefId "def";
    GlobalId "global";
}

/// A class of the embedded library.
#[derive(Clone, Copy)]
pub struct LibraryClass {
    pub name: &'static str,
    pub text: &'static str,
    /// Invisible to programs.
    pub internal: bool,
    pub is_abstract: bool,
}

macro_rules! core_classes {
    ($($constant:ident $name:literal)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Position { $($constant),* }
        impl DefId {
            $(pub const $constant: Self = Self(Position::$constant as u32);)*
        }
        const CORE_CLASSES: &[&str] = &[$($name),*];
    };
}

// The first seven have the numbers that the IR gives their instances' classes.
core_classes! {
    NIL "Nil" FALSE "False" TRUE "True" INT "Int" LONG "Long" REAL "Real" CHAR "Char" BOOL "Bool" OBJECT "Object"
    STRING "String" SYMBOL "Symbol" ARRAY "Array" EXCEPTION "Exception" CLASS "Class"
    META_CLASS "MetaClass" CONCRETE_CLASS "ConcreteClass" SIMPLE_CONCRETE_CLASS "SimpleConcreteClass"
    SCRIPT "Script" TYCOON "Tycoon" DLL "DLL"
}

/// They come right after the core classes.
const FUNCTION_CLASSES: [&str; 11] =
    ["Fun0", "Fun1", "Fun2", "Fun3", "Fun4", "Fun5", "Fun6", "Fun7", "Fun8", "Fun9", "Fun10"];

impl DefId {
    /// Only the class itself conforms to it, and no program may inherit from it.
    pub fn is_sealed(self) -> bool {
        self <= Self::BOOL
    }

    /// The class of the function objects with this many parameters.
    pub fn function(parameters: usize) -> Self {
        Self::new(CORE_CLASSES.len() + parameters)
    }

    pub fn function_parameters(self) -> Option<usize> {
        self.index().checked_sub(CORE_CLASSES.len()).filter(|&count| count < FUNCTION_CLASSES.len())
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Origin {
    /// With its position in the library.
    Library(usize),
    Program,
    Inner,
}

pub struct Def {
    pub name: Name,
    pub package: Vec<Name>,
    pub origin: Origin,
    /// Some code uses its class object, so it may have instances.
    pub used_as_value: bool,
    body: Option<ClassBody>,
    hierarchy: hierarchy::State,
}

#[derive(Clone)]
struct ClassBody {
    ast: Arc<ClassDef>,
    selectors: FxHashMap<Name, Selected>,
}

/// What a selector names within one class.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
struct Selected {
    member: u32,
    setter: bool,
}

/// A method or an accessor, and the class that defines it.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct MemberId {
    pub owner: DefId,
    pub index: u32,
    /// For a slot: its setter, not its getter.
    pub setter: bool,
}

pub struct Classes {
    pub sources: Sources,
    pub syntax: Syntax,
    pub diagnostics: Vec<Diagnostic>,
    pub legacy: bool,
    pub globals: Vec<GlobalDef>,
    /// The folders that are searched for class files.
    pub search_path: Vec<PathBuf>,
    /// The program's classes that have not been checked yet.
    pub unchecked: Vec<DefId>,
    defs: Vec<Def>,
    /// Sorted by name.
    library: Vec<LibraryClass>,
    library_defs: FxHashMap<Name, Option<DefId>>,
    /// By qualified name; `None` once the search path is known not to have it.
    program_defs: FxHashMap<Vec<Name>, Option<DefId>>,
    inner_defs: FxHashMap<InnerId, DefId>,
    global_ids: FxHashMap<Name, GlobalId>,
    /// By canonical path: for a class file, the text that it had.
    loaded_files: FxHashMap<PathBuf, Option<String>>,
    /// A class file has replaced a class since this was last cleared.
    pub has_reloaded: bool,
    /// A superclass or a metaclass has been missed since this was last cleared.
    pub lacks_parents: bool,
    archive: archive::Archive,
    /// Files count as part of the library, for checking the library's own source.
    pub privileged: bool,
}

impl Classes {
    pub fn new(library: Vec<LibraryClass>, legacy: bool) -> Self {
        let mut classes = Self {
            sources: Sources::default(),
            syntax: Syntax::default(),
            diagnostics: Vec::new(),
            legacy,
            globals: Vec::new(),
            search_path: Vec::new(),
            unchecked: Vec::new(),
            defs: Vec::new(),
            library,
            library_defs: FxHashMap::default(),
            program_defs: FxHashMap::default(),
            inner_defs: FxHashMap::default(),
            global_ids: FxHashMap::default(),
            loaded_files: Default::default(),
            has_reloaded: false,
            lacks_parents: false,
            archive: archive::Archive::default(),
            privileged: false,
        };
        CORE_CLASSES.iter().chain(&FUNCTION_CLASSES).for_each(|name| _ = classes.library_class(name));
        classes
    }

    pub fn def(&self, id: DefId) -> &Def {
        &self.defs[id.index()]
    }

    pub fn defs(&self) -> impl Iterator<Item = DefId> + use<> {
        (0..self.defs.len()).map(DefId::new)
    }

    pub fn library(&self) -> &[LibraryClass] {
        &self.library
    }

    pub fn is_library(&self, id: DefId) -> bool {
        matches!(self.def(id).origin, Origin::Library(_))
    }

    pub fn mark_used_as_value(&mut self, id: DefId) {
        self.defs[id.index()].used_as_value = true;
    }

    pub fn text(&self, name: Name) -> &str {
        self.syntax.names.text(name)
    }

    pub fn name(&self, id: DefId) -> &str {
        self.text(self.def(id).name)
    }

    pub fn ast(&mut self, id: DefId) -> Arc<ClassDef> {
        Arc::clone(&self.body(id).ast)
    }

    pub fn member(&self, id: MemberId) -> &Member {
        &self.def(id.owner).body.as_ref().expect("a member's class is loaded").ast.members[id.index as usize]
    }

    pub fn is_deferred(&self, id: MemberId) -> bool {
        matches!(&self.member(id).kind, MemberKind::Method(method) if matches!(method.body, Body::Deferred))
    }

    /// The member that `class` itself defines for `selector`.
    pub fn own_member(&mut self, class: DefId, selector: Name) -> Option<MemberId> {
        let Selected { member, setter } = *self.body(class).selectors.get(&selector)?;
        Some(MemberId { owner: class, index: member, setter })
    }

    /// The selectors that `class` itself defines, in the order of the source.
    pub fn own_selectors(&mut self, class: DefId) -> Vec<(Name, MemberId)> {
        let id = |selected: &Selected| MemberId { owner: class, index: selected.member, setter: selected.setter };
        let mut all: Vec<_> = self.body(class).selectors.iter().map(|(&name, selected)| (name, id(selected))).collect();
        all.sort_unstable_by_key(|(_, member)| (member.index, member.setter));
        all
    }

    /// Each selector that instances of `class` answer, with the member that does.
    pub fn all_selectors(&mut self, class: DefId) -> Vec<(Name, MemberId)> {
        let mut seen = rustc_hash::FxHashSet::default();
        let all = self.linearisation(class).iter().flat_map(|&owner| self.own_selectors(owner)).collect::<Vec<_>>();
        all.into_iter().filter(|(name, _)| seen.insert(*name)).collect()
    }

    /// Searches the linearisation of `class`; with `after`, only what follows that class in it.
    pub fn lookup(&mut self, class: DefId, selector: Name, after: Option<DefId>) -> Option<MemberId> {
        let order = self.linearisation(class);
        let start = after.map_or(Some(0), |after| Some(order.iter().position(|&other| other == after)? + 1))?;
        order[start..].iter().find_map(|&owner| self.own_member(owner, selector))
    }
}
