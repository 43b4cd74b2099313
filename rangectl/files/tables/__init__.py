"""The one table reader: cells, then what the columns mean, then a scan."""
