//! Every kind of diagnostic, as the user sees it.

use crate::support::Folder;

fn assert_messages(name: &str, sources: &[&str]) {
    let show = |source: &&str| {
        let run = Folder::new().write("a.tyc", source).run(&["check", "a.tyc"]);
        assert!(!run.stderr.is_empty(), "nothing is said about {source}");
        format!("===== {source}\n{}\n", run.stderr)
    };
    insta::assert_snapshot!(name, sources.iter().map(show).collect::<String>(), "sources and their messages");
}

#[test]
fn text() {
    assert_messages(
        "text",
        &[
            "x ::= “a”",
            "x ::=\u{a0}1",
            "1 $ 2",
            "\"open",
            "(* open",
            "'ab'",
            "\"\\q\"",
            "# 1",
            "0x",
            "2147483648",
            "9223372036854775808L",
            "1e999",
            "x ::= 1; y ::= 2",
        ],
    );
}

#[test]
fn syntax() {
    assert_messages(
        "syntax",
        &[
            "if(true then: { 1 )",
            "1 + 2)",
            "1 +",
            "x ::= * 2\ny ::= * 3",
            "x ::= 1  y ::= -x",
            "1 + 2 := 3",
            "if(true, then: { 1 })",
            "if(true then: { 1 } then: { 2 })",
            "fun(a :Int, a :Int) { a }",
            "define g :Int := 1",
            "class A { n :Int := 1 }",
            "class A super Object super Object {}",
            "class A { m(k: a :Int := 1 k: b :Int := 2) { } }",
            "class A { m :Int { old(1) } }",
            "class A { m :Int ensure old(old(1)) = 1 { 1 } }",
        ],
    );
}

#[test]
fn rarer_syntax() {
    let many_parameters = format!("f :Fun({}):Int := nil", [":Int"; 11].join(", "));
    assert_messages(
        "rarer_syntax",
        &[
            "#(1, 2]",
            "x ::= private",
            "x ::= 1  x@",
            "class A { + (x :Int) { } }",
            "class A { m(x :Int) :Int }",
            "class A(T) {}",
            "class A(T <: Object) super T {}",
            "class A { m { class I {}  I(3) } }",
            "class A { m :Int ensure (result := 1).isNil { 1 } }",
            "class A(T <: Object) { t :T(Int) }",
            "define v :Vector(3)",
            &many_parameters,
        ],
    );
}

#[test]
fn files() {
    let folder = Folder::new();
    folder.write("a/C.tc", "package a  class C {}").write("b/C.tc", "package b  class C {}");
    folder.write("Busy.tc", "class Busy {}  1 + 1").write("Misnamed.tc", "class Other {}");
    let run = folder.script(&["check", "missing.tyc"], "import a\nimport b\nC.new\nBusy.new\nMisnamed.new");
    insta::assert_snapshot!(run.stderr);
}

#[test]
fn limits() {
    let title = |source: String| crate::support::script(&[], &source).stderr.lines().next().unwrap().to_owned() + "\n";
    insta::assert_snapshot!(
        title("(".repeat(3000) + &")".repeat(3000)) + &title("1".to_owned() + &" + 1".repeat(60_000))
    );
}

#[test]
fn classes() {
    assert_messages(
        "classes",
        &[
            "class A {}  class A {}",
            "define g :Int  define g :Int",
            "class A { m { }  m { } }",
            "class A super B {}  class B super A {}",
            "class A {}  class B super A {}  class C super A, B {}",
            "class A super Int {}",
            "class A super Dictionery {}",
            "class A meta String {}",
            "class A meta SimpleConcreteClass(B) {}  class B {}",
            "class A { \"==\"(x :Object) :Bool { true } }",
            "class A { m :Int builtin }",
            "class A { m(v :Vector(Int)) :Int extern \"abs\" }",
            "class A meta SimpleConcreteClass(A) { m :Int deferred }",
            "class A { m(x :Object) { } }  class B super A { m(x :Int) { } }",
            "class A(T <: Object) { t :T }  class B super A(Int) {}  class C super A(Real) {}  class D super B, C {}",
            "class A(T <: T) {}",
            "class A(T <: Number(T)) {}  define a :A(String)",
            "define a :Int(Real)  define b :Vector(Int, Int)",
            "class A { m { super.m } }",
            "class A { m { } }  class B super A { m { super.m } }  class D super A meta AbstractClass { m :Void deferred }\nclass C super B, D {}",
            "class M(T <: Object) super ConcreteClass(A(T)) meta MetaClass { last :T }\nclass A(T <: Object) meta M(T) {}",
            "class A { m { } }  class B super A { private m { } }",
            "class A Self <: Int meta AbstractClass {}  class B super A {}",
        ],
    );
}

#[test]
fn sends() {
    assert_messages(
        "sends",
        &[
            "d ::= Dictionary(:String, :Int).new  d.includeKey(\"a\")",
            "\"a\".length",
            "\"a\".size := 2",
            "if(true than: { 1 })",
            "1.max(2, 3)",
            "1.max(:Int, 2)",
            "Dictionery.new",
            "Collection.new",
            "Vector(3)",
            "class A meta SimpleConcreteClass(A) { private m { } }  A.new.m",
            "x ::= nil  x.size",
            "x ::= 1  y ::= (x := 2).size",
            "n ::= 1  class A { m :Int { n } }",
            "f ::= fun(n :Int) { n }  f(1)",
            "total := 0",
            "class A { m :Int { return(1) } }",
        ],
    );
}

#[test]
fn types() {
    assert_messages(
        "types",
        &[
            "1 + 2.0",
            "x ::= 1  x = 2  x",
            "x ::= 1  if(x := 2 then: { })",
            "x ::= 1  while(x < 3 do: { })",
            "if({ true } then: { })",
            "if(true) { 1 }  2",
            "x ::= nil  x := 1",
            "\"n = \" + 1",
            "class A meta SimpleConcreteClass(A) { twin :Self { A.new } }",
            "class A { m :Int { 1 } }  class B {}  b :B := nil  a :A := b",
            "class A { part :C { nil } }  class B { part :D { nil } }  class C { n :Int { 1 } }  class D { n :Real { 1.0 } }\nb :B := nil  a :A := b",
            "v :Vector(Object) := Vector(:Int).new",
            "class Stop super Exception {}  class Halt super Exception {}  h :Halt := nil  s :Stop := h",
            "class String {}  s :String := nil  \"a\".startsWith(s)",
            "typecase(1 case: fun(v :Vector(Int)) { 1 })",
        ],
    );
}
