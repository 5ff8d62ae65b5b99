// Flips pancakes for the first SIZE permutations of eleven, in lexicographic order from the middle of the range.
// The answer holds the total number of flips and the most that one stack took.
'use strict';
const { drive } = require('../common/bench.js');

function swap(items, i, j) {
  const item = items[i];
  items[i] = items[j];
  items[j] = item;
}

function reverse(items, low, high) {
  while (low < high) swap(items, low++, high--);
}

function advance(order) {
  const last = order.length - 1;
  let pivot = last - 1, larger = last;
  while (order[pivot] > order[pivot + 1]) pivot--;
  while (order[larger] < order[pivot]) larger--;
  swap(order, pivot, larger);
  reverse(order, pivot + 1, last);
}

drive((size) => {
  const order = new Int32Array(11).map((_, i) => (i + 5) % 11), stack = new Int32Array(11);
  let total = 0, most = 0;
  for (let step = 0; step < size; step++) {
    for (let i = 0; i < order.length; i++) stack[i] = order[i];
    let flips = 0;
    for (; stack[0] !== 0; flips++) reverse(stack, 0, stack[0]);
    total += flips;
    most = Math.max(most, flips);
    advance(order);
  }
  return total * 100 + most;
});
