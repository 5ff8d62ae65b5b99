//! Finds the compilers and runtimes, and builds programs with them.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::SystemTime;
use std::{env, fs};

use anyhow::{Context, Result, ensure};

use crate::catalog::{Case, Folders};
use crate::{language::Language, options::Options};

/// A program and its arguments.
pub type CommandLine = Vec<OsString>;

pub struct Toolchain {
    /// The version of each language that is both wanted and installed.
    pub versions: BTreeMap<Language, String>,
    tycoon: PathBuf,
}

impl Toolchain {
    /// Builds `tycoon` if need be. A missing peer is skipped with a note.
    pub fn find(options: &Options, folders: &Folders) -> Result<Self> {
        let mut toolchain = Self { versions: BTreeMap::new(), tycoon: PathBuf::new() };
        for language in Language::ALL.into_iter().filter(|&language| options.wants(language)) {
            let version = match language {
                Language::Tycoon => {
                    toolchain.tycoon = options.tycoon.clone().map_or_else(|| build_tycoon(folders), Ok)?;
                    Ok(version(&toolchain.tycoon)?)
                }
                Language::C => version("gcc"),
                Language::Java => version("javac").and_then(|_| version("java")),
                Language::Node => version("node"),
                Language::Python => version("python3"),
            };
            match version {
                Ok(version) => _ = toolchain.versions.insert(language, version),
                Err(error) => eprintln!("Skipping {}: {error:#}", language.name()),
            }
        }
        Ok(toolchain)
    }

    /// Whether the case has a program in this language.
    pub fn covers(case: &Case, language: Language) -> bool {
        match case.expression {
            _ if case.workload.is_some() => language == Language::Tycoon,
            Some(_) => matches!(language, Language::Tycoon | Language::Node),
            None => case.folder.join(language.source_file()).is_file(),
        }
    }

    /// Builds the case's program and returns the command that runs it.
    pub fn build(&self, case: &Case, language: Language, folders: &Folders) -> Result<CommandLine> {
        let source = case.folder.join(language.source_file());
        let products = folders.scratch.join("build").join(&case.name);
        let common = folders.common();
        Ok(match (language, &case.expression) {
            (Language::Tycoon, Some(code)) => vec![self.tycoon.clone().into(), "-e".into(), code.into()],
            (Language::Tycoon, None) => self.script(&source, folders),
            (Language::Node, Some(code)) => vec!["node".into(), "-p".into(), code.into()],
            (Language::Node, None) => vec!["node".into(), source.into()],
            (Language::Python, _) => vec!["python3".into(), source.into()],
            (Language::C, _) => {
                let executable = products.join("main");
                let mut gcc = Command::new("gcc");
                gcc.args(["-O2", "-ffp-contract=off", "-pthread", "-I"]).arg(&common).arg(&source);
                compile(gcc.arg("-lm").arg("-o").arg(&executable), &executable, &source, &common)?;
                vec![executable.into()]
            }
            (Language::Java, _) => {
                let mut javac = Command::new("javac");
                javac.args(["--release", "17", "-sourcepath"]).arg(&common).arg("-d").arg(&products).arg(&source);
                compile(&mut javac, &products.join("Main.class"), &source, &common)?;
                vec!["java".into(), "-cp".into(), products.into(), "Main".into()]
            }
        })
    }

    /// The command that runs a Tycoon script.
    pub fn script(&self, source: &Path, folders: &Folders) -> CommandLine {
        vec![self.tycoon.clone().into(), "-I".into(), folders.common().into(), source.into()]
    }

    /// The command that checks a folder of files with the library's privileges.
    pub fn check(&self, folder: &Path) -> CommandLine {
        vec![self.tycoon.clone().into(), "check".into(), "--library".into(), "-I".into(), folder.into(), folder.into()]
    }
}

/// Tells a program which file holds its objects. Tycoon takes it as a flag, and a peer as its last argument.
pub fn with_store(mut command: CommandLine, language: Language, file: &Path) -> CommandLine {
    if language == Language::Tycoon {
        command.splice(1..1, ["--store".into(), file.into()]);
    } else {
        command.push(file.into());
    }
    command
}

fn version(program: impl AsRef<Path>) -> Result<String> {
    let program = program.as_ref();
    let output = Command::new(program).arg("--version").output();
    let output = output.with_context(|| format!("cannot run {}", program.display()))?;
    Ok(String::from_utf8_lossy(&output.stdout).lines().next().unwrap_or("unknown version").to_owned())
}

fn build_tycoon(folders: &Folders) -> Result<PathBuf> {
    let output = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()))
        .args(["build", "--release", "-p", "tycoon", "--bin", "tycoon", "--message-format=json-render-diagnostics"])
        .arg("--manifest-path")
        .arg(folders.root.join("Cargo.toml"))
        .stderr(Stdio::inherit())
        .output()
        .context("cannot run cargo")?;
    ensure!(output.status.success(), "cannot build tycoon; --tycoon PATH uses an existing executable");
    String::from_utf8_lossy(&output.stdout)
        .lines()
        .filter_map(|line| serde_json::from_str::<serde_json::Value>(line).ok())
        .find_map(|message| message["executable"].as_str().map(PathBuf::from))
        .context("cargo built no executable")
}

/// Runs the compiler, unless the product is newer than the source and than every shared file.
fn compile(compiler: &mut Command, product: &Path, source: &Path, common: &Path) -> Result<()> {
    let shared = fs::read_dir(common)?.flatten().map(|entry| modified(&entry.path()));
    if modified(product) > shared.fold(modified(source), Ord::max) {
        return Ok(());
    }
    fs::create_dir_all(product.parent().context("the product has no folder")?)?;
    let output = compiler.output()?;
    ensure!(output.status.success(), "does not compile: {}", String::from_utf8_lossy(&output.stderr).trim());
    Ok(())
}

fn modified(path: &Path) -> Option<SystemTime> {
    fs::metadata(path).and_then(|metadata| metadata.modified()).ok()
}
