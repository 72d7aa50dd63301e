"""report.html and exported figures, made from nothing but what a result folder holds."""
