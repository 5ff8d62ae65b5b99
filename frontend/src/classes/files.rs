//! Finds and reads the files that hold a program's classes.

use std::path::{Path, PathBuf};

use super::{Classes, DefId};
use crate::diagnostic::Diagnostic;
use crate::source::decode;
use crate::syntax::Name;
use crate::syntax::ast::Item;

impl Classes {
    /// Makes the next search look at the disk again.
    pub fn add_to_search_path(&mut self, folder: PathBuf) {
        if !self.search_path.contains(&folder) {
            self.search_path.push(folder);
        }
        self.forget_missing_files();
    }

    pub fn forget_missing_files(&mut self) {
        self.program_defs.retain(|_, found| found.is_some());
    }

    /// As the loader of release 1.0.3 does: the classes in `folder` replace any of their names from other files.
    pub fn register_folder(&mut self, folder: PathBuf) {
        self.search_path.retain(|other| *other != folder);
        let names = self.class_files().into_iter().filter_map(|file| Some(folder.join(file.file_name()?)));
        names.for_each(|newer| _ = self.load_class_file(&newer));
        self.search_path.insert(0, folder);
        self.forget_missing_files();
    }

    fn class_files(&self) -> Vec<PathBuf> {
        let mut files: Vec<_> =
            self.loaded_files.iter().filter(|(_, text)| text.is_some()).map(|(path, _)| path.clone()).collect();
        files.sort();
        files
    }

    /// A file that has gone leaves its classes as they are.
    pub fn reload_changed_files(&mut self) {
        self.class_files().iter().for_each(|file| _ = self.load_class_file(file));
        self.forget_missing_files();
    }

    /// Defines what a class file holds, unless it has been loaded before. In the 1.0.3 dialect, a change counts too.
    pub fn load_class_file(&mut self, path: &Path) -> std::io::Result<()> {
        let (canonical, text) = (path.canonicalize()?, decode(&std::fs::read(path)?));
        if self
            .loaded_files
            .get(&canonical)
            .is_some_and(|old| !self.legacy || old.as_ref().is_none_or(|old| *old == text))
        {
            return Ok(());
        }
        self.loaded_files.insert(canonical, Some(text.clone()));
        let file = self.parse(&path.strip_prefix(".").unwrap_or(path).to_string_lossy(), text, None);
        self.has_reloaded |= self.define(&file.items, self.legacy).redefines();
        // The file of class `a.b.C` shows where the rest of its packages are.
        if let Some(Item::Class(class)) = file.items.first() {
            let depth = self.syntax.namespace(class.namespace).package.len();
            let root = path.ancestors().nth(depth + 1).map(Path::to_path_buf);
            self.search_path.extend(root.filter(|root| depth > 0 && !self.search_path.contains(root)));
        }
        if let Some(Item::Statement(_, first)) = file.items.iter().find(|item| matches!(item, Item::Statement(..)))
            && !matches!(first.kind, crate::syntax::ast::ExprKind::Error)
        {
            let error = Diagnostic::error(first.span, "a class file cannot hold statements");
            self.diagnostics.push(error.help("move them into a method, or into the script"));
        }
        Ok(())
    }

    /// Notes that a file is being run as a script, so that naming a class in it does not load it again.
    pub fn mark_loaded(&mut self, path: &Path) {
        self.loaded_files.extend(path.canonicalize().map(|path| (path, None)));
    }

    /// The class with this qualified name, from its file if need be. `at` is where it is named.
    pub fn find_program_class(&mut self, path: &[Name], at: crate::source::Span) -> Option<DefId> {
        if let Some(&known) = self.program_defs.get(path) {
            return known;
        }
        self.program_defs.insert(path.to_vec(), None);
        let relative = path.iter().map(|&part| self.text(part)).collect::<Vec<_>>().join("/") + ".tc";
        let file = self.search_path.iter().map(|folder| folder.join(&relative)).find(|file| file.is_file())?;
        let errors_before = self.diagnostics.len();
        let loaded = self.load_class_file(&file);
        let (found, shown) = (self.program_defs[path], file.strip_prefix(".").unwrap_or(&file).display());
        if let Err(error) = loaded {
            self.diagnostics.push(Diagnostic::error(at, format!("cannot read `{shown}`: {error}")));
        } else if found.is_none() && self.diagnostics.len() == errors_before {
            let title = format!("`{shown}` does not define the class `{}`", self.syntax.names.path(path));
            self.diagnostics
                .push(Diagnostic::warning(at, title).help("the file's class and `package` must match its path"));
        }
        found
    }
}
