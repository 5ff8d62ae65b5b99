/** A 32-bit xorshift generator that gives the same numbers in every language of the comparison. */
final class Dice {
    private int state = 19980206;

    /** Returns a number from 0 to sides - 1. */
    int roll(int sides) {
        int x = state;
        x ^= x << 13;
        x ^= x >>> 17;
        x ^= x << 5;
        state = x;
        return (x >>> 1) % sides;
    }
}
