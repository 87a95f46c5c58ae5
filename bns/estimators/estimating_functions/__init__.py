"""Martingale estimating functions Σ W(Vᵢ₋₁) (hᵢ − f(Vᵢ₋₁; θ)): one mechanism for any basis h and weights W."""
