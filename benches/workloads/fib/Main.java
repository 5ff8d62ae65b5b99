/** The Fibonacci number of SIZE, by double recursion. */
public final class Main extends Bench {
    static int fib(int n) { return n < 2 ? n : fib(n - 1) + fib(n - 2); }

    long run(int size) { return fib(size); }

    public static void main(String[] arguments) { new Main().drive(arguments); }
}
