// Joins SIZE words from syllables and counts them in one dictionary, and as many numbers in another.
'use strict';
const { Dice, drive } = require('../common/bench.js');

class Histogram {
  counts = new Map();

  add(key) { this.counts.set(key, (this.counts.get(key) ?? 0) + 1); }

  checksum() {
    let sum = this.counts.size;
    for (const count of this.counts.values()) sum += count * count;
    return sum;
  }
}

drive((size) => {
  const rimes = ['a', 'e', 'i', 'o', 'u', 'an', 'el', 'ir', 'os', 'um'];
  const syllables = [...'bdfgklmnprst'].flatMap((onset) => rimes.map((rime) => onset + rime));
  const dice = new Dice(), words = new Histogram(), numbers = new Histogram();
  for (let i = 0; i < size; i++) {
    const first = dice.roll(120), second = dice.roll(120);
    words.add(syllables[first] + syllables[second]);
    numbers.add(first * second * 7919);
  }
  return words.checksum() + numbers.checksum();
});
