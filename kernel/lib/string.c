#include "kernel/lib/string.h"

#include <stdint.h>

typedef uint64_t word;

#define WORD  sizeof(word)
#define BLOCK (8 * WORD) // unrolled: under QEMU a loop's branch costs more than its store

void *memset(void *destination, int byte, size_t count)
{
    unsigned char *to = destination;
    word pattern = (unsigned char)byte * 0x0101010101010101UL;

    for (; count > 0 && (uintptr_t)to % WORD != 0; count--)
        *to++ = (unsigned char)byte;
    for (; count >= BLOCK; count -= BLOCK, to += BLOCK) {
#pragma GCC unroll 8
        for (size_t i = 0; i < BLOCK / WORD; i++)
            ((word *)to)[i] = pattern;
    }
    for (; count >= WORD; count -= WORD, to += WORD)
        *(word *)to = pattern;
    for (; count > 0; count--)
        *to++ = (unsigned char)byte;
    return destination;
}

// Copies upwards, which memmove() relies on.
void *memcpy(void *destination, const void *source, size_t count)
{
    unsigned char *to = destination;
    const unsigned char *from = source;

    if (((uintptr_t)to - (uintptr_t)from) % WORD == 0) {
        for (; count > 0 && (uintptr_t)to % WORD != 0; count--)
            *to++ = *from++;
        for (; count >= BLOCK; count -= BLOCK, to += BLOCK, from += BLOCK) {
#pragma GCC unroll 8
            for (size_t i = 0; i < BLOCK / WORD; i++)
                ((word *)to)[i] = ((const word *)from)[i];
        }
        for (; count >= WORD; count -= WORD, to += WORD, from += WORD)
            *(word *)to = *(const word *)from;
    }
    for (; count > 0; count--)
        *to++ = *from++;
    return destination;
}

void *memmove(void *destination, const void *source, size_t count)
{
    if ((uintptr_t)destination - (uintptr_t)source >= count)
        return memcpy(destination, source, count);
    while (count-- > 0)
        ((char *)destination)[count] = ((const char *)source)[count];
    return destination;
}

int memcmp(const void *left, const void *right, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        int difference = ((const unsigned char *)left)[i] - ((const unsigned char *)right)[i];

        if (difference != 0)
            return difference;
    }
    return 0;
}

void *memchr(const void *bytes, int byte, size_t count)
{
    for (const unsigned char *at = bytes; count > 0; count--, at++) {
        if (*at == (unsigned char)byte)
            return (void *)at;
    }
    return NULL;
}

size_t strnlen(const char *text, size_t max)
{
    size_t length = 0;

    while (length < max && text[length])
        length++;
    return length;
}

size_t strlen(const char *text)
{
    return strnlen(text, SIZE_MAX);
}

int strncmp(const char *left, const char *right, size_t max)
{
    for (size_t i = 0; i < max; i++) {
        if (left[i] != right[i] || !left[i])
            return (unsigned char)left[i] - (unsigned char)right[i];
    }
    return 0;
}

int strcmp(const char *left, const char *right)
{
    return strncmp(left, right, SIZE_MAX);
}

char *strchr(const char *text, int letter)
{
    return memchr(text, letter, strlen(text) + 1);
}

char *strncpy(char *destination, const char *source, size_t size)
{
    size_t length = strnlen(source, size);

    memset(destination + length, 0, size - length);
    return memcpy(destination, source, length);
}
