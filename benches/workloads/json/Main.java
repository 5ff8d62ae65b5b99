import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * Writes a JSON document of SIZE records, then parses it a hundred times into objects and weighs them.
 * The parser knows integers and the one-letter escapes; it trusts true, false and null after their first letter.
 */
public final class Main extends Bench {
    interface Json {
        int weight();
    }

    record JsonLiteral(Boolean value) implements Json {
        public int weight() { return value != null && value ? 1 : 0; }
    }

    record JsonNumber(int value) implements Json {
        public int weight() { return value; }
    }

    record JsonString(String value) implements Json {
        public int weight() { return value.length(); }
    }

    record JsonArray(List<Json> items) implements Json {
        public int weight() {
            int sum = 1;
            for (Json item : items) sum += item.weight();
            return sum;
        }
    }

    record JsonObject(Map<String, Json> members) implements Json {
        public int weight() {
            int sum = 2;
            for (var member : members.entrySet()) sum += member.getKey().length() + member.getValue().weight();
            return sum;
        }
    }

    static final class Parser {
        private final String text;
        private int position;

        Parser(String text) { this.text = text; }

        private char peek() { return text.charAt(position); }
        private boolean atDigit() { return peek() >= '0' && peek() <= '9'; }

        private void skipSpace() {
            while (peek() <= ' ') position++;
        }

        private boolean accept(char c) {
            skipSpace();
            if (peek() != c) return false;
            position++;
            return true;
        }

        private void expect(char c) {
            if (!accept(c)) throw new IllegalArgumentException("malformed JSON");
        }

        Json value() {
            skipSpace();
            return switch (peek()) {
                case '{' -> object();
                case '[' -> array();
                case '"' -> new JsonString(quoted());
                case 't' -> literal(true, 4);
                case 'f' -> literal(false, 5);
                case 'n' -> literal(null, 4);
                default -> number();
            };
        }

        private Json object() {
            Map<String, Json> members = new HashMap<>();
            position++;
            if (!accept('}')) {
                do {
                    String name = quoted();
                    expect(':');
                    members.put(name, value());
                } while (accept(','));
                expect('}');
            }
            return new JsonObject(members);
        }

        private Json array() {
            List<Json> items = new ArrayList<>();
            position++;
            if (!accept(']')) {
                do items.add(value());
                while (accept(','));
                expect(']');
            }
            return new JsonArray(items);
        }

        private String quoted() {
            expect('"');
            int start = position;
            while (peek() != '"' && peek() != '\\') position++;
            String plain = text.substring(start, position);
            String contents = peek() == '"' ? plain : escaped(plain);
            position++;
            return contents;
        }

        private String escaped(String prefix) {
            StringBuilder out = new StringBuilder(prefix);
            for (; peek() != '"'; position++) {
                char c = peek();
                if (c == '\\') {
                    position++;
                    c = peek() == 'n' ? '\n' : peek() == 't' ? '\t' : peek();
                }
                out.append(c);
            }
            return out.toString();
        }

        private Json literal(Boolean value, int length) {
            position += length;
            return new JsonLiteral(value);
        }

        private Json number() {
            boolean negative = accept('-');
            if (!atDigit()) throw new IllegalArgumentException("malformed JSON");
            int magnitude = 0;
            for (; atDigit(); position++) magnitude = magnitude * 10 + (peek() - '0');
            return new JsonNumber(negative ? -magnitude : magnitude);
        }
    }

    static String document(int records) {
        Dice dice = new Dice();
        String[] literals = {"true", "false", "null"};
        StringBuilder out = new StringBuilder("[");
        for (int id = 1; id <= records; id++) {
            out.append("{\"id\": ").append(id).append(", \"name\": \"station ").append(dice.roll(100000));
            out.append("\", \"open\": ").append(literals[dice.roll(3)]).append(", \"readings\": [0");
            for (int i = dice.roll(8); i > 0; i--) out.append(", ").append(dice.roll(2000) - 500);
            out.append("], \"site\": {\"floor\": ").append(dice.roll(40));
            out.append(", \"note\": \"gate \\\"B\\\"\\nleft\"}},\n");
        }
        return out.append("{}]").toString();
    }

    long run(int size) {
        String text = document(size);
        long total = 0;
        for (int i = 0; i < 100; i++) total += new Parser(text).value().weight();
        return total;
    }

    public static void main(String[] arguments) { new Main().drive(arguments); }
}
