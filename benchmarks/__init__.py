"""Speed, memory and accuracy, each beside a peer or a paper. Run `python -m benchmarks.NAME`."""
