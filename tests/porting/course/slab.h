struct slab {
};
