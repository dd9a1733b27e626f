"""From what was read into tables. Each load returns the lines to print once it has been committed."""
