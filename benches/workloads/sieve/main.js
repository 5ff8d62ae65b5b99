// The sieve of Eratosthenes counts the primes up to each multiple of 1,000, SIZE times.
'use strict';
const { drive } = require('../common/bench.js');

function primesUpTo(limit) {
  const composite = new Uint8Array(limit + 1);
  let primes = 0;
  for (let n = 2; n <= limit; n++) {
    if (composite[n] !== 0) continue;
    primes++;
    for (let multiple = n + n; multiple <= limit; multiple += n) composite[multiple] = 1;
  }
  return primes;
}

drive((size) => {
  let total = 0;
  for (let i = 1; i <= size; i++) total += primesUpTo(i * 1000);
  return total;
});
