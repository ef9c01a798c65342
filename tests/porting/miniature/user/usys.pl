# The port adds its entries here.
