/** Power iteration finds the spectral norm of a SIZE by SIZE matrix whose entries are computed on demand. */
public final class Main extends Bench {
    static double entry(int i, int j) { return 1.0 / ((i + j) * (i + j + 1) / 2 + i + 1); }

    static double[] product(double[] v, boolean transposed) {
        double[] product = new double[v.length];
        for (int i = 0; i < v.length; i++) {
            double sum = 0.0;
            for (int j = 0; j < v.length; j++) sum += (transposed ? entry(j, i) : entry(i, j)) * v[j];
            product[i] = sum;
        }
        return product;
    }

    static double dot(double[] a, double[] b) {
        double sum = 0.0;
        for (int i = 0; i < a.length; i++) sum += a[i] * b[i];
        return sum;
    }

    long run(int size) {
        double[] v = new double[size], previous = v;
        java.util.Arrays.fill(v, 1.0);
        for (int step = 0; step < 16; step++) {
            previous = v;
            v = product(product(v, false), true);
        }
        return (long) (Math.sqrt(dot(v, previous) / dot(previous, previous)) * 1e15);
    }

    public static void main(String[] arguments) { new Main().drive(arguments); }
}
