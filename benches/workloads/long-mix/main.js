// A generator feeds SIZE 64-bit words to four hashers in turn. All of them keep full-width state in slots.
// V8 compiles BigInts to machine words when they live in typed arrays and every result is cut to 64 bits.
'use strict';
const { drive } = require('../common/bench.js');

class Generator {
  state = BigUint64Array.of(1n, 2n, 3n);

  next() {
    const state = this.state, b = state[1], word = BigInt.asUintN(64, state[0] + b);
    state[2] += 0x9E3779B97F4A7C15n;
    state[0] = b ^ b >> 13n ^ state[2];
    state[1] = word << 27n | word >> 37n;
    return word;
  }
}

class Hasher {
  state = new BigUint64Array(1);

  absorb(word) {
    const mixed = BigInt.asUintN(64, (this.state[0] ^ word) * 0xC6A3B1E957D2408Fn);
    this.state[0] = mixed ^ mixed >> 29n;
  }
}

drive((size) => {
  const generator = new Generator(), hashers = [new Hasher(), new Hasher(), new Hasher(), new Hasher()];
  for (let i = 0; i < size; i++) hashers[i & 3].absorb(generator.next());
  return BigInt.asIntN(64, hashers.reduce((all, hasher) => all ^ hasher.state[0], 0n));
});
