//! Runs one program and observes its time, peak memory and output.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};

/// Variables that would take a peer off its default settings. Extra certificates alone can triple node's start-up.
const PEER_SETTINGS: [&str; 5] =
    ["NODE_OPTIONS", "NODE_EXTRA_CA_CERTS", "JAVA_TOOL_OPTIONS", "JDK_JAVA_OPTIONS", "_JAVA_OPTIONS"];

pub struct Outcome {
    pub seconds: f64,
    pub peak_bytes: f64,
    /// The one line on standard output, or the line count and a hash of any other output.
    pub answer: String,
    /// The times that the program reported on standard error, one for each round.
    pub round_seconds: Vec<f64>,
}

/// Fails unless the program exits with status 0 within `timeout` seconds. Its output goes to files in `scratch`,
/// so that no reader competes with it for a processor.
pub fn run(command_line: &[OsString], input: Option<&Path>, timeout: u32, scratch: &Path) -> Result<Outcome> {
    let (program, arguments) = command_line.split_first().context("empty command")?;
    let (mut stdout, mut stderr) = (Capture::new(scratch)?, Capture::new(scratch)?);
    let mut command = Command::new(program);
    command.args(arguments).stdin(input.map(File::open).transpose()?.map_or_else(Stdio::null, Stdio::from));
    command.stdout(stdout.writer.try_clone()?).stderr(stderr.writer.try_clone()?);
    for name in PEER_SETTINGS {
        command.env_remove(name);
    }
    // The alarm outlives exec. The hook also makes `spawn` fork: after a vfork, the child's peak memory would
    // start from this process's own.
    // SAFETY: `alarm` is async-signal-safe.
    unsafe {
        command.pre_exec(move || {
            libc::alarm(timeout);
            Ok(())
        });
    }

    let start = Instant::now();
    let child = command.spawn().with_context(|| format!("cannot run {}", program.display()))?;
    let (status, peak_bytes) = wait(child.id())?;
    let seconds = start.elapsed().as_secs_f64();

    let mut errors = Vec::new();
    stderr.reader.by_ref().take(64 * 1024).read_to_end(&mut errors)?;
    let errors = String::from_utf8_lossy(&errors);
    ensure!(status.signal() != Some(libc::SIGALRM), "still running after {timeout} s");
    ensure!(status.success(), "{status}\n{}", errors.lines().take(8).collect::<Vec<_>>().join("\n"));
    let round_seconds = errors.lines().filter_map(|line| line.parse::<u64>().ok()).map(|ns| ns as f64 / 1e9).collect();
    Ok(Outcome { seconds, peak_bytes, answer: summarise(BufReader::new(&mut stdout.reader))?, round_seconds })
}

/// A file without a name, so that it is gone when dropped.
struct Capture {
    writer: File,
    reader: File,
}

impl Capture {
    fn new(folder: &Path) -> io::Result<Self> {
        let path = folder.join(format!("capture-{}", std::process::id()));
        let capture = Self { writer: File::create(&path)?, reader: File::open(&path)? };
        std::fs::remove_file(path)?;
        Ok(capture)
    }
}

/// Waits for a child and returns its status and its peak resident memory in bytes.
fn wait(id: u32) -> io::Result<(ExitStatus, f64)> {
    const RSS_UNIT: f64 = if cfg!(target_os = "macos") { 1.0 } else { 1024.0 };
    let mut status = 0;
    // SAFETY: `rusage` holds only integers, for which zero is valid.
    let mut usage: libc::rusage = unsafe { std::mem::zeroed() };
    // SAFETY: both pointers are to live variables of the types that `wait4` expects.
    while unsafe { libc::wait4(id as libc::pid_t, &mut status, 0, &mut usage) } < 0 {
        let error = io::Error::last_os_error();
        if error.kind() != io::ErrorKind::Interrupted {
            return Err(error);
        }
    }
    Ok((ExitStatus::from_raw(status), usage.ru_maxrss as f64 * RSS_UNIT))
}

fn summarise(output: impl BufRead) -> io::Result<String> {
    const LONGEST_ANSWER: usize = 200;
    let (mut start, mut lines, mut hash) = (Vec::new(), 0_u64, 0xcbf2_9ce4_8422_2325_u64);
    for byte in output.bytes() {
        let byte = byte?;
        if start.len() < LONGEST_ANSWER {
            start.push(byte);
        }
        lines += u64::from(byte == b'\n');
        hash = (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    }
    Ok(match start.strip_suffix(b"\n") {
        Some(line) if lines == 1 && start.len() < LONGEST_ANSWER => String::from_utf8_lossy(line).into_owned(),
        _ => format!("{lines} lines, FNV-1a {hash:016x}"),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_line_is_its_own_summary_and_other_output_is_hashed() {
        assert_eq!(summarise(&b"42\n"[..]).unwrap(), "42");
        assert_eq!(summarise(&b"a"[..]).unwrap(), "0 lines, FNV-1a af63dc4c8601ec8c");
        assert!(summarise(&b"4\n2\n"[..]).unwrap().starts_with("2 lines"));
    }

    #[test]
    fn reports_answers_rounds_failures_and_timeouts() {
        let shell = |script: &str| run(&["sh".into(), "-c".into(), script.into()], None, 1, &std::env::temp_dir());
        let outcome = shell("echo 7; echo 500000000 >&2").unwrap();
        assert_eq!((outcome.answer.as_str(), outcome.round_seconds), ("7", vec![0.5]));
        assert!(outcome.peak_bytes > 0.0);
        assert!(shell("echo broken >&2; exit 3").err().unwrap().to_string().ends_with("3\nbroken"));
        assert_eq!(shell("exec sleep 30").err().unwrap().to_string(), "still running after 1 s");
    }
}
