"""`cfolab.compare` and `cfolab.plot`: your estimator beside the built-in methods and the bound."""
