"""The parts that many sketches share. Import them from `sql_stream.plugin`."""
