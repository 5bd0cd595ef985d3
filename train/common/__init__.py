"""What every stage of the trainer shares."""
