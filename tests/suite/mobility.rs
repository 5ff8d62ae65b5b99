//! Checkpoints and pickles carry threads and code to a process that has never seen their source.

use crate::support::{Folder, Run, fixture};

const TOTALS: &str = "75825750000 200000.0";
pub const UNPICKLE: &str =
    r#"tycoon.stdout << _typeCast(Pickle.load(File.openRead("p").readBytes(9999999)), :Fun():Object)[]"#;

fn holding(name: &str, bytes: Vec<u8>) -> Folder {
    let folder = Folder::new();
    folder.write(name, bytes);
    folder
}

#[test]
fn a_checkpoint_in_nested_loops_resumes_twice() {
    let modes: [&[&str]; 3] = [&[], &["--interpret"], &["--tiering", "eager", "--gc-stress"]];
    for mode in modes {
        let origin = Folder::new();
        assert_eq!(origin.script(mode, include_str!("../fixtures/checkpoint.tyc")).output(), format!("false {TOTALS}"));
        let elsewhere = holding("c", origin.read("c"));
        for other_mode in [modes[0], mode] {
            assert_eq!(elsewhere.run(&[&["resume", "c"], other_mode].concat()).output(), format!("true {TOTALS}"));
        }
    }
}

#[test]
fn a_resumed_thread_can_be_saved_again() {
    let folder = Folder::new();
    let source = r#"class Walk meta SimpleConcreteClass(Walk) {
          down(n :Int) :Int { if(n = 0 then: { 0 } else: {
            if(n % 100 = 0 && !Thread.checkpoint("c") then: { tycoon.exit(0) })
            down(n - 1) + n }) }
        }
        tycoon.stdout << Walk.new.down(300)"#;
    assert_eq!(folder.script(&[], source).output(), "");
    let outputs = [(); 3].map(|()| folder.run(&["resume", "c"]).output());
    assert_eq!(outputs, ["", "", "45150"]);
}

fn unpickle(bytes: Vec<u8>, own_classes: &str) -> Run {
    holding("p", bytes).script(&[], &format!("{own_classes}\n{UNPICKLE}"))
}

#[test]
fn a_pickle_carries_its_code() {
    let origin = Folder::new();
    origin.script(&[], include_str!("../fixtures/pickle.tyc")).output();
    assert_eq!(unpickle(origin.read("p"), "").output(), "knows Ada: true 42");
    assert_eq!(unpickle(origin.read("p"), "class Greeter { other :Int }").output(), "knows Ada: true 42");
    unpickle(origin.read("p")[1..].into(), "").fails(1, "PickleError");
}

#[test]
fn format_1_opens() {
    assert_eq!(holding("c", fixture("v1.checkpoint")).run(&["resume", "c"]).output(), format!("true {TOTALS}"));
    assert_eq!(unpickle(fixture("v1.pickle"), "").output(), "knows Ada: true 42");
}
