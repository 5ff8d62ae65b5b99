import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;

/** A scheduler with two priorities runs forty tasks of five kinds, which pass packets around, for SIZE turns. */
public final class Main extends Bench {
    static final class Packet {
        int value;

        Packet(int value) { this.value = value; }
    }

    static final class Scheduler {
        private final ArrayDeque<Task> urgent = new ArrayDeque<>(), normal = new ArrayDeque<>();

        void wake(Task task) { (task.isUrgent() ? urgent : normal).add(task); }
        void runTurn() { (urgent.isEmpty() ? normal : urgent).removeFirst().takeTurn(); }
    }

    /** Waits in the scheduler exactly when its inbox is not empty. */
    abstract static class Task {
        Scheduler scheduler;
        Task next, other;
        int tally;
        private final ArrayDeque<Packet> inbox = new ArrayDeque<>();

        boolean isUrgent() { return false; }
        abstract void handle(Packet packet);

        void receive(Packet packet) {
            if (inbox.isEmpty()) scheduler.wake(this);
            inbox.add(packet);
        }

        void takeTurn() {
            Packet packet = inbox.removeFirst();
            if (!inbox.isEmpty()) scheduler.wake(this);
            tally = (tally + packet.value) & 0xFFFFFF;
            handle(packet);
        }
    }

    static final class Relay extends Task {
        boolean isUrgent() { return true; }
        void handle(Packet packet) { next.receive(packet); }
    }

    static final class Scrambler extends Task {
        void handle(Packet packet) {
            packet.value = (packet.value * 75 + 74) & 0xFFFF;
            next.receive(packet);
        }
    }

    static final class Router extends Task {
        boolean isUrgent() { return true; }
        void handle(Packet packet) { ((packet.value & 0x300) == 0 ? other : next).receive(packet); }
    }

    static final class Pairer extends Task {
        private Packet held;

        void handle(Packet packet) {
            if (held == null) {
                held = packet;
                return;
            }
            next.receive(packet);
            other.receive(held);
            held = null;
        }
    }

    static final class Reissuer extends Task {
        void handle(Packet packet) { next.receive(new Packet((packet.value + tally) & 0xFFFF)); }
    }

    long run(int size) {
        Dice dice = new Dice();
        Scheduler scheduler = new Scheduler();
        List<Task> tasks = new ArrayList<>();
        for (int group = 0; group < 8; group++)
            tasks.addAll(List.of(new Relay(), new Scrambler(), new Router(), new Pairer(), new Reissuer()));
        for (int i = 0; i < tasks.size(); i++) {
            Task task = tasks.get(i);
            task.scheduler = scheduler;
            task.next = tasks.get((i + 1) % tasks.size());
            task.other = tasks.get(dice.roll(tasks.size()));
        }
        for (int i = 1; i <= 100; i++) tasks.get(i % tasks.size()).receive(new Packet(dice.roll(0x10000)));
        for (int turn = 0; turn < size; turn++) scheduler.runTurn();
        long sum = 0;
        for (Task task : tasks) sum += task.tally;
        return sum;
    }

    public static void main(String[] arguments) { new Main().drive(arguments); }
}
