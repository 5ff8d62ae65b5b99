import java.util.ArrayList;
import java.util.List;

/**
 * Counts the solutions of SIZE random puzzles by propagation and backtracking.
 * A puzzle has eight variables from 0 to 5 and thirty constraints of five kinds, which a hidden solution meets.
 */
public final class Main extends Bench {
    static final class Variable {
        /** One bit for each value that is still possible. */
        int domain = 63;
        final int hidden;
        final List<Constraint> constraints = new ArrayList<>();

        Variable(int hidden) { this.hidden = hidden; }

        /** Keeps only these values and tells the constraints. Returns false on a contradiction. */
        boolean narrow(int values) {
            if (values == domain) return true;
            domain = values;
            if (values == 0) return false;
            for (Constraint constraint : constraints)
                if (!constraint.revise()) return false;
            return true;
        }
    }

    abstract static class Constraint {
        Variable left, right;

        abstract boolean holds(int x, int y);

        boolean revise() {
            int xs = left.domain, ys = right.domain, lefts = 0, rights = 0;
            for (int x = 0; x < 6; x++) {
                if ((xs >> x & 1) == 0) continue;
                for (int y = 0; y < 6; y++) {
                    if ((ys >> y & 1) != 0 && holds(x, y)) {
                        lefts |= 1 << x;
                        rights |= 1 << y;
                    }
                }
            }
            return left.narrow(lefts) && right.narrow(rights & right.domain);
        }
    }

    static final class Different extends Constraint {
        boolean holds(int x, int y) { return x != y; }
    }

    static final class AtMost extends Constraint {
        boolean holds(int x, int y) { return x <= y; }
    }

    static final class Apart extends Constraint {
        boolean holds(int x, int y) { return Math.abs(x - y) >= 2; }
    }

    static final class SameParity extends Constraint {
        boolean holds(int x, int y) { return ((x + y) & 1) == 0; }
    }

    static final class SmallSum extends Constraint {
        boolean holds(int x, int y) { return x + y <= 6; }
    }

    static Variable[] puzzle(Dice dice) {
        Variable[] variables = new Variable[8];
        for (int i = 0; i < 8; i++) variables[i] = new Variable(dice.roll(6));
        for (int added = 0; added < 30;) {
            Constraint constraint = switch (dice.roll(5)) {
                case 0 -> new Different();
                case 1 -> new AtMost();
                case 2 -> new Apart();
                case 3 -> new SameParity();
                default -> new SmallSum();
            };
            int first = dice.roll(8);
            constraint.left = variables[first];
            constraint.right = variables[(first + 1 + dice.roll(7)) % 8];
            if (!constraint.holds(constraint.left.hidden, constraint.right.hidden)) continue;
            constraint.left.constraints.add(constraint);
            constraint.right.constraints.add(constraint);
            added++;
        }
        return variables;
    }

    static int solutions(Variable[] variables, int index) {
        if (index == variables.length) return 1;
        int[] saved = new int[variables.length];
        for (int i = 0; i < saved.length; i++) saved[i] = variables[i].domain;
        int found = 0;
        for (int value = 0; value < 6; value++) {
            if ((saved[index] >> value & 1) == 0) continue;
            if (variables[index].narrow(1 << value)) found += solutions(variables, index + 1);
            for (int i = 0; i < saved.length; i++) variables[i].domain = saved[i];
        }
        return found;
    }

    long run(int size) {
        Dice dice = new Dice();
        long total = 0;
        for (int i = 0; i < size; i++) total += solutions(puzzle(dice), 0);
        return total;
    }

    public static void main(String[] arguments) { new Main().drive(arguments); }
}
