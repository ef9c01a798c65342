// Orphans: files that were open when their last name went. A crash leaves them on the disk.
#pragma once

// Frees them all, while mounting. Gives NULL, or why it could not look for them.
const char *orphans_free(void);
