/** Keeps one tree of depth SIZE alive while building and dropping others, about as many nodes at each depth. */
public final class Main extends Bench {
    record Tree(Tree left, Tree right) {
        static Tree build(int depth) {
            return depth > 0 ? new Tree(build(depth - 1), build(depth - 1)) : new Tree(null, null);
        }

        int nodes() { return left == null ? 1 : 1 + left.nodes() + right.nodes(); }
    }

    long run(int size) {
        Tree kept = Tree.build(size);
        long total = 0;
        for (int depth = 2; depth <= size; depth++)
            for (int i = 0; i < 1 << (size - depth); i++) total += Tree.build(depth).nodes();
        return total + kept.nodes();
    }

    public static void main(String[] arguments) { new Main().drive(arguments); }
}
