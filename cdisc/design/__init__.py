"""The sizes and powers of trials. It reads no data."""
