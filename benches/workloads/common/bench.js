// The driver of a JavaScript workload, which passes its run function to drive.
'use strict';
const { writeSync } = require('fs');

// A 32-bit xorshift generator that gives the same numbers in every language of the comparison.
class Dice {
  state = 19980206;

  roll(sides) {
    let x = this.state;
    x ^= x << 13;
    x ^= x >>> 17;
    x ^= x << 5;
    this.state = x;
    return (x >>> 1) % sides;
  }
}

// Takes SIZE [ROUNDS]; prints each round's nanoseconds on standard error and the answer on standard output.
function drive(run) {
  const [size, rounds = 1] = process.argv.slice(2).map((argument) => parseInt(argument, 10));
  if (size === undefined) {
    writeSync(2, 'usage: main.js SIZE [ROUNDS]\n');
    process.exit(2);
  }
  let answer = 0;
  for (let round = 0; round < rounds; round++) {
    const start = process.hrtime.bigint();
    answer = run(size);
    writeSync(2, `${process.hrtime.bigint() - start}\n`);
  }
  writeSync(1, `${answer}\n`);
}

module.exports = { Dice, drive };
