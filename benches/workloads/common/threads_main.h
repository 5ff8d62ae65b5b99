// The driver of a threaded C program, which includes this file and defines work.
// Takes SIZE THREADS, gives each thread an equal part of 1 to SIZE, and prints the sum of their answers.
#include <inttypes.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

static int64_t work(int first, int last);

typedef struct { pthread_t thread; int first, last; int64_t answer; } Part;

static void *run_part(void *argument) {
    Part *part = argument;
    part->answer = work(part->first, part->last);
    return NULL;
}

int main(int argc, char **argv) {
    if (argc < 3 || atoi(argv[2]) < 1) {
        fprintf(stderr, "usage: %s SIZE THREADS\n", argv[0]);
        return 2;
    }
    int size = atoi(argv[1]), count = atoi(argv[2]);
    Part parts[count];
    for (int i = 0; i < count; i++) {
        parts[i] = (Part){.first = size * i / count + 1, .last = size * (i + 1) / count};
        if (pthread_create(&parts[i].thread, NULL, run_part, &parts[i])) return 1;
    }
    int64_t total = 0;
    for (int i = 0; i < count; i++) {
        pthread_join(parts[i].thread, NULL);
        total += parts[i].answer;
    }
    printf("%" PRId64 "\n", total);
    return 0;
}
