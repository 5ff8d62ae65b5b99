//! Source for timing the checker: copies of the library and the workloads with every class renamed.

use std::collections::HashSet;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

use crate::catalog::Folders;

/// Classes that the language itself relies on, so that a copy could not stand in for them.
const ROOTS: &str = "Object Nil Bool True False Ordered Number Integer Int Int32 Long Real Char Function Symbol \
    Exception Class MetaClass AbstractClass OddballClass ConcreteClass SimpleConcreteClass SingletonClass";

struct Source {
    stem: String,
    extension: String,
    text: String,
}

/// Replaces `folder` by one that holds `copies` copies, and returns their number of lines.
pub fn write(folders: &Folders, folder: &Path, copies: u32) -> Result<usize> {
    let (mut library, mut workloads) = (Vec::new(), Vec::new());
    collect(&folders.root.join("stdlib/classes"), &mut library)?;
    retain_copyable(&mut library);
    collect(&folders.workloads(), &mut workloads)?;

    if folder.exists() {
        fs::remove_dir_all(folder)?;
    }
    fs::create_dir_all(folder)?;
    // Scripts are checked without the library's privileges, and so are the class files that they load.
    // The workloads must therefore keep to the original library.
    Ok(write_renamed(&library, folder, copies)? + write_renamed(&workloads, folder, copies)?)
}

/// Renames only the classes that `sources` define. Returns the number of lines written.
fn write_renamed(sources: &[Source], folder: &Path, copies: u32) -> Result<usize> {
    let shared: HashSet<&str> = sources.iter().filter(|s| s.extension == "tc").map(|s| s.stem.as_str()).collect();
    for Source { stem, extension, text } in sources {
        let own: HashSet<&str> = declared_classes(text).collect();
        for copy in 1..=copies {
            let suffix = format!("_{copy}");
            let renamed = rename(text, &suffix, |word| shared.contains(word) || own.contains(word));
            fs::write(folder.join(format!("{stem}{suffix}.{extension}")), renamed)?;
        }
    }
    Ok(sources.iter().map(|source| source.text.lines().count()).sum::<usize>() * copies as usize)
}

/// Gathers the class files and scripts below `folder`. A script is named after its folder.
fn collect(folder: &Path, sources: &mut Vec<Source>) -> Result<()> {
    for entry in fs::read_dir(folder).with_context(|| format!("cannot read {}", folder.display()))? {
        let path = entry?.path();
        if path.is_dir() {
            collect(&path, sources)?;
        } else if let Some(extension @ ("tc" | "tyc")) = path.extension().and_then(|extension| extension.to_str()) {
            let stem = if extension == "tc" { path.file_stem() } else { folder.file_name() };
            let stem = stem.unwrap_or_default().to_string_lossy().into_owned();
            sources.push(Source { stem, extension: extension.to_owned(), text: fs::read_to_string(&path)? });
        }
    }
    Ok(())
}

/// Drops the library classes that are tied to the runtime. Copies use the originals of these.
/// `X` and its metaclass `XClass` name each other, so they stay or go together.
fn retain_copyable(library: &mut Vec<Source>) {
    let family = |source: &Source| source.stem.trim_end_matches("Class").to_owned();
    let tied: HashSet<String> = library.iter().filter(|source| is_tied(source)).map(family).collect();
    library.retain(|source| !tied.contains(&family(source)));
}

fn is_tied(Source { stem, text, .. }: &Source) -> bool {
    ROOTS.split_whitespace().any(|root| root == stem)
        || stem.strip_prefix("Fun").is_some_and(|arity| arity.parse::<u32>().is_ok())
        || stem.ends_with("Array")
        || stem.ends_with("String")
        || text.split(ends_word).any(|word| word == "builtin")
}

fn declared_classes(text: &str) -> impl Iterator<Item = &str> {
    text.lines().filter_map(|line| line.strip_prefix("class ")?.split(ends_word).next())
}

fn rename(text: &str, suffix: &str, is_class: impl Fn(&str) -> bool) -> String {
    let mut renamed = String::with_capacity(text.len());
    for piece in text.split_inclusive(ends_word) {
        let word = piece.trim_end_matches(ends_word);
        renamed.extend([word, if is_class(word) { suffix } else { "" }, &piece[word.len()..]]);
    }
    renamed
}

fn ends_word(c: char) -> bool {
    !c.is_alphanumeric() && c != '_'
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn renames_whole_words_only() {
        let renamed = rename("class Set(E) meta SetClass { __Set :Set } Set", "_2", |word| word == "Set");
        assert_eq!(renamed, "class Set_2(E) meta SetClass { __Set :Set_2 } Set_2");
    }

    #[test]
    fn leaves_out_what_is_tied_to_the_runtime() {
        let files = [
            ("Int", ""),
            ("IntClass", ""),
            ("Fun2", ""),
            ("FunReader", ""),
            ("ByteArray", ""),
            ("Os", ""),
            ("OsClass", "read builtin"),
            ("SetClass", ""),
        ];
        let source =
            |(stem, text): (&str, &str)| Source { stem: stem.into(), extension: "tc".into(), text: text.into() };
        let mut library = Vec::from(files.map(source));
        retain_copyable(&mut library);
        assert_eq!(library.iter().map(|source| &source.stem).collect::<Vec<_>>(), ["FunReader", "SetClass"]);
    }
}
