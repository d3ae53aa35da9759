"""Spreadsheets: files to tables of cells, and tables to plans and schedules and back."""
