import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.io.Serializable;
import java.util.ArrayList;
import java.util.List;

/** Takes SIZE save FILE, to serialise a list of SIZE small objects, or SIZE load FILE, to print their checksum. */
public final class Main {
    static final int BUFFER_BYTES = 1 << 16;

    static final class Item implements Serializable {
        private static final long serialVersionUID = 1;
        final int id;
        final double weight;
        final String name;

        Item(int id, double weight, String name) {
            this.id = id;
            this.weight = weight;
            this.name = name;
        }

        long mixInto(long sum) {
            int letters = 0;
            for (int i = 0; i < name.length(); i++) letters += name.charAt(i);
            return (sum * 31 + id + (long) (weight * 4) + letters) % 1_000_000_007;
        }
    }

    static void save(int size, String path) throws IOException {
        List<Item> items = new ArrayList<>();
        for (int i = 0; i < size; i++) items.add(new Item(i, i * 0.25, "item" + i));
        long start = System.nanoTime();
        try (var file = new FileOutputStream(path);
                var out = new ObjectOutputStream(new BufferedOutputStream(file, BUFFER_BYTES))) {
            out.writeObject(items);
            out.flush();
            file.getFD().sync();
        }
        System.err.println(System.nanoTime() - start);
    }

    static void load(String path) throws IOException, ClassNotFoundException {
        try (var in = new ObjectInputStream(new BufferedInputStream(new FileInputStream(path), BUFFER_BYTES))) {
            long sum = 0;
            for (Object item : (List<?>) in.readObject()) sum = ((Item) item).mixInto(sum);
            System.out.println(sum);
        }
    }

    public static void main(String[] arguments) throws IOException, ClassNotFoundException {
        if (arguments[1].equals("save")) save(Integer.parseInt(arguments[0]), arguments[2]);
        else load(arguments[2]);
    }
}
