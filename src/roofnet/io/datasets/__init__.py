"""Private. Labels, references and scores, for training and evaluation."""
