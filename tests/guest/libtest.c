// libtest [long]: checks the C library. With `long` it prints more than printf's buffer holds.
#include <limits.h>
#include <stdint.h>

#include "tests/guest/support.h"

#define BLOCKS 300

// Not declared as printf-like, so that odd formats get past the compiler.
static void formats_as(const char *expected, const char *format, ...)
{
    char text[80];
    va_list args;

    va_start(args, format);
    int length = vsnprintf(text, sizeof(text), format, args);
    va_end(args);
    if (strcmp(text, expected) != 0 || length != (int)strlen(expected))
        die("'%s' gave '%s', of length %d", format, text, length);
}

static void check_formats(void)
{
    char small[4] = "xxx";

    formats_as("0 -2147483648 4294967295", "%d %i %u", 0, INT_MIN, UINT_MAX);
    formats_as("-9223372036854775808 18446744073709551615", "%ld %llu", LONG_MIN, UINT64_MAX);
    formats_as("ffffffffffffffff BEEF 17", "%lx %X %o", UINT64_MAX, 0xbeef, 15);
    formats_as("1777777777777777777777", "%lo", UINT64_MAX);
    formats_as("0x0000000000001234", "%p", (void *)0x1234);
    formats_as("[   -7][-7   ][-0007]", "[%5d][%-5d][%05d]", -7, -7, -7);
    formats_as("[  ab][ab  ][a][(null)]", "[%*s][%*s][%.*s][%s]", 4, "ab", -4, "ab", 1, "ab", NULL);
    formats_as("x 100% 5", "%c 100%% %zu", 'x', (size_t)5);
    formats_as("4294967296 bytes", "%l bytes", 1UL << 32);
    formats_as("%q %", "%q %");

    CHECK(snprintf(small, 0, "%d", 12345) == 5 && small[0] == 'x');
    CHECK(snprintf(small, sizeof(small), "%s", "abcdef") == 6 && strcmp(small, "abc") == 0);
}

static void check_numbers(void)
{
    const char *bad[] = {"", "-1", "+1", " 1", "1 ", "1x", "0x10", "18446744073709551616"};
    uint64 value = 7;

    for (size_t i = 0; i < COUNT(bad); i++)
        CHECK(!parse_number(bad[i], &value) && value == 7);
    CHECK(!parse_number("184467440737095516150", &value));
    CHECK(parse_number("18446744073709551615", &value) && value == UINT64_MAX);
    CHECK(parse_number("007", &value) && value == 7);
    CHECK(atoi("42abc") == 42 && atoi("abc") == 0);
}

static void check_strings(void)
{
    char text[] = "abcdef";

    CHECK(strcmp("a", "ab") < 0 && strcmp("ab", "a") > 0 && strcmp("\xff", "a") > 0);
    CHECK(strncmp("abc", "abd", 2) == 0 && strncmp("abc", "abd", 3) < 0);
    CHECK(strchr(text, 'c') == text + 2 && !strchr(text, 'z'));
    memmove(text + 1, text, 4);
    CHECK(strcmp(text, "aabcdf") == 0);
    memmove(text, text + 2, 4);
    CHECK(strcmp(text, "bcdfdf") == 0);
}

static void check_heap(void)
{
    static char *blocks[BLOCKS];
    uint total = 0;

    sbrk(3);
    for (int i = 0; i < BLOCKS; i++) {
        blocks[i] = memset(malloc(i * 7 + 1), i, i * 7 + 1);
        CHECK((uintptr_t)blocks[i] % 16 == 0);
        total += i * 7;
    }
    for (int step = 0; step < BLOCKS; step++) {
        int i = step * 77 % BLOCKS; // each of them, in a mixed order

        CHECK(blocks[i][0] == (char)i && blocks[i][i * 7] == (char)i);
        free(blocks[i]);
    }

    char *top = sbrk(0);
    void *merged = malloc(total);
    CHECK(merged && sbrk(0) == top);
    free(merged);

    void *absurd = malloc(UINT_MAX);
    CHECK(!absurd && sbrk(0) == top);
    free(absurd);
}

int main(int argc, char **argv)
{
    if (argc > 1 && strcmp(argv[1], "long") == 0) {
        printf("%700d\n%700d\n%3000d\n", 1, 2, 3);
        return 0;
    }
    check_formats();
    check_numbers();
    check_strings();
    check_heap();
    printf("libtest: passed\n");
}
