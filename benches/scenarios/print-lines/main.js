// Prints SIZE numbered lines. It gathers them in a buffer, since console.log makes a system call for each.
'use strict';

const size = parseInt(process.argv[2], 10);
let pending = '';
for (let i = 1; i <= size; i++) {
  pending += `line ${i}\n`;
  if (pending.length >= 16384 || i === size) {
    process.stdout.write(pending);
    pending = '';
  }
}
