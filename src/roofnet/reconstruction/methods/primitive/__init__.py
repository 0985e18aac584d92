"""Private. Roofs as parametric primitives, after Zhang, Li and Shan (2021)."""
