// Reads a number from text, such as a command's argument.
#include "user/hartslab.h"

static bool is_digit(char letter)
{
    return letter >= '0' && letter <= '9';
}

// As lenient as xv6 programs expect: the leading digits, and 0 if there are none.
int atoi(const char *text)
{
    uint value = 0;

    for (; is_digit(*text); text++)
        value = value * 10 + (uint)(*text - '0');
    return (int)value;
}

bool parse_number(const char *text, uint64 *value)
{
    uint64 sum = 0;

    do {
        if (!is_digit(*text) || __builtin_mul_overflow(sum, 10, &sum) ||
            __builtin_add_overflow(sum, *text - '0', &sum))
            return false;
    } while (*++text);
    *value = sum;
    return true;
}

uint64 number_argument(const char *what, const char *text, uint64 min, uint64 max)
{
    uint64 value;

    if (!parse_number(text, &value) || value < min || value > max)
        die("%s must be a number from %lu to %lu, not '%s'", what, min, max, text);
    return value;
}
