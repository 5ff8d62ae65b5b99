// Sorts SIZE integers twice with a quicksort that takes a comparison function: by their low bits, then descending.
'use strict';
const { Dice, drive } = require('../common/bench.js');

function sort(items, first, last, compare) {
  if (first >= last) return;
  const pivot = items[(first + last) >> 1];
  let low = first, high = last;
  while (low <= high) {
    while (compare(items[low], pivot) < 0) low++;
    while (compare(items[high], pivot) > 0) high--;
    if (low <= high) {
      const item = items[low];
      items[low++] = items[high];
      items[high--] = item;
    }
  }
  sort(items, first, high, compare);
  sort(items, low, last, compare);
}

function checksum(items) {
  let hash = 0;
  for (let i = 0; i < items.length; i++) hash = (Math.imul(hash, 31) + items[i]) | 0;
  return hash;
}

drive((size) => {
  const dice = new Dice(), items = new Int32Array(size);
  for (let i = 0; i < size; i++) items[i] = dice.roll(1000000000);
  sort(items, 0, size - 1, (a, b) => (a & 0xFFFF) - (b & 0xFFFF));
  const first = checksum(items);
  sort(items, 0, size - 1, (a, b) => b - a);
  return first + checksum(items);
});
