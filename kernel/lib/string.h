// The usual memory and string functions.
#pragma once

#include <stddef.h>

void *memset(void *destination, int byte, size_t count);
void *memcpy(void *destination, const void *source, size_t count);
void *memmove(void *destination, const void *source, size_t count);
int memcmp(const void *left, const void *right, size_t count);
void *memchr(const void *bytes, int byte, size_t count);

size_t strlen(const char *text);
size_t strnlen(const char *text, size_t max);
int strcmp(const char *left, const char *right);
int strncmp(const char *left, const char *right, size_t max);
char *strchr(const char *text, int letter);
char *strncpy(char *destination, const char *source, size_t size);
