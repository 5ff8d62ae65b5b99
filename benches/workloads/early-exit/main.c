// Makes SIZE pairs of searches that leave early: out of a loop by return, and out of a recursive walk by longjmp.
#include "bench.h"
#include <setjmp.h>

enum { NUMBERS = 512 };

typedef struct Branch { int value; struct Branch *left, *right; } Branch;
typedef struct { int ending; volatile int found; jmp_buf exit; } Search;

static Branch *grow(Dice *dice, int depth) {
    Branch *branch = malloc(sizeof *branch);
    branch->value = roll(dice, 1000000);
    branch->left = depth > 0 ? grow(dice, depth - 1) : NULL;
    branch->right = depth > 0 ? grow(dice, depth - 1) : NULL;
    return branch;
}

static void drop(Branch *branch) {
    if (!branch) return;
    drop(branch->left);
    drop(branch->right);
    free(branch);
}

static void walk(const Branch *branch, void (*action)(Search *, int), Search *search) {
    action(search, branch->value);
    if (!branch->left) return;
    walk(branch->left, action, search);
    walk(branch->right, action, search);
}

static void test(Search *search, int n) {
    if ((n & 255) != search->ending) return;
    search->found = n;
    _longjmp(search->exit, 1);
}

static int search_array(const int *numbers, int ending) {
    for (int i = 0; i < NUMBERS; i++)
        if ((numbers[i] & 255) == ending) return numbers[i];
    return 0;
}

static int search_tree(const Branch *tree, int ending) {
    Search search;
    search.ending = ending;
    if (_setjmp(search.exit)) return search.found;
    walk(tree, test, &search);
    return 0;
}

static int64_t run(int size) {
    Dice dice = new_dice();
    int numbers[NUMBERS];
    for (int i = 0; i < NUMBERS; i++) numbers[i] = roll(&dice, 1000000);
    Branch *tree = grow(&dice, 7);
    int64_t total = 0;
    for (int i = 0; i < size; i++) {
        int ending = roll(&dice, 256);
        total += search_array(numbers, ending) + search_tree(tree, ending);
    }
    drop(tree);
    return total;
}
