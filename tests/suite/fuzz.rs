//! Mutated programs and images. Whatever they are, nothing crashes; and what the checker accepts fails no send.

use std::time::Duration;

use fastrand::Rng;

use crate::generator;
use crate::mobility::UNPICKLE;
use crate::support::{Folder, Run, assert_no_faults, files_below, fixture, in_project, seeds};

/// A mutant may rightly run for ever.
const RUNNING_TIME: Duration = Duration::from_secs(3);

fn words(text: &str) -> Vec<&[u8]> {
    let is_word = |c: &u8| c.is_ascii_alphanumeric() || *c == b'_' || !c.is_ascii();
    text.as_bytes().chunk_by(|a, b| is_word(a) && is_word(b)).collect()
}

fn kept(seed: u64, extension: &str, content: &[u8], run: &Run) -> String {
    let path = format!("{}/mutant-{seed}.{extension}", env!("CARGO_TARGET_TMPDIR"));
    std::fs::write(&path, content).unwrap();
    format!("{path}: {:?} {}", run.status, run.stderr.lines().take(3).collect::<Vec<_>>().join("\n"))
}

/// The cases whose mutants can only compute and print.
fn cases(folders: &[&str]) -> Vec<String> {
    let files = folders.iter().flat_map(|folder| files_below(&in_project("tests/cases").join(folder), "tyc"));
    let texts = files.filter_map(|file| std::fs::read_to_string(file).ok());
    texts.filter(|text| !text.contains("extern")).collect()
}

#[test]
fn the_front_end_survives_any_text() {
    let samples = cases(&["language", "types", "extensions"]);
    assert_no_faults(&seeds(40), |&seed| {
        let (folder, mut random) = (Folder::new(), Rng::with_seed(seed));
        let mut mutant = || {
            let [mut text, other] = [(); 2].map(|()| words(random.choice(&samples).unwrap()));
            for _ in 0..random.u32(1..6) {
                let (at, from) = (random.usize(..text.len()), random.usize(..other.len()));
                let inserted = other[from..].iter().take(random.usize(..4)).copied();
                text.splice(at..text.len().min(at + random.usize(..3)), inserted);
            }
            let mut bytes = text.concat();
            bytes.insert(random.usize(..bytes.len()), if random.u8(..8) == 0 { random.u8(..) } else { b' ' });
            bytes
        };
        let mutants: Vec<_> = (0..10).map(|index| (format!("m/{index}.tyc"), mutant())).collect();
        mutants.iter().for_each(|(name, text)| _ = folder.write(name, text));
        let dialect: &[&str] = if seed.is_multiple_of(4) { &["--legacy"] } else { &[] };
        let failure = |path: &str| {
            Some(folder.run(&[&["check", path], dialect].concat())).filter(|it| !matches!(it.status, Some(0 | 2)))
        };
        failure("m")?;
        let culprit = mutants.iter().find_map(|(name, text)| Some(kept(seed, "tyc", text, &failure(name)?)));
        culprit.or(Some(format!("seed {seed}")))
    });
}

/// Replaces a name or a number by another of its kind, which mostly keeps the syntax.
fn with_other_words(text: &str, random: &mut Rng) -> Vec<u8> {
    let code: Vec<_> = text.lines().filter_map(|line| line.split(';').next()).collect();
    let code = code.join("\n");
    let mut all = words(&code);
    let kind = |word: &[u8]| (word[0].is_ascii_uppercase(), word[0].is_ascii_alphanumeric());
    let places: Vec<_> = (0..all.len()).filter(|&at| kind(all[at]).1).collect();
    for _ in 0..random.u32(1..3) {
        let at = *random.choice(&places).unwrap();
        let alike: Vec<_> = places.iter().filter(|&&other| kind(all[other]) == kind(all[at])).collect();
        all[at] = all[*random.choice(alike).unwrap()];
    }
    all.concat()
}

#[test]
fn a_checked_mutant_fails_no_send_and_an_unchecked_one_does_not_crash() {
    let mut samples = cases(&["types", "language"]);
    samples.retain(|text| {
        !["perform", "_typeCast", "DoesNotUnderstand", "--unchecked"].iter().any(|it| text.contains(it))
    });
    assert_no_faults(&seeds(150), |&seed| {
        let (folder, mut random) = (Folder::new(), Rng::with_seed(seed));
        let sample = if seed.is_multiple_of(3) { generator::program(seed) } else { random.choice(&samples)?.clone() };
        let mutant = with_other_words(&sample, &mut random);
        let is_accepted = folder.write("m.tyc", &mutant).run(&["check", "m.tyc"]).status == Some(0);
        let arguments = ["--unchecked", "--tiering", "hasty", "--max-heap", "200M", "m.tyc"];
        let run = Run::within(RUNNING_TIME, &mut folder.command(&arguments));
        let is_failed_send = |line: &str| {
            ["DoesNotUnderstand: ", "WrongSignature: ", "MethodNotImplementedError: ", "TypeError: "]
                .iter()
                .any(|class| line.split_once(class).is_some_and(|(_, message)| !message.contains("nil")))
        };
        let is_unsound = is_accepted && run.stdout.lines().chain(run.stderr.lines()).any(is_failed_send);
        (run.crashed() || is_unsound).then(|| kept(seed, "tyc", &mutant, &run))
    });
}

/// The checksum is put right, so that the reader itself is tested.
#[test]
fn the_image_reader_survives_any_bytes() {
    let kinds: [(&str, &[&str]); 3] =
        [("v1.store", &["resume", "p"]), ("v1.checkpoint", &["resume", "p"]), ("v1.pickle", &["-e", UNPICKLE])];
    assert_no_faults(&seeds(150), |&seed| {
        let (mut random, (name, arguments)) = (Rng::with_seed(seed), kinds[seed as usize % 3]);
        let mut bytes = fixture(name);
        bytes.truncate(bytes.len() - 4);
        for _ in 0..random.u32(1..3) {
            // Most of an image is source text; its structure comes last.
            let at = bytes.len() - 1 - random.usize(..bytes.len().min(1 << random.clone().u32(6..12)));
            bytes[at] = if random.bool() { random.u8(..) } else { bytes[at] ^ 1 << random.u8(..5) };
        }
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        let folder = Folder::new();
        let run = Run::within(RUNNING_TIME, folder.write("p", &bytes).command(&["--max-heap", "200M"]).args(arguments));
        run.crashed().then(|| kept(seed, name, &bytes, &run))
    });
}
