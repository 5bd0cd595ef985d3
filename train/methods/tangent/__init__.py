"""A tangent-space classifier, distilled into a few Q matrices."""
