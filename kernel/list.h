// A circular, doubly linked list whose links live inside the listed structures.
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct list_head {
    struct list_head *next;
    struct list_head *prev;
};

// clang-format off
// An initialiser for the empty list `name`.
#define LIST_HEAD_INIT(name) {&(name), &(name)}

// The `type` whose field `member` is `link`.
#define list_entry(link, type, member) ((type *)(void *)((char *)(link) - offsetof(type, member)))
#define list_first_entry(head, type, member) list_entry((head)->next, type, member)
// clang-format on

// Points `item` at each entry in turn.
#define list_for_each_entry(item, head, member)                                                    \
    for (struct list_head *item##_link = (head)->next;                                             \
         item##_link != (head) && ((item) = list_entry(item##_link, __typeof__(*(item)), member)); \
         item##_link = item##_link->next)

// The same, for a body that may unlink or free `item`.
#define list_for_each_entry_safe(item, head, member)                                               \
    for (struct list_head *item##_link = (head)->next, *item##_next = item##_link->next;           \
         item##_link != (head) && ((item) = list_entry(item##_link, __typeof__(*(item)), member)); \
         item##_link = item##_next, item##_next = item##_link->next)

static inline void list_init(struct list_head *head)
{
    head->next = head;
    head->prev = head;
}

static inline bool list_empty(const struct list_head *head)
{
    return head->next == head;
}

// Inserts `link` after `head`: at the front, when `head` is the list itself.
static inline void list_add(struct list_head *link, struct list_head *head)
{
    struct list_head *after = head->next;

    link->next = after;
    link->prev = head;
    after->prev = link;
    head->next = link;
}

// Inserts `link` before `head`: at the back, when `head` is the list itself.
static inline void list_add_tail(struct list_head *link, struct list_head *head)
{
    list_add(link, head->prev);
}

// Unlinks `link`, whose own pointers are stale afterwards.
static inline void list_del(struct list_head *link)
{
    struct list_head *before = link->prev;
    struct list_head *after = link->next;

    before->next = after;
    after->prev = before;
}

static inline void list_move(struct list_head *link, struct list_head *head)
{
    list_del(link);
    list_add(link, head);
}

static inline void list_move_tail(struct list_head *link, struct list_head *head)
{
    list_del(link);
    list_add_tail(link, head);
}
