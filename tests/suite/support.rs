//! Runs the built binary in a folder of its own.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

/// Long enough for an emulated processor on a busy machine. It catches hangs, and measures nothing.
pub const PATIENCE: Duration = Duration::from_secs(900);

pub fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn fixture(name: &str) -> Vec<u8> {
    fs::read(in_project("tests/fixtures").join(name)).unwrap()
}

/// All the files below `folder` that have this extension, in order.
pub fn files_below(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            found.extend(files_below(&path, extension));
        } else if path.extension().is_some_and(|it| it == extension) {
            found.push(path);
        }
    }
    found.sort();
    found
}

/// qemu cannot let a process start itself again, nor tell it that a child failed to start.
pub fn is_emulated() -> bool {
    std::env::var_os("CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER").is_some()
}

pub fn tycoon() -> Command {
    let binary = std::env::var("TYCOON_UNDER_TEST").unwrap_or_else(|_| env!("CARGO_BIN_EXE_tycoon").into());
    let emulator = std::env::var("CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER").unwrap_or_default();
    let mut words = emulator.split_whitespace().chain([&*binary]);
    let mut command = Command::new(words.next().unwrap());
    command.args(words).env_remove("TL2_PATH").stdin(Stdio::null());
    if !emulator.is_empty() {
        // qemu takes a second to reserve the addresses of the default heap.
        command.env("QEMU_RESERVED_VA", "16G");
    }
    command
}

#[derive(Debug)]
pub struct Run {
    /// None if a signal ended it.
    pub status: Option<i32>,
    pub timed_out: bool,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        Self::within(PATIENCE, command)
    }

    pub fn within(limit: Duration, command: &mut Command) -> Self {
        let [out, err] = [(); 2].map(|()| tempfile::NamedTempFile::new().unwrap());
        let mut child = command.stdout(out.reopen().unwrap()).stderr(err.reopen().unwrap()).spawn().unwrap();
        let timed_out = !wait_until(limit, || child.try_wait().unwrap().is_some());
        let _ = child.kill();
        let status = child.wait().unwrap().code();
        let [stdout, stderr] = [out, err].map(|file| String::from_utf8_lossy(&fs::read(file).unwrap()).into_owned());
        Self { status, timed_out, stdout, stderr }
    }

    /// The output of a run that must have gone well.
    #[track_caller]
    pub fn output(self) -> String {
        assert!(self.status == Some(0) && self.stderr.is_empty(), "{}\n{self:?}", self.stderr);
        self.stdout
    }

    #[track_caller]
    pub fn fails(&self, status: i32, message: &str) {
        assert!(self.status == Some(status) && self.stderr.contains(message), "expected {status}, {message}: {self:?}");
    }

    /// Whether it ended by a signal or with an internal error.
    pub fn crashed(&self) -> bool {
        !self.timed_out && (self.status.is_none() || self.stderr.contains("internal error"))
    }
}

/// As Ctrl-C does.
pub fn interrupt(child: &Child) {
    assert!(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success());
}

pub fn wait_until(limit: Duration, mut holds: impl FnMut() -> bool) -> bool {
    let start = Instant::now();
    while !holds() {
        if start.elapsed() > limit {
            return false;
        }
        std::thread::sleep(Duration::from_millis(2));
    }
    true
}

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = tycoon();
        command.args(arguments).current_dir(self.0.path());
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Run {
        Run::of(&mut self.command(arguments))
    }

    pub fn script(&self, flags: &[&str], source: &str) -> Run {
        self.write("main.tyc", source).run(&[flags, &["main.tyc"]].concat())
    }

    pub fn with_input(&self, arguments: &[&str], input: impl AsRef<[u8]>) -> Run {
        self.write("input", input);
        Run::of(self.command(arguments).stdin(File::open(self.path("input")).unwrap()))
    }

    /// Starts a process, and waits until its output, which goes to the file `log`, contains `sign`.
    pub fn start(&self, arguments: &[&str], sign: &str) -> Child {
        let log = File::create(self.path("log")).unwrap();
        let child = self.command(arguments).stderr(log.try_clone().unwrap()).stdout(log).spawn().unwrap();
        assert!(wait_until(PATIENCE, || String::from_utf8_lossy(&self.read("log")).contains(sign)));
        child
    }
}

pub fn script(flags: &[&str], source: &str) -> Run {
    Folder::new().script(flags, source)
}

/// Tries all the items, on all processors, and fails with every fault that `fault` finds.
#[track_caller]
pub fn assert_no_faults<T: Sync>(items: &[T], fault: impl Fn(&T) -> Option<String> + Sync) {
    assert!(!items.is_empty());
    let next = AtomicUsize::new(0);
    let work = || {
        let taken = std::iter::from_fn(|| items.get(next.fetch_add(1, Ordering::Relaxed)));
        taken.filter_map(&fault).inspect(|fault| eprintln!("{fault}\n")).count()
    };
    let faults: usize = std::thread::scope(|scope| {
        let workers: Vec<_> =
            (0..std::thread::available_parallelism().unwrap().get()).map(|_| scope.spawn(work)).collect();
        workers.into_iter().map(|worker| worker.join().unwrap()).sum()
    });
    assert_eq!(faults, 0, "of {}", items.len());
}

/// The seeds of a random test: `0..quick`, or the range in `TYCOON_SEEDS`, such as `1000..51000`.
pub fn seeds(quick: u64) -> Vec<u64> {
    let range = std::env::var("TYCOON_SEEDS").unwrap_or(format!("0..{quick}"));
    let (first, end) = range.split_once("..").unwrap();
    (first.parse().unwrap()..end.parse().unwrap()).collect()
}
