// Stands in for the course's page size.
#define PGSIZE 4096
