"""What is done with the trainer and its models: evaluation, comparisons, reports, the demo."""
