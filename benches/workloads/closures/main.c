// Runs SIZE queries over a vector of sales: select, map through a chain of pricing functions, and add up.
// A closure is a function pointer with the value that it captured.
#include "bench.h"

enum { SALES = 200 };

typedef struct { int region, price; } Sale;
typedef struct { int (*call)(int captured, int value); int captured; } Stage;
typedef struct { Stage stages[4]; int size; } Pipeline;
typedef struct { bool (*call)(int captured, const Sale *); int captured; } Predicate;

static void add(Pipeline *pipeline, Stage stage) { pipeline->stages[pipeline->size++] = stage; }

static int apply(const Pipeline *pipeline, int value) {
    for (int i = 0; i < pipeline->size; i++) value = pipeline->stages[i].call(pipeline->stages[i].captured, value);
    return value;
}

static int sum_selected(const Sale *sales, Predicate selects, const Pipeline *pricing) {
    int sum = 0;
    for (int i = 0; i < SALES; i++)
        if (selects.call(selects.captured, &sales[i])) sum += apply(pricing, sales[i].price);
    return sum;
}

static int count(const Sale *sales, Predicate counts) {
    int found = 0;
    for (int i = 0; i < SALES; i++) found += counts.call(counts.captured, &sales[i]);
    return found;
}

static int add_fee(int fee, int price) { return price + fee; }
static int scale(int percent, int price) { return price * percent / 100; }
static int limit(int cap, int price) { return price < cap ? price : cap; }
static bool is_outside(int region, const Sale *sale) { return sale->region != region; }
static bool is_above(int cap, const Sale *sale) { return sale->price > cap; }

static int answer(const Sale *sales, int query) {
    int cap = 600 + query % 400;
    Pipeline pricing = {0};
    add(&pricing, (Stage){add_fee, query % 50});
    add(&pricing, (Stage){scale, 90 + query % 30});
    add(&pricing, (Stage){limit, cap});
    return sum_selected(sales, (Predicate){is_outside, query % 4}, &pricing) + count(sales, (Predicate){is_above, cap});
}

static int64_t run(int size) {
    Dice dice = new_dice();
    Sale sales[SALES];
    for (int i = 0; i < SALES; i++) {
        sales[i].region = roll(&dice, 4);
        sales[i].price = roll(&dice, 1000);
    }
    int64_t total = 0;
    for (int query = 1; query <= size; query++) total += answer(sales, query);
    return total;
}
