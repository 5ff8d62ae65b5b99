// Interprets a random program of sixteen assignments SIZE times by walking its tree, which has nine kinds of node.
#include "bench.h"

enum { STATEMENTS = 16 };

typedef struct Node Node;
typedef uint32_t Evaluate(const Node *, uint32_t *variables);

struct Node {
    Evaluate *evaluate;
    int number;
    Node *left, *right, *condition, **statements;
};

static uint32_t evaluate(const Node *node, uint32_t *v) { return node->evaluate(node, v); }

// Expressions have no effects, so the order of C's operands does not matter.
static uint32_t constant(const Node *node, uint32_t *v) { return node->number; }
static uint32_t load(const Node *node, uint32_t *v) { return v[node->number]; }
static uint32_t add(const Node *node, uint32_t *v) { return evaluate(node->left, v) + evaluate(node->right, v); }
static uint32_t subtract(const Node *node, uint32_t *v) { return evaluate(node->left, v) - evaluate(node->right, v); }
static uint32_t multiply(const Node *node, uint32_t *v) { return evaluate(node->left, v) * evaluate(node->right, v); }
static uint32_t assign(const Node *node, uint32_t *v) { return v[node->number] = evaluate(node->right, v); }

static uint32_t blend(const Node *node, uint32_t *v) {
    return evaluate(node->left, v) ^ ((int32_t)evaluate(node->right, v) >> 3);
}

static uint32_t choice(const Node *node, uint32_t *v) {
    return evaluate(evaluate(node->condition, v) & 7 ? node->right : node->left, v);
}

static uint32_t block(const Node *node, uint32_t *v) {
    uint32_t sum = 0;
    for (int i = 0; i < node->number; i++) sum += evaluate(node->statements[i], v);
    return sum;
}

static Node *new_node(Evaluate *kind, int number) {
    Node *node = malloc(sizeof *node);
    *node = (Node){.evaluate = kind, .number = number};
    return node;
}

static void drop(Node *node) {
    if (!node) return;
    drop(node->left);
    drop(node->right);
    drop(node->condition);
    free(node);
}

static Node *expression(Dice *dice, int depth) {
    static Evaluate *const kinds[] = {add, subtract, multiply, blend, choice};
    if (depth == 0) return roll(dice, 3) == 0 ? new_node(constant, roll(dice, 1000)) : new_node(load, roll(dice, 8));
    Node *node = new_node(kinds[roll(dice, 5)], 0);
    if (node->evaluate == choice) node->condition = expression(dice, depth - 1);
    node->left = expression(dice, depth - 1);
    node->right = expression(dice, depth - 1);
    return node;
}

static int64_t run(int size) {
    Dice dice = new_dice();
    Node *statements[STATEMENTS], program = {.evaluate = block, .number = STATEMENTS, .statements = statements};
    for (int i = 0; i < STATEMENTS; i++) {
        statements[i] = new_node(assign, 1 + i % 7);
        statements[i]->right = expression(&dice, 1 + i % 4);
    }
    uint32_t variables[8] = {0};
    int64_t total = 0;
    for (int step = 1; step <= size; step++) {
        variables[0] = step;
        total += (int32_t)evaluate(&program, variables);
    }
    for (int i = 0; i < STATEMENTS; i++) drop(statements[i]);
    return total;
}
