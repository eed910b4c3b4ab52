"""What a person changes in the page: sidecars, groups, marks and the model."""
