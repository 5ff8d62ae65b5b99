// Counts how often each word occurs on standard input, line by line.
// Prints the number of different words and the highest count.
'use strict';

const counts = new Map();
require('readline')
  .createInterface({ input: process.stdin, crlfDelay: Infinity })
  .on('line', (line) => {
    for (const word of line.split(' ')) counts.set(word, (counts.get(word) ?? 0) + 1);
  })
  .on('close', () => {
    let highest = 0;
    for (const count of counts.values()) highest = Math.max(highest, count);
    console.log(`${counts.size} ${highest}`);
  });
