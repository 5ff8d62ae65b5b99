// A scheduler with two priorities runs forty tasks of five kinds, which pass packets around, for SIZE turns.
'use strict';
const { Dice, drive } = require('../common/bench.js');

// A ring with room for every packet or task, since an array's shift is slow.
class Queue {
  items = new Array(128).fill(null);
  head = 0;
  tail = 0;

  isEmpty() { return this.head === this.tail; }
  add(item) { this.items[this.tail++ & 127] = item; }
  removeFirst() { return this.items[this.head++ & 127]; }
}

class Scheduler {
  urgent = new Queue();
  normal = new Queue();

  wake(task) { (task.isUrgent() ? this.urgent : this.normal).add(task); }
  runTurn() { (this.urgent.isEmpty() ? this.normal : this.urgent).removeFirst().takeTurn(); }
}

// Waits in the scheduler exactly when its inbox is not empty.
class Task {
  scheduler = null;
  next = null;
  other = null;
  tally = 0;
  inbox = new Queue();

  isUrgent() { return false; }

  receive(packet) {
    if (this.inbox.isEmpty()) this.scheduler.wake(this);
    this.inbox.add(packet);
  }

  takeTurn() {
    const packet = this.inbox.removeFirst();
    if (!this.inbox.isEmpty()) this.scheduler.wake(this);
    this.tally = (this.tally + packet.value) & 0xFFFFFF;
    this.handle(packet);
  }
}

class Relay extends Task {
  isUrgent() { return true; }
  handle(packet) { this.next.receive(packet); }
}

class Scrambler extends Task {
  handle(packet) {
    packet.value = (packet.value * 75 + 74) & 0xFFFF;
    this.next.receive(packet);
  }
}

class Router extends Task {
  isUrgent() { return true; }
  handle(packet) { ((packet.value & 0x300) === 0 ? this.other : this.next).receive(packet); }
}

class Pairer extends Task {
  held = null;

  handle(packet) {
    if (this.held === null) {
      this.held = packet;
      return;
    }
    this.next.receive(packet);
    this.other.receive(this.held);
    this.held = null;
  }
}

class Reissuer extends Task {
  handle(packet) { this.next.receive({ value: (packet.value + this.tally) & 0xFFFF }); }
}

drive((size) => {
  const dice = new Dice(), scheduler = new Scheduler(), tasks = [];
  for (let group = 0; group < 8; group++)
    tasks.push(new Relay(), new Scrambler(), new Router(), new Pairer(), new Reissuer());
  tasks.forEach((task, i) => {
    task.scheduler = scheduler;
    task.next = tasks[(i + 1) % tasks.length];
    task.other = tasks[dice.roll(tasks.length)];
  });
  for (let i = 1; i <= 100; i++) tasks[i % tasks.length].receive({ value: dice.roll(0x10000) });
  for (let turn = 0; turn < size; turn++) scheduler.runTurn();
  return tasks.reduce((sum, task) => sum + task.tally, 0);
});
