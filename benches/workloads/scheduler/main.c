// A scheduler with two priorities runs forty tasks of five kinds, which pass packets around, for SIZE turns.
#include "bench.h"

enum { TASKS = 40, PACKETS = 100, CAPACITY = 128 };

typedef struct { void *items[CAPACITY]; unsigned head, tail; } Queue;

static bool is_empty(const Queue *queue) { return queue->head == queue->tail; }
static void add(Queue *queue, void *item) { queue->items[queue->tail++ % CAPACITY] = item; }
static void *remove_first(Queue *queue) { return queue->items[queue->head++ % CAPACITY]; }

typedef struct { int value; } Packet;
typedef struct { Queue urgent, normal; } Scheduler;
typedef struct Task Task;
typedef struct { bool is_urgent; void (*handle)(Task *, Packet *); } Kind;

// Waits in the scheduler exactly when its inbox is not empty.
struct Task {
    const Kind *kind;
    Scheduler *scheduler;
    Task *next, *other;
    int tally;
    Packet *held;
    Queue inbox;
};

static Packet *new_packet(int value) {
    Packet *packet = malloc(sizeof *packet);
    packet->value = value;
    return packet;
}

static void wake(Scheduler *scheduler, Task *task) {
    add(task->kind->is_urgent ? &scheduler->urgent : &scheduler->normal, task);
}

static void receive(Task *task, Packet *packet) {
    if (is_empty(&task->inbox)) wake(task->scheduler, task);
    add(&task->inbox, packet);
}

static void take_turn(Task *task) {
    Packet *packet = remove_first(&task->inbox);
    if (!is_empty(&task->inbox)) wake(task->scheduler, task);
    task->tally = (task->tally + packet->value) & 0xFFFFFF;
    task->kind->handle(task, packet);
}

static void relay(Task *task, Packet *packet) { receive(task->next, packet); }

static void scramble(Task *task, Packet *packet) {
    packet->value = (packet->value * 75 + 74) & 0xFFFF;
    receive(task->next, packet);
}

static void route(Task *task, Packet *packet) { receive(packet->value & 0x300 ? task->next : task->other, packet); }

static void pair(Task *task, Packet *packet) {
    if (!task->held) {
        task->held = packet;
        return;
    }
    receive(task->next, packet);
    receive(task->other, task->held);
    task->held = NULL;
}

static void reissue(Task *task, Packet *packet) {
    receive(task->next, new_packet((packet->value + task->tally) & 0xFFFF));
    free(packet);
}

static const Kind kinds[] = {{true, relay}, {false, scramble}, {true, route}, {false, pair}, {false, reissue}};

static int64_t run(int size) {
    Dice dice = new_dice();
    Scheduler scheduler = {0};
    Task tasks[TASKS];
    for (int i = 0; i < TASKS; i++) {
        Task *next = &tasks[(i + 1) % TASKS], *other = &tasks[roll(&dice, TASKS)];
        tasks[i] = (Task){.kind = &kinds[i % 5], .scheduler = &scheduler, .next = next, .other = other};
    }
    for (int i = 1; i <= PACKETS; i++) receive(&tasks[i % TASKS], new_packet(roll(&dice, 0x10000)));
    for (int turn = 0; turn < size; turn++)
        take_turn(remove_first(is_empty(&scheduler.urgent) ? &scheduler.normal : &scheduler.urgent));
    int64_t sum = 0;
    for (Task *task = tasks; task < tasks + TASKS; task++) {
        sum += task->tally;
        free(task->held);
        while (!is_empty(&task->inbox)) free(remove_first(&task->inbox));
    }
    return sum;
}
