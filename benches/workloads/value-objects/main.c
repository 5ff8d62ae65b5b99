// A hundred immutable particles, made of immutable vectors, swing around a moving anchor for SIZE steps.
// C passes and stores such values without allocating.
#include "bench.h"

enum { COUNT = 100 };

typedef struct { double x, y, z; } Vec3;
typedef struct { Vec3 position, velocity; } Particle;

static Vec3 plus(Vec3 a, Vec3 b) { return (Vec3){a.x + b.x, a.y + b.y, a.z + b.z}; }
static Vec3 minus(Vec3 a, Vec3 b) { return (Vec3){a.x - b.x, a.y - b.y, a.z - b.z}; }
static Vec3 times(Vec3 a, double factor) { return (Vec3){a.x * factor, a.y * factor, a.z * factor}; }
static double dot(Vec3 a, Vec3 b) { return a.x * b.x + a.y * b.y + a.z * b.z; }

static Particle pulled_to(Particle p, Vec3 anchor) {
    Vec3 velocity = plus(p.velocity, times(minus(anchor, p.position), 0.01));
    return (Particle){plus(p.position, times(velocity, 0.01)), velocity};
}

static int64_t run(int size) {
    Particle particles[COUNT];
    for (int i = 0; i < COUNT; i++) particles[i] = (Particle){{i, 1.0, 2.0}, {0.5, i, 0.25}};
    Vec3 anchor = {0.0, 0.0, 0.0};
    for (int step = 0; step < size; step++) {
        anchor = plus(anchor, (Vec3){0.0001, 0.0002, 0.0003});
        for (int i = 0; i < COUNT; i++) particles[i] = pulled_to(particles[i], anchor);
    }
    double spread = 0.0;
    for (int i = 0; i < COUNT; i++) spread += dot(particles[i].position, particles[i].position);
    return (int64_t)(spread * 1e8);
}
