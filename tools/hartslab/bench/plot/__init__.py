"""`hartslab plot`: turns result tables into pictures, through gnuplot."""
