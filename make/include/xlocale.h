/* For a PostgreSQL that was built on glibc before 2.26. What this header declared is now in locale.h. */
#include <locale.h>
