// A star and five planets move under gravity for SIZE steps. The answer is their energy, scaled.
#include "bench.h"
#include <math.h>

enum { COUNT = 6 };

typedef struct { double mass, x, y, z, vx, vy, vz; } Body;

static void accelerate(Body *body, double dx, double dy, double dz, double factor) {
    body->vx += dx * factor;
    body->vy += dy * factor;
    body->vz += dz * factor;
}

static void attract(Body *a, Body *b, double dt) {
    double dx = b->x - a->x, dy = b->y - a->y, dz = b->z - a->z;
    double square = dx * dx + dy * dy + dz * dz;
    double pull = dt / (square * sqrt(square));
    accelerate(a, dx, dy, dz, b->mass * pull);
    accelerate(b, dx, dy, dz, -a->mass * pull);
}

static void move(Body *body, double dt) {
    body->x += body->vx * dt;
    body->y += body->vy * dt;
    body->z += body->vz * dt;
}

static double kinetic_energy(const Body *b) { return 0.5 * b->mass * (b->vx * b->vx + b->vy * b->vy + b->vz * b->vz); }

static double binding_energy(const Body *a, const Body *b) {
    double dx = b->x - a->x, dy = b->y - a->y, dz = b->z - a->z;
    return a->mass * b->mass / sqrt(dx * dx + dy * dy + dz * dz);
}

static int64_t run(int size) {
    Body bodies[COUNT] = {{.mass = 1.0}};
    for (int i = 1; i < COUNT; i++) {
        double radius = i * i, speed = 1.0 / sqrt(radius);
        bodies[i] = (Body){.mass = 0.0001 * i, .x = radius, .vy = speed, .vz = speed * 0.05};
    }
    for (int step = 0; step < size; step++) {
        for (int i = 0; i < COUNT; i++)
            for (int j = i + 1; j < COUNT; j++) attract(&bodies[i], &bodies[j], 0.01);
        for (int i = 0; i < COUNT; i++) move(&bodies[i], 0.01);
    }
    double energy = 0.0;
    for (int i = 0; i < COUNT; i++) energy += kinetic_energy(&bodies[i]);
    for (int i = 0; i < COUNT; i++)
        for (int j = i + 1; j < COUNT; j++) energy -= binding_energy(&bodies[i], &bodies[j]);
    return (int64_t)(energy * 1e18);
}
