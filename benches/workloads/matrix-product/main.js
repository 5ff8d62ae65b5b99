// Multiplies a SIZE by SIZE matrix eight times by another, row by row. The answer is the sum of the entries, scaled.
'use strict';
const { Dice, drive } = require('../common/bench.js');

function zeros(n) { return Array.from({ length: n }, () => new Float64Array(n)); }

function random(n, dice) {
  const matrix = zeros(n);
  for (const row of matrix)
    for (let j = 0; j < n; j++) row[j] = dice.roll(2000) / (1000 * n);
  return matrix;
}

function multiply(a, b) {
  const n = a.length, product = zeros(n);
  for (let i = 0; i < n; i++) {
    const target = product[i];
    for (let k = 0; k < n; k++) {
      const factor = a[i][k], source = b[k];
      for (let j = 0; j < n; j++) target[j] += factor * source[j];
    }
  }
  return product;
}

drive((size) => {
  const dice = new Dice();
  let a = random(size, dice);
  const b = random(size, dice);
  for (let step = 0; step < 8; step++) a = multiply(a, b);
  return Math.trunc(a.reduce((total, row) => row.reduce((sum, x) => sum + x, total), 0) * 1e12);
});
