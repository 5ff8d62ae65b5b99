// Counts the ways to place SIZE queens by backtracking. To skip mirror images, the first stays on the left.
'use strict';
const { drive } = require('../common/bench.js');

class Board {
  constructor(width) {
    this.width = width;
    this.columns = new Uint8Array(width).fill(1);
    this.rising = new Uint8Array(2 * width).fill(1);
    this.falling = new Uint8Array(2 * width).fill(1);
  }

  solutions(row, columns) {
    if (row === this.width) return 1;
    let found = 0;
    for (let column = 0; column < columns; column++) {
      if (!this.isFree(row, column)) continue;
      this.setFree(row, column, 0);
      found += this.solutions(row + 1, this.width);
      this.setFree(row, column, 1);
    }
    return found;
  }

  isFree(row, column) {
    return this.columns[column] && this.rising[row + column] && this.falling[row - column + this.width];
  }

  setFree(row, column, free) {
    this.columns[column] = this.rising[row + column] = this.falling[row - column + this.width] = free;
  }
}

drive((size) => new Board(size).solutions(0, size >> 1));
