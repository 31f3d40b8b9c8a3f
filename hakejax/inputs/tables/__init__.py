"""Read tables from text files, workbooks and data frames."""
