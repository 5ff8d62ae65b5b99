//! Makes well-typed programs that always end, from a seed.
//!
//! Each has a diamond of four classes whose methods, accessors and control methods override one another. A method only
//! calls those before it, a stored function calls none, and every loop is counted. All that it computes goes into
//! one checksum, since printing as it went would spend the time on compiling the library.

use std::fmt::Write;

#[derive(Clone, Copy, PartialEq, Debug)]
enum Ty {
    Int,
    Long,
    Real,
    Bool,
    Node,
    Function,
    Ints,
    Reals,
    Boxes,
}

use Ty::*;

const NUMBERS: [Ty; 4] = [Int, Int, Long, Real];
const ALL: [Ty; 12] = [Int, Int, Int, Long, Real, Bool, Node, Node, Function, Ints, Reals, Boxes];
const SLOTS: [(&str, Ty); 6] = [("i", Int), ("l", Long), ("r", Real), ("b", Bool), ("next", Node), ("f", Function)];
/// Roughly how often one statement may run in one round.
const MAX_REPEATS: u32 = 40;

const PRELUDE: &str = "define sum :Long
class Stop super Exception meta SimpleConcreteClass(Stop) { code :Int }
class Tools meta SimpleConcreteClass(Tools) {
  note(x :Object) :Void { sum := sum * 31L + typecase(x case: fun(n :Int) { n } else: { x.equalityHash }).asLong }
  noteLong(x :Long) :Void { sum := sum * 31L + x }
  stop(code :Int) :Nil { e ::= Stop.new  e.code := code  e.raise }
  times(n :Int, body :Fun(:Int):Void) :Void { if(n > 0 then: { body[n]  times(n - 1, body) }) }
  spin(n :Int, acc :Int, step :Fun(:Int):Int) :Int { if(n <= 0 then: { acc } else: { turn(n - 1, step[acc], step) }) }
  turn(n :Int, acc :Int, step :Fun(:Int):Int) :Int { spin(n, acc + n, step) }
  depth(n :Int, step :Fun(:Int):Int) :Int { if(n <= 0 then: { 1 } else: { step[depth(n - 1, step)] + n }) }
  fan(n :Int, x :Int) :Int { if(n < 2 || x = 7 then: { x / (n + x % 2 + 2) } else: { fan(n - 1, x + n) - fan(n - 2, x) }) }
  walk(n :Int, x :Int) :Int { note(n)  if(n > 1 then: { walk(n - 1, x) * 3 + walk(n - 2, n) } else: { x }) }
  either(T <: Void, c :Bool, a :T, b :T) :T { if(c then: { a } else: { b }) }
  scaled(x :Int by: factor :Int := 3) :Int { x * factor }
}
";
const CONTROL_OVERRIDES: [&str; 2] = [
    "times(n :Int, body :Fun(:Int):Void) :Void { note(n)  super.times(n - 1, body) }",
    "while(test :Fun():Bool do: body :Fun():Void := {}) :Void { note(7)  super.while(test do: { body[]  note(8) }) }",
];

impl Ty {
    fn name(self) -> &'static str {
        ["Int", "Long", "Real", "Bool", "Node", "Fun(:Int):Int", "IntArray", "RealArray", "MutableArray(Int)"]
            [self as usize]
    }
}

struct Variable {
    name: String,
    ty: Ty,
    is_assignable: bool,
}

struct Generator {
    random: fastrand::Rng,
    /// The parameter and the result of each method.
    methods: Vec<(Ty, Ty)>,
    /// How many of them the code being made may call.
    callable: usize,
    /// Inside a function object, which must call no other, since it may be that other.
    in_function: bool,
    repeats: u32,
    scope: Vec<Variable>,
    names: u32,
}

pub fn program(seed: u64) -> String {
    let random = fastrand::Rng::with_seed(seed);
    let (methods, scope) = (Vec::new(), Vec::new());
    Generator { random, methods, callable: 0, in_function: false, repeats: 1, scope, names: 0 }.program()
}

impl Generator {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    fn one_in(&mut self, n: u32) -> bool {
        self.random.u32(..n) == 0
    }

    fn program(mut self) -> String {
        self.methods = (0..self.random.usize(1..4)).map(|_| (self.pick(&ALL), self.pick(&ALL[..9]))).collect();
        let mut text = format!("{PRELUDE}class Node super Tools meta SimpleConcreteClass(Node) {{\n");
        SLOTS.iter().for_each(|(name, ty)| _ = writeln!(text, "  {name} :{}", ty.name()));
        (0..self.methods.len()).for_each(|index| text += &self.method(index, false));
        text +=
            "  reset :Node { i := 1  l := 2L  r := 0.5  b := true  next := self  f := fun(x :Int) { x + 1 }  self }\n";
        (self.callable, self.repeats) = (self.methods.len(), 1);
        let depth = self.pick(&[2, 2, 2, 3, 3, 4]);
        text += &format!(
            "  round {}\n}}\n",
            self.function(&[Int], |this| this.block(Int, depth)).replacen(") {", ") :Int {", 1)
        );
        for (name, parents) in [("Left", "Node"), ("Right", "Node"), ("Both", "Left, Right")] {
            text +=
                &format!("class {name} super {parents} meta SimpleConcreteClass({name}) {{\n{}}}\n", self.overrides());
        }
        let rounds = self.pick(&[3, 12, 40]);
        text + &format!(
            "sum := 0L\nnodes ::= #(Node.new.reset, Left.new.reset, Right.new.reset, Both.new.reset)
last :Exception := nil
for(0 to: {rounds} do: fun(k :Int) {{
  node ::= nodes[k / {} % 4]
  node.note(try({{ node.round(k) }} catch: fun(e :Exception) {{ last := e  node.reset  e.clazz.name.size }}))
}})\ntycoon.stdout << sum << last << nodes[0].round(-1)\n",
            self.pick(&[1, 5, 11, 100])
        )
    }

    fn overrides(&mut self) -> String {
        let mut text = String::new();
        for index in 0..self.methods.len() {
            if self.one_in(3) {
                text += &self.method(index, true);
            }
        }
        let accessors = ["i :Int { super.i + 1 }", "\"r:=\"(x :Real) :Void { note(3)  super.r := x }"];
        for member in accessors.into_iter().chain(CONTROL_OVERRIDES) {
            if self.one_in(5) {
                text += &format!("  {member}\n");
            }
        }
        text
    }

    fn method(&mut self, index: usize, overrides: bool) -> String {
        let (parameter, result) = self.methods[index];
        (self.callable, self.repeats) = (index, 8);
        self.scope.push(Variable { name: "p".into(), ty: parameter, is_assignable: false });
        let body = if overrides && self.random.bool() {
            format!("{}  super.m{index}(p)", self.statement(2))
        } else {
            self.block(result, 2)
        };
        self.scope.clear();
        format!("  m{index}(p :{}) :{} {{ {body} }}\n", parameter.name(), result.name())
    }

    fn declare(&mut self, ty: Ty, is_assignable: bool) -> String {
        self.names += 1;
        self.scope.push(Variable { name: format!("v{}", self.names), ty, is_assignable });
        format!("v{}", self.names)
    }

    /// `(parameters) { body }`
    fn function(&mut self, parameters: &[Ty], body: impl FnOnce(&mut Self) -> String) -> String {
        let outer = self.scope.len();
        let declared: Vec<_> =
            parameters.iter().map(|&ty| format!("{} :{}", self.declare(ty, false), ty.name())).collect();
        let body = body(self);
        self.scope.truncate(outer);
        format!("({}) {{ {body} }}", declared.join(", "))
    }

    fn statements(&mut self, depth: u32) -> String {
        (0..self.random.u32(1..depth + 3)).map(|_| self.statement(depth) + "\n    ").collect()
    }

    fn scoped(&mut self, body: impl FnOnce(&mut Self) -> String) -> String {
        self.function(&[], body)[5..].strip_suffix(" }").unwrap().into()
    }

    /// The value goes through a call, since a `(` after a statement would continue that.
    fn block(&mut self, ty: Ty, depth: u32) -> String {
        self.scoped(|this| {
            let (statements, value) = (this.statements(depth), this.value(ty, depth));
            if value.starts_with(['(', '-']) {
                format!("{statements}last ::= {value}  last")
            } else {
                statements + &value
            }
        })
    }

    fn repeated(&mut self, body: impl FnOnce(&mut Self, u32) -> String) -> String {
        let (outer, count) = (self.repeats, self.random.u32(1..=(MAX_REPEATS / self.repeats).clamp(1, 19)));
        self.repeats *= count;
        let text = body(self, count);
        self.repeats = outer;
        text
    }

    fn variable(&mut self, ty: Ty, to_assign: bool) -> Option<String> {
        let fitting: Vec<_> = self.scope.iter().filter(|it| it.ty == ty && (it.is_assignable || !to_assign)).collect();
        self.random.choice(fitting).map(|it| it.name.clone())
    }

    fn statement(&mut self, depth: u32) -> String {
        let (ty, inner) = (self.pick(&ALL), depth.saturating_sub(1));
        let body = |this: &mut Self| this.statements(inner) + "nil";
        match self.random.u32(..if depth == 0 { 9 } else { 21 }) {
            0..=2 => {
                let value = self.value(ty, inner);
                format!("{} :{} := {value}", self.declare(ty, true), ty.name())
            }
            3..=5 => match self.variable(ty, true) {
                Some(name) => format!("{name} := {}", self.value(ty, inner + 1)),
                None => format!("note({})", self.value(Int, inner)),
            },
            6 => {
                let ((slot, ty), owner) = (self.pick(&SLOTS), self.variable(Node, false).unwrap_or("self".into()));
                format!("{owner}.{slot} := {}", self.value(ty, inner))
            }
            7 => format!("noteLong({})", self.value(Long, inner + 1)),
            8..=10 => {
                let (array, element) = self.pick(&[(Ints, Int), (Reals, Real), (Boxes, Int)]);
                match self.variable(array, false) {
                    Some(name) => format!("{name}[{}] := {}", self.index(), self.value(element, inner)),
                    None => format!("note({})", self.value(element, inner)),
                }
            }
            11 => format!("if({} then: {{ {} }})", self.value(Bool, inner), self.scoped(body)),
            12 => format!("if({} && {} % 5 = 0 then: {{ stop(i) }})", self.value(Bool, 1), self.value(Int, 1)),
            13 | 14 => self.repeated(|this, count| {
                let first = this.pick(&[0, 0, 0, 1, -3, i32::MAX - count as i32]);
                let (last, step) = (first + count as i32, this.pick(&["", "", " step: 2"]));
                format!("for({first} to: {last}{step} do: fun{})", this.function(&[Int], body))
            }),
            15 => self.repeated(|this, count| format!("times({count}, fun{})", this.function(&[Int], body))),
            16 => self.repeated(|this, count| {
                let (n, body) = (this.declare(Int, false), this.scoped(body));
                format!("{n} ::= 0  while({{ {n} < {count} }} do: {{ {n} := {n} + 1  {body} }})")
            }),
            17 => format!("protect({{ {} }}, {{ note(5) }})", self.scoped(body)),
            18 => self.total_loop(),
            19 => self.matrix_loop(),
            _ => self.array_loop(),
        }
    }

    /// The kind of loop whose bounds checks move, and which is vectorised.
    fn array_loop(&mut self) -> String {
        let (array, element) = self.pick(&[(Ints, Int), (Reals, Real)]);
        let [source, target] = [(); 2].map(|()| self.value(array, 0));
        let (factor, operator) = (self.value(element, 0), self.pick(&["+", "-", "*"]));
        // Only a few overrun, or what follows such a loop would seldom run.
        let (offset, short) = (self.pick(&[0, 0, 0, 1, -1]), self.pick(&[0, 1, 1, 2, 2, 2, 3, 12]));
        let [a, b] = [(); 2].map(|()| self.declare(array, false));
        let first = self.random.u32(..3);
        let size = if self.one_in(8) { format!("{a}.size") } else { format!("{a}.size.min({b}.size)") };
        format!(
            "{a} ::= {source}  {b} ::= {target}
    for({first} to: {size} - {short} do: fun(j :Int) {{ {b}[j + {offset}] := {a}[j] {operator} {b}[j] * {factor} }})
    note({b}[5])"
        )
    }

    fn total_loop(&mut self) -> String {
        let (source, start, factor) = (self.value(Ints, 0), self.value(Int, 0), self.value(Int, 0));
        let (a, total, other) = (self.declare(Ints, false), self.declare(Int, true), self.declare(Int, true));
        let (operator, first) = (self.pick(&["+", "+", "^", "|", "&", "-"]), self.random.u32(..3));
        let term = self.pick(&["A[j] * F", "A[j] * F", "A[j]", "F", "U", "j"]);
        let beside = self.pick(&["", "", "A[j] := A[j] + 1", "A[j] := T", "U := U ^ A[j]", "U := T  A[j] := 1"]);
        let round = format!("T := T {operator} ({term})  {beside}");
        let round = round.replace('A', &a).replace('T', &total).replace('U', &other).replace('F', &factor);
        format!(
            "{a} ::= {source}  {total} :Int := {start}  {other} :Int := 5
    for({first} to: {a}.size - 1 do: fun(j :Int) {{ {round} }})
    note({total} - {other})"
        )
    }

    /// The kind of loop whose rows are loaded only once.
    fn matrix_loop(&mut self) -> String {
        let ([upper, lower], [to, from]) =
            ([(); 2].map(|()| self.value(Boxes, 0)), [(); 2].map(|()| self.value(Int, 0)));
        self.names += 1;
        let m = format!("m{}x", self.names);
        let swap = self.pick(&["", "", "if(j = 3 then: { M[0] := M[1] })"]).replace('M', &m);
        format!(
            "{m} ::= MutableArray(:MutableArray(Int)).new(2 withAll: {upper})  {m}[1] := {lower}
    for(1 to: 7 do: fun(j :Int) {{ {m}[{to} & 1][j] := {m}[{from} & 1][j - 1] + {m}[0][2]  {swap} }})
    note({m}[0][7])"
        )
    }

    fn index(&mut self) -> String {
        let index = self.value(Int, 0);
        if self.one_in(25) { index } else { format!("{index} & 7") }
    }

    fn literal(&mut self, ty: Ty) -> String {
        let choices: &[&str] = match ty {
            Int => &["0", "1", "2", "3", "7", "10", "32", "-1", "-8", "1000003", "2147483647", "-2147483648"],
            Long => &["0L", "1L", "-1L", "10L", "64L", "140737488355327L", "-140737488355329L", "0x8000000000000000L"],
            Real => &["0.0", "1.0", "0.1", "-2.5", "1e300", "3e9", "0.0.negated", "(0.0 / 0.0)"],
            Bool => &["true", "false"],
            Node => &["self", "Node.new.reset", "Left.new.reset", "Right.new.reset", "Both.new.reset"],
            Function => &["fun(x :Int) { x * 3 }", "fun(x :Int) { i + x }"],
            Ints => &["IntArray.new(8 withAll: 3)", "IntArray.new(19 withAll: i)"],
            Reals => &["RealArray.new(8 withAll: 1.5)", "RealArray.new(19 withAll: r)"],
            Boxes => &["MutableArray(:Int).new(8 withAll: 2)"],
        };
        let literal = self.pick(choices);
        if literal.starts_with(['-', 'f']) { format!("({literal})") } else { literal.into() }
    }

    fn value(&mut self, ty: Ty, depth: u32) -> String {
        let slot = SLOTS.iter().find(|slot| slot.1 == ty).map(|slot| slot.0);
        let Some(inner) = depth.checked_sub(1) else {
            return match (self.random.u32(..400), slot) {
                (0, _) => format!("either(:{}, b, nil, {})", ty.name(), self.literal(ty)),
                (1..80, Some(slot)) => slot.into(),
                (80..320, _) => self.variable(ty, false).unwrap_or_else(|| self.literal(ty)),
                _ => self.literal(ty),
            };
        };
        let (name, method) = (ty.name(), (0..self.callable).rfind(|&index| self.methods[index].1 == ty));
        match (self.random.u32(..20), method, slot) {
            (0..5, Some(index), _) if self.repeats < 20 => {
                format!("{}.m{index}({})", self.value(Node, 0), self.value(self.methods[index].0, inner))
            }
            (5, _, Some(slot)) => format!("{}.{slot}", self.value(Node, inner)),
            (6 | 7, ..) => {
                let (test, yes, no) = (self.value(Bool, inner), self.block(ty, inner / 2), self.value(ty, inner));
                format!("if(:{name}, {test} then: {{ {yes} }} else: {{ {no} }})")
            }
            (8, ..) => {
                let class = self.pick(&["Stop", "Exception", "ArithmeticError"]);
                let (body, handler) = (self.block(ty, inner), self.value(ty, inner));
                format!("try(:{name}, {{ {body} }} catch: fun(e :{class}) {{ {handler} }})")
            }
            (9, ..) => {
                let (test, yes, no) = (self.value(Bool, inner), self.value(ty, inner), self.value(ty, 0));
                format!("either(:{name}, {test}, {yes}, {no})")
            }
            (10, ..) => {
                let (tested, wanted) = (self.pick(&ALL[..8]), self.pick(&ALL[..8]));
                let (subject, other) = (self.value(tested, inner), self.value(ty, 0));
                let case = self.function(&[wanted], |this| this.value(ty, inner));
                format!("either(:{name}, true, typecase({subject} case: fun{case} else: {{ {other} }}), nil)")
            }
            _ => self.operation(ty, inner),
        }
    }

    fn operation(&mut self, ty: Ty, depth: u32) -> String {
        let number = self.pick(&NUMBERS);
        let binary = |this: &mut Self, operands: Ty, operators: &[&str]| {
            let (left, operator, inner) =
                (this.value(operands, depth), this.pick(operators), this.random.u32(..=depth));
            let right = this.value(operands, inner);
            match operator {
                "/" | "%" if operands == Int && !this.one_in(6) => format!("({left} {operator} ({right} | 1))"),
                "/" | "%" if operands == Long && !this.one_in(6) => format!("({left} {operator} ({right} | 2L))"),
                "min" | "max" => format!("{left}.{operator}({right})"),
                _ => format!("({left} {operator} {right})"),
            }
        };
        match (ty, self.random.u32(..12)) {
            (Int | Long | Real, 0) => format!("{}.as{ty:?}", self.value(number, depth)),
            (Int | Long | Real, 1) => format!("{}.{}", self.value(ty, depth), self.pick(&["negated", "abs"])),
            (Int | Long, 2) => {
                format!("({} {} {})", self.value(ty, depth), self.pick(&["<<", ">>"]), self.value(Int, 0))
            }
            (Int, 3) => {
                let array = self.pick(&[Ints, Boxes]);
                format!("{}[{}]", self.value(array, 0), self.index())
            }
            (Int, 4) if !self.in_function => format!("{}[{}]", self.value(Function, depth), self.value(Int, depth)),
            (Int, 5) if !self.in_function => self.repeated(|this, count| {
                let start = this.pick(&["spin(N, 1", "depth(N"]).replace('N', &count.to_string());
                format!("{start}, {})", this.value(Function, depth))
            }),
            (Int, 6) if self.repeats < 10 => {
                let step = self.function(&[Int, Int], |this| this.value(Int, depth.min(1)));
                format!("{}.inject(0, fun{step})", self.value(Boxes, 0))
            }
            (Int, 7) => format!("scaled({}{})", self.value(Int, depth), self.pick(&["", " by: i"])),
            (Int, 8) if self.repeats < 20 => {
                format!("{}({}, {})", self.pick(&["fan", "walk"]), self.random.u32(1..6), self.value(Int, depth))
            }
            (Int | Long, _) => binary(self, ty, &["+", "+", "-", "*", "/", "%", "&", "|", "^", "min", "max"]),
            (Real, 2) => format!("{}[{}]", self.value(Reals, 0), self.index()),
            (Real, 3) => format!("{}.sqrt", self.value(Real, depth)),
            (Real, _) => binary(self, Real, &["+", "-", "*", "/", "min", "max"]),
            (Bool, 0 | 1) => binary(self, Bool, &["&&", "||", "&", "=="]),
            (Bool, 2) => format!("(!{})", self.value(Bool, depth)),
            (Bool, 3) => binary(self, Node, &["==", "!="]),
            (Bool, 4) => {
                let (kind, other) = (self.pick(&ALL[..8]), self.pick(&ALL[..8]));
                let values = [kind, other, kind].map(|ty| self.value(ty, depth));
                format!("(either(:Object, b, {}, {}) == #({}, 0)[0])", values[0], values[1], values[2])
            }
            (Node, 0) => format!("{}.copy", self.value(Node, depth)),
            (Bool, _) => binary(self, number, &["<", "<=", ">", ">=", "=", "!=", "=="]),
            (Function, _) => {
                let outer = (self.callable, self.in_function, self.repeats);
                (self.callable, self.in_function, self.repeats) = (0, true, MAX_REPEATS);
                let function = self.function(&[Int], |this| this.block(Int, depth.min(1)));
                (self.callable, self.in_function, self.repeats) = outer;
                format!("(fun{function})")
            }
            _ => self.value(ty, 0),
        }
    }
}
