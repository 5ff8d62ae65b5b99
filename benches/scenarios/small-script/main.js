// A script of everyday size, which times start-up: one class, a Map and some output.
'use strict';

class Account {
  constructor(owner) {
    this.owner = owner;
    this.balance = 0;
  }

  deposit(amount) { this.balance += amount; }

  toString() { return `${this.owner}: ${this.balance}`; }
}

const accounts = new Map();
const names = ['Ada', 'Ben', 'Cleo', 'Ada', 'Dev', 'Cleo', 'Ada'];

names.forEach((name, i) => {
  if (!accounts.has(name)) accounts.set(name, new Account(name));
  accounts.get(name).deposit(10 * (i + 1));
});

let total = 0;
for (const account of accounts.values()) {
  console.log(`${account}`);
  total += account.balance;
}
console.log(`total: ${total}`);
