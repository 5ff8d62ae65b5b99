/** A hundred immutable particles, made of immutable vectors, swing around a moving anchor for SIZE steps. */
public final class Main extends Bench {
    record Vec3(double x, double y, double z) {
        Vec3 plus(Vec3 other) { return new Vec3(x + other.x, y + other.y, z + other.z); }
        Vec3 minus(Vec3 other) { return new Vec3(x - other.x, y - other.y, z - other.z); }
        Vec3 times(double factor) { return new Vec3(x * factor, y * factor, z * factor); }
        double dot(Vec3 other) { return x * other.x + y * other.y + z * other.z; }
    }

    record Particle(Vec3 position, Vec3 velocity) {
        Particle pulledTo(Vec3 anchor) {
            Vec3 next = velocity.plus(anchor.minus(position).times(0.01));
            return new Particle(position.plus(next.times(0.01)), next);
        }
    }

    long run(int size) {
        Particle[] particles = new Particle[100];
        for (int i = 0; i < particles.length; i++)
            particles[i] = new Particle(new Vec3(i, 1, 2), new Vec3(0.5, i, 0.25));
        Vec3 anchor = new Vec3(0, 0, 0);
        for (int step = 0; step < size; step++) {
            anchor = anchor.plus(new Vec3(0.0001, 0.0002, 0.0003));
            for (int i = 0; i < particles.length; i++) particles[i] = particles[i].pulledTo(anchor);
        }
        double spread = 0.0;
        for (Particle p : particles) spread += p.position.dot(p.position);
        return (long) (spread * 1e8);
    }

    public static void main(String[] arguments) { new Main().drive(arguments); }
}
