// Stands in for the course's empty header, which the port fills in.
struct slab {
};
