import java.util.function.IntConsumer;

/** Makes SIZE pairs of searches that leave by throwing an exception: out of a loop, and out of a recursive walk. */
public final class Main extends Bench {
    /** Records no stack trace, which would cost more than the search. */
    static final class Found extends RuntimeException {
        final int value;

        Found(int value) {
            super(null, null, false, false);
            this.value = value;
        }
    }

    record Branch(int value, Branch left, Branch right) {
        void forEach(IntConsumer action) {
            action.accept(value);
            if (left == null) return;
            left.forEach(action);
            right.forEach(action);
        }
    }

    static Branch grow(Dice dice, int depth) {
        int value = dice.roll(1000000);
        if (depth == 0) return new Branch(value, null, null);
        return new Branch(value, grow(dice, depth - 1), grow(dice, depth - 1));
    }

    static int searchArray(int[] numbers, int ending) {
        try {
            for (int n : numbers)
                if ((n & 255) == ending) throw new Found(n);
            return 0;
        } catch (Found found) {
            return found.value;
        }
    }

    static int searchTree(Branch tree, int ending) {
        try {
            tree.forEach(n -> {
                if ((n & 255) == ending) throw new Found(n);
            });
            return 0;
        } catch (Found found) {
            return found.value;
        }
    }

    long run(int size) {
        Dice dice = new Dice();
        int[] numbers = new int[512];
        for (int i = 0; i < numbers.length; i++) numbers[i] = dice.roll(1000000);
        Branch tree = grow(dice, 7);
        long total = 0;
        for (int i = 0; i < size; i++) {
            int ending = dice.roll(256);
            total += searchArray(numbers, ending) + searchTree(tree, ending);
        }
        return total;
    }

    public static void main(String[] arguments) { new Main().drive(arguments); }
}
