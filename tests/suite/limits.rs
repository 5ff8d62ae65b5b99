//! Both sides of each limit, and long flat input.

use crate::support::{Run, script, tycoon};

fn joined(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(separator)
}

#[test]
fn nesting_works_up_to_its_limit() {
    for (open, close) in [("(", ")"), ("{", "}[]"), ("if(true then: {", "})"), ("#(", ")[0]"), ("1 * (", ")")] {
        let nested = |depth| format!("tycoon.stdout << ({}7{})", open.repeat(depth), close.repeat(depth));
        assert_eq!(script(&[], &nested(500)).output(), "7", "{open}");
        script(&[], &nested(100_000)).fails(2, "levels deep");
    }
}

#[test]
fn a_script_of_20_000_statements() {
    let statements = joined(10_000, "\n", |i| format!("v{i} ::= {i} + n\nif(v{i} > 0 then: {{ n := n + 1 }})"));
    assert_eq!(script(&[], &format!("n ::= 1\n{statements}\ntycoon.stdout << n")).output(), "10001");
}

#[test]
fn a_program_of_5_000_classes() {
    let class =
        |i| format!("class C{i} meta SimpleConcreteClass(C{i}) {{ n :Int {{ {i} }} }}\nsum := sum + C{i}.new.n");
    let source = format!("sum ::= 0\n{}\ntycoon.stdout << sum", joined(5000, "\n", class));
    assert_eq!(script(&[], &source).output(), "12497500");
}

#[test]
fn a_long_sum() {
    let sum = |terms| format!("x ::= tycoon.argv.size  tycoon.stdout << {}", joined(terms, " + ", |_| "x".into()));
    assert_eq!(script(&[], &sum(3000)).output(), "3000");
    script(&[], &sum(60_000)).fails(2, "chains more than");
}

#[test]
fn a_long_array_literal() {
    let source = format!("tycoon.stdout << #({}).size", joined(20_000, ", ", |i| format!("\"s{i}\"")));
    assert_eq!(script(&[], &source).output(), "20000");
}

#[test]
fn a_type_that_grows_for_ever_ends_the_check() {
    let source = "class A(T <: Object) { next :A(A(T)) { nil } }  class B(T <: Object) { next :B(B(T)) { nil } }
        a :A(Int) := nil  b :B(Int) := a";
    script(&[], source).fails(2, "mismatched types");
}

#[test]
fn a_full_heap_raises_and_recovers() {
    let source = "try({ kept ::= Vector(:Object).new  repeat({ kept.add(IntArray.new(100)) }) }
        catch: fun(e :OutOfMemory) { tycoon.stdout << \"full \" })
        tycoon.stdout << IntArray.new(100000).size";
    assert_eq!(script(&["--max-heap", "16M"], source).output(), "full 100000");
}

#[test]
fn no_waiting_or_spinning_thread_holds_up_a_collection() {
    let source = "Thread.new({ repeat({}) })  Thread.new({ Thread.sleep(9999L) })  Thread.new({ tycoon.stdin.readln })
        kept ::= MutableArray(:Object).new(8)
        for(1 to: 200000 do: fun(i :Int) { kept[i & 7] := IntArray.new(500) })
        tycoon.stdout << \"done\"";
    let (silent_input, _held_open) = std::io::pipe().unwrap();
    assert_eq!(
        Run::of(tycoon().args(["--max-heap", "32M", "-e", &format!("{source}  nil")]).stdin(silent_input)).output(),
        "done"
    );
}

#[test]
fn an_impossible_array_raises() {
    script(&[], "IntArray.new(-1)").fails(1, "uncaught exception");
    script(&["--max-heap", "64M"], "LongArray.new(2147483647)").fails(1, "OutOfMemory");
}

#[test]
fn a_lying_cast_raises() {
    let lies = [
        "_typeCast(\"a\", :Int) * 2",
        "1.0 + _typeCast(3, :Real)",
        "_typeCast(7, :IntArray)[0]",
        "\"a\" + _typeCast(1.5, :String)",
    ];
    for lie in lies {
        script(&["--tiering", "eager"], lie).fails(1, "uncaught exception");
    }
}

#[test]
fn racing_threads_corrupt_nothing() {
    let source = "table ::= Dictionary(:String, :Long).new  list ::= Vector(:Object).new
        race ::= { for(1 to: 30000 do: fun(i :Int) {
          try({ table[(i % 500).printString] := i.asLong << 40  list.add(table)  list.add(0.5)  list.removeLast }
              catch: fun(e :Exception) { nil }) }) }
        #(Thread.new(race), Thread.new(race), Thread.new(race)).do(fun(t :Thread(Void)) { t.join })
        tycoon.stdout << \"alive\"";
    assert_eq!(script(&[], source).output(), "alive");
}
