"""
Tables as people save them. `cells` and `workbook` read the file, `header` finds the header by the `roles` of its
columns, `table` takes the rows below it, `numbers` reads their numbers, and `columns` types the other columns.
"""
