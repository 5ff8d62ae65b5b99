import java.util.ArrayList;
import java.util.List;
import java.util.function.UnaryOperator;

/** Runs SIZE queries over a vector of sales: select, map through a chain of pricing functions, and add up. */
public final class Main extends Bench {
    record Sale(int region, int price) {}

    static final class Pipeline<T> {
        private final List<UnaryOperator<T>> stages = new ArrayList<>();

        void add(UnaryOperator<T> stage) { stages.add(stage); }

        T apply(T value) {
            for (UnaryOperator<T> stage : stages) value = stage.apply(value);
            return value;
        }
    }

    static long answer(List<Sale> sales, int query) {
        int excluded = query % 4, fee = query % 50, percent = 90 + query % 30, cap = 600 + query % 400;
        Pipeline<Integer> pricing = new Pipeline<>();
        pricing.add(price -> price + fee);
        pricing.add(price -> price * percent / 100);
        pricing.add(price -> Math.min(price, cap));
        int revenue = sales.stream()
            .filter(sale -> sale.region != excluded)
            .mapToInt(sale -> pricing.apply(sale.price))
            .sum();
        return revenue + sales.stream().filter(sale -> sale.price > cap).count();
    }

    long run(int size) {
        Dice dice = new Dice();
        List<Sale> sales = new ArrayList<>();
        for (int i = 0; i < 200; i++) sales.add(new Sale(dice.roll(4), dice.roll(1000)));
        long total = 0;
        for (int query = 1; query <= size; query++) total += answer(sales, query);
        return total;
    }

    public static void main(String[] arguments) { new Main().drive(arguments); }
}
