/** Adds up the escape times of a SIZE by SIZE grid over the Mandelbrot set. */
public final class Main extends Bench {
    static int escapeTime(double re, double im) {
        double x = 0.0, y = 0.0;
        int steps = 0;
        while (steps < 200 && x * x + y * y <= 4.0) {
            double nextX = x * x - y * y + re;
            y = 2.0 * x * y + im;
            x = nextX;
            steps++;
        }
        return steps;
    }

    long run(int size) {
        double pitch = 2.5 / size;
        long total = 0;
        for (int row = 0; row < size; row++)
            for (int column = 0; column < size; column++) total += escapeTime(column * pitch - 2.0, row * pitch - 1.25);
        return total;
    }

    public static void main(String[] arguments) { new Main().drive(arguments); }
}
