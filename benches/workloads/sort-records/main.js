// Sorts SIZE records with the library's stable sort, by weight and then by district.
'use strict';
const { Dice, drive } = require('../common/bench.js');

drive((size) => {
  const dice = new Dice(), parcels = [];
  for (let number = 1; number <= size; number++)
    parcels.push({ number, district: dice.roll(500) | 0, weight: dice.roll(100000) | 0 });
  parcels.sort((a, b) => a.weight - b.weight);
  parcels.sort((a, b) => a.district - b.district);
  return parcels.reduce((hash, parcel) => (Math.imul(hash, 31) + parcel.number) | 0, 0);
});
