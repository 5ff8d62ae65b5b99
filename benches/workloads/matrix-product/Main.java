/** Multiplies a SIZE by SIZE matrix eight times by another, row by row. The answer is the entries' sum, scaled. */
public final class Main extends Bench {
    static double[][] random(int n, Dice dice) {
        double[][] matrix = new double[n][n];
        for (double[] row : matrix)
            for (int j = 0; j < n; j++) row[j] = (double) dice.roll(2000) / (1000 * n);
        return matrix;
    }

    static double[][] multiply(double[][] a, double[][] b) {
        int n = a.length;
        double[][] product = new double[n][n];
        for (int i = 0; i < n; i++) {
            double[] target = product[i];
            for (int k = 0; k < n; k++) {
                double factor = a[i][k];
                double[] source = b[k];
                for (int j = 0; j < n; j++) target[j] += factor * source[j];
            }
        }
        return product;
    }

    long run(int size) {
        Dice dice = new Dice();
        double[][] a = random(size, dice), b = random(size, dice);
        for (int step = 0; step < 8; step++) a = multiply(a, b);
        double sum = 0.0;
        for (double[] row : a)
            for (double x : row) sum += x;
        return (long) (sum * 1e12);
    }

    public static void main(String[] arguments) { new Main().drive(arguments); }
}
