/** Counts the ways to place SIZE queens by backtracking. To skip mirror images, the first stays on the left. */
public final class Main extends Bench {
    static final class Board {
        private final int width;
        private final boolean[] columns, rising, falling;

        Board(int width) {
            this.width = width;
            columns = allFree(width);
            rising = allFree(2 * width);
            falling = allFree(2 * width);
        }

        private static boolean[] allFree(int size) {
            boolean[] flags = new boolean[size];
            java.util.Arrays.fill(flags, true);
            return flags;
        }

        int solutions(int row, int limit) {
            if (row == width) return 1;
            int found = 0;
            for (int column = 0; column < limit; column++) {
                if (!isFree(row, column)) continue;
                setFree(row, column, false);
                found += solutions(row + 1, width);
                setFree(row, column, true);
            }
            return found;
        }

        private boolean isFree(int row, int column) {
            return columns[column] && rising[row + column] && falling[row - column + width];
        }

        private void setFree(int row, int column, boolean free) {
            columns[column] = rising[row + column] = falling[row - column + width] = free;
        }
    }

    long run(int size) { return new Board(size).solutions(0, size / 2); }

    public static void main(String[] arguments) { new Main().drive(arguments); }
}
