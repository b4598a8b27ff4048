"""King, "New methods of complex matrix factorization for single-channel source separation and
analysis": factorisations with trained bases, with and without phases."""
