"""Al Tmeme, "Underdetermined convolutive source separation using two dimensional non-negative
factorization techniques": its exemplar methods, its start, and its estimate of an order."""
