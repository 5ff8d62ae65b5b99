// Interprets a random program of sixteen assignments SIZE times by walking its tree, which has nine kinds of node.
'use strict';
const { Dice, drive } = require('../common/bench.js');

class Constant {
  constructor(value) { this.value = value; }
  evaluate() { return this.value; }
}

class Load {
  constructor(index) { this.index = index; }
  evaluate(variables) { return variables[this.index]; }
}

class Binary {
  constructor(left, right) {
    this.left = left;
    this.right = right;
  }
}

class Add extends Binary {
  evaluate(variables) { return (this.left.evaluate(variables) + this.right.evaluate(variables)) | 0; }
}

class Subtract extends Binary {
  evaluate(variables) { return (this.left.evaluate(variables) - this.right.evaluate(variables)) | 0; }
}

class Multiply extends Binary {
  evaluate(variables) { return Math.imul(this.left.evaluate(variables), this.right.evaluate(variables)); }
}

class Blend extends Binary {
  evaluate(variables) { return this.left.evaluate(variables) ^ (this.right.evaluate(variables) >> 3); }
}

class Choice extends Binary {
  constructor(condition, left, right) {
    super(left, right);
    this.condition = condition;
  }

  evaluate(variables) {
    const chosen = (this.condition.evaluate(variables) & 7) === 0 ? this.left : this.right;
    return chosen.evaluate(variables);
  }
}

class Assign {
  constructor(index, source) {
    this.index = index;
    this.source = source;
  }

  evaluate(variables) { return variables[this.index] = this.source.evaluate(variables); }
}

class Block {
  constructor(statements) { this.statements = statements; }

  evaluate(variables) {
    let sum = 0;
    for (const statement of this.statements) sum = (sum + statement.evaluate(variables)) | 0;
    return sum;
  }
}

function expression(dice, depth) {
  if (depth === 0) return dice.roll(3) === 0 ? new Constant(dice.roll(1000)) : new Load(dice.roll(8));
  const operand = () => expression(dice, depth - 1);
  const Kind = [Add, Subtract, Multiply, Blend, Choice][dice.roll(5)];
  return Kind === Choice ? new Choice(operand(), operand(), operand()) : new Kind(operand(), operand());
}

drive((size) => {
  const dice = new Dice(), statements = [];
  for (let i = 0; i < 16; i++) statements.push(new Assign(1 + i % 7, expression(dice, 1 + i % 4)));
  const program = new Block(statements), variables = new Int32Array(8);
  let total = 0;
  for (let step = 1; step <= size; step++) {
    variables[0] = step;
    total += program.evaluate(variables);
  }
  return total;
});
