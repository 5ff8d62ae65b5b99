/** A generator feeds SIZE 64-bit words to four hashers in turn. All of them keep full-width state in slots. */
public final class Main extends Bench {
    static final class Generator {
        private long a = 1, b = 2, counter = 3;

        long next() {
            long word = a + b;
            counter += 0x9E3779B97F4A7C15L;
            a = b ^ b >>> 13 ^ counter;
            b = word << 27 | word >>> 37;
            return word;
        }
    }

    static final class Hasher {
        long state;

        void absorb(long word) {
            long mixed = (state ^ word) * 0xC6A3B1E957D2408FL;
            state = mixed ^ mixed >>> 29;
        }
    }

    long run(int size) {
        Generator generator = new Generator();
        Hasher[] hashers = {new Hasher(), new Hasher(), new Hasher(), new Hasher()};
        for (int i = 0; i < size; i++) hashers[i & 3].absorb(generator.next());
        long all = 0;
        for (Hasher hasher : hashers) all ^= hasher.state;
        return all;
    }

    public static void main(String[] arguments) { new Main().drive(arguments); }
}
