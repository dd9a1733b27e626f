"""Tables as people save them: `cells` reads the file, `roles` finds the header, and `numbers` types the columns."""
