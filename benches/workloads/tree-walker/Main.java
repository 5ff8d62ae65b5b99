/** Interprets a random program of sixteen assignments SIZE times by walking its tree, which has nine kinds of node. */
public final class Main extends Bench {
    abstract static class Node {
        abstract int evaluate(int[] variables);
    }

    static final class Constant extends Node {
        private final int value;

        Constant(int value) { this.value = value; }
        int evaluate(int[] variables) { return value; }
    }

    static final class Load extends Node {
        private final int index;

        Load(int index) { this.index = index; }
        int evaluate(int[] variables) { return variables[index]; }
    }

    abstract static class Binary extends Node {
        Node left, right;
    }

    static final class Add extends Binary {
        int evaluate(int[] variables) { return left.evaluate(variables) + right.evaluate(variables); }
    }

    static final class Subtract extends Binary {
        int evaluate(int[] variables) { return left.evaluate(variables) - right.evaluate(variables); }
    }

    static final class Multiply extends Binary {
        int evaluate(int[] variables) { return left.evaluate(variables) * right.evaluate(variables); }
    }

    static final class Blend extends Binary {
        int evaluate(int[] variables) { return left.evaluate(variables) ^ (right.evaluate(variables) >> 3); }
    }

    static final class Choice extends Binary {
        private final Node condition;

        Choice(Node condition) { this.condition = condition; }

        int evaluate(int[] variables) {
            return (condition.evaluate(variables) & 7) == 0 ? left.evaluate(variables) : right.evaluate(variables);
        }
    }

    static final class Assign extends Node {
        private final int index;
        private final Node source;

        Assign(int index, Node source) {
            this.index = index;
            this.source = source;
        }

        int evaluate(int[] variables) { return variables[index] = source.evaluate(variables); }
    }

    static final class Block extends Node {
        private final Node[] statements;

        Block(Node[] statements) { this.statements = statements; }

        int evaluate(int[] variables) {
            int sum = 0;
            for (Node statement : statements) sum += statement.evaluate(variables);
            return sum;
        }
    }

    static Node expression(Dice dice, int depth) {
        if (depth == 0) return dice.roll(3) == 0 ? new Constant(dice.roll(1000)) : new Load(dice.roll(8));
        Binary node = switch (dice.roll(5)) {
            case 0 -> new Add();
            case 1 -> new Subtract();
            case 2 -> new Multiply();
            case 3 -> new Blend();
            default -> new Choice(expression(dice, depth - 1));
        };
        node.left = expression(dice, depth - 1);
        node.right = expression(dice, depth - 1);
        return node;
    }

    long run(int size) {
        Dice dice = new Dice();
        Node[] statements = new Node[16];
        for (int i = 0; i < 16; i++) statements[i] = new Assign(1 + i % 7, expression(dice, 1 + i % 4));
        Node program = new Block(statements);
        int[] variables = new int[8];
        long total = 0;
        for (int step = 1; step <= size; step++) {
            variables[0] = step;
            total += program.evaluate(variables);
        }
        return total;
    }

    public static void main(String[] arguments) { new Main().drive(arguments); }
}
