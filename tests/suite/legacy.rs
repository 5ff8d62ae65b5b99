//! Old programs that are spread over several files.

use crate::support::Folder;

#[test]
fn an_old_program_loads_its_files() {
    let folder = Folder::new();
    folder.write("old/classes/Old.tc", "class Old super Object { hello :Int { 7 } }");
    folder.write("old/more.tyc", "tycoon.stdout << Old.new.hello ?");
    let main =
        "tycoon.tl.loader.registerDirectory(\"old/classes\") ?\ntycoon.tl.loader.update ?\nDO load \"more.tyc\" ?\n";
    assert_eq!(folder.write("old/main.tyc", main).run(&["--legacy", "old/main.tyc"]).output(), "7");
    let at_once = "tycoon.tl.loader.registerDirectory(\"old/classes\")  Old.new.hello.print";
    assert_eq!(folder.script(&["--legacy"], at_once).output(), "7");
}

#[test]
fn an_old_program_checks_by_the_old_rules() {
    let folder = Folder::new();
    let main = "DO load \"globals.tyc\" ?
        class A super Queue(Int) meta AClass { includes(x :Int) :Bool { x > least } } ?
        class AClass super ConcreteClass(A) meta MetaClass { new :A { _new } } ?
        none :MutableList(Int) := EmptyList.new  none := emptyList ?
        class B super Object meta BClass { private _n :Int } ?
        class BClass super ConcreteClass(B) meta MetaClass { new :B { _new }  one :B { b ::= new  b._n := 1  b } } ?";
    folder.write("globals.tyc", "define least :Int ?").script(&["check", "--legacy"], main).output();
    folder.script(&["check", "--legacy"], "class A { m :Int { 1.5 } }").fails(2, "mismatched types");
}

#[test]
fn a_changed_class_file_is_read_again() {
    let folder = Folder::new();
    folder.write("made/Table.tc", "class Table super Object { size :Int { 1 } }");
    let rewrite = |body: &str| {
        format!(r#"f ::= File.openWrite("made/Table.tc")  f << "class Table super Object {{ {body} }}"  f.close"#)
    };
    let (second, third) = (rewrite("size :Int { 2 }"), rewrite("rows :Int  size :Int { rows := 3 }"));
    let main = format!(
        r#"define kept :Table ? tycoon.tl.loader.registerDirectory("made")  kept := Table.new  kept.size.print ?
        {second}  tycoon.tl.loader.update ? kept.size.print ?
        {third} ? DO make ? kept.size.print  kept.rows.print ?"#
    );
    assert_eq!(folder.script(&["--legacy"], &main).output(), "1233");
}

#[test]
fn a_later_folder_takes_precedence() {
    let folder = Folder::new();
    for (name, n) in [("a/X", 1), ("b/X", 2), ("a/Y", 3), ("b/Y", 4)] {
        folder.write(&format!("{name}.tc"), format!("class {} super Object {{ n :Int {{ {n} }} }}", &name[2..]));
    }
    let main = r#"tycoon.tl.loader.registerDirectory("a") ? X.new.n.print ?
        tycoon.tl.loader.registerDirectory("b") ? X.new.n.print  Y.new.n.print ?"#;
    assert_eq!(folder.script(&["--legacy"], main).output(), "124");
    folder.script(&["check", "--legacy"], main).output();
}

#[test]
fn a_file_that_cannot_be_loaded_ends_only_its_unit() {
    let folder = Folder::new();
    let main = r#"DO load "broken.tyc" ? 1.print ? DO load "missing.tyc" ? 2.print ?"#;
    let run = folder.write("broken.tyc", "1 + ?").script(&["--legacy"], main);
    ["broken.tyc:1:5", "cannot read `missing.tyc`"].into_iter().for_each(|message| run.fails(2, message));
    assert_eq!(run.stdout, "12");
}

#[test]
fn a_unit_sees_the_classes_that_it_has_just_generated() {
    let folder = Folder::new();
    folder.write("Calc.tc", "class Calc super Base { }").write("Out.tc", "class Out super Object { n :Int { 1 } }");
    let main = r#"class Maker super Object {
          write(name :String, n :Int) :Void {
            f ::= File.openWrite(name + ".tc")  f << "class " << name << " super Object { n :Int { " << n << " } }"  f.close
          }
          test :Int { Calc.new.n } } ?
        Out.new.n.print ?
        loader ::= tycoon.tl.loader  k ::= 2  Maker.new.write("Out", k)  Maker.new.write("Base", 3)
        loader.registerFile("Base.tc")  loader.update  Out.new.n.print  Maker.new.test.print  k := k + 2  k.print ?
        tycoon.tl.loader.registerFile("Missing.tc")  9.print ? 5.print ?"#;
    let run = folder.script(&["--legacy"], main);
    ["warning: there is no class `Base`", "FSError"].into_iter().for_each(|message| run.fails(1, message));
    assert_eq!(run.stdout, "12345");
}

#[test]
fn a_broken_class_stops_only_what_uses_it() {
    let folder = Folder::new();
    folder.write("Broken.tc", "class Broken super Object { n :Int { 1 + } }");
    let main = "class A super Object meta AClass { later :Int { Broken.new.n } } ? 1.print ?
        class AClass super ConcreteClass(A) meta MetaClass { make :A { _new } } ? A.make.print ?";
    let run = folder.script(&["--legacy"], main);
    run.fails(0, "Broken.tc:1:42");
    assert_eq!(run.stdout, "1an A");
    folder.script(&["--legacy"], "Broken.new.n.print ?").fails(1, "MethodNotImplementedError");
}

#[test]
fn a_syntax_error_ends_the_reading_of_a_file() {
    let run = Folder::new().script(&["--legacy"], "1.print ? 2.print  3 + ? 4.print ?");
    run.fails(2, "main.tyc:1:24");
    assert_eq!(run.stdout, "1");
    Folder::new().script(&["check", "--legacy", "--syntax"], "1.print ? 3 + ?").fails(2, "main.tyc:1:15");
}

#[test]
fn mixins_may_follow_object_and_control_structures_are_not_overridden() {
    let main = "class Mixin { assert(ok :Bool, why :String) :Void { why.print }  try :Int { 2 } } ?
        class A super Object, Mixin { run :Int { assert({ true })  assert(true, \"x\")  try({ try } else: fun(e :Exception) { 0 }) } } ?
        A.new.run.print ?";
    assert_eq!(Folder::new().script(&["--legacy"], main).output(), "\"x\"2");
}
