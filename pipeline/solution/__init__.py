"""What a solve produces: fields on a view of the model, and the file that keeps them."""
