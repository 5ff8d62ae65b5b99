/** The driver of a Java workload, whose Main subclasses it and supplies run. */
abstract class Bench {
    /** Does the work once and returns its checksum. */
    abstract long run(int size);

    /** Takes SIZE [ROUNDS]; prints each round's nanoseconds on standard error and the answer on standard output. */
    final void drive(String[] arguments) {
        if (arguments.length < 1) {
            System.err.println("usage: Main SIZE [ROUNDS]");
            System.exit(2);
        }
        int size = Integer.parseInt(arguments[0]);
        int rounds = arguments.length > 1 ? Integer.parseInt(arguments[1]) : 1;
        long answer = 0;
        for (int round = 0; round < rounds; round++) {
            long start = System.nanoTime();
            answer = run(size);
            System.err.println(System.nanoTime() - start);
        }
        System.out.println(answer);
    }
}
