//! Embeds every file under `classes/`, in a table sorted by class name.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=classes");
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("classes");
    let mut files = Vec::new();
    for topic in fs::read_dir(&root)? {
        for file in fs::read_dir(topic?.path())? {
            files.push(file?.path());
        }
    }
    files.retain(|path| path.extension().is_some_and(|extension| extension == "tc"));
    files.sort_by_key(|path| path.file_stem().map(PathBuf::from));

    let mut table = String::from("&[\n");
    for path in &files {
        let name = path.file_stem().unwrap_or_default();
        let topic = path.parent().and_then(Path::file_name).unwrap_or_default();
        let is_abstract = fs::read_to_string(path)?.lines().any(|line| line == "meta AbstractClass");
        let fields = format!("name: {name:?}, topic: {topic:?}, is_abstract: {is_abstract}");
        let _ = writeln!(table, "    ClassFile {{ {fields}, text: include_str!({path:?}) }},");
    }
    fs::write(Path::new(&env::var_os("OUT_DIR").unwrap_or_default()).join("classes.rs"), table + "]\n")
}
