//! What each optimisation makes of the method `A.run`.

use crate::support::script;

fn dump(stage: &str, members: &str, arguments: &str) -> String {
    // The send goes through `perform`, so that the method is compiled on its own and knows nothing of its arguments.
    let source = format!("class A meta SimpleConcreteClass(A) {{\n{members}\n}}\nA.new.perform(#run, #({arguments}))");
    let run = script(&["--tiering", "eager", "--dump", stage], &source);
    assert_eq!(run.status, Some(0), "{}", run.stderr);
    let function = format!("\n{}", run.stderr).split("\n; ").find(|it| it.starts_with("A.run\n")).map(str::to_owned);
    format!("; {}", function.unwrap_or_else(|| panic!("{}", run.stderr)).trim_end())
}

fn optimised(members: &str, arguments: &str) -> String {
    format!("{members}\n\n{}", dump("opt", members, arguments))
}

/// The names of Cranelift's instructions in each block that is not cold. Their operands hold addresses.
#[cfg(target_arch = "x86_64")]
fn generated(members: &str, arguments: &str) -> String {
    let name = |line: &str| {
        let line = line.split(';').next()?;
        let instruction = line.split_once(" = ").map_or(line, |(_, right)| right);
        instruction.split_whitespace().find(|word| !word.starts_with('@'))?.split('.').next().map(str::to_owned)
    };
    let names = |block: &str| {
        let lines = block.lines().skip(1).filter_map(name);
        lines.filter(|name| !["iconst", "get_pinned_reg", "}"].contains(&&name[..])).collect::<Vec<_>>().join(" ")
    };
    let dump = dump("clif", members, arguments);
    let is_warm = |block: &&str| block.trim_start().starts_with("block") && !block.contains(" cold:");
    format!("{members}\n\n{}", dump.split("\n\n").filter(is_warm).map(names).collect::<Vec<_>>().join("\n"))
}

macro_rules! snapshots {
    ($show:ident: $($name:ident($arguments:literal) $members:literal)*) => {$(
        #[test]
        fn $name() {
            insta::assert_snapshot!($show($members, $arguments));
        }
    )*};
}

snapshots! { optimised:
    for_sums_into_a_captured_variable("IntArray.new(3)")
    "run(a :IntArray) :Int { sum ::= 0  for(0 to: a.size - 1 do: fun(i :Int) { sum := sum * 3 + a[i] })  sum }"

    a_users_control_structure_is_a_loop("IntArray.new(3)")
    "times(n :Int, body :Fun(:Int):Void) { i ::= 0  while({ i < n } do: { body[i]  i := i + 1 }) }
run(a :IntArray) :Int { sum ::= 0  times(a.size, fun(i :Int) { sum := sum * 3 + a[i] })  sum }"

    a_tail_call_is_a_jump("12, 18")
    "run(a :Int, b :Int) :Int { if(b = 0 then: { a } else: { run(b, a % b) }) }"

    constants_fold_and_common_values_are_shared("1.5")
    "run(x :Real) :Real { (x * x + 2.0 * 3.0) / (x * x + 6.0) }"

    an_object_that_does_not_escape_is_not_made("2")
    "n :Int  of(n :Int) :A { a ::= A.new  a.n := n  a }  run(x :Int) :Int { of(x).n + of(1).n }"

    a_raise_to_a_handler_in_sight_is_a_jump("2")
    "run(x :Int) :Int { try({ if(x > 1 then: { OutOfMemory.new.raise })  1 } catch: fun(e :Exception) { 2 }) }"

    tests_of_a_condition_are_threaded("2")
    "run(x :Int) :Int { if(x > 1 && x < 9 || x = 20 then: { 1 } else: { 2 }) }"

    an_invariant_leaves_the_loop("3, 2.0")
    "run(n :Int, x :Real) :Real { s ::= 0.0  for(1 to: n do: fun(i :Int) { s := s + x.sqrt })  s }"

    a_slot_stays_in_a_register("0")
    "n :Int  run(count :Int) :Int { n := 0  for(1 to: count do: fun(i :Int) { n := n + i })  n }"

    a_counted_loop_is_vectorised("RealArray.new(4), RealArray.new(4)")
    "run(a :RealArray, b :RealArray) { for(0 to: a.size - 1 do: fun(i :Int) { a[i] := a[i] + b[i] * 2.0 }) }"

    a_small_choice_in_a_loop_needs_no_branch("27")
    "run(n :Int) :Int { if(n = 1 then: { 0 } else: { run(if(n.even then: { n / 2 } else: { 3 * n + 1 })) }) }"

    a_copy_that_does_not_escape_is_not_made("1")
    "n :Int  run(x :Int) :Int { twin ::= copy  twin.n := x  twin.n }"

    an_arm_that_brings_nil_skips_the_test_for_it("IntArray.new(3)")
    "at(a :IntArray, i :Int) :Int { if(i < a.size then: { a[i] }) }
        run(a :IntArray) :Int { x ::= at(a, 2)  if(x.isNil then: { 0 } else: { x + 1 }) }"

    powers_of_two_need_no_division("IntArray.new(3), 5")
    "run(a :IntArray, n :Int) :Bool { n % 4 = 0 & a.size / 2 > 1 }"

    constant_terms_are_added_up("3")
    "run(n :Int) :Int { (n - 1 - 2) * (n + 4 - 4) }"

    only_a_loop_that_allocates_polls("3")
    "last :A  run(n :Int) { for(1 to: n do: fun(i :Int) { last := nil })  for(1 to: n do: fun(i :Int) { last := A.new }) }"

    a_string_keeps_its_hash("")
    "run :Int { \"key\".equalityHash }"

    recursion_is_inlined("3")
    "run(n :Int) :Int { if(n < 2 then: { n } else: { run(n - 1) + 1 }) }"

    a_way_out_after_an_effect_is_not_peeled("3")
    "last :Int  run(n :Int) :Int { last := n  if(n < 2 then: { n } else: { run(n - 1) + 1 }) }"

    a_total_of_integers_is_vectorised("IntArray.new(4)")
    "run(a :IntArray) :Int { a.inject(0, fun(hash :Int, n :Int) { hash ^ n * 3 }) }"

    the_rows_of_a_matrix_are_loaded_once("MutableArray(:Object).new(1 withAll: MutableArray(:Int).new(1)), 0")
    "run(m :MutableArray(MutableArray(Int)), n :Int) { for(0 to: n do: fun(i :Int) { m[0][i] := i }) }"

    a_long_replaces_another_in_one_store("false")
    "n :Long  run(go :Bool) { if(go then: { n := n * 3L }) }"

    the_counts_of_the_library_are_never_nil("Vector(:Int).new")
    "run(v :Vector(Int)) :Int { v.size + 1 }"
}

// What the code generator chooses differs by processor.
#[cfg(target_arch = "x86_64")]
snapshots! { generated:
    division_by_a_constant_is_a_multiplication("3")
    "run(n :Int) :Int { n / 10 }"

    two_shifts_are_a_rotation("3")
    "run(n :Int) :Int { n << 5 | n.logicalShiftRight(27) }"

    objects_are_allocated_together_and_need_no_barrier("")
    "next :A  run :A { a ::= A.new  a.next := A.new  a }"

    only_a_reference_needs_the_barrier("3")
    "n :Int  next :A  run(x :Int) { n := x  next := self }"

    a_branch_also_checks_for_a_bool("true")
    "run(b :Bool) :Int { if(b then: { 1 } else: { 2 }) }"
}

#[test]
fn a_merge_fetches_its_elements_ahead() {
    let source = "MutableArray(:Int).new(40 withAll: 1).sort(fun(a :Int, b :Int) { a - b })";
    let dump = script(&["--tiering", "eager", "--dump", "opt"], source).stderr;
    let merge = dump.split("\n\n").find(|function| function.starts_with("; MutableArray.__mergeSort\n")).unwrap();
    let lines: Vec<_> = merge.lines().collect();
    insta::assert_snapshot!(lines.windows(3).find(|lines| lines[2].contains("prefetch")).unwrap().join("\n"));
}

#[test]
fn code_is_only_generated_for_what_runs_often() {
    let native_functions = |calls: u32| {
        let source = format!(
            "class A {{ a(n :Int) :Int {{ if(n > 0 then: {{ b(n - 1) * 3 }} else: {{ 1 }}) }}
            b(n :Int) :Int {{ a(n) + a(0) }} }}  A.new.a({calls})"
        );
        let stats = script(&["--stats"], &source).stderr;
        stats.split_once('(').unwrap().1.split(' ').next().unwrap().parse::<u32>().unwrap()
    };
    assert_eq!(native_functions(5), 0);
    assert!(native_functions(5000) > 0);
}

#[test]
fn arms_are_left_out_or_set_aside_by_their_counts() {
    let source = "class A { seen :Int  run(n :Int) :Int {
        if(n < 0 then: { seen := seen * seen + n })  if(n % 1000 = 0 then: { seen := n })  n } }
        a ::= A.new  for(1 to: 90000 do: fun(i :Int) { a.run(i) })";
    let dump = script(&["--dump", "opt"], source).stderr;
    insta::assert_snapshot!(
        dump.split("\n\n").find(|function| function.starts_with("; the script (continued)\n")).unwrap()
    );
}
