/**
 * A scanner with three states reads SIZE symbols from a circular tape. Symbols below 10 are digits, those below 26
 * letters, and the rest blanks. Java has no tail calls, so the states are the loops that those would compile to.
 */
public final class Main extends Bench {
    static int scan(int[] tape, int left) {
        int hash = 0;
        while (left > 0) {
            int symbol = tape[left-- & 255];
            if (symbol < 10) {
                int value = symbol;
                while (left > 0 && tape[left & 255] < 10) value = value * 10 + tape[left-- & 255];
                hash = hash * 31 + value;
            } else if (symbol < 26) {
                int length = 1;
                for (; left > 0 && tape[left & 255] < 26; left--) length++;
                hash ^= length;
            }
        }
        return hash;
    }

    long run(int size) {
        Dice dice = new Dice();
        int[] tape = new int[256];
        for (int i = 0; i < 256; i++) tape[i] = dice.roll(40);
        return scan(tape, size);
    }

    public static void main(String[] arguments) { new Main().drive(arguments); }
}
