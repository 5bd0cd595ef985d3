"""How good a model is: folds, scores, the choice among candidates, and the verdict."""
