import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Joins SIZE words from syllables and counts them in one dictionary, and as many numbers in another. */
public final class Main extends Bench {
    static final class Histogram<K> {
        private final Map<K, Integer> counts = new HashMap<>();

        void add(K key) { counts.merge(key, 1, Integer::sum); }

        long checksum() {
            long sum = counts.size();
            for (long count : counts.values()) sum += count * count;
            return sum;
        }
    }

    long run(int size) {
        List<String> syllables = new ArrayList<>();
        for (char onset : "bdfgklmnprst".toCharArray())
            for (String rime : List.of("a", "e", "i", "o", "u", "an", "el", "ir", "os", "um"))
                syllables.add(String.valueOf(onset).concat(rime));
        Dice dice = new Dice();
        Histogram<String> words = new Histogram<>();
        Histogram<Integer> numbers = new Histogram<>();
        for (int i = 0; i < size; i++) {
            int first = dice.roll(120), second = dice.roll(120);
            words.add(syllables.get(first).concat(syllables.get(second)));
            numbers.add(first * second * 7919);
        }
        return words.checksum() + numbers.checksum();
    }

    public static void main(String[] arguments) { new Main().drive(arguments); }
}
