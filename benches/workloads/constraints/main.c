// Counts the solutions of SIZE random puzzles by propagation and backtracking.
// A puzzle has eight variables from 0 to 5 and thirty constraints of five kinds, which a hidden solution meets.
#include "bench.h"

enum { VARIABLES = 8, VALUES = 6, CONSTRAINTS = 30 };

typedef struct Constraint Constraint;
typedef bool Relation(int, int);

// The domain has one bit for each value that is still possible.
typedef struct { int domain, hidden, count; Constraint *constraints[CONSTRAINTS]; } Variable;
struct Constraint { Relation *holds; Variable *left, *right; };

static bool revise(const Constraint *constraint);

// Keeps only these values and tells the constraints. Returns false on a contradiction.
static bool narrow(Variable *variable, int values) {
    if (values == variable->domain) return true;
    variable->domain = values;
    if (values == 0) return false;
    for (int i = 0; i < variable->count; i++)
        if (!revise(variable->constraints[i])) return false;
    return true;
}

static bool revise(const Constraint *constraint) {
    int xs = constraint->left->domain, ys = constraint->right->domain, lefts = 0, rights = 0;
    for (int x = 0; x < VALUES; x++) {
        if (!(xs >> x & 1)) continue;
        for (int y = 0; y < VALUES; y++) {
            if (ys >> y & 1 && constraint->holds(x, y)) {
                lefts |= 1 << x;
                rights |= 1 << y;
            }
        }
    }
    return narrow(constraint->left, lefts) && narrow(constraint->right, rights & constraint->right->domain);
}

static bool different(int x, int y) { return x != y; }
static bool at_most(int x, int y) { return x <= y; }
static bool apart(int x, int y) { return abs(x - y) >= 2; }
static bool same_parity(int x, int y) { return ((x + y) & 1) == 0; }
static bool small_sum(int x, int y) { return x + y <= 6; }

static void make_puzzle(Dice *dice, Variable *variables, Constraint *constraints) {
    static Relation *const kinds[] = {different, at_most, apart, same_parity, small_sum};
    for (int i = 0; i < VARIABLES; i++) variables[i] = (Variable){.domain = 63, .hidden = roll(dice, VALUES)};
    for (int added = 0; added < CONSTRAINTS;) {
        Relation *holds = kinds[roll(dice, 5)];
        int first = roll(dice, VARIABLES);
        Variable *left = &variables[first], *right = &variables[(first + 1 + roll(dice, VARIABLES - 1)) % VARIABLES];
        if (!holds(left->hidden, right->hidden)) continue;
        constraints[added] = (Constraint){holds, left, right};
        left->constraints[left->count++] = right->constraints[right->count++] = &constraints[added++];
    }
}

static int solutions(Variable *variables, int index) {
    if (index == VARIABLES) return 1;
    int saved[VARIABLES], found = 0;
    for (int i = 0; i < VARIABLES; i++) saved[i] = variables[i].domain;
    for (int value = 0; value < VALUES; value++) {
        if (!(saved[index] >> value & 1)) continue;
        if (narrow(&variables[index], 1 << value)) found += solutions(variables, index + 1);
        for (int i = 0; i < VARIABLES; i++) variables[i].domain = saved[i];
    }
    return found;
}

static int64_t run(int size) {
    Dice dice = new_dice();
    int64_t total = 0;
    for (int i = 0; i < size; i++) {
        Variable variables[VARIABLES];
        Constraint constraints[CONSTRAINTS];
        make_puzzle(&dice, variables, constraints);
        total += solutions(variables, 0);
    }
    return total;
}
