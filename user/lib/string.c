// Strings and memory, with the argument types that xv6 gives these functions.
#include "user/hartslab.h"

uint strlen(const char *text)
{
    const char *end = text;

    while (*end)
        end++;
    return (uint)(end - text);
}

int strncmp(const char *a, const char *b, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        if (a[i] != b[i] || !a[i])
            return (uchar)a[i] - (uchar)b[i];
    }
    return 0;
}

int strcmp(const char *a, const char *b)
{
    return memcmp(a, b, strlen(a) + 1); // which stops at the first difference
}

char *strcpy(char *to, const char *from)
{
    return memcpy(to, from, strlen(from) + 1);
}

// As in xv6, and unlike standard C, the final NUL is never found.
char *strchr(const char *text, char wanted)
{
    while (*text && *text != wanted)
        text++;
    return *text ? (char *)text : NULL;
}

int memcmp(const void *a, const void *b, uint size)
{
    int difference = 0;

    for (uint i = 0; i < size && difference == 0; i++)
        difference = ((const uchar *)a)[i] - ((const uchar *)b)[i];
    return difference;
}

void *memmove(void *to, const void *from, int size)
{
    bool backwards = to > from;

    for (int done = 0; done < size; done++) {
        int i = backwards ? size - 1 - done : done;

        ((char *)to)[i] = ((const char *)from)[i];
    }
    return to;
}

void *memcpy(void *to, const void *from, uint size)
{
    return memmove(to, from, (int)size);
}

void *memset(void *to, int byte, uint size)
{
    while (size > 0)
        ((uchar *)to)[--size] = (uchar)byte;
    return to;
}
