// Stands in for the course's empty allocator, which the port fills in.
void *kmem_cache_alloc(void *cache)
{
    return 0;
}
