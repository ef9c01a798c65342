// The miniature's declarations for programs.
void exit(int status) __attribute__((noreturn));
int fork(void);
int wait(int *status);
int strcmp(const char *a, const char *b);
unsigned strlen(const char *text);
void printf(const char *format, ...) __attribute__((format(printf, 1, 2)));
void fprintf(int fd, const char *format, ...) __attribute__((format(printf, 2, 3)));
