//! The store, across real processes.

use std::time::Duration;

use crate::support::{Folder, Run, assert_no_faults, fixture, is_emulated};

fn in_store(folder: &Folder, source: &str) -> Run {
    folder.script(&["--store", "s"], source)
}

const POINT: &str = "class Point meta SimpleConcreteClass(Point) { x :Int  y :Int  sum :Int { x + y } }
    define p :Point  p := Point.new  p.x := 3  p.y := 4  tycoon.commit({}, {}, {})";

#[test]
fn whatever_is_reachable_persists() {
    let folder = Folder::new();
    folder.write("fill.tyc", include_str!("../fixtures/fill.tyc")).run(&["--store", "s", "fill.tyc"]).output();
    assert_holds_the_fixture(&folder);
}

fn assert_holds_the_fixture(folder: &Folder) {
    let found = in_store(folder, include_str!("../fixtures/inspect.tyc")).output();
    assert_eq!(found, "true true true\nfirst two 12 13\nArray{-1, 9007199254740993L, -0.0, 'é', \"ünï\"}\n");
    assert_eq!(folder.run(&["resume", "s"]).output(), "restarted\n");
}

#[test]
fn a_store_of_format_1_opens() {
    assert_holds_the_fixture(Folder::new().write("s", fixture("v1.store")));
}

#[test]
fn what_follows_the_last_commit_is_undone() {
    let folder = Folder::new();
    in_store(&folder, &format!("{POINT}  p.x := 100")).output();
    assert_eq!(in_store(&folder, "tycoon.stdout << p.sum").output(), "7");
}

#[test]
fn rollback_returns_through_the_commit() {
    let source = r#"define n :Int  n := 1
        how ::= tycoon.commit({ "committed" }, { "rolled back" }, { "restarted" })
        tycoon.stdout << how << " " << n << "\n"
        if(how = "committed" then: { n := 2  tycoon.rollback })"#;
    if !is_emulated() {
        assert_eq!(in_store(&Folder::new(), source).output(), "committed 1\nrolled back 1\n");
    }
}

#[test]
fn a_redefined_class_keeps_its_instances() {
    let folder = Folder::new();
    in_store(&folder, POINT).output();
    let changed = "class Point meta SimpleConcreteClass(Point) { z :Int  y :Int  x :Int  sum :Int { x * y } }
        define p :Point  tycoon.stdout << p.sum << p.z  tycoon.commit({}, {}, {})";
    assert_eq!(in_store(&folder, changed).output(), "12nil");
    assert_eq!(in_store(&folder, "tycoon.stdout << p.sum").output(), "12");
}

#[test]
fn a_change_that_loses_values_or_types_is_refused() {
    let folder = Folder::new();
    in_store(&folder, &format!("class User {{ use :Int {{ p.sum }} }} {POINT}")).output();
    let before = folder.read("s");
    let without_y = "class Point { x :Int  sum :Int { x } }  tycoon.stdout << p.sum";
    in_store(&folder, without_y).fails(2, "--drop-slots");
    in_store(&folder, "class Point { x :Int  y :String  sum :Int { x } }").fails(2, "no longer fits");
    in_store(&folder, "class Point { x :Int  y :Int }").fails(2, "has no method `sum`");
    assert_eq!(folder.read("s"), before);
    assert_eq!(folder.script(&["--store", "s", "--drop-slots"], without_y).output(), "3");
}

#[test]
fn type_arguments_may_only_change_to_what_the_old_ones_promise() {
    let folder = Folder::new();
    let fill =
        "class A { v :Vector(Int) }  define a :A  define g :Vector(Int)  g := Vector(:Int).new  a := A.new  a.v := g";
    in_store(&folder, &format!("{fill}  tycoon.saveSystem")).output();
    in_store(&folder, "class A { v :Vector(String) }").fails(2, "no longer fits");
    in_store(&folder, "define g :Vector(String)").fails(2, "no longer fits");
    in_store(&folder, "class A { v :Sequence(Object) }  define g :Vector(Int)").output();
}

#[test]
fn all_threads_are_saved_and_resumed() {
    let folder = Folder::new();
    let source = r#"lock ::= Mutex.new  changed ::= Condition.new  go ::= false  stop ::= false
        waiter ::= Thread.new({ lock.withLock({ while({ !go } do: { changed.wait(lock) }) })  "woken" })
        spinner ::= Thread.new({ n ::= 0  while({ lock.withLock({ !stop }) } do: { n := n + 1 })  "stopped" })
        if(tycoon.commit({ false }, { false }, { true }) then: {
          lock.withLock({ go := true  stop := true  changed.signal })
          tycoon.stdout << waiter.join << " " << spinner.join
        })"#;
    assert_eq!(in_store(&folder, source).output(), "");
    assert_eq!(folder.run(&["resume", "s"]).output(), "woken stopped");
    assert_eq!(folder.run(&["resume", "--interpret", "s"]).output(), "woken stopped");
}

#[test]
fn a_killed_process_leaves_one_of_its_commits() {
    let counter = r#"define copies :IntArray
        if(copies.isNil then: { copies := IntArray.new(20000 withAll: 0) })
        repeat({
          for(0 to: copies.size - 1 do: fun(i :Int) { copies[i] := copies[i] + 1 })
          tycoon.commit({ tycoon.stdout << copies[0] << "\n" }, {}, {})
          tycoon.stdout.flush
        })"#;
    let (folder, mut random) = (Folder::new(), fastrand::Rng::with_seed(1));
    folder.write("count.tyc", counter);
    for _ in 0..12 {
        let mut child = folder.start(&["--store", "s", "count.tyc"], "\n");
        std::thread::sleep(Duration::from_micros(random.u64(..30_000)));
        child.kill().and_then(|()| child.wait()).unwrap();
        let announced: u32 = String::from_utf8(folder.read("log")).unwrap().lines().last().unwrap().parse().unwrap();
        let found = in_store(&folder, "tycoon.stdout << copies.occurrencesOf(copies[0]) << ' ' << copies[0]").output();
        assert!((0..2).any(|ahead| found == format!("20000 {}", announced + ahead)), "{found} after {announced}");
    }
}

#[test]
fn a_damaged_store_is_refused_and_left_alone() {
    let (whole, mut random) = (fixture("v1.store"), fastrand::Rng::with_seed(2));
    let mut damaged: Vec<_> = [1, 8, 12, whole.len() / 2, whole.len() - 1].map(|end| whole[..end].to_vec()).into();
    for at in (0..20).chain((0..20).map(|_| random.usize(..whole.len()))) {
        damaged.push(whole.clone());
        damaged.last_mut().unwrap()[at] ^= 1 << (at % 8);
    }
    assert_no_faults(&damaged, |bytes| {
        let folder = Folder::new();
        let run = in_store(folder.write("s", bytes), "tycoon.saveSystem");
        (run.status != Some(2) || folder.read("s") != *bytes).then(|| format!("{run:?}"))
    });
}

#[test]
fn a_second_process_is_refused() {
    let folder = Folder::new();
    let mut first =
        folder.start(&["--store", "s", "-e", "tycoon.saveSystem tycoon.stdout.flush Thread.sleep(600L)"], "saved");
    let second = in_store(&folder, "1");
    first.kill().and_then(|()| first.wait()).unwrap();
    second.fails(2, "in use");
}

#[test]
fn a_failed_commit_raises_and_leaves_the_last_state() {
    let folder = Folder::new();
    in_store(&folder, POINT).output();
    folder.write(
        "grow.tyc",
        "define big :ByteArray  big := ByteArray.new(9000000 withAll: 1)  p.x := 0  tycoon.saveSystem",
    );
    let tycoon = folder.command(&["--store", "s", "grow.tyc"]);
    let mut limited = std::process::Command::new("sh");
    limited.args(["-c", "trap '' XFSZ; ulimit -f 1000; exec \"$@\"", "sh"]).arg(tycoon.get_program());
    Run::of(limited.args(tycoon.get_args()).current_dir(folder.path(""))).fails(1, "CommitError");
    assert_eq!(in_store(&folder, "tycoon.stdout << p.sum").output(), "7");
}

#[test]
fn a_long_list_overflows_no_stack() {
    let folder = Folder::new();
    let build = "class Link meta SimpleConcreteClass(Link) { next :Link  count(n :Int) :Int {
        if(next.isNil then: { n } else: { next.count(n + 1) }) } }
        define head :Link  for(1 to: 300000 do: fun(i :Int) { l ::= Link.new  l.next := head  head := l })
        tycoon.saveSystem";
    in_store(&folder, build).output();
    assert_eq!(in_store(&folder, "tycoon.stdout << head.count(1)").output(), "300000");
}

#[test]
fn the_top_level_commits() {
    let folder = Folder::new();
    folder
        .with_input(
            &["--store", "s"],
            "define n :Int\nn := 41\nf ::= { n + 1 }\ndefine g :Fun():Int\ng := f\ntycoon.saveSystem\n",
        )
        .output();
    assert_eq!(folder.with_input(&["--store", "s"], "g[]\n").output(), "42 :Int\n");
}

#[test]
fn the_top_level_reads_on_after_a_rollback() {
    if !is_emulated() {
        let input = "define n :Int\nn := 1\ntycoon.commit({}, {}, {})\nn := 2\ntycoon.rollback\nn\n";
        assert!(Folder::new().with_input(&["--store", "s"], input).output().ends_with("1 :Int\n"));
    }
}

#[test]
fn store_shows_what_is_held() {
    let folder = Folder::new();
    in_store(&folder, POINT).output();
    insta::assert_snapshot!(folder.run(&["store", "s"]).output());
}

#[test]
fn there_is_no_commit_without_a_store() {
    Folder::new().script(&[], "tycoon.saveSystem").fails(1, "--store");
}
