// Counts the ways to place SIZE queens by backtracking. To skip mirror images, the first stays on the left.
#include "bench.h"

typedef struct { int width; bool *columns, *rising, *falling; } Board;

static bool is_free(const Board *board, int row, int column) {
    return board->columns[column] && board->rising[row + column] && board->falling[row - column + board->width];
}

static void set_free(Board *board, int row, int column, bool free) {
    board->columns[column] = board->rising[row + column] = board->falling[row - column + board->width] = free;
}

static int solutions(Board *board, int row, int columns) {
    if (row == board->width) return 1;
    int found = 0;
    for (int column = 0; column < columns; column++) {
        if (!is_free(board, row, column)) continue;
        set_free(board, row, column, false);
        found += solutions(board, row + 1, board->width);
        set_free(board, row, column, true);
    }
    return found;
}

static int64_t run(int size) {
    bool flags[5 * size];
    memset(flags, true, sizeof flags);
    Board board = {size, flags, flags + size, flags + 3 * size};
    return solutions(&board, 0, size / 2);
}
