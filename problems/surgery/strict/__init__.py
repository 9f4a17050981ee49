"""The model that keeps every rule: its decoders, and a validator that shares nothing with them."""
