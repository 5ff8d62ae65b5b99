// Writes a JSON document of SIZE records, then parses it a hundred times into objects and weighs them.
// The parser knows integers and the one-letter escapes; it trusts true, false and null after their first letter.
#include "bench.h"
#include "table.h"

typedef struct { char *chars; int length; } Text;

typedef struct Json {
    enum { LITERAL, NUMBER, STRING, ARRAY, OBJECT } kind;
    union {
        int number;
        Text string;
        struct { struct Json **items; int size, capacity; };
        Table members;
    };
} Json;

typedef struct { const char *at; } Parser;

static void malformed(void) {
    fputs("malformed JSON\n", stderr);
    exit(1);
}

static bool is_digit(char c) { return c >= '0' && c <= '9'; }

static void skip_space(Parser *parser) {
    while (*parser->at && *parser->at <= ' ') parser->at++;
}

static bool accept(Parser *parser, char c) {
    skip_space(parser);
    if (*parser->at != c) return false;
    parser->at++;
    return true;
}

static void expect(Parser *parser, char c) {
    if (!accept(parser, c)) malformed();
}

static Text quoted(Parser *parser) {
    expect(parser, '"');
    const char *end = parser->at;
    while (*end != '"') end += *end == '\\' ? 2 : 1;
    Text text = {malloc(end - parser->at + 1), 0};
    for (const char *at = parser->at; at < end; at++) {
        char c = *at;
        if (c == '\\') c = *++at == 'n' ? '\n' : *at == 't' ? '\t' : *at;
        text.chars[text.length++] = c;
    }
    parser->at = end + 1;
    return text;
}

static Json *value(Parser *parser);

static void parse_object(Parser *parser, Json *json) {
    *json = (Json){.kind = OBJECT, .members = {0}};
    parser->at++;
    if (accept(parser, '}')) return;
    do {
        Text name = quoted(parser);
        expect(parser, ':');
        table_entry(&json->members, name.chars, name.length)->pointer = value(parser);
        free(name.chars);
    } while (accept(parser, ','));
    expect(parser, '}');
}

static void parse_array(Parser *parser, Json *json) {
    *json = (Json){.kind = ARRAY, .items = NULL};
    parser->at++;
    if (accept(parser, ']')) return;
    do {
        if (json->size == json->capacity) {
            json->capacity = json->capacity ? json->capacity * 2 : 8;
            json->items = realloc(json->items, json->capacity * sizeof(Json *));
        }
        json->items[json->size++] = value(parser);
    } while (accept(parser, ','));
    expect(parser, ']');
}

static int number(Parser *parser) {
    bool negative = accept(parser, '-');
    if (!is_digit(*parser->at)) malformed();
    int magnitude = 0;
    while (is_digit(*parser->at)) magnitude = magnitude * 10 + (*parser->at++ - '0');
    return negative ? -magnitude : magnitude;
}

static Json *value(Parser *parser) {
    skip_space(parser);
    Json *json = malloc(sizeof *json);
    char c = *parser->at;
    switch (c) {
    case '{': parse_object(parser, json); break;
    case '[': parse_array(parser, json); break;
    case '"': *json = (Json){.kind = STRING, .string = quoted(parser)}; break;
    case 't': case 'f': case 'n':
        *json = (Json){.kind = LITERAL, .number = c};
        parser->at += c == 'f' ? 5 : 4;
        break;
    default: *json = (Json){.kind = NUMBER, .number = number(parser)};
    }
    return json;
}

static int weight(const Json *json) {
    int sum = 0;
    switch (json->kind) {
    case LITERAL: return json->number == 't';
    case NUMBER: return json->number;
    case STRING: return json->string.length;
    case ARRAY:
        for (int i = 0; i < json->size; i++) sum += weight(json->items[i]);
        return sum + 1;
    default:
        for (uint32_t i = 0; i < json->members.capacity; i++) {
            const Entry *entry = &json->members.entries[i];
            if (entry->key) sum += entry->length + weight(entry->pointer);
        }
        return sum + 2;
    }
}

static void drop(Json *json) {
    if (json->kind == STRING) {
        free(json->string.chars);
    } else if (json->kind == ARRAY) {
        for (int i = 0; i < json->size; i++) drop(json->items[i]);
        free(json->items);
    } else if (json->kind == OBJECT) {
        for (uint32_t i = 0; i < json->members.capacity; i++)
            if (json->members.entries[i].key) drop(json->members.entries[i].pointer);
        table_free(&json->members);
    }
    free(json);
}

static char *document(int records) {
    static const char *const literals[] = {"true", "false", "null"};
    Dice dice = new_dice();
    char *text = malloc(records * 256 + 8), *out = text;
    out += sprintf(out, "[");
    for (int id = 1; id <= records; id++) {
        out += sprintf(out, "{\"id\": %d, \"name\": \"station %d", id, roll(&dice, 100000));
        out += sprintf(out, "\", \"open\": %s, \"readings\": [0", literals[roll(&dice, 3)]);
        for (int i = roll(&dice, 8); i > 0; i--) out += sprintf(out, ", %d", roll(&dice, 2000) - 500);
        out += sprintf(out, "], \"site\": {\"floor\": %d, \"note\": \"gate \\\"B\\\"\\nleft\"}},\n", roll(&dice, 40));
    }
    sprintf(out, "{}]");
    return text;
}

static int64_t run(int size) {
    char *text = document(size);
    int64_t total = 0;
    for (int i = 0; i < 100; i++) {
        Json *json = value(&(Parser){text});
        total += weight(json);
        drop(json);
    }
    free(text);
    return total;
}
