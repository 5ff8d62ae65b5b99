/** The sieve of Eratosthenes counts the primes up to each multiple of 1,000, SIZE times. */
public final class Main extends Bench {
    static int primesUpTo(int limit) {
        boolean[] composite = new boolean[limit + 1];
        int primes = 0;
        for (int n = 2; n <= limit; n++) {
            if (composite[n]) continue;
            primes++;
            for (int multiple = n + n; multiple <= limit; multiple += n) composite[multiple] = true;
        }
        return primes;
    }

    long run(int size) {
        long total = 0;
        for (int i = 1; i <= size; i++) total += primesUpTo(i * 1000);
        return total;
    }

    public static void main(String[] arguments) { new Main().drive(arguments); }
}
