// Writes a JSON document of SIZE records, then parses it a hundred times into objects and weighs them.
// The parser knows integers and the one-letter escapes; it trusts true, false and null after their first letter.
'use strict';
const { Dice, drive } = require('../common/bench.js');

const SPACE = 32, QUOTE = 34, COMMA = 44, MINUS = 45, ZERO = 48, NINE = 57, COLON = 58, BACKSLASH = 92;
const OPEN_ARRAY = 91, CLOSE_ARRAY = 93, OPEN_OBJECT = 123, CLOSE_OBJECT = 125, F = 102, N = 110, T = 116;

class Parser {
  constructor(text) {
    this.text = text;
    this.position = 0;
  }

  peek() { return this.text.charCodeAt(this.position); }
  atDigit() { return this.peek() >= ZERO && this.peek() <= NINE; }

  skipSpace() {
    while (this.peek() <= SPACE) this.position++;
  }

  accept(c) {
    this.skipSpace();
    if (this.peek() !== c) return false;
    this.position++;
    return true;
  }

  expect(c) {
    if (!this.accept(c)) throw new SyntaxError('malformed JSON');
  }

  value() {
    this.skipSpace();
    switch (this.peek()) {
      case OPEN_OBJECT: return this.object();
      case OPEN_ARRAY: return this.array();
      case QUOTE: return this.quoted();
      case T: this.position += 4; return true;
      case F: this.position += 5; return false;
      case N: this.position += 4; return null;
      default: return this.number();
    }
  }

  object() {
    const members = new Map();
    this.position++;
    if (this.accept(CLOSE_OBJECT)) return members;
    do {
      const name = this.quoted();
      this.expect(COLON);
      members.set(name, this.value());
    } while (this.accept(COMMA));
    this.expect(CLOSE_OBJECT);
    return members;
  }

  array() {
    const items = [];
    this.position++;
    if (this.accept(CLOSE_ARRAY)) return items;
    do items.push(this.value());
    while (this.accept(COMMA));
    this.expect(CLOSE_ARRAY);
    return items;
  }

  quoted() {
    this.expect(QUOTE);
    const start = this.position;
    while (this.peek() !== QUOTE && this.peek() !== BACKSLASH) this.position++;
    let contents = this.text.slice(start, this.position);
    for (; this.peek() !== QUOTE; this.position++) {
      let c = this.text[this.position];
      if (c === '\\') {
        c = this.text[++this.position];
        c = c === 'n' ? '\n' : c === 't' ? '\t' : c;
      }
      contents += c;
    }
    this.position++;
    return contents;
  }

  number() {
    const negative = this.accept(MINUS);
    if (!this.atDigit()) throw new SyntaxError('malformed JSON');
    let magnitude = 0;
    for (; this.atDigit(); this.position++) magnitude = magnitude * 10 + (this.peek() - ZERO);
    return negative ? -magnitude : magnitude;
  }
}

function weight(json) {
  if (typeof json === 'number') return json;
  if (typeof json === 'string') return json.length;
  if (Array.isArray(json)) return json.reduce((sum, item) => sum + weight(item), 1);
  if (!(json instanceof Map)) return json ? 1 : 0;
  let sum = 2;
  json.forEach((member, name) => { sum += name.length + weight(member); });
  return sum;
}

function document(records) {
  const dice = new Dice(), literals = ['true', 'false', 'null'], out = ['['];
  for (let id = 1; id <= records; id++) {
    out.push(`{"id": ${id}, "name": "station ${dice.roll(100000)}`);
    out.push(`", "open": ${literals[dice.roll(3)]}, "readings": [0`);
    for (let i = dice.roll(8); i > 0; i--) out.push(`, ${dice.roll(2000) - 500}`);
    out.push(`], "site": {"floor": ${dice.roll(40)}, "note": "gate \\"B\\"\\nleft"}},\n`);
  }
  out.push('{}]');
  return out.join('');
}

drive((size) => {
  const text = document(size);
  let total = 0;
  for (let i = 0; i < 100; i++) total += weight(new Parser(text).value());
  return total;
});
