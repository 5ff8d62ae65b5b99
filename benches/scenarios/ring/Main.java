/** Allocates SIZE thousand objects, each stored in a ring of 1,000 slots until the next lap replaces it. */
public final class Main extends Bench {
    record Sample(long lap, long position, long low, long high) {}

    long run(int size) {
        Sample[] ring = new Sample[1000];
        for (int lap = 1; lap <= size; lap++)
            for (int i = 0; i < ring.length; i++) ring[i] = new Sample(lap, i, lap - 1, lap + 1);
        long sum = 0;
        for (Sample sample : ring) sum += sample.lap + sample.position + sample.low + sample.high;
        return sum;
    }

    public static void main(String[] arguments) { new Main().drive(arguments); }
}
