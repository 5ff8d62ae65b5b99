/** A star and five planets move under gravity for SIZE steps. The answer is their energy, scaled. */
public final class Main extends Bench {
    static final class Body {
        final double mass;
        double x, y, z, vx, vy, vz;

        Body(double mass, double radius, double speed) {
            this.mass = mass;
            x = radius;
            vy = speed;
            vz = speed * 0.05;
        }

        void attract(Body other, double dt) {
            double dx = other.x - x, dy = other.y - y, dz = other.z - z;
            double square = dx * dx + dy * dy + dz * dz;
            double pull = dt / (square * Math.sqrt(square));
            accelerate(dx, dy, dz, other.mass * pull);
            other.accelerate(dx, dy, dz, -mass * pull);
        }

        void accelerate(double dx, double dy, double dz, double factor) {
            vx += dx * factor;
            vy += dy * factor;
            vz += dz * factor;
        }

        void move(double dt) {
            x += vx * dt;
            y += vy * dt;
            z += vz * dt;
        }

        double kineticEnergy() { return 0.5 * mass * (vx * vx + vy * vy + vz * vz); }

        double bindingEnergy(Body other) {
            double dx = other.x - x, dy = other.y - y, dz = other.z - z;
            return mass * other.mass / Math.sqrt(dx * dx + dy * dy + dz * dz);
        }
    }

    static void advance(Body[] bodies) {
        for (int i = 0; i < bodies.length; i++)
            for (int j = i + 1; j < bodies.length; j++) bodies[i].attract(bodies[j], 0.01);
        for (Body body : bodies) body.move(0.01);
    }

    long run(int size) {
        Body[] bodies = new Body[6];
        bodies[0] = new Body(1.0, 0.0, 0.0);
        for (int i = 1; i < bodies.length; i++) bodies[i] = new Body(0.0001 * i, i * i, 1.0 / Math.sqrt(i * i));
        for (int step = 0; step < size; step++) advance(bodies);
        double energy = 0.0;
        for (Body body : bodies) energy += body.kineticEnergy();
        for (int i = 0; i < bodies.length; i++)
            for (int j = i + 1; j < bodies.length; j++) energy -= bodies[i].bindingEnergy(bodies[j]);
        return (long) (energy * 1e18);
    }

    public static void main(String[] arguments) { new Main().drive(arguments); }
}
