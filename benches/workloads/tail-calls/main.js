// A scanner with three states reads SIZE symbols from a circular tape. Symbols below 10 are digits, those below 26
// letters, and the rest blanks. V8 has no tail calls, so the states are the loops that those would compile to.
'use strict';
const { Dice, drive } = require('../common/bench.js');

function scan(tape, left) {
  let hash = 0;
  while (left > 0) {
    const symbol = tape[left-- & 255];
    if (symbol < 10) {
      let value = symbol;
      while (left > 0 && tape[left & 255] < 10) value = (Math.imul(value, 10) + tape[left-- & 255]) | 0;
      hash = (Math.imul(hash, 31) + value) | 0;
    } else if (symbol < 26) {
      let length = 1;
      for (; left > 0 && tape[left & 255] < 26; left--) length++;
      hash ^= length;
    }
  }
  return hash;
}

drive((size) => {
  const dice = new Dice();
  return scan(new Int32Array(256).map(() => dice.roll(40)), size);
});
