"""Rendering casts, fitting models and scoring them."""
