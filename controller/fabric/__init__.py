"""All bridges together: known links, the loop interlock and look-ahead. No I/O. Private."""
