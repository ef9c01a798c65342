// The first process of the Linux that `make traces` records. It turns on the kmem events, does the
// activity that a boot argument names, prints the trace and powers off.
#define _GNU_SOURCE
#include <dirent.h>
#include <err.h>
#include <fcntl.h>
#include <net/if.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/reboot.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <termios.h>
#include <unistd.h>

#define USERS       4 // processes that work side by side
#define BUILDS      16
#define MOST_FILES  24
#define CONNECTIONS 100
#define MOST_ASKED  16 // requests in a connection

static char buffer[16384];
static unsigned seed;

static long must(long result, const char *what)
{
    if (result < 0)
        err(1, "%s", what);
    return result;
}

static int draw(int most)
{
    return rand_r(&seed) % most + 1;
}

static void copy_all(int from, int to)
{
    for (long count; (count = must(read(from, buffer, sizeof(buffer)), "read"));)
        must(write(to, buffer, count), "write");
}

static void put(const char *path, const char *text, size_t bytes)
{
    int file = (int)must(open(path, O_WRONLY | O_CREAT, 0644), path);

    must(write(file, text, bytes), path);
    close(file);
}

static void side_by_side(void (*work)(int user))
{
    for (int user = 0; user < USERS; user++) {
        if (must(fork(), "fork") == 0) {
            seed = user + 1;
            work(user);
            exit(0);
        }
    }
    for (int status; wait(&status) > 0;)
        if (status != 0)
            errx(1, "a process failed");
}

// Another program: sends each file of the folder to its output, and removes most of them.
static void collect(const char *path)
{
    DIR *folder = opendir(path);

    for (struct dirent *entry; folder && (entry = readdir(folder));) {
        if (entry->d_name[0] == '.')
            continue;

        int file = (int)must(openat(dirfd(folder), entry->d_name, O_RDONLY), "open");

        copy_all(file, STDOUT_FILENO);
        close(file);
        if (draw(8) > 1)
            must(unlinkat(dirfd(folder), entry->d_name, 0), "unlink");
    }
    exit(!folder);
}

// As a build does: writes files, and starts a program that reads them, behind a pipe.
static void build(int user)
{
    for (int round = 0; round < BUILDS; round++) {
        char folder[32], path[64];
        int ends[2];

        snprintf(folder, sizeof(folder), "/build-%d-%d", user, round);
        must(mkdir(folder, 0755), "mkdir");
        for (int left = draw(MOST_FILES); left; left--) {
            snprintf(path, sizeof(path), "%s/part-%d", folder, left);
            put(path, buffer, draw(sizeof(buffer)));
        }
        must(pipe(ends), "pipe");
        if (must(fork(), "fork") == 0) {
            dup2(ends[1], STDOUT_FILENO);
            must(execl("/init", "/init", "collect", folder, NULL), "exec");
        }
        close(ends[1]);
        while (must(read(ends[0], buffer, sizeof(buffer)), "read"))
            continue;
        close(ends[0]);
        wait(NULL);
    }
}

static struct sockaddr_in address_of(int server)
{
    return (struct sockaddr_in){.sin_family = AF_INET,
                                .sin_port = htons(7000 + server),
                                .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
}

static int listeners[USERS / 2];

static void echo(int server)
{
    int line = (int)must(accept(listeners[server], NULL, NULL), "accept");

    copy_all(line, line);
    close(line);
}

static void ask(int server)
{
    struct sockaddr_in address = address_of(server);
    int line = (int)must(socket(AF_INET, SOCK_STREAM, 0), "socket");

    must(connect(line, (struct sockaddr *)&address, sizeof(address)), "connect");
    for (int left = draw(MOST_ASKED); left; left--) {
        long sent = must(write(line, buffer, draw(4096)), "write");

        must(recv(line, buffer, sent, MSG_WAITALL), "recv");
    }
    close(line);
}

// Even users are echo servers, and each odd one is the client of the one before.
static void talk(int user)
{
    void (*use_connection)(int server) = user % 2 ? ask : echo;

    for (int round = 0; round < CONNECTIONS; round++)
        use_connection(user / 2);
}

static void start_servers(void)
{
    struct ifreq loopback = {.ifr_name = "lo", .ifr_flags = IFF_UP};

    for (int server = 0; server < USERS / 2; server++) {
        struct sockaddr_in address = address_of(server);
        int listener = listeners[server] = (int)must(socket(AF_INET, SOCK_STREAM, 0), "socket");

        must(ioctl(listener, SIOCSIFFLAGS, &loopback), "lo");
        must(bind(listener, (struct sockaddr *)&address, sizeof(address)), "bind");
        must(listen(listener, CONNECTIONS), "listen");
    }
}

static void set(const char *path, const char *text)
{
    put(path, text, strlen(text));
}

int main(int argc, char *argv[])
{
    if (argc == 3 && strcmp(argv[1], "collect") == 0)
        collect(argv[2]);

    const char *activity = getenv("activity");
    int sockets = activity && strcmp(activity, "sockets") == 0;

    if (!sockets && (!activity || strcmp(activity, "files") != 0))
        errx(1, "boot with activity=files or activity=sockets");
    dprintf(STDOUT_FILENO, "hartbench: started\n");
    must(mkdir("/tracing", 0755), "mkdir");
    must(mount("none", "/tracing", "tracefs", 0, NULL), "mount");
    if (sockets)
        start_servers();
    set("/tracing/buffer_size_kb", "4096");
    set("/tracing/trace_options", "nohash-ptr");
    set("/tracing/tracing_on", "0");
    set("/tracing/events/kmem/kmalloc/enable", "1");
    set("/tracing/events/kmem/kfree/enable", "1");
    set("/tracing/events/kmem/kmem_cache_alloc/enable", "1");
    set("/tracing/events/kmem/kmem_cache_free/enable", "1");
    set("/tracing/tracing_on", "1");
    side_by_side(sockets ? talk : build);
    usleep(200000); // for the frees that RCU has put off
    set("/tracing/tracing_on", "0");
    copy_all((int)must(open("/tracing/trace", O_RDONLY), "trace"), STDOUT_FILENO);
    dprintf(STDOUT_FILENO, "hartbench: recorded\n");
    tcdrain(STDOUT_FILENO);
    return reboot(RB_POWER_OFF);
}
