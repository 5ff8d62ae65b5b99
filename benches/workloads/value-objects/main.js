// A hundred immutable particles, made of immutable vectors, swing around a moving anchor for SIZE steps.
'use strict';
const { drive } = require('../common/bench.js');

class Vec3 {
  constructor(x, y, z) {
    this.x = x;
    this.y = y;
    this.z = z;
  }

  plus(other) { return new Vec3(this.x + other.x, this.y + other.y, this.z + other.z); }
  minus(other) { return new Vec3(this.x - other.x, this.y - other.y, this.z - other.z); }
  times(factor) { return new Vec3(this.x * factor, this.y * factor, this.z * factor); }
  dot(other) { return this.x * other.x + this.y * other.y + this.z * other.z; }
}

class Particle {
  constructor(position, velocity) {
    this.position = position;
    this.velocity = velocity;
  }

  pulledTo(anchor) {
    const velocity = this.velocity.plus(anchor.minus(this.position).times(0.01));
    return new Particle(this.position.plus(velocity.times(0.01)), velocity);
  }
}

drive((size) => {
  const particles = Array.from({ length: 100 }, (_, i) => new Particle(new Vec3(i, 1, 2), new Vec3(0.5, i, 0.25)));
  let anchor = new Vec3(0, 0, 0);
  for (let step = 0; step < size; step++) {
    anchor = anchor.plus(new Vec3(0.0001, 0.0002, 0.0003));
    for (let i = 0; i < particles.length; i++) particles[i] = particles[i].pulledTo(anchor);
  }
  return Math.trunc(particles.reduce((sum, p) => sum + p.position.dot(p.position), 0) * 1e8);
});
