//! Interned names.
//!
//! In the library, a name that starts with two underscores is *internal*: it differs from the same spelling in a program,
//! so a program can neither send nor override it.

use std::sync::Arc;

use rustc_hash::FxHashMap;

tycoon_ir::index_type! {
    /// An identifier or a selector.
    Name "name";
}

macro_rules! well_known {
    ($($constant:ident $text:literal)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Position { $($constant),* }
        impl Name {
            $(pub const $constant: Self = Self(Position::$constant as u32);)*
        }
        const WELL_KNOWN: &[&str] = &[$($text),*];
    };
}

well_known! {
    NONE "" APPLY "[]" IDENTICAL "==" EQUAL "=" NIL "nil" TRUE "true" FALSE "false" NEW "_new" RAISE "raise"
    RESULT "result" PERFORM "perform" VOID "Void" NIL_TYPE "Nil" PLACEHOLDER "_" DEFINE "define" COMMAND "DO"
    NOT_UNDERSTOOD "_doesNotUnderstand" RARELY "__rarely" LEGACY "__legacy" ENVIRONMENT "__environment"
}

struct Entry {
    text: Arc<str>,
    internal: bool,
    /// It occurs in a program's source.
    mentioned: bool,
}

pub struct Names {
    entries: Vec<Entry>,
    /// The ordinary names, and the internal ones.
    by_text: [FxHashMap<Arc<str>, Name>; 2],
}

impl Default for Names {
    fn default() -> Self {
        let ordinary = FxHashMap::with_capacity_and_hasher(800, Default::default());
        let mut names = Self { entries: Vec::new(), by_text: [ordinary, FxHashMap::default()] };
        WELL_KNOWN.iter().for_each(|text| _ = names.library(text));
        names
    }
}

impl Names {
    fn intern(&mut self, text: &str, internal: bool) -> Name {
        let table = &mut self.by_text[usize::from(internal)];
        table.get(text).copied().unwrap_or_else(|| {
            let (name, text) = (Name::new(self.entries.len()), Arc::<str>::from(text));
            table.insert(Arc::clone(&text), name);
            self.entries.push(Entry { text, internal, mentioned: false });
            name
        })
    }

    /// The name as the library would mean it.
    pub fn library(&mut self, text: &str) -> Name {
        self.intern(text, text.starts_with("__"))
    }

    /// The name as a program would mean it.
    pub fn program(&mut self, text: &str) -> Name {
        let name = self.intern(text, false);
        self.entries[name.index()].mentioned = true;
        name
    }

    pub fn with_suffix(&mut self, name: Name, suffix: &str) -> Name {
        self.intern(&[self.text(name), suffix].concat(), self.is_internal(name))
    }

    pub fn without_suffix(&mut self, name: Name, suffix: &str) -> Option<Name> {
        let stem = self.text(name).strip_suffix(suffix)?.to_owned();
        Some(self.intern(&stem, self.is_internal(name)))
    }

    pub fn text(&self, name: Name) -> &str {
        &self.entries[name.index()].text
    }

    pub fn is_internal(&self, name: Name) -> bool {
        self.entries[name.index()].internal
    }

    pub fn is_mentioned(&self, text: &str) -> bool {
        self.by_text[0].get(text).is_some_and(|name| self.entries[name.index()].mentioned)
    }

    /// Joins the parts of a qualified name.
    pub fn path(&self, parts: &[Name]) -> String {
        parts.iter().map(|&part| self.text(part)).collect::<Vec<_>>().join(".")
    }
}
