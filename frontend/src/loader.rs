//! The loader of the 1.0.3 dialect, through which a running program brings in files.

use std::path::PathBuf;
use std::sync::Arc;

use crate::lower::Program;
use crate::syntax::ast::{Expr, ExprKind, Item, Literal};
use crate::units::Unit;

impl Program {
    /// Where `DO load` finds a file: on the search path, or else by its name alone.
    pub fn find_file(&self, name: &str) -> PathBuf {
        self.search_path().iter().map(|folder| folder.join(name)).find(|path| path.is_file()).unwrap_or(name.into())
    }

    /// Takes in a folder or a class file, which is named as for [`Program::find_file`]. Answers whether there is one.
    pub fn register(&mut self, name: &str) -> bool {
        let candidates = self.search_path().iter().map(|folder| folder.join(name));
        let is_known = match std::iter::once(name.into()).chain(candidates).find(|path: &PathBuf| path.exists()) {
            Some(folder) if folder.is_dir() => {
                self.types.classes.register_folder(folder);
                true
            }
            file => file.is_some_and(|file| self.load_class_file(&file).is_ok()),
        };
        self.follow_class_files();
        is_known
    }

    pub fn reload_changed_files(&mut self) {
        self.types.classes.reload_changed_files();
        self.follow_class_files();
    }

    fn follow_class_files(&mut self) {
        self.forget_lookups();
        let classes = &mut self.types.classes;
        if std::mem::take(&mut classes.has_reloaded) | std::mem::take(&mut classes.lacks_parents) {
            self.types.forget_derived();
            let renewed = self.renew_changed_classes();
            self.renewed.extend(renewed);
        }
    }

    /// What the statements of a unit hand to the loader as literals, for checking a program without running it.
    pub fn registrations(&self, unit: &Unit) -> Vec<Arc<str>> {
        let registered = |item: &Item| {
            let Item::Statement(_, Expr { kind: ExprKind::Send(send), .. }) = item else { return None };
            let ExprKind::Literal(Literal::String(path)) = &send.args.first()?.kind else { return None };
            matches!(self.types.classes.text(send.selector), "registerDirectory" | "registerFile")
                .then(|| Arc::clone(path))
        };
        unit.items.iter().filter_map(registered).collect()
    }
}
