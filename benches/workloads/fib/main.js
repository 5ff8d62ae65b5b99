// The Fibonacci number of SIZE, by double recursion.
'use strict';
const { drive } = require('../common/bench.js');

function fib(n) { return n < 2 ? n : fib(n - 1) + fib(n - 2); }

drive(fib);
