/**
 * Flips pancakes for the first SIZE permutations of eleven, in lexicographic order from the middle of the range.
 * The answer holds the total number of flips and the most that one stack took.
 */
public final class Main extends Bench {
    static void swap(int[] items, int i, int j) {
        int item = items[i];
        items[i] = items[j];
        items[j] = item;
    }

    static void reverse(int[] items, int low, int high) {
        while (low < high) swap(items, low++, high--);
    }

    static void advance(int[] order) {
        int last = order.length - 1, pivot = last - 1, larger = last;
        while (order[pivot] > order[pivot + 1]) pivot--;
        while (order[larger] < order[pivot]) larger--;
        swap(order, pivot, larger);
        reverse(order, pivot + 1, last);
    }

    long run(int size) {
        int[] order = new int[11], stack = new int[11];
        for (int i = 0; i < 11; i++) order[i] = (i + 5) % 11;
        long total = 0;
        int most = 0;
        for (int step = 0; step < size; step++) {
            for (int i = 0; i < order.length; i++) stack[i] = order[i];
            int flips = 0;
            for (; stack[0] != 0; flips++) reverse(stack, 0, stack[0]);
            total += flips;
            most = Math.max(most, flips);
            advance(order);
        }
        return total * 100 + most;
    }

    public static void main(String[] arguments) { new Main().drive(arguments); }
}
