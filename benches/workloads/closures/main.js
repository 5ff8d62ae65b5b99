// Runs SIZE queries over a vector of sales: select, map through a chain of pricing functions, and add up.
'use strict';
const { Dice, drive } = require('../common/bench.js');

class Pipeline {
  stages = [];

  add(stage) { this.stages.push(stage); }
  apply(start) { return this.stages.reduce((value, stage) => stage(value), start); }
}

function answer(sales, query) {
  const excluded = query % 4, fee = query % 50, percent = 90 + query % 30, cap = 600 + query % 400;
  const pricing = new Pipeline();
  pricing.add((price) => price + fee);
  pricing.add((price) => (price * percent / 100) | 0);
  pricing.add((price) => Math.min(price, cap));
  const revenue = sales
    .filter((sale) => sale.region !== excluded)
    .map((sale) => pricing.apply(sale.price))
    .reduce((sum, price) => sum + price, 0);
  return revenue + sales.reduce((count, sale) => sale.price > cap ? count + 1 : count, 0);
}

drive((size) => {
  const dice = new Dice(), sales = [];
  for (let i = 0; i < 200; i++) sales.push({ region: dice.roll(4), price: dice.roll(1000) });
  let total = 0;
  for (let query = 1; query <= size; query++) total += answer(sales, query);
  return total;
});
