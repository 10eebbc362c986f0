"""Cells, encodings, CSV files and workbooks, and the one reader of headed tables."""
