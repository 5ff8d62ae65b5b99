// Takes SIZE THREADS. The threads share the work of building, adding up and dropping SIZE lists of 1,000 links.
#include "threads_main.h"

typedef struct Link { int item; struct Link *next; } Link;

static Link *build(int start) {
    Link *head = NULL;
    for (int item = start; item < start + 1000; item++) {
        Link *link = malloc(sizeof *link);
        *link = (Link){item, head};
        head = link;
    }
    return head;
}

static int64_t work(int first, int last) {
    int64_t total = 0;
    for (int start = first; start <= last; start++) {
        for (Link *link = build(start), *next; link; link = next) {
            total += link->item;
            next = link->next;
            free(link);
        }
    }
    return total;
}
