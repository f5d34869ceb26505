"""Response files in; models in and out."""
