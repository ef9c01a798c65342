# A one-hart "kernel" that runs as a host program. It has just the names that the xv6 port edits.
OBJS = kernel/main.o kernel/kalloc.o kernel/file.o \
	kernel/pipe.o kernel/printf.o kernel/uart.o

CFLAGS = -Wall -Werror -fno-builtin -fno-pie

UPROGS = user/_init

run: $(OBJS)
	$(CC) -no-pie -Wl,--section-start=.ram=0x20000000 $^ -o miniature
	./miniature
