"""Models of changing variance, and the risk figures that follow from them."""
