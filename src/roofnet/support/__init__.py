"""Private. Decoding text and loading trained models, which layers both above and below `io` need."""
