"""Read Parquet a page at a time. The format is described at https://github.com/apache/parquet-format."""
