// Keeps one tree of depth SIZE alive while building and dropping others, about as many nodes at each depth.
'use strict';
const { drive } = require('../common/bench.js');

class Tree {
  constructor(left, right) {
    this.left = left;
    this.right = right;
  }

  nodes() { return this.left === null ? 1 : 1 + this.left.nodes() + this.right.nodes(); }
}

function build(depth) { return depth > 0 ? new Tree(build(depth - 1), build(depth - 1)) : new Tree(null, null); }

drive((size) => {
  const kept = build(size);
  let total = 0;
  for (let depth = 2; depth <= size; depth++)
    for (let i = 0; i < 1 << (size - depth); i++) total += build(depth).nodes();
  return total + kept.nodes();
});
