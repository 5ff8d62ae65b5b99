// Counts the solutions of SIZE random puzzles by propagation and backtracking.
// A puzzle has eight variables from 0 to 5 and thirty constraints of five kinds, which a hidden solution meets.
'use strict';
const { Dice, drive } = require('../common/bench.js');

class Variable {
  constructor(hidden) {
    this.domain = 63; // One bit for each value that is still possible.
    this.hidden = hidden;
    this.constraints = [];
  }

  // Keeps only these values and tells the constraints. Returns false on a contradiction.
  narrow(values) {
    if (values === this.domain) return true;
    this.domain = values;
    return values !== 0 && this.constraints.every((constraint) => constraint.revise());
  }
}

class Constraint {
  constructor(left, right) {
    this.left = left;
    this.right = right;
  }

  revise() {
    const { left, right } = this, xs = left.domain, ys = right.domain;
    let lefts = 0, rights = 0;
    for (let x = 0; x < 6; x++) {
      if ((xs >> x & 1) === 0) continue;
      for (let y = 0; y < 6; y++) {
        if ((ys >> y & 1) !== 0 && this.holds(x, y)) {
          lefts |= 1 << x;
          rights |= 1 << y;
        }
      }
    }
    return left.narrow(lefts) && right.narrow(rights & right.domain);
  }
}

class Different extends Constraint { holds(x, y) { return x !== y; } }
class AtMost extends Constraint { holds(x, y) { return x <= y; } }
class Apart extends Constraint { holds(x, y) { return Math.abs(x - y) >= 2; } }
class SameParity extends Constraint { holds(x, y) { return ((x + y) & 1) === 0; } }
class SmallSum extends Constraint { holds(x, y) { return x + y <= 6; } }

const kinds = [Different, AtMost, Apart, SameParity, SmallSum];

function puzzle(dice) {
  const variables = [];
  for (let i = 0; i < 8; i++) variables.push(new Variable(dice.roll(6)));
  for (let added = 0; added < 30;) {
    const Kind = kinds[dice.roll(kinds.length)], first = dice.roll(8);
    const left = variables[first], right = variables[(first + 1 + dice.roll(7)) % 8];
    const constraint = new Kind(left, right);
    if (!constraint.holds(left.hidden, right.hidden)) continue;
    left.constraints.push(constraint);
    right.constraints.push(constraint);
    added++;
  }
  return variables;
}

function solutions(variables, index) {
  if (index === variables.length) return 1;
  const saved = variables.map((variable) => variable.domain);
  let found = 0;
  for (let value = 0; value < 6; value++) {
    if ((saved[index] >> value & 1) === 0) continue;
    if (variables[index].narrow(1 << value)) found += solutions(variables, index + 1);
    for (let i = 0; i < saved.length; i++) variables[i].domain = saved[i];
  }
  return found;
}

drive((size) => {
  const dice = new Dice();
  let total = 0;
  for (let i = 0; i < size; i++) total += solutions(puzzle(dice), 0);
  return total;
});
