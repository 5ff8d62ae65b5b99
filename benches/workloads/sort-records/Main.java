import java.util.ArrayList;
import java.util.List;

/** Sorts SIZE records with the library's stable sort, by weight and then by district. */
public final class Main extends Bench {
    record Parcel(int number, int district, int weight) {}

    long run(int size) {
        Dice dice = new Dice();
        List<Parcel> parcels = new ArrayList<>();
        for (int number = 1; number <= size; number++)
            parcels.add(new Parcel(number, dice.roll(500), dice.roll(100000)));
        parcels.sort((a, b) -> a.weight - b.weight);
        parcels.sort((a, b) -> a.district - b.district);
        int hash = 0;
        for (Parcel parcel : parcels) hash = hash * 31 + parcel.number;
        return hash;
    }

    public static void main(String[] arguments) { new Main().drive(arguments); }
}
