"""From complete or completed arms to fitted models."""
