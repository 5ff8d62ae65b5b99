import java.util.function.IntBinaryOperator;

/** Sorts SIZE integers twice with a quicksort that takes a comparison function: by their low bits, then descending. */
public final class Main extends Bench {
    static void sort(int[] items, int first, int last, IntBinaryOperator compare) {
        if (first >= last) return;
        int pivot = items[(first + last) / 2], low = first, high = last;
        while (low <= high) {
            while (compare.applyAsInt(items[low], pivot) < 0) low++;
            while (compare.applyAsInt(items[high], pivot) > 0) high--;
            if (low <= high) {
                int item = items[low];
                items[low++] = items[high];
                items[high--] = item;
            }
        }
        sort(items, first, high, compare);
        sort(items, low, last, compare);
    }

    static int checksum(int[] items) {
        int hash = 0;
        for (int item : items) hash = hash * 31 + item;
        return hash;
    }

    long run(int size) {
        Dice dice = new Dice();
        int[] items = new int[size];
        for (int i = 0; i < size; i++) items[i] = dice.roll(1000000000);
        sort(items, 0, size - 1, (a, b) -> (a & 0xFFFF) - (b & 0xFFFF));
        long first = checksum(items);
        sort(items, 0, size - 1, (a, b) -> b - a);
        return first + checksum(items);
    }

    public static void main(String[] arguments) { new Main().drive(arguments); }
}
