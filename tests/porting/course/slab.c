void *kmem_cache_alloc(void *cache)
{
    return 0;
}
