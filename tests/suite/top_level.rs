//! The top level, reading from a pipe.

use std::io::Write;
use std::process::Stdio;

use crate::support::{Folder, PATIENCE, interrupt, wait_until};

#[test]
fn bindings_and_instances_outlive_errors_and_redefinitions() {
    let input = "x ::= 6
        class Box meta SimpleConcreteClass(Box) {
          content :Int
          twice :Int { content * 2 }
        }
        box ::= Box.new
        box.content := x
        1 / 0
        box.missing
        class Box meta SimpleConcreteClass(Box) { label :String  content :Int  twice :Int { content + content + 1 } }
        #(box.twice,
          x)\n";
    let run = Folder::new().with_input(&[], input);
    assert_eq!(run.stdout, "6 :Int\na Box :Box\nArray{13, 6} :Array(Int)\n");
    ["DivisionByZero", "has no method `missing`"].into_iter().for_each(|message| run.fails(0, message));
}

#[test]
fn a_new_override_reaches_code_that_was_optimised() {
    let input = "class A meta SimpleConcreteClass(A) { n :Int { 1 } }
        class Sum meta SimpleConcreteClass(Sum) { of(a :A) :Int { s ::= 0  for(1 to: 300000 do: fun(i :Int) { s := s + a.n })  s } }
        Sum.new.of(A.new)
        class B super A meta SimpleConcreteClass(B) { n :Int { 2 } }
        Sum.new.of(B.new)
        class A meta SimpleConcreteClass(A) { n :Int { 3 } }
        Sum.new.of(A.new)\n";
    assert_eq!(Folder::new().with_input(&[], input).output(), "300000 :Int\n600000 :Int\n900000 :Int\n");
}

#[test]
fn a_live_object_that_gains_a_library_superclass_starts_out_empty() {
    let input = "class A { }\na ::= A.new\nclass A super Vector(Int) meta SimpleConcreteClass(A) { }\na.size + 1\n";
    assert_eq!(Folder::new().with_input(&[], input).output().lines().last(), Some("1 :Int"));
}

#[test]
fn an_interrupt_breaks_a_read_and_gets_past_a_handler() {
    let folder = Folder::new();
    let log = std::fs::File::create(folder.path("log")).unwrap();
    let mut child = folder.command(&[]).stdin(Stdio::piped()).stdout(Stdio::null()).stderr(log).spawn().unwrap();
    let count = |sign: &str| String::from_utf8_lossy(&folder.read("log")).matches(sign).count();
    let stubborn = "repeat({ try({ repeat({}) } else: fun(e :Exception) { }) })";
    for (before, endless) in ["tycoon.stdin.readln", stubborn].into_iter().enumerate() {
        writeln!(child.stdin.as_ref().unwrap(), "tycoon.stderr << \"started\"  {endless}").unwrap();
        assert!(wait_until(PATIENCE, || count("started") > before));
        assert!(wait_until(PATIENCE, || {
            interrupt(&child);
            wait_until(PATIENCE / 1000, || count("uncaught") > before)
        }));
    }
    drop(child.stdin.take());
    assert!(child.wait().unwrap().success());
}
