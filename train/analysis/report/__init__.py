"""Pictures of a model, a headset design and a study."""
