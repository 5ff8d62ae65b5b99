//! The store of a run: opening it, bringing its content into the program, committing to it, and resuming from it.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use parking_lot::Mutex;
use tycoon_frontend::Unit;
use tycoon_frontend::portable::{Bundle, Purpose, Restorer};
use tycoon_jit::Engine;
use tycoon_runtime::image::{self, Damaged, Kind, StoreFile};
use tycoon_runtime::{Outcome, Thread, Value, console};

use super::{Return, SavedThread, bundle, load, save};
use crate::failure::{self, Failure};
use crate::host::{Host, with_program};
use crate::{assumptions, report};

/// An image that has been read and found whole, but not yet loaded.
pub(crate) struct Opened {
    path: PathBuf,
    kind: Kind,
    /// Only a store is locked and written to.
    file: Option<StoreFile>,
    pub code: Bundle,
    /// What follows the code.
    rest: Vec<u8>,
}

fn refusal(path: &Path, Damaged(why): Damaged) -> String {
    format!("error: `{}` {why}\n", path.display())
}

impl Opened {
    fn parse(path: &Path, content: &[u8], file: Option<StoreFile>, expected: &[Kind]) -> Result<Self, String> {
        let parse = || {
            let (kind, mut input) = image::open(content)?;
            if !expected.contains(&kind) {
                return Err(Damaged(format!("is a {kind:?}, not a {:?}", expected[0]).to_lowercase()));
            }
            let (code, rest) = (bundle::read(&mut input)?, input.bytes(input.remaining())?.into());
            Ok(Self { path: path.into(), kind, file: file.filter(|_| kind == Kind::Store), code, rest })
        };
        parse().map_err(|damage| refusal(path, damage))
    }

    /// A missing one is made.
    pub fn store(path: &Path) -> Result<Self, String> {
        let (file, content) =
            StoreFile::open(path, Some(&save::empty_store())).map_err(|error| failure::unreadable(path, &error))?;
        Self::parse(path, &content, Some(file), &[Kind::Store])
    }

    pub fn store_or_checkpoint(path: &Path) -> Result<Self, String> {
        let content = std::fs::read(path).map_err(|error| failure::unreadable(path, &error))?;
        let opened = Self::parse(path, &content, None, &[Kind::Store, Kind::Checkpoint])?;
        if opened.kind == Kind::Store { Self::store(path) } else { Ok(opened) }
    }

    /// For looking at, while another process may be using it.
    pub fn read_only(path: &Path) -> Result<Self, String> {
        let content = std::fs::read(path).map_err(|error| failure::unreadable(path, &error))?;
        Self::parse(path, &content, None, &[Kind::Store, Kind::Checkpoint])
    }
}

#[derive(Default)]
struct State {
    /// Until the first unit has been accepted.
    unloaded: Option<(Opened, Option<Restorer>)>,
    file: Option<StoreFile>,
    /// Saved, and not running in this process.
    dormant: Vec<SavedThread>,
    /// The file holds a commit that a thread can return to.
    has_commit: bool,
    was_loaded: bool,
}

#[derive(Default)]
pub(crate) struct Store(Mutex<State>);

impl Store {
    pub fn new(mut opened: Option<Opened>) -> Self {
        let file = opened.as_mut().and_then(|opened| opened.file.take());
        Self(Mutex::new(State { file, unloaded: opened.map(|opened| (opened, None)), ..State::default() }))
    }

    pub fn of(thread: &Thread) -> &Self {
        Engine::of(thread).part()
    }

    pub fn is_open(&self) -> bool {
        self.0.lock().file.is_some()
    }

    /// Whether threads may have been, or may be, saved.
    pub fn has_image(&self) -> bool {
        let state = self.0.lock();
        state.was_loaded || state.unloaded.is_some()
    }

    pub(super) fn path_to_roll_back_to(&self, interactive: bool) -> Option<PathBuf> {
        let state = self.0.lock();
        state.file.as_ref().filter(|_| state.has_commit || interactive).map(|file| file.path().into())
    }

    /// Adds the stored definitions to the first unit of the run.
    pub fn adopt_into(&self, thread: &Thread, unit: &mut Unit) -> Result<(), Failure> {
        let Some((opened, None)) = self.0.lock().unloaded.take() else { return Ok(()) };
        let restorer = with_program(thread, |program| {
            let mut restorer = Restorer::new(program, opened.code.clone(), Purpose::Adopt)?;
            restorer.adopt_into(program, unit).map(|()| restorer)
        });
        let restorer = restorer.map_err(|why| Failure::Rejected(refusal(&opened.path, Damaged(why))))?;
        self.0.lock().unloaded = Some((opened, Some(restorer)));
        Ok(())
    }

    /// Loads the stored objects, once that unit has been accepted.
    pub fn load(&self, thread: &Thread) -> Result<(), Failure> {
        let Some((opened, Some(mut restorer))) = self.0.lock().unloaded.take() else { return Ok(()) };
        self.0.lock().was_loaded = true;
        thread.scope(|| {
            let loaded = load::objects(thread, opened.kind, &mut restorer, &mut image::Reader::new(&opened.rest));
            let loaded = loaded.map_err(|damage| Failure::Rejected(refusal(&opened.path, damage)))?;
            assumptions::settle(thread, true);
            loaded.settle(thread).map_err(|raised| Failure::Uncaught(report::uncaught(thread, raised)))?;
            loaded
                .threads
                .iter()
                .flat_map(SavedThread::values)
                .for_each(|value| _ = thread.runtime().keep_forever(value));
            let mut state = self.0.lock();
            (state.has_commit, state.dormant) = (loaded.threads.iter().any(|saved| saved.has_asked), loaded.threads);
            Ok(())
        })
    }

    /// A new main thread replaces the saved one. The top level's own is not saved, for it cannot be resumed.
    pub(super) fn commit(&self, thread: &Thread, mut threads: Vec<SavedThread>) -> Result<(), String> {
        threads.retain(|saved| !(saved.frames.is_empty() || saved.is_main && Host::of(thread).options.interactive));
        threads.extend(self.0.lock().dormant.iter().filter(|saved| !saved.is_main).cloned());
        let image =
            save::image(thread, Kind::Store, Value::NIL, &threads).map_err(|what| format!("cannot save {what}"))?;
        // What has been written before a commit must not be lost with the process, for it is never written again.
        let _ = thread.blocking(console::flush);
        let mut state = self.0.lock();
        let file = state.file.as_mut().ok_or("there is no store")?;
        file.replace(&image).map_err(|error| format!("cannot write `{}`: {error}", file.path().display()))?;
        state.has_commit = true;
        Ok(())
    }
}

fn run(thread: &Thread, saved: SavedThread, how: Return) -> Outcome {
    thread.local().set(saved.local);
    Engine::of(thread).run_frames(
        thread,
        saved.frames,
        if saved.has_asked { Value::int(how as i32) } else { Value::NIL },
    )
}

/// Runs the threads that were loaded, until the main one ends; if none was saved, until all have.
pub(crate) fn resume(thread: &Thread, rolled_back: bool) -> Result<(), Failure> {
    let how = if rolled_back { Return::RolledBack } else { Return::Restarted };
    let (main, others): (Vec<_>, Vec<_>) =
        std::mem::take(&mut Store::of(thread).0.lock().dormant).into_iter().partition(|saved| saved.is_main);
    if main.is_empty() && others.is_empty() {
        return Err(Failure::Rejected("error: the store holds no thread to resume\n".into()));
    }
    for saved in others {
        let go_on =
            move |thread: &Thread| _ = run(thread, saved, how).map_err(|raised| report::thread_failure(thread, raised));
        thread
            .start_with(Vec::new(), go_on)
            .map_err(|error| Failure::Rejected(format!("error: cannot start a thread: {error}\n")))?;
    }
    let Some(main) = main.into_iter().next() else {
        while thread.runtime().thread_count() > 1 {
            thread.blocking(|| std::thread::sleep(Duration::from_millis(10)));
            // This thread has nothing to save, but a commit waits for all.
            let _ = super::suspended(thread, &[]);
        }
        return Ok(());
    };
    run(thread, main, how).map(drop).map_err(|raised| Failure::Uncaught(report::uncaught(thread, raised)))
}

/// `tycoon store`: what an image holds, found without running any of its code.
pub(crate) fn describe(thread: &Thread, opened: &Opened) -> Result<(), Failure> {
    let refused = |damage| Failure::Rejected(refusal(&opened.path, damage));
    let mut unit = Unit::default();
    let mut restorer = with_program(thread, |program| {
        let mut restorer = Restorer::new(program, opened.code.clone(), Purpose::Adopt)?;
        restorer.adopt_into(program, &mut unit)?;
        program.accept(unit).map(|_| restorer).ok_or_else(|| "holds code that this release refuses".to_owned())
    })
    .map_err(|why| refused(Damaged(why)))?;
    let loaded =
        load::objects(thread, opened.kind, &mut restorer, &mut image::Reader::new(&opened.rest)).map_err(refused)?;
    let mut text =
        format!("{:?} with {} objects\n", opened.kind, loaded.census.iter().map(|(_, count)| count).sum::<usize>());
    let mut section = |title: &str, lines: Vec<String>| {
        let _ = writeln!(text, "{title}:{}", if lines.is_empty() { " none" } else { "" });
        lines.iter().for_each(|line| _ = writeln!(text, "  {line}"));
    };
    with_program(thread, |program| {
        section("globals", program.describe_globals());
        section("classes", opened.code.classes.iter().map(|class| class.name.clone()).collect());
        let place = |saved: &SavedThread| {
            let frames = saved.frames.iter().rev().filter_map(|frame| match frame {
                tycoon_jit::Frame::Waiting { function, pc, .. } => program.describe_frame(*function, *pc),
                tycoon_jit::Frame::Ready { function, .. } => program.describe_frame(*function, 0),
                tycoon_jit::Frame::Handler(_) => None,
            });
            let own = frames.min_by_key(|(_, place)| place.starts_with("<library>"));
            let place = own.map(|(function, place)| format!(", at {place} in {function}")).unwrap_or_default();
            format!("{}{place}", if saved.is_main { "main" } else { "another" })
        };
        section("threads", loaded.threads.iter().map(place).collect());
        section(
            "objects",
            loaded
                .census
                .iter()
                .map(|&(class, count)| format!("{count:>9} {}", tycoon_ir::Program::class_name(program, class)))
                .collect(),
        );
    });
    console::print(&text);
    Ok(())
}
