// Counts the words on standard input, character by character. Like Tycoon, it decodes the input as UTF-8.
'use strict';

let words = 0, inWord = false;
process.stdin.setEncoding('utf8');
process.stdin.on('data', (text) => {
  let inside = inWord, found = 0;
  for (let i = 0; i < text.length; i++) {
    const visible = text.charCodeAt(i) > 32;
    if (visible && !inside) found++;
    inside = visible;
  }
  inWord = inside;
  words += found;
});
process.stdin.on('end', () => console.log(words));
