// Keeps one tree of depth SIZE alive while building and dropping others, about as many nodes at each depth.
// Nodes are recycled through a free list, which is several times faster than malloc and free.
#include "bench.h"

typedef struct Tree { struct Tree *left, *right; } Tree;

static Tree *unused;

static void release(Tree *node) {
    node->left = unused;
    unused = node;
}

static Tree *allocate(void) {
    if (!unused) {
        Tree *block = malloc(1024 * sizeof(Tree));
        for (int i = 1023; i >= 0; i--) release(&block[i]);
    }
    Tree *node = unused;
    unused = node->left;
    return node;
}

static Tree *build(int depth) {
    Tree *tree = allocate();
    tree->left = depth > 0 ? build(depth - 1) : NULL;
    tree->right = depth > 0 ? build(depth - 1) : NULL;
    return tree;
}

static int nodes(const Tree *tree) { return tree->left ? 1 + nodes(tree->left) + nodes(tree->right) : 1; }

static void drop(Tree *tree) {
    if (tree->left) {
        drop(tree->right);
        drop(tree->left);
    }
    release(tree);
}

static int64_t run(int size) {
    Tree *kept = build(size);
    int64_t total = 0;
    for (int depth = 2; depth <= size; depth++) {
        for (int i = 0; i < 1 << (size - depth); i++) {
            Tree *tree = build(depth);
            total += nodes(tree);
            drop(tree);
        }
    }
    total += nodes(kept);
    drop(kept);
    return total;
}
