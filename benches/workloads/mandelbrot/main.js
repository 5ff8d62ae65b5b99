// Adds up the escape times of a SIZE by SIZE grid over the Mandelbrot set.
'use strict';
const { drive } = require('../common/bench.js');

function escapeTime(re, im) {
  let x = 0, y = 0, steps = 0;
  while (steps < 200 && x * x + y * y <= 4) {
    const nextX = x * x - y * y + re;
    y = 2 * x * y + im;
    x = nextX;
    steps++;
  }
  return steps;
}

drive((size) => {
  const pitch = 2.5 / size;
  let total = 0;
  for (let row = 0; row < size; row++)
    for (let column = 0; column < size; column++) total += escapeTime(column * pitch - 2, row * pitch - 1.25);
  return total;
});
