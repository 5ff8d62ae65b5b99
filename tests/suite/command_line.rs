//! Flags, exit codes, and the habits of a shell.

use std::fs::File;
use std::io::Read;
use std::process::Stdio;

use crate::support::{Folder, Run, interrupt, is_emulated, script, tycoon};

fn evaluate(code: &str) -> Run {
    Run::of(tycoon().args(["-e", code]))
}

#[test]
fn code_prints_its_last_value() {
    let values = [("6 * 7", "42\n"), ("-5L", "-5L\n"), ("\"a\"", "\"a\"\n"), ("nil", ""), ("x ::= 1  x := 2", "")];
    values.into_iter().for_each(|(code, shown)| assert_eq!(evaluate(code).output(), shown));
}

#[test]
fn arguments_after_the_script_are_its_own() {
    let folder = Folder::new();
    folder.write("a.tyc", "#!/usr/bin/env tycoon\ntycoon.stdout << tycoon.argv");
    let expected = r#"Array{"a.tyc", "--stats", "-e", "check"}"#;
    assert_eq!(folder.run(&["a.tyc", "--stats", "-e", "check"]).output(), expected);
    assert_eq!(folder.run(&["run", "a.tyc", "--stats", "-e", "check"]).output(), expected);
}

#[test]
fn a_script_comes_from_standard_input() {
    assert_eq!(Folder::new().with_input(&["-"], "tycoon.stdout << 1 + 1").output(), "2");
}

#[test]
fn class_files_are_searched_for() {
    let folder = Folder::new();
    folder.write("lib/Answer.tc", "class Answer meta SimpleConcreteClass(Answer) { value :Int { 42 } }");
    assert_eq!(folder.run(&["-I", "lib", "-e", "Answer.new.value"]).output(), "42\n");
    assert_eq!(Run::of(folder.command(&["-e", "Answer.new.value"]).env("TL2_PATH", "lib")).output(), "42\n");
    folder.run(&["-e", "Answer.new.value"]).fails(2, "cannot find `Answer`");
}

#[test]
fn check_reports_every_file_and_runs_none() {
    let folder = Folder::new();
    folder.write("d/a.tyc", "tycoon.stdout << 1  1.a").write("d/e/B.tc", "class B { m :Int { \"b\" } }");
    let run = folder.run(&["check", "d"]);
    ["a.tyc:1:23", "B.tc:1:20"].into_iter().for_each(|place| run.fails(2, place));
    assert_eq!(run.stdout, "");
    folder.run(&["check", "--syntax", "d"]).output();
}

#[test]
fn bad_usage_has_status_2() {
    let folder = Folder::new();
    folder.run(&["missing.tyc"]).fails(2, "cannot read `missing.tyc`");
    folder.run(&["--max-heap", "much", "-e", "1"]).fails(2, "64M");
    folder.run(&["doc", "Dictionery"]).fails(2, "Dictionary");
}

#[test]
fn a_trace_shows_inlined_frames() {
    let source = "class A meta SimpleConcreteClass(A) {
  inner(n :Int) :Int { 100 / n + 1 }
  outer(n :Int) :Int { inner(n) + 1 }
}
forDown(200000 to: 0 do: fun(i :Int) { A.new.outer(i) + 1 })";
    let run = script(&[], source);
    ["DivisionByZero", "main.tyc:2:28 in A.inner", "main.tyc:3:24 in A.outer", "main.tyc:5:46"]
        .into_iter()
        .for_each(|part| run.fails(1, part));
}

#[test]
fn every_stage_can_be_seen() {
    let source = "n ::= 0  for(1 to: 300000 do: fun(i :Int) { n := n + i })";
    let views: [(&[&str], &str); 7] = [
        (&["--dump", "ast"], "for"),
        (&["--dump", "ir"], "send"),
        (&["--dump", "opt"], "return"),
        (&["--dump", "clif"], "block0"),
        (&["--dump", "asm"], "ret"),
        (&["--stats"], "collections"),
        (&["--profile"], "by line"),
    ];
    views.into_iter().for_each(|(flags, sign)| script(flags, source).fails(0, sign));
}

#[test]
fn doc_shows_inherited_methods() {
    let text = Folder::new().run(&["doc", "Dictionary"]).output();
    for method in ["includesKey(key :K) :Bool", "size :Int", "printString"] {
        assert!(text.contains(method), "{method}");
    }
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    let endless = ["-e", "repeat({ tycoon.stdout << \"y\\n\" })"];
    let mut child = tycoon().args(endless).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    assert_eq!(child.wait_with_output().unwrap().stderr, b"");
}

#[test]
fn a_full_disk_is_an_error() {
    let full = File::options().write(true).open("/dev/full").unwrap();
    let output = tycoon().args(["-e", "1"]).stdout(full).output().unwrap();
    assert!(output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains("No space"));
}

#[test]
fn an_interrupt_stops_a_tight_loop_and_flushes() {
    let folder = Folder::new();
    let code = "tycoon.stdout << \"buffered\"  tycoon.stderr << \"ready\"  tycoon.stderr.flush  repeat({})";
    let mut child = folder.start(&["-e", code], "ready");
    interrupt(&child);
    assert!(!child.wait().unwrap().success());
    assert!(String::from_utf8_lossy(&folder.read("log")).contains("buffered"));
}

/// In each encoding, with each line ending.
fn spellings(text: &str) -> Vec<Vec<u8>> {
    let encodings = |text: String| {
        let utf16 = |bytes: fn(u16) -> [u8; 2]| format!("\u{feff}{text}").encode_utf16().flat_map(bytes).collect();
        let latin1 = text.chars().map(|c| c as u8).collect();
        [format!("\u{feff}{text}").into(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), latin1, text.into()]
    };
    ["\n", "\r\n", "\r"].into_iter().flat_map(|end| encodings(text.replace('\n', end))).collect()
}

#[test]
fn every_encoding_gives_the_same_result() {
    let source =
        spellings("; é\ntycoon.stdin.linesDo(fun(n :Int, line :String) {\ntycoon.stdout << line.size << 'ü' })\n");
    for (source, input) in source.into_iter().zip(spellings("für\n\nß\n")) {
        assert_eq!(Folder::new().write("a.tyc", source).with_input(&["a.tyc"], input).output(), "3ü0ü1ü");
    }
}

#[test]
fn long_output_arrives_whole_with_one_thread_or_several() {
    let source = r#"lines ::= { for(1 to: 9000 do: fun(i :Int) { tycoon.stdout << "naïve € " << i << " plain\n" }) }
        lines[]  Thread.new(lines).join  tycoon.stdout << MutableString.new(70000 withAll: 'x')"#;
    let lines: String = (1..=9000).map(|i| format!("naïve € {i} plain\n")).collect();
    assert!(Folder::new().script(&[], source).output() == lines.repeat(2) + &"x".repeat(70000));
}

#[test]
fn a_missing_program_raises() {
    let source = r#"try({ tycoon.os.run(#("/no/such/program")).status.print } catch: fun(e :OSError) { 0.print })"#;
    assert_eq!(Folder::new().script(&[], source).output(), if is_emulated() { "127" } else { "0" });
}
