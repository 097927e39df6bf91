"""The paper's two-stage procedure, and the authors' settings for it."""
