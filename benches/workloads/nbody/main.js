// A star and five planets move under gravity for SIZE steps. The answer is their energy, scaled.
'use strict';
const { drive } = require('../common/bench.js');

class Body {
  constructor(mass, radius, speed) {
    this.mass = mass;
    this.x = radius;
    this.y = 0;
    this.z = 0;
    this.vx = 0;
    this.vy = speed;
    this.vz = speed * 0.05;
  }

  attract(other, dt) {
    const dx = other.x - this.x, dy = other.y - this.y, dz = other.z - this.z;
    const square = dx * dx + dy * dy + dz * dz;
    const pull = dt / (square * Math.sqrt(square));
    this.accelerate(dx, dy, dz, other.mass * pull);
    other.accelerate(dx, dy, dz, -this.mass * pull);
  }

  accelerate(dx, dy, dz, factor) {
    this.vx += dx * factor;
    this.vy += dy * factor;
    this.vz += dz * factor;
  }

  move(dt) {
    this.x += this.vx * dt;
    this.y += this.vy * dt;
    this.z += this.vz * dt;
  }

  kineticEnergy() { return 0.5 * this.mass * (this.vx * this.vx + this.vy * this.vy + this.vz * this.vz); }

  bindingEnergy(other) {
    const dx = other.x - this.x, dy = other.y - this.y, dz = other.z - this.z;
    return this.mass * other.mass / Math.sqrt(dx * dx + dy * dy + dz * dz);
  }
}

function advance(bodies) {
  for (let i = 0; i < bodies.length; i++)
    for (let j = i + 1; j < bodies.length; j++) bodies[i].attract(bodies[j], 0.01);
  for (const body of bodies) body.move(0.01);
}

drive((size) => {
  const bodies = [new Body(1, 0, 0)];
  for (let i = 1; i <= 5; i++) bodies.push(new Body(0.0001 * i, i * i, 1 / Math.sqrt(i * i)));
  for (let step = 0; step < size; step++) advance(bodies);
  let energy = bodies.reduce((sum, body) => sum + body.kineticEnergy(), 0);
  for (let i = 0; i < bodies.length; i++)
    for (let j = i + 1; j < bodies.length; j++) energy -= bodies[i].bindingEnergy(bodies[j]);
  return Math.trunc(energy * 1e18);
});
