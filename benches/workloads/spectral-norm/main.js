// Power iteration finds the spectral norm of a SIZE by SIZE matrix whose entries are computed on demand.
'use strict';
const { drive } = require('../common/bench.js');

function entry(i, j) { return 1 / (((i + j) * (i + j + 1) >> 1) + i + 1); }

function product(v, transposed) {
  const out = new Float64Array(v.length);
  for (let i = 0; i < v.length; i++) {
    let sum = 0;
    for (let j = 0; j < v.length; j++) sum += (transposed ? entry(j, i) : entry(i, j)) * v[j];
    out[i] = sum;
  }
  return out;
}

function dot(a, b) { return a.reduce((sum, x, i) => sum + x * b[i], 0); }

drive((size) => {
  let v = new Float64Array(size).fill(1), previous = v;
  for (let step = 0; step < 16; step++) {
    previous = v;
    v = product(product(v, false), true);
  }
  return Math.trunc(Math.sqrt(dot(v, previous) / dot(previous, previous)) * 1e15);
});
