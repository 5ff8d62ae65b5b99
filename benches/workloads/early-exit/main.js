// Makes SIZE pairs of searches that leave by throwing an exception: out of a loop, and out of a recursive walk.
'use strict';
const { Dice, drive } = require('../common/bench.js');

// Not an Error, whose stack trace would cost more than the search.
class Found {
  constructor(value) { this.value = value; }
}

class Branch {
  constructor(dice, depth) {
    this.value = dice.roll(1000000);
    this.left = depth > 0 ? new Branch(dice, depth - 1) : null;
    this.right = depth > 0 ? new Branch(dice, depth - 1) : null;
  }

  forEach(action) {
    action(this.value);
    if (this.left === null) return;
    this.left.forEach(action);
    this.right.forEach(action);
  }
}

function searchArray(numbers, ending) {
  try {
    for (let i = 0; i < numbers.length; i++)
      if ((numbers[i] & 255) === ending) throw new Found(numbers[i]);
    return 0;
  } catch (found) {
    return found.value;
  }
}

function searchTree(tree, ending) {
  try {
    tree.forEach((n) => {
      if ((n & 255) === ending) throw new Found(n);
    });
    return 0;
  } catch (found) {
    return found.value;
  }
}

drive((size) => {
  const dice = new Dice(), numbers = new Int32Array(512).map(() => dice.roll(1000000)), tree = new Branch(dice, 7);
  let total = 0;
  for (let i = 0; i < size; i++) {
    const ending = dice.roll(256);
    total += searchArray(numbers, ending) + searchTree(tree, ending);
  }
  return total;
});
