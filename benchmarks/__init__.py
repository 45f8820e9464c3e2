"""The benchmarks behind `make bench`. They need the demo extra, and Linux or macOS."""
